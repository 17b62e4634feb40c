"""Fitting into the desktop: taking the files that the system hands over, and a menu entry on Linux.

On macOS a double click, or a drop on the Dock's icon, is an event and not an argument.
"""

import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs
from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QWidget

from kuracore.errors import InputError
from kuracore.files.atomic import replacing
from kuracore.locations import resource

_RETRY_INTERVAL = 100  # milliseconds
_FILES = {
    "applications/kurascope.desktop": "desktop/kurascope.desktop",
    "icons/hicolor/scalable/apps/kurascope.svg": "icon.svg",
    "mime/packages/kurascope.xml": "desktop/kurascope.xml",
}


class Application(QApplication):
    """Keeps such a file until the window is up and no dialog waits for an answer."""

    def __init__(self, arguments: list[str]) -> None:
        self._waiting: list[Path] = []
        self._receiver: tuple[QWidget, Callable[[Path], object]] | None = None
        super().__init__(arguments)

    def open_files_in(self, window: QWidget, open_file: Callable[[Path], object]) -> None:
        self._receiver = window, open_file
        QTimer.singleShot(0, self, self._open_next)

    def event(self, event: QEvent) -> bool:
        if not (isinstance(event, QFileOpenEvent) and event.file()):
            return super().event(event)
        self._waiting.append(Path(event.file()))
        if self._receiver:
            QTimer.singleShot(0, self, self._open_next)
        return True

    def _open_next(self) -> None:
        if not (self._waiting and self._receiver):
            return
        window, open_file = self._receiver
        if not window.isVisible():  # it has been closed
            return
        QTimer.singleShot(_RETRY_INTERVAL, self, self._open_next)
        # Inside another event loop, some code is still waiting for a dialog's answer.
        if self.thread().loopLevel() <= 1 and not self.activeModalWidget():
            open_file(self._waiting.pop(0))


def _quoted(word: str) -> str:
    """A desktop entry is unescaped twice: as a string, and then as a command line."""
    escaped = re.sub(r'["`$\\]', r"\\\g<0>", word)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'


def _data_folder() -> Path:
    if not sys.platform.startswith("linux"):
        raise InputError("", "desktop entries are for Linux; elsewhere, make a shortcut")
    return platformdirs.user_data_path()


def _tell_desktop(data: Path) -> None:
    for command, folder in (
        ("update-mime-database", "mime"),
        ("update-desktop-database", "applications"),
    ):
        with suppress(OSError):  # a desktop that lacks these does not need them
            subprocess.run([command, data / folder], capture_output=True)


def add_to_desktop() -> str:
    data, bundled = _data_folder(), getattr(sys, "frozen", False)
    command = _quoted(sys.executable) + ("" if bundled else " -P -m kurascope")
    for place, name in _FILES.items():
        with suppress(OSError):  # writing says what is wrong
            (data / place).parent.mkdir(parents=True, exist_ok=True)
        text = resource(name).read_text(encoding="utf-8").replace("{command}", command)
        with replacing(data / place) as temporary:
            temporary.write_text(text, encoding="utf-8")
    _tell_desktop(data)
    return "Kurascope is in the applications menu, and a double click opens an experiment."


def remove_from_desktop() -> str:
    data = _data_folder()
    try:
        for place in _FILES:
            (data / place).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(error.filename, f"cannot be removed: {error.strerror}") from None
    _tell_desktop(data)
    return "Kurascope is no longer in the applications menu."
