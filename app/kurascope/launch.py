"""The `kurascope` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

import kuracore
from kuracore.experiment.attachments.code import read_code
from kuracore.files.opening import Opened, files_outside, open_any
from kurascope.desktop import add_to_desktop, remove_from_desktop
from kurascope.requirements import missing_requirement

if TYPE_CHECKING:
    from kurascope.window.main_window import MainWindow

FIRST_PRESET = "fig1b"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kurascope", description="Simulate the D-dimensional Kuramoto model in a window."
    )
    parser.add_argument("source", nargs="?", default=FIRST_PRESET, metavar="FILE|PRESET")
    parser.add_argument("--version", action="version", version=f"kurascope {kuracore.__version__}")
    for flag, explanation in {
        "--add-to-desktop": "on Linux: join the applications menu, and open experiments from there",
        "--remove-from-desktop": "undo that",
        "--no-terminal": "if FILE cannot be opened, say so in the window",
    }.items():
        parser.add_argument(flag, action="store_true", help=explanation)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options, refusal = _parser().parse_args(arguments), ""
    later = None
    try:
        if options.add_to_desktop or options.remove_from_desktop:
            print(add_to_desktop() if options.add_to_desktop else remove_from_desktop())
            return 0
        if is_method := options.source.lower().endswith(".py"):
            read_code(Path(options.source))  # to refuse it here, as any other file
        if is_method or files_outside(options.source):
            later = Path(options.source)
        opened = open_any(FIRST_PRESET if later else options.source)
    except kuracore.InputError as error:
        if sys.stderr and not options.no_terminal:  # a bundle on Windows has none
            print(f"kurascope: {error}", file=sys.stderr)
            return 2
        opened, refusal, later = open_any(FIRST_PRESET), str(error), None
    if problem := missing_requirement():
        print(f"kurascope: {problem}", file=sys.stderr)
        return 1
    return _show(opened, refusal, later, offers_tour=options.source == FIRST_PRESET)


def prepare_qt() -> None:
    """Make the settings that have to precede the QApplication."""
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    os.environ["QT_API"] = "pyside6"
    # The worker needs the GIL briefly but often. By default it would wait 5 ms for it every time.
    # Windows waits in whole milliseconds: less is rounded down to 0, and waiting threads spin.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0003)
    from PySide6.QtCore import QCoreApplication

    QCoreApplication.setOrganizationName("kurascope")
    QCoreApplication.setApplicationName("kurascope")


def new_window(opened: Opened) -> "MainWindow":
    """Make a window with the user's settings and state folder. There has to be a QApplication."""
    from PySide6.QtCore import QSettings

    from kurascope.window.main_window import MainWindow

    state = platformdirs.user_state_path("kurascope", appauthor=False)
    window = MainWindow(opened.experiment, QSettings(), state, opened.own_file)
    window.files.show(opened)
    return window


def _show(opened: Opened, refusal: str, later: Path | None, *, offers_tour: bool) -> int:
    """Show the window until it is closed, and return the exit status.

    `refusal` says why the source could not be opened. `later` is a file that the window opens once
    it is up, since it has to ask the user about it.
    """
    prepare_qt()
    from PySide6.QtCore import QSettings, QTimer

    from kurascope.dialogs.messages import message
    from kurascope.window.files import Application

    # With all the arguments: macOS repeats them as files to open, and Qt drops those it knows.
    application = Application(sys.argv)
    application.setDesktopFileName("kurascope")
    window = new_window(opened)
    sys.excepthook = window.crashes.hook
    if offers_tour:
        window.tour.offer_once(QSettings())
    if refusal:
        QTimer.singleShot(0, window, lambda: message(window, "Cannot open", refusal))
    if later:
        QTimer.singleShot(0, window, lambda: window.files.open_path(later))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.exit())
    heartbeat = QTimer(window, interval=200)  # Python handles signals only while Python code runs
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    window.show()
    application.open_files_in(window, window.files.open_dropped)
    try:
        return application.exec()
    finally:
        window.shut_down()
