"""One lane taken through an experiment with its tangent vectors."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.lanes import SMALLEST_STEP, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.notation import memory_size
from kuracore.simulation.memory_check import machine_memory
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stepper import Stop
from kuracore.tangents.nearby_runs import NearbyRuns
from kuracore.tangents.rates import longest_faithful_step
from kuracore.tangents.stage_tables import stage_tables
from kuracore.tangents.tangent_vectors import TangentVectors, along_sphere, orthonormal

_STATES_IN_NUMPY = 8  # for each vector, while they are drawn or come from nearby runs


@dataclass(frozen=True)
class Growth:
    """Of n tangent vectors, at each of S times that were asked for. It ends early at a stop."""

    t: Floats  # (S,): the end of the lane's last step before each
    logarithms: Floats  # (S, n): of what each vector has grown by, across those before it
    from_nearby_runs: bool
    left_sphere: bool
    roughness: float  # see `TangentVectors`
    stop: Stop | None
    adaptive_step: float  # the mean one of an adaptive lane that is not the reference; or 0


def check_room_for_tangents(experiment: Experiment, count: int) -> None:
    tables, system = stage_tables(), experiment.system
    states = [tables[lane.method].states for lane in experiment.integrator if lane.method in tables]
    numbers = (max(states, default=0) + _STATES_IN_NUMPY) * (count + 1) * system.dimension
    if (need := 8 * numbers * system.oscillators) > (available := machine_memory()):
        reason = f"{count:,} need about {memory_size(need)} of memory"
        raise InputError("count", f"{reason}; this machine has {memory_size(available)}")


def grow(
    experiment: Experiment,
    lane: Integrator,
    count: int,
    times: Floats,
    announce: Callable[[str], None] = lambda kernel: None,
) -> Generator[float, None, Growth]:
    """It yields the time reached. The lane takes the very steps that it takes in a run.

    Only the reference may take shorter ones, since it stands for the equations.
    """
    if lane.reference:
        faithful = longest_faithful_step(experiment, float(times[-1]))
        lane = lane.replace(max_dt=max(min(lane.max_dt, faithful), SMALLEST_STEP))
    system, t = experiment.system, experiment.start_time
    sigma = experiment.initial.draw(experiment.population)
    start = sigma, np.array([column.sum() for column in sigma.T]) / len(sigma), t
    drawn = system.random("tangents").standard_normal((count, *sigma.shape))
    vectors, _ = orthonormal(along_sphere(drawn, sigma))
    if lane.method in stage_tables():
        # Numba is slow to import.
        from kuracore.tangents.compiled_tangents import CompiledTangents, OtherStepError

        links = experiment.network.entries(system)
        compiled = CompiledTangents(lane, system, start, vectors, announce, int(links))
        try:
            return (yield from _follow(experiment, compiled, times))
        except OtherStepError:
            del compiled
    nearby = NearbyRuns(lane, system, start, vectors, announce)
    return (yield from _follow(experiment, nearby, times))


def _follow(
    experiment: Experiment, tangents: TangentVectors, times: Floats
) -> Generator[float, None, Growth]:
    if tangents.time:
        tangents.lane.join_grid(tangents.time)
    parameters = Parameters.of(in_force(experiment, tangents.time))
    changes = [change.time for change in experiment.change if change.time > tangents.time][::-1]
    reached, logarithms = [], []

    def work(until: float) -> Iterator[None]:
        nonlocal parameters
        while changes and changes[-1] < until:
            t = changes.pop()
            yield from tangents.advance(parameters, t)
            yield from tangents.continue_from(parameters, t)
            parameters = Parameters.of(in_force(experiment, t), parameters)
        yield from tangents.advance(parameters, until)

    for until in times.tolist():
        for _ in work(until):
            yield tangents.time
        if tangents.lane.stop:
            break
        reached.append(tangents.time)
        logarithms.append(tangents.growth.copy())
    lane, elapsed = tangents.lane, tangents.time - experiment.start_time
    adaptive = lane.settings.tolerance and not lane.settings.reference
    return Growth(
        np.array(reached),
        np.reshape(logarithms, (len(reached), len(tangents.growth))),
        isinstance(tangents, NearbyRuns),
        tangents.left_sphere,
        tangents.roughness,
        lane.stop,
        elapsed / max(lane.steps, 1) if adaptive else 0,
    )
