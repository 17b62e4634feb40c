"""A row of charts in the window: its layout, its zoom, and clicks on its points."""

import html
import math
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFont, QFontMetrics, QMouseEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from kuracore.notation import short
from kuracore.plots.charts import Chart, Heat, Image, heat_ticks, value_of_cell
from kuracore.plots.colours import table_of
from kuracore.plots.style import Colours
from kuracore.studies.sweeps.plan import Point
from kurascope.controls.folding import scrolling
from kurascope.controls.labels import plain_tooltip, warning
from kurascope.controls.widgets import tight
from kurascope.plots.axes import DecadeAxis, SparseAxis, style_axes
from kurascope.plots.chart_drawing import TITLE_POINTS, draw_chart, drawn_points, on_axis
from kurascope.plots.legend import ChartLegend

_SMALLEST_MAP = 150  # pixels across, with its axes
_SMALLEST_IN_A_ROW = 125  # without its y axis; a lane's name has to fit above it
_BAR_ROOM = 90
_LEFT_ROOM, _UPRIGHT_ROOM, _SMALLEST_SQUARE = 60, 80, 120  # for the axes and title of a square
_SMALLEST_BOX = 8  # pixels across; a shorter drag is a slip of the hand
_ROOMY_CHART = 230  # pixels across


class _Box(pg.ViewBox):  # type: ignore[misc]
    """A view box in which, with `draws_boxes`, a drag marks a rectangle and does not pan."""

    boxed = Signal(QRectF)
    draws_boxes = False

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if not self.draws_boxes:
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        self.updateScaleBox(event.buttonDownPos(), event.pos())
        if event.isFinish():
            self.rbScaleBox.hide()
            box = QRectF(event.buttonDownPos(), event.pos()).normalized() & self.rect()
            if box.width() > _SMALLEST_BOX:
                self.boxed.emit(self.childGroup.mapRectFromParent(box))


def _fit_title(label: Any, title: str, width: float) -> None:
    """Cut a title that is wider than its chart, or it would push the chart over its neighbours."""
    font = QFont(label.item.font())
    font.setPointSize(TITLE_POINTS)
    whole = " ".join(title.split())
    shown = html.escape(
        QFontMetrics(font).elidedText(whole, Qt.TextElideMode.ElideRight, int(width))
    )
    if title and shown != " ".join(label.text.split()):
        label.setText(shown)
    label.setToolTip(plain_tooltip(title) if title else "")
    label.setMinimumWidth(1)  # 0 would stand for the width of its text


class ChartView(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    picked = Signal(object)  # an Entry
    zoomed = Signal(float, float)  # a chart against time
    unzoomed = Signal()
    boxed = Signal(list)  # the lowest and highest value on x and, on a map, on y

    def __init__(self) -> None:
        self.charts: list[Chart] = []  # first, as pyqtgraph resizes the widget at once
        self.plots: list[Any] = []
        self._bars: dict[int, Any] = {}  # by the chart that each follows
        super().__init__()
        self._built_for: object = None
        self.is_explorable = False  # the wheel zooms all charts together, and a drag marks a box
        self._zoom: Any = None  # the ranges of x and y that the wheel has chosen
        self.marked: Point | None = None
        self.marks: dict[int, Any] = {}  # the rings around it, by chart
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(4, 8, 10, 0)
        self.scene().sigMouseClicked.connect(self._click)
        self.scene().sigMouseMoved.connect(self._hover)

    def show_charts(self, charts: list[Chart], colours: Colours) -> None:
        """Draw the charts, reusing the axes if possible: making them at every frame is slow."""
        self.charts = charts
        looks = ([_axes_of(chart) for chart in charts], _with_bars(charts), colours)
        if looks != self._built_for:
            self._built_for = looks
            self._build(colours)
        self.marks = {}
        for n, (chart, plot) in enumerate(zip(charts, self.plots, strict=True)):
            draw_chart(plot, chart, colours)
            if any(trace.entries for trace in chart.traces) or isinstance(chart.image, Heat):
                self.marks[n] = _add_rings(plot, colours)
            if chart.image and n in self._bars and self._bars[n].levels() != chart.image.limits:
                self._bars[n].setLevels(chart.image.limits)
        self._show_zoom()
        self.mark(self.marked)
        self._share_axes()
        self._share_width()

    def forget_zoom(self) -> None:
        self._zoom = None

    def _zoom_like(self, box: _Box) -> None:
        self._zoom = box.viewRange()
        self._show_zoom()

    def _show_zoom(self) -> None:
        """Apply the zoom: to both axes of a map, to x of a curve, and never beyond the chart."""
        for chart, plot in zip(self.charts, self.plots if self.is_explorable else (), strict=False):
            (x, y), heat = chart.limits(), chart.image if isinstance(chart.image, Heat) else None
            plot.setMouseEnabled(x is not None, heat is not None)
            if x:
                low, high = on_axis(x, chart.log_x)
                plot.vb.setLimits(xMin=low, xMax=high, minXRange=(high - low) / 1000)
                plot.setXRange(*(self._zoom[0] if self._zoom else (low, high)), padding=0)
            if heat and y:
                plot.vb.setLimits(yMin=y[0], yMax=y[1], minXRange=1, minYRange=1)
                plot.setYRange(*(self._zoom[1] if self._zoom else y), padding=0)
                axes = zip(("bottom", "left"), (heat.x, heat.y), plot.viewRange(), strict=True)
                for side, values, ends in axes:
                    first, last = sorted(value_of_cell(each, values) for each in ends)
                    plot.getAxis(side).setTicks([heat_ticks(values, (first, last))])

    def _emit_box(self, n: int, box: QRectF) -> None:
        """Emit `boxed` with the values at the edges of a box that was dragged in chart n."""
        chart, x, y = self.charts[n], (box.left(), box.right()), (box.top(), box.bottom())
        if isinstance(heat := chart.image, Heat):
            axes = (heat.x, x), (heat.y, y)
            ends = [[value_of_cell(min(max(p, 0), len(v) - 1), v) for p in at] for v, at in axes]
        else:
            ends = [np.clip(np.power(10, x) if chart.log_x else x, *(chart.x_range or x)).tolist()]
        self.boxed.emit([sorted(each) for each in ends])

    def _hover(self, position: QPointF) -> None:
        """Say what is in the cell under the mouse."""
        text = ""
        for chart, plot in zip(self.charts, self.plots, strict=True):
            heat, at = chart.image, plot.vb.mapSceneToView(position)
            if isinstance(heat, Heat) and plot.vb.sceneBoundingRect().contains(position):
                x, y = np.clip(
                    [round(at.x()), round(at.y())], 0, [len(heat.x) - 1, len(heat.y) - 1]
                )
                found = heat.describe((x, y)) if heat.describe else f"{heat.values[y, x]:.4g}"
                text = f"{chart.x_label} = {short(heat.x[x])}, {chart.y_label} = {short(heat.y[y])}"
                text += "" if found in ("", "nan") else f": {found}"
        self.setToolTip(plain_tooltip(text) if text else "")

    def mark(self, point: Point | None) -> None:
        """Put a ring around a point of a sweep, in every lane."""
        self.marked = point
        for n, rings in self.marks.items():
            places = _places_of(point, self.charts[n]) if point else []
            rings.setData(pos=np.reshape(places, (-1, 2)))

    def _build(self, colours: Colours) -> None:
        self.clear()
        self.setBackground(colours.paper)
        self.plots, self._bars, self._zoom = [], {}, None
        # Times are written at the very ends of their axes, and must not run together.
        self.ci.layout.setHorizontalSpacing(18 if any(c.against_time for c in self.charts) else 6)
        for n, chart in enumerate(self.charts):
            axes = {"bottom": DecadeAxis("bottom")} if chart.log_x else {}
            if not isinstance(chart.image, Heat):
                axes["left"] = (DecadeAxis if chart.log_y else SparseAxis)("left")
            box = _Box(enableMenu=False)
            plot = self.addPlot(enableMenu=False, axisItems=axes, viewBox=box)
            if self.is_explorable:
                box.draws_boxes = True
                box.boxed.connect(partial(self._emit_box, n))
                box.sigRangeChangedManually.connect(lambda _, box=box: self._zoom_like(box))
            self.plots.append(plot)
            plot.setMouseEnabled(chart.against_time, False)
            if chart.against_time:
                plot.vb.setLimits(minXRange=1e-9, xMin=0, xMax=1e16)
                plot.vb.sigRangeChangedManually.connect(
                    lambda _, box=plot.vb: self.zoomed.emit(*box.viewRange()[0])
                )
            style_axes(plot, colours, chart.x_label, _lines(chart.y_label))
            if chart.image and n in _with_bars(self.charts):
                self._bars[n] = _colour_bar(chart.image, colours)
                self.addItem(self._bars[n])
        self.setMinimumWidth(self._least_width())

    def _least_width(self) -> int:
        images = sum(chart.image is not None for chart in self.charts)
        least = images * _SMALLEST_MAP + max(len(self._bars), 1) * _BAR_ROOM
        if any(chart.shares_y for chart in self.charts):
            widths = (_SMALLEST_IN_A_ROW + self._axis_width(chart) for chart in self.charts)
            least = sum(widths) + len(self._bars) * _BAR_ROOM
        elif images and images < len(self.charts):  # curves beside an image
            least += (len(self.charts) - images) * _ROOMY_CHART
        return least

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_axes()
        self._share_width()

    def _share_axes(self) -> None:
        """In little room, a chart leaves out a y axis that is the same as the one before it."""
        cramped = self.width() < len(self.plots) * _ROOMY_CHART
        for before, chart, plot in zip(self.charts, self.charts[1:], self.plots[1:], strict=False):
            same = (before.y_label, before.y_range) == (chart.y_label, chart.y_range)
            shared = chart.shares_y or bool(cramped and same and chart.y_range)
            left = plot.getAxis("left")
            left.setStyle(showValues=not shared)
            left.showLabel(not shared)

    def _axis_width(self, chart: Chart) -> int:
        if chart.shares_y:
            return 8
        names = [name for _, name in chart.y_divisions.names] if chart.y_divisions else []
        widest = max(map(self.fontMetrics().horizontalAdvance, names), default=0)
        second_line = self.fontMetrics().height() * chart.y_label.count("\n")
        return int(max(_LEFT_ROOM, widest + 30) + second_line)

    def _share_width(self) -> None:
        """Make the charts equally wide apart from their y axes, and keep a square one square."""
        axes = [self._axis_width(chart) for chart in self.charts]
        room = self.width() - sum(axes) - _BAR_ROOM * len(self._bars)
        for chart, plot, axis in zip(self.charts, self.plots, axes, strict=False):
            width = max(room / len(axes) - 18, 40)
            plot.setPreferredWidth(width + axis)
            _fit_title(plot.titleLabel, chart.title, width + 18)
            if chart.square:
                plot.setMaximumWidth(max(self.height() - _UPRIGHT_ROOM, _SMALLEST_SQUARE) + axis)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.is_explorable or any(chart.against_time for chart in self.charts):
            super().wheelEvent(event)
        else:
            event.ignore()  # it scrolls a long row of maps

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        super().mouseDoubleClickEvent(event)
        if any(chart.against_time for chart in self.charts):
            self.unzoomed.emit()

    def _click(self, event: Any) -> None:
        for chart, plot in zip(self.charts, self.plots, strict=True):
            if not plot.vb.sceneBoundingRect().contains(event.scenePos()):
                continue
            at, (across, up) = plot.vb.mapSceneToView(event.scenePos()), plot.vb.viewPixelSize()
            cells = chart.image.entries if isinstance(chart.image, Heat) else {}
            place: tuple[int, ...] = round(at.x()), round(at.y())
            if cells and place not in cells:  # a refined map fills it from a run nearby
                place = min(cells, key=partial(math.dist, (at.x(), at.y())))
            entry, nearest = cells.get(place), 12.0  # pixels
            for trace in chart.traces:
                x, y = drawn_points(chart, trace)
                distances = np.hypot((x - at.x()) / across, (y - at.y()) / up)
                for distance, candidate in zip(distances, trace.entries, strict=False):
                    if distance < nearest:
                        nearest, entry = distance, candidate
            if entry:
                self.picked.emit(entry)


class ChartArea(QWidget):
    """The charts, with their legend beside them."""

    def __init__(self) -> None:
        super().__init__()
        self.view, self.legend = ChartView(), ChartLegend()
        self.caution = warning()
        self.caution.hide()
        column, row = tight(QVBoxLayout(self), 0), tight(QHBoxLayout(), 0)
        for stretch, widget in ((1, scrolling(self.view)), (0, self.legend)):
            # Below wrapped text, Qt would give them the height that they prefer, and scroll.
            widget.setMinimumHeight(widget.minimumSizeHint().height())
            widget.setSizePolicy(widget.sizePolicy().horizontalPolicy(), QSizePolicy.Policy.Ignored)
            row.addWidget(widget, stretch)
        column.addWidget(self.caution)
        column.addLayout(row, 1)

    def show_charts(
        self, charts: list[Chart], colours: Colours, named_elsewhere: Collection[str] = ()
    ) -> None:
        """Draw the charts, with a legend unless it only repeats titles or `named_elsewhere`."""
        self.view.show_charts(charts, colours)
        known = {"", *(chart.title for chart in charts), *named_elsewhere}
        traces = [trace for chart in charts for trace in chart.traces]
        needed = any(trace.label not in known for trace in traces)
        named = {(each.label, each.colour): each for each in traces if each.label and needed}
        self.legend.show_traces(list(named.values()))
        advice = dict.fromkeys(chart.caution.advice for chart in charts if chart.caution)
        self.caution.setText(" ".join(advice))
        self.caution.setVisible(bool(advice))
        self._fit_legend()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_legend()

    def _fit_legend(self) -> None:
        self.legend.setMaximumWidth(min(self.legend.wanted_width(), int(0.35 * self.width())))


def _lines(label: str) -> str:
    return label.replace("\n", "<br>")


def _axes_of(chart: Chart) -> object:
    """Return everything about a chart whose change needs new axes."""
    image = chart.image and (type(chart.image), chart.image.label, chart.image.scale)
    divided = [bool(each and each.names) for each in (chart.x_divisions, chart.y_divisions)]
    return (
        chart.x_label,
        chart.y_label,
        chart.log_x,
        chart.log_y,
        image,
        divided,
        chart.against_time,
        chart.square,
        chart.shares_y,
    )


def _with_bars(charts: list[Chart]) -> list[int]:
    """Return the indices of the charts that get a colour bar. Neighbours may share one."""
    images = (chart.image for chart in charts)
    scales = [each and each.has_bar and (each.label, each.limits) for each in images]
    scales.append(None)
    return [n for n in range(len(charts)) if scales[n] and scales[n] != scales[n + 1]]


def _colour_bar(image: Image, colours: Colours) -> Any:
    scale = pg.ColorMap(None, table_of(image.scale)[::5])
    bar = pg.ColorBarItem(
        image.limits, 12, scale, image.label, interactive=False, colorMapMenu=False
    )
    bar.getAxis("left").setLabel(_lines(image.label), color=colours.text)
    bar.setMaximumWidth(_BAR_ROOM)
    bar.axis.setTextPen(colours.faint)
    if ticks := image.ticks():
        bar.axis.setTicks([list(ticks.items())])
    bar.layout.setContentsMargins(4, 30, 0, 42)  # level with the maps
    return bar


def _places_of(point: Point, chart: Chart) -> list[tuple[float, ...]]:
    """Return the places at which a chart draws this point of a sweep."""

    def is_it(other: Point) -> bool:
        return (other.place, other.returning) == (point.place, point.returning)

    cells = chart.image.entries if isinstance(chart.image, Heat) else {}
    cell = cells.get(point.place) if len(point.place) == 2 else None
    places: list[tuple[float, ...]] = [point.place] if cell and is_it(cell.point) else []
    for trace in chart.traces:
        drawn = zip(*drawn_points(chart, trace), trace.entries, strict=False)
        places += [(x, y) for x, y, entry in drawn if is_it(entry.point) and np.isfinite(y)]
    return places


def _add_rings(plot: Any, colours: Colours) -> Any:
    rings = pg.ScatterPlotItem(size=18, pen=pg.mkPen(colours.mark, width=2.5), brush=None)
    rings.setZValue(10)
    plot.addItem(rings, ignoreBounds=True)
    return rings
