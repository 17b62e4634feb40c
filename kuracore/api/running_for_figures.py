"""Running as much of an experiment as a figure needs, with no window."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from kuracore.analysis.convergence import Study, converge
from kuracore.analysis.inspection import inspect
from kuracore.analysis.locking import locking
from kuracore.analysis.theory import ott_antonsen, ott_antonsen_holds
from kuracore.drawing.charts import locking_chart, sweep_charts
from kuracore.drawing.figure_data import FigureData
from kuracore.drawing.layout import ERROR_PREFIX, STUDIES
from kuracore.drawing.style import LIGHT
from kuracore.errors import InputError
from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.view_settings import MAGNITUDE
from kuracore.integrators.registry import METHODS
from kuracore.observables.choosing import measurable, plotted, to_measure
from kuracore.runs.run import end_of
from kuracore.simulation.playback import Playback
from kuracore.simulation.snapshot import Snapshot
from kuracore.sweeps.results import SweepResults

Result = TypeVar("Result")


def _last(results: Iterable[Result]) -> Result:
    return deque(results, maxlen=1)[0]


def _study(experiment: Experiment, report: Callable[[float], None]) -> Study:
    for study in converge(experiment, list(METHODS)):
        report(study.progress)
    return study


def usual_panels(experiment: Experiment) -> list[str]:
    """What a figure of a run shows unless panels are chosen."""
    errors = plotted(experiment) if experiment.view.tab == "errors" else ()
    return [ERROR_PREFIX + name for name in errors] or list(experiment.view.plots) or [MAGNITUDE]


def gather(
    experiment: Experiment,
    panels: Iterable[str],
    report: Callable[[float], None],
    earlier: Snapshot | None = None,
    at: float | None = None,
    *,
    sweep: SweepResults | None = None,
    study: Study | None = None,
) -> FigureData:
    """Run what the panels need and was not handed in. A sweep is never run here.

    A saved run that is unchanged is drawn as far as it came.
    """
    panels = set(panels)
    errors = [
        panel.removeprefix(ERROR_PREFIX) for panel in panels if panel.startswith(ERROR_PREFIX)
    ]
    end = (
        earlier.time if earlier and same_run(earlier.experiment, experiment) else end_of(experiment)
    )
    if at is not None and not 0 <= at <= end:
        raise InputError("--at", f"must be from 0 to {end:g}")
    playback = Playback(earlier.experiment, lambda _: None, earlier) if earlier else None
    if playback is None or not playback.revise(experiment):
        playback = Playback(experiment, lambda _: None)
    playback.measure(to_measure(experiment, measurable(experiment, errors)))
    needs_run = not panels or bool(panels - {"sweep", "locking", *STUDIES})
    for t in (0,) if not needs_run else (end, end if at is None else at):
        playback.seek(t)
        while not (frame := playback.work()):
            report(playback.simulation.time / max(end, 1e-300))
        data = FigureData(experiment, frame)
    if needs_run and experiment.view.theory and ott_antonsen_holds(experiment):
        data = replace(data, theory=_last(ott_antonsen(experiment, end)))
    if "locking" in panels and (found := _last(locking(experiment, end))):
        data.charts["locking"] = [locking_chart(found, experiment, LIGHT)]
    if panels & {"step", "step-axes"}:
        lane, oscillator = most_accurate(experiment.integrator), (experiment.view.follow or 1) - 1
        data = replace(data, inspection=inspect(playback.simulation, lane, oscillator, None))
    if study is None and panels & set(STUDIES):
        study = _study(experiment, report)
    if sweep:
        shown = (experiment.sweep or SweepSettings()).show
        data.charts["sweep"] = sweep_charts(sweep, shown, LIGHT)
    return replace(data, study=study)
