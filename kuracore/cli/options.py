"""What the commands share: naming an experiment, and showing progress."""

import argparse
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from kuracore.errors import InputError
from kuracore.experiment.presets import load
from kuracore.experiment.schema import Experiment


def add_experiment(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="FILE|PRESET", help="an experiment file, or a preset")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="change a value first, as in coupling.k=2 or integrator.1.dt=1e-3; may be repeated",
    )


def chosen_experiment(options: argparse.Namespace) -> Experiment:
    return load(options.source).edit(dict(map(_assignment, options.set)))


def _assignment(text: str) -> tuple[str, Any]:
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


@contextmanager
def progress_bar(total: float, name: str) -> Iterator[Callable[[float], None]]:
    """A function that reports how far the work has come. It draws only on a terminal."""
    count = name + " {n:.4g} of {total:.4g} " if name else ""
    layout = "{l_bar}{bar}| " + count + "[{elapsed}<{remaining}]"
    with tqdm(total=total, disable=None, bar_format=layout, leave=False) as bar:

        def report(reached: float) -> None:
            bar.update(reached - bar.n)

        yield report
