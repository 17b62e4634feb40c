"""The Qt application, which takes the files that the system asks it to open.

On macOS a double click, or a drop on the Dock's icon, is an event and not an argument.
"""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QWidget

_RETRY_INTERVAL = 100  # milliseconds


class Application(QApplication):
    """It keeps such a file until the window is up and no dialog waits for an answer."""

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
