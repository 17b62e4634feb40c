"""Draw a figure or an animation of a saved run, or of an experiment, which is run first."""

import argparse
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from kuracore.analysis.convergence import converge
from kuracore.analysis.diagnostics import gauges_of, measurable, plotted
from kuracore.analysis.inspection import inspect
from kuracore.analysis.locking import locking
from kuracore.analysis.run import end_of
from kuracore.analysis.theory import ott_antonsen, ott_antonsen_holds
from kuracore.cli.options import add_experiment, chosen_run, progress_bar
from kuracore.drawing.charts import locking_chart, sweep_charts
from kuracore.drawing.layout import ERROR_PREFIX, STUDIES, WIDTHS, Layout, Material
from kuracore.drawing.style import LIGHT
from kuracore.errors import InputError
from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep import Sweep
from kuracore.experiment.view import MAGNITUDE
from kuracore.files.figure_files import MOVING, STILL, check_figure_output, export_figure
from kuracore.files.opening import is_sweep
from kuracore.files.sweep_files import read_sweep
from kuracore.integrators.registry import METHODS
from kuracore.simulation.playback import Playback
from kuracore.simulation.snapshot import Snapshot

Result = TypeVar("Result")
_NUMBERS = ("columns", "aspect", "font_size", "dpi", "start", "end")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument(
        "--out", required=True, type=Path, help=f"the file to write: {', '.join(STILL + MOVING)}"
    )
    parser.add_argument(
        "--panels",
        help="such as spheres,p3,p1xp2,error-drift,step,order; default: the view's plots",
    )
    parser.add_argument("--width", default="one", help="one or two columns, or millimetres")
    parser.add_argument("--lanes", help="such as 1,3; default: those that are not hidden")
    parser.add_argument(
        "--at", type=float, help="the moment of the spheres and the step; default: the end"
    )
    parser.add_argument("--frames", type=int, default=100, help="of an animation")
    for name in _NUMBERS:
        field = Layout.model_fields[name]
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=float, help=f"{field.title}. {field.description}"
        )


def _layout(options: argparse.Namespace, experiment: Experiment) -> Layout:
    data = {name: value for name in _NUMBERS if (value := getattr(options, name)) is not None}
    view = experiment.view
    errors = [ERROR_PREFIX + name for name in plotted(experiment)] * (view.tab == "errors")
    usual = ["spheres"] * (options.out.suffix.lower() in MOVING) + list(
        errors or view.plots or [MAGNITUDE]
    )
    data["panels"] = (
        options.panels.split(",")
        if options.panels
        else ["sweep"]
        if is_sweep(options.source)
        else usual
    )
    data["width"] = WIDTHS.get(options.width.lower()) or _number(options.width)
    if options.lanes:
        data["lanes"] = [_number(lane) for lane in options.lanes.split(",")]
    try:
        return Layout.from_dict(data)
    except InputError as error:
        raise InputError("--" + error.where.split(".")[0].replace("_", "-"), error.reason) from None


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _last(results: Iterable[Result]) -> Result:
    return deque(results, maxlen=1)[0]


def gather(
    experiment: Experiment,
    panels: Iterable[str],
    report: Callable[[float], None],
    earlier: Snapshot | None = None,
    at: float | None = None,
) -> Material:
    """Run as much as the panels need. A saved run that is unchanged is drawn as far as it came."""
    panels = set(panels)
    errors = [
        panel.removeprefix(ERROR_PREFIX) for panel in panels if panel.startswith(ERROR_PREFIX)
    ]
    end = (
        earlier.time if earlier and earlier.experiment.run == experiment.run else end_of(experiment)
    )
    if at is not None and not 0 <= at <= end:
        raise InputError("--at", f"must be from 0 to {end:g}")
    playback = Playback(earlier.experiment, lambda _: None, earlier) if earlier else None
    if playback is None or not playback.revise(experiment):
        playback = Playback(experiment, lambda _: None)
    playback.measure(gauges_of(experiment, measurable(experiment, errors)))
    for t in (end, end if at is None else at):
        playback.seek(t)
        while not (frame := playback.work()):
            report(playback.simulation.time / max(end, 1e-300))
        material = Material(experiment, frame)
    if experiment.view.theory and ott_antonsen_holds(experiment):
        material = replace(material, theory=_last(ott_antonsen(experiment, end)))
    if "locking" in panels and (found := _last(locking(experiment, end))):
        material.charts["locking"] = [locking_chart(found, experiment, LIGHT)]
    if panels & {"step", "step-axes"}:
        lane, oscillator = most_accurate(experiment.integrator), (experiment.view.follow or 1) - 1
        material = replace(
            material, inspection=inspect(playback.simulation, lane, oscillator, None)
        )
    if panels & set(STUDIES):
        for study in converge(experiment, list(METHODS)):
            report(study.progress)
        material = replace(material, study=study)
    return material


def execute(options: argparse.Namespace) -> int:
    experiment, earlier = chosen_run(options)
    check_figure_output(options.out)
    layout = _layout(options, experiment)
    with progress_bar() as report:
        material = gather(experiment, layout.panels, report, earlier, options.at)
        if is_sweep(options.source):
            material.charts["sweep"] = sweep_charts(
                read_sweep(Path(options.source)), (experiment.sweep or Sweep()).show, LIGHT
            )
        for share in export_figure(material, layout, options.out, options.frames):
            report(share)
    return 0
