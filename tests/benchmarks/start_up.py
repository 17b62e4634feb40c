"""From the command to the first motion, and the first use of a method. It needs a display."""

import os
import subprocess
import sys
import tempfile
import time

from kuracore.integrators.registry import METHODS
from tests.benchmarks.timing import print_table

DIMENSIONS = (2, 3, 4, 5, 8, 12, 32)

# It prints when the window was painted, when it first moved, and its longest pause in between.
_LAUNCH = """
import time
from kurascope import launch
from kurascope.window.main_window import MainWindow, QTimer, SphereView

ticks = []

def paint(view, event, paint=SphereView.paintEvent):
    paint(view, event)
    if not ticks:
        ticks.append(time.time())
        timer = QTimer(view, interval=10)
        timer.timeout.connect(lambda: ticks.append(time.time()))
        timer.start()
    if (frame := view.workspace.player.frame) and frame.time > 0:
        print(ticks[0], time.time(), max(b - a for a, b in zip(ticks, [*ticks[1:], time.time()])))
        QTimer.singleShot(0, view.window().close)

SphereView.paintEvent = paint
launch.main([])
"""
_FIRST_USE = """
import sys, time, kuracore, kuracore.integrators.driver

lane = kuracore.load("fig1b").integrator[0].with_method(sys.argv[1])
edits = {"system.dimension": int(sys.argv[2]), "frequencies.mean": 0, "run.duration": 0.01}
system = kuracore.load("fig1b").edit({**edits, "integrator": [lane], "view": {}})
began = time.perf_counter()
kuracore.run(system)
print(time.perf_counter() - began)
"""


def numbers_from(script, folder, *arguments):
    """Settings and kernels are kept in the folder."""
    names = ("NUMBA_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME")
    command = [sys.executable, "-c", script, *map(str, arguments)]
    printed = subprocess.check_output(command, env=os.environ | dict.fromkeys(names, folder))
    return [float(word) for word in printed.splitlines()[0].split()]


def launch(name, folder):
    began = time.time()
    up, moving, pause = numbers_from(_LAUNCH, folder)
    return name, f"{up - began:.1f} s", f"{moving - began:.1f} s", f"{pause * 1e3:.0f} ms"


def first_use(method, dimension):
    with tempfile.TemporaryDirectory() as folder:
        return f"{numbers_from(_FIRST_USE, folder, method, dimension)[0]:.1f}"


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [launch(name, folder) for name in ("The very first", "Later ones")]
    print_table(["Start", "Window", "First motion", "Longest wait for input"], rows)
    rows = ([f"`{name}`", *(first_use(name, D) for D in DIMENSIONS)] for name in METHODS)
    print_table(["Seconds to compile", *(f"{D}D" for D in DIMENSIONS)], rows)
