"""Check another program's trajectory against the reference, and name its method and slip."""

import argparse
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from kuracore.cli.options import add_experiment, chosen_experiment, progress_on_terminal
from kuracore.errors import InputError, Question
from kuracore.files.atomic import check_output
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.shell import command_line

_CHOICES = {field.name: field.metadata["help"] for field in fields(TrajectoryChoices)}


def _name_or_position(text: str) -> str | int:
    return int(text) if text.strip().isdecimal() else text.strip()


def _columns(text: str) -> list[str | int]:
    return [_name_or_position(part) for part in text.split(",")]


_PARSING: dict[str, dict[str, Any]] = {
    "time": {"type": _name_or_position},
    "interval": {"type": float},
    "degrees": {"action": argparse.BooleanOptionalAction},
    "columns": {"type": _columns},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)
    parser.add_argument(
        "--trajectory", required=True, type=Path, metavar="X", help="your program's output"
    )
    parser.add_argument("--out", type=Path, help="a .json file for the findings")
    group = parser.add_argument_group("how to read X, where it leaves doubt")
    for name, text in _CHOICES.items():
        group.add_argument(f"--{name}", help=text, **_PARSING.get(name, {}))


def _as_flags(keys: Mapping[str, Any]) -> str:
    flags = []
    for name, value in keys.items():
        if isinstance(value, bool):
            flags.append(f"--{name}" if value else f"--no-{name}")
        else:
            parts = value if isinstance(value, tuple) else [value]
            flags += [f"--{name}", ",".join(map(str, parts))]
    return command_line(flags)


def execute(options: argparse.Namespace) -> int:
    from kuracore.api.checking import CHECK_SUFFIXES, check, save_check

    experiment = chosen_experiment(options)
    if options.out:
        check_output(options.out, CHECK_SUFFIXES)
        if options.out.resolve() == options.trajectory.resolve():
            raise InputError("--out", "is the trajectory itself, which would be lost")
    choices = {name: getattr(options, name) for name in _CHOICES}
    try:
        TrajectoryChoices(**choices)
    except InputError as error:
        raise InputError(f"--{error.where}", error.reason) from None
    try:
        with progress_on_terminal() as report:
            result = check(experiment, options.trajectory, progress=report, **choices)
    except Question as error:
        raise InputError(error.where, error.with_answers(_as_flags)) from None
    print(result)
    if options.out:
        save_check(result, options.out)
    return 0
