"""Measure how each method's error falls with its step, or find settings for a given error."""

import argparse
import csv
import math
from pathlib import Path

from kuracore.analysis.convergence import Study, converge
from kuracore.analysis.findings import cost_in_words, findings, order_in_words
from kuracore.cli.options import add_experiment, chosen_experiment, progress_bar
from kuracore.errors import InputError
from kuracore.files.atomic import check_writable, replacing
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
    parser.add_argument("--seconds", type=_positive, help="the longest that one run may take")
    parser.add_argument("--out", type=Path, help="a CSV file with a row for each run")


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    try:
        methods = [choose(name, METHODS) for name in options.methods.split(",")]
    except InputError as error:
        raise error.inside("--methods") from None
    if options.out:
        if options.out.suffix.lower() != ".csv":
            raise InputError(str(options.out), "the table is written as .csv")
        check_writable(options.out)
    with progress_bar(1, "") as report:
        for study in converge(experiment, methods, options.target, options.seconds):
            report(study.progress)
    for series in study.series:
        print(
            series.label if options.target else f"{series.label}: {order_in_words(study, series)}"
        )
        for trial in series.trials:
            setting = trial.lane.label.partition("  ")[2]
            cost = f"{trial.steps:>10} steps  {cost_in_words(trial.seconds):>9}"
            print(f"  {setting:<12} error {trial.error:8.2e}  {cost}")
    print("", *findings(study, experiment.integrator[0].first_step), sep="\n")
    if options.out:
        _write_table(study, options.out)
    return 1 if options.target and not study.cheapest else 0


def _write_table(study: Study, path: Path) -> None:
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(
            ["method", "tolerance", "dt", "error", "seconds", "steps", "fitted", "order"]
        )
        for series in study.series:
            for trial in series.trials:
                measured = trial.mean_step, trial.error, trial.seconds, trial.steps
                fit = trial in study.fitted(series), study.order(series)
                table.writerow([series.method, trial.lane.tolerance, *measured, *fit])
