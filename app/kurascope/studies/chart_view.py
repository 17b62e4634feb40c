"""Charts in the window. A click on a point of a sweep is passed on."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal

from kuracore.drawing.charts import Chart, Heat, Trace, heat_ticks
from kuracore.drawing.style import Ink, colour_scale
from kurascope.plots.axes import DecadeAxis, SparseAxis, dress

_SYMBOLS = ("o", "s", "t1", "d", "t", "p")
_LINES = {
    "-": Qt.PenStyle.SolidLine,
    "--": Qt.PenStyle.DashLine,
    ":": Qt.PenStyle.DotLine,
    "": Qt.PenStyle.NoPen,
}


class ChartView(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    picked = Signal(object)  # an Entry

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[Chart] = []
        self.plots: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(4, 8, 10, 0)
        self.scene().sigMouseClicked.connect(self._click)

    def show_charts(self, charts: list[Chart], ink: Ink) -> None:
        self.clear()
        self.setBackground(ink.paper)
        self.charts, self.plots = charts, []
        for chart in charts:
            axes = {"bottom": DecadeAxis("bottom")} if chart.log_x else {}
            plot = self.addPlot(
                enableMenu=False,
                axisItems=axes if chart.heat else axes | {"left": SparseAxis("left")},
            )
            self.plots.append(plot)
            plot.setMouseEnabled(False, False)
            dress(plot, ink, chart.x_label, chart.y_label)
            if chart.title:
                plot.setTitle(html.escape(chart.title), color=ink.text, size="9pt")
            if chart.heat:
                _add_heat(plot, chart.heat, ink)
            else:
                self._add_traces(plot, chart, ink)
        if charts and (heat := charts[0].heat):
            colours = pg.ColorMap(None, colour_scale(np.linspace(0, 1, 9)) * 255)
            bar = pg.ColorBarItem(
                heat.limits, 12, colours, heat.label, interactive=False, colorMapMenu=False
            )
            bar.getAxis("left").setLabel(heat.label, color=ink.text)
            bar.axis.setTextPen(ink.faint)
            bar.layout.setContentsMargins(4, 30, 0, 42)  # level with the maps
            self.addItem(bar)

    def _add_traces(self, plot: Any, chart: Chart, ink: Ink) -> None:
        legend = pg.LegendItem(
            labelTextColor=ink.text, verSpacing=-6, colCount=1 + len(chart.traces) // 13
        )
        legend.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        for trace in chart.traces:
            x = _drawn_x(chart, trace)
            look: dict[str, Any] = {}
            if trace.marker is not None:
                fills = [ink.paper if hollow else trace.colour for hollow in trace.hollow]
                look = {
                    "symbol": _SYMBOLS[trace.marker % len(_SYMBOLS)],
                    "symbolSize": 8 if trace.line else 3,
                    "symbolPen": trace.colour,
                    "symbolBrush": trace.colour,
                }
                legend.addItem(
                    pg.ScatterPlotItem(symbol=look["symbol"], size=8, pen=None, brush=trace.colour),
                    html.escape(trace.label),
                )
                look["symbolBrush"] = fills or trace.colour
            item = plot.plot(
                x,
                trace.y,
                pen=pg.mkPen(trace.colour, width=1.5, style=_LINES[trace.line]),
                antialias=True,
                **look,
            )
            if trace.marker is None:
                legend.addItem(item, trace.label)
            if trace.error is not None and trace.error.any():
                plot.addItem(
                    pg.ErrorBarItem(x=x, y=trace.y, height=2 * trace.error, pen=trace.colour)
                )
        low, high = np.log10(chart.x_range) if chart.log_x else chart.x_range
        plot.setXRange(low, high, padding=0.03)
        holder = self.addViewBox(enableMenu=False, enableMouse=False)
        holder.setFixedWidth(legend.boundingRect().width() + 6)
        legend.setParentItem(holder)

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


def _drawn_x(chart: Chart, trace: Trace) -> Any:
    return np.log10(np.maximum(trace.x, 1e-3 * chart.x_range[0])) if chart.log_x else trace.x


def _add_heat(plot: Any, heat: Heat, ink: Ink) -> None:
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
