"""Run a study, such as locking, and write its table."""

import argparse

from kuracore.api.studying import studies_with_columns, study
from kuracore.cli.options import (
    add_allow_code,
    add_experiment,
    add_output,
    chosen_experiment,
    code_allowed_by,
    progress_on_terminal,
)
from kuracore.files.atomic import check_output
from kuracore.files.saving import save_columns
from kuracore.files.table_files import TABLE_SUFFIXES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="STUDY", choices=studies_with_columns(), help="%(choices)s")
    add_experiment(parser)
    add_allow_code(parser)
    add_output(parser, TABLE_SUFFIXES)


def execute(options: argparse.Namespace) -> int:
    experiment = chosen_experiment(options)
    check_output(options.out, TABLE_SUFFIXES)
    with code_allowed_by(options, experiment), progress_on_terminal() as report:
        save_columns(study(experiment, options.name, progress=report), options.name, options.out)
    return 0
