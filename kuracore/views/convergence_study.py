"""Error against step and against computing time, for each method of a study."""

import math

import numpy as np

from kuracore.analysis.convergence import Series, Study
from kuracore.analysis.findings import order_in_words
from kuracore.drawing.charts import Chart, Trace
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.style import Colours, scheme_colour
from kuracore.observables.reference_error import SMALLEST_ERROR
from kuracore.views.view import Need, View

_MARGIN = 0.25  # decades around the trials


class ConvergenceStudy(View):
    label = "Convergence"
    needs = Need.STUDY

    def panels(self) -> dict[str, str]:
        return {"order": "Error against Δt", "cost": "Error against computing time"}

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        return [convergence_charts(data.study, options.colours)[panel]]


def convergence_charts(study: Study | None, colours: Colours) -> dict[str, Chart]:
    """By panel. With no study, they are empty."""
    return {
        "order": _chart(study, colours, "mean_step", "mean Δt", [1e-4, 1]),
        "cost": _chart(study, colours, "seconds", "computing time (s)", [1e-3, 1]),
    }


def _chart(
    study: Study | None, colours: Colours, x_name: str, x_label: str, usual_x: list[float]
) -> Chart:
    """`x_name` is a field of Trial. Both axes span at least two powers of ten."""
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


def _trace(study: Study, series: Series, x_name: str, colours: Colours) -> Trace:
    """Filled in are the trials that the order is fitted to or, in a search, the cheapest."""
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
