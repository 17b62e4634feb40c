"""Painting shapes with QPainter, where there is no usable OpenGL."""

from collections.abc import Iterator

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPoint, QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QRadialGradient

from kuracore.arrays import Floats, Indices
from kuracore.drawing.shapes import Ball, Dots, Lines
from kurascope.canvas.picture_cells import Cell


def _alike(colours: Floats, widths: Floats | float) -> Iterator[tuple[QPen, Indices]]:
    """One pen for each group of pieces that look the same, the faintest first."""
    widths = np.broadcast_to(widths, len(colours))
    keys = np.rint(colours * 255).astype(np.int64) @ [1 << 16, 1 << 8, 1, 1 << 24]
    keys = keys * 1024 + np.rint(widths * 10).astype(np.int64)
    for key in np.unique(keys):
        members = np.flatnonzero(keys == key)
        yield QPen(QColor.fromRgba(int(key) // 1024), float(widths[members[0]])), members


def _paint_dots(painter: QPainter, dots: Dots, cell: Cell) -> None:
    x, y = cell.pixels(dots.centres).T
    for pen, members in _alike(dots.colours, dots.diameters):
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        painter.setPen(pen)
        painter.drawPoints(pg.functions.arrayToQPolygonF(x[members], y[members]))


def _paint_lines(painter: QPainter, lines: Lines, cell: Cell) -> None:
    ends = cell.pixels(lines.ends)
    for pen, members in _alike(lines.colours, lines.width):
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        painter.setPen(pen)
        pieces = pg.Qt.internals.PrimitiveArray(pg.QtCore.QLineF, 4)
        pieces.resize(len(members))
        pieces.ndarray()[:] = ends[members].reshape(-1, 4)
        painter.drawLines(*pieces.drawargs())


def _paint_ball(painter: QPainter, ball: Ball, cell: Cell) -> None:
    radius, centre = ball.radius * cell.scale, cell.area.center()
    glass = QRadialGradient(centre - QPointF(0.25, 0.3) * radius, 1.4 * radius)
    for share in np.linspace(0, 1, 6):
        glass.setColorAt(
            share, QColor.fromRgbF(*ball.colour * [1, 1, 1, 0.08 + 0.24 * (1.4 * share) ** 2])
        )
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(glass)
    painter.drawEllipse(centre, radius, radius)


class RasterPainter:
    name = "none; painting with QPainter"

    def paint(self, painter: QPainter, size: QSize, paper: QColor, cells: list[Cell]) -> None:
        painter.fillRect(QRect(QPoint(), size), paper)
        for cell in cells:
            painter.setClipRect(cell.area.toRect())
            for shape in cell.picture.shapes:
                if isinstance(shape, Dots):
                    _paint_dots(painter, shape, cell)
                elif isinstance(shape, Lines):
                    _paint_lines(painter, shape, cell)
                else:
                    _paint_ball(painter, shape, cell)
        painter.setClipping(False)
