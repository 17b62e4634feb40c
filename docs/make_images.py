"""Remake the images of the README and the docs from the real window.

    .venv/bin/python docs/make_images.py [NAME …]

With no display, put `xvfb-run -s "-screen 0 1366x768x24"` before that.
"""

import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import shiboken6
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

import kuracore
from kuracore.api.sweep_result import results_of
from kurascope.launch import prepare_qt
from kurascope.window.main_window import MainWindow


@dataclass(frozen=True)
class Shot:
    preset: str
    time: float
    panels: list[str]
    edits: dict[str, Any] = field(default_factory=dict)
    theme: str = "light"
    kept: tuple[dict[str, Any], ...] = ()  # the edits that give each kept run
    seeds: int | None = None


SHOTS = {
    "window": Shot("fig1b", 7.5, ["Integrators"]),
    "steering": Shot("transition", 58, ["Coupling K"]),
    "compare": Shot(
        "fig1b",
        12,
        ["Coupling K"],
        {"integrator": [{"method": "rk4", "dt": 0.01}], "view.plots": ["|p|"], "run.duration": 25},
        kept=({"coupling.k": 0.25}, {"coupling.k": 1.5}),
        seeds=10,
    ),
    "four-dimensions": Shot("fig3", 47, ["Spheres"], {"view.trails": True}, "dark"),
    "errors": Shot(
        "fig1b",
        9,
        ["Integrators"],
        {
            "view.tab": "errors",
            "view.errors": ["drift", "lag"],
            "integrator.3": {"reference": True},
        },
    ),
    "debug-my-integrator": Shot("debug-my-integrator", 30, ["Integrators"]),
    "check-errors": Shot("check-output", 4, ["Integrators"]),
    "check-cause": Shot("check-output", 4, ["Coupling K"], {"view.tab": "check"}),
    "diagram": Shot(
        "transition",
        20,
        ["Frequencies W"],
        {
            "title": "A phase diagram of 10,000 runs",
            "note": "",
            "change": [],
            "system.oscillators": 200,
            "coupling.k": 3,
            "run.duration": 60,
            "integrator": [{"method": "rotation2", "dt": 0.005}],
            "view.tab": "sweep",
            "sweep": {"vary": ["coupling.k=0:4:100", "frequencies.width=0.05:1.5:100"]},
        },
    ),
    "states": Shot("state-map", 20, ["Coupling K"], {"sweep.refine": 3}),
    "branch": Shot("s-branch", 30, ["Coupling K"]),
    "population": Shot("standing-wave", 57.6, ["Frequencies W"]),
    "step": Shot("fig1a", 0, [], {"view.tab": "step"}),
    "network": Shot("spirals", 100, ["Network"], {"view.network.show": "both"}),
    "map": Shot(
        "fig1b",
        6,
        ["Frequencies W"],
        {
            "view.projection": "map",
            "view.turn_with": "frequency",
            "view.overlay": True,
            "view.trails": True,
        },
    ),
}


def experiment_of(shot: Shot) -> kuracore.Experiment:
    experiment = kuracore.load(shot.preset).edit(shot.edits)
    if shot.kept:
        experiment = kuracore.compare([*map(experiment.edit, shot.kept), experiment]).experiment
    return kuracore.compare(experiment, seeds=shot.seeds).experiment if shot.seeds else experiment


def take(shot: Shot, path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        settings = QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat)
        window = MainWindow(experiment_of(shot), settings, Path(folder))
        window.resize(1366, 768)
        window.theme.choose(shot.theme)
        window.panels.open_only(shot.panels)
        window.player.set_playing(False)
        window.show()
        for t in (window.document.experiment.run.duration, shot.time):
            window.player.seek(t)
            while not (window.player.frame and window.player.frame.time == t):
                wait(50)
        while window.tabs.page("step").isVisible() and not window.tabs.page("step").result:
            wait(50)
        while window.tabs.page("check").isVisible() and not window.tabs.page("check").result:
            wait(50)
        if (sweep := window.tabs.page("sweep")).isVisible():
            sweep.complete(results_of(kuracore.sweep(window.document.experiment)))
        if (branch := window.tabs.page("branch")).isVisible():
            sweep.complete(results_of(kuracore.sweep(window.document.experiment)))
            branch.start()
            while branch.is_running:
                wait(50)
        wait(500)
        window.grab().save(str(path))
        window.close()
        shiboken6.delete(window)  # pyqtgraph crashes if that is left to the end of Python
        settings.sync()


def wait(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


if __name__ == "__main__":
    prepare_qt()
    application = QApplication([])
    for name in sys.argv[1:] or SHOTS:
        take(SHOTS[name], Path(__file__).parent / "images" / f"{name}.png")
