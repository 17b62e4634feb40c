"""Curves against time and flat portraits on matplotlib's axes.

Drawing one returns a function that cuts its curves off at a time, for a film.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from kuracore.arrays import Floats
from kuracore.plots.charts import QUARTERS, widened
from kuracore.plots.figures.arrangement import TITLE_PAD
from kuracore.plots.figures.chart_axes import write_caution
from kuracore.plots.figures.lettering import line_style, literal, round_ticks, typeset
from kuracore.plots.kept.looks import BAND_OPACITY
from kuracore.plots.order.portrait import Portrait
from kuracore.plots.style import LIGHT, theory_style
from kuracore.plots.time_chart import FLOOR_NAME, TimeChart
from kuracore.simulation.recording import History

Cut = Callable[[float], None]


def _draw_kept_curves(axes: Axes, chart: TimeChart) -> None:
    for curve in chart.kept:
        axes.plot(*chart.within_span(curve.t, curve.values), gid="kept", **line_style(curve.style))
        if curve.band:
            (t, low), (_, high) = (chart.within_span(curve.t, each) for each in curve.band)
            axes.fill_between(
                t, low, high, color=curve.key.colour, alpha=BAND_OPACITY, linewidth=0, gid="band"
            )


def _draw_kept_paths(axes: Axes, portrait: Portrait) -> None:
    for curve in portrait.kept:
        axes.plot(*curve.values.T, gid="kept", **line_style(curve.style))


def _within_span(chart: TimeChart, history: History) -> tuple[Floats, Floats]:
    return chart.within_span(history.t, chart.value(history.values)[:, 0])


def _draw_floor(axes: Axes, t: Floats, values: Floats) -> None:
    axes.plot(t, values, color="0.55", linewidth=0.5, zorder=1, gid="floor")
    low, high = axes.get_ylim()
    low *= (low / high) ** 0.1  # a strip below every curve, for the floor's name
    axes.fill_between(t, low, values, color="0.55", alpha=0.12, linewidth=0, zorder=0.5)
    axes.set_ylim(low, high)
    corner = {"transform": axes.transAxes, "ha": "right", "va": "bottom"}
    axes.text(0.99, 0.02, FLOOR_NAME, color="0.35", fontsize="small", **corner)  # type: ignore[arg-type]


def _apply_looks(axes: Axes, chart: TimeChart) -> None:
    if chart.y_range:
        axes.set_ylim(widened(chart.y_range, chart.logarithmic))
    if chart.is_angle:
        positions, names = zip(*QUARTERS.names, strict=True)
        axes.set_yticks(positions, names)
    if chart.lane_title:
        axes.set_title(
            literal(chart.lane_title)["s"], size="medium", pad=TITLE_PAD, parse_math=False
        )
    if chart.shares_y:
        axes.set_ylabel("")
        axes.tick_params(labelleft=False)
    write_caution(axes, chart.caution.brief if chart.caution else "")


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
    lines = [
        (axes.plot(trace.x, trace.y, **line_style(style))[0], trace)
        for trace, style in zip(chart.traces, chart.styles.values(), strict=True)
    ]
    _draw_kept_curves(axes, chart)
    if chart.floor:
        _draw_floor(axes, *_within_span(chart, chart.floor))
    low, high = axes.get_ylim()
    if not chart.logarithmic and high - low < 1e-6:  # constant, but for round-off
        axes.set_ylim(low - 0.05, high + 0.05)
    axes.set(xlim=chart.span, xlabel=typeset(chart.x_label), ylabel=typeset(chart.label))
    _apply_looks(axes, chart)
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
        for line, trace in lines:
            count = trace.x.searchsorted(time, "right")
            line.set_data(trace.x[:count], trace.y[:count])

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
    _draw_kept_paths(axes, portrait)
    if portrait.theory is not None:
        axes.plot(*portrait.theory.T, **line_style(theory_style(LIGHT)))
    write_caution(axes, portrait.remark)
    x_label, y_label = map(typeset, portrait.labels)
    limits, ticks = (-1.05, 1.05), [-1, 0, 1]
    axes.set(xlabel=x_label, ylabel=y_label, xlim=limits, ylim=limits, xticks=ticks, yticks=ticks)
    axes.set_aspect("equal", anchor="NW")

    def cut(time: float) -> None:
        points = portrait.until(time).points
        for lane, line in lines.items():
            line.set_data(*points[:, lane].T)

    return cut
