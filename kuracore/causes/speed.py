"""Whether a file has the right motion at the wrong speed."""

import math

import numpy as np

from kuracore.causes.comparisons import Candidate, Comparison, Nudge, StateComparison
from kuracore.causes.following import Work
from kuracore.causes.step_search import Trials, rms

_CLEARLY_NEARER = 10  # times


def wrong_speed(trials: Trials[Comparison]) -> Work[float | None]:
    """How many times as fast as the exact motion it runs, if that explains most of its error."""
    comparison, exact = trials.comparison, Candidate()
    parts = trials.parts[: 12 if trials.observed.size < 1e5 else 2]
    faint = trials.sizes[exact] < 10 * _CLEARLY_NEARER * comparison.trajectory.rounding
    if faint and isinstance(comparison, StateComparison):
        stride = min(16 * comparison.stride, len(comparison.file.t) - 1)
        longer = StateComparison(comparison.experiment, comparison.file, stride)
        if longer.parts and trials.observed.size < 1e5:
            comparison, parts = longer, longer.parts[:4]
    observed = comparison.observed(parts)
    residual = (yield from comparison.predicted(exact, parts)) - observed
    speed, change, at_first = 1.0, 1e-3, rms(residual)
    for _ in range(6):  # the secant method, in the sense of least squares
        speed += change
        if not 0.05 < speed < 20:
            return None
        before = residual
        residual = (yield from comparison.predicted(exact, parts, Nudge(speed=speed))) - observed
        slope = (residual - before) / change
        if not 0 < rms(slope) < math.inf:
            return None
        change = float(
            np.clip(-np.vdot(slope, residual) / np.vdot(slope, slope), -speed / 2, speed)
        )
        if abs(change) <= 1e-3 * abs(speed - 1):
            break
    return speed if _CLEARLY_NEARER * rms(residual) < at_first else None
