"""What the commands share: naming an experiment, and showing progress."""

import argparse
import sys
import tomllib
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from kuracore.api.comparing import with_kept_curves, with_kept_runs
from kuracore.api.reporting import Report, progress_bar
from kuracore.errors import InputError
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.kept_edits import as_kept
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.files.opening import is_run, load, read_as_kept
from kuracore.files.run_reader import read_run
from kuracore.simulation.snapshot import Snapshot, edited_from_end, warn_of_going_back

BAD_INPUT, INTERRUPTED = 2, 130
ALLOW_CODE = "--allow-code"


def add_experiment(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="FILE|PRESET", help="an experiment file, a saved run, or a preset"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="change a value first, as in coupling.k=2 or integrator.1.dt=1e-3; may be repeated",
    )
    add_allow_files(parser)


def add_allow_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--allow-files",
        action="store_true",
        help="let an experiment file read files outside its folder, which then go into the output",
    )


def add_allow_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        ALLOW_CODE,
        action="store_true",
        help="let lanes run their Python code, which can do anything that you can",
    )


def code_allowed_by(
    options: argparse.Namespace, experiment: Experiment
) -> AbstractContextManager[None]:
    """A block in which the experiment's code may run. Raises InputError if the flag is missing."""
    return code_allowed(experiment, options.allow_code, ALLOW_CODE)


def add_from_end(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from-end",
        action="store_true",
        help="with a saved run: let the values of --set hold from its end, not from t = 0",
    )


def add_output(parser: argparse.ArgumentParser, suffixes: tuple[str, ...]) -> None:
    parser.add_argument(
        "--out", required=True, type=Path, help=f"the file to write: {', '.join(suffixes)}"
    )


def chosen_experiment(options: argparse.Namespace) -> Experiment:
    experiment = load(options.source, allow_files=options.allow_files)
    return experiment.edit(dict(map(assignment, options.set)))


def chosen_run(options: argparse.Namespace) -> tuple[Experiment, Snapshot | None]:
    """The experiment and, if the source is a saved run, how far that had come."""
    if not is_run(options.source):
        if options.from_end:
            raise InputError(
                "--from-end", f"needs a saved run (.h5), which {options.source} is not"
            )
        return chosen_experiment(options), None
    snapshot, _ = read_run(Path(options.source))
    values = dict(map(assignment, options.set))
    if options.from_end:
        return edited_from_end(snapshot.experiment, snapshot.time, values), snapshot
    experiment = snapshot.experiment.edit(values)
    warn_of_going_back(snapshot, experiment, "--from-end")
    return experiment, snapshot


def assignment(text: str) -> tuple[str, Any]:
    """Split PATH=VALUE. The value is read as TOML, or else as a number, or else as text."""
    path, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not path:
        raise InputError("--set", f"'{text}' is not of the form PATH=VALUE")
    try:
        return path, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return path, float(value)  # .5 is a number to people, though not to TOML
    except ValueError:
        return path, value


def progress_on_terminal() -> AbstractContextManager[Report]:
    """Return a progress bar that shows only if standard error is a terminal."""
    return progress_bar(only_on_terminal=True)


def tell(text: str) -> None:
    print(f"kuracore: {text}", file=sys.stderr)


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


def with_comparison(
    options: argparse.Namespace, experiment: Experiment, observables: Iterable[str], until: float
) -> Experiment:
    """Return the experiment with the kept runs that the options ask for, and with their curves."""
    try:
        others = [_kept(each, experiment, options.allow_files) for each in options.keep]
        experiment = with_kept_runs(experiment, others, options.seeds)
        if not experiment.kept:
            return experiment
        with progress_on_terminal() as report:
            allow = options.allow_code
            return with_kept_curves(experiment, observables, report, until, allow, how=ALLOW_CODE)
    except InputError as error:
        if error.where == "seeds":
            raise InputError("--seeds", error.reason) from None
        raise InputError("--keep" if options.keep else "kept", str(error)) from None


def _kept(text: str, experiment: Experiment, allow_files: bool) -> KeptRun:
    """Return the run that one --keep names: a file, a preset, or this one with another value."""
    if "=" in text and not (Path(text).suffix[1:2].isalpha() and Path(text).is_file()):
        return KeptRun(experiment=as_kept(experiment.edit(dict([assignment(text)]))))
    return read_as_kept(text, allow_files)
