"""The `kuracore` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence

from kuracore.cli import (
    branch_command,
    check_command,
    compile_command,
    converge_command,
    figure_command,
    lyapunov_command,
    network_command,
    paper_command,
    presets_command,
    run_command,
    study_command,
    sweep_command,
)
from kuracore.cli.options import BAD_INPUT, INTERRUPTED, tell
from kuracore.errors import InputError
from kuracore.version import __version__

_COMMANDS = (
    presets_command,
    run_command,
    figure_command,
    paper_command,
    converge_command,
    lyapunov_command,
    sweep_command,
    branch_command,
    study_command,
    check_command,
    network_command,
    compile_command,
)


def _show_notice(message: Warning | str, *_: object, **__: object) -> None:
    tell(str(message))


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page has no Δ or p₃
    parser = argparse.ArgumentParser(
        prog="kuracore", description="Simulate the D-dimensional Kuramoto model without a display."
    )
    parser.add_argument("--version", action="version", version=f"kuracore {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].removesuffix("_command")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_notice
            return int(options.execute(options))
    except InputError as error:
        tell(str(error))
        return BAD_INPUT
    except MemoryError:
        tell("out of memory; lower system.oscillators")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
