"""The curves of kept runs, under a plot's own."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QGraphicsItem

from kuracore.arrays import Floats
from kuracore.plots.envelope import Envelope
from kuracore.plots.kept.looks import BAND_OPACITY, KeptCurve
from kuracore.plots.time_chart import TimeChart, cut_at_half_turns
from kurascope.controls.pens import Curve


class KeptCurves(pg.GraphicsObject):  # type: ignore[misc]
    """The curves of kept runs. They never change, so all are painted once, into one image."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[Curve] = []
        self.bands: list[tuple[QPainterPath, QColor]] = []
        self.extremes = np.zeros(0)  # of what is drawn against time
        self._shown: object = ()
        self._envelopes: dict[KeptCurve, Envelope] = {}
        self._bounds = QRectF()
        self.setZValue(-0.5)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.hide()

    def show_paths(self, curves: Sequence[KeptCurve]) -> None:
        if self._begin(curves, curves):
            for curve, line in zip(curves, self.lines, strict=True):
                line.setData(*curve.values.T, connect="finite")

    def show_against_time(
        self, chart: TimeChart, columns: int, scaled: Callable[[Floats], Floats]
    ) -> None:
        """Draw the chart's kept runs, thinned to `columns` pixels. `scaled` maps values to y."""
        curves, span = chart.kept, chart.span
        if not self._begin(curves, (curves, span, columns) if curves else ()):
            return
        self._envelopes = {
            curve: self._envelopes.get(curve) or _envelope(scaled(curve.values)) for curve in curves
        }
        drawn = [np.zeros(0)]
        for curve, line in zip(curves, self.lines, strict=True):
            first, last = curve.t.searchsorted(span)
            start, end = max(int(first) - 1, 0), min(int(last) + 1, len(curve.t))
            samples = self._envelopes[curve].thinned(start, end, columns)
            drawn.append(self._envelopes[curve].values[samples])
            points = curve.t[samples], drawn[-1]
            if chart.is_angle and len(samples) == end - start:
                points = cut_at_half_turns(*points)
            line.setData(*points, connect="finite")
            if curve.band:
                low, high = (scaled(each[start:end]) for each in curve.band)
                drawn.append(self._add_band(curve.t[start:end], low, high, columns, curve))
        values = np.concatenate(drawn)
        values = values[np.isfinite(values)]
        self.extremes = np.array([values.min(), values.max()] if len(values) else [])

    def _begin(self, curves: Sequence[KeptCurve], shown: object) -> bool:
        """Begin to draw these curves. Returns False if they are on screen already."""
        if shown == self._shown:
            return False
        self._shown, self.lines, self.bands = shown, [Curve(each.style) for each in curves], []
        self.setVisible(bool(curves))
        self.viewTransformChanged()
        return True

    def _add_band(
        self, t: Floats, low: Floats, high: Floats, columns: int, curve: KeptCurve
    ) -> Floats:
        """Draw a band by its extremes in each column of pixels. Returns its outline's heights."""
        known = np.isfinite(low + high)
        t, low, high = t[known], low[known], high[known]
        if len(t) > 2 * columns:
            firsts = np.arange(columns) * len(t) // columns
            t = t[firsts]
            low, high = np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)
        colour, outline = QColor(curve.key.colour), np.append(low, high[::-1])
        colour.setAlphaF(BAND_OPACITY)
        self.bands.append((pg.arrayToQPath(np.append(t, t[::-1]), outline), colour))
        return outline

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()
        box = self.getViewBox()
        self._bounds = box.viewRect() if isinstance(box, pg.ViewBox) else QRectF()
        self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for outline, colour in self.bands:
            painter.fillPath(outline, colour)
        for line in sorted(self.lines, key=Curve.zValue):
            painter.save()
            line.paint(painter)
            painter.restore()


def _envelope(values: Floats) -> Envelope:
    envelope = Envelope()
    envelope.extend(values)
    return envelope
