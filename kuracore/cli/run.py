"""Run an experiment and write its results."""

import argparse
import sys
from pathlib import Path

from kuracore.analysis.resolution import step_warnings
from kuracore.cli.options import add_experiment, chosen_experiment, progress_bar
from kuracore.experiment.schema import Experiment
from kuracore.files.data import WRITERS, check_output, save
from kuracore.simulation.memory import check_memory
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.run import run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument(
        "--out", required=True, type=Path, help=f"the file to write: {', '.join(WRITERS)}"
    )


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    check_output(options.out)
    check_memory(experiment)
    _tell(experiment, step_warnings(experiment, Parameters.of(experiment).fastest_frequency()))
    with progress_bar(experiment.run.duration, "t =") as report:
        result = run(experiment, report)
    save(result, options.out)
    _tell(experiment, {n: str(stop) for n, stop in enumerate(result.stops) if stop})
    return 1 if all(result.stops) else 0


def _tell(experiment: Experiment, remarks: dict[int, str]) -> None:
    for n, remark in remarks.items():
        print(
            f"kuracore: lane {n + 1} ({experiment.integrator[n].label}) {remark}", file=sys.stderr
        )
