"""Which marks and lines of a chart are which. It scrolls when there are many."""

import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from kuracore.drawing.charts import MARKERS, Trace
from kurascope.controls.labels import plain_tooltip

_SYMBOLS = dict(zip(MARKERS, ("o", "s", "t1", "d", "t", "p", "t3", "t2"), strict=True))
_LINES = {
    "-": Qt.PenStyle.SolidLine,
    "--": Qt.PenStyle.DashLine,
    ":": Qt.PenStyle.DotLine,
    "": Qt.PenStyle.NoPen,
}
_ICON = QSize(18, 12)


def symbol_of(marker: int) -> str:
    return _SYMBOLS[MARKERS[marker % len(MARKERS)]]


def pen_of(trace: Trace) -> QPen:
    pen = QPen(pg.mkPen(trace.colour, width=1.5, style=_LINES[trace.line]))
    if trace.style and trace.style.dashes:
        pen.setDashPattern([length / 2 for length in trace.style.dashes])
    return pen


class ChartLegend(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: list[tuple[object, ...]] = []
        self.setAccessibleName("Legend")
        self.setIconSize(_ICON)
        self.setWordWrap(True)
        self.setFrameShape(QListWidget.Shape.NoFrame)
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setViewportMargins(0, 6, 0, 0)

    def show_traces(self, traces: list[Trace]) -> None:
        shown: list[tuple[object, ...]] = [(t.label, t.colour, t.marker, t.line) for t in traces]
        if shown != self._shown:  # or a running sweep would scroll it back again and again
            self._shown = shown
            self.clear()
            for trace in traces:
                item = QListWidgetItem(self._icon(trace), trace.label, self)
                item.setToolTip(plain_tooltip(trace.label))
        self.setVisible(bool(traces))

    def wanted_width(self) -> int:
        labels = (self.item(n).text() for n in range(self.count()))
        widest = max(map(self.fontMetrics().horizontalAdvance, labels), default=0)
        return widest + _ICON.width() + self.verticalScrollBar().sizeHint().width() + 16

    def _icon(self, trace: Trace) -> QIcon:
        pixmap = QPixmap(_ICON * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(_ICON.width() / 2, _ICON.height() / 2)
            painter.setPen(pen_of(trace))
            painter.drawLine(QPointF(-_ICON.width(), 0), QPointF(_ICON.width(), 0))
            if trace.marker is not None:
                painter.scale(9, 9)
                painter.fillPath(Symbols[symbol_of(trace.marker)], QColor(trace.colour))
        return QIcon(pixmap)
