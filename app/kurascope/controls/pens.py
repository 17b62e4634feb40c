"""A lane's line, in plots and legends."""

import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap

from kuracore.plots.style import LaneStyle

SWATCH = QSize(26, 12)


def _width(style: LaneStyle) -> float:
    if style.block:
        return 11.0
    return 5.0 if style.broad else 2.0


def _pen(style: LaneStyle, width: float, dash_unit: float) -> QPen:
    pen = QPen(QColor(style.colour), width, c=Qt.PenCapStyle.FlatCap)
    if style.dashes:
        pen.setDashPattern([length * dash_unit for length in style.dashes])
    return pen


def paint_swatch(painter: QPainter, left: QPointF, style: LaneStyle) -> None:
    painter.setPen(_pen(style, _width(style), 1 / _width(style)))
    painter.drawLine(left, left + QPointF(SWATCH.width(), 0))


def swatch(style: LaneStyle, paper: str) -> QIcon:
    pixmap = QPixmap(SWATCH * 2)
    pixmap.setDevicePixelRatio(2)
    pixmap.fill(QColor(paper))
    with QPainter(pixmap) as painter:
        paint_swatch(painter, QPointF(0, SWATCH.height() / 2), style)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


class Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """A lane's curve, drawn as a few hairlines that are shifted by fractions of its width.

    Qt strokes a wide, smooth line some fifty times slower than a hairline.
    """

    def __init__(self, style: LaneStyle) -> None:
        super().__init__(connect="finite")
        self._style = style
        self.setZValue(0 if style.broad else 1)

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.xData is None or len(self.xData) < 2:
            return
        ratio = painter.device().devicePixelRatioF()
        path = painter.transform().map(self.getPath())
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(_pen(self._style, 0, ratio))
        radius = (_width(self._style) * ratio - 1) / 2  # in device pixels
        shifts = [QPointF()] if radius > 0.6 else []
        for ring in (radius, radius - 1.2):
            count = max(3, round(4 * ring)) if ring > 0.4 else 0
            angles = (math.tau * (n + 0.5) / count for n in range(count))
            shifts += [QPointF(math.cos(a), math.sin(a)) * (ring / ratio) for a in angles]
        for shift in shifts:
            painter.drawPath(path.translated(shift))
