"""Running as much of an experiment as a figure needs, with no window."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.view_settings import MAGNITUDE
from kuracore.model.values import real
from kuracore.plots.catalogue import (
    TABS,
    count_all,
    show_a_moment,
    show_the_run,
    spelled_panel,
    studies_of,
    view_of,
)
from kuracore.plots.figure_data import FigureData
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.choosing import to_measure
from kuracore.simulation.playback import Playback
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.run import end_of
from kuracore.studies.study import final_result, study_named
from kuracore.studies.theory.noiseless import ott_antonsen, why_no_reduction
from kuracore.studies.theory.noisy import stationary_level


def _frame_at(playback: Playback, t: float, report: Callable[[float], None]) -> Frame:
    playback.seek(t)
    while not (frame := playback.work()):
        report(min(playback.simulation.time / max(t, 1e-300), 1))
    return frame


def usual_panels(experiment: Experiment) -> list[str]:
    """Return a run's default panels: those of its tab, or of p if that tab needs a study."""
    for view in (TABS[experiment.view.tab], TABS["p"]):
        shown = view.shown_panels(experiment)
        panels = [panel for panel in shown if not view.panel_obstacle(panel, experiment)]
        if panels and not view.study:
            return panels
    return [MAGNITUDE]


def takes_steps(
    experiment: Experiment,
    panels: Iterable[str],
    earlier: Snapshot | None,
    at: float | None,
    studied: Collection[str] = (),
) -> bool:
    """Whether a lane has to step for these panels, because the results at hand do not suffice."""
    panels = [spelled_panel(panel) for panel in panels]
    if studies_of(panels) <= {"sweep", *studied}:
        return False
    if not (earlier and same_run(earlier.experiment, experiment) and at in (None, earlier.time)):
        return True
    names = (name for panel in panels for name in view_of(panel).panel_observables(panel))
    trails = "spheres" in panels and (experiment.view.trails or experiment.view.followed)
    saved = all(name in earlier.measured for name in names) and not trails
    return not (saved and studies_of(panels) == {""})


def run_for_panels(
    experiment: Experiment,
    panels: Iterable[str],
    report: Callable[[float], None],
    earlier: Snapshot | None = None,
    at: float | None = None,
    results: Mapping[str, Any] | None = None,
) -> FigureData:
    """Run what the panels need and is not among the `results`. A sweep is never run here.

    With no panels, the experiment is run. A saved run that is unchanged is drawn as far as it came.
    """
    panels = [spelled_panel(panel) for panel in panels]
    wanted, found = panels or [MAGNITUDE], dict(results or {})
    unchanged = earlier and same_run(earlier.experiment, experiment)
    end = earlier.time if earlier and unchanged else end_of(experiment)
    try:
        moment = end if at is None else real(at)
    except InputError as error:
        raise error.inside("at") from None
    if not 0 <= moment <= end:
        raise InputError("at", f"must be from 0 to {end:g}")
    playback = Playback(earlier.experiment, lambda _: None, earlier) if earlier else None
    if playback is None or not playback.revise(experiment):
        playback = Playback(experiment, lambda _: None)
    names = [name for panel in panels for name in view_of(panel).panel_observables(panel)]
    playback.measure(to_measure(experiment, names))
    playback.make_frames_whole("network" in panels)
    playback.make_frames_counted(count_all(panels, experiment))
    if show_the_run(wanted):
        _frame_at(playback, end, report)
    frame = _frame_at(playback, moment if show_a_moment(wanted) else 0, report)
    for name in sorted(studies_of(wanted) - {"", *found}):
        work = study_named(name).work_for_figure(playback.simulation, end, panels)
        if (result := final_result(work, report)) is not None:
            found[name] = result
    quantity = (experiment.sweep or SweepSettings()).show
    data = FigureData(experiment, frame, results=found, sweep_quantity=quantity)
    if experiment.view.theory and any(view_of(panel).has_theory for panel in wanted):
        theory = (
            None if why_no_reduction(experiment) else deque(ott_antonsen(experiment, end), 1)[0]
        )
        return replace(data, theory=theory, level=stationary_level(experiment, end))
    return data
