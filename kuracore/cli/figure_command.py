"""Draw a figure or an animation of a saved run, or of an experiment, which is run first."""

import argparse
import warnings
from pathlib import Path

from kuracore.analysis.step_warnings import warnings_of_run
from kuracore.api.running_for_figures import gather
from kuracore.cli.options import add_experiment, add_from_end, add_output, chosen_run, progress_bar
from kuracore.drawing.charts import sweep_charts
from kuracore.drawing.layout import ERROR_PREFIX, STUDIES, WIDTHS, Layout
from kuracore.drawing.style import LIGHT
from kuracore.errors import InputError, Notice
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.experiment.view_settings import MAGNITUDE
from kuracore.files.figure_files import MOVING, STILL, check_figure_output, write_figure
from kuracore.files.opening import is_sweep
from kuracore.files.sweep_files import read_sweep
from kuracore.observables.choosing import plotted
from kuracore.sweeps.plan import Plan

_NUMBERS = ("columns", "aspect", "font_size", "dpi", "start", "end")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_from_end(parser)
    add_output(parser, STILL + MOVING)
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


def execute(options: argparse.Namespace) -> int:
    experiment, earlier = chosen_run(options)
    check_figure_output(options.out, options.frames)
    layout = _layout(options, experiment)
    layout.check(experiment)
    sweep = read_sweep(Path(options.source)) if is_sweep(options.source) else None
    if sweep and Plan(experiment).fingerprint() != sweep.plan.fingerprint():
        raise InputError("--set", "would change the saved sweep's numbers; use `kuracore sweep`")
    if set(layout.panels) - {"sweep", *STUDIES}:
        for warning in warnings_of_run(experiment):
            warnings.warn(warning, Notice, stacklevel=1)
    with progress_bar() as report:
        figure_data = gather(experiment, layout.panels, report, earlier, options.at)
        for n, stop in enumerate(figure_data.frame.stops):
            if stop:
                lane = f"lane {n + 1} ({experiment.integrator[n].label})"
                warnings.warn(f"{lane} {stop}", Notice, stacklevel=1)
        if sweep:
            figure_data.charts["sweep"] = sweep_charts(
                sweep, (experiment.sweep or SweepSettings()).show, LIGHT
            )
        for share in write_figure(figure_data, layout, options.out, options.frames):
            report(share)
    return 0
