"""Painting shapes with OpenGL 2.1.

Every dot, line and ball is one quad, whose edge the fragment shader smooths. That needs no
multisampling, which is slow without a graphics card, and no wide lines, which many drivers lack.

The picture is drawn off the screen and read back. A QOpenGLWidget would have Qt put the whole
window together with OpenGL, which without a graphics card costs more than all our drawing.
"""

import math

import numpy as np
import OpenGL
from numpy.typing import NDArray
from PySide6.QtCore import QSize
from PySide6.QtGui import QColor, QImage, QOffscreenSurface, QOpenGLContext, QPainter
from PySide6.QtOpenGL import QOpenGLFramebufferObject, QOpenGLShader, QOpenGLShaderProgram

from kuracore.plots.shapes import Ball, Dots, Lines, Pixels
from kurascope.canvas.picture_cells import Cell
from kurascope.canvas.without_opengl import RasterPainter

OpenGL.ERROR_CHECKING = False  # it would double the cost of every call; must precede the import
from OpenGL import GL  # noqa: E402

_VERTEX_SHADER = """#version 120
attribute vec4 place;  // the pixel, and its offset from the centre of the dot or line
attribute vec4 colour;
attribute vec2 form;   // the radius, and 1 for a ball
uniform vec2 size;
varying vec4 paint;
varying vec4 edge;
void main() {
    gl_Position = vec4(2.0 * place.xy / size - 1.0, 0.0, 1.0);  // upside down, as images are
    paint = colour;
    edge = vec4(place.zw, form);
}"""
_FRAGMENT_SHADER = """#version 120
varying vec4 paint;
varying vec4 edge;
void main() {
    float cover = clamp(edge.z + 0.5 - length(edge.xy), 0.0, 1.0);
    vec2 lit = edge.xy / edge.z + vec2(0.25, 0.3);
    float glass = 0.08 + 0.24 * dot(lit, lit);
    gl_FragColor = vec4(paint.rgb, paint.a * cover * mix(1.0, glass, edge.w));
}"""
_ATTRIBUTES = {"place": (0, 4), "colour": (4, 4), "form": (8, 2)}  # first number, and how many
_NUMBERS = 10
_CORNERS = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])


def _program(context: QOpenGLContext) -> QOpenGLShaderProgram:
    program, kinds = QOpenGLShaderProgram(context), QOpenGLShader.ShaderTypeBit
    program.addShaderFromSourceCode(kinds.Vertex, _VERTEX_SHADER)
    program.addShaderFromSourceCode(kinds.Fragment, _FRAGMENT_SHADER)
    for location, name in enumerate(_ATTRIBUTES):
        program.bindAttributeLocation(name, location)
    if not program.bind():
        raise RuntimeError(program.log())
    return program


def _quads(shape: Dots | Lines | Ball, cell: Cell, ratio: float) -> NDArray[np.float32]:
    """Return the corners of the quads, (n, 4 corners, _NUMBERS), in device pixels."""
    if isinstance(shape, Ball):
        ball = Dots(np.zeros((1, 2)), shape.colour[None], np.array([2 * shape.radius * cell.scale]))
        quads = _quads(ball, cell, ratio)
        quads[..., 9] = 1
        return quads
    quads = np.zeros((len(shape.colours), 4, _NUMBERS), np.float32)
    quads[..., 4:8] = shape.colours[:, None]
    if isinstance(shape, Lines):
        ends, radius = cell.pixels(shape.ends) * ratio, shape.width * ratio / 2
        along = ends[:, 1] - ends[:, 0]
        across = along[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
        offsets = _CORNERS[:, 1] * (radius + 0.5)
        quads[..., :2] = ends[:, [0, 1, 1, 0]] + across[:, None] * offsets[:, None]
        quads[..., 3], quads[..., 8] = offsets, radius
    else:
        radii = shape.diameters[:, None] * ratio / 2
        quads[..., 2:4] = _CORNERS * (radii[..., None] + 0.5)
        quads[..., :2] = cell.pixels(shape.centres)[:, None] * ratio + quads[..., 2:4]
        quads[..., 8] = radii
    return quads


class OpenGLPainter:
    """The one OpenGL painter of all canvases. Making it raises if the current context is unfit."""

    def __init__(self, context: QOpenGLContext, surface: QOffscreenSurface) -> None:
        self._context, self._surface = context, surface
        self.name = ", ".join(GL.glGetString(n).decode() for n in (GL.GL_RENDERER, GL.GL_VERSION))
        self._program = _program(context)
        self._target = QOpenGLFramebufferObject(1, 1)
        if not self._target.isValid():
            raise RuntimeError("OpenGL cannot draw off the screen")
        GL.glEnable(GL.GL_BLEND)
        GL.glEnable(GL.GL_SCISSOR_TEST)
        rest = GL.GL_ONE_MINUS_SRC_ALPHA
        GL.glBlendFuncSeparate(GL.GL_SRC_ALPHA, rest, GL.GL_ONE, rest)
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, GL.glGenBuffers(1))
        for location, (first, count) in enumerate(_ATTRIBUTES.values()):
            self._program.enableAttributeArray(location)
            self._program.setAttributeBuffer(
                location, int(GL.GL_FLOAT), 4 * first, count, 4 * _NUMBERS
            )

    def paint(self, painter: QPainter, size: QSize, paper: QColor, cells: list[Cell]) -> None:
        ratio = painter.device().devicePixelRatioF()
        width, height = math.ceil(size.width() * ratio), math.ceil(size.height() * ratio)
        # QPainter is the faster one for images.
        has_image = any(isinstance(s, Pixels) for cell in cells for s in cell.picture.shapes)
        if has_image or not self._begin(width, height):
            RasterPainter().paint(painter, size, paper, cells)
            return
        GL.glScissor(0, 0, width, height)
        GL.glClearColor(paper.redF(), paper.greenF(), paper.blueF(), paper.alphaF())
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)
        for cell in cells:
            box = cell.area.x(), cell.area.y(), cell.area.width(), max(cell.area.height(), 0)
            GL.glScissor(*(round(value * ratio) for value in box))
            shapes = [shape for shape in cell.picture.shapes if not isinstance(shape, Pixels)]
            quads = np.concatenate([_quads(shape, cell, ratio) for shape in shapes])
            GL.glBufferData(GL.GL_ARRAY_BUFFER, quads.nbytes, quads, GL.GL_STREAM_DRAW)
            GL.glDrawArrays(GL.GL_QUADS, 0, 4 * len(quads))
        pixels = np.empty((height, width, 4), np.uint8)
        GL.glReadPixels(0, 0, width, height, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)
        formats = QImage.Format
        kind = formats.Format_RGBX8888 if paper.alpha() else formats.Format_RGBA8888_Premultiplied
        image = QImage(pixels.data, width, height, kind)
        image.setDevicePixelRatio(ratio)
        painter.drawImage(0, 0, image)

    def _begin(self, width: int, height: int) -> bool:
        """Bind a framebuffer of at least this size. False if that fails or the context is lost."""
        if not self._context.makeCurrent(self._surface):
            return False
        bounds = self._target.size().expandedTo(QSize(width, height))
        if bounds != self._target.size():
            self._target = QOpenGLFramebufferObject(bounds)
        GL.glViewport(0, 0, width, height)
        GL.glUniform2f(self._program.uniformLocation("size"), width, height)
        return self._target.bind()
