"""One lane taken through an experiment with its tangent vectors."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.lanes import SMALLEST_STEP, Integrator
from kuracore.experiment.rates import periods_with_carried_rates, rates_of
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force, unsupported
from kuracore.integrators.registry import METHODS
from kuracore.model.motion import length
from kuracore.model.section import System
from kuracore.model.terms.built_in import BUILT_IN_TERMS
from kuracore.model.terms.equation import jumping_terms
from kuracore.model.terms.term import FieldTerm
from kuracore.notation import memory_size
from kuracore.simulation.memory_check import machine_memory
from kuracore.simulation.merging import clustered_pairs
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.delayed import first_past
from kuracore.simulation.steppers.stepper import LaneState, Stop, first_state, stacked
from kuracore.studies.chaos.tangent_vectors import (
    DelayedRuns,
    NearbyRuns,
    TangentVectors,
    along_sphere,
    orthonormal,
    states_needed,
)

_SHARE_WITH_DELAY = 0.1  # of the time for a radian, for RK4
_LOOSEST_TOLERANCE = 1e-9
_STATES_IN_NUMPY = 8  # for each vector, while they are drawn or come from nearby runs


@dataclass(frozen=True)
class Growth:
    """The growth of n tangent vectors at each of S times asked for. It ends early at a stop."""

    t: Floats  # (S,): the end of the lane's last step before each
    logarithms: Floats  # (S, n): of what each vector has grown by, across those before it
    from_nearby_runs: bool
    left_sphere: bool
    roughness: float  # see `TangentVectors`
    stop: Stop | None
    parts_equal_ones: bool  # whether, at the end, the first vector parts oscillators that are equal


def check_memory_for_tangents(experiment: Experiment, count: int) -> None:
    system = experiment.system
    methods = (
        METHODS["dop853"] if lane.tolerance else lane.scheme for lane in experiment.integrator
    )
    states = [states_needed(method.tableau()) for method in methods if method.tableau]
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
    renewed_until: float = 0.0,
) -> Generator[float, None, Growth]:
    """Grow tangent vectors, yielding the time. A fixed step takes the very steps of its run.

    At each change up to `renewed_until` the vectors are drawn anew. By then they may have lost, to
    rounding, every part along a direction that the change makes the most unstable.
    """
    for present in experiment.moments():
        for term in jumping_terms(present) if present.term else ():
            reason = "and a tangent vector cannot follow a jump; smooth it, as with a steep tanh"
            raise InputError("", f"there are no exponents: {term.label} jumps with σ, {reason}")
    if lane.tolerance:
        lane = _in_place_of_adaptive(experiment, lane, count, float(times[-1]))
    system, t = experiment.system, experiment.start_time
    start = first_state(experiment)
    vectors = _random_vectors(system, count, start)
    if first := first_past(experiment):
        delayed = DelayedRuns(lane, system, start, t, vectors, announce, first)
        return (yield from _follow(experiment, delayed, times, renewed_until))
    is_known = not (
        experiment.has_velocities or unsupported(experiment, (*BUILT_IN_TERMS, FieldTerm))
    )
    if lane.scheme.tableau and is_known:
        # Numba is slow to import.
        from kuracore.studies.chaos.compiled_tangents import CompiledTangents, OtherStepError

        links = experiment.network.entries(system)
        compiled = CompiledTangents(lane, system, start, t, vectors, announce, int(links))
        try:
            return (yield from _follow(experiment, compiled, times, renewed_until))
        except OtherStepError:
            del compiled
    nearby = NearbyRuns(lane, system, start, t, vectors, announce)
    return (yield from _follow(experiment, nearby, times, renewed_until))


def _in_place_of_adaptive(
    experiment: Experiment, lane: Integrator, count: int, until: float
) -> Integrator:
    """Return the lane that gives the exponents of an adaptive one, which stands for the equations.

    Its tolerance holds only for its own path, and where that is at rest, its steps grow until
    nearby runs no longer come closer. So DOP853 takes its place, with steps that are short enough
    for those runs too. With a delay, RK4 does.
    """
    assert lane.tolerance
    longest, settling = _shortest_times(experiment, until)
    if experiment.delay:
        step = min(_SHARE_WITH_DELAY * longest, settling, lane.max_dt)
        return Integrator(method="rk4", dt=max(step, SMALLEST_STEP))
    of_angles = experiment.system.oscillators * (experiment.system.dimension - 1)
    longest = min(longest, lane.max_dt, settling if count > of_angles else math.inf)
    return lane.replace(
        method="dop853",
        tolerance=min(lane.tolerance, _LOOSEST_TOLERANCE),
        renormalise=True,
        max_dt=max(longest, SMALLEST_STEP),
    )


def _random_vectors(system: System, count: int, state: LaneState) -> Floats:
    rows, sigma = stacked(state), state["sigma"] / length(state["sigma"])[:, None]
    drawn = system.random("tangents").standard_normal((count, *rows.shape))
    return orthonormal(along_sphere(drawn, np.tile(sigma, (len(rows) // len(sigma), 1))))[0]


def _shortest_times(experiment: Experiment, until: float) -> tuple[float, float]:
    """Return the time in which nearby runs may turn, join or part by a radian, and the least m/γ.

    A step has to be shorter than the second to be stable, and for the velocities' own exponents.
    """
    parameters, fastest, stiffness = None, 1e-300, 1e-300
    for _, _, present, carried in periods_with_carried_rates(experiment, until):
        parameters = Parameters.of(present, parameters)
        rates = carried or rates_of(present)
        turning = rates.turning if present.inertia else parameters.fastest_frequency()
        fastest, stiffness = max(fastest, turning + 2 * rates.pull), max(stiffness, rates.stiffness)
    return 1 / fastest, 1 / stiffness


def _parts_equal_ones(sigma: Floats, vector: Floats) -> bool:
    """Whether a unit tangent vector parts oscillators that are equal in σ; both are (N, D)."""
    first, second = clustered_pairs(sigma)
    return bool(np.linalg.norm(vector[first] - vector[second]) > 0.1)


def _follow(
    experiment: Experiment, tangents: TangentVectors, times: Floats, renewed_until: float
) -> Generator[float, None, Growth]:
    """Advance the vectors through the experiment's changes, and note their growth at `times`."""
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
            if t <= renewed_until and not tangents.lane.stop:
                count, state = len(tangents.growth), tangents.lane.state()
                tangents.replace_vectors(_random_vectors(experiment.system, count, state))
        yield from tangents.advance(parameters, until)

    for until in times.tolist():
        for _ in work(until):
            yield tangents.time
        if tangents.lane.stop:
            break
        reached.append(tangents.time)
        logarithms.append(tangents.growth.copy())
    lane = tangents.lane
    return Growth(
        np.array(reached),
        np.reshape(logarithms, (len(reached), len(tangents.growth))),
        isinstance(tangents, NearbyRuns),
        tangents.left_sphere,
        tangents.roughness,
        lane.stop,
        not lane.stop and _parts_equal_ones(lane.sigma(), tangents.vectors[0]),
    )
