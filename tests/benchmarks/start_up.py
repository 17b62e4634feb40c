"""From the command, or the click on a preset, to the first motion. It needs a display."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from statistics import median

from kuracore.experiment.presets import preset, presets
from kuracore.experiment.steering import with_inertia
from kuracore.integrators.registry import METHODS
from kuracore.model.inertia import Inertia
from kurascope.idle_compiler import SWITCH_OFF
from tests.benchmarks.timing import print_table

DIMENSIONS = (2, 3, 4, 5, 8, 12, 32)
SECONDS_TO_FIRST_CLICK = 120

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
# The window is left alone until the time that is given. Then it prints, for each preset, how long
# it takes from the click until a later moment than its start is on screen.
_CLICK_PRESETS = """
import sys, time
from PySide6.QtWidgets import QApplication
from kuracore.experiment.presets import preset, presets
from kurascope import launch
from kurascope.window.main_window import MainWindow, QTimer
from tests.benchmarks.start_up import EDITS
from tests.benchmarks.window import spin, until

def click_all(window):
    document, player, waits = window.document, window.player, []
    for experiment in [*(each() for each in EDITS.values()), *map(preset, presets())]:
        began = time.perf_counter()
        document.load(experiment, keeping=False)
        until(lambda: player.frame and player.frame.time > player.frame.experiment.start_time)
        window.repaint()
        waits.append(time.perf_counter() - began)
        spin(0.5)
    print(*waits)
    QApplication.exit()

def show(window, show=MainWindow.show):
    show(window)
    left = max(float(sys.argv[1]) - time.time(), 0)
    QTimer.singleShot(int(1000 * left), lambda: click_all(window))

MainWindow.show = show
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
FIRST = preset("fig1b")
EDITS = {
    **{f"D = {D}": partial(FIRST.resize, dimension=D) for D in (2, 4, 5)},
    **{
        f"The method `{name}`": partial(
            FIRST.edit, {"integrator.1": FIRST.integrator[0].with_method(name)}
        )
        for name in METHODS
    },
    "A network": partial(FIRST.edit, {"network": {"kind": "ring"}}),
    "Noise": partial(FIRST.edit, {"noise.strength": 0.1}),
    "A typed term": partial(FIRST.edit, {"term": [{"field": "dot(p, p)*p"}]}),
    "A delay": partial(FIRST.edit, {"delay.tau": 0.5}),
    "Inertia": partial(with_inertia, FIRST, Inertia(mass=1)),
}


def numbers_from(script, folder, *arguments):
    """Settings and kernels are kept in the folder."""
    names = ("NUMBA_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME")
    command = [sys.executable, "-c", script, *map(str, arguments)]
    variables = os.environ | dict.fromkeys(names, folder) | {SWITCH_OFF: ""}
    printed = subprocess.check_output(command, env=variables)
    return [float(word) for word in printed.splitlines()[0].split()]


def launch(name, folder):
    began = time.time()
    up, moving, pause = numbers_from(_LAUNCH, folder)
    return name, f"{up - began:.1f} s", f"{moving - began:.1f} s", f"{pause * 1e3:.0f} ms"


def waits_for_presets(folder, seconds):
    """The clicks begin so many seconds after the command."""
    waits = numbers_from(_CLICK_PRESETS, folder, time.time() + seconds)
    return dict(zip([*EDITS, *(f"`{name}`" for name in presets())], waits, strict=True))


def print_waits(waits):
    slowest = sorted(waits, key=waits.get, reverse=True)
    rows = [(name, f"{waits[name]:.2f} s") for name in slowest[:4]]
    rows.append((f"The median of all {len(waits)}", f"{median(waits.values()):.2f} s"))
    print_table(["Two minutes after the very first start", "From click to motion"], rows)


def first_use(method, dimension):
    with tempfile.TemporaryDirectory() as folder:
        return f"{numbers_from(_FIRST_USE, folder, method, dimension)[0]:.1f}"


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [launch(name, folder) for name in ("The very first", "Later ones")]
    print_table(["Start", "Window", "First motion", "Longest wait for input"], rows)
    with tempfile.TemporaryDirectory() as folder:
        print_waits(waits_for_presets(folder, SECONDS_TO_FIRST_CLICK))
    rows = ([f"`{name}`", *(first_use(name, D) for D in DIMENSIONS)] for name in METHODS)
    print_table(["Seconds to compile", *(f"{D}D" for D in DIMENSIONS)], rows)
