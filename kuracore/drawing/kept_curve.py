"""One lane of a kept run, in a plot against time or in a portrait."""

from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.style import LaneStyle
from kuracore.observables.reference_error import SMALLEST_ERROR

BAND_OPACITY = 0.18


@dataclass(frozen=True, eq=False)
class KeptCurve:
    name: str  # of this curve alone
    label: str  # in the legend; lanes of one run may share it
    key: LaneStyle  # the line beside that label
    style: LaneStyle
    t: Floats  # (S,)
    values: Floats  # (S,), or in a portrait (S, axes); of several seeds, their mean
    band: tuple[Floats, Floats] | None = None  # one standard deviation below and above


def mean_and_band(values: Floats, logarithmic: bool) -> Floats:
    """(3, …) of values (seeds, …): the mean, and one standard deviation below and above it."""
    if logarithmic:
        values = np.log(np.maximum(values, SMALLEST_ERROR))
    with np.errstate(invalid="ignore", over="ignore"):  # a lane may have blown up
        mean, deviation = values.mean(axis=0), values.std(axis=0, ddof=1)
        rows = np.array([mean, mean - deviation, mean + deviation])
        return np.exp(rows) if logarithmic else rows


def stands_for_its_seeds(mean: Floats, values: Floats) -> bool:
    """Whether some curve of `values` (seeds, S) is near their mean for most of the second half."""
    late = slice(len(mean) // 2, None)
    known = np.isfinite(mean[late])
    mean, values = mean[late][known], values[:, late][:, known]
    reach = max(0.15 * abs(values).max(initial=0), 0.1)
    return bool((abs(values - mean) <= reach).any(axis=0).sum() >= 0.5 * len(mean))
