"""Remake Figs. 1, 2 and 3 of the paper, with all their panels."""

import argparse
from dataclasses import replace
from pathlib import Path

from kuracore.api.running_for_figures import run_for_panels
from kuracore.experiment.presets import preset
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_output, reported
from kuracore.files.figure_files import STILL, export_still
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import WIDTHS, Layout

_FIGURES = {"fig1": ("fig1a", "fig1b", "fig1c", "fig1d"), "fig2": ("fig2",), "fig3": ("fig3",)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, help="the folder to write into")
    parser.add_argument("--format", default="pdf", choices=[suffix[1:] for suffix in STILL])


def _alone(experiment: Experiment) -> FigureData:
    return run_for_panels(experiment, [], lambda _: None)


def _among_others(experiment: Experiment) -> FigureData:
    """Return data for a panel that shares its legend with others, and so names its own step."""
    lanes = [lane.replace(name=lane.scheme.label) for lane in experiment.integrator]
    heading = rf"$\Delta t = {lanes[0].first_step:g}$"
    return replace(_alone(experiment.replace(integrator=lanes)), heading=heading)


def execute(options: argparse.Namespace) -> int:
    with reported(options.out):
        options.out.mkdir(parents=True, exist_ok=True)
    paths = {name: options.out / f"{name}.{options.format}" for name in _FIGURES}
    for path in paths.values():
        check_output(path, STILL)
    for name, presets in _FIGURES.items():
        datasets = [
            (_among_others if len(presets) > 1 else _alone)(preset(each)) for each in presets
        ]
        panels = [(each, plot) for each in datasets for plot in each.experiment.view.plots]
        path = paths[name]
        for _ in export_still(panels, Layout(panels=(), width=WIDTHS["two"]), path):
            pass
        print(path)
    return 0
