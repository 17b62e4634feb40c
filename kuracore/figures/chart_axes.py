"""Charts on matplotlib's axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from kuracore.drawing.charts import Chart, Heat, heat_ticks
from kuracore.drawing.style import SCALE_STEPS, colour_scale
from kuracore.figures.lettering import literal, typeset

MARKERS = "os^Dvp"
COLOUR_MAP = ListedColormap(colour_scale(np.linspace(0, 1, SCALE_STEPS + 1)))


def draw_chart(axes: Axes, chart: Chart) -> dict[str, Any]:
    """Returns the legend's entries."""
    axes.set(xlabel=typeset(chart.x_label), ylabel=typeset(chart.y_label))
    if chart.heat:
        axes.set_title(literal(chart.title)["s"], size="medium", pad=3, parse_math=False)
        _draw_heat(axes, chart.heat)
        return {}
    entries = {}
    for trace in chart.traces:
        marker = None if trace.marker is None else MARKERS[trace.marker % len(MARKERS)]
        look: dict[str, Any] = {
            "color": trace.colour,
            "marker": marker,
            "markeredgewidth": 0.5,
            "markersize": 3 if trace.line else 1,
        }
        (entries[trace.label],) = axes.plot(
            trace.x, trace.y, linestyle=trace.line, linewidth=0.8, **look
        )
        if trace.error is not None and trace.error.any():
            axes.errorbar(
                trace.x, trace.y, trace.error, fmt="none", color=trace.colour, linewidth=0.6
            )
        if any(trace.hollow):
            axes.plot(
                trace.x[trace.hollow],
                trace.y[trace.hollow],
                linestyle="",
                markerfacecolor="white",
                **look,
            )
    axes.set_xscale("log" if chart.log_x else "linear")
    return entries


def _draw_heat(axes: Axes, heat: Heat) -> None:
    low, high = heat.limits
    cells = axes.pcolormesh(
        range(len(heat.x)),
        range(len(heat.y)),
        heat.values,
        cmap=COLOUR_MAP,
        vmin=low,
        vmax=high,
        edgecolors="face",
        linewidth=0.1,
    )
    if heat.unsettled:
        axes.plot(
            *np.transpose(heat.unsettled), "o", color="white", markersize=1.5, markeredgewidth=0
        )
    for axis, values in ((axes.xaxis, heat.x), (axes.yaxis, heat.y)):
        positions, labels = zip(*heat_ticks(values), strict=True)
        axis.set_ticks(positions, labels)
    axes.figure.colorbar(cells, ax=axes, label=typeset(heat.label))
