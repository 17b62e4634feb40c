"""Charts on matplotlib's axes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, Transform

from kuracore.plots.charts import MARKERS, Chart, Heat, Image, Trace, heat_ticks
from kuracore.plots.colours import table_of
from kuracore.plots.figures.arrangement import TITLE_PAD
from kuracore.plots.figures.chosen_axes import label_short_log_axis
from kuracore.plots.figures.lettering import line_style, literal, round_ticks, typeset
from kuracore.plots.style import LIGHT, SCALE_STEPS, colour_scale

_MARKERS = dict(zip(MARKERS, "os^Dvp<>", strict=True))
COLOUR_MAP = ListedColormap(colour_scale(np.linspace(0, 1, SCALE_STEPS + 1)))


def colour_bar(
    figure: FigureBase,
    scale: ScalarMappable,
    label: str,
    clipped: tuple[bool, bool] = (False, False),
) -> Colorbar:
    """Make a colour bar on axes of its own, which `Arrangement` moves to their place."""
    arrows = ("neither", "min", "max", "both")[clipped[0] + 2 * clipped[1]]
    axes = figure.add_axes((0, 0, 1, 1))
    bar = figure.colorbar(scale, cax=axes, label=typeset(label), extend=arrows)
    assert bar.solids
    bar.solids.set(rasterized=False, edgecolor="face", linewidth=0.6)  # overlapping, so no seams
    return bar


class ChartAxes:
    """A pair of axes that shows a chart, or in a film one chart after another."""

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self.bar: Colorbar | None = None

    def show(self, chart: Chart) -> dict[str, Line2D]:
        """Draw a chart in place of the last one, and return the entries for the legend."""
        axes = self._axes
        for old in (*axes.texts, *axes.lines, *axes.collections, *axes.images):
            old.remove()
        axes.containers.clear()
        axes.relim()
        axes.set(xlabel=typeset(chart.x_label), ylabel=typeset(chart.y_label))
        _set_scales(axes, chart)
        if chart.title:
            axes.set_title(
                literal(chart.title)["s"], size="medium", pad=TITLE_PAD, parse_math=False
            )
        if chart.image:
            self._add_image(chart.image, chart.image_edges(), with_bar=not chart.shares_bar)
        entries = {trace.label: _add_trace(axes, trace) for trace in chart.traces}
        if chart.level is not None:
            axes.axhline(chart.level, color=LIGHT.mark, linewidth=0.5, linestyle="--")
        _annotate(axes, chart)
        axes.autoscale()
        x_limits, y_limits = chart.limits()
        if x_limits:
            axes.set_xlim(x_limits)
        if y_limits:
            axes.set_ylim(y_limits)
        entries.pop("", None)
        entries |= _key_of_unsettled(chart)
        if chart.image and chart.image.scale == "direction":
            if entries and not chart.shares_bar:
                self._add_colour_key(entries)
            return {}
        return entries

    def _add_colour_key(self, entries: dict[str, Line2D]) -> None:
        """Add a key beside the image, where another would have its colour bar."""
        self._axes.legend(
            list(entries.values()),
            list(entries),
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            fontsize="small",
            handlelength=0.8,
            handletextpad=0.3,
            borderpad=0,
            labelspacing=0.3,
        )

    def _add_image(
        self, image: Image, edges: tuple[float, float, float, float], *, with_bar: bool
    ) -> None:
        """Add an image as pixels, since a viewer would leave seams between vector cells."""
        axes, (low, high) = self._axes, image.limits
        colours = ListedColormap(table_of(image.scale) / 255)
        scale: dict[str, Any] = {
            "cmap": colours,
            "norm": (LogNorm if image.logarithmic else Normalize)(low, high),
        }
        cells: Any
        if isinstance(image, Heat):
            (left, right, bottom, top), (high_by, wide_by) = edges, image.values.shape
            columns, rows = (
                np.linspace(left, right, wide_by + 1),
                np.linspace(bottom, top, high_by + 1),
            )
            cells = axes.pcolormesh(columns, rows, image.values, rasterized=True, **scale)
            _label_cells(axes, image)
        else:
            placing: dict[str, Any] = {"extent": edges, "origin": "lower", "aspect": "auto"}
            shown = image.pixels() if image.scale == "direction" else image.values
            cells = axes.imshow(shown, interpolation="none", **placing, **scale)
        if not (with_bar and image.has_bar):
            return
        if self.bar is None:
            self.bar = colour_bar(axes.figure, cells, image.label, image.clipped)
            if image.logarithmic:
                label_short_log_axis(self.bar.ax.yaxis)
            if ticks := image.ticks():
                self.bar.set_ticks(list(ticks), labels=list(ticks.values()))
        else:
            self.bar.mappable.set_clim(low, high)


def _key_of_unsettled(chart: Chart) -> dict[str, Line2D]:
    """Return the legend's entry for a sweep's hollow markers and white dots, if it has any."""
    dotted = isinstance(chart.image, Heat) and chart.image.unsettled
    if not (dotted or any(any(trace.hollow) for trace in chart.traces if trace.entries)):
        return {}
    look: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0.5, "markerfacecolor": "white"}
    return {"not settled": Line2D([], [], linestyle="", marker="o", color=LIGHT.text, **look)}


def _set_scales(axes: Axes, chart: Chart) -> None:
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    if chart.log_x and chart.log_y:
        axes.minorticks_off()
    for axis, logarithmic in ((axes.xaxis, chart.log_x), (axes.yaxis, chart.log_y)):
        if not logarithmic:
            axis.set_major_locator(round_ticks())


def _annotate(axes: Axes, chart: Chart) -> None:
    look: dict[str, Any] = {"color": LIGHT.text if chart.image else LIGHT.faint, "linewidth": 0.5}
    for divisions, axis, add_line in (
        (chart.x_divisions, axes.xaxis, axes.axvline),
        (chart.y_divisions, axes.yaxis, axes.axhline),
    ):
        for border in divisions.borders if divisions else ():
            add_line(border, **look)
        if divisions and divisions.names:
            positions, names = zip(*divisions.names, strict=True)
            # A tick's label is made anew when it is drawn, and would forget `parse_math`.
            axis.set_ticks(positions, [literal(name)["s"].replace("$", r"\$") for name in names])
            axis.set_tick_params(length=0)
            if axis is axes.xaxis and max(map(len, names)) > 3:
                axis.set_tick_params(labelrotation=90)
    for label in chart.labels:
        above = {"xytext": (0, 0.45 + 1.15 * label.line), "textcoords": "offset fontsize"}
        placing: dict[str, Any] = {"ha": "center", "va": "bottom", "in_layout": False, **above}
        if label.side:
            beside = "left" if label.side > 0 else "right"
            placing |= {"xytext": (0.6 * label.side, 0), "ha": beside, "va": "center"}
        axes.annotate(label.text, (label.x, label.y), color=label.colour, size="small", **placing)
    if chart.square:
        axes.set_box_aspect(1)
    if chart.shares_y:
        axes.set_ylabel("")
        axes.tick_params(labelleft=False)
    if chart.caution:
        write_caution(axes, chart.caution.brief)


def write_caution(axes: Axes, caution: str) -> None:
    """Write a few words of warning in the corner of a chart, if there are any."""
    if caution:
        text = axes.text(
            0.03,
            0.96,
            caution.replace(": ", ":\n"),
            transform=axes.transAxes,
            va="top",
            size="x-small",
            color=LIGHT.fault,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1.5},
        )
        text.set_in_layout(False)


def _add_trace(axes: Axes, trace: Trace) -> Line2D:
    """Draw a trace, and return a line that stands for it in the legend."""
    look: dict[str, Any] = {
        "color": trace.colour,
        "linestyle": trace.line,
        "linewidth": 0.8 * trace.weight,
    }
    if trace.style:
        look = line_style(trace.style)
    (line,) = axes.plot(trace.x, trace.y, **look)
    if trace.error is not None and trace.error.any():
        axes.errorbar(trace.x, trace.y, trace.error, fmt="none", color=trace.colour, linewidth=0.6)
        # On a logarithmic axis, Matplotlib 3.9 leaves the bars out of the limits.
        for ends_of_bars in (trace.y - trace.error, trace.y + trace.error):
            axes.update_datalim(np.column_stack([trace.x, ends_of_bars]))
    if ends := trace.arrow():
        _add_arrowhead(axes, [(trace.x[n], trace.y[n]) for n in ends], trace.colour)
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
    if trace.hollow and all(trace.hollow) and not trace.entries:
        look["markerfacecolor"] = "white"
    size = 3 if len(trace.x) or trace.line else 6  # a trace with no points names a colour of a map
    return Line2D([], [], marker=marker, markersize=size, markeredgewidth=0.5, **look)


def _add_arrowhead(axes: Axes, ends: list[tuple[float, float]], colour: str) -> None:
    """Add an arrowhead half way between two points as drawn, whatever the scales become."""

    def on_the_way(share: float) -> Callable[[object], Transform]:
        def place(renderer: object) -> Transform:
            first, last = axes.transData.transform(ends)
            return Affine2D().translate(*(first + share * (last - first)))

        return place

    look = {
        "arrowstyle": "-|>,head_length=0.45,head_width=0.16",
        "color": colour,
        "linewidth": 0,
        "shrinkA": 0,
        "shrinkB": 0,
    }
    head = axes.annotate(
        "",
        (0, 0),
        (0, 0),
        on_the_way(0.55),
        on_the_way(0.54),
        arrowprops=look | {"mutation_scale": 15},
        annotation_clip=True,
    )
    head.set_in_layout(False)


def _label_cells(axes: Axes, heat: Heat) -> None:
    if heat.unsettled:
        dots, size = np.transpose(heat.unsettled), 1.5 * heat.dot_scale
        axes.plot(*dots, "o", color="white", markersize=size, markeredgewidth=0)
    for axis, values in ((axes.xaxis, heat.x), (axes.yaxis, heat.y)):
        positions, labels = zip(*heat_ticks(values), strict=True)
        axis.set_ticks(positions, labels)
