"""What happens on an exception that nothing expected: a log, a dialog, and the work goes on."""

import platform
import sys
import traceback
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from kuracore import InputError, __version__
from kurascope.dialogs.messages import message

_MOST_LOG_BYTES = 1_000_000


class CrashReporter(QObject):
    """Logs and shows what `hook` gets as sys.excepthook, on any thread or even while painting."""

    _caught = Signal(str, str)
    _refused = Signal(str)

    def __init__(self, window: QWidget, folder: Path) -> None:
        super().__init__(window)
        self.log = folder / "kurascope.log"
        self._window = window
        self._seen: set[str] = set()
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        self._refused.connect(self._explain, Qt.ConnectionType.QueuedConnection)

    def hook(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError):  # an edit that was refused, where no field can say so
            self._refused.emit(str(error))
            return
        place = "".join(traceback.format_tb(trace)) + kind.__name__
        if place in self._seen:
            return  # a fault in drawing would come back with every frame
        self._seen.add(place)
        heading = (
            f"{datetime.now():%Y-%m-%d %H:%M:%S} Kurascope {__version__} on {platform.platform()}"
        )
        details = f"{heading}\n{''.join(traceback.format_exception(error))}"
        with suppress(OSError):  # it may lead to a file on a full disk
            print(details, file=sys.stderr)
        logged = ""
        with suppress(OSError):
            self.log.parent.mkdir(parents=True, exist_ok=True)
            full = self.log.exists() and self.log.stat().st_size > _MOST_LOG_BYTES
            with self.log.open("w" if full else "a", encoding="utf-8", errors="replace") as file:
                file.write(details + "\n")
            logged = f" The details are in {self.log}."
        self._caught.emit(
            f"{kind.__name__}: {error}\n\nYou can still save your experiment.{logged}",
            details,
        )

    def _explain(self, reason: str) -> None:
        message(self._window, "That cannot be done", reason)

    def _show(self, text: str, details: str) -> None:
        box = QMessageBox(
            QMessageBox.Icon.Critical, "Something went wrong", text, parent=self._window
        )
        box.setObjectName("crash")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setDetailedText(details)
        box.setModal(False)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.show()
