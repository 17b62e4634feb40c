"""The status bar: the experiment's note, the rate of steps, the time left and the memory."""

import math
from collections import deque
from functools import partial
from time import perf_counter
from typing import NamedTuple

import psutil
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QLabel, QMenu, QSizePolicy, QStatusBar
from superqt import QElidingLabel

from kuracore.notation import memory_size, time_span
from kurascope.controls.labels import plain_tooltip
from kurascope.workspace import Workspace

_SECONDS_AVERAGED = 6
_BEHIND = 0.7  # of the chosen speed; a run that is slower is held back by the computer
_WORTH_SAYING, _WORTH_ADVICE = 10, 60  # seconds to the end
_FAR_BEHIND = 0.05  # of the chosen speed; this is worth advice in a run with no end


def _rate(steps: float) -> str:
    rounded = float(f"{steps:.3g}")  # before the prefix is chosen, or 999,700 would be 1e+03 k
    for size, prefix in ((1e6, " M"), (1e3, " k")):
        if rounded >= size:
            return f"{rounded / size:g}{prefix} steps/s"
    if steps >= 1:
        return f"{steps:.0f} steps/s"
    return f"{time_span(1 / steps)} a step" if steps > 0 else "working…"


class _Count(NamedTuple):
    clock: float
    steps: int
    time: float  # of the frame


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
        self.advice = QLabel('<a href="menu">Make it faster…</a>')
        self.advice.setObjectName("make it faster")
        self.advice.setTextInteractionFlags(
            Qt.TextInteractionFlag.LinksAccessibleByMouse
            | Qt.TextInteractionFlag.LinksAccessibleByKeyboard
        )
        self.advice.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.advice.linkActivated.connect(self._offer_savings)
        self.savings = QMenu(self)
        self.addPermanentWidget(self.advice)
        self.addPermanentWidget(self.load)
        self.advice.hide()
        # Qt hides the note itself, but shows it again under the message if a job leaves just then.
        self.messageChanged.connect(self._make_way)
        self._counts: deque[_Count] = deque()  # since it last began to play or to seek
        self._doing = ""
        workspace.player.restarted.connect(self._counts.clear)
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
        self.note.setToolTip(plain_tooltip(note))

    def _count(self) -> None:
        player, counts = self._workspace.player, self._counts
        doing = "waiting" if player.is_waiting else "playing" if player.playing else ""
        now = _Count(perf_counter(), player.steps, player.frame.time if player.frame else 0)
        if doing != self._doing or (
            counts and (now.time < counts[-1].time or now.steps < counts[-1].steps)
        ):
            counts.clear()
        self._doing = doing
        counts.append(now)
        # However slow the run is, the oldest count is from before its last frame.
        while len(counts) > 2 and now.clock - counts[1].clock > _SECONDS_AVERAGED:
            if doing == "playing" and counts[1].time == now.time:
                break
            counts.popleft()

    def _show_load(self) -> None:
        self._count()
        first, last, parts, advise = self._counts[0], self._counts[-1], [], False
        if self._doing and (seconds := last.clock - first.clock):
            parts.append(_rate((last.steps - first.steps) / seconds))
            if self._doing == "playing" and seconds > 1 and last.time > first.time:
                outlook, advise = self._outlook(last.time, (last.time - first.time) / seconds)
                parts.insert(0, outlook)
        if self._doing != "playing" or len(self._counts) > 2:
            self.advice.setVisible(advise or (self._doing == "waiting" and self.advice.isVisible()))
        parts.append(memory_size(psutil.Process().memory_info().rss))
        self.load.setText("   ".join(filter(None, parts)) + " ")

    def _outlook(self, t: float, speed: float) -> tuple[str, bool]:
        """Return the time left in words, if the run cannot keep up, and whether to offer advice."""
        experiment = self._workspace.document.experiment
        share, left = speed / self._workspace.speed, (experiment.run.duration - t) / speed
        if left == math.inf:
            return "", 0 < share < _FAR_BEHIND
        if share > _BEHIND or left < _WORTH_SAYING:
            return "", False
        return f"{time_span(left)} to finish", left > _WORTH_ADVICE

    def _offer_savings(self) -> None:
        from kuracore.studies.runs.cheaper_settings import cheaper_settings

        document, menu = self._workspace.document, self.savings
        menu.clear()
        for saving in cheaper_settings(document.experiment):
            text = f"{saving.label}: {saving.effect}".replace("&", "&&")
            menu.addAction(text, partial(document.push, saving.experiment, saving.label))
        if document.experiment.view.tab != "p":
            text = "Show the order parameter: other tabs measure more as the run goes"
            menu.addAction(text, partial(document.edit, {"view.tab": "p"}))
        if menu.isEmpty():
            text = "Only a shorter run, or another model, would be quicker"
            menu.addAction(text).setEnabled(False)
        menu.popup(self.advice.mapToGlobal(QPoint(0, -menu.sizeHint().height())))
