"""Real runs of one integrator, timed and compared with the reference."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from time import perf_counter, thread_time

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.resolution import sample_interval
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.notation import short
from kuracore.simulation.observables.observable import SampleBlock, listener
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR, trusted_until
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer
from kuracore.simulation.steppers.stepper import Stop

_FEWEST_CHECKS, _USUAL_CHECKS, _MOST_CHECKS = 10, 200, 2500
_USUAL_NUMBERS_KEPT, _MOST_NUMBERS_KEPT = 3_000_000, 20_000_000
_STEPS_A_CHECK = 30  # with fewer, the checks would distort the timing
_SHORTEST_TIMING = 0.02  # seconds; quicker runs are repeated
_SLICE = 0.02
_EARLY_PART = 200  # the early error is that of the first two-hundredth of the run
_LONGEST_WAIT = 30.0  # seconds beyond its time, for a user's method that idles


@dataclass(frozen=True)
class Trial:
    lane: Integrator
    error: float  # the largest distance of any oscillator at any check; infinite if it blew up
    seconds: float
    steps: int
    mean_step: float
    stop: Stop | None = None
    early_error: float = math.inf  # the same up to `early_time`, before it can saturate
    early_time: float = 0.0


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


def _check_interval(experiment: Experiment, duration: float) -> float:
    """Return the time between checks of the error.

    It is the run's own sampling, unless that gives too few, or too many for a large state.
    """
    numbers = experiment.system.oscillators * experiment.system.dimension
    fewest = np.clip(_MOST_NUMBERS_KEPT // numbers, 1, _FEWEST_CHECKS)
    most = np.clip(_USUAL_NUMBERS_KEPT // numbers, fewest, _MOST_CHECKS)
    interval = min(sample_interval(experiment), duration / _USUAL_CHECKS)
    return float(f"{interval * math.ceil(duration / interval / most - 1e-9):.12g}")


def find_reference_states(
    experiment: Experiment, duration: float
) -> Generator[float, None, ReferenceStates]:
    """Run the reference, yielding the share done between slices of work."""
    timing = {"duration": duration, "sample_every": _check_interval(experiment, duration)}
    experiment = experiment.replace(run=timing, integrator=[{"reference": True}])
    simulation, slicer = Simulation(experiment, most_bytes=0), Slicer(_SLICE)
    states: list[Floats] = []
    keep = listener("states", lambda block: states.append(block.sigma[:, 0].copy()))
    simulation.measure([REFERENCE_ERROR, keep])
    limit, arrived = math.inf, False
    while not arrived and limit == math.inf:
        arrived = slicer.advance(simulation, duration)
        limit = trusted_until(simulation.measurements.histories())
        yield simulation.time / duration
    own_error = simulation.measurements.histories()[REFERENCE_ERROR.name]
    count = int(own_error.t.searchsorted(limit))
    # A stop after the motion has become too sensitive is not why the study ends.
    stopped = limit < math.inf and np.isnan(own_error.values[count, 0])
    stop = simulation.lanes[0].stop if stopped else None
    if not count:
        reason = stop or f"cannot be trusted as far as t = {short(limit)}"
        raise InputError("run.duration", f"the reference {reason}; study a shorter time")
    times = own_error.t[:count]
    return ReferenceStates(
        experiment.edit({"run.duration": times[-1]}),
        times,
        np.concatenate(states)[:count],
        float(own_error.values[:count].max()),
        stop,
    )


class _ErrorListener:
    """Keeps the largest distance of a lane from the reference, and the time spent on finding it."""

    def __init__(self, reference: ReferenceStates) -> None:
        self._reference = reference
        self.error, self.seconds, self.checks = 0.0, 0.0, 0
        self.early_error, self.early_checks = 0.0, len(reference.times) // _EARLY_PART + 1

    def __call__(self, block: SampleBlock) -> None:
        began, first = thread_time(), self.checks
        self.checks += len(block.t)
        apart = length(block.sigma[:, 0] - self._reference.states[first : self.checks]).max(axis=1)
        apart[np.isnan(apart)] = math.inf
        self.error = max(self.error, float(apart.max()))
        early = apart[: max(self.early_checks - first, 0)]
        self.early_error = float(early.max(initial=self.early_error))
        self.seconds += thread_time() - began


def try_out(
    reference: ReferenceStates, lane: Integrator, most_seconds: float
) -> Generator[None, None, Trial | None]:
    """Run one lane, or return None if it takes too long. Compiling and comparing are not timed."""
    experiment, end = reference.experiment, float(reference.times[-1])
    if lane.compiled:
        _alone(experiment, lane).advance(end, 1)
    simulation, slicer = _alone(experiment, lane), Slicer(_SLICE)
    simulation.measure([listener("comparison", comparison := _ErrorListener(reference))])
    spent, seconds, arrived = 0.0, 0.0, False
    deadline = math.inf if lane.compiled else perf_counter() + 3 * most_seconds + _LONGEST_WAIT
    while not arrived:
        before = processor_time(simulation)
        arrived = slicer.advance(simulation, end)
        spent += processor_time(simulation) - before
        if perf_counter() > deadline:
            return None
        # Each check may have cost a side step, which is no part of the method's own cost.
        own_share = max(1 - comparison.checks / max(simulation.effort, 1), 0)
        if (seconds := (spent - comparison.seconds) * own_share) > most_seconds + _SHORTEST_TIMING:
            return None
        yield None
    stepper = simulation.lanes[0]
    distorted = simulation.effort < _STEPS_A_CHECK * comparison.checks
    if not lane.compiled:  # its steps cost far more than the checks, so counting them is enough
        seconds = max((spent - comparison.seconds) * stepper.steps / max(stepper.effort, 1), 1e-6)
    elif distorted or seconds < _SHORTEST_TIMING:
        seconds = yield from _time_without_checks(experiment, lane)
    if seconds > most_seconds:
        return None
    steps = max(stepper.steps, 1)
    early = comparison.early_error, float(reference.times[comparison.early_checks - 1])
    mean_step = lane.fixed_step or end / steps
    return Trial(lane, comparison.error, seconds, steps, mean_step, stepper.stop, *early)


def processor_time(simulation: Simulation) -> float:
    """Return the seconds that this thread has computed, with those of the lane's own process."""
    return thread_time() + simulation.lanes[0].seconds_elsewhere


def _time_without_checks(experiment: Experiment, lane: Integrator) -> Generator[None, None, float]:
    end = experiment.run.duration
    experiment = experiment.edit({"run.sample_every": end})
    slicer, timings, began = Slicer(_SLICE), list[float](), perf_counter()
    while not timings or perf_counter() - began < _SHORTEST_TIMING:
        simulation, seconds, arrived = _alone(experiment, lane), 0.0, False
        while not arrived:
            before = thread_time()
            arrived = slicer.advance(simulation, end)
            seconds += thread_time() - before
            yield None
        timings.append(seconds)
    return min(timings) or max(sum(timings) / len(timings), 1e-6)  # some clocks tick coarsely
