"""The `kuracore` command."""

import argparse
import io
import sys
from collections.abc import Sequence

from kuracore.cli import converge, presets, run
from kuracore.errors import InputError
from kuracore.version import __version__

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page has no Δ or p₃
    parser = argparse.ArgumentParser(
        prog="kuracore", description="Simulate the D-dimensional Kuramoto model without a display."
    )
    parser.add_argument("--version", action="version", version=f"kuracore {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in (("presets", presets), ("run", run), ("converge", converge)):
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    try:
        return int(options.execute(options))
    except InputError as error:
        print(f"kuracore: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("kuracore: out of memory; lower system.oscillators", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("kuracore: interrupted", file=sys.stderr)
        return INTERRUPTED
