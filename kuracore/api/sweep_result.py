"""What a sweep gave."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError, notify
from kuracore.experiment.schema import Experiment
from kuracore.extras import import_extra
from kuracore.files.sweep_files import read_sweep
from kuracore.notation import short
from kuracore.plots.studies.sweep import experiment_behind
from kuracore.studies.runs.run import dataset_attributes
from kuracore.studies.sweeps.results import SweepResults, lane_name, value_type
from kuracore.summaries import counted, html_table, one_line

if TYPE_CHECKING:
    import pandas
    import xarray

_NOT_RUN = {"f": np.nan, "b": False, "U": ""}  # by the kind of a column's values


class Sweep:
    """What a sweep gave. It comes from `sweep` or `load_sweep`.

    experiment   the Experiment, whose section `sweep` says what was varied
    columns      the table's columns by name, with a row for each point, seed and lane
    """

    def __init__(self, results: SweepResults) -> None:
        self._results = results
        self.experiment: Experiment = results.plan.experiment

    @cached_property
    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: np.array(values) for name, values in self._results.columns().items()}

    def experiment_of(self, row: int) -> Experiment:
        """The experiment that gave a row of the table. Rows count from 0, as in `columns`."""
        runs = self._results.rows.run
        if not isinstance(row, int | np.integer) or not -len(runs) <= row < len(runs):
            raise InputError("row", f"must be a whole number from 0 to {len(runs) - 1:,}")
        return experiment_behind(self._results, self._results.rows.entry(int(row)))

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows and columns of the CSV."""
        return import_extra("pandas").DataFrame(self._results.columns())

    def to_xarray(self) -> "xarray.Dataset":
        """The columns on a grid. Its axes are the varied paths, `seed` and `lane`.

        With hysteresis, the axis `way` comes before `seed`, and is "there" or "back".
        The groups' columns are one array `mean_p_groups`, whose last axis is `group`.
        """
        xarray, plan = import_extra("xarray"), self._results.plan
        first_seed, lanes = plan.first_seed, range(len(self.experiment.integrator))
        axes: dict[str, Any] = {
            each.path: np.array(each.values, value_type(each.path)) for each in plan.ranges
        }
        if plan.sweep.hysteresis:
            axes["way"] = ["there", "back"]
        axes["seed"] = [first_seed + n for n in range(plan.sweep.seeds)]
        axes["lane"] = [lane + 1 for lane in lanes]
        shape = tuple(len(values) for values in axes.values())
        rows = self._results.rows
        way = (rows.returning.astype(int),) if plan.sweep.hysteresis else ()
        where, arrays = (*rows.place.T, *way, rows.seed - first_seed, rows.lane), {}
        for name, values in self._results.arrays().items():
            if name not in (*axes, "name"):
                grid = np.full(shape + values.shape[1:], _NOT_RUN[values.dtype.kind], values.dtype)
                grid[where] = values
                arrays[name] = (*axes, "group")[: grid.ndim], grid
        if groups := self._results.groups():
            axes["group"] = groups
        names = {"name": ("lane", [lane_name(plan, lane) for lane in lanes])}
        return xarray.Dataset(arrays, axes | names, dataset_attributes(self.experiment))

    def __repr__(self) -> str:
        plan = self._results.plan
        facts = [f"{counted(len(each.values), 'value')} of {each.path}" for each in plan.ranges]
        facts += [counted(plan.sweep.seeds, "seed")]
        facts += [counted(len(self.experiment.integrator), "lane"), *self._doubts()]
        return one_line("Sweep", self.experiment.title, facts)

    def _repr_html_(self) -> str:
        plan = self._results.plan
        rows = {
            each.path: f"{counted(len(each.values), 'value')} "
            f"from {short(each.values[0])} to {short(each.values[-1])}"
            for each in plan.ranges
        }
        rows["seeds"] = str(plan.sweep.seeds)
        lanes = range(len(self.experiment.integrator))
        rows["lanes"] = "; ".join(lane_name(plan, lane) for lane in lanes)
        rows["rows"] = ", ".join([f"{len(self.columns['seed']):,}", *self._doubts()])
        rows["columns"] = ", ".join(self.columns)
        return html_table("Sweep", self.experiment.title, rows)

    def _doubts(self) -> list[str]:
        results, doubts = self._results, []
        if not results.complete:
            doubts.append(f"only {results.plan.counted(len(results.runs))} done")
        if failed := len(results.faults()):
            doubts.append(f"{counted(failed, 'row')} failed")
        if unsettled := results.count_unsettled():
            doubts.append(f"{counted(unsettled, 'row')} not settled")
        return doubts


def results_of(sweep: Sweep) -> SweepResults:
    return sweep._results


def load_sweep(path: str | os.PathLike[str]) -> Sweep:
    """The sweep in an HDF5 file. One that is unfinished gives a Notice. Raises InputError."""
    results = read_sweep(Path(path))
    if not results.complete:
        notify(f"{path} holds only {results.plan.counted(len(results.runs))}")
    return Sweep(results)
