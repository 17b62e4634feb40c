"""The end of what each lane's code has printed."""

import threading

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from kuracore.user_code.printed_text import listen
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
