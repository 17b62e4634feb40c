"""How smoothly the window runs. It needs a display, such as Xvfb's."""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication

import kuracore
from kurascope.launch import prepare_qt
from kurascope.window.main_window import MainWindow
from tests.benchmarks.timing import best_time, print_table

_SECONDS = 4
_ENDLESS = {"run.duration": np.inf}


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
    settings = QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat)
    window = MainWindow(kuracore.load("fig1b").edit(edits), settings, Path(folder))
    window.show()
    until(lambda: window.player.frame and window.player.frame.time > 0)
    spin(1)
    return window


def frames_a_second(window):
    painted, pictures = [], window.spheres.pictures
    window.spheres.pictures = lambda: painted.append(1) or pictures()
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


def restart_time(window):
    window.player.set_playing(False)
    window.player.restart()
    return f"{until(lambda: window.player.frame) * 1e3:.0f} ms"


def share_of_headless(window):
    steps, began = window.player.steps, perf_counter()
    spin(_SECONDS)
    rate = (window.player.steps - steps) / (perf_counter() - began)
    window.player.set_playing(False)
    short = window.document.experiment.edit({"run.duration": 5})
    return f"{rate / (1500 / best_time(lambda: kuracore.run(short, threads=1), 2)):.0%}"


def main():
    prepare_qt()
    application, rows = QApplication([]), []
    million = {"system.oscillators": 10**6}
    flat_out = {"system.oscillators": 10**5, "view.speed": np.inf}
    for name, edits, measure in (
        ("Frames a second, `fig1b`", {}, frames_a_second),
        ("Wait for input at N = 10⁶, 99th percentile", million, lateness),
        ("Restart at N = 10⁶", million, restart_time),
        (
            "Steps a second flat out at N = 10⁵, of a headless run's",
            flat_out | _ENDLESS,
            share_of_headless,
        ),
    ):
        with tempfile.TemporaryDirectory() as folder:
            window = opened(folder, edits)
            rows.append((name, measure(window)))
            window.close()
    print_table(["The window", "Measured"], rows)
    application.quit()
