"""The path of p, in two components or three."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter

from kuracore.drawing.portrait import portrait
from kuracore.drawing.shapes import Picture
from kuracore.drawing.style import LaneStyle, theory_style
from kuracore.notation import indexed
from kuracore.simulation.frame import Frame
from kurascope.canvas.widget import Canvas
from kurascope.controls.pens import Curve
from kurascope.plots.axes import SparseAxis, style_axes
from kurascope.workspace import Workspace

MOST_SAMPLES = 2500
_RECENT = f"last {MOST_SAMPLES:,} samples"


def _is_cut(frame: Frame) -> bool:
    return bool(np.searchsorted(frame.history.t, frame.time) > MOST_SAMPLES)


class FlatPortrait(pg.PlotWidget):  # type: ignore[misc]
    def __init__(
        self, workspace: Workspace, axes: tuple[int, ...], styles: dict[int, LaneStyle]
    ) -> None:
        colours = workspace.theme.colours
        sparse = {side: SparseAxis(side) for side in ("left", "bottom")}
        super().__init__(background=colours.paper, enableMenu=False, axisItems=sparse)
        self._player, self._axes = workspace.player, list(axes)
        self.lanes = {lane: Curve(style) for lane, style in styles.items()}
        self.theory = Curve(theory_style(colours))
        self._heads = pg.ScatterPlotItem(size=8, pen=None)
        self._heads.setZValue(2)
        self._brushes = [pg.mkBrush(style.colour) for style in styles.values()]
        self._recent = pg.TextItem(_RECENT, colours.faint)
        self._recent.setParentItem(self.getPlotItem().vb)
        self._recent.hide()
        for item in (*self.lanes.values(), self.theory, self._heads):
            self.addItem(item, ignoreBounds=True)
        style_axes(self.getPlotItem(), colours, indexed("p", axes[0]), indexed("p", axes[1]))
        self.getPlotItem().setContentsMargins(4, 6, 8, 0)
        self.setAspectLocked()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.mouseDoubleClickEvent(None)

    def sizeHint(self) -> QSize:
        return QSize(100, 100)

    def mouseDoubleClickEvent(self, event: object) -> None:
        self.setRange(xRange=(-1, 1), yRange=(-1, 1), padding=0.04)

    def show_frame(self) -> None:
        if frame := self._player.frame:
            p = np.clip(frame.recent(MOST_SAMPLES)[1][..., self._axes], -1e3, 1e3)
            for lane, curve in self.lanes.items():
                curve.setData(*p[:, lane].T, connect="finite")
            self._heads.setData(*np.nan_to_num(p[-1, list(self.lanes)]).T, brush=self._brushes)
            self._recent.setVisible(_is_cut(frame))


class BoxPortrait(Canvas):
    def __init__(
        self, workspace: Workspace, axes: tuple[int, ...], styles: dict[int, LaneStyle]
    ) -> None:
        super().__init__(workspace)
        self._axes, self._styles = axes, styles
        self.setAccessibleName("Portrait of three components")

    def show_frame(self) -> None:
        """A canvas follows the player by itself."""

    def pictures(self) -> list[Picture] | None:
        frame = self.workspace.player.frame
        if frame is None:
            return None
        p = frame.recent(MOST_SAMPLES)[1][..., list(self._axes)]
        paths = [(p[:, lane], style) for lane, style in self._styles.items()]
        view = self.workspace.document.experiment.view
        return [portrait(paths, self._axes, view, self.workspace.theme.colours)]

    def letter(self, painter: QPainter) -> None:
        super().letter(painter)
        if (frame := self.workspace.player.frame) and _is_cut(frame):
            painter.setPen(self.palette().placeholderText().color())
            painter.drawText(self.rect().adjusted(4, 4, 0, 0), Qt.AlignmentFlag.AlignTop, _RECENT)
