"""Effective against natural frequencies, measured in the background while the tab is open."""

import math
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from kuracore.analysis.convergence import ENDLESS_DURATION
from kuracore.analysis.locking import Locking, locking
from kuracore.experiment.lanes import shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.views.effective_frequencies import locking_chart
from kurascope.controls.folding import fill_page
from kurascope.controls.labels import remark
from kurascope.plots.chart_view import ChartArea
from kurascope.studies.differences import field_differences, lane_differences, physics_differences
from kurascope.studies.staleness import StaleNotice
from kurascope.task import Task
from kurascope.workspace import Workspace


def averaging_end(experiment: Experiment) -> float:
    if experiment.run.duration < math.inf:
        return experiment.run.duration
    return max([0, *(change.time for change in experiment.change)]) + ENDLESS_DURATION


class LockingView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.found: Locking | None = None
        self._measured: Experiment | None = None  # by the latest task, which may still be running
        self._task: Task | None = None
        self._drawn_for: object = None
        self.stale = StaleNotice(workspace.document, "plot", self._differences, self, renews=True)
        self._area, self.remark = ChartArea(), remark()
        self.view = self._area.view
        self.remark.setContentsMargins(8, 4, 8, 0)
        fill_page(self, [self.remark], self._area, self.stale.strip)
        self._due = QTimer(self, singleShot=True, interval=300)  # wait for a drag to rest
        self._due.timeout.connect(self._measure)
        workspace.document.changed.connect(self._outdate)
        workspace.theme.changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        self._outdate()

    def _differences(self, old: Experiment) -> list[str]:
        now = self._workspace.document.experiment
        return [
            *physics_differences(old, now, averaging_end(now)),
            *lane_differences(old, now),
            *field_differences(old.run, now.run),
        ]

    def _outdate(self) -> None:
        if self._measured is None or self._differences(self._measured):
            if self._task:
                self._task.cancel()
            self._task = self._measured = None
            if self.isVisible():
                self.remark.setText("Measuring…")
                self._due.start()
        elif self.isVisible() and self._drawn_for != self._workspace.document.experiment.integrator:
            self._draw()

    def _measure(self) -> None:
        self._measured = experiment = self._workspace.document.experiment
        self._task = Task(partial(locking, experiment, averaging_end(experiment)), self)
        self._task.completed.connect(self._take)
        self._task.refused.connect(self._end)
        self._task.start()

    def _take(self, found: Locking) -> None:
        self.found = found
        self.stale.set_origin(self._measured)
        text = "Oscillators on a plateau are locked to each other or to the force."
        if found.scatter:
            text = (
                "With noise, even oscillators on a plateau slip by a turn now and then. "
                "A longer run makes their frequencies more certain."
            )
        if self._workspace.document.experiment.change:
            text += " This is after the last change, whatever moment the panels show."
        self._end(text)

    def _end(self, text: str) -> None:
        self._task = None
        self.remark.setText(text)
        self._draw()

    def _draw(self) -> None:
        now, colours = self._workspace.document.experiment, self._workspace.theme.colours
        self._drawn_for, charts = now.integrator, []
        if self.found and self.stale.origin:
            named = self.stale.origin if self.stale.text else now
            charts = [locking_chart(self.found, named, colours, shown_lanes(named.integrator))]
        self._area.show_charts(charts, colours)
