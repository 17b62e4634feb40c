"""Quantities against time, stacked on one shared axis."""

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent

from kuracore.drawing.style import LaneStyle
from kuracore.simulation.frame import Frame
from kurascope.plots.time_plot import Quantity, TimePlot
from kurascope.workspace import Workspace


class TimePlots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """The axis follows the run until the user zooms or pans, and again after a double click."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.plots: dict[str, TimePlot] = {}
        self.following = True
        self._workspace = workspace
        self._span = (0.0, 1.0)
        self._pointer: QPointF | None = None
        self.ci.setContentsMargins(4, 8, 18, 0)
        self.ci.setSpacing(6)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scene().sigMouseMoved.connect(self._point_at)
        workspace.player.restarted.connect(self._follow_if_out_of_range)
        workspace.document.replaced.connect(self.follow)

    def build(self, quantities: list[Quantity], styles: dict[int, LaneStyle]) -> None:
        ink = self._workspace.theme.ink
        self.clear()
        for old in self.plots.values():
            old.deleteLater()
        self.setBackground(ink.paper)
        self.plots = {}
        for row, quantity in enumerate(quantities):
            plot = TimePlot(quantity, styles, ink, last=row == len(quantities) - 1)
            plot.vb.sigRangeChangedManually.connect(lambda _, box=plot.vb: self._zoomed(box))
            plot.vb.sigResized.connect(self.show_frame)
            self.addItem(plot, row, 0)
            self.plots[quantity.name] = plot
        self.show_frame()

    def follow(self) -> None:
        self.following = True
        self.show_frame()

    def _follow_if_out_of_range(self) -> None:
        """A zoom survives a restart, so that one stretch can be compared across edits."""
        self.following |= self._span[0] >= self._workspace.document.experiment.run.duration

    def _zoomed(self, box: Any) -> None:
        self.following = False
        self._span = tuple(box.viewRange()[0])
        self.show_frame()

    def show_frame(self, *_: Any) -> None:
        frame = self._workspace.player.frame
        if frame is None or not self.isVisible():
            return
        if self.following:
            self._span = whole_span(frame)
        marks = np.array([change.time for change in self._workspace.document.experiment.change])
        for plot in self.plots.values():
            plot.show_frame(frame, self._span, marks)
        self._show_crosshair(frame)

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self.show_frame()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.follow()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._point_at(None)

    def _point_at(self, position: QPointF | None) -> None:
        self._pointer = position
        if frame := self._workspace.player.frame:
            self._show_crosshair(frame)

    def _show_crosshair(self, frame: Frame) -> None:
        sample, hovered, t = None, None, frame.history.t
        for plot in self.plots.values():
            if self._pointer is not None and plot.vb.sceneBoundingRect().contains(self._pointer):
                wanted = plot.vb.mapSceneToView(self._pointer).x()
                near = max(int(np.searchsorted(t, wanted)) - 1, 0)
                sample, hovered = near + int(abs(t[near : near + 2] - wanted).argmin()), plot
        names = [html.escape(lane.label) for lane in self._workspace.document.experiment.integrator]
        for plot in self.plots.values():
            plot.show_crosshair(None if sample is None else float(t[sample]))
            plot.show_values(sample if plot is hovered else None, t, names)


def whole_span(frame: Frame) -> tuple[float, float]:
    """The duration; with no end, a span that grows in jumps so that the axis seldom moves."""
    duration, t = frame.experiment.run.duration, frame.history.t
    if duration < math.inf:
        return 0.0, duration
    length = max(t[-1] - t[0], 200 * frame.experiment.run.sample_every)
    return float(t[0]), float(t[0] + 1.5 ** math.ceil(math.log(length, 1.5)))
