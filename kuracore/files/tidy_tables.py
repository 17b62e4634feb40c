"""Results as tidy tables: a header, and then one row an observation. NaN is an empty cell."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.files.named_arrays import pieces
from kuracore.studies.convergence.convergence import ConvergenceResults
from kuracore.studies.convergence.findings import study_columns, study_rows
from kuracore.studies.runs.run import Run, lane_columns
from kuracore.studies.sweeps.results import SweepResults

Rows = Iterable[Sequence[Any]]


def without_nan(values: Iterable[Any]) -> list[Any]:
    """Replace each NaN with an empty cell."""
    return [value if value == value else "" for value in values]


def column_rows(columns: Mapping[str, NDArray[Any]]) -> Rows:
    """Make a table of named columns that are equally long."""
    yield list(columns)
    yield from map(without_nan, zip(*(each.tolist() for each in columns.values()), strict=True))


def _numbered(symbol: str, count: int) -> list[str]:
    return [f"{symbol}{n + 1}" for n in range(count)]


def samples(run: Run) -> Rows:
    yield ["t", "lane", "name", *lane_columns(run, 0)]
    for n, lane in enumerate(run.experiment.integrator):
        for row in np.column_stack([run.t, *lane_columns(run, n).values()]):
            t, *rest = row.tolist()
            yield [t, n + 1, lane.label, *without_nan(rest)]


def oscillators(run: Run, trajectories: Floats) -> Rows:
    yield ["t", "lane", "oscillator", *_numbered("sigma", trajectories.shape[-1])]
    for lane, which, states in pieces(trajectories):
        for t, sigma in zip(run.t[which].tolist(), states, strict=True):
            yield from ([t, lane + 1, i, *row.tolist()] for i, row in enumerate(sigma, 1))


def frequencies(run: Run) -> Rows:
    yield _numbered("omega", run.omega.shape[1])
    yield from (row.tolist() for row in run.omega)


def coupling(run: Run) -> Rows:
    if run.K.ndim == 2:
        return [_numbered("column", len(run.K)), *run.K.tolist()]
    rows = ([group, *row] for group, K in enumerate(run.K.tolist(), 1) for row in K)
    return [["group", *_numbered("column", run.K.shape[1])], *rows]


def sweep_points(results: SweepResults) -> Rows:
    columns = results.columns()
    yield list(columns)
    yield from map(without_nan, zip(*columns.values(), strict=True))


def trials(study: ConvergenceResults) -> Rows:
    names = study_columns(study)
    yield names
    yield from ([row.get(name) for name in names] for _, rows in study_rows(study) for row in rows)
