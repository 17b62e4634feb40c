"""Drawing what one `Chart` holds into a plot: its image, traces, bars and labels."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QPainter

from kuracore.plots.charts import Chart, Heat, Image, Trace, heat_ticks
from kuracore.plots.style import Colours
from kurascope.controls.pens import Curve
from kurascope.plots.legend import marker_symbol, pen_of

_DECADES_TO_ZERO = 40  # more than any logarithmic axis shows


class _ImageItem(pg.ImageItem):  # type: ignore[misc]
    """An image that blends cells smaller than a pixel, since leaving some out would alias."""

    def __init__(self, pixels: Any) -> None:
        super().__init__(pixels, axisOrder="row-major", levels=(0, 255))

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.qimage is None:
            self.render()
        cells = self.boundingRect()
        room = painter.deviceTransform().mapRect(cells).size().toSize().expandedTo(QSize(1, 1))
        shown = self.qimage.scaled(
            room.boundedTo(self.qimage.size()),
            Qt.AspectRatioMode.IgnoreAspectRatio,
            Qt.TransformationMode.SmoothTransformation,
        )
        painter.drawImage(cells, shown)


class _Arrowhead(pg.PlotCurveItem):  # type: ignore[misc]
    """An arrowhead half way between two points, of one size at any scale."""

    def paint(self, painter: QPainter, *_: Any) -> None:
        start, end = (QPointF(x, y) for x, y in zip(self.xData, self.yData, strict=True))
        line = painter.transform().map(QLineF(start, end))
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(line.center())
        painter.rotate(-line.angle())
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(self.opts["pen"].color()))
        painter.drawPolygon([QPointF(8, 0), QPointF(-7, 5), QPointF(-3, 0), QPointF(-7, -5)])


class _PointLabels(pg.GraphicsObject):  # type: ignore[misc]
    """A chart's labels. One that meets an earlier one moves up, or is left out if it cannot."""

    def __init__(self, chart: Chart) -> None:
        super().__init__()
        self._chart = chart

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def paint(self, painter: QPainter, *_: Any) -> None:
        chart, to_pixels, metrics = self._chart, painter.transform(), painter.fontMetrics()
        room, taken = to_pixels.mapRect(self.boundingRect()), list[QRectF]()
        painter.resetTransform()
        for label in chart.labels:
            point = QPointF(on_axis(label.x, chart.log_x), on_axis(label.y, chart.log_y))
            box = QRectF(0, 0, metrics.horizontalAdvance(label.text) + 6, metrics.ascent())
            box.moveCenter(to_pixels.map(point) - QPointF(0, (label.line + 1) * (box.height() + 1)))
            if label.side:
                box.moveCenter(
                    to_pixels.map(point) + QPointF(label.side * (box.width() / 2 + 5), 0)
                )
            box.moveLeft(min(max(box.left(), room.left()), room.right() - box.width()))
            while any(map(box.intersects, taken)):
                box.translate(0, -box.height() - 1)
            box.translate(0, min(max(room.top() - box.top(), 0), box.height() / 2))
            if box.top() >= room.top() - 1 and not any(map(box.intersects, taken)):
                taken.append(box)
                painter.setPen(QColor(label.colour))
                painter.drawText(
                    box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, label.text
                )


TITLE_POINTS = 9


def on_axis(values: Any, logarithmic: bool) -> Any:
    """Return where values lie on an axis. On a logarithmic one it is log₁₀, or NaN if ≤ 0."""
    return np.log10(np.where(np.greater(values, 0), values, np.nan)) if logarithmic else values


def drawn_points(chart: Chart, trace: Trace) -> tuple[Any, Any]:
    x = trace.x
    if chart.log_x and chart.x_range:  # a line that comes from x = 0 enters from the left
        x = np.maximum(x, 1e-3 * chart.x_range[0])
    return on_axis(x, chart.log_x), on_axis(trace.y, chart.log_y)


def draw_chart(plot: Any, chart: Chart, colours: Colours) -> None:
    """Replace what a PlotItem shows with this chart, and set its ranges."""
    plot.clear()
    plot.setTitle(html.escape(chart.title) or None, color=colours.text, size=f"{TITLE_POINTS}pt")
    if chart.image:
        _add_image(plot, chart.image, chart.image_edges())
    for trace in chart.traces:
        _add_trace(plot, chart, trace, colours)
    if chart.level is not None:
        pen = pg.mkPen(colours.mark, style=Qt.PenStyle.DashLine)
        plot.addItem(pg.InfiniteLine(float(on_axis(chart.level, chart.log_y)), angle=0, pen=pen))
    _annotate(plot, chart, colours)
    x_limits, y_limits = chart.limits()
    plot.enableAutoRange(x=x_limits is None, y=y_limits is None)
    if x_limits:
        plot.setXRange(*on_axis(x_limits, chart.log_x), padding=0)
    if y_limits:
        plot.setYRange(*on_axis(y_limits, chart.log_y), padding=0)


def _annotate(plot: Any, chart: Chart, colours: Colours) -> None:
    pen = pg.mkPen(colours.text if chart.image else colours.faint)
    for divisions, side, angle in (
        (chart.x_divisions, "bottom", 90),
        (chart.y_divisions, "left", 0),
    ):
        for border in divisions.borders if divisions else ():
            plot.addItem(pg.InfiniteLine(border, angle, pen))
        if divisions and divisions.names:
            plot.getAxis(side).setTicks([list(divisions.names)])
    if chart.labels:
        plot.addItem(_PointLabels(chart), ignoreBounds=True)
    if chart.moment is not None:
        plot.addItem(pg.InfiniteLine(chart.moment, pen=pen))


def _add_trace(plot: Any, chart: Chart, trace: Trace, colours: Colours) -> None:
    if not len(trace.x):  # it is there for the legend
        return
    x, y = drawn_points(chart, trace)
    look: dict[str, Any] = {}
    if trace.marker is not None:
        empty, full = pg.mkBrush(colours.paper), pg.mkBrush(trace.colour)
        fills = [empty if hollow else full for hollow in trace.hollow]
        size = 11 if trace.travel else 8 if trace.line else 3
        look = {
            "symbol": marker_symbol(trace.marker),
            "symbolSize": [size * share for share in trace.sizes] or size,
            "symbolPen": trace.colour,
            "symbolBrush": fills or trace.colour,
        }
    if trace.style:
        curve = Curve(trace.style)
        curve.setData(x, y, connect="finite")
        plot.addItem(curve)
    if look or not trace.style:
        pen = pen_of(trace) if trace.line and not trace.style else None
        plot.plot(x, y, pen=pen, antialias=True, connect="finite", **look)
    if (ends := trace.arrow()) and np.isfinite(y[list(ends)]).all():
        plot.addItem(_Arrowhead(x[list(ends)], y[list(ends)], pen=trace.colour))
    _add_error_bars(plot, chart, trace)


def _add_error_bars(plot: Any, chart: Chart, trace: Trace) -> None:
    """Draw a trace's bars. On a logarithmic axis, one that reaches zero runs off the bottom."""
    if trace.error is None or not trace.error.any():
        return
    x, y = drawn_points(chart, trace)
    low, high = (on_axis(trace.y + sign * trace.error, chart.log_y) for sign in (-1, 1))
    reaches_zero = chart.log_y & (trace.y > 0) & (trace.y <= trace.error)
    below = np.where(reaches_zero, 0, y - low)
    plot.addItem(pg.ErrorBarItem(x=x, y=y, top=high - y, bottom=below, pen=trace.colour))
    if reaches_zero.any():
        lower_halves = pg.ErrorBarItem(
            x=x[reaches_zero], y=y[reaches_zero], bottom=_DECADES_TO_ZERO, pen=trace.colour
        )
        plot.addItem(lower_halves, ignoreBounds=True)


def _add_image(plot: Any, image: Image, edges: tuple[float, float, float, float]) -> None:
    left, right, bottom, top = edges
    item = _ImageItem(image.pixels())
    item.setRect(QRectF(left, bottom, right - left, top - bottom))
    plot.addItem(item)
    if isinstance(image, Heat):
        if image.unsettled:
            size = 4 * image.dot_scale
            plot.addItem(pg.ScatterPlotItem(pos=image.unsettled, size=size, pen=None, brush="w"))
        plot.getAxis("bottom").setTicks([heat_ticks(image.x)])
        plot.getAxis("left").setTicks([heat_ticks(image.y)])
