"""How many digits a file has kept of its numbers, and how far that may have moved them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats

_SAMPLE = 3000  # numbers
_ALL_OF_A_DOUBLE = 16  # digits
_OF_A_SINGLE = 7
_OF_PERCENT_G = 6  # C's %g drops trailing zeros, and has this many digits unless told otherwise
_ENOUGH = 30  # different numbers, of which one surely uses the last digit
_BY_CHANCE = 1e-6
_SPELLING = re.compile(r"[-+]?(\d*)\.?(\d*)(?:[edqf]?([-+]\d+)|[edqf](\d+))?", re.IGNORECASE)


class Precision(NamedTuple):
    digits: int | None  # None for all of a double
    rounding: float
    single: bool = False


def precision_of(values: Floats, printed: Sequence[str] = ()) -> Precision:
    """Estimate the digits that a file has kept of these numbers, and the largest rounding error.

    `printed` are some of the numbers as a text spells them, with their trailing zeros.

    A format keeps either so many significant digits or so many decimals. The most of each that any
    number has are counted, and the rounding is the larger of the two that they imply.
    """
    sample = _sample(values)
    if not len(sample):
        return Precision(None, 0.0)
    digits, places = _counted([repr(x).removesuffix(".0") for x in sample.tolist()])
    most_digits, most_places = int(digits.max()), int(places.max())
    largest = float(np.abs(values).max())
    of_single = float(np.spacing(np.float32(min(largest, 1e38) * (1 - 1e-7)))) / 2
    single = _is_single(sample, places)
    if len(sample) < _ENOUGH or most_digits < _OF_PERCENT_G - 1:  # they may be round numbers
        if not printed and len(sample) < _ENOUGH and not single:
            return Precision(None, 0.0)
        most_digits, most_places = _with_printed(most_digits, most_places, printed)
    if most_digits >= _ALL_OF_A_DOUBLE:
        return Precision(_OF_A_SINGLE, of_single, True) if single else Precision(None, 0.0)
    decade = math.ceil(math.log10(largest)) - 1  # 1 itself has been rounded up from below
    rounding = max(10.0**-most_places, 10.0 ** (decade + 1 - most_digits)) / 2
    if single:  # Julia prints each with the fewest digits that tell it from its neighbours
        rounding = max(rounding, float(np.abs(sample.astype(np.float32) - sample).max()))
        return Precision(min(most_digits, _OF_A_SINGLE), rounding + of_single, True)
    return Precision(most_digits, rounding)


def _sample(values: Floats) -> Floats:
    """Return distinct absolute values from all over the array, sorted, and none of them 0."""
    if values.size > _SAMPLE:
        places = np.random.default_rng(0).integers(values.size, size=_SAMPLE)
        values = values[np.unravel_index(places, values.shape)]
    sample = np.unique(np.abs(values))
    return sample[sample > 1e-30]


def _counted(cells: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the significant digits of each cell, and the decimal place of its last digit."""
    digits, places = [], []
    for found in filter(None, map(_SPELLING.fullmatch, cells)):
        if significant := (found[1] + found[2]).lstrip("0"):
            digits.append(len(significant))
            places.append(len(found[2]) - int(found[3] or found[4] or 0))
    return np.array(digits, int), np.array(places, int)


def _with_printed(digits: int, places: int, printed: Sequence[str]) -> tuple[int, int]:
    """Raise the counts of digits and decimals to what the text shows, or to what C's %g keeps."""
    shown_digits, shown_places = _counted(printed)
    if not len(shown_digits):
        return digits, places
    digits, places = max(digits, shown_digits.max()), max(places, shown_places.max())
    has_zeros = any(re.search(r"\.\d+0(?!\d)", cell) for cell in printed)
    is_ragged = len(set(shown_digits)) > 1 and len(set(shown_places)) > 1
    if not has_zeros and digits < _OF_PERCENT_G and (digits <= 2 or (is_ragged and digits < 4)):
        return _OF_PERCENT_G, 300
    return int(digits), int(places)


def _is_single(sample: Floats, places: np.ndarray) -> bool:
    """Whether each is a float32 to its last digit, and too many are for that to be chance."""
    if sample[-1] > 1e38:
        return False
    nearest = sample.astype(np.float32)
    unit = np.maximum(10.0 ** -places.astype(float), np.spacing(sample))
    chance = np.minimum(unit / np.spacing(nearest), 1.0).prod()
    return bool(chance < _BY_CHANCE and (np.abs(nearest - sample) <= 0.501 * unit).all())


def coarsest(precisions: Sequence[Precision]) -> Precision:
    digits = [each.digits for each in precisions if each.digits is not None]
    rounding = max(each.rounding for each in precisions)
    return Precision(min(digits, default=None), rounding, any(each.single for each in precisions))


def component_precision(states: Floats, printed: Sequence[str]) -> Precision:
    """Return the precision of numbers (S, N, D), whose components may differ in format."""
    parts = [states[..., c] for c in range(states.shape[-1])]
    varied = [precision_of(part, printed) for part in parts if len(_sample(part)) >= _ENOUGH]
    whole = precision_of(states, printed)
    return whole._replace(rounding=coarsest([whole, *varied]).rounding)


def time_rounding(t: Floats, printed: Sequence[str] = ()) -> float:
    """Return how far rounding may have moved a time. Evenly spaced times count as exact.

    In single precision they do not, and the drift of a running sum is included.
    """
    step, largest = (t[-1] - t[0]) / (len(t) - 1), float(np.abs(t).max())
    counts = np.arange(len(t))
    precision = precision_of(t, printed)
    regular = t[:-1] if len(t) > 3 else t  # the last sample may be the end of the run
    multiples = np.diff(regular) / (regular[1] - regular[0])
    is_even = np.abs(multiples - 1).max() * (t[1] - t[0]) <= 1e-12 * largest
    if is_even and len(t) > 2 and not precision.single:
        return 0.0
    if precision.single:  # a sum t + dt is rounded anew at each step
        drift = float(np.abs(t - t[0] - float(f"{step:.3g}") * counts).max())
        if drift < 1e-3 * largest:
            return max(precision.rounding, drift)
    return precision.rounding
