"""Measure how each method's error falls with its step, or find settings for a given error."""

import argparse
import math
import warnings
from pathlib import Path

from kuracore import Notice, converge, save
from kuracore.api.converging import checked_methods, checked_paths, without_unused_code
from kuracore.cli.options import (
    add_allow_code,
    add_experiment,
    chosen_experiment,
    code_allowed_by,
    progress_on_terminal,
)
from kuracore.files.atomic import check_output
from kuracore.files.table_files import TABLE_SUFFIXES
from kuracore.integrators.registry import METHODS


def _positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise ValueError
    return number


_positive.__name__ = "positive number"  # argparse's message quotes it


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_allow_code(parser)
    parser.add_argument(
        "--methods",
        type=lambda names: names.split(","),
        help=f"separated by commas; default: {','.join(METHODS)}, and python for your own lanes",
    )
    parser.add_argument(
        "--target", type=_positive, help="find the cheapest settings with no larger an error"
    )
    parser.add_argument("--seconds", type=_positive, help="the longest that one trial may take")
    parser.add_argument(
        "--paths",
        type=int,
        help="with noise, how many paths the statistics get; default: as many as the time allows",
    )
    parser.add_argument("--out", type=Path, help="a .csv or .xlsx file with a row for each trial")


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    methods = checked_methods(experiment, options.methods, "--methods")
    checked_paths(experiment, options.paths, options.target, "--paths")
    permission = code_allowed_by(options, without_unused_code(experiment, methods))
    if options.out:
        check_output(options.out, TABLE_SUFFIXES)
    with permission, progress_on_terminal() as report, warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # the printed study says the same
        study = converge(
            experiment,
            options.methods,
            target=options.target,
            seconds=options.seconds,
            paths=options.paths,
            progress=report,
        )
    print(study)
    if options.out:
        save(study, options.out)
    return 1 if options.target and not study.cheapest else 0
