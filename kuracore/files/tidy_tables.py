"""Results as tidy tables: a header, and then one row an observation. NaN is an empty cell."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kuracore.analysis.convergence import Study
from kuracore.arrays import Floats
from kuracore.files.named_arrays import omega_and_K, pieces
from kuracore.observables.choosing import OBSERVABLES
from kuracore.runs.run import Run
from kuracore.sweeps.results import SweepResults

Rows = Iterable[Sequence[Any]]


def _without_nan(values: Iterable[Any]) -> list[Any]:
    return [value if value == value else "" for value in values]


def _numbered(symbol: str, count: int) -> list[str]:
    return [f"{symbol}{n + 1}" for n in range(count)]


def samples(run: Run) -> Rows:
    D = run.experiment.system.dimension
    head = ["t", "lane", "name", *_numbered("p", D), "abs_p"]
    for name, values in run.diagnostics.items():
        column = OBSERVABLES[name].column
        head += [column] if values.ndim == 2 else _numbered(f"{column}_", values[0, 0].size)
    yield head
    for n, lane in enumerate(run.experiment.integrator):
        measured = [values[n].reshape(len(run.t), -1) for values in run.diagnostics.values()]
        numbers = np.column_stack([run.t, run.p[n], np.linalg.norm(run.p[n], axis=1), *measured])
        for row in numbers:
            t, *rest = row.tolist()
            yield [t, n + 1, lane.label, *_without_nan(rest)]


def oscillators(run: Run, trajectories: Floats) -> Rows:
    yield ["t", "lane", "oscillator", *_numbered("sigma", trajectories.shape[-1])]
    for lane, which, states in pieces(trajectories):
        for t, sigma in zip(run.t[which].tolist(), states, strict=True):
            yield from ([t, lane + 1, i, *row.tolist()] for i, row in enumerate(sigma, 1))


def frequencies(run: Run) -> Rows:
    omega, _ = omega_and_K(run)
    yield _numbered("omega", omega.shape[1])
    yield from (row.tolist() for row in omega)


def coupling(run: Run) -> Rows:
    _, K = omega_and_K(run)
    return [_numbered("column", len(K)), *K.tolist()]


def sweep_points(results: SweepResults) -> Rows:
    columns = results.columns()
    yield list(columns)
    yield from map(_without_nan, zip(*columns.values(), strict=True))


def trials(study: Study) -> Rows:
    yield ["method", "tolerance", "dt", "error", "seconds", "steps", "fitted", "order"]
    for series in study.series:
        for trial in series.trials:
            measured = trial.mean_step, trial.error, trial.seconds, trial.steps
            fit = trial in study.fitted(series), study.order(series)
            yield [series.method, trial.lane.tolerance, *measured, *fit]
