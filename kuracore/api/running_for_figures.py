"""Running as much of an experiment as a figure needs, with no window."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from kuracore.analysis.convergence import converge
from kuracore.analysis.inspection import inspect
from kuracore.analysis.locking import locking
from kuracore.analysis.theory import ott_antonsen, ott_antonsen_holds
from kuracore.drawing.charts import locking_chart
from kuracore.drawing.figure_data import FigureData
from kuracore.drawing.layout import ERROR_PREFIX, STUDIES
from kuracore.drawing.style import LIGHT
from kuracore.errors import InputError
from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.integrators.registry import METHODS
from kuracore.observables.choosing import measurable, to_measure
from kuracore.runs.run import end_of
from kuracore.simulation.playback import Playback
from kuracore.simulation.snapshot import Snapshot

Result = TypeVar("Result")


def _last(results: Iterable[Result]) -> Result:
    return deque(results, maxlen=1)[0]


def gather(
    experiment: Experiment,
    panels: Iterable[str],
    report: Callable[[float], None],
    earlier: Snapshot | None = None,
    at: float | None = None,
) -> FigureData:
    """A saved run that is unchanged is drawn as far as it came."""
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
    for t in (0,) if panels == {"sweep"} else (end, end if at is None else at):
        playback.seek(t)
        while not (frame := playback.work()):
            report(playback.simulation.time / max(end, 1e-300))
        data = FigureData(experiment, frame)
    if experiment.view.theory and ott_antonsen_holds(experiment):
        data = replace(data, theory=_last(ott_antonsen(experiment, end)))
    if "locking" in panels and (found := _last(locking(experiment, end))):
        data.charts["locking"] = [locking_chart(found, experiment, LIGHT)]
    if panels & {"step", "step-axes"}:
        lane, oscillator = most_accurate(experiment.integrator), (experiment.view.follow or 1) - 1
        data = replace(data, inspection=inspect(playback.simulation, lane, oscillator, None))
    if panels & set(STUDIES):
        for study in converge(experiment, list(METHODS)):
            report(study.progress)
        data = replace(data, study=study)
    return data
