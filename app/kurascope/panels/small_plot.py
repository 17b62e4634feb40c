"""The small plots inside panels."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QWheelEvent

from kuracore.plots.style import Colours
from kurascope.plots.axes import style_axes


class SmallPlot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self, name: str, height: int) -> None:
        super().__init__(enableMenu=False)
        self.setObjectName(name)
        self.setFixedHeight(height)
        self.setMinimumWidth(100)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(False, False)
        self.getPlotItem().setContentsMargins(2, 9, 14, 0)

    def sizeHint(self) -> Any:
        return self.minimumSize()

    def show_labels(self, colours: Colours, bottom: str, left: str) -> None:
        self.setBackground(colours.paper)
        style_axes(self.getPlotItem(), colours, bottom, left)
        for side in ("bottom", "left"):
            self.getAxis(side).setStyle(maxTickLevel=0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # it scrolls the panels


class SmallHistogram(SmallPlot):
    def __init__(self, name: str, height: int) -> None:
        super().__init__(name, height)
        self.bars = pg.PlotCurveItem([0, 1], [0], stepMode="center", fillLevel=0, pen=None)
        self.addItem(self.bars)

    def show_counts(self, counts: Any, edges: Any, brush: QBrush) -> None:
        self.bars.setData(edges, counts, brush=brush)
