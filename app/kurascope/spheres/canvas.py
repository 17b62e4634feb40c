"""Pictures side by side, all seen by the one camera that the mouse and the keys move."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from kuracore.drawing.shapes import Picture
from kurascope.controls.base import tight
from kurascope.spheres.cells import Cell, arrange, letter
from kurascope.spheres.raster_surface import RasterSurface
from kurascope.workspace import Workspace

_RADIANS_A_PIXEL = 0.008
_CLICK_SLOP = 4  # pixels
_ARROWS = {
    Qt.Key.Key_Left: (-15, 0),
    Qt.Key.Key_Right: (15, 0),
    Qt.Key.Key_Up: (0, -15),
    Qt.Key.Key_Down: (0, 15),
}
_ZOOM_KEYS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}


class Canvas(QWidget):
    """Pictures are made only just before they are painted, so a hidden canvas costs nothing."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.cells: list[Cell] = []
        self._pictures: list[Picture] = []
        self._outdated = True
        self._pressed_at = self._last_at = QPointF()
        self._dragged = False
        if workspace.opengl:
            from kurascope.spheres.gl_surface import GLSurface

            self.surface: QWidget = GLSurface(self._compose, self.letter)
        else:
            self.surface = RasterSurface(self._compose, self.letter)
        self.surface.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        tight(QVBoxLayout(self)).addWidget(self.surface)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for signal in (
            workspace.player.frame_changed,
            workspace.document.changed,
            workspace.theme.changed,
        ):
            signal.connect(self.redraw)

    def pictures(self) -> list[Picture] | None:
        """None keeps the last ones, while a restarted run has no frame yet."""
        raise NotImplementedError

    def room(self) -> QRectF:
        return QRectF(self.rect())

    def letter(self, painter: QPainter) -> None:
        for cell in self.cells:
            letter(painter, cell, self.workspace.theme.ink)

    def clicked(self, position: QPointF) -> None:
        """A press and release with no drag between."""

    def redraw(self) -> None:
        self._outdated = True
        self.surface.update()

    def _compose(self) -> tuple[list[Cell], str]:
        if self._outdated:
            with np.errstate(invalid="ignore", over="ignore"):  # a lane may be blowing up
                pictures = self.pictures()
            self._pictures, self._outdated = self._pictures if pictures is None else pictures, False
        self.cells = arrange(self._pictures, self.room(), self.fontMetrics().height())
        return self.cells, self.workspace.theme.ink.paper

    def _orbit(self, dx: float, dy: float) -> None:
        view = self.workspace.document.experiment.view
        elevation = min(max(view.elevation + dy * _RADIANS_A_PIXEL, -math.pi / 2), math.pi / 2)
        azimuth = math.remainder(view.azimuth - dx * _RADIANS_A_PIXEL, math.tau)
        self.workspace.document.edit(
            {"view.azimuth": round(azimuth, 3), "view.elevation": round(elevation, 3)}
        )

    def zoom(self, notches: float) -> None:
        zoom = self.workspace.document.experiment.view.zoom * 1.12**notches
        self.workspace.document.edit({"view.zoom": round(min(max(zoom, 0.2), 8), 3)})

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = self._last_at = event.position()
        self._dragged = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._dragged |= (event.position() - self._pressed_at).manhattanLength() > _CLICK_SLOP
        if self._dragged:
            moved, self._last_at = event.position() - self._last_at, event.position()
            self._orbit(moved.x(), moved.y())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._dragged and event.button() == Qt.MouseButton.LeftButton:
            self.clicked(event.position())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(event.angleDelta().y() / 120)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _ARROWS:
            self._orbit(*_ARROWS[key])
        elif key in _ZOOM_KEYS:
            self.zoom(_ZOOM_KEYS[key])
        else:
            super().keyPressEvent(event)
