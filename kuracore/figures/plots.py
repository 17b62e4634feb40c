"""The panels with axes. Each returns a function that cuts its curves off at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kuracore.analysis.convergence import Study
from kuracore.analysis.findings import order_in_words
from kuracore.arrays import Floats
from kuracore.drawing.figure_data import FigureData
from kuracore.drawing.layout import ERROR_PREFIX, Layout
from kuracore.drawing.style import LIGHT, LaneStyle, method_colour, theory_style
from kuracore.experiment.view_settings import BLOWN_UP, plot_axes, plot_label, plotted_value
from kuracore.figures.chart_axes import MARKERS
from kuracore.figures.lettering import line_style, typeset
from kuracore.integrators.registry import METHODS
from kuracore.notation import indexed
from kuracore.observables.choosing import OBSERVABLES
from kuracore.observables.reference_error import SMALLEST_ERROR, trusted_until
from kuracore.simulation.recording import History

Cut = Callable[[float], None]
Styles = dict[int, LaneStyle]


def _within(history: History, span: tuple[float, float]) -> tuple[Floats, Floats]:
    samples = slice(
        np.searchsorted(history.t, span[0]), np.searchsorted(history.t, span[1], "right")
    )
    return history.t[samples], history.values[samples]


def _curves(axes: Axes, t: Floats, curves: dict[int, list[Floats]], styles: Styles) -> Cut:
    lines: dict[int, Any] = {
        n: axes.plot(*xy, **line_style(styles[n]))[0] for n, xy in curves.items()
    }

    def cut(time: float) -> None:
        count = np.searchsorted(t, time, "right")
        for n, line in lines.items():
            (line.set_data_3d if len(curves[n]) == 3 else line.set_data)(
                [x[:count] for x in curves[n]]
            )

    return cut


def against_time(axes: Axes, panel: str, data: FigureData, layout: Layout, styles: Styles) -> Cut:
    frame, span = data.frame, data.span(layout)
    if panel.startswith(ERROR_PREFIX):
        diagnostic = OBSERVABLES[panel.removeprefix(ERROR_PREFIX)]
        t, values = _within(frame.measured[diagnostic.name], span)
        if diagnostic.logarithmic:
            values = np.clip(values, SMALLEST_ERROR, 1e6)
            axes.set_yscale("log")
            axes.minorticks_off()
        axes.set_ylabel(diagnostic.axis_label)
    else:
        t, p = _within(frame.history, span)
        values = plotted_value(panel, p)
        if data.theory:
            times, exact = _within(data.theory, span)
            axes.plot(
                times,
                plotted_value(panel, exact),
                **line_style(theory_style(LIGHT)),
            )
        values = np.where(abs(values) <= BLOWN_UP, values, np.nan)
        axes.set_ylabel(typeset(plot_label(panel)))
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        axes.ticklabel_format(useOffset=False)
    cut = _curves(axes, t, {n: [t, values[:, n]] for n in styles}, styles)
    low, high = axes.get_ylim()
    if axes.get_yscale() == "linear" and high - low < 1e-6:  # constant, but for round-off
        axes.set_ylim(low - 0.05, high + 0.05)
    axes.set(xlim=span, xlabel="$t$")
    if (trusted := trusted_until(frame.measured)) < span[1]:
        axes.axvspan(trusted, span[1], color="0.9", linewidth=0, zorder=0)
    if marks := [change.time for change in data.experiment.change]:
        axes.plot(
            marks,
            [0.02] * len(marks),
            "^",
            color="0.2",
            markersize=2.5,
            transform=axes.get_xaxis_transform(),
            scalex=False,
            scaley=False,
        )
    return cut


def portrait(axes: Any, panel: str, data: FigureData, layout: Layout, styles: Styles) -> Cut:
    t, p = _within(data.frame.history, data.span(layout))
    components = plot_axes(panel)
    p = np.where(abs(p) <= BLOWN_UP, p, np.nan)
    cut = _curves(axes, t, {n: [p[:, n, c] for c in components] for n in styles}, styles)
    if data.theory:
        exact = _within(data.theory, data.span(layout))[1][:, 0, list(components)]
        axes.plot(*exact.T, **line_style(theory_style(LIGHT)))
    for name, c in zip("xyz", components, strict=False):
        axes.set(
            **{
                f"{name}label": typeset(indexed("p", c)),
                f"{name}lim": (-1.05, 1.05),
                f"{name}ticks": [-1, 0, 1],
            }
        )
    if len(components) == 2:
        axes.set_aspect("equal", anchor="NW")
        return cut
    view = data.experiment.view
    axes.view_init(np.degrees(view.elevation), np.degrees(view.azimuth))
    axes.set_box_aspect((1, 1, 1), zoom=0.95)
    axes.tick_params(pad=-4)
    # Where two axes meet, only one labels its end, or the labels would run together.
    for name, high in (("y", np.sin(view.azimuth) > 0), ("z", view.elevation < 0)):
        axes.set(**{f"{name}ticklabels": ["−1", "0", ""] if high else ["", "0", "1"]})
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.labelpad = -9
        axis.set_rotate_label(False)
        axis.set_pane_color("white")
    return cut


def convergence(axes: Axes, panel: str, study: Study) -> dict[str, Line2D]:
    """Returns the legend's entries. The trials that an order is fitted to are filled in."""
    entries: dict[str, Line2D] = {}
    for series in study.series:
        trials = [trial for trial in series.trials if np.isfinite(trial.error)]
        colour, marker = (
            method_colour(series.method, LIGHT),
            MARKERS[list(METHODS).index(series.method) % len(MARKERS)],
        )
        style: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markersize": 2.8,
            "markeredgewidth": 0.5,
        }
        for chosen, extra in (
            (
                trials,
                {
                    "linestyle": "--" if series.adaptive else "-",
                    "linewidth": 0.7,
                    "markerfacecolor": "white",
                },
            ),
            (study.fitted(series), {"linestyle": ""}),
        ):
            x = [trial.mean_step if panel == "order" else trial.seconds for trial in chosen]
            (line,) = axes.loglog(
                x, [max(trial.error, SMALLEST_ERROR) for trial in chosen], **style, **extra
            )
            fitted = f": {order_in_words(study, series)}" if study.order(series) else ""
            entries.setdefault(series.label + fitted, line)
    if study.target:
        axes.axhline(study.target, color="0.4", linewidth=0.5, linestyle=":")
    axes.set(xlabel=r"$\Delta t$" if panel == "order" else "computing time (s)", ylabel="error")
    axes.minorticks_off()
    return entries
