"""Long work in the background, with progress and cancel."""

from collections.abc import Callable, Generator, Iterator
from time import perf_counter
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal

from kuracore.errors import InputError
from kuracore.simulation.stacks import STACK_BYTES, note_large_stack
from kurascope.panel_words import in_panel_words

_REPORT_INTERVAL = 0.1  # seconds


class Task(QThread):
    """Runs through an iterator of ever fuller results. Its signals reach the window's thread.

    After `cancel` no more signals arrive, though the thread may have to finish compiling a kernel.
    """

    progressed = Signal(object)
    completed = Signal(object)
    refused = Signal(str)
    _arrived = Signal(object, object)

    def __init__(self, work: Callable[[], Iterator[Any]], parent: QObject) -> None:
        super().__init__(parent)
        self.setStackSize(STACK_BYTES)
        self._work, self._cancelled = work, False
        self._arrived.connect(self._deliver)
        self.finished.connect(self.deleteLater)

    def cancel(self) -> None:
        self._cancelled = True

    def run(self) -> None:
        note_large_stack()
        result, reported = None, 0.0
        try:
            work = self._work()
            for result in work:
                if self._cancelled:
                    if isinstance(work, Generator):
                        work.close()  # so that it cleans up
                    return
                if perf_counter() - reported > _REPORT_INTERVAL:
                    reported = perf_counter()
                    self._arrived.emit(False, result)
        except Exception as error:
            result = error
        self._arrived.emit(True, result)

    def _deliver(self, last: bool, result: Any) -> None:
        if self._cancelled:
            return
        if not isinstance(result, Exception):
            (self.completed if last else self.progressed).emit(result)
            return
        reason = "out of memory" if isinstance(result, MemoryError) else str(result)
        self.refused.emit(in_panel_words(reason))
        if not isinstance(result, InputError | MemoryError):
            raise result
