"""Portraits on screen, with two axes or three."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter

from kuracore.plots.order.portrait import Portrait, box_picture
from kuracore.plots.shapes import Picture
from kuracore.plots.style import theory_style
from kurascope.canvas.widget import Canvas
from kurascope.controls.pens import Curve
from kurascope.plots.axes import SparseAxis, style_axes
from kurascope.plots.kept_curves import KeptCurves
from kurascope.workspace import Workspace


class FlatPortrait(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self, workspace: Workspace, portrait: Portrait) -> None:
        colours = workspace.theme.colours
        sparse = {side: SparseAxis(side) for side in ("left", "bottom")}
        super().__init__(background=colours.paper, enableMenu=False, axisItems=sparse)
        self.lanes = {lane: Curve(style) for lane, style in portrait.styles.items()}
        self.theory = Curve(theory_style(colours))
        self.kept = KeptCurves()
        self._heads = pg.ScatterPlotItem(pen=None)
        self._heads.setZValue(2)
        self._brushes = [pg.mkBrush(style.colour) for style in portrait.styles.values()]
        self._sizes = np.array([12 if style.broad else 8 for style in portrait.styles.values()])
        self._remark = pg.TextItem("", colours.faint)
        self._remark.setParentItem(self.getPlotItem().vb)
        for item in (self.kept, *self.lanes.values(), self.theory, self._heads):
            self.addItem(item, ignoreBounds=True)
        style_axes(self.getPlotItem(), colours, *portrait.labels)
        self.getPlotItem().setContentsMargins(4, 6, 8, 0)
        self.setAspectLocked()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.mouseDoubleClickEvent(None)

    def sizeHint(self) -> QSize:
        return QSize(100, 100)

    def mouseDoubleClickEvent(self, event: object) -> None:
        self.setRange(xRange=(-1, 1), yRange=(-1, 1), padding=0.04)

    def show_portrait(self, portrait: Portrait) -> None:
        for lane, curve in self.lanes.items():
            curve.setData(*portrait.points[:, lane].T, connect="finite")
        ends = portrait.points[-1:, list(self.lanes)].reshape(-1, 2)
        running = np.flatnonzero(np.isfinite(ends).all(axis=1))
        running = running[np.argsort(-self._sizes[running], kind="stable")]  # the broad one below
        brushes = [self._brushes[n] for n in running]
        self._heads.setData(*ends[running].T, brush=brushes, size=self._sizes[running])
        self.theory.setData(*([], []) if portrait.theory is None else portrait.theory.T)
        self.kept.show_paths(portrait.kept)
        self._remark.setText(portrait.remark)


class BoxPortrait(Canvas):
    def __init__(self, workspace: Workspace, portrait: Portrait) -> None:
        super().__init__(workspace)
        self._portrait = portrait
        self.setAccessibleName("Portrait of three components")

    def show_portrait(self, portrait: Portrait) -> None:
        self._portrait = portrait
        self.redraw()

    def pictures(self) -> list[Picture]:
        return [box_picture(self._portrait, self.workspace.theme.colours)]

    def draw_text(self, painter: QPainter) -> None:
        super().draw_text(painter)
        painter.setPen(self.palette().placeholderText().color())
        corner = self.rect().adjusted(4, 4, 0, 0)
        painter.drawText(corner, Qt.AlignmentFlag.AlignTop, self._portrait.remark)
