"""`compare`: other runs, and other seeds, kept under one run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kuracore.api.reporting import Progress, Report, reporting_to
from kuracore.api.single_runs import run
from kuracore.errors import InputError, notify
from kuracore.experiment.allowed_code import code_allowed, lanes_not_allowed
from kuracore.experiment.kept_edits import (
    as_kept,
    position_of,
    with_curves_of,
    with_kept,
    with_one_more,
)
from kuracore.experiment.run_labels import kept_labels
from kuracore.experiment.schema import MOST_KEPT, Experiment, KeptRun
from kuracore.plots.catalogue import TABS, show_the_run, view_of
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.figures.layout import Layout
from kuracore.plots.kept.adding import KeptRunsDrawer
from kuracore.plots.style import LIGHT, line_styles
from kuracore.studies.runs.keeping import check_seeds, compute, early_stops, kept_snapshot, lacking
from kuracore.studies.runs.run import Run, snapshot_of


def compare(
    runs: Run | Experiment | Sequence[Run | Experiment],
    *,
    seeds: int | None = None,
    progress: Progress = None,
    allow_code: bool = False,
) -> Run:
    """The last of the runs, with the others kept under it. An experiment is run first.

    `figure`, `film`, `save` and `kurascope.show` then have them all, labelled by what differs.

    seeds      run each with so many seeds, counting up from its own, for their mean and a band
    progress   True for a bar, or a function that is called now and then with the share done
    allow_code let a lane run the Python code of a file
    """
    *others, last = _listed(runs)
    kept = [
        kept_snapshot(snapshot_of(each))
        if isinstance(each, Run)
        else KeptRun(experiment=as_kept(each))
        for each in others
    ]
    experiment = with_kept_runs(last.experiment if isinstance(last, Run) else last, kept, seeds)
    result = last if isinstance(last, Run) else run(last, allow_code=allow_code)
    with reporting_to(progress) as report:
        end = float(result.t[-1])
        experiment = with_kept_curves(
            experiment, result.diagnostics, report, end, allow_code, fully=False
        )
    return Run(replace(snapshot_of(result), experiment=experiment), result.sigma)


def _listed(runs: object) -> list[Run | Experiment]:
    given: list[Any] = list(runs) if isinstance(runs, list | tuple) else [runs]
    for each in given or [None]:
        if not isinstance(each, Run | Experiment):
            what = type(each).__name__ if given else "an empty list"
            raise InputError("runs", f"must be a list of Runs or Experiments, not {what}")
    return given


def with_kept_runs(
    experiment: Experiment, others: Sequence[KeptRun], seeds: int | None
) -> Experiment:
    """Add these kept runs after the experiment's own. With `seeds`, each run gets a band."""
    if seeds is not None:
        origins = [*(each.experiment for each in others), as_kept(experiment)]
        for origin in origins:
            check_seeds(origin, seeds)
        others = [KeptRun(experiment=origin, seeds=seeds) for origin in origins]
    for each in others:
        if (n := position_of(experiment, each)) is not None:
            kept = list(experiment.kept or ())
            kept[n] = kept[n].replace(seeds=each.seeds, curves=each.curves, hidden=False)
            experiment = with_kept(experiment, kept)
        elif len(experiment.kept or ()) < MOST_KEPT:
            experiment = with_one_more(experiment, each)
        else:
            reason = f"at most {MOST_KEPT} runs can be kept under another; for more, use a sweep"
            raise InputError("", reason)
    return experiment


def observables_of(panels: Iterable[str]) -> list[str]:
    return [name for panel in panels for name in view_of(panel).panel_observables(panel)]


def with_curves_for_panels(
    experiment: Experiment, panels: Sequence[str], report: Report, allow_code: bool
) -> Experiment:
    """Return the experiment with the curves that its kept runs need for these panels."""
    if not show_the_run(panels):
        return experiment
    return with_kept_curves(experiment, observables_of(panels), report, 0, allow_code)


def notify_of_runs_left_out(data: FigureData, layout: Layout) -> None:
    """Give a Notice for each kept run that is not hidden, but that none of the panels draws."""
    experiment, comparison = data.experiment, KeptRunsDrawer()
    if not experiment.kept:
        return
    lanes = layout.drawn_lanes(experiment)
    styles, names = line_styles(experiment.integrator, lanes, LIGHT), dict.fromkeys(lanes, "")
    options = DrawingOptions(LIGHT, styles, names, layout.span(data), live=True)
    for panel in layout.panels:
        # The spheres have no kept runs, and are costly to describe.
        if (view := view_of(panel)) in TABS.values() and view.can_describe(panel, data):
            with np.errstate(invalid="ignore", over="ignore"):
                comparison.describe(view, panel, data, options)
    drawn = comparison.drawn(layout.panels)
    for kept, label in zip(experiment.kept, kept_labels(experiment), strict=False):
        if not kept.hidden and kept.curves not in drawn:
            notify(f"the kept run “{label.text}” is in none of these panels; try |p|")


def with_kept_curves(
    experiment: Experiment,
    observables: Iterable[str],
    report: Report,
    until: float,
    allow_code: bool,
    *,
    fully: bool = True,
    how: str = "allow_code=True",
) -> Experiment:
    """Return the experiment with curves for the kept runs that are drawn.

    One with no end and no curves goes as far as the experiment, or if that has no end, `until`.

    Unless `fully`, one that has curves is not run again for the sake of these observables.
    `how` names the argument or the flag that allows code.
    """
    observables = list(observables)
    if experiment.run.duration < math.inf:
        until = experiment.run.duration
    waiting = [
        each
        for each in experiment.kept or ()
        if not each.hidden and lacking(each, observables if fully else ())
    ]
    for n, kept in enumerate(waiting):
        if kept.recordings and not allow_code and lanes_not_allowed(kept.experiment):
            notify(f"a kept run is left out of some plots: measuring it needs {how}")
            continue
        with code_allowed(kept.experiment, allow_code, how):
            for state in compute(kept, observables, kept.reached or until):
                report((n + state.share) / len(waiting))
        result = state.result()
        for sentence in early_stops(result):
            notify(f"in a kept run, {sentence}")
        experiment = with_curves_of(experiment, result)
    return experiment
