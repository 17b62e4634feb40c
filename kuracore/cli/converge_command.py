"""Measure how each method's error falls with its step, or find settings for a given error."""

import argparse
import math
from pathlib import Path

from kuracore.analysis.convergence import converge
from kuracore.analysis.findings import cost_in_words, findings, order_in_words
from kuracore.cli.options import add_experiment, chosen_experiment, progress_bar
from kuracore.errors import InputError
from kuracore.files.atomic import check_output
from kuracore.files.saving import save_study
from kuracore.files.table_files import TABLE_SUFFIXES
from kuracore.integrators.registry import METHODS
from kuracore.model.values import choose


def _positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise ValueError
    return number


_positive.__name__ = "positive number"  # argparse's message quotes it


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument(
        "--methods", default=",".join(METHODS), help="separated by commas; default: %(default)s"
    )
    parser.add_argument(
        "--target", type=_positive, help="find the cheapest settings with no larger an error"
    )
    parser.add_argument("--seconds", type=_positive, help="the longest that one trial may take")
    parser.add_argument("--out", type=Path, help="a .csv or .xlsx file with a row for each trial")


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    try:
        methods = [choose(name, METHODS) for name in options.methods.split(",")]
    except InputError as error:
        raise error.inside("--methods") from None
    if options.out:
        check_output(options.out, TABLE_SUFFIXES)
    with progress_bar() as report:
        for study in converge(experiment, methods, options.target, options.seconds):
            report(study.progress)
    scope, *found = findings(study, experiment.integrator[0].first_step)
    print(scope, end="\n\n")
    for series in study.series:
        print(
            series.label if options.target else f"{series.label}: {order_in_words(study, series)}"
        )
        for trial in series.trials:
            setting = trial.lane.step_label
            cost = f"{trial.steps:>10} steps  {cost_in_words(trial.seconds):>9}"
            print(f"  {setting:<12} error {trial.error:8.2e}  {cost}")
    print("", *found, sep="\n")
    if options.out:
        save_study(study, options.out)
    return 1 if options.target and not study.cheapest else 0
