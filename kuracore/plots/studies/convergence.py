"""Error against step and against computing time, for each method of a study.

With noise, also the strong and the weak error in white noise.
"""

import math
from dataclasses import replace

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.plots.charts import Chart, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.style import Colours, scheme_colour
from kuracore.plots.view import View
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR
from kuracore.studies.convergence.convergence import ConvergenceResults, Series, noise_begins
from kuracore.studies.convergence.findings import order_in_words
from kuracore.studies.convergence.noise_findings import errors_of, orders_in_white_noise
from kuracore.studies.convergence.path_statistics import FLOOR
from kuracore.studies.convergence.white_noise import STATISTICS, MethodErrors

_MARGIN = 0.25  # decades around the trials
_OF_ONE_PATH = {"order": "Error against Δt", "cost": "Error against computing time"}
_IN_WHITE_NOISE = {"strong": "Strong error against Δt", "weak": "Weak error against Δt"}


class ConvergenceView(View):
    label = "Convergence"
    study = "convergence"

    def panels(self) -> dict[str, str]:
        return _OF_ONE_PATH | _IN_WHITE_NOISE

    def offered_panels(self, experiment: Experiment) -> list[str]:
        return [panel for panel in self.panels() if not self.panel_obstacle(panel, experiment)]

    def shown_panels(self, experiment: Experiment) -> list[str]:
        return self.offered_panels(experiment)

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        if panel in _IN_WHITE_NOISE and noise_begins(experiment) is None:
            return "It needs noise."
        return ""

    def can_describe(self, panel: str, data: FigureData) -> bool:
        found = data.results.get("convergence")
        return bool(
            found and (found.trials if panel in _OF_ONE_PATH else panel in panels_of_study(found))
        )

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        if panel in _OF_ONE_PATH:
            return [convergence_charts(data.results["convergence"], options.colours)[panel]]
        strong, *weak = white_noise_charts(data.results["convergence"], options.colours)
        return [strong] if panel == "strong" else weak


def panels_of_study(study: ConvergenceResults) -> list[str]:
    return [*_OF_ONE_PATH, *(_IN_WHITE_NOISE if study.white and study.white.methods else ())]


def usual_panels_of_study(study: ConvergenceResults) -> list[str]:
    """Choose the panels of a study's figure.

    White noise adds three charts, so the cost is left out to fit all into two rows.
    """
    panels = panels_of_study(study)
    return [panel for panel in panels if panel != "cost"] if "weak" in panels else panels


def convergence_charts(study: ConvergenceResults | None, colours: Colours) -> dict[str, Chart]:
    """Return each panel's chart. With no study, they are empty."""
    order = _chart(study, colours, "mean_step", "mean Δt", [1e-4, 1])
    cost = _chart(study, colours, "seconds", "computing time (s)", [1e-3, 1])
    if study and study.noise_step:
        title = f"One path, δ = {short(study.noise_step)}"
        low, high = order.y_range or (0, 0)
        border = Trace(
            "", colours.faint, np.full(2, study.noise_step), np.array([low, high]), line=":"
        )
        order = replace(order, title=title, traces=[*order.traces, border])
        cost = replace(cost, title="Its cost")  # with a title too, it is as high as the other
    return {"order": order, "cost": cost}


def _chart(
    study: ConvergenceResults | None,
    colours: Colours,
    x_name: str,
    x_label: str,
    usual_x: list[float],
) -> Chart:
    """Chart the trials' errors against their field `x_name`, over at least two decades each way."""
    traces = [_trace(study, series, x_name, colours) for series in study.series] if study else []
    left, right = _decades([x for trace in traces for x in trace.x] or usual_x)
    errors = [y for trace in traces for y in trace.y] or [1e-12, 1]
    low, high = _decades([*errors, study.target] if study and study.target else errors)
    left, right = min(left, math.ceil(right) - 2.05), max(right, math.floor(left) + 2.05)
    return Chart(
        x_label,
        "error",
        traces=[trace for trace in traces if len(trace.x)],
        x_range=(10**left, 10**right),
        y_range=(10 ** min(low, -2), 10 ** max(high, 0.3)),
        log_x=True,
        log_y=True,
        level=study.target if study else None,
        tall=True,
    )


def _decades(values: list[float]) -> tuple[float, float]:
    return math.log10(min(values)) - _MARGIN, math.log10(max(values)) + _MARGIN


def _trace(study: ConvergenceResults, series: Series, x_name: str, colours: Colours) -> Trace:
    """Draw a method's trials. Those of the fit are filled in or, in a search, the cheapest."""
    trials, cheapest = [t for t in series.trials if math.isfinite(t.error)], study.cheapest
    filled = [cheapest] if study.target else study.fitted(series)
    order = f": {order_in_words(study, series)}" if study.order(series) else ""
    return Trace(
        series.label + order,
        scheme_colour(series.scheme, colours),
        np.array([getattr(trial, x_name) for trial in trials]),
        np.array([max(trial.error, SMALLEST_ERROR) for trial in trials]),
        marker=series.position,
        line="--" if series.adaptive else "-",
        hollow=[trial not in filled for trial in trials],
        sizes=[1.6 if trial is cheapest else 0.85 for trial in trials],
    )


def white_noise_charts(study: ConvergenceResults | None, colours: Colours) -> list[Chart]:
    """Chart the strong error, and then the bias of each statistic, all with the same ranges."""
    white = study.white if study else None
    titles = {"": "Strong: on a path"}
    titles |= {
        name: f"Weak: mean {label.removeprefix('the ')}" for name, label in STATISTICS.items()
    }
    if white and white.experiment.system.oscillators == 1:
        del titles["p"]
    traces: dict[str, list[Trace]] = {name: [] for name in titles}
    for series in study.white_series if study else ():
        if study and (errors := errors_of(study, series)):
            for name in titles:
                traces[name] += _white_noise_traces(series, errors, name, colours)
    heights = [y for each in traces.values() for trace in each for y in trace.y if y > 0]
    low, high = _decades(heights or [1e-4, 1])
    left, right = _decades(list(white.steps) if white and white.steps else [0.01, 0.5])
    return [
        Chart(
            "Δt",
            "error",
            title,
            traces[name],
            x_range=(10 ** min(left, math.ceil(right) - 2.05), 10**right),
            y_range=(10 ** min(low, math.ceil(high) - 2.05), 10**high),
            log_x=True,
            log_y=True,
            tall=True,
        )
        for name, title in titles.items()
    ]


def _white_noise_traces(
    series: Series, errors: MethodErrors, statistic: str, colours: Colours
) -> list[Trace]:
    """Draw a statistic's error, or else the strong error. What may be 0 gets only a bound."""
    curve = errors.weak[statistic] if statistic else errors.strong
    colour, steps = scheme_colour(series.scheme, colours), np.array(curve.steps)
    clear = np.array([point.significant(curve.paths) for point in curve.points])
    sizes, bars = abs(np.array(curve.points)).T
    converges = errors.converges(statistic)
    found = np.flatnonzero(clear)
    rows = np.split(found, np.flatnonzero(np.diff(found) > 1) + 1)  # no line bridges a gap
    measured = [
        Trace(
            f"{series.label}: {orders_in_white_noise(errors)}",
            colour,
            steps[row],
            sizes[row],
            marker=series.position,
            error=bars[row],
            hollow=[n not in curve.fitted or not converges for n in row],
            sizes=[0.85] * len(row),
        )
        for row in rows
        if len(row)
    ]
    if clear.all():
        return measured
    bounds = np.array([max(point.bound(curve.paths), FLOOR) for point in curve.points])
    drawn = np.convolve(~clear, [1, 1, 1])[1:-1] > 0  # the dotted line joins its clear neighbours
    heights = np.where(drawn, np.where(clear, sizes, bounds), np.nan)
    label = "" if clear.any() else f"{series.label}: upper bound"
    return [*measured, Trace(label, colour, steps, heights, line=":")]
