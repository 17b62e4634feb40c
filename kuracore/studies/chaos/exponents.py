"""A lane's Lyapunov exponents, with their errors and what they say."""

import math
import threading
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from enum import Enum
from numbers import Integral, Real

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.attachments.code import is_allowed
from kuracore.experiment.lanes import TRAJECTORY
from kuracore.experiment.rates import rates_of
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.terms.equation import inertial_of
from kuracore.notation import rounded_up, short, with_error
from kuracore.studies.chaos.growth import Growth, grow
from kuracore.studies.study import last_change
from kuracore.studies.verdicts.long_run_statistics import time_average

PARTS = 256  # of the time that is averaged over
SIGNIFICANT = 3  # errors
_NEAR_ZERO = 1.5  # errors; from there to `SIGNIFICANT`, a positive exponent is undecided
_TRANSIENT_SHARE = 0.1
_FEWEST_PARTS = 32  # that have a step in them
_SLOW_CHAOS = 0.02  # of the pulling rate; a run has to be able to see this to call it regular
_MOST_ROUGHNESS = 0.05
_LEAST_GROWTH = 12  # the logarithm of it; leaving one unstable state can give less

NONE_OF_A_TRAJECTORY = (
    "a file holds one path, and not the step that would tell what becomes of its neighbours. Add "
    "a lane with the program's method and Δt"
)


class Motion(Enum):
    """What the largest exponent says."""

    CHAOTIC = "chaotic"
    REGULAR = "regular"
    STABLE = "stable"
    UNSTABLE = "unstable"  # it sits on a regular state that its neighbours leave
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Exponents:
    """One lane's exponents, the largest first. If `fault` says why it has none, they are NaN."""

    values: Floats  # (n,)
    errors: Floats  # (n,): one standard error, and the bias of a finite time
    running: Floats  # (PARTS, n): the estimates from the transient to each of `running_times`
    motion: Motion = Motion.UNDECIDED
    settled: bool = False  # the largest does not drift
    longer: float = 0  # if it is undecided, by about what factor the run should be longer
    remarks: tuple[str, ...] = ()
    fault: str = ""

    @classmethod
    def missing(cls, count: int, fault: str) -> "Exponents":
        nothing = np.full((PARTS, count), np.nan)
        return cls(nothing[0], nothing[0], nothing, fault=fault)

    @property
    def largest(self) -> str:
        """The largest exponent with its error, as text."""
        return with_error(float(self.values[0]), float(self.errors[0]))


def usual_transient(experiment: Experiment, end: float) -> float:
    """Return when averaging begins by default: a tenth of the way from the last change to `end`."""
    last = last_change(experiment, end)
    return last + _TRANSIENT_SHARE * (end - last)


def checked_count(experiment: Experiment, count: object) -> int:
    system = experiment.system
    most, name = system.oscillators * (system.dimension - 1), "N(D − 1)"
    if (term := inertial_of(experiment)) and term.mass.all():
        most, name = 2 * most, f"2{name}"
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= most:
        reason = f"must be a whole number from 1 to {name} = {most:,}, not {count!r}"
        raise InputError("count", reason)
    return int(count)


def checked_span(experiment: Experiment, transient: object) -> tuple[float, float]:
    """Return the first and the last time to average over. Raises InputError if there are none."""
    if (end := experiment.run.duration) == math.inf:
        raise InputError("run.duration", "exponents are averages up to an end; give a duration")
    if transient is None:
        return usual_transient(experiment, end), end
    if not isinstance(transient, Real) or not 0 <= float(transient) < end:
        reason = f"must be at least 0 and less than the duration, {short(end)}, not {transient!r}"
        raise InputError("transient", reason)
    return max(float(transient), experiment.start_time), end


def running_times(span: tuple[float, float]) -> Floats:
    return np.linspace(*span, PARTS + 1)[1:]


def exponents(
    experiment: Experiment,
    lane: int,
    count: int,
    span: tuple[float, float],
    announce: Callable[[str], None] = lambda kernel: None,
) -> Generator[float, None, Exponents]:
    """Compute the Lyapunov exponents, yielding the time reached."""
    settings = experiment.integrator[lane]
    if settings.method == TRAJECTORY:
        return Exponents.missing(count, NONE_OF_A_TRAJECTORY)
    if settings.code is not None and not is_allowed(settings.code):
        return Exponents.missing(count, "its code has not been allowed to run")
    times = np.append(span[0], running_times(span))
    growth = yield from grow(experiment, settings, count, times, announce, renewed_until=span[0])
    return exponents_from(experiment, growth, span)


def exponents_from(experiment: Experiment, growth: Growth, span: tuple[float, float]) -> Exponents:
    """Average the growth, which is given at the span's start and at its `running_times`."""
    count = growth.logarithms.shape[1]
    if len(growth.t) <= PARTS:
        return Exponents.missing(count, f"it {growth.stop}")
    if growth.roughness > _MOST_ROUGHNESS:
        fault = (
            "runs that start 1e-5 apart do not part in proportion, so its step is not smooth. It "
            "may round to single precision, end an iteration early or draw random numbers"
        )
        return Exponents.missing(count, fault)
    lengths, gains = np.diff(growth.t), np.diff(growth.logarithms, axis=0)
    if (stepped := lengths > 0).sum() < _FEWEST_PARTS:
        fault = f"it takes fewer than {_FEWEST_PARTS} steps after the transient; run for longer"
        return replace(Exponents.missing(count, fault), longer=4)
    average = time_average(gains[stepped] / lengths[stepped, None], lengths[stepped])
    # Where an exponent is zero, a vector may still grow in proportion to the time.
    duration = float(lengths.sum())
    changes = [change.time for change in experiment.change if change.time <= span[0]]
    age = max(growth.t[0] - max([experiment.start_time, *changes]), duration / PARTS)
    bias = (1 + math.log1p(duration / age)) / duration
    elapsed = np.where(lengths.cumsum() > 0, lengths.cumsum(), np.nan)
    order = np.argsort(-average.mean)
    # A drift does not matter if it is small beside the bias, or beside a rate of decay.
    harmless = average.error < np.maximum(bias / 2, -average.mean / 10)
    found = Exponents(
        average.mean[order],
        np.hypot(average.error, bias)[order],
        (gains.cumsum(axis=0) / elapsed[:, None])[:, order],
        settled=bool((harmless | ~average.drifting)[order[0]]),
        remarks=_remarks(growth),
    )
    local_rates = gains[stepped, order[0]] / lengths[stepped]
    if found.values[0] > SIGNIFICANT * bias and (
        growth.parts_equal_ones or _is_steady(local_rates)
    ):
        return replace(found, motion=Motion.UNSTABLE)
    return _judged(found, duration, rates_of(in_force(experiment, span[0])).pull or math.inf)


def _is_steady(rates: Floats) -> bool:
    """Whether nearby runs part at one rate for much of the time, which they never do in chaos."""
    typical = np.median(rates[: len(rates) // 2])
    return bool(np.mean(abs(rates - typical) < 1e-3 * typical) > 0.3)


def _judged(found: Exponents, duration: float, rate: float) -> Exponents:
    """Decide the kind of motion, or else how much longer the run should be. `rate` is the pull."""
    value, margin = float(found.values[0]), SIGNIFICANT * float(found.errors[0])
    late = 2 * value - float(found.running[PARTS // 2 - 1, 0])  # over the second half
    if not found.settled:
        return replace(found, longer=4)
    if value < -margin:
        return replace(found, motion=Motion.STABLE)
    if value > max(margin, _LEAST_GROWTH / duration) and late > value / 3:
        return replace(found, motion=Motion.CHAOTIC)
    excess = (max(value, 0) + margin) / (_SLOW_CHAOS * rate)
    if excess <= 1 and value <= _NEAR_ZERO * found.errors[0]:
        return replace(found, motion=Motion.REGULAR)
    return replace(found, longer=max(min(2 * excess, 100), 2))


def _remarks(growth: Growth) -> tuple[str, ...]:
    remarks = []
    if growth.from_nearby_runs:
        remarks.append("Its exponents come from nearby runs, as its derivative is not known.")
    if growth.left_sphere:
        remarks.append("It leaves the sphere, so its exponents include those across it.")
    return tuple(remarks)


def motion_in_words(found: Exponents, end: float, *, advice: bool = True) -> str:
    """Return the words that follow the lane's name. `advice` may say to run for longer."""
    if found.fault:
        return f"has no exponents: {found.fault}."
    largest = f"λ₁ = {found.largest}"
    if found.motion is Motion.CHAOTIC:
        said = f"is chaotic: {largest}."
    elif found.motion is Motion.UNSTABLE:
        said = (
            f"sits on an unstable state: {largest}, so runs that start nearby leave it. That is no "
            "chaos. Only a symmetry of the start, or rounding, holds it there."
        )
    elif found.motion is Motion.STABLE:
        said = f"is stable: {largest}, so runs that start nearby join it."
    elif found.motion is Motion.REGULAR:
        bound = rounded_up(max(found.values[0], 0) + SIGNIFICANT * found.errors[0])
        said = f"is regular: {largest}, so any chaos has a rate below {bound}."
    else:
        drift = "" if found.settled else ", but that still drifts"
        said = f"has {largest}{drift}." + (f" {too_short(end, found.longer)}" if advice else "")
    return " ".join([said, *found.remarks])


def too_short(end: float, factor: float) -> str:
    return f"The run is too short to tell; try a duration of {rounded_up(factor * end)}."


def exponents_in_windows(
    experiment: Experiment,
    lane: int,
    windows: list[tuple[float, float]],
    cancelled: threading.Event | None,
) -> list[Exponents] | None:
    """Return the exponents in each window, from one pass through them all. None if cancelled."""
    times = np.concatenate([np.append(span[0], running_times(span)) for span in windows])
    work = grow(experiment, experiment.integrator[lane], 1, times, renewed_until=windows[-1][0])
    try:
        while not (cancelled and cancelled.is_set()):
            next(work)
    except StopIteration as finished:
        growth, found = finished.value, []
        for n, span in enumerate(windows):
            part = slice(n * (PARTS + 1), (n + 1) * (PARTS + 1))
            inside = replace(growth, t=growth.t[part], logarithms=growth.logarithms[part])
            found.append(exponents_from(experiment, inside, span))
        return found
    return None
