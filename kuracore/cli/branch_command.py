"""Follow a steady or rotating state through a parameter, and find its folds and Hopf points."""

import argparse
from pathlib import Path

from kuracore import branch, save
from kuracore.cli.options import (
    add_allow_code,
    add_experiment,
    chosen_experiment,
    code_allowed_by,
    progress_on_terminal,
)
from kuracore.experiment.branch_settings import BranchSettings
from kuracore.files.atomic import check_output
from kuracore.files.branch_files import BRANCH_SUFFIXES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    add_allow_code(parser)
    tips = {name: field.description for name, field in BranchSettings.model_fields.items()}
    parser.add_argument(
        "--vary",
        metavar="PATH=FROM:TO",
        help="Run at FROM, and follow the state in which that ends towards TO.",
    )
    parser.add_argument("--reduced", action="store_true", default=None, help=tips["reduced"])
    parser.add_argument("--lane", type=int, help=tips["lane"])
    parser.add_argument("--out", type=Path, help=f"the file to write: {', '.join(BRANCH_SUFFIXES)}")


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    permission = code_allowed_by(options, experiment)
    if options.out:
        check_output(options.out, BRANCH_SUFFIXES)
    with permission, progress_on_terminal() as report:
        found = branch(
            experiment, options.vary, reduced=options.reduced, lane=options.lane, progress=report
        )
    print(found)
    if options.out:
        save(found, options.out)
    return 0
