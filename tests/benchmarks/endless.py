"""The window's memory during twenty minutes flat out, in a run with no end."""

import math
import tempfile

import psutil

from tests.benchmarks.timing import print_table
from tests.benchmarks.window import opened, spin, start_qt


def rows(window):
    for minute in range(0, 21, 2):
        spin(120 if minute else 0)
        used = psutil.Process().memory_info().rss
        yield minute, f"{window.player.frame.time:.3g}", f"{used / 1e6:.0f}"


def main():
    start_qt()
    with tempfile.TemporaryDirectory() as folder:
        window = opened(folder, {"run.duration": math.inf, "view.speed": math.inf})
        print_table(["Minutes", "t", "Memory, MB"], rows(window))
        window.close()
