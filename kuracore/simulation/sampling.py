"""Evenly spaced times."""

from decimal import Decimal

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.control_layout import SLACK


class Grid:
    """The multiples of an interval, rounded as decimals: three times 0.1 is 0.3."""

    def __init__(self, interval: float) -> None:
        self.interval = interval
        numerator, denominator = Decimal(repr(interval)).as_integer_ratio()
        tidy = numerator < 1e6 and denominator < 1e15
        self._ratio = (float(numerator), denominator) if tidy else (interval, 1)

    def at(self, index: int) -> float:
        return index * self._ratio[0] / self._ratio[1]

    def index(self, t: float) -> int:
        """The index of the last multiple at or before t. One that misses t by rounding counts."""
        nearest = round(t / self.interval)
        return nearest if self.at(nearest) <= t + SLACK * t else nearest - 1

    def floor(self, t: float) -> float:
        return self.at(self.index(t))

    def after(self, t: float) -> float:
        """The first multiple that is later than t."""
        return self.at(self.index(t) + 1)

    def before(self, t: float) -> float:
        """The last multiple that is earlier than t, or 0."""
        return self.at(max(self.index(t * (1 - 4 * SLACK)), 0))

    def between(self, start: float, end: float) -> Floats:
        """The multiples in (start, end]."""
        indices = np.arange(self.index(start) + 1, self.index(end) + 1)
        return indices * self._ratio[0] / self._ratio[1]
