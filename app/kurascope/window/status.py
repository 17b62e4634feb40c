"""The line at the bottom: what to watch, and how hard the computer works."""

import html
from time import perf_counter

import psutil
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLabel, QSizePolicy, QStatusBar
from superqt import QElidingLabel

from kuracore.notation import memory_size
from kurascope.controls.labels import tooltip
from kurascope.workspace import Workspace


def _rate(steps: float) -> str:
    for size, prefix in ((1e6, " M"), (1e3, " k")):
        if steps >= size:
            return f"{steps / size:.3g}{prefix} steps/s"
    return f"{steps:.0f} steps/s"


class StatusBar(QStatusBar):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(sizeGripEnabled=False)
        self._workspace = workspace
        self.note, self.load = QElidingLabel(), QLabel()
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.note.setContentsMargins(6, 0, 0, 0)
        self.load.setForegroundRole(self.palette().ColorRole.PlaceholderText)
        self.load.setToolTip("Steps of all lanes together, and the memory that the program holds.")
        self.load.setMinimumWidth(1)
        self.setMinimumWidth(1)  # or several exports at once would widen the window
        self.addWidget(self.note, 1)
        self.addPermanentWidget(self.load)
        # Qt hides the note itself, but shows it again under the message if a job leaves just then.
        self.messageChanged.connect(self._make_way)
        self._counted = (perf_counter(), 0)
        self.timer = QTimer(self, interval=700)
        self.timer.timeout.connect(self._show_load)
        self.timer.start()
        workspace.document.changed.connect(self._show_note)
        self._show_note()

    def _make_way(self, message: str) -> None:
        self.note.setVisible(not message)

    def _show_note(self) -> None:
        note = self._workspace.document.shown_note
        self.note.setText(" ".join(note.split()))
        self.note.setToolTip(tooltip(html.escape(note)))

    def _show_load(self) -> None:
        (then, before), self._counted = (
            self._counted,
            (perf_counter(), self._workspace.player.steps),
        )
        steps = max(self._counted[1] - before, 0) / (self._counted[0] - then)
        self.load.setText(f"{_rate(steps)}   {memory_size(psutil.Process().memory_info().rss)} ")
