"""The first time at which a force cannot be integrated any further: a pole, for instance."""

import math
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.force_analysis.enclosure import enclose
from kuracore.model.force_analysis.subdivision import joined_intervals, resolution, subdivide
from kuracore.model.formula import Program, evaluate
from kuracore.model.planes import MAX_DIMENSION
from kuracore.notation import indexed, short

FARTHEST_STOP = 0.5  # a run stops at most this long before a breakdown
_MOST_TURNING = 1e4  # radians that a run may be made to follow on its way to a pole
LEAST_PROGRESS = 1e-6  # that one search or survey must make; relative to t once t > 1
_HUGE = 1e15
_DISTANCES = 8.0 ** np.arange(5)  # from a suspect time, as multiples of the nearest


@dataclass(frozen=True)
class Breakdown:
    """A time past which a force cannot be integrated."""

    time: float
    stop: float  # the last time to which a lane goes
    reason: str


def force_symbol(component: int) -> str:
    return indexed("F", component) if component < MAX_DIMENSION else "a term's function of t"


def component_in_words(component: int) -> str:
    """Name a component for use in a sentence, as in "the force F₁"."""
    return f"{'the force ' * (component < MAX_DIMENSION)}{force_symbol(component)}"


def too_intricate(t: float) -> Breakdown:
    """Return the breakdown of a force whose analysis makes no progress after t."""
    reason = f"the force varies too fast after t = {short(t)}, or only by rounding, to be followed"
    return Breakdown(t, t, reason)


@dataclass(frozen=True)
class Search:
    """The result of searching from `start` to `end`: at most one breakdown, which ends it."""

    start: float
    end: float
    breakdown: Breakdown | None = None
    spoilt: tuple[float, ...] = ()  # times at which it is 0/0, and rounding spoils its value


def search(component: int, program: Program, start: float) -> Search:
    """Search for breakdowns as far from `start` as a bounded amount of work takes it."""
    name, spoilt = component_in_words(component), list[float]()
    found = subdivide(lambda a, b: ~enclose(program, a, b).value.finite, start, 16, 256)
    for left, right in joined_intervals(found.unsettled):
        if right - left > 100 * resolution(left):  # it goes on, so look at its beginning
            right = left
        nearest = 4 * max(right - left, float(resolution(left)))
        if breakdown := _examine(name, program, left, right, nearest):
            return Search(start, breakdown.time, breakdown, tuple(spoilt))
        if _is_spoilt(program, left, right):
            spoilt.append(float(left + right) / 2)
    if found.end - start < LEAST_PROGRESS * max(start, 1):
        # Rounding hides the last digits of a pole such as that of 1/(t*t - 6*t + 9).
        pole = _examine(name, program, start, start, 1e-6 * start)
        return Search(start, start, pole or too_intricate(start))
    return Search(start, found.end, None, tuple(spoilt))


def _is_spoilt(program: Program, left: float, right: float) -> bool:
    """Whether values in the last digits of this time differ from those a little further off."""
    offsets = np.array([resolution(left), 2 * resolution(left), 1e-5])
    sides = evaluate(program, np.array([np.maximum(left - offsets, 0), right + offsets]))
    near, far = sides[:, :2], sides[:, 2:]
    return not np.allclose(near, far, rtol=1e-3, atol=1e-3)


def _examine(
    name: str, program: Program, left: float, right: float, nearest: float
) -> Breakdown | None:
    """Return the breakdown at a time where the formula's bounds are not finite, if it is one.

    A removable singularity, as in sin(t - 3)/(t - 3), is not.
    """
    distances = nearest * _DISTANCES
    t, at = float(left + right) / 2, f"t = {short(left)}"
    for direction, border in ((-1, left), (1, right)):
        side = np.maximum(border + direction * distances, 0)
        values = evaluate(program, side)
        further = np.maximum(border + direction * max(1e-9, 1e-9 * t, nearest) * _DISTANCES, 0)
        if _grows(values) and _is_more_than_rounding(evaluate(program, further)):
            overflows = _HUGE < abs(evaluate(program, 0.9 * left)) < math.inf
            what = f"overflows at {at}" if overflows else f"has a pole at {at}"
            return Breakdown(t, _stop_before(program, t), f"{name} {what}")
        phases = enclose(program, *np.sort([side[:-1], side[1:]], axis=0)).phase
        if np.min(phases) > 10 and (np.diff(phases) < 0).all():
            return Breakdown(t, _stop_before(program, t), f"{name} oscillates without end at {at}")
        if np.isnan(values).any():
            return Breakdown(t, float(left), f"{name} is not a number after {at}")
    return None


def _grows(values: Floats) -> bool:
    """Whether values at distances d, 8d, 64d, … grow towards the first, at least as log d does."""
    with np.errstate(all="ignore"):
        rises = np.sign(values[0] - values[-1]) * -np.diff(values)
    steady = (rises[:-1] > 0.8 * rises[1:]).all() and rises[0] > 1e-12 * (1 + abs(values[0]))
    return bool(steady or np.isinf(values).any() or abs(values[0]) > _HUGE)


def _is_more_than_rounding(values: Floats) -> bool:
    """Whether a suspected pole still shows in values taken further from it.

    Rounding alone gives sin(pi*t)/(t - 1) a pole, but one that is gone at a distance of 1e-9.
    """
    with np.errstate(all="ignore"):
        flat = abs(values[0] - values[1]) < 1e-4 * max(abs(values[0]), 1)
    return bool(abs(values[0]) > _HUGE or not flat)


def _stop_before(program: Program, pole: float) -> float:
    """Return the last time before a pole that an adaptive lane reaches in a few thousand steps."""
    distances = np.geomspace(10**-0.5, 1e-4, 8) * min(pole, 1)
    times = pole - np.maximum(distances, 1e-9 * pole).clip(max=FARTHEST_STOP)
    with np.errstate(all="ignore"):
        turning = abs(evaluate(program, times)) * distances
        turning = np.maximum(turning, enclose(program, np.full_like(times, times[0]), times).phase)
    affordable = np.logical_and.accumulate(turning <= max(_MOST_TURNING, 10 * turning[0]))
    return float(times[max(affordable.sum() - 1, 0)])
