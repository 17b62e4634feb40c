"""The end of what each lane's code has printed, and after that, why it stopped."""

import threading

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

from kuracore.simulation.steppers.stepper import Stop
from kuracore.simulation.user_code.step_process import listen
from kurascope.controls.widgets import monospace
from kurascope.theme import Theme
from kurascope.workspace import Workspace

_MOST_CHARACTERS, _MOST_LINES, _LONGEST_LINE = 12_000, 200, 1000
_INTERVAL = 200  # milliseconds between changes, however much is printed
CUT = "… earlier lines are not kept"


class PrintedTails(QObject):
    changed = Signal()
    _arrived = Signal()  # on the thread that printed

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self._document = workspace.document
        self._lock = threading.Lock()
        self._tails: dict[str, str] = {}
        self._announced = False
        self._timer = QTimer(self, singleShot=True, interval=_INTERVAL)
        self._timer.timeout.connect(self._announce)
        self._arrived.connect(self._timer.start, Qt.ConnectionType.QueuedConnection)
        workspace.player.restarted.connect(self.clear)
        self._stop_listening = [listen(self._add)]

    def of(self, code: str) -> str:
        """Return the last lines that this code has printed."""
        with self._lock:
            tail = self._tails.get(code, "")
        lines = tail.removesuffix("\n").split("\n")
        cut = len(tail) == _MOST_CHARACTERS or len(lines) > _MOST_LINES
        kept = lines[bool(cut and lines[1:]) :][-_MOST_LINES:]  # the first may be half a line
        kept = [
            line if len(line) <= _LONGEST_LINE else f"…{line[-_LONGEST_LINE:]}" for line in kept
        ]
        return "\n".join([CUT, *kept] if cut else kept)

    def clear(self) -> None:
        with self._lock:
            self._tails.clear()
        self.changed.emit()

    def shut_down(self) -> None:
        while self._stop_listening:
            self._stop_listening.pop()()

    def _add(self, code: str, text: str) -> None:
        with self._lock:
            self._tails[code] = (self._tails.get(code, "") + text)[-_MOST_CHARACTERS:]
            first, self._announced = not self._announced, True
        if first:
            self._arrived.emit()

    def _announce(self) -> None:
        codes = {lane.code for lane in self._document.experiment.integrator}
        with self._lock:
            self._tails = {code: tail for code, tail in self._tails.items() if code in codes}
            self._announced = False
        self.changed.emit()


class OutputView(QPlainTextEdit):
    """Shows printed text, and follows its end unless the user reads further up."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(readOnly=True, undoRedoEnabled=False)
        self._theme = theme
        self._printed = self._failure = ""
        self._outdated = False
        self.setObjectName("Output")
        self.setAccessibleName("Output")
        self.setFont(monospace(self.font()))
        self.setPlaceholderText("What the step prints, and why it stops.")
        self.verticalScrollBar().actionTriggered.connect(self._catch_up)
        self.verticalScrollBar().rangeChanged.connect(self._stay_at_end)
        self.verticalScrollBar().sliderReleased.connect(self._catch_up)
        self._at_end = True
        theme.changed.connect(self._write)

    def show_printed(self, text: str) -> None:
        if text != self._printed:
            self._printed, self._outdated = text, True
            if self._at_end or not text:
                self._write()

    def show_stop(self, stop: Stop | None) -> None:
        self._failure = ""
        if stop:
            frames, _, error = stop.traceback.rpartition("\n")
            traceback = frames if error in stop.reason else stop.traceback
            self._failure = f"{traceback}\nS{str(stop)[1:]}".strip()
        self._write()

    def _catch_up(self) -> None:
        bar = self.verticalScrollBar()
        self._at_end = bar.sliderPosition() == bar.maximum()
        if self._at_end and self._outdated and not bar.isSliderDown():
            self._write()

    def _stay_at_end(self, _: int, end: int) -> None:
        if self._at_end:
            self.verticalScrollBar().setValue(end)

    def _write(self) -> None:
        self._outdated = False
        self.setCurrentCharFormat(QTextCharFormat())  # or it would go on in red
        self.setPlainText(self._printed)
        if self._failure:
            cursor, red = QTextCursor(self.document()), QTextCharFormat()
            red.setForeground(QColor(self._theme.colours.fault))
            cursor.movePosition(QTextCursor.MoveOperation.End)
            cursor.insertText(f"\n{self._failure}" if self._printed else self._failure, red)
        self._at_end = True
        self.verticalScrollBar().setValue(self.verticalScrollBar().maximum())
