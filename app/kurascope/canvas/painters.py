"""Choosing what paints the shapes: OpenGL, if it can be used."""

import os
from functools import cache
from typing import Protocol

from PySide6.QtCore import QSize
from PySide6.QtGui import QColor, QGuiApplication, QOffscreenSurface, QOpenGLContext, QPainter

from kurascope.canvas.picture_cells import Cell
from kurascope.canvas.without_opengl import RasterPainter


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
