"""The times at which a run is sampled: evenly spaced, or those of a trajectory's file."""

from decimal import Decimal

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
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

    def is_listed(self, t: float) -> bool:
        """Whether the samples around t are those of a file."""
        return False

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


class ListedTimes(Grid):
    """These rising times and, after the last of them, the multiples of the interval."""

    def __init__(self, t: Floats, interval: float) -> None:
        super().__init__(interval)
        self._t, self._later = t, Grid(interval)
        self._last = float(t[-1])
        self._offset = self._later.index(self._last) - (len(t) - 1)

    def is_listed(self, t: float) -> bool:
        return t <= self._last

    def at(self, index: int) -> float:
        if index < len(self._t):
            return float(self._t[index])
        return self._later.at(index + self._offset)

    def index(self, t: float) -> int:
        """A time before the first counts as the first."""
        if t >= self._last:
            return self._later.index(t) - self._offset
        return max(int(self._t.searchsorted(t + SLACK * t, "right")) - 1, 0)

    def between(self, start: float, end: float) -> Floats:
        listed = self._t[self.index(start) + 1 : self.index(end) + 1]
        return np.append(listed, self._later.between(max(start, self._last), max(end, self._last)))


def sample_times(experiment: Experiment) -> Grid:
    """A trajectory has a state only at its own times, so all lanes are sampled at those."""
    if (trajectory := experiment.trajectory) is None:
        return Grid(experiment.run.sample_every)
    return ListedTimes(
        np.union1d([experiment.start_time], trajectory.t), experiment.run.sample_every
    )


def sample_count(experiment: Experiment, until: float) -> float:
    """About how many samples follow the start, up to a time that may be infinite."""
    if (trajectory := experiment.trajectory) is None:
        return until / experiment.run.sample_every
    listed = trajectory.t.searchsorted(until, "right") - (trajectory.t[0] == experiment.start_time)
    return float(max(listed, 0) + max(until - trajectory.t[-1], 0) / experiment.run.sample_every)
