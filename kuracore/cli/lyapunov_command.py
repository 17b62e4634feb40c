"""Measure each lane's Lyapunov exponents, and tell chaos from the error of a step."""

import argparse
from pathlib import Path

from kuracore import InputError, Lyapunov, save
from kuracore.api.lyapunov_exponents import studied_to_the_end
from kuracore.cli.options import (
    add_allow_code,
    add_experiment,
    chosen_experiment,
    code_allowed_by,
    progress_on_terminal,
)
from kuracore.files.atomic import check_output
from kuracore.files.exponent_files import EXPONENT_SUFFIXES
from kuracore.studies.chaos.chaos import with_reference


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_allow_code(parser)
    parser.add_argument(
        "--count", type=int, default=1, help="how many exponents, at most N(D-1); default: 1"
    )
    parser.add_argument(
        "--transient",
        type=float,
        help="the time to leave out; default: up to the last change, and a tenth of the rest",
    )
    parser.add_argument(
        "--reference",
        action="store_true",
        help="add a reference lane, and judge the statistics of the others against it",
    )
    parser.add_argument(
        "--out", type=Path, help=f"the file to write: {', '.join(EXPONENT_SUFFIXES)}"
    )


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    experiment = with_reference(experiment) if options.reference else experiment
    permission = code_allowed_by(options, experiment)
    if options.out:
        check_output(options.out, EXPONENT_SUFFIXES)
    with permission, progress_on_terminal() as report:
        try:
            study = studied_to_the_end(experiment, options.count, options.transient, report, False)
        except InputError as error:
            if error.where in ("count", "transient"):
                raise InputError(f"--{error.where}", error.reason) from None
            raise
    print(result := Lyapunov(study))
    if options.out:
        save(result, options.out)
    return 1 if study.exponents[0].fault else 0
