"""List the presets, one a line."""

import argparse

from kuracore.experiment.presets import preset, presets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add nothing: the command has no arguments."""


def execute(options: argparse.Namespace) -> int:
    width = max(map(len, presets()))
    for name in presets():
        print(f"{name:<{width}}  {preset(name).title}")
    return 0
