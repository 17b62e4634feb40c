"""Real runs of one integrator, timed and compared with the reference."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from time import perf_counter, thread_time

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.observables.reference_error import TRUSTED_ERROR, rounding_error
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer
from kuracore.simulation.stepper import Stop

_MOST_CHECKS, _MOST_NUMBERS_KEPT = 10, 2e7
_SHORTEST_TIMING = 0.02  # seconds; quicker runs are repeated
_SLICE = 0.02


@dataclass(frozen=True)
class Trial:
    lane: Integrator
    error: float  # the largest distance of any oscillator at any check; infinite if it blew up
    seconds: float
    steps: int
    mean_step: float


@dataclass(frozen=True)
class ReferenceStates:
    """The reference's states at evenly spaced checks, as far as it can be trusted."""

    experiment: Experiment  # cut off at the last check
    times: Floats
    states: Floats  # (checks, N, D)
    error: float  # its own
    stop: Stop | None  # why it came no further, unless the motion is too sensitive


def _alone(experiment: Experiment, lane: Integrator) -> Simulation:
    return Simulation(experiment.replace(integrator=[lane]), most_bytes=0)


def find_reference_states(
    experiment: Experiment, duration: float
) -> Generator[float, None, ReferenceStates]:
    """Run the reference, yielding the share done between slices of work."""
    system = experiment.system
    count = int(
        np.clip(_MOST_NUMBERS_KEPT / system.oscillators / system.dimension, 1, _MOST_CHECKS)
    )
    experiment = experiment.replace(
        run={"duration": duration, "sample_every": duration}, integrator=[{"reference": True}]
    )
    times = duration * (np.arange(1, count + 1) / count)
    simulation, slicer = Simulation(experiment, most_bytes=0), Slicer(_SLICE)
    states, error = [], 0.0
    for t in times:
        while not slicer.advance(simulation, t):
            yield simulation.time / duration
        reference, twin = (lane.sigma() for lane in simulation.stepped)
        rounding = float(rounding_error(t, simulation.parameters))
        apart = max(float(np.linalg.norm(reference - twin, axis=1).max()), rounding)
        if simulation.lanes[0].stop or not apart <= TRUSTED_ERROR:
            break
        states.append(reference)
        error = max(error, apart)
    if not states:
        reason = simulation.lanes[0].stop or f"cannot be trusted as far as t = {short(times[0])}"
        raise InputError("run.duration", f"the reference {reason}; study a shorter time")
    times = times[: len(states)]
    return ReferenceStates(
        experiment.edit({"run.duration": times[-1]}),
        times,
        np.array(states),
        error,
        simulation.lanes[0].stop,
    )


def try_out(
    reference_states: ReferenceStates, lane: Integrator, most_seconds: float
) -> Generator[None, None, Trial | None]:
    """Run one lane, or return None if it takes too long. Compiling and comparing are not timed."""
    _alone(reference_states.experiment, lane).advance(reference_states.times[0], 1)
    slicer, timings, began = Slicer(_SLICE), list[float](), perf_counter()
    while not timings or perf_counter() - began < _SHORTEST_TIMING:
        simulation, seconds, error = _alone(reference_states.experiment, lane), 0.0, 0.0
        for t, true in zip(reference_states.times, reference_states.states, strict=True):
            arrived = False
            while not arrived:
                before = thread_time()
                arrived = slicer.advance(simulation, t)
                seconds += thread_time() - before
                if seconds > most_seconds:
                    return None
                yield None
            apart = float(np.linalg.norm(simulation.lanes[0].sigma() - true, axis=1).max())
            error = max(error, math.inf if simulation.lanes[0].stop or math.isnan(apart) else apart)
        timings.append(seconds)
    steps = max(simulation.lanes[0].steps, 1)
    seconds = min(timings) or max(sum(timings) / len(timings), 1e-6)  # some clocks tick coarsely
    return Trial(lane, error, seconds, steps, lane.fixed_step or reference_states.times[-1] / steps)
