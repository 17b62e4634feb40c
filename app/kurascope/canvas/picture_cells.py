"""Where pictures go on a canvas, and the text around them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from kuracore.arrays import Floats
from kuracore.plots.label_spacing import Box, shifts_apart
from kuracore.plots.shapes import USUAL_SCALE, Dots, Lines, Picture, Shape
from kuracore.plots.style import Colours, rgba
from kurascope.controls.pens import SWATCH, paint_swatch

_Align = Qt.AlignmentFlag
_TITLE_LINES = 13  # the width that a title needs, in line heights
_NARROWEST_FOR_ONE_LINE = 8.5  # likewise; in a narrower cell, the title is stacked
_NARROWEST_FOR_USUAL_FONT = 12  # likewise
_LEAST_TITLE_WEIGHT = 0.6
_SMALL_SCALE = 70  # pixels for one unit; in a smaller picture, dots and lines shrink too
_OUTLINE = ((-1, -1), (-1, 1), (1, -1), (1, 1))  # pixels, by which a label is repeated below itself
_SMALL_FONT = 0.85  # of the usual size


@dataclass(frozen=True)
class Cell:
    picture: Picture
    box: QRectF  # the whole cell
    area: QRectF  # the part below the title
    scale: float  # pixels for one unit of the picture
    stacked: bool = False  # the title is on two lines in small letters, under its swatch
    middle: tuple[float, float] = (0, 0)  # the point of the picture that is in the area's centre

    def point_at(self, position: QPointF) -> Floats:
        offset = position - self.area.center()
        return np.asarray(np.array([offset.x(), -offset.y()]) / self.scale + self.middle)

    def pixels(self, points: Floats) -> Floats:
        centre = self.area.center() - QPointF(self.middle[0], -self.middle[1]) * self.scale
        return np.asarray(points * [self.scale, -self.scale] + [centre.x(), centre.y()])


def arrange(pictures: list[Picture], box: QRectF, line: int) -> list[Cell]:
    """Place the pictures in the grid that makes them largest while their titles stay legible.

    `line` is the height of a line of text, in pixels.
    """
    if not pictures:
        return []
    aspect = pictures[0].aspect
    titled, of_lanes = bool(pictures[0].title), bool(pictures[0].style)

    def layout(columns: int) -> tuple[float, float, float, float, int, bool, int]:
        width, height = box.width() / columns, box.height() / math.ceil(len(pictures) / columns)
        stacked = of_lanes and width < _NARROWEST_FOR_ONE_LINE * line
        if stacked or (titled and not of_lanes and width < _TITLE_LINES * line):
            header = int(3 * _SMALL_FONT * line) + 12
        else:
            header = 2 * line + 6 if titled else 0
        scale = max(min(width / aspect, height - header) / 2, 1)
        # Whole titles are worth smaller pictures, but not tiny ones.
        legible = max(min(width / (_TITLE_LINES * line), 1) ** 2, _LEAST_TITLE_WEIGHT)
        return scale * legible, scale, width, height, columns, stacked, header

    _, scale, width, height, columns, stacked, header = max(
        map(layout, range(1, len(pictures) + 1))
    )
    spare = max(height - header - 2 * scale, 0) / 2  # titles stay close to their pictures
    usual = USUAL_SCALE if pictures[0].to_scale else _SMALL_SCALE
    if scale < usual or pictures[0].to_scale:
        pictures = [_with_scaled_marks(picture, scale / usual) for picture in pictures]
    cells = []
    for n, picture in enumerate(pictures):
        row, column = divmod(n, columns)
        whole = QRectF(box.x() + column * width, box.y() + row * height, width, height)
        whole.adjust(0, spare, 0, -spare)
        cells.append(Cell(picture, whole, whole.adjusted(0, header, 0, 0), scale, stacked))
    return cells


def _with_scaled_marks(picture: Picture, factor: float) -> Picture:
    def scaled(shape: Shape) -> Shape:
        if isinstance(shape, Dots):
            least = np.minimum(shape.diameters, 2)
            return replace(shape, diameters=np.maximum(factor * shape.diameters, least))
        if isinstance(shape, Lines):
            return replace(shape, width=max(factor * shape.width, min(shape.width, 0.8)))
        return shape

    return replace(picture, shapes=[scaled(shape) for shape in picture.shapes])


def draw_text(painter: QPainter, cell: Cell, colours: Colours) -> None:
    """Write a picture's labels, title and remark."""
    painter.save()
    cramped = cell.box.width() < _NARROWEST_FOR_USUAL_FONT * painter.fontMetrics().height()
    if cell.picture.title and not cell.picture.style:  # a diagram, with many labels
        cramped |= cell.scale < _SMALL_SCALE
    if cell.stacked or cramped:
        small = QFont(painter.font())
        small.setPixelSize(round(_SMALL_FONT * painter.fontInfo().pixelSize()))
        painter.setFont(small)
    _write_labels(painter, cell, colours)
    if cell.stacked:
        _write_stacked_title(painter, cell, colours)
    else:
        _write_title(painter, cell, colours)
    painter.restore()


def _corners(box: QRectF) -> Box:
    return box.left(), box.top(), box.right(), box.bottom()


def _write_labels(painter: QPainter, cell: Cell, colours: Colours) -> None:
    picture, metrics = cell.picture, painter.fontMetrics()
    taken: list[Box] = []
    for label in picture.labels:
        if cell.stacked and cell.scale < 2 * metrics.height() and not label.backed:
            continue  # the axes' names would hide the oscillators
        centre = QPointF(*cell.pixels(label.centre))
        bounds = QRectF(0, 0, metrics.horizontalAdvance(label.text) + 2, metrics.height())
        bounds.moveCenter(centre)
        if cell.area.contains(centre):
            box = _corners(bounds.adjusted(-1, 2, 1, -2))  # letters do not fill their line
            if (shift := shifts_apart([box], _corners(cell.area), taken)[0]) is None:
                continue  # it would only make another unreadable
            bounds.translate(*shift)
            taken.append(_corners(bounds.adjusted(-1, 2, 1, -2)))
            if label.backed:
                painter.setPen(QColor.fromRgbF(*rgba(colours.paper, 0.8)))
                for shift in _OUTLINE:
                    painter.drawText(
                        bounds.toRect().translated(*shift), _Align.AlignCenter, label.text
                    )
            painter.setPen(QColor(label.colour))
            painter.drawText(bounds.toRect(), _Align.AlignCenter, label.text)


def _write_remark(painter: QPainter, picture: Picture, line: QRectF, colours: Colours) -> None:
    """Write the remark. A lane's numbers are cut to one line; sentences wrap over the picture."""
    painter.setPen(QColor(colours.fault if picture.alarm else colours.faint))
    if picture.alarm or not picture.style:
        flags, bounds = _Align.AlignHCenter | Qt.TextFlag.TextWordWrap, QRectF(line)
        bounds.setHeight(8 * line.height())
        if picture.alarm:
            painter.fillRect(
                painter.boundingRect(bounds, flags, picture.remark), QColor(colours.paper)
            )
        painter.drawText(bounds.toRect(), flags, picture.remark)
        return
    metrics, text = painter.fontMetrics(), picture.remark
    if metrics.horizontalAdvance(text) > line.width():
        text = text.partition("   ")[0]  # |p| without the step
    if metrics.horizontalAdvance(text) > line.width():
        text = text.rpartition(" = ")[2]
    text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(line.width()))
    painter.drawText(line.toRect(), _Align.AlignHCenter, text)


def _write_stacked_title(painter: QPainter, cell: Cell, colours: Colours) -> None:
    picture, metrics = cell.picture, painter.fontMetrics()
    line = QRectF(cell.box.x() + 1, cell.box.y() + 10, cell.box.width() - 2, metrics.height())
    if picture.style:
        start = QPointF(line.center().x() - SWATCH.width() / 2, cell.box.y() + 6)
        paint_swatch(painter, start, picture.style)
    # Two spaces part a lane's method from its step.
    first, _, second = picture.title.partition("  " if "  " in picture.title else " ")
    painter.setPen(QColor(colours.text))
    for text in (first, second):
        shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, int(line.width()))
        painter.drawText(line.toRect(), _Align.AlignHCenter, shown)
        line.translate(0, line.height())
    _write_remark(painter, picture, line, colours)


def _write_title(painter: QPainter, cell: Cell, colours: Colours) -> None:
    picture, metrics, plain = cell.picture, painter.fontMetrics(), QFont(painter.font())
    line = QRectF(cell.box.x() + 4, cell.box.y() + 5, cell.box.width() - 8, metrics.height())
    _write_remark(painter, picture, line.translated(0, line.height()), colours)
    bold = QFont(plain)
    bold.setBold(True)
    painter.setFont(bold)
    indent = SWATCH.width() + 6 if picture.style else 0
    if painter.fontMetrics().horizontalAdvance(picture.title) > line.width() - indent:
        painter.setFont(plain)  # which is narrower
    metrics = painter.fontMetrics()
    title = metrics.elidedText(
        picture.title, Qt.TextElideMode.ElideRight, int(line.width()) - indent
    )
    line.setLeft(line.center().x() - (metrics.horizontalAdvance(title) + indent) / 2)
    painter.setPen(QColor(colours.text))
    painter.drawText(line.adjusted(indent, 0, 9, 0).toRect(), _Align.AlignVCenter, title)
    painter.setFont(plain)
    if picture.style:
        paint_swatch(painter, QPointF(line.left(), line.center().y()), picture.style)
