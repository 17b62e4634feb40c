"""Pictures side by side, all seen by the one camera that the mouse and the keys move."""

import math
import os
from dataclasses import replace
from functools import cache
from typing import Protocol

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import (
    QColor,
    QGuiApplication,
    QHelpEvent,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QOffscreenSurface,
    QOpenGLContext,
    QPainter,
    QPaintEvent,
)
from PySide6.QtWidgets import QToolTip, QWidget

from kuracore.plots.shapes import Picture, Shape
from kurascope.canvas.picture_cells import Cell, arrange, draw_text
from kurascope.canvas.without_opengl import RasterPainter
from kurascope.controls.labels import tooltip_of_lines
from kurascope.workspace import Workspace

_RADIANS_A_PIXEL = 0.008
_CLICK_SLOP = 4  # pixels
_ARROWS = {
    Qt.Key.Key_Left: (-15, 0),
    Qt.Key.Key_Right: (15, 0),
    Qt.Key.Key_Up: (0, -15),
    Qt.Key.Key_Down: (0, 15),
}


class ShapePainter(Protocol):
    name: str  # for bug reports

    def paint(self, painter: QPainter, size: QSize, paper: QColor, cells: list[Cell]) -> None:
        """Cover the whole of `size` with paper and the cells' shapes. Paper may be clear."""


@cache
def best_painter() -> ShapePainter:
    application = QGuiApplication.instance()
    headless = QGuiApplication.platformName() in ("offscreen", "minimal")
    if headless or os.environ.get("KURASCOPE_NO_OPENGL"):
        return RasterPainter()
    context, surface = QOpenGLContext(application), QOffscreenSurface(parent=application)
    surface.create()
    if not context.create() or context.isOpenGLES() or not context.makeCurrent(surface):
        return RasterPainter()
    if (context.format().majorVersion(), context.format().minorVersion()) < (2, 1):
        return RasterPainter()
    try:
        from kurascope.canvas.with_opengl import OpenGLPainter

        return OpenGLPainter(context, surface)
    except Exception:  # PyOpenGL reports a missing or mismatched library in many ways
        return RasterPainter()


def _part(cell: Cell, shapes: slice) -> Cell:
    return replace(cell, picture=replace(cell.picture, shapes=cell.picture.shapes[shapes]))


class Canvas(QWidget):
    """Pictures are made only just before they are painted, so a hidden canvas costs nothing."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.shape_painter = workspace, best_painter()
        self.cells: list[Cell] = []
        self._pictures: list[Picture] = []
        self._outdated = True
        self._backdrop = QImage()
        self._backdrop_of: tuple[object, ...] = ()
        self._backdrop_shapes: list[Shape] = []  # kept, so that their ids stay theirs
        self._pressed_at = self._last_at = QPointF()
        self._dragged = False
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        for signal in (
            workspace.player.frame_changed,
            workspace.document.changed,
            workspace.theme.changed,
        ):
            signal.connect(self.redraw)

    def pictures(self) -> list[Picture] | None:
        """Return the pictures to paint, or None to keep the last ones until there is a frame."""
        raise NotImplementedError

    def picture_bounds(self) -> QRectF:
        """Return the part of the widget in which the pictures are placed."""
        return QRectF(self.rect())

    def placed(self, pictures: list[Picture]) -> list[Cell]:
        return arrange(pictures, self.picture_bounds(), self.fontMetrics().height())

    def draw_text(self, painter: QPainter) -> None:
        """Write the text, over the painted shapes."""
        for cell in self.cells:
            draw_text(painter, cell, self.workspace.theme.colours)

    def clicked(self, position: QPointF) -> None:
        """React to a press and release of the mouse with no drag between."""

    def shift_clicked(self, position: QPointF) -> None:
        self.clicked(position)

    def redraw(self) -> None:
        self._outdated = True
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._outdated:
            with np.errstate(invalid="ignore", over="ignore"):  # a lane may be blowing up
                pictures = self.pictures()
            self._pictures, self._outdated = self._pictures if pictures is None else pictures, False
        self.cells = self.placed(self._pictures)
        paper = QColor(self.workspace.theme.colours.paper)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if any(picture.backdrop for picture in self._pictures):
                painter.drawImage(0, 0, self._painted_backdrop(paper))
                rest = [_part(cell, slice(cell.picture.backdrop, None)) for cell in self.cells]
                self.shape_painter.paint(painter, self.size(), QColor(0, 0, 0, 0), rest)
            else:
                self.shape_painter.paint(painter, self.size(), paper, self.cells)
            self.draw_text(painter)

    def _painted_backdrop(self, paper: QColor) -> QImage:
        """Return the backdrop as a cached image, since thousands of lines are slow to paint."""
        shapes = [shape for each in self._pictures for shape in each.shapes[: each.backdrop]]
        ratio, areas = self.devicePixelRatioF(), [(c.area, c.scale, c.middle) for c in self.cells]
        wanted = (list(map(id, shapes)), areas, self.size(), ratio, paper)
        if wanted != self._backdrop_of:
            self._backdrop_of, self._backdrop_shapes = wanted, shapes
            width, height = (math.ceil(side * ratio) for side in (self.width(), self.height()))
            self._backdrop = QImage(width, height, QImage.Format.Format_RGB32)
            self._backdrop.setDevicePixelRatio(ratio)
            self._backdrop.fill(paper)
            cells = [_part(cell, slice(cell.picture.backdrop)) for cell in self.cells]
            with QPainter(self._backdrop) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.shape_painter.paint(painter, self.size(), paper, cells)
        return self._backdrop

    def event(self, event: QEvent) -> bool:
        """Pointing at a title shows it in full, since a small cell cuts it short."""
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            for cell in self.cells:
                if cell.box.contains(event.pos()) and not cell.area.contains(event.pos()):
                    text = tooltip_of_lines([cell.picture.title, cell.picture.remark])
                    QToolTip.showText(event.globalPos(), text, self)
                    return True
        return super().event(event)

    def _orbit(self, dx: float, dy: float) -> None:
        view = self.workspace.document.experiment.view
        elevation = min(max(view.elevation + dy * _RADIANS_A_PIXEL, -math.pi / 2), math.pi / 2)
        azimuth = math.remainder(view.azimuth - dx * _RADIANS_A_PIXEL, math.tau)
        self.workspace.document.edit(
            {"view.azimuth": round(azimuth, 3), "view.elevation": round(elevation, 3)}
        )

    def dragged(self, by: QPointF) -> None:
        self._orbit(by.x(), by.y())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = self._last_at = event.position()
        self._dragged = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._dragged |= (event.position() - self._pressed_at).manhattanLength() > _CLICK_SLOP
        if self._dragged:
            moved, self._last_at = event.position() - self._last_at, event.position()
            self.dragged(moved)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._dragged and event.button() == Qt.MouseButton.LeftButton:
            shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            (self.shift_clicked if shifted else self.clicked)(event.position())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _ARROWS:
            self._orbit(*_ARROWS[key])
        else:
            super().keyPressEvent(event)


class PictureCanvas(Canvas):
    """Paints the pictures that it is handed."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._handed: list[Picture] = []

    def show_pictures(self, pictures: list[Picture]) -> None:
        self._handed = pictures
        self.redraw()

    def pictures(self) -> list[Picture]:
        return self._handed
