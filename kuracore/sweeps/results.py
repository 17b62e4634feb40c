"""What a sweep has found so far."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.experiment.sweep_settings import (
    ALL_GROUPS,
    AVERAGE_OF,
    LYAPUNOV,
    LYAPUNOV_ERROR,
    MEAN_LOCAL_ORDER,
    QUANTITIES,
    SUSCEPTIBILITY,
    group_column,
    group_of,
)
from kuracore.observables.choosing import OBSERVABLES
from kuracore.sweeps.measuring import Average, Averages
from kuracore.sweeps.plan import Plan, Point

Key = tuple[tuple[int, ...], bool, int]  # the place, whether on the way back, and the lane


@dataclass(frozen=True)
class Entry:
    run: int
    point: Point
    lane: int
    average: Average
    oscillators: int

    def value(self, quantity: str) -> float:
        """Of a column that can be plotted."""
        if quantity == SUSCEPTIBILITY:
            return self.oscillators * self.average["std_p"] ** 2
        return self.average[quantity]


@dataclass(frozen=True)
class SweepResults:
    plan: Plan
    runs: Mapping[int, Averages]
    seconds_left: float | None = None

    @property
    def complete(self) -> bool:
        return len(self.runs) == len(self.plan)

    def entries(self) -> Iterator[Entry]:
        for run in sorted(self.runs):
            for point, lanes in zip(self.plan.points(run), self.runs[run], strict=True):
                N = self.plan.oscillators(point.place)
                yield from (Entry(run, point, n, average, N) for n, average in enumerate(lanes))

    def over_seeds(self) -> dict[Key, list[Entry]]:
        """The entries that did not fail, by point and lane."""
        groups: dict[Key, list[Entry]] = defaultdict(list)
        for entry in self.entries():
            if not entry.average.fault:
                groups[entry.point.place, entry.point.returning, entry.lane].append(entry)
        return dict(groups)

    def values(self, point: Point) -> dict[str, float]:
        return {
            each.path: each.values[n] for each, n in zip(self.plan.ranges, point.place, strict=True)
        }

    def faults(self) -> list[str]:
        def where(entry: Entry) -> str:
            values = ", ".join(
                f"{path} = {value:g}" for path, value in self.values(entry.point).items()
            )
            return f"{values}, seed {entry.point.seed}, lane {entry.lane + 1}"

        return [
            f"{where(entry)}: {entry.average.fault}"
            for entry in self.entries()
            if entry.average.fault
        ]

    def count_unsettled(self) -> int:
        """Of the entries that did not fail."""
        return sum(not (entry.average.settled or entry.average.fault) for entry in self.entries())

    def columns(self) -> dict[str, list[Any]]:
        """One row for each point, seed and lane."""
        entries = list(self.entries())
        spreads = {
            key: spread([e.average["mean_p"] for e in group])
            for key, group in self.over_seeds().items()
        }
        table: dict[str, list[Any]] = {}
        for each in self.plan.ranges:
            kind = value_type(each.path)
            table[each.path] = [kind(self.values(e.point)[each.path]) for e in entries]
        if self.plan.sweep.hysteresis:
            table["direction"] = [self.plan.direction(e.point) for e in entries]
        table["seed"] = [e.point.seed for e in entries]
        table["lane"] = [e.lane + 1 for e in entries]
        table["name"] = [lane_name(self.plan, e.lane) for e in entries]
        for name in ("mean_p", "std_p", "turning_rate"):
            table[name] = [e.average[name] for e in entries]
        table["settled"] = [e.average.settled for e in entries]
        table["spread"] = [
            spreads.get((e.point.place, e.point.returning, e.lane), np.nan) for e in entries
        ]
        for name in self.quantities():
            if name not in (*table, ALL_GROUPS, SUSCEPTIBILITY):
                table[name] = [e.average[name] for e in entries]
        if LYAPUNOV in table:
            table[LYAPUNOV_ERROR] = [e.average[LYAPUNOV_ERROR] for e in entries]
        table["fault"] = [e.average.fault for e in entries]
        # It comes last, so that the columns of the first release keep their places.
        return table | {SUSCEPTIBILITY: [e.value(SUSCEPTIBILITY) for e in entries]}

    @cached_property
    def _measured(self) -> dict[str, None]:
        lanes = (each for run in sorted(self.runs) for point in self.runs[run] for each in point)
        return dict.fromkeys(name for average in lanes for name in average.values)

    def groups(self) -> list[str]:
        """The names of those that any point has."""
        return [group for name in self._measured if (group := group_of(name)) is not None]

    def quantities(self) -> list[str]:
        """What can be plotted."""
        names = [name for n, name in enumerate(QUANTITIES) if n < 3 or name in self._measured]
        names.append(SUSCEPTIBILITY)
        if groups := self.groups():
            names += [ALL_GROUPS, *map(group_column, groups)]
        if MEAN_LOCAL_ORDER in self._measured:
            names.append(MEAN_LOCAL_ORDER)
        asked = self.plan.sweep.observables or ()
        names += [name if name == LYAPUNOV else AVERAGE_OF + name for name in asked]
        return list(dict.fromkeys(names))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """The columns, but those of the groups are one array `mean_p_groups`, (rows, groups)."""
        arrays = {name: np.array(values) for name, values in self.columns().items()}
        if groups := self.groups():
            arrays["mean_p_groups"] = np.column_stack([arrays.pop(group_column(g)) for g in groups])
        return arrays


def value_type(path: str) -> type[int] | type[float]:
    """Of the values of a varied parameter."""
    return int if path.startswith("system.") or path == "noise.realisation" else float


def quantity_label(name: str) -> str:
    """Of a column that can be plotted."""
    if name == SUSCEPTIBILITY:
        return "susceptibility N·var|p|"
    if name == LYAPUNOV:
        return "Lyapunov exponent λ₁"
    if name == ALL_GROUPS:
        return "mean |p| of each group"
    if (group := group_of(name)) is not None:
        return f"mean |p| of group {group}"
    return QUANTITIES.get(name) or f"mean {OBSERVABLES[name.removeprefix(AVERAGE_OF)].axis_label}"


def spread(values: list[float]) -> float:
    """The standard deviation over seeds; NaN with only one."""
    return float(np.std(values, ddof=1)) if len(values) > 1 else np.nan


def lane_name(plan: Plan, lane: int) -> str:
    """Without the step, if that is what varies."""
    settings = plan.experiment.integrator[lane]
    varied = any(each.path.startswith("integrator") for each in plan.ranges)
    return (settings.name or settings.scheme.label) if varied else settings.label
