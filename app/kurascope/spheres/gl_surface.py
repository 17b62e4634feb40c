"""Painting shapes with OpenGL 2.1.

Every dot, line and ball is one quad, whose edge the fragment shader smooths. That needs no
multisampling, which is slow without a graphics card, and no wide lines, which many drivers lack.
"""

from collections.abc import Callable

import numpy as np
import OpenGL
from numpy.typing import NDArray
from PySide6.QtGui import QColor, QPainter
from PySide6.QtOpenGL import QOpenGLPaintDevice, QOpenGLShader, QOpenGLShaderProgram
from PySide6.QtOpenGLWidgets import QOpenGLWidget

from kuracore.drawing.shapes import Ball, Dots, Lines, Shape
from kurascope.spheres.cells import Cell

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
    gl_Position = vec4((2.0 * place.xy / size - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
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
_METRES_AN_INCH = 0.0254
_CORNERS = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])


def _linked(program: QOpenGLShaderProgram) -> bool:
    kinds = QOpenGLShader.ShaderTypeBit
    program.addShaderFromSourceCode(kinds.Vertex, _VERTEX_SHADER)
    program.addShaderFromSourceCode(kinds.Fragment, _FRAGMENT_SHADER)
    for location, name in enumerate(_ATTRIBUTES):
        program.bindAttributeLocation(name, location)
    return program.link()


def can_draw() -> bool:
    """With a context current: whether PyOpenGL reaches it, and the shaders compile."""
    return bool(GL.glGetString(GL.GL_VERSION)) and _linked(QOpenGLShaderProgram())


def _quads(shape: Shape, cell: Cell, ratio: float) -> NDArray[np.float32]:
    """(n, 4 corners, _NUMBERS), in device pixels."""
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


class GLSurface(QOpenGLWidget):
    def __init__(
        self, compose: Callable[[], tuple[list[Cell], str]], letter: Callable[[QPainter], None]
    ) -> None:
        super().__init__()
        self._compose, self._letter = compose, letter

    def initializeGL(self) -> None:
        # Owned by the context, which is replaced when a dock floats.
        self._program = QOpenGLShaderProgram(self.context())
        _linked(self._program)
        self._buffer = GL.glGenBuffers(1)

    def paintGL(self) -> None:
        cells, paper = self._compose()
        ratio, colour = self.devicePixelRatioF(), QColor(paper)
        GL.glClearColor(colour.redF(), colour.greenF(), colour.blueF(), 1)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT)
        self._begin(ratio)
        for cell in cells:
            area = cell.area
            box = area.x(), self.height() - area.bottom(), area.width(), max(area.height(), 0)
            GL.glScissor(*(round(value * ratio) for value in box))
            quads = np.concatenate([_quads(shape, cell, ratio) for shape in cell.picture.shapes])
            GL.glBufferData(GL.GL_ARRAY_BUFFER, quads.nbytes, quads, GL.GL_STREAM_DRAW)
            GL.glDrawArrays(GL.GL_QUADS, 0, 4 * len(quads))
        self._end()
        # QPainter(self) would be sent elsewhere while the widget is grabbed for a screenshot.
        device = QOpenGLPaintDevice(self.size() * ratio)
        device.setDevicePixelRatio(ratio)
        device.setDotsPerMeterX(self.logicalDpiX() / _METRES_AN_INCH)
        device.setDotsPerMeterY(self.logicalDpiY() / _METRES_AN_INCH)
        with QPainter(device) as painter:
            painter.setFont(self.font())
            self._letter(painter)

    def _begin(self, ratio: float) -> None:
        self._program.bind()
        GL.glUniform2f(
            self._program.uniformLocation("size"), self.width() * ratio, self.height() * ratio
        )
        GL.glEnable(GL.GL_BLEND)
        GL.glEnable(GL.GL_SCISSOR_TEST)
        GL.glBlendFuncSeparate(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA, GL.GL_ZERO, GL.GL_ONE)
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, self._buffer)
        for location, (first, count) in enumerate(_ATTRIBUTES.values()):
            self._program.enableAttributeArray(location)
            self._program.setAttributeBuffer(
                location, int(GL.GL_FLOAT), 4 * first, count, 4 * _NUMBERS
            )

    def _end(self) -> None:
        """Leave the state as QPainter expects it."""
        for location in range(len(_ATTRIBUTES)):
            self._program.disableAttributeArray(location)
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, 0)
        GL.glDisable(GL.GL_SCISSOR_TEST)
        self._program.release()
