"""Where pictures go on a canvas, and the text around them."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from kuracore.arrays import Floats
from kuracore.drawing.shapes import Picture
from kuracore.drawing.style import Ink, rgba
from kurascope.controls.pens import SWATCH, paint_swatch

_Align = Qt.AlignmentFlag
_TITLE_LINES = 13  # the width that a title needs, in line heights


@dataclass(frozen=True)
class Cell:
    picture: Picture
    box: QRectF  # the whole cell
    area: QRectF  # the part below the title
    scale: float  # pixels for one unit of the picture

    def pixels(self, points: Floats) -> Floats:
        centre = self.area.center()
        return np.asarray(points * [self.scale, -self.scale] + [centre.x(), centre.y()])


def arrange(pictures: list[Picture], box: QRectF, line: int) -> list[Cell]:
    """The grid that makes the pictures largest, titles allowing. `line` is a line's height."""
    if not pictures:
        return []
    aspect = pictures[0].aspect
    header = 2 * line + 6 if pictures[0].title else 0

    def layout(columns: int) -> tuple[float, float, float, float, int]:
        width, height = box.width() / columns, box.height() / math.ceil(len(pictures) / columns)
        scale = max(min(width / aspect, height - header) / 2, 1)
        return scale * min(width / (_TITLE_LINES * line), 1) ** 2, scale, width, height, columns

    _, scale, width, height, columns = max(map(layout, range(1, len(pictures) + 1)))
    spare = max(height - header - 2 * scale, 0) / 2  # titles stay close to their pictures
    cells = []
    for n, picture in enumerate(pictures):
        row, column = divmod(n, columns)
        whole = QRectF(box.x() + column * width, box.y() + row * height, width, height)
        whole.adjust(0, spare, 0, -spare)
        cells.append(Cell(picture, whole, whole.adjusted(0, header, 0, 0), scale))
    return cells


def letter(painter: QPainter, cell: Cell, ink: Ink) -> None:
    """The picture's labels, title and remark."""
    picture, metrics, plain = cell.picture, painter.fontMetrics(), QFont(painter.font())
    taken: list[QRectF] = []
    for label in picture.labels:
        centre = QPointF(*cell.pixels(label.centre))
        room = QRectF(0, 0, metrics.horizontalAdvance(label.text) + 2, metrics.height())
        room.moveCenter(centre)
        if cell.area.contains(centre):
            room.moveLeft(min(max(room.left(), cell.area.left()), cell.area.right() - room.width()))
            room.moveBottom(min(room.bottom(), cell.area.bottom()))
            if any(room.adjusted(1, 3, -1, -3).intersects(other) for other in taken):
                room.translate(room.width() + 2, 0)
            taken.append(room)
            if label.backed:
                painter.fillRect(room.adjusted(0, 2, 0, 0), QColor.fromRgbF(*rgba(ink.paper, 0.7)))
            painter.setPen(QColor(label.colour))
            painter.drawText(room.toRect(), _Align.AlignCenter, label.text)
    line = QRectF(cell.box.x() + 4, cell.box.y() + 5, cell.box.width() - 8, metrics.height())
    painter.setPen(QColor(ink.fault if picture.alarm else ink.faint))
    below = line.translated(0, line.height())
    below.setHeight(line.height() * (4 if picture.alarm else 1))
    if picture.alarm:
        used = painter.boundingRect(
            below, _Align.AlignHCenter | Qt.TextFlag.TextWordWrap, picture.remark
        )
        painter.fillRect(used, QColor(ink.paper))
    painter.drawText(below.toRect(), _Align.AlignHCenter | Qt.TextFlag.TextWordWrap, picture.remark)
    bold = QFont(plain)
    bold.setBold(True)
    painter.setFont(bold)
    indent = SWATCH.width() + 6 if picture.style else 0
    metrics = painter.fontMetrics()
    title = metrics.elidedText(
        picture.title, Qt.TextElideMode.ElideRight, int(line.width()) - indent
    )
    line.setLeft(line.center().x() - (metrics.horizontalAdvance(title) + indent) / 2)
    painter.setPen(QColor(ink.text))
    painter.drawText(line.adjusted(indent, 0, 9, 0).toRect(), _Align.AlignVCenter, title)
    painter.setFont(plain)
    if picture.style:
        paint_swatch(painter, QPointF(line.left(), line.center().y()), picture.style)
