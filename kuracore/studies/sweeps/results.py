"""What a sweep has found so far."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.experiment.sweep_settings import (
    ALL_GROUPS,
    AVERAGE_OF,
    BETWEEN_GROUPS,
    LOCKED,
    LYAPUNOV,
    LYAPUNOV_ERROR,
    MEAN_LOCAL_ORDER,
    MEASURED_APART,
    OF_EACH_GROUP,
    OF_STUDY,
    QUANTITIES,
    STATE,
    SUSCEPTIBILITY,
    group_column,
    group_of,
    quantity_in,
)
from kuracore.simulation.observables.choosing import OBSERVABLES
from kuracore.studies.study import study_named
from kuracore.studies.sweeps.averages import Averages
from kuracore.studies.sweeps.plan import Plan, Point
from kuracore.studies.sweeps.refining import wanted_runs
from kuracore.studies.sweeps.rows import Entry, SweepRows
from kuracore.studies.sweeps.states import Regime


@dataclass(frozen=True)
class SweepResults:
    plan: Plan
    runs: Mapping[int, Averages]
    seconds_left: float | None = None  # only while the sweep runs
    waits_for_workers: bool = False  # on a cluster that has had none yet
    planned: int = 0  # while it runs, how many runs it is known to need

    @cached_property
    def total(self) -> int:
        """How many runs it needs, as far as these results tell."""
        return self.planned or len(self.runs) + len(wanted_runs(self.plan, self.runs))

    @property
    def complete(self) -> bool:
        return len(self.runs) == self.total and not (self.planned and self.plan.sweep.refine)

    @cached_property
    def rows(self) -> SweepRows:
        return SweepRows(self.plan, self.runs)

    def entries(self) -> Iterator[Entry]:
        return map(self.rows.entry, range(len(self.rows)))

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

        failed = map(self.rows.entry, np.flatnonzero(self.rows.failed).tolist())
        return [f"{where(entry)}: {entry.average.fault}" for entry in failed]

    def count_unsettled(self) -> int:
        """Count the unsettled entries, leaving out failed ones."""
        return int((~self.rows.settled & ~self.rows.failed).sum())

    def columns(self) -> dict[str, list[Any]]:
        """Return the table's columns, with one row for each point, seed and lane."""
        rows, table = self.rows, dict[str, Any]()
        for axis, each in enumerate(self.plan.ranges):
            table[each.path] = rows.parameter(axis).astype(value_type(each.path))
        if self.plan.sweep.hysteresis:
            table["direction"] = [self.plan.direction(e.point) for e in self.entries()]
        names = [lane_name(self.plan, n) for n in range(len(self.plan.experiment.integrator))]
        table |= {"seed": rows.seed, "lane": rows.lane + 1}
        table["name"] = [names[lane] for lane in rows.lane.tolist()]
        table |= {name: rows.column(name) for name in ("mean_p", "std_p", "turning_rate")}
        table["settled"] = rows.settled
        table["spread"] = rows.over_seeds("mean_p").spread.ravel()[rows.cell]
        for name in self.quantities():
            if name not in (*table, ALL_GROUPS, SUSCEPTIBILITY, *self._with_states()):
                table[name] = rows.column(name)
        if LYAPUNOV in table:
            table[LYAPUNOV_ERROR] = rows.column(LYAPUNOV_ERROR)
        table["fault"] = [each.fault for each in rows.averages]
        table[SUSCEPTIBILITY] = rows.column(SUSCEPTIBILITY)
        table |= self._state_columns()
        return {name: c if isinstance(c, list) else c.tolist() for name, c in table.items()}

    def _with_states(self) -> list[str]:
        """Name the quantities that come with the states. A sweep stored without them has none."""
        of_groups = (group_column(g, x) for x in OF_EACH_GROUP[1:] for g in self.groups())
        return [name for name in (STATE, *of_groups, BETWEEN_GROUPS) if name in self._measured]

    def _state_columns(self) -> dict[str, Any]:
        rows, sweep, table = self.rows, self.plan.sweep, dict[str, Any]()
        words = np.array([*(each.word for each in Regime), ""])
        for name in dict.fromkeys([STATE, *self._with_states()]):
            is_state = quantity_in(name) == STATE
            table[name] = words[rows.states(name)] if is_state else rows.column(name)
        if LOCKED in self._measured:
            table[LOCKED] = rows.column(LOCKED) == 1
        if sweep.seeds > 1:
            own, known = (rows.cell, rows.states(STATE)), rows.states(STATE) >= 0
            for name, values in zip(("share", "share_error"), rows.shares(STATE), strict=True):
                table[name] = np.where(known, values.reshape(-1, len(Regime))[own], np.nan)
        if len(self.plan.experiment.integrator) > 1:
            table["lanes_agree"] = ~rows.lanes_disagree(STATE)
        if sweep.longer > 1:
            table["duration"] = np.nan_to_num(
                rows.column("duration"), nan=self.plan.experiment.run.duration
            )
        return table

    @cached_property
    def _measured(self) -> dict[str, None]:
        return dict.fromkeys(chain.from_iterable([each.values for each in self.rows.averages]))

    def groups(self) -> list[str]:
        """List the names of the groups that any point has."""
        return list(
            dict.fromkeys(g for name in self._measured if (g := group_of(name)) is not None)
        )

    def quantities(self) -> list[str]:
        """List the columns that can be plotted."""
        names = [name for n, name in enumerate(QUANTITIES) if n < 3 or name in self._measured]
        names.append(SUSCEPTIBILITY)
        if groups := self.groups():
            names += [ALL_GROUPS, *map(group_column, groups)]
        if MEAN_LOCAL_ORDER in self._measured:
            names.append(MEAN_LOCAL_ORDER)
        asked = self.plan.sweep.observables or ()
        names += [name if name in MEASURED_APART else AVERAGE_OF + name for name in asked]
        return list(dict.fromkeys(names + self._with_states()))

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the columns as arrays; the groups' as (rows, groups), such as `mean_p_groups`."""
        arrays = {name: np.array(values) for name, values in self.columns().items()}
        for quantity in OF_EACH_GROUP:
            names = [group_column(group, quantity) for group in self.groups()]
            if names and names[0] in arrays:
                arrays[f"{quantity}_groups"] = np.column_stack([arrays.pop(x) for x in names])
        return arrays


def value_type(path: str) -> type[int] | type[float]:
    """Return the type of the values of a varied parameter."""
    return int if path.startswith("system.") or path == "noise.realisation" else float


def quantity_label(name: str) -> str:
    """Return the label of a column that can be plotted."""
    if name == SUSCEPTIBILITY:
        return "susceptibility N·var|p|"
    if name == LYAPUNOV:
        return "Lyapunov exponent λ₁"
    if name.startswith(OF_STUDY):
        return study_named(name.removeprefix(OF_STUDY)).summary_label
    if name == ALL_GROUPS:
        return "mean |p| of each group"
    if (group := group_of(name)) is not None:
        return f"{quantity_label(quantity_in(name))} of group {group}"
    if name in (STATE, BETWEEN_GROUPS):
        return name.replace("_", " ")
    return QUANTITIES.get(name) or f"mean {OBSERVABLES[name.removeprefix(AVERAGE_OF)].axis_label}"


def lane_name(plan: Plan, lane: int) -> str:
    """Name a lane in a sweep's results; without its step, if that is what varies."""
    settings = plan.experiment.integrator[lane]
    varied = any(each.path.startswith("integrator") for each in plan.ranges)
    return (
        settings.scheme.label + settings.options_label
        if varied and not settings.name
        else settings.label
    )
