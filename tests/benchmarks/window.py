"""How smoothly the window runs. It needs a display, such as Xvfb's."""

import os
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtWidgets import QAbstractButton, QApplication

import kuracore
from kuracore.simulation.threads import cores
from kurascope.idle_compiler import SWITCH_OFF
from kurascope.launch import prepare_qt
from kurascope.window.main_window import MainWindow
from tests.benchmarks.timing import best_time, print_table

_SECONDS, _REPEATS = 6, 8
LATTICE = {"preset": "spirals", "system.oscillators": 256**2, "view.network.show": "both"}

ONE_LANE = {"integrator": [{"method": "rk4", "dt": 0.01}]}
DIAGRAM = {
    **ONE_LANE,
    "view.tab": "sweep",
    "sweep": {"vary": ["coupling.k=-1:3:100", "frequencies.width=0:3:100"]},
}


def start_qt():
    os.environ[SWITCH_OFF] = "1"  # or what is measured would depend on what is in the cache
    prepare_qt()
    return QApplication.instance() or QApplication([])


def spin(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def until(condition):
    began = perf_counter()
    while not condition():
        spin(0.002)
    return perf_counter() - began


def opened(folder, edits):
    """The edits are to `fig1b`, unless they name another preset."""
    edits = dict(edits)
    experiment = kuracore.load(edits.pop("preset", "fig1b")).edit(edits)
    settings = QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat)
    window = MainWindow(experiment, settings, Path(folder))
    window.files.may_close = lambda: True
    window.show()
    until(lambda: window.player.frame and window.player.frame.time > 0)
    spin(1)
    return window


def frames_a_second(window):
    """Of the network if it is shown, and else of the spheres. Each moment counts once."""
    canvas = window.network if window.network.isVisible() else window.spheres
    painted, pictures = set(), canvas.pictures
    canvas.pictures = lambda: painted.add(window.player.frame.time) or pictures()
    spin(_SECONDS)
    return f"{len(painted) / _SECONDS:.0f}"


def lateness(_):
    """Input waits in the same queue as a timer does."""
    ticks, timer = [], QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(perf_counter()))
    timer.start()
    spin(_SECONDS)
    timer.stop()
    arrivals = np.linspace(ticks[0], ticks[-1], 5000)
    waits = np.array(ticks)[np.searchsorted(ticks, arrivals)] - arrivals
    return f"{np.percentile(waits, 99) * 1e3:.0f} ms"


def while_sweeping(measure, window):
    tab = window.tabs.page("sweep")
    tab.findChild(QAbstractButton, "Run sweep").click()
    until(lambda: tab.result.runs)
    found = measure(window)
    assert not tab.result.complete
    return found


def pause_time(window):
    """Until the last frame has come."""
    arrivals, waits = [], []
    window.player.frame_changed.connect(lambda: arrivals.append(perf_counter()))
    for _ in range(_REPEATS):
        window.player.set_playing(True)
        spin(0.4)
        began = perf_counter()
        window.player.set_playing(False)
        spin(0.4)
        waits.append(max(arrivals[-1] - began, 0))
    return f"{max(waits) * 1e3:.0f} ms"


def restart_time(window):
    waits = []
    for _ in range(_REPEATS):
        spin(0.3)
        began = perf_counter()
        window.player.restart()
        until(lambda: window.player.frame)
        waits.append(perf_counter() - began)
    return f"{max(waits) * 1e3:.0f} ms"


def longest_stall(window):
    """While a large network is made and drawn, and made again for other settings."""
    ticks, timer = [], QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: ticks.append(perf_counter()))
    timer.start()
    for edits in (
        {"network": {"kind": "small-world", "neighbours": 5}},
        {"network.divide_by": "mean-degree", "view.network.show": "both"},
        {"system.seed": 2},
    ):
        window.document.edit(edits)
        spin(_SECONDS + 2)
    timer.stop()
    return f"{np.diff(ticks).max() * 1e3:.0f} ms"


def share_of_headless(window):
    steps, began = window.player.steps, perf_counter()
    spin(_SECONDS)
    rate = (window.player.steps - steps) / (perf_counter() - began)
    window.player.set_playing(False)
    spin(0.3)
    headless = window.document.experiment.edit({"run.duration": 20})
    seconds = best_time(partial(kuracore.run, headless, threads=max(cores() - 1, 1)), 1)
    return f"{rate * seconds / 6000:.0%}"


def frame_cost(window):
    """Of taking a frame in and painting it, with the plot full."""
    player = window.player
    player.set_playing(False)
    player.seek(window.document.experiment.run.duration)
    until(lambda: player.frame.finished)

    def show():
        player.frame_changed.emit()
        QApplication.processEvents()

    return f"{best_time(show, 50) * 1e3:.1f} ms"


def main():
    application, rows = start_qt(), []
    million = {"system.oscillators": 10**6}
    flat_out = {"system.oscillators": 10**5, "view.speed": np.inf, "run.duration": np.inf}
    for name, edits, measure in (
        ("Frames a second, `fig1b`", {}, frames_a_second),
        ("Frames a second, a 256×256 lattice beside its circle", LATTICE, frames_a_second),
        ("Wait for input at N = 10⁶, 99th percentile", million, lateness),
        ("The same while a 100×100 diagram fills in", DIAGRAM, partial(while_sweeping, lateness)),
        ("Frames a second meanwhile", DIAGRAM, partial(while_sweeping, frames_a_second)),
        (f"Pause at N = 10⁶, slowest of {_REPEATS}", million, pause_time),
        (f"Restart at N = 10⁶, slowest of {_REPEATS}", million, restart_time),
        ("Longest stall with a small world of 10⁶ nodes", million | ONE_LANE, longest_stall),
        ("Steps a second flat out at N = 10⁵, of a headless run's", flat_out, share_of_headless),
        ("A frame after 10³ samples", {"run.sample_every": 0.05}, frame_cost),
        ("A frame after 10⁴ samples", {"run.sample_every": 0.005}, frame_cost),
        ("A frame after 10⁶ samples", {"run.sample_every": 0.00005}, frame_cost),
    ):
        with tempfile.TemporaryDirectory() as folder:
            window = opened(folder, edits)
            rows.append((name, measure(window)))
            window.close()
            application.processEvents()
    print_table(["The window", "Measured"], rows)
