"""Quantities against time, stacked on one shared axis."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, QTimer
from PySide6.QtGui import QMouseEvent, QResizeEvent

from kuracore.plots.time_chart import TimeChart
from kuracore.simulation.frame import Frame
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.time_plot import TimePlot
from kurascope.workspace import Workspace

_SMALLEST_PLOT = QSize(190, 42)  # pixels; the width includes the axis
_TIME_AXIS_HEIGHT = 48


class TimePlots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        self.plots: dict[str, TimePlot] = {}  # first, as pyqtgraph resizes the widget at once
        self._rows, self.charts = 0, list[TimeChart]()
        super().__init__()
        self._axis = axis
        self._workspace = workspace
        self._pointer: QPointF | None = None
        self._built_for: object = None
        self._shown: tuple[dict[str, TimeChart], Frame] | None = None
        self.ci.setContentsMargins(4, 8, 18, 0)
        self.ci.setSpacing(6)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scene().sigMouseMoved.connect(self._point_at)

    def show_charts(self, charts: dict[str, TimeChart], frame: Frame | None) -> None:
        """Draw these charts. With no frame, only the axes are brought up to date."""
        looks = [
            (name, each.label, each.logarithmic, each.styles, each.lane_title, each.shares_y)
            for name, each in charts.items()
        ]
        if (looks, self._workspace.theme.colours) != self._built_for:
            self._built_for, self._shown = (looks, self._workspace.theme.colours), None
            self._build(charts)
        if frame:
            self._shown, self.charts = (charts, frame), list(charts.values())
            self._draw()

    def _build(self, charts: dict[str, TimeChart]) -> None:
        colours = self._workspace.theme.colours
        self.clear()
        for old in self.plots.values():
            old.deleteLater()
        self.setBackground(colours.paper)
        self.plots, self.charts = {}, list(charts.values())
        for name, chart in charts.items():
            plot = self.plots[name] = TimePlot(chart, colours)
            plot.vb.sigRangeChangedManually.connect(lambda _, box=plot.vb: self._zoomed(box))
            plot.vb.sigResized.connect(self._draw)
        self._rows = 0
        self._arrange()

    def _arrange(self) -> None:
        """Stack up to three plots, or fewer if they are too low. Those of one lane form a row."""
        count = len(self.plots)
        if not count:
            return
        fitting = max((self.height() - _TIME_AXIS_HEIGHT) // _SMALLEST_PLOT.height(), 1)
        columns = max(1 if count <= 3 else 2, math.ceil(count / fitting))
        rows = 1 if any(each.lane_title for each in self.charts) else math.ceil(count / columns)
        if rows != self._rows:
            self._rows = rows
            self.clear()
            for n, plot in enumerate(self.plots.values()):
                column, row = divmod(n, rows)
                plot.show_time_axis(row == rows - 1 or n == count - 1)
                self.addItem(plot, row, column)
            widths = [_SMALLEST_PLOT.width() - 54 * each.shares_y for each in self.charts[::rows]]
            for plot, width in zip(list(self.plots.values())[::rows], widths, strict=True):
                plot.setPreferredWidth(width)
            self.setMinimumWidth(sum(widths))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.plots:  # later, as Qt loses a change of size that is made during another
            QTimer.singleShot(0, self, self._arrange)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSize())

    def _zoomed(self, box: Any) -> None:
        self._axis.zoom(*box.viewRange()[0])

    def _draw(self, *_: Any) -> None:
        if self._shown:
            charts, frame = self._shown
            for name, plot in self.plots.items():
                plot.show_chart(charts[name], frame)
            if self._workspace.player.frame:
                self._show_crosshair()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._axis.follow()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._point_at(None)

    def _point_at(self, position: QPointF | None) -> None:
        self._pointer = position
        if self._workspace.player.frame:
            self._show_crosshair()

    def _show_crosshair(self) -> None:
        sample, hovered, time = None, None, None
        for plot in self.plots.values():
            inside = self._pointer is not None and plot.vb.sceneBoundingRect().contains(
                self._pointer
            )
            if inside and len(t := plot.t):
                wanted = plot.vb.mapSceneToView(self._pointer).x()
                near = max(int(np.searchsorted(t, wanted)) - 1, 0)
                sample = near + int(abs(t[near : near + 2] - wanted).argmin())
                hovered, time = plot, float(t[sample])
        for plot in self.plots.values():
            plot.show_crosshair(time)
            plot.show_values(sample if plot is hovered else None)
