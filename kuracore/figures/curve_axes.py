"""Curves against time and flat portraits on matplotlib's axes.

Each function returns another, which cuts the curves off at a time, for a film.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from kuracore.arrays import Floats
from kuracore.drawing.portrait import Portrait
from kuracore.drawing.style import LIGHT, theory_style
from kuracore.drawing.time_chart import FLOOR_NAME, LARGEST_ON_LOG_AXIS, TimeChart
from kuracore.figures.chart_axes import write_on
from kuracore.figures.kept_lines import draw_kept_curves, draw_kept_paths
from kuracore.figures.lettering import line_style, round_ticks, typeset
from kuracore.observables.reference_error import SMALLEST_ERROR
from kuracore.simulation.recording import History

Cut = Callable[[float], None]


def _within_span(chart: TimeChart, history: History) -> tuple[Floats, Floats]:
    start, end = chart.span
    samples = slice(history.t.searchsorted(start), history.t.searchsorted(end, "right"))
    values = chart.value(history.values[samples])
    if chart.logarithmic:
        values = np.clip(values, SMALLEST_ERROR, LARGEST_ON_LOG_AXIS)
    return history.t[samples], np.where(abs(values) <= chart.limit, values, np.nan)


def _draw_floor(axes: Axes, t: Floats, values: Floats) -> None:
    axes.plot(t, values[:, 0], color="0.55", linewidth=0.5, zorder=1, gid="floor")
    low, high = axes.get_ylim()
    low *= (low / high) ** 0.1  # a strip below every curve, for the floor's name
    axes.fill_between(t, low, values[:, 0], color="0.55", alpha=0.12, linewidth=0, zorder=0.5)
    axes.set_ylim(low, high)
    corner = {"transform": axes.transAxes, "ha": "right", "va": "bottom"}
    axes.text(0.99, 0.02, FLOOR_NAME, color="0.35", fontsize="small", **corner)  # type: ignore[arg-type]


def draw_time_chart(axes: Axes, chart: TimeChart) -> Cut:
    assert chart.history
    axes.xaxis.set_major_locator(round_ticks())
    if chart.logarithmic:
        axes.set_yscale("log")
        axes.minorticks_off()
    else:
        axes.yaxis.set_major_locator(round_ticks())
        axes.ticklabel_format(useOffset=False)
    if chart.theory:
        axes.plot(*_within_span(chart, chart.theory), **line_style(theory_style(LIGHT)))
    t, values = _within_span(chart, chart.history)
    lines = {
        lane: axes.plot(t, values[:, lane], **line_style(style))[0]
        for lane, style in chart.styles.items()
    }
    draw_kept_curves(axes, chart)
    if chart.floor:
        _draw_floor(axes, *_within_span(chart, chart.floor))
    low, high = axes.get_ylim()
    if not chart.logarithmic and high - low < 1e-6:  # constant, but for round-off
        axes.set_ylim(low - 0.05, high + 0.05)
    axes.set(xlim=chart.span, xlabel="$t$", ylabel=typeset(chart.label))
    write_on(axes, chart.remark)
    if chart.trusted_until < chart.span[1]:
        axes.axvspan(chart.trusted_until, chart.span[1], color="0.9", linewidth=0, zorder=0)
    if len(chart.steering_times):
        axes.plot(
            chart.steering_times,
            np.full(len(chart.steering_times), 0.02),
            "^",
            color="0.2",
            markersize=2.5,
            transform=axes.get_xaxis_transform(),
            scalex=False,
            scaley=False,
        )

    def cut(time: float) -> None:
        count = t.searchsorted(time, "right")
        for lane, line in lines.items():
            line.set_data(t[:count], values[:count, lane])

    return cut


def draw_flat_portrait(axes: Axes, portrait: Portrait) -> Cut:
    lines = {
        lane: axes.plot(
            *portrait.points[:, lane].T,
            marker="o",
            markersize=3,
            markeredgewidth=0,
            markevery=slice(-1, None),
            **line_style(style),
        )[0]
        for lane, style in portrait.styles.items()
    }
    draw_kept_paths(axes, portrait)
    if portrait.theory is not None:
        axes.plot(*portrait.theory.T, **line_style(theory_style(LIGHT)))
    write_on(axes, portrait.remark)
    x_label, y_label = map(typeset, portrait.labels)
    limits, ticks = (-1.05, 1.05), [-1, 0, 1]
    axes.set(xlabel=x_label, ylabel=y_label, xlim=limits, ylim=limits, xticks=ticks, yticks=ticks)
    axes.set_aspect("equal", anchor="NW")

    def cut(time: float) -> None:
        points = portrait.until(time).points
        for lane, line in lines.items():
            line.set_data(*points[:, lane].T)

    return cut
