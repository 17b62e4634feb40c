"""A kept run's curves in a `Chart`, taken from the charts that the view gives for that run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from kuracore.plots.charts import Caution, Chart, Trace
from kuracore.plots.figure_data import DrawingOptions
from kuracore.plots.kept.looks import KeptLook, mean_and_band
from kuracore.plots.style import LaneStyle

_BAND_DASHES = (1, 3)


@dataclass(frozen=True)
class KeptChart:
    look: KeptLook
    chart: Chart  # with nothing but the traces to add


def has_curves_of_lanes(chart: Chart, options: DrawingOptions) -> bool:
    styles = options.styles.values()
    return any(trace.style is style for trace in chart.traces for style in styles)


def kept_chart(seeds: Sequence[Chart], look: KeptLook) -> KeptChart | None:
    """Take a kept run's curves from a chart for each seed; None if there are none to compare."""
    chart = seeds[0]
    curves = [[t for t in each.traces if t.style and t.style.kept] for each in seeds]
    if chart.image or not curves[0] or len(set(map(len, curves))) > 1:
        return None
    traces = curves[0]
    if len(seeds) > 1:
        if chart.y_divisions:  # such as the quarters of an angle, which has no mean
            return None
        alike = zip(*curves, strict=True)
        traces = [trace for each in alike for trace in _mean_and_band(each, chart.log_y)]
    caution = next((each.caution for each in seeds if each.caution), None)
    return KeptChart(look, replace(chart, traces=traces, caution=caution)) if traces else None


def _mean_and_band(seeds: Sequence[Trace], logarithmic: bool) -> list[Trace]:
    """Return the mean of the seeds' curves, with a dotted line a deviation to either side.

    If the seeds were thinned to different points, there is nothing to return.
    """
    first, x = seeds[0], reduce(np.intersect1d, (each.x for each in seeds))
    if not len(x) or len(x) < min(len(each.x) for each in seeds):
        return []
    values = np.array([each.y[np.intersect1d(x, each.x, return_indices=True)[2]] for each in seeds])
    mean, low, high = mean_and_band(values, logarithmic)
    dotted = LaneStyle(first.colour, _BAND_DASHES, broad=False, kept=True)
    edges = [Trace("", first.colour, x, y, style=dotted) for y in (low, high)]
    return [*edges, replace(first, x=x, y=mean)]


def with_kept_charts(chart: Chart, kept: Sequence[KeptChart]) -> Chart:
    """Add kept runs to a chart, widening its axes and passing on their cautions."""
    traces: list[Trace] = []
    for each in kept:
        own = each.chart
        differs = own.title and own.title != chart.title
        remark = f" ({own.title[0].lower()}{own.title[1:]})" if differs else ""
        for trace in own.traces:
            # One entry of the legend stands for the lanes that share the run's label.
            shared = sum(t.label == trace.label for t in own.traces) > 1
            label = trace.label and trace.label + (", all lanes" if shared else "") + remark
            is_first = all(t.label != label for t in traces)
            traces.append(replace(trace, label=label if is_first else ""))
        x_range = _holding(chart.x_range, own.x_range)
        y_range = _holding(chart.y_range, own.y_range)
        chart = replace(chart, x_range=x_range, y_range=y_range)
    cautions = [of_kept_run(each.chart.caution, each.look) for each in kept if each.chart.caution]
    return replace(chart, traces=[*traces, *chart.traces], caution=joined(chart.caution, cautions))


def of_kept_run(caution: Caution, look: KeptLook) -> Caution:
    advice = caution.advice and f"The kept run “{look.label}”: {caution.advice}"
    return Caution(f"kept run: {caution.brief}", advice)


def joined(own: Caution | None, of_kept: Sequence[Caution]) -> Caution | None:
    """Add the cautions of kept runs to a chart's own, unless they say the same."""
    others = (each for each in of_kept if not (own and each.brief.endswith(own.brief)))
    cautions = [*filter(None, [own]), *others]
    briefs = "; ".join(dict.fromkeys(each.brief for each in cautions))
    return Caution(briefs, " ".join(each.advice for each in cautions).strip()) if cautions else None


def _holding(
    a: tuple[float, float] | None, b: tuple[float, float] | None
) -> tuple[float, float] | None:
    """Return the smallest range that holds both, or None if either is fitted to its curves."""
    return (min(a[0], b[0]), max(a[1], b[1])) if a and b else None
