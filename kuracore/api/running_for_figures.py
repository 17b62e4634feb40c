"""Running as much of an experiment as a figure needs, with no window."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from kuracore.analysis.chaos_study import ChaosStudy, chaos_study, with_reference
from kuracore.analysis.convergence import Study, all_methods, converge
from kuracore.analysis.inspection import inspect
from kuracore.analysis.locking import locking
from kuracore.analysis.node_averages import NodeAverages, node_averages
from kuracore.analysis.noise_theory import stationary_level
from kuracore.analysis.theory import ott_antonsen, why_no_reduction
from kuracore.drawing.figure_data import FigureData
from kuracore.errors import InputError
from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.view_settings import MAGNITUDE
from kuracore.observables.choosing import to_measure
from kuracore.runs.run import end_of
from kuracore.simulation.frame import Frame
from kuracore.simulation.playback import Playback
from kuracore.simulation.snapshot import Snapshot
from kuracore.sweeps.results import SweepResults
from kuracore.views.catalogue import TABS, count_all, needs_of, spelled_panel, view_of
from kuracore.views.chaos import NEED_A_REFERENCE
from kuracore.views.view import Need

Result = TypeVar("Result")


def _last(results: Iterable[Result]) -> Result:
    return deque(results, maxlen=1)[0]


def _frame_at(playback: Playback, t: float, report: Callable[[float], None]) -> Frame:
    playback.seek(t)
    while not (frame := playback.work()):
        report(min(playback.simulation.time / max(t, 1e-300), 1))
    return frame


def _study(experiment: Experiment, report: Callable[[float], None]) -> Study:
    for study in converge(experiment, all_methods(experiment)):
        report(study.progress)
    return study


def _chaos(
    experiment: Experiment, panels: list[str], report: Callable[[float], None]
) -> ChaosStudy:
    compared = any(panel in NEED_A_REFERENCE for panel in panels)
    for study in chaos_study(with_reference(experiment) if compared else experiment):
        report(study.progress)
    return study


def _averages(experiment: Experiment, end: float, report: Callable[[float], None]) -> NodeAverages:
    for found in node_averages(experiment, end):
        report(found if isinstance(found, float) else 1)
    assert isinstance(found, NodeAverages)
    return found


def usual_panels(experiment: Experiment) -> list[str]:
    """What a figure of a run shows unless panels are chosen: its tab, if the run alone fills it."""
    for view in (TABS[experiment.view.tab], TABS["p"]):
        shown = view.shown_panels(experiment)
        panels = [panel for panel in shown if not view.panel_obstacle(panel, experiment)]
        if panels and view.needs in Need.RUN | Need.THEORY:
            return panels
    return [MAGNITUDE]


def takes_steps(
    experiment: Experiment,
    panels: Iterable[str],
    earlier: Snapshot | None,
    at: float | None,
    *,
    has_study: bool,
) -> bool:
    """Whether these panels need a lane to step, or can be drawn from the results at hand."""
    panels = [spelled_panel(panel) for panel in panels]
    needs = needs_of(panels)
    if needs in Need.SWEEP or (has_study and needs in Need.STUDY | Need.CHAOS):
        return False
    if not (earlier and same_run(earlier.experiment, experiment) and at in (None, earlier.time)):
        return True
    names = (name for panel in panels for name in view_of(panel).panel_observables(panel))
    trails = "spheres" in panels and (experiment.view.trails or experiment.view.followed)
    saved = all(name in earlier.measured for name in names) and not trails
    return not (saved and needs in Need.RUN | Need.THEORY)


def gather(
    experiment: Experiment,
    panels: Iterable[str],
    report: Callable[[float], None],
    earlier: Snapshot | None = None,
    at: float | None = None,
    *,
    sweep: SweepResults | None = None,
    study: Study | None = None,
    chaos: ChaosStudy | None = None,
) -> FigureData:
    """Run what the panels need and was not handed in. A sweep is never run here.

    With no panels, the experiment is run. A saved run that is unchanged is drawn as far as it came.
    """
    panels = [spelled_panel(panel) for panel in panels]
    needs = needs_of(panels) if panels else Need.RUN | Need.THEORY
    unchanged = earlier and same_run(earlier.experiment, experiment)
    end = earlier.time if earlier and unchanged else end_of(experiment)
    if at is not None and not 0 <= at <= end:
        raise InputError("--at", f"must be from 0 to {end:g}")
    playback = Playback(earlier.experiment, lambda _: None, earlier) if earlier else None
    if playback is None or not playback.revise(experiment):
        playback = Playback(experiment, lambda _: None)
    names = [name for panel in panels for name in view_of(panel).panel_observables(panel)]
    playback.measure(to_measure(experiment, names))
    playback.make_frames_whole("network" in panels)
    playback.make_frames_counted(count_all(panels, experiment))
    moment = end if at is None else at
    if Need.RUN in needs:
        _frame_at(playback, end, report)
    frame = _frame_at(playback, moment if needs & (Need.RUN | Need.STEP) else 0, report)
    quantity = (experiment.sweep or SweepSettings()).show
    data = FigureData(experiment, frame, study=study, sweep=sweep, sweep_quantity=quantity)
    if Need.THEORY in needs and experiment.view.theory and not why_no_reduction(experiment):
        data = replace(data, theory=_last(ott_antonsen(experiment, end)))
    if Need.THEORY in needs and experiment.view.theory:
        data = replace(data, level=stationary_level(experiment, end))
    if Need.LOCKING in needs:
        data = replace(data, locking=_last(locking(experiment, end)))
    if Need.AVERAGES in needs:
        data = replace(data, averages=_averages(experiment, end, report))
    if Need.STEP in needs:
        lane, oscillator = most_accurate(experiment.integrator), (experiment.view.follow or 1) - 1
        data = replace(data, inspection=inspect(playback.simulation, lane, oscillator, None))
    return _with_studies(replace(data, chaos=chaos), panels, report)


def _with_studies(
    data: FigureData, panels: list[str], report: Callable[[float], None]
) -> FigureData:
    needs = needs_of(panels)
    if Need.CHAOS in needs and data.chaos is None:
        data = replace(data, chaos=_chaos(data.experiment, panels, report))
    if Need.STUDY in needs and data.study is None:
        data = replace(data, study=_study(data.experiment, report))
    return data
