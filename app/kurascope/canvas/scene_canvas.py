"""A scene's pictures, with their caption and the key of their colours."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QLinearGradient, QPainter
from PySide6.QtWidgets import QToolTip

from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.colouring import Colouring
from kuracore.plots.spheres.scene import Scene
from kuracore.plots.style import colour_scale
from kurascope.canvas.picture_cells import Cell, draw_text
from kurascope.canvas.widget import Canvas
from kurascope.canvas.without_opengl import RasterPainter
from kurascope.controls.labels import tooltip_of_lines
from kurascope.workspace import Workspace

_Align = Qt.AlignmentFlag
REACH = 14  # pixels within which a click picks an oscillator
_BAR_WIDTH = 72
_LEAST_REMARK = 20  # characters


class SceneCanvas(Canvas):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.scene = Scene([])

    def hint(self) -> str:
        """Return the text that is shown when the scene has no caption."""
        raise NotImplementedError

    def mouse_help(self) -> str:
        """Return the help on the mouse that ends the caption's tooltip."""
        return ""

    def picture_bounds(self) -> QRectF:
        below = self.fontMetrics().height() + 2
        beside = _BAR_WIDTH if self.scene.colouring or self.scene.key else 0
        return QRectF(self.rect()).adjusted(0, 0, -beside, -below)

    def draw_text(self, painter: QPainter) -> None:
        for cell in self.cells:
            draw_text(painter, self._with_fitting_remark(cell), self.workspace.theme.colours)
        painter.setPen(QColor(self.workspace.theme.colours.faint))
        caption = self.fontMetrics().elidedText(
            self.scene.caption or self.hint(), Qt.TextElideMode.ElideRight, self.width() - 12
        )
        place = _Align.AlignBottom if self.scene.pictures else _Align.AlignVCenter
        painter.drawText(self.rect().adjusted(0, 0, 0, -3), _Align.AlignHCenter | place, caption)
        if self.scene.colouring:
            self._paint_colour_bar(painter, self.scene.colouring)
        if self.scene.key:
            self._paint_key(painter, self.scene.key)

    def _with_fitting_remark(self, cell: Cell) -> Cell:
        """Shorten the reason why a lane stopped to half of its cell. The tooltip has all of it."""
        if not cell.picture.alarm:
            return cell
        metrics, width = self.fontMetrics(), int(cell.box.width()) - 8
        most = min(max(cell.box.height() / 2, 3 * metrics.height()), 8 * metrics.height())
        text = " ".join(cell.picture.remark.split())
        while len(text) > _LEAST_REMARK:
            needed = metrics.boundingRect(0, 0, width, 0, Qt.TextFlag.TextWordWrap, text)
            if needed.height() <= most and needed.width() <= width:
                break
            text = f"{text[: int(0.9 * len(text))].rstrip()}…"
        return replace(cell, picture=replace(cell.picture, remark=text))

    def _paint_colour_bar(self, painter: QPainter, colouring: Colouring) -> None:
        line = self.fontMetrics().height()
        bar = QRectF(0, 0, 12, max(min(self.height() - 5 * line, 190), line))
        bar.moveCenter(QPointF(self.width() - _BAR_WIDTH / 2, self.height() / 2 + line / 2))
        gradient = QLinearGradient(bar.bottomLeft(), bar.topLeft())
        for share in np.linspace(0, 1, 9):
            gradient.setColorAt(share, QColor.fromRgbF(*colour_scale(np.array(share))))
        painter.fillRect(bar, gradient)
        painter.setPen(QColor(self.workspace.theme.colours.text))
        above, below = ("≥", "≤") if colouring.clipped else ("", "")
        for y, text in (
            (bar.top() - 2.3 * line, colouring.name),
            (bar.top() - 1.1 * line, f"{above}{colouring.high:.3g}"),
            (bar.bottom() + 0.1 * line, f"{below}{colouring.low:.3g}"),
        ):
            painter.drawText(
                QRectF(self.width() - _BAR_WIDTH, y, _BAR_WIDTH, line), _Align.AlignCenter, text
            )

    def _paint_key(self, painter: QPainter, key: Picture) -> None:
        box = QRectF(self.width() - _BAR_WIDTH, 0, _BAR_WIDTH, self.picture_bounds().height())
        cell = Cell(key, box, box, min((box.width() - 4) / key.aspect, box.height()) / 2)
        RasterPainter().paint(painter, self.size(), QColor(0, 0, 0, 0), [cell])
        draw_text(painter, cell, self.workspace.theme.colours)

    def event(self, event: QEvent) -> bool:
        """Pointing at the caption shows it in full."""
        asked = event.type() == QEvent.Type.ToolTip
        if asked and isinstance(event, QHelpEvent) and event.y() > self.picture_bounds().bottom():
            text = tooltip_of_lines([self.scene.caption, self.hint(), self.mouse_help()])
            QToolTip.showText(event.globalPos(), text, self)
            return True
        return super().event(event)
