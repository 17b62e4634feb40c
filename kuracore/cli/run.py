"""Run an experiment and write its results."""

import argparse
import sys
from pathlib import Path

from kuracore.cli.options import add_experiment, chosen_experiment, progress_bar
from kuracore.files.data import WRITERS, check_output, save
from kuracore.simulation.run import run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument(
        "--out", required=True, type=Path, help=f"the file to write: {', '.join(WRITERS)}"
    )


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    check_output(options.out)
    with progress_bar(experiment.run.duration, "t =") as report:
        result = run(experiment, report)
    save(result, options.out)
    for n, (lane, stop) in enumerate(zip(experiment.integrator, result.stops, strict=True), 1):
        if stop:
            print(f"kuracore: lane {n} ({lane.label}) {stop}", file=sys.stderr)
    return 1 if all(result.stops) else 0
