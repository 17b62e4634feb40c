"""Effective against natural frequencies, measured in the background while the tab is open."""

import math
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from kuracore.analysis.convergence import ENDLESS_DURATION
from kuracore.analysis.locking import Locking, locking
from kuracore.drawing.charts import Chart, locking_chart
from kuracore.drawing.style import Ink
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import same_run
from kurascope.controls.text import remark
from kurascope.controls.widgets import tight
from kurascope.studies.chart_view import ChartView
from kurascope.task import Task
from kurascope.workspace import Workspace


class LockingView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.found: Locking | None = None
        self._measured: Experiment | None = None
        self._task: Task | None = None
        self._drawn_for: object = None
        self.view, self.remark = ChartView(), remark()
        self.remark.setAlignment(Qt.AlignmentFlag.AlignCenter)
        box = tight(QVBoxLayout(self), 0)
        box.addWidget(self.view, 1)
        box.addWidget(self.remark)
        self._due = QTimer(self, singleShot=True, interval=300)  # wait for a drag to rest
        self._due.timeout.connect(self._measure)
        workspace.document.changed.connect(self._outdate)
        workspace.theme.changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        self._outdate()

    def _outdate(self) -> None:
        old, now = self._measured, self._workspace.document.experiment
        if old is None or not same_run(old, now):
            if self._task:
                self._task.cancel()
            self.found = self._task = self._measured = None
            if self.isVisible():
                self.remark.setText("Measuring…")
                self._due.start()
        elif self.isVisible() and self._drawn_for != now.integrator:
            self._draw()

    def _measure(self) -> None:
        self._measured = experiment = self._workspace.document.experiment
        last = max([0, *(change.time for change in experiment.change)])
        until = (
            experiment.run.duration
            if experiment.run.duration < math.inf
            else last + ENDLESS_DURATION
        )
        self._task = Task(partial(locking, experiment, until), self)
        self._task.completed.connect(self._take)
        self._task.refused.connect(self._end)
        self._task.start()

    def _take(self, found: Locking) -> None:
        self.found = found
        self._end("Oscillators on a plateau are locked to each other or to the force.")

    def _end(self, text: str) -> None:
        self._task = None
        self.remark.setText(text)
        self._draw()

    def charts(self, ink: Ink) -> list[Chart]:
        return (
            [locking_chart(self.found, self._workspace.document.experiment, ink)]
            if self.found
            else []
        )

    def _draw(self) -> None:
        self._drawn_for = self._workspace.document.experiment.integrator
        self.view.show_charts(self.charts(self._workspace.theme.ink), self._workspace.theme.ink)
