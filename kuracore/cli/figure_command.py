"""Draw a figure or an animation of a saved run, or of an experiment, which is run first."""

import argparse
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from kuracore.api.comparing import observables_of
from kuracore.api.figures_and_films import figure_data
from kuracore.api.running_for_figures import takes_steps, usual_panels
from kuracore.cli.comparison_options import add_comparison, compared
from kuracore.cli.options import (
    add_allow_code,
    add_experiment,
    add_from_end,
    add_output,
    chosen_run,
    code_allowed_by,
    progress_on_terminal,
)
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.figures.layout import WIDTHS, Layout
from kuracore.files.atomic import check_output
from kuracore.files.figure_files import MOVING, STILL, check_figure_output, write_figure
from kuracore.files.opening import is_sweep
from kuracore.files.plot_numbers import NUMBER_SUFFIXES, check_has_numbers, write_plot_numbers
from kuracore.files.sweep_files import read_sweep
from kuracore.sweeps.plan import Plan
from kuracore.views.catalogue import panel_names

_NUMBERS = ("columns", "aspect", "font_size", "dpi", "start", "end")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_from_end(parser)
    add_comparison(parser)
    add_allow_code(parser)
    add_output(parser, STILL + MOVING + NUMBER_SUFFIXES)
    parser.add_argument(
        "--panels",
        help=f"such as spheres,p3; any of {', '.join(panel_names())}; default: the tab's plots",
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


def _panels(options: argparse.Namespace, experiment: Experiment) -> list[str]:
    if options.panels:
        return list(options.panels.split(","))
    if is_sweep(options.source):
        return ["sweep"]
    if options.out.suffix.lower() in MOVING:
        return ["spheres", *usual_panels(experiment)]
    return usual_panels(experiment)


def _layout(options: argparse.Namespace, experiment: Experiment) -> Layout:
    data = {name: value for name in _NUMBERS if (value := getattr(options, name)) is not None}
    data["panels"] = _panels(options, experiment)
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


def _check_numbers(path: Path, layout: Layout) -> None:
    try:
        check_has_numbers(layout.panels)
    except InputError as error:
        reason = f"{error.reason}. For a picture, use {', '.join(STILL + MOVING)}"
        raise InputError(str(path), reason) from None
    check_output(path, NUMBER_SUFFIXES)


def execute(options: argparse.Namespace) -> int:
    experiment, earlier = chosen_run(options)
    as_numbers = options.out.suffix.lower() in NUMBER_SUFFIXES
    if not as_numbers:
        check_figure_output(options.out, options.frames)
    layout = _layout(options, experiment)
    if as_numbers:
        _check_numbers(options.out, layout)
    layout.check(experiment)
    sweep = read_sweep(Path(options.source)) if is_sweep(options.source) else None
    if sweep and Plan(experiment).fingerprint() != sweep.plan.fingerprint():
        raise InputError("--set", "would change the saved sweep's numbers; use `kuracore sweep`")
    steps = options.out.suffix.lower() in MOVING or takes_steps(
        experiment, layout.panels, earlier, options.at, has_study=False
    )
    permission = code_allowed_by(options, experiment) if steps else nullcontext()
    experiment = compared(
        options, experiment, observables_of(layout.panels), earlier.time if earlier else 0
    )
    with permission, progress_on_terminal() as report:
        data = figure_data(experiment, layout, report, earlier, options.at, sweep=sweep)
        write = write_plot_numbers if as_numbers else partial(write_figure, frames=options.frames)
        for share in write(data, layout, options.out):
            report(share)
    return 0
