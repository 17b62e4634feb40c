"""Charts in the window. A click on a point of a sweep is passed on."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from kuracore.drawing.charts import Chart, Heat, Trace, heat_ticks
from kuracore.drawing.style import Colours, colour_scale
from kurascope.controls.folding import scrolling
from kurascope.controls.widgets import tight
from kurascope.plots.axes import DecadeAxis, SparseAxis, style_axes
from kurascope.studies.chart_legend import ChartLegend, pen_of, symbol_of

_SMALLEST_MAP = 150  # pixels across, with its axes
_BAR_ROOM = 90


class ChartView(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    picked = Signal(object)  # an Entry

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[Chart] = []
        self.plots: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(4, 8, 10, 0)
        self.scene().sigMouseClicked.connect(self._click)

    def show_charts(self, charts: list[Chart], colours: Colours) -> None:
        self.clear()
        self.setBackground(colours.paper)
        self.charts, self.plots = charts, []
        for chart in charts:
            axes = {"bottom": DecadeAxis("bottom")} if chart.log_x else {}
            plot = self.addPlot(
                enableMenu=False,
                axisItems=axes if chart.heat else axes | {"left": SparseAxis("left")},
            )
            self.plots.append(plot)
            plot.setMouseEnabled(False, False)
            style_axes(plot, colours, chart.x_label, chart.y_label)
            if chart.title:
                plot.setTitle(html.escape(chart.title), color=colours.text, size="9pt")
            if chart.heat:
                _add_heat(plot, chart.heat, colours)
            else:
                self._add_traces(plot, chart, colours)
        if charts and (heat := charts[0].heat):
            scale = pg.ColorMap(None, colour_scale(np.linspace(0, 1, 9)) * 255)
            bar = pg.ColorBarItem(
                heat.limits, 12, scale, heat.label, interactive=False, colorMapMenu=False
            )
            bar.getAxis("left").setLabel(heat.label, color=colours.text)
            bar.axis.setTextPen(colours.faint)
            bar.layout.setContentsMargins(4, 30, 0, 42)  # level with the maps
            self.addItem(bar)
        maps = sum(chart.heat is not None for chart in charts)
        self.setMinimumWidth(maps * _SMALLEST_MAP + _BAR_ROOM)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # it scrolls a long row of maps

    def _add_traces(self, plot: Any, chart: Chart, colours: Colours) -> None:
        for trace in chart.traces:
            x = _drawn_x(chart, trace)
            look: dict[str, Any] = {}
            if trace.marker is not None:
                fills = [colours.paper if hollow else trace.colour for hollow in trace.hollow]
                look = {
                    "symbol": symbol_of(trace.marker),
                    "symbolSize": 8 if trace.line else 3,
                    "symbolPen": trace.colour,
                    "symbolBrush": fills or trace.colour,
                }
            plot.plot(x, trace.y, pen=pen_of(trace), antialias=True, **look)
            if trace.error is not None and trace.error.any():
                plot.addItem(
                    pg.ErrorBarItem(x=x, y=trace.y, height=2 * trace.error, pen=trace.colour)
                )
        low, high = np.log10(chart.x_range) if chart.log_x else chart.x_range
        plot.setXRange(low, high, padding=0.03)

    def _click(self, event: Any) -> None:
        for chart, plot in zip(self.charts, self.plots, strict=True):
            if not plot.vb.sceneBoundingRect().contains(event.scenePos()):
                continue
            at, (across, up) = plot.vb.mapSceneToView(event.scenePos()), plot.vb.viewPixelSize()
            entry = chart.heat.entries.get((round(at.x()), round(at.y()))) if chart.heat else None
            nearest = 12.0  # pixels
            for trace in chart.traces:
                distances = np.hypot(
                    (_drawn_x(chart, trace) - at.x()) / across, (trace.y - at.y()) / up
                )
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
        box = tight(QHBoxLayout(self), 0)
        box.addWidget(scrolling(self.view), 1)
        box.addWidget(self.legend)

    def show_charts(self, charts: list[Chart], colours: Colours) -> None:
        self.view.show_charts(charts, colours)
        self.legend.show_traces([trace for chart in charts for trace in chart.traces])
        self._fit_legend()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_legend()

    def _fit_legend(self) -> None:
        self.legend.setMaximumWidth(min(self.legend.wanted_width(), int(0.35 * self.width())))


def _drawn_x(chart: Chart, trace: Trace) -> Any:
    return np.log10(np.maximum(trace.x, 1e-3 * chart.x_range[0])) if chart.log_x else trace.x


def _add_heat(plot: Any, heat: Heat, colours: Colours) -> None:
    low, high = heat.limits
    pixels = colour_scale((heat.values - low) / (high - low)) * np.isfinite(heat.values)[..., None]
    image = pg.ImageItem((pixels * 255).astype(np.uint8), axisOrder="row-major", levels=(0, 255))
    image.setRect(QRectF(-0.5, -0.5, len(heat.x), len(heat.y)))
    plot.addItem(image)
    if heat.unsettled:
        plot.addItem(pg.ScatterPlotItem(pos=heat.unsettled, size=4, pen=None, brush="w"))
    plot.getAxis("bottom").setTicks([heat_ticks(heat.x)])
    plot.getAxis("left").setTicks([heat_ticks(heat.y)])
    plot.setRange(image.mapRectToParent(image.boundingRect()), padding=0)
