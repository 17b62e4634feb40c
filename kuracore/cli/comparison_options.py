"""`--keep` and `--seeds`, which put other runs under the one of a command."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from kuracore.api.comparing import beside, measured
from kuracore.cli.options import ALLOW_CODE, assignment, progress_on_terminal
from kuracore.errors import InputError
from kuracore.experiment.kept_edits import as_kept
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.files.opening import read_as_kept


def add_comparison(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="FILE|PRESET|PATH=VALUE",
        help="compare with that run, or with this one at another value; may be repeated",
    )
    parser.add_argument(
        "--seeds", type=int, help="add the mean and the standard deviation of so many seeds"
    )


def compared(
    options: argparse.Namespace, experiment: Experiment, observables: Iterable[str], until: float
) -> Experiment:
    """With the kept runs that the options ask for, and with their curves."""
    try:
        others = [_kept(each, experiment, options.allow_files) for each in options.keep]
        experiment = beside(experiment, others, options.seeds)
        if not experiment.kept:
            return experiment
        with progress_on_terminal() as report:
            allow = options.allow_code
            return measured(experiment, observables, report, until, allow, how=ALLOW_CODE)
    except InputError as error:
        if error.where == "seeds":
            raise InputError("--seeds", error.reason) from None
        raise InputError("--keep" if options.keep else "kept", str(error)) from None


def _kept(text: str, experiment: Experiment, allow_files: bool) -> KeptRun:
    if "=" in text and not (Path(text).suffix[1:2].isalpha() and Path(text).is_file()):
        return KeptRun(experiment=as_kept(experiment.edit(dict([assignment(text)]))))
    return read_as_kept(text, allow_files)
