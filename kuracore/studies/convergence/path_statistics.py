"""Means over paths of noise, and the orders fitted to them, each with its standard error.

Samples are arrays (paths, steps). All steps share the paths, so their errors are correlated. Each
result is therefore written as a mean of one number for each path, whose scatter gives its error.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats

FLOOR = 1e-9  # the reference and round-off may account for an error below this
_CONFIDENCE = 0.99865  # three standard errors, if there are many paths
_FEWEST_FITTED, _MOST_FITTED = 3, 4
_FLAT = 0.4  # a slope clearly below this is less than any method's order
_BEND = 0.2  # between two slopes, from which the points do not count as a power law


@cache
def _quantile(paths: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(paths - 1, _CONFIDENCE))


class Estimate(NamedTuple):
    value: float
    error: float  # the standard error

    def margin(self, paths: int) -> float:
        """Return how far chance may have moved the value, by Student's distribution."""
        return max(_quantile(paths) * self.error, FLOOR)

    def significant(self, paths: int) -> bool:
        return abs(self.value) > self.margin(paths)

    def bound(self, paths: int) -> float:
        return abs(self.value) + self.margin(paths)

    def __str__(self) -> str:
        """Write the value with the digits that the error allows."""
        if not 0 < self.error < math.inf:
            return f"{self.value:.3g}"
        if 0 < abs(self.value) < 1e-4:
            power = math.floor(math.log10(abs(self.value)))
            return f"({Estimate(self.value / 10**power, self.error / 10**power)})e{power}"
        digits = min(max(-math.floor(math.log10(self.error)), 1), 12)
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"


def mean_of(values: Floats) -> Estimate:
    return Estimate(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


@dataclass(frozen=True)
class ErrorCurve:
    """One kind of error against the step, from the longest step to the shortest."""

    steps: tuple[float, ...]
    points: tuple[Estimate, ...]
    paths: int
    fitted: tuple[int, ...]  # which of the points
    order: Estimate | None
    last_order: Estimate | None  # between the last two fitted points, if that is clearly another
    limit: Estimate | None  # extrapolated to Δt = 0
    levels_off: bool  # clearly, over the two or three shortest steps

    @property
    def exact(self) -> bool:
        return all(abs(point.value) + point.error < FLOOR for point in self.points)


def bias_curve(steps: Floats, differences: Floats) -> ErrorCurve:
    """Make the curve from a statistic of the method minus that of the reference, on each path."""
    points = [mean_of(column) for column in differences.T]
    limit = None
    if len(steps) >= _FEWEST_FITTED:  # by the parabola through the last three
        weights = np.linalg.inv(np.vander(steps[-3:] / steps[-1]))[-1]
        limit = mean_of(differences[:, -3:] @ weights)
    return _curve(steps, points, differences, limit)


def distance_curve(steps: Floats, squares: Floats) -> ErrorCurve:
    """Make the curve of the root mean square distance, from its squares on each path."""
    roots = np.maximum(np.sqrt(squares.mean(axis=0)), 1e-300)
    linearised = (roots + squares / roots) / 2  # it has the mean and the scatter of the root
    return _curve(steps, [mean_of(column) for column in linearised.T], linearised, None)


def _curve(
    steps: Floats, points: list[Estimate], samples: Floats, limit: Estimate | None
) -> ErrorCurve:
    paths, order, last_order = len(samples), None, None
    if fitted := _to_fit(points, paths):
        whole, last = (_slopes(steps[part], samples[:, part]) for part in (fitted, fitted[-2:]))
        order, change = mean_of(whole), mean_of(last - whole)
        if abs(change.value) > _BEND and change.significant(paths):
            last_order = mean_of(last)
    flat = False
    if len(steps) >= _FEWEST_FITTED and all(abs(p.value) > p.error + FLOOR for p in points[-3:]):
        slopes = (mean_of(_slopes(steps[-n:], samples[:, -n:])) for n in (2, 3))
        flat = any(slope.value + slope.margin(paths) < _FLAT for slope in slopes)
    return ErrorCurve(
        tuple(steps.tolist()), tuple(points), paths, tuple(fitted), order, last_order, limit, flat
    )


def _to_fit(points: list[Estimate], paths: int) -> list[int]:
    """Choose the last few of a row of significant points, if no later one has the other sign."""
    found: list[int] = []
    row: list[int] = []
    for n, point in enumerate(points):
        if not point.significant(paths):
            row = []
            continue
        if any(point.value * points[m].value < 0 for m in (*found, *row)):
            found, row = [], []
        row = [*row, n]
        if len(row) >= _FEWEST_FITTED:
            found = row
    return found[-_MOST_FITTED:]


def _slopes(steps: Floats, samples: Floats) -> Floats:
    """Return (paths,): the slope of log |mean| against log Δt, plus each path's linear effect."""
    x, means = np.log(steps), samples.mean(axis=0)
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    return np.asarray((np.log(abs(means)) + samples / means - 1) @ weights)
