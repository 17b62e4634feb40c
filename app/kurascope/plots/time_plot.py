"""One quantity against time, with a curve for each lane."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from kuracore.arrays import Floats
from kuracore.drawing.envelope import Envelope
from kuracore.drawing.style import Ink, LaneStyle
from kuracore.experiment.view import plot_axes, plot_label
from kuracore.simulation.frame import Frame
from kuracore.simulation.recording import History
from kurascope.plots.axes import dress
from kurascope.plots.pens import Curve

_AXIS_WIDTH = 62


@dataclass(frozen=True)
class Quantity:
    name: str
    label: str
    of: Callable[[Floats], Floats]  # from recorded values (S, lanes, C) to (S, lanes)

    @classmethod
    def of_p(cls, plot: str) -> "Quantity":
        axes = plot_axes(plot)
        if axes:
            return cls(plot, plot_label(plot), lambda p: p[..., axes[0]])
        return cls(plot, plot_label(plot), lambda p: np.linalg.norm(p, axis=-1))


class TimePlot(pg.PlotItem):  # type: ignore[misc]
    def __init__(
        self, quantity: Quantity, styles: dict[int, LaneStyle], ink: Ink, last: bool
    ) -> None:
        super().__init__(enableMenu=False)
        self._quantity, self._styles, self._ink = quantity, styles, ink
        self._lineage: object = None
        self._envelopes: dict[int, Envelope] = {}
        self._ranges = ((0.0, 0.0), (0.0, 0.0))
        dress(self, ink, "t" if last else "", quantity.label)
        self.getAxis("left").setWidth(_AXIS_WIDTH)
        self.getAxis("bottom").setStyle(showValues=last)
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()
        self.vb.setLimits(minXRange=1e-9, xMin=0, xMax=1e16)
        faint = self._translucent(ink.faint, 70)
        self.lanes = {lane: Curve(style) for lane, style in styles.items()}
        self.marks = pg.ScatterPlotItem(symbol="t1", size=9, pen=None, brush=ink.mark)
        self._now = pg.InfiniteLine(pen=pg.mkPen(self._translucent(ink.faint, 150)))
        self.crosshair = pg.InfiniteLine(pen=pg.mkPen(ink.text, style=Qt.PenStyle.DotLine))
        self.readout = pg.TextItem(fill=self._translucent(ink.paper, 235), border=faint)
        self.readout.setZValue(10)
        zero = pg.InfiniteLine(0, angle=0, pen=faint)
        zero.setZValue(-1)
        for item in (zero, *self.lanes.values(), self.marks, self._now, self.crosshair):
            self.addItem(item, ignoreBounds=True)
        self.readout.setParentItem(self)  # outside the view box, which would clip it
        self.crosshair.hide()
        self.readout.hide()

    @staticmethod
    def _translucent(colour: str, alpha: int) -> QColor:
        result = QColor(colour)
        result.setAlpha(alpha)
        return result

    def show_frame(self, frame: Frame, span: tuple[float, float], marks: Floats) -> None:
        t = self._take_in(frame.history)
        start = max(int(np.searchsorted(t, span[0])) - 1, 0)
        end = min(int(np.searchsorted(t, span[1])) + 1, len(t))
        filled = (t[end - 1] - t[start]) / (span[1] - span[0])
        columns = max(int(self.vb.width() * min(filled, 1)), 16)
        shown = []
        for lane, curve in self.lanes.items():
            samples = self._envelopes[lane].thinned(start, end, columns)
            shown.append(self._envelopes[lane].values[samples])
            curve.setData(t[samples], shown[-1], connect="finite")
        ranges = (span, self._fitted(np.concatenate([np.zeros(0), *shown]), span, frame))
        if ranges != self._ranges:
            self._ranges = ranges
            self.vb.setRange(xRange=ranges[0], yRange=ranges[1], padding=0)
        self._now.setPos(frame.time)
        if len(marks) or len(self.marks.data):
            self._show_marks(marks, span)

    def _take_in(self, history: History) -> Floats:
        if history.lineage is not self._lineage:
            self._lineage = history.lineage
            self._envelopes = {lane: Envelope() for lane in self.lanes}
        known = min(map(len, self._envelopes.values()), default=len(history.t))
        values = self._quantity.of(history.values[known:])
        for lane, envelope in self._envelopes.items():
            envelope.extend(values[:, lane])
        return history.t

    def _fitted(
        self, values: Floats, span: tuple[float, float], frame: Frame
    ) -> tuple[float, float]:
        """A range in round steps, so that it seldom moves. A lane that blows up runs off it."""
        values = np.clip(values[np.isfinite(values)], -2, 2)
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        zoomed = span[1] - span[0] < 0.5 * (frame.history.t[-1] - frame.history.t[0])
        extent = max(high - low, 1e-6 if zoomed else 0.1)
        step = 10 ** math.floor(math.log10(extent)) / 2
        middle = (low + high) / 2
        low = math.floor(min(low, middle - extent / 2) / step + 0.2) * step
        high = math.ceil(max(high, middle + extent / 2) / step - 0.2) * step
        margin = max(0.06 * (high - low), 0.25 * step)
        return low - margin, high + margin

    def _show_marks(self, marks: Floats, span: tuple[float, float]) -> None:
        """A triangle on the time axis for each change; a drag leaves a row of them."""
        pixel = (span[1] - span[0]) / max(self.vb.width(), 1)
        marks = marks[np.unique(np.floor(marks / (3 * pixel)), return_index=True)[1]]
        low, high = self._ranges[1]
        self.marks.setData(
            marks, np.full(len(marks), low + (high - low) * 4 / max(self.vb.height(), 9))
        )

    def show_crosshair(self, t: float | None) -> None:
        self.crosshair.setVisible(t is not None)
        if t is not None:
            self.crosshair.setPos(t)

    def show_values(self, sample: int | None, t: Floats, names: list[str]) -> None:
        self.readout.setVisible(sample is not None)
        self.setZValue(sample is not None)
        if sample is None:
            return
        rows = "".join(
            f"<tr><td style='color:{self._styles[lane].colour}'>{names[lane]}&nbsp;&nbsp;</td>"
            f"<td align=right>{envelope.values[sample]:.6g}</td></tr>"
            for lane, envelope in self._envelopes.items()
            if sample < len(envelope)
        )
        head = f"<tr><td>t = {t[sample]:.8g}</td><td align=right>{self._quantity.label}</td></tr>"
        self.readout.setHtml(f"<table style='color:{self._ink.text}'>{head}{rows}</table>")
        size = self.readout.textItem.boundingRect().size()
        x = self.vb.mapFromViewToItem(self, pg.Point(t[sample], 0)).x()
        x = x + 10 if x + 10 + size.width() < self.size().width() else x - 10 - size.width()
        self.readout.setPos(x, min(2, self.scene().height() - self.scenePos().y() - size.height()))
