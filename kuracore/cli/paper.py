"""Remake Figs. 1, 2 and 3 of the paper, with all their panels."""

import argparse
from pathlib import Path

from kuracore.cli.figure import gather
from kuracore.drawing.layout import WIDTHS, Layout
from kuracore.experiment.presets import load
from kuracore.files.atomic import reported
from kuracore.files.figure_files import STILL, export_still

_FIGURES = {"fig1": ("fig1a", "fig1b", "fig1c", "fig1d"), "fig2": ("fig2",), "fig3": ("fig3",)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, help="the folder to write into")
    parser.add_argument("--format", default="pdf", choices=[suffix[1:] for suffix in STILL])


def execute(options: argparse.Namespace) -> int:
    with reported(options.out):
        options.out.mkdir(parents=True, exist_ok=True)
    for name, presets in _FIGURES.items():
        experiments = [load(preset) for preset in presets]
        if len(experiments) > 1:  # one legend serves all, and each panel names its own step
            experiments = [
                each.replace(
                    integrator=[lane.replace(name=lane.scheme.label) for lane in each.integrator]
                )
                for each in experiments
            ]
        materials = [gather(each, [], lambda _: None) for each in experiments]
        panels = [(each, plot) for each in materials for plot in each.experiment.view.plots]
        path = options.out / f"{name}.{options.format}"
        for _ in export_still(panels, Layout(panels=(), width=WIDTHS["two"]), path):
            pass
        print(path)
    return 0
