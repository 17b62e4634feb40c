"""Draw a figure or an animation of a saved run, or of an experiment, which is run first."""

import argparse
import re
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from kuracore.api.comparing import observables_of
from kuracore.api.figures_and_films import figure_data
from kuracore.api.running_for_figures import takes_steps, usual_panels
from kuracore.cli.options import (
    add_allow_code,
    add_comparison,
    add_experiment,
    add_from_end,
    add_output,
    chosen_run,
    code_allowed_by,
    progress_on_terminal,
    with_comparison,
)
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_output
from kuracore.files.figure_files import MOVING, STILL, check_figure_output, write_figure
from kuracore.files.figure_metadata import StoredLayout, layout_to_follow, stored_layout
from kuracore.files.opening import is_sweep
from kuracore.files.plot_numbers import NUMBER_SUFFIXES, check_has_numbers, write_plot_numbers
from kuracore.files.sweep_files import read_sweep
from kuracore.plots.catalogue import panel_names, spelled_panel, studies_of
from kuracore.plots.figures.layout import FONTS, WIDTHS, Layout
from kuracore.plots.figures.panel_axes import PanelAxes, panel_and_choice
from kuracore.studies.sweeps.plan import Plan

_NUMBERS = ("columns", "aspect", "font_size", "dpi", "start", "end")
_AXIS_VALUES = {"lim": "LOW:HIGH", "scale": "linear|log"}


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
    parser.add_argument("--width", help="one or two columns, or millimetres; default: one")
    parser.add_argument("--font", choices=list(FONTS), help="default: sans")
    parser.add_argument(
        "--like",
        type=Path,
        metavar="FIGURE",
        help="take the panels and the layout from this PDF, SVG or PNG; default: the source's",
    )
    for name, field in PanelAxes.model_fields.items():
        parser.add_argument(
            f"--{name}",
            action="append",
            default=[],
            metavar=f"PANEL={_AXIS_VALUES.get(name[1:], 'TEXT')}",
            help=f"{field.title}. {field.description}",
        )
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


def _panels(options: argparse.Namespace, experiment: Experiment, like: Layout | None) -> list[str]:
    if options.panels:
        return list(options.panels.split(","))
    if like:
        return list(like.panels)
    if is_sweep(options.source):
        return ["sweep"]
    if options.out.suffix.lower() in MOVING:
        return ["spheres", *usual_panels(experiment)]
    return usual_panels(experiment)


def _stored(options: argparse.Namespace) -> StoredLayout | None:
    """Return the layout stored in the figure that --like names, or else in the source."""
    if options.like:
        return layout_to_follow(options.like)
    stored = stored_layout(Path(options.source))
    if stored and not options.panels and "sweep" in studies_of(stored.layout.panels):
        reason = "shows a sweep, whose results it does not hold. Write them to an .h5 file with "
        reason += f"`kuracore sweep`, and draw that with --like {options.source}"
        raise InputError(options.source, reason)
    return stored


def _axes(options: argparse.Namespace, panels: list[str]) -> dict[str, dict[str, Any]]:
    """Read --xlim and its like, by panel. If there is only one panel, its name may be left out."""
    axes: dict[str, dict[str, Any]] = {}
    for name in PanelAxes.model_fields:
        for given in getattr(options, name):
            panel, equals, value = given.partition("=")
            if len(panels) == 1 and not (equals and _is_panel(panel)):
                panel, value = panels[0], given
            elif not equals:
                form = f"PANEL={_AXIS_VALUES.get(name[1:], 'TEXT')}"
                raise InputError(f"--{name}", f"'{given}' is not of the form {form}")
            if name.endswith("lim"):
                if len(ends := re.split("[:,]", value)) != 2:
                    raise InputError(f"--{name}", f"'{value}' is not of the form LOW:HIGH")
                value = [_number(end) if end.strip() else None for end in ends]
            try:
                axes.setdefault(spelled_panel(panel), {})[name] = value
            except InputError as error:
                raise InputError(f"--{name}", error.reason) from None
    return axes


def _is_panel(name: str) -> bool:
    try:
        return bool(spelled_panel(name))
    except InputError:
        return False


def _layout(options: argparse.Namespace, experiment: Experiment, like: Layout | None) -> Layout:
    names = (*_NUMBERS, "font")
    data = {name: value for name in names if (value := getattr(options, name)) is not None}
    data["panels"] = _panels(options, experiment, like)
    if options.width:
        data["width"] = WIDTHS.get(options.width.lower()) or _number(options.width)
    if options.lanes:
        data["lanes"] = [_number(lane) for lane in options.lanes.split(",")]
    try:
        layout = like.updated(data) if like else Layout.from_dict(data)
    except InputError as error:
        raise InputError("--" + error.where.split(".")[0].replace("_", "-"), error.reason) from None
    return layout.updated({"axes": _axes(options, list(layout.panels))})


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
    try:
        return _draw(options)
    except InputError as error:
        if error.where == options.source:
            raise
        if error.where == "at":
            raise InputError("--at", error.reason) from None
        if not (found := panel_and_choice(error.where)):
            raise
        raise InputError(f"--{found[1]} {found[0]}", error.reason) from None


def _draw(options: argparse.Namespace) -> int:
    experiment, earlier = chosen_run(options)
    as_numbers = options.out.suffix.lower() in NUMBER_SUFFIXES
    if not as_numbers:
        check_figure_output(options.out, options.frames)
    stored = _stored(options)
    layout = _layout(options, experiment, stored.layout if stored else None)
    at = stored.at if stored and options.at is None else options.at
    if as_numbers:
        _check_numbers(options.out, layout)
    layout.check(experiment)
    sweep = read_sweep(Path(options.source)) if is_sweep(options.source) else None
    if sweep and Plan(experiment).fingerprint() != sweep.plan.fingerprint():
        raise InputError("--set", "would change the saved sweep's numbers; use `kuracore sweep`")
    steps = options.out.suffix.lower() in MOVING or takes_steps(
        experiment, layout.panels, earlier, at
    )
    permission = code_allowed_by(options, experiment) if steps else nullcontext()
    experiment = with_comparison(
        options, experiment, observables_of(layout.panels), earlier.time if earlier else 0
    )
    with permission, progress_on_terminal() as report:
        data = figure_data(
            experiment, layout, report, earlier, at, {"sweep": sweep} if sweep else {}
        )
        write = write_plot_numbers if as_numbers else partial(write_figure, frames=options.frames)
        for share in write(data, layout, options.out):
            report(share)
    return 0
