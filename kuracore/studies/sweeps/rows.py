"""A sweep's finished runs as arrays, with a row for each point, seed and lane."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats, Indices
from kuracore.experiment.sweep_settings import (
    LYAPUNOV,
    LYAPUNOV_ERROR,
    SUSCEPTIBILITY,
    is_an_order,
    quantity_in,
)
from kuracore.studies.sweeps.averages import Average, Averages
from kuracore.studies.sweeps.plan import Plan, Point
from kuracore.studies.sweeps.states import Regime

# Seeds whose values are further apart than this share of the quantity's scale are in other states.
# The second is for a fluctuation or an error, which differs widely among the runs of one state.
_GAP, _GAP_OF_A_FLUCTUATION = 0.15, 0.5


@dataclass(frozen=True)
class Entry:
    """One row of a sweep's results."""

    run: int
    point: Point
    lane: int
    average: Average


@dataclass(frozen=True)
class OverSeeds:
    """Statistics over the seeds that did not fail, by way (there, back), lane and place."""

    mean: Floats  # NaN where there is no such row
    spread: Floats  # the standard deviation; NaN with fewer than two
    count: Indices
    settled: NDArray[np.bool_]  # all of them
    first_row: Indices  # −1 where there is none


class SweepRows:
    """A sweep's rows, in the order of their runs, of a run's points, and of the lanes."""

    def __init__(self, plan: Plan, runs: Mapping[int, Averages]) -> None:
        self._plan, numbers = plan, sorted(runs)
        self.averages = [each for run in numbers for point in runs[run] for each in point]
        lanes, first = len(plan.experiment.integrator), plan.points(0)
        position, self._point, self.lane = np.unravel_index(
            np.arange(len(self.averages)), (max(len(numbers), 1), len(first), lanes)
        )
        self.run = np.array(numbers, np.int64)[position]
        self.place, self.seed = plan.places_and_seeds(self.run)
        if plan.sweep.hysteresis:
            self.place[:, 0] = np.array([point.place[0] for point in first])[self._point]
        self.returning = np.array([point.returning for point in first])[self._point]
        self.shape = 1 + plan.sweep.hysteresis, lanes, *(len(each.values) for each in plan.ranges)
        self.cell = np.ravel_multi_index((self.returning, self.lane, *self.place.T), self.shape)

    def __len__(self) -> int:
        return len(self.averages)

    def entry(self, row: int) -> Entry:
        run = int(self.run[row])
        point = self._plan.points(run)[self._point[row]]
        return Entry(run, point, int(self.lane[row]), self.averages[row])

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return np.array([each.fault != "" for each in self.averages], bool)

    @cached_property
    def settled(self) -> NDArray[np.bool_]:
        return np.array([each.settled for each in self.averages], bool)

    def parameter(self, axis: int) -> Floats:
        return np.array(self._plan.ranges[axis].values)[self.place[:, axis]]

    def column(self, name: str) -> Floats:
        """Return one quantity for all rows, with NaN in the rows that lack it."""
        if name != SUSCEPTIBILITY:
            nan = np.nan
            return np.array([each.values.get(name, nan) for each in self.averages], float)
        N: Any = self._plan.experiment.system.oscillators
        for axis, each in enumerate(self._plan.ranges):
            N = self.parameter(axis) if each.path == "system.oscillators" else N
        return np.asarray(N * self.column("std_p") ** 2)

    def states(self, name: str) -> Indices:
        """Return a column of states as their numbers, with −1 in the rows that have none."""
        return np.nan_to_num(self.column(name), nan=-1).astype(np.int64)

    def shares(self, name: str) -> tuple[Floats, Floats]:
        """Return the share of the seeds in each state and its error, by way, lane, place and state.

        The error is half of Wilson's interval of one standard deviation, which is never 0.
        """
        states, size = self.states(name), int(np.prod(self.shape)) * len(Regime)
        counts = np.bincount((self.cell * len(Regime) + states)[states >= 0], minlength=size)
        counts = counts.reshape(*self.shape, len(Regime))
        seeds = counts.sum(axis=-1, keepdims=True)
        shares = counts / np.where(seeds, seeds, np.nan)
        return shares, np.sqrt(seeds * shares * (1 - shares) + 1 / 4) / (seeds + 1)

    def lanes_disagree(self, name: str) -> NDArray[np.bool_]:
        """Return for each row whether two lanes end that run in different named states."""
        lanes = self.shape[1]
        states = self.states(name).reshape(-1, lanes)
        is_named = states > Regime.UNSETTLED
        lowest = np.where(is_named, states, len(Regime)).min(axis=1)
        return np.asarray(lowest < states.max(axis=1)).repeat(lanes)

    def over_seeds(self, name: str, rows: Indices | None = None) -> OverSeeds:
        """Return statistics over the seeds of these rows, or else of all that did not fail."""
        rows = np.flatnonzero(~self.failed) if rows is None else rows
        cells, values, size = self.cell[rows], self.column(name)[rows], int(np.prod(self.shape))
        count = np.bincount(cells, minlength=size)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = np.bincount(cells, values, size) / count
            squares = np.bincount(cells, (values - mean[cells]) ** 2, size)
            spread = np.where(count > 1, np.sqrt(squares / (count - 1)), np.nan)
        settled = np.bincount(cells[~self.settled[rows]], minlength=size) == 0
        first_row = np.full(size, -1)
        found, first = np.unique(cells, return_index=True)
        first_row[found] = rows[first]
        arrays: list[Any] = [mean, spread, count, settled, first_row]
        return OverSeeds(*(each.reshape(self.shape) for each in arrays))

    def branches(self, name: str) -> list[OverSeeds]:
        """Part the seeds of each point wherever their values leave a gap, the highest first.

        So every mean has a run near it. A point with fewer branches has no rows in the later ones.
        """
        if self._plan.sweep.seeds == 1:
            return [self.over_seeds(name)]
        rows, values = np.flatnonzero(~self.failed), self.column(name)
        rows = rows[np.lexsort([-values[rows], self.cell[rows]])]
        begins = np.diff(self.cell[rows], prepend=-1) > 0
        gaps = (np.diff(values[rows], prepend=np.nan) < -self._least_gap(name, values)).cumsum()
        branch = gaps - gaps[begins][begins.cumsum() - 1]
        count = int(branch.max(initial=0)) + 1
        return [self.over_seeds(name, np.sort(rows[branch == n])) for n in range(count)]

    def _least_gap(self, name: str, values: Floats) -> float:
        if is_an_order(name) or re.fullmatch(r"p\d+", name):
            return _GAP
        largest = float(abs(values[np.isfinite(values)]).max(initial=0))
        if name == LYAPUNOV:
            errors = np.nan_to_num(self.column(LYAPUNOV_ERROR))
            return max(_GAP * largest, 5 * float(errors.max(initial=0)))
        return (_GAP if quantity_in(name) == "turning_rate" else _GAP_OF_A_FLUCTUATION) * largest


class EntriesOfCurve(Sequence[Entry]):
    """Each is made when it is asked for, since a chart has thousands and a click needs one."""

    def __init__(self, rows: SweepRows, chosen: Indices) -> None:
        self._rows, self._chosen = rows, chosen

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return EntriesOfCurve(self._rows, self._chosen[position])
        return self._rows.entry(self._chosen[position])


class EntriesOfMap(Mapping[tuple[int, ...], Entry]):
    """The entries of a map, by their place."""

    def __init__(self, rows: SweepRows, row_of_place: Indices) -> None:
        self._rows, self._row_of_place = rows, row_of_place

    def __len__(self) -> int:
        return int((self._row_of_place >= 0).sum())

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return map(tuple, np.argwhere(self._row_of_place >= 0).tolist())

    def __getitem__(self, place: tuple[int, ...]) -> Entry:
        inside = all(0 <= n < size for n, size in zip(place, self._row_of_place.shape, strict=True))
        if not inside or self._row_of_place[place] < 0:
            raise KeyError(place)
        return self._rows.entry(self._row_of_place[place])
