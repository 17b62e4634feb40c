"""The `kurascope` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

import platformdirs

import kuracore
from kuracore.files.opening import is_run, is_sweep
from kuracore.files.run_reader import read_run
from kuracore.simulation.snapshot import Snapshot
from kurascope.requirements import missing_requirement

FIRST_PRESET = "fig1b"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="kurascope", description="Simulate the D-dimensional Kuramoto model in a window."
    )
    parser.add_argument("source", nargs="?", default=FIRST_PRESET, metavar="FILE|PRESET")
    parser.add_argument("--version", action="version", version=f"kurascope {kuracore.__version__}")
    source = parser.parse_args(arguments).source
    try:
        saved = read_run(Path(source)) if is_run(source) else None
        experiment = saved[0].experiment if saved else kuracore.load(source)
    except kuracore.InputError as error:
        print(f"kurascope: {error}", file=sys.stderr)
        return 2
    if problem := missing_requirement():
        print(f"kurascope: {problem}", file=sys.stderr)
        return 1
    return _show(experiment, Path(source).resolve() if Path(source).is_file() else None, saved)


def prepare_qt() -> None:
    """What has to be settled before there is a QApplication."""
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    os.environ["QT_API"] = "pyside6"
    # The worker needs the GIL briefly but often. By default it would wait 5 ms for it every time.
    sys.setswitchinterval(0.0003)
    from PySide6.QtCore import QCoreApplication

    QCoreApplication.setOrganizationName("kurascope")
    QCoreApplication.setApplicationName("kurascope")


def _show(
    experiment: kuracore.Experiment, path: Path | None, saved: tuple[Snapshot, float] | None
) -> int:
    prepare_qt()
    from PySide6.QtCore import QSettings, QTimer
    from PySide6.QtWidgets import QApplication

    from kurascope.window.files import own_file
    from kurascope.window.main_window import MainWindow

    application = QApplication(sys.argv[:1])
    state = platformdirs.user_state_path("kurascope", appauthor=False)
    window = MainWindow(experiment, QSettings(), state, own_file(path) if path else None)
    sys.excepthook = window.crashes.hook
    if path:
        window.files.remember(path)
    if path and is_sweep(path):
        window.files.open_path(path)
    if saved:
        window.player.resume(*saved)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.exit())
    heartbeat = QTimer(window, interval=200)  # Python handles signals only while Python code runs
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    window.show()
    try:
        return application.exec()
    finally:
        window.shut_down()
