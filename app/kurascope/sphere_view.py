"""The spheres, one for each lane, with their caption and colour bar."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QLinearGradient, QPainter, QWheelEvent

from kuracore.drawing.colouring import Colouring
from kuracore.drawing.scene import Scene, SceneMaker
from kuracore.drawing.shapes import Picture
from kuracore.drawing.style import colour_scale
from kurascope.canvas.picture_cells import Cell, letter
from kurascope.canvas.widget import Canvas
from kurascope.workspace import Workspace

_Align = Qt.AlignmentFlag
_REACH = 14  # pixels within which a click picks an oscillator
_BAR_ROOM = 72
_LEAST_REMARK = 20  # characters
_ZOOM_KEYS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
_HINT = "Click an oscillator to follow it  ·  scroll to zoom"


class SphereView(Canvas):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.scene = Scene([])
        self.scenes = SceneMaker()
        self._indices = np.zeros(0, dtype=np.int64)
        self.setMinimumSize(320, 130)
        self.setAccessibleName("Spheres")
        workspace.player.restarted.connect(self._forget)
        workspace.player.state_changed.connect(self.update)

    def _forget(self) -> None:
        self.scenes = SceneMaker()

    def pictures(self) -> list[Picture] | None:
        frame = self.workspace.player.frame
        if frame is None:
            return None
        self.scene = self.scenes.scene(
            frame, self.workspace.document.experiment, self.workspace.theme.colours
        )
        self._indices = frame.subsample.indices
        return self.scene.pictures

    def room(self) -> QRectF:
        below = self.fontMetrics().height() + 2
        return QRectF(self.rect()).adjusted(0, 0, -_BAR_ROOM if self.scene.colouring else 0, -below)

    def letter(self, painter: QPainter) -> None:
        for cell in self.cells:
            letter(painter, self._with_fitting_remark(cell), self.workspace.theme.colours)
        turnable = self.workspace.document.shown.system.dimension > 2
        hint = f"{_HINT}  ·  drag to turn" if turnable else _HINT
        painter.setPen(QColor(self.workspace.theme.colours.faint))
        caption = self.fontMetrics().elidedText(
            self.scene.caption or hint, Qt.TextElideMode.ElideRight, self.width() - 12
        )
        place = _Align.AlignBottom if self.scene.pictures else _Align.AlignVCenter
        painter.drawText(self.rect().adjusted(0, 0, 0, -3), _Align.AlignHCenter | place, caption)
        if self.scene.colouring:
            self._paint_colour_bar(painter, self.scene.colouring)
        if notice := self.workspace.player.notice:
            self._paint_notice(painter, notice)

    def _with_fitting_remark(self, cell: Cell) -> Cell:
        """Why a lane stopped keeps to the upper half of its cell. The tooltip has all of it."""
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
        bar.moveCenter(QPointF(self.width() - _BAR_ROOM / 2, self.height() / 2 + line / 2))
        gradient = QLinearGradient(bar.bottomLeft(), bar.topLeft())
        for share in np.linspace(0, 1, 9):
            gradient.setColorAt(share, QColor.fromRgbF(*colour_scale(np.array(share))))
        painter.fillRect(bar, gradient)
        painter.setPen(QColor(self.workspace.theme.colours.text))
        for y, text in (
            (bar.top() - 2.3 * line, colouring.name),
            (bar.top() - 1.1 * line, f"{colouring.high:.3g}"),
            (bar.bottom() + 0.1 * line, f"{colouring.low:.3g}"),
        ):
            painter.drawText(
                QRectF(self.width() - _BAR_ROOM, y, _BAR_ROOM, line), _Align.AlignCenter, text
            )

    def _paint_notice(self, painter: QPainter, notice: str) -> None:
        flags = _Align.AlignCenter | Qt.TextFlag.TextWordWrap
        box = painter.boundingRect(self.rect().adjusted(30, 0, -30, 0), flags, notice)
        painter.fillRect(box.adjusted(-16, -10, 16, 10), self.palette().highlight())
        painter.setPen(self.palette().highlightedText().color())
        painter.drawText(box, flags, notice)

    def clicked(self, position: QPointF) -> None:
        followed = None
        for cell in self.cells:
            if cell.area.contains(position):
                points = cell.picture.oscillators
                offset = cell.pixels(points[..., :2]) - [position.x(), position.y()]
                # Of two that are equally close, the one in front is meant.
                distance = np.nan_to_num(
                    np.linalg.norm(offset, axis=-1) + np.where(points[..., 2] < 0, 2, 0), nan=np.inf
                )
                if distance.min() <= _REACH:
                    followed = int(self._indices[distance.min(axis=0).argmin()]) + 1
        if self.workspace.player.frame:
            self.workspace.document.edit({"view.follow": followed})

    def _zoom(self, notches: float) -> None:
        zoom = self.workspace.document.experiment.view.zoom * 1.12**notches
        self.workspace.document.edit({"view.zoom": round(min(max(zoom, 0.2), 8), 3)})

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(event.angleDelta().y() / 120)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if notches := _ZOOM_KEYS.get(Qt.Key(event.key())):
            self._zoom(notches)
        else:
            super().keyPressEvent(event)
