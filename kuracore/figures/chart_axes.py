"""Charts on matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D

from kuracore.drawing.charts import MARKERS, Chart, Heat, Image, Trace, heat_ticks
from kuracore.drawing.style import LIGHT, SCALE_STEPS, colour_scale
from kuracore.figures.lettering import line_style, literal, typeset

_MARKERS = dict(zip(MARKERS, "os^Dvp<>", strict=True))
COLOUR_MAP = ListedColormap(colour_scale(np.linspace(0, 1, SCALE_STEPS + 1)))


class ChartAxes:
    """A film shows one chart after another in it."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._bar: Colorbar | None = None

    def show(self, chart: Chart) -> dict[str, Line2D]:
        """Returns the legend's entries."""
        axes = self._axes
        for old in (*axes.lines, *axes.collections, *axes.images):
            old.remove()
        axes.containers.clear()
        axes.relim()
        axes.set(xlabel=typeset(chart.x_label), ylabel=typeset(chart.y_label))
        axes.set(xscale="log" if chart.log_x else "linear")
        axes.set(yscale="log" if chart.log_y else "linear")
        if chart.log_x and chart.log_y:
            axes.minorticks_off()
        if chart.title:
            axes.set_title(literal(chart.title)["s"], size="medium", pad=3, parse_math=False)
        if chart.image:
            self._add_image(chart.image, chart.image_edges())
        entries = {trace.label: _add_trace(axes, trace) for trace in chart.traces}
        if chart.level is not None:
            axes.axhline(chart.level, color=LIGHT.mark, linewidth=0.5, linestyle="--")
        axes.autoscale()
        x_limits, y_limits = chart.limits()
        if x_limits:
            axes.set_xlim(x_limits)
        if y_limits:
            axes.set_ylim(y_limits)
        return {label: line for label, line in entries.items() if label}

    def _add_image(self, image: Image, edges: tuple[float, float, float, float]) -> None:
        """A sweep's few cells are vectors; any other image is pixels."""
        axes, (low, high) = self._axes, image.limits
        scale: dict[str, Any] = {"cmap": COLOUR_MAP, "vmin": low, "vmax": high}
        cells: Any
        if isinstance(image, Heat):
            columns, rows = range(len(image.x)), range(len(image.y))
            cells = axes.pcolormesh(
                columns, rows, image.values, edgecolors="face", linewidth=0.1, **scale
            )
            _label_cells(axes, image)
        else:
            placing: dict[str, Any] = {"extent": edges, "origin": "lower", "aspect": "auto"}
            cells = axes.imshow(image.values, interpolation="none", **placing, **scale)
        if self._bar is None:
            self._bar = axes.figure.colorbar(cells, ax=axes, label=typeset(image.label))
        else:
            self._bar.mappable.set_clim(low, high)


def _add_trace(axes: Axes, trace: Trace) -> Line2D:
    """Returns a line for the legend."""
    look: dict[str, Any] = {"color": trace.colour, "linestyle": trace.line, "linewidth": 0.8}
    if trace.style:
        look = line_style(trace.style)
    (line,) = axes.plot(trace.x, trace.y, **look)
    if trace.error is not None and trace.error.any():
        axes.errorbar(trace.x, trace.y, trace.error, fmt="none", color=trace.colour, linewidth=0.6)
    if trace.marker is None:
        return line
    marker, size = _MARKERS[MARKERS[trace.marker % len(MARKERS)]], 3 if trace.line else 1
    axes.scatter(
        trace.x,
        trace.y,
        (size * np.array(trace.sizes or 1)) ** 2,
        marker=marker,
        facecolors=["white" if hollow else trace.colour for hollow in trace.hollow] or trace.colour,
        edgecolors=trace.colour,
        linewidths=0.5,
        zorder=2.1,
    )
    return Line2D([], [], marker=marker, markersize=3, markeredgewidth=0.5, **look)


def _label_cells(axes: Axes, heat: Heat) -> None:
    if heat.unsettled:
        axes.plot(
            *np.transpose(heat.unsettled), "o", color="white", markersize=1.5, markeredgewidth=0
        )
    for axis, values in ((axes.xaxis, heat.x), (axes.yaxis, heat.y)):
        positions, labels = zip(*heat_ticks(values), strict=True)
        axis.set_ticks(positions, labels)
