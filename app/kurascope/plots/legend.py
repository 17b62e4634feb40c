"""Legends: which line is which lane, and which marks and lines of a chart are which."""

import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import Symbols
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QSizePolicy, QWidget

from kuracore.experiment.view_settings import MAGNITUDE
from kuracore.plots.charts import MARKERS, Trace
from kuracore.plots.style import LEVEL_NAME, THEORY_NAME, LaneStyle, theory_style
from kuracore.studies.theory.noiseless import why_no_reduction
from kuracore.studies.theory.noisy import why_no_level
from kurascope.controls.labels import plain_tooltip
from kurascope.controls.pens import SWATCH, paint_swatch
from kurascope.workspace import Workspace

_GAP, _LONGEST = 14, 220
_SYMBOLS = dict(zip(MARKERS, ("o", "s", "t1", "d", "t", "p", "t3", "t2"), strict=True))
_LINES = {
    "-": Qt.PenStyle.SolidLine,
    "--": Qt.PenStyle.DashLine,
    ":": Qt.PenStyle.DotLine,
    "": Qt.PenStyle.NoPen,
}
_ICON = QSize(18, 12)


class Legend(QWidget):
    """The lanes' lines and names, aligned right, in as many rows as they need."""

    def __init__(self, workspace: Workspace, *, with_theory: bool) -> None:
        super().__init__()
        self._workspace, self._with_theory = workspace, with_theory
        policy = QSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self._entries = self._wanted_entries()
        self._measured: dict[tuple[str, str], tuple[str, int]] = {}  # by label and font
        workspace.document.changed.connect(self._refresh)
        workspace.theme.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if (entries := self._wanted_entries()) != self._entries:
            self._entries, self._measured = entries, {}
            self.updateGeometry()
            self.update()

    def _wanted_entries(self) -> list[tuple[str, LaneStyle]]:
        experiment = self._workspace.document.experiment
        entries = [
            (experiment.integrator[n].label, style)
            for n, style in self._workspace.visible_styles().items()
        ]
        if self._with_theory and experiment.view.theory and not why_no_reduction(experiment):
            entries.append((THEORY_NAME, theory_style(self._workspace.theme.colours)))
        wants_level = self._with_theory and experiment.view.theory and experiment.noisy
        if wants_level and MAGNITUDE in experiment.view.plots and not why_no_level(experiment):
            entries.append((LEVEL_NAME, theory_style(self._workspace.theme.colours)))
        return entries

    def _places(self, width: int) -> dict[int, tuple[QRectF, str]]:
        metrics, places, x, y = self.fontMetrics(), {}, 0, 0
        font = self.font().key()
        for n, (label, _) in enumerate(self._entries):
            if (label, font) not in self._measured:  # a layout asks hundreds of times
                text = metrics.elidedText(label, Qt.TextElideMode.ElideRight, _LONGEST)
                self._measured[label, font] = text, metrics.horizontalAdvance(text)
            text, advance = self._measured[label, font]
            needed = SWATCH.width() + 5 + advance + _GAP
            if x and x + needed > width:
                x, y = 0, y + metrics.height()
            places[n] = QRectF(x, y, needed, metrics.height()), text
            x += needed
        return places

    def _extent(self, width: int) -> QRectF:
        extent = QRectF()
        for box, _ in self._places(width).values():
            extent |= box
        return extent

    def sizeHint(self) -> QSize:
        """Ask for the least width that gives two rows. With less, it moves below the buttons."""
        line = self.fontMetrics().height()
        widths = range(150, 1500, 25)
        fitting = (width for width in widths if self.heightForWidth(width) <= 2 * line)
        return QSize(next(fitting, widths[-1]), line)

    def heightForWidth(self, width: int) -> int:
        return int(self._extent(width).height())

    def paintEvent(self, event: QPaintEvent) -> None:
        styles = [style for _, style in self._entries]
        extent = self._extent(self.width())
        with QPainter(self) as painter:
            painter.translate(
                max(self.width() - extent.width(), 0), (self.height() - extent.height()) // 2
            )
            for lane, (box, text) in self._places(self.width()).items():
                paint_swatch(painter, QPointF(box.left(), box.center().y()), styles[lane])
                painter.setPen(self.palette().windowText().color())
                painter.drawText(
                    box.adjusted(SWATCH.width() + 5, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text
                )


def marker_symbol(marker: int) -> str:
    return _SYMBOLS[MARKERS[marker % len(MARKERS)]]


def pen_of(trace: Trace) -> QPen:
    pen = QPen(pg.mkPen(trace.colour, width=1.5 * trace.weight, style=_LINES[trace.line]))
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
                path, is_hollow = (
                    Symbols[marker_symbol(trace.marker)],
                    trace.hollow and not trace.entries,
                )
                if not (is_hollow and all(trace.hollow)):
                    painter.fillPath(path, QColor(trace.colour))
                # A colour of a map may be that of the paper.
                rim = trace.colour if len(trace.x) else self.palette().placeholderText().color()
                painter.strokePath(path, pg.mkPen(rim))
        return QIcon(pixmap)
