"""The numbers of kept runs in data files, beside those of the run itself."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.run_labels import kept_labels
from kuracore.experiment.schema import Experiment, KeptRun, P
from kuracore.simulation.observables.choosing import OBSERVABLES


def _labelled(experiment: Experiment) -> Iterator[tuple[int, str, KeptRun]]:
    """Yield the kept runs that have curves, hidden or not, with their numbers from 1."""
    if experiment.kept:
        for n, (kept, label) in enumerate(
            zip(experiment.kept, kept_labels(experiment), strict=False), 1
        ):
            if kept.recordings:
                yield n, label.text, kept


def _columns(kept: KeptRun) -> dict[str, Floats]:
    """Return a kept run's columns (seeds, S, lanes) at the times of p, NaN where unsampled."""
    t, p = kept.recording(P)
    columns = {f"p{c + 1}": p[..., c] for c in range(p.shape[-1])}
    columns["abs_p"] = np.linalg.norm(p, axis=-1)
    for name in kept.recordings:
        own_t, values = kept.recording(name)
        if name in OBSERVABLES and values.ndim == 3:
            column = columns[OBSERVABLES[name].column] = np.full(p.shape[:3], np.nan)
            _, ours, theirs = np.intersect1d(t, own_t, return_indices=True)
            column[:, ours] = values[:, theirs]
    return columns


def _statistics(kept: KeptRun) -> dict[str, Floats]:
    """Return statistics over the seeds, each (S, lanes), of the components of p and of |p|."""
    columns = list(_columns(kept).items())[: kept.experiment.system.dimension + 1]
    with np.errstate(invalid="ignore", over="ignore"):  # a lane may have blown up
        return {
            f"{name}_{kind}": result
            for name, values in columns
            for kind, result in (("mean", values.mean(axis=0)), ("std", values.std(0, ddof=1)))
        }


def kept_arrays(experiment: Experiment) -> dict[str, Any]:
    """Name the arrays of the kept runs, as `kept1_p` and so on.

    Lanes come before samples, as in the run's own arrays. Several seeds come before both.
    """
    arrays: dict[str, Any] = {}
    for n, label, kept in _labelled(experiment):
        (t, p), seeds = kept.recording(P), slice(None) if kept.seeds > 1 else 0
        own: dict[str, Any] = {"label": label, "t": t, "p": p.swapaxes(1, 2)[seeds]}
        own["lanes"] = np.array([lane.label for lane in kept.experiment.integrator])
        for name, values in list(_columns(kept).items())[p.shape[-1] :]:
            own[name] = values.swapaxes(1, 2)[seeds]
        if kept.seeds > 1:
            own |= {name: values.T for name, values in _statistics(kept).items()}
        arrays |= {f"kept{n}_{name}": values for name, values in own.items()}
    return arrays


def kept_tables(experiment: Experiment) -> dict[str, Iterator[list[Any]]]:
    """Return the tables of the kept runs: "compared", and for several seeds also "seeds".

    The first has the samples of every run and seed, and the second their means and deviations.
    """
    runs = list(_labelled(experiment))
    several = [each for each in runs if each[2].seeds > 1]
    tables = {"compared": _rows(runs, of_seeds=True)} if runs else {}
    return tables | ({"seeds": _rows(several, of_seeds=False)} if several else {})


def _rows(runs: list[tuple[int, str, KeptRun]], *, of_seeds: bool) -> Iterator[list[Any]]:
    def columns_of(kept: KeptRun) -> dict[str, Floats]:
        if of_seeds:
            return _columns(kept)
        return {name: values[None] for name, values in _statistics(kept).items()}

    widest_first = sorted(runs, key=lambda each: -each[2].experiment.system.dimension)
    names = list(dict.fromkeys(name for _, _, kept in widest_first for name in columns_of(kept)))
    yield ["kept", "label", "seed" if of_seeds else "seeds", "t", "lane", "name", *names]
    for n, label, kept in runs:
        columns, t = columns_of(kept), kept.recording(P)[0]
        absent = np.full_like(next(iter(columns.values())), np.nan)
        for offset, lane in np.ndindex(len(absent), len(kept.experiment.integrator)):
            seed = kept.experiment.system.seed + offset if of_seeds else kept.seeds
            name = kept.experiment.integrator[lane].label
            values = [columns.get(each, absent)[offset, :, lane] for each in names]
            for row in np.column_stack([t, *values]):
                time, *rest = row.tolist()
                yield [n, label, seed, time, lane + 1, name, *(x if x == x else "" for x in rest)]


def kept_row_count(experiment: Experiment) -> int:
    return sum(kept.recording(P)[1][..., 0].size for _, _, kept in _labelled(experiment))
