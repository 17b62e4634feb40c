"""Painting shapes with QPainter, where there is no usable OpenGL."""

from collections.abc import Iterator

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QRadialGradient

from kuracore.arrays import Floats, Indices
from kuracore.plots.shapes import Ball, Dots, Lines, Pixels
from kurascope.canvas.picture_cells import Cell

_SCRAMBLER = 0x9E3779  # odd, so that no two colours get the same place
_MOST_ROUND_DOTS = 2500  # of more, the small ones are squares, which are quicker to paint


def _grouped_by_pen(colours: Floats, widths: Floats | float) -> Iterator[tuple[QPen, Indices]]:
    """Yield a pen for each group of pieces that look the same, the faintest first.

    Colours come in a scrambled order, or where pieces overlap, red would always be on top.
    """
    widths = np.broadcast_to(widths, len(colours))
    argb: Indices = np.rint(colours * 255).astype(np.int64) @ np.array(
        [1 << 16, 1 << 8, 1, 1 << 24]
    )
    scrambled = (argb >> 24 << 24) + argb * _SCRAMBLER % (1 << 24)
    keys = scrambled * 1024 + np.rint(widths * 10).astype(np.int64)
    order = np.argsort(keys, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
        first = members[0]
        yield QPen(QColor.fromRgba(int(argb[first])), float(widths[first])), members


def _paint_dots(painter: QPainter, dots: Dots, cell: Cell) -> None:
    x, y = cell.pixels(dots.centres).T
    many = len(x) > _MOST_ROUND_DOTS
    diameters = np.rint(dots.diameters) if many else dots.diameters
    for pen, members in _grouped_by_pen(dots.colours, diameters):
        square = many and pen.widthF() <= 3
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, not square)
        pen.setCapStyle(Qt.PenCapStyle.SquareCap if square else Qt.PenCapStyle.RoundCap)
        painter.setPen(pen)
        painter.drawPoints(pg.functions.arrayToQPolygonF(x[members], y[members]))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)


def _paint_lines(painter: QPainter, lines: Lines, cell: Cell) -> None:
    ends = cell.pixels(lines.ends)
    for pen, members in _grouped_by_pen(lines.colours, lines.width):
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


def _paint_pixels(painter: QPainter, pixels: Pixels, cell: Cell) -> None:
    colours, (left, right, bottom, top) = np.ascontiguousarray(pixels.colours), pixels.box
    rows, columns, _ = colours.shape
    corners = cell.pixels(np.array([[left, top], [right, bottom]]))
    box = QRectF(QPointF(*corners[0]), QPointF(*corners[1])).toRect()
    shrinks = box.width() * painter.device().devicePixelRatioF() < columns
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, pixels.smooth or shrinks)
    image = QImage(colours.data, columns, rows, QImage.Format.Format_RGBA8888)
    painter.drawImage(box, image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied))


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
                elif isinstance(shape, Pixels):
                    _paint_pixels(painter, shape, cell)
                else:
                    _paint_ball(painter, shape, cell)
        painter.setClipping(False)
