"""Reading users' files off the window's thread."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Event
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt
from PySide6.QtWidgets import QProgressDialog, QWidget

from kuracore.errors import InputError
from kuracore.readers.tables.files import Cancelled, cancelled_by
from kurascope.task import Task

T = TypeVar("T")
_INSTANT = 250  # milliseconds for which the window waits, rather than flash a progress bar


class ReadingTask(Task):
    """Reads a file. Unlike other tasks, it stops in the middle of a step when it is cancelled."""

    def __init__(self, read: Callable[[], Any], parent: QObject) -> None:
        request = self._request = Event()

        def work() -> Iterator[Any]:
            with suppress(Cancelled), cancelled_by(request):
                result = read()
            if not request.is_set():
                yield result

        super().__init__(work, parent)

    def cancel(self) -> None:
        super().cancel()
        self._request.set()

    def start_and_wait_briefly(self) -> None:
        """Start reading. If that is quick, its result has been delivered when this returns."""
        self.start()
        if self.wait(_INSTANT):
            QCoreApplication.sendPostedEvents(self, QEvent.Type.MetaCall)


def read_with_progress(window: QWidget, name: str, read: Callable[[], T]) -> T | None:
    """Call `read` behind a progress dialog. Return None if the user cancels. Raises InputError."""
    results: list[T] = []
    refusals: list[str] = []
    progress = QProgressDialog(f"Reading {name}…", "Cancel", 0, 0, window)
    progress.reset()  # or it would show itself after a while
    progress.setObjectName("reading")
    progress.setWindowTitle("Kurascope")
    progress.setWindowModality(Qt.WindowModality.WindowModal)
    task = ReadingTask(read, window)
    task.completed.connect(results.append)
    task.refused.connect(refusals.append)
    task.completed.connect(progress.accept)
    task.refused.connect(progress.accept)
    progress.canceled.connect(task.cancel)
    progress.rejected.connect(task.cancel)
    task.start_and_wait_briefly()
    if not results and not refusals:
        progress.exec()
    progress.deleteLater()
    if refusals:
        raise InputError("", refusals[0])
    return next(iter(results), None)
