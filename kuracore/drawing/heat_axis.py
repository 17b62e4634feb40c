"""An axis of a sweep's heat map. It counts the cells, and is labelled with their values."""

import math

import numpy as np

from kuracore.arrays import Floats
from kuracore.notation import short

_MOST_TICKS = 5


def _evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def is_geometric(values: tuple[float, ...]) -> bool:
    """Whether each value is the one before times one factor, which makes the axis logarithmic."""
    return len(values) > 2 and min(values) > 0 and _evenly_spaced(np.log(values))


def is_sorted(values: tuple[float, ...]) -> bool:
    return len(values) > 1 and list(values) in (sorted(values), sorted(values, reverse=True))


def position_of(value: float, values: tuple[float, ...]) -> float:
    """In cells. The values have to be sorted; beyond them, the last step is continued."""
    scale = np.log if is_geometric(values) else np.asarray
    known, wanted = scale(values), float(scale(value))
    rising = known if known[-1] > known[0] else -known
    n = int(np.clip(rising.searchsorted(wanted if rising is known else -wanted), 1, len(known) - 1))
    return round(float(n - 1 + (wanted - known[n - 1]) / (known[n] - known[n - 1])), 9)


def _round_numbers(low: float, high: float) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    for step in (unit * n for n in (1, 2, 5, 10, 20)):
        multiples = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
        if len(multiples) <= _MOST_TICKS + 1:
            break
    return [float(f"{n * step:.12g}") for n in multiples]


def _round_factors(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1,), (1, 2, 5)):
        every = (float(f"{factor}e{power}") for power in powers for factor in factors)
        found = [each for each in every if low <= each * (1 + 1e-9) and each <= high * (1 + 1e-9)]
        if len(found) > 2:
            return found[:: math.ceil(len(found) / _MOST_TICKS)]
    return _round_numbers(low, high)


def heat_ticks(
    values: tuple[float, ...], within: tuple[float, float] | None = None
) -> list[tuple[float, str]]:
    """Positions and labels. A regular grid gets round numbers, and any other its own values."""
    geometric = is_geometric(values)
    low, high = min(values), max(values)
    if within and within[0] < high and low < within[1]:
        low, high = max(low, within[0]), min(high, within[1])
    if len(values) > _MOST_TICKS and (geometric or _evenly_spaced(np.array(values))):
        marks = (_round_factors if geometric else _round_numbers)(low, high)
        return [(position_of(mark, values), _written(mark, 12)) for mark in marks]
    shown = range(0, len(values), math.ceil(len(values) / (_MOST_TICKS + 1)))
    enough = (n for n in range(3, 12) if len({_written(each, n) for each in values}) == len(values))
    digits = next(enough, 12)
    return [(n, _written(values[n], digits)) for n in shown]


def _written(value: float, digits: int) -> str:
    text = short(float(f"{value:.{digits}g}"))
    if float(text) != float(f"{value:.{digits}g}"):  # it has more than six digits
        text = f"{value:.{digits}g}"
    return text.replace("-", "−")
