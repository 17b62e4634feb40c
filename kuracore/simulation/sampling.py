"""The times at which a run is sampled: evenly spaced between its changes, or listed."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.rates import periods_with_carried_rates, scattered
from kuracore.experiment.resolution import plotted_interval, sample_interval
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
        """Return the index of the last multiple at or before t, allowing for rounding."""
        nearest = round(t / self.interval)
        return nearest if self.at(nearest) <= t + SLACK * t else nearest - 1

    def interval_after(self, t: float) -> float:
        return self.interval

    def is_listed(self, t: float) -> bool:
        """Whether the samples around t are those of a file."""
        return False

    def floor(self, t: float) -> float:
        return self.at(self.index(t))

    def after(self, t: float) -> float:
        """Return the first multiple that is later than t."""
        return self.at(self.index(t) + 1)

    def before(self, t: float) -> float:
        """Return the last multiple that is earlier than t, or 0."""
        return self.at(max(self.index(t * (1 - 4 * SLACK)), 0))

    def between(self, start: float, end: float) -> Floats:
        """Return the multiples in (start, end]."""
        return self.multiples(self.index(start) + 1, self.index(end))

    def multiples(self, first: int, last: int) -> Floats:
        """Return the multiples of the interval by these two and all between them."""
        return np.arange(first, last + 1.0) * self._ratio[0] / self._ratio[1]


class ListedTimes(Grid):
    """Samples at these rising times and, after the last, at the multiples of the interval."""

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
        """Return the index of the last sample at or before t. A time before the first gives 0."""
        if t >= self._last:
            return self._later.index(t) - self._offset
        return max(int(self._t.searchsorted(t + SLACK * t, "right")) - 1, 0)

    def between(self, start: float, end: float) -> Floats:
        listed = self._t[self.index(start) + 1 : self.index(end) + 1]
        return np.append(listed, self._later.between(max(start, self._last), max(end, self._last)))


class ChangingGrid(Grid):
    """After each of the rising `starts`, of which the first is 0, the multiples of its interval."""

    def __init__(self, starts: Sequence[float], intervals: Sequence[float]) -> None:
        super().__init__(intervals[0])
        self._starts, self._grids = list(starts), [Grid(each) for each in intervals]
        self._offsets, self._last_indices = [0], list[int]()  # of each grid's samples among all
        for start, (earlier, later) in zip(starts[1:], pairwise(self._grids), strict=True):
            self._last_indices.append(earlier.index(start) + self._offsets[-1])
            self._offsets.append(self._last_indices[-1] - later.index(start))

    def _part_at(self, t: float) -> int:
        return max(bisect_right(self._starts, t) - 1, 0)

    def interval_after(self, t: float) -> float:
        return self._grids[self._part_at(t)].interval

    def at(self, index: int) -> float:
        part = bisect_left(self._last_indices, index)
        return self._grids[part].at(index - self._offsets[part])

    def index(self, t: float) -> int:
        part = self._part_at(t)
        return self._grids[part].index(t) + self._offsets[part]

    def between(self, start: float, end: float) -> Floats:
        first, last = self._part_at(start), self._part_at(end)
        spans = pairwise([start, *self._starts[first + 1 : last + 1], end])
        grids = self._grids[first : last + 1]
        return np.concatenate([g.between(*span) for g, span in zip(grids, spans, strict=True)])


def sample_times(experiment: Experiment, *, for_plots: bool = False) -> Grid:
    """Return a run's sample times. `for_plots` adds more where a curve would show an alias.

    A trajectory has a state only at its own times, so all lanes are sampled at those.
    """
    if (trajectory := experiment.trajectory) is not None:
        listed = np.union1d([experiment.start_time], trajectory.t)
        return ListedTimes(listed, sample_interval(experiment))
    interval_of = plotted_interval if for_plots else sample_interval
    starts, intervals = list[float](), list[float]()
    for start, _, present, rates in periods_with_carried_rates(experiment, math.inf):
        if [interval := interval_of(present, rates)] != intervals[-1:]:
            starts.append(start)
            intervals.append(interval)
    return ChangingGrid(starts, intervals) if len(starts) > 1 else Grid(intervals[0])


def sample_count(experiment: Experiment, until: float) -> int:
    """Estimate how many samples follow the start, up to a finite time."""
    samples = sample_times(experiment)
    return samples.index(until) - samples.index(experiment.start_time)


def even_times(span: tuple[float, float], interval: float) -> Floats:
    """Return a run's samples in a span: the multiples of the interval there, and its end."""
    (start, end), grid = span, Grid(interval)
    first, last = grid.index(grid.before(start)) + 1 if start else 0, grid.index(end)
    if grid.at(last) * (1 + 2 * SLACK) < end:  # or else the end takes the last multiple's place
        last += 1
    times = grid.multiples(first, last)
    times[-1] = end
    return times


def scattered_times(span: tuple[float, float], count: int) -> Floats:
    """Return times to average a motion that is too fast to follow. The last is the span's end.

    They are in time with nothing, so the average is right to about one over the root of the count.
    """
    start, end = span
    return np.append(start + (end - start) * scattered(count), end)


def uneven_samples(count: int) -> Indices:
    """Choose four of so many samples, so that no steady turning looks the same in them all."""
    return np.minimum([0, 1, max(int(0.618 * count), 1), count - 1], count - 1)
