"""The curves of kept runs on matplotlib's axes, under the run's own."""

import numpy as np
from matplotlib.axes import Axes

from kuracore.arrays import Floats
from kuracore.drawing.kept_curve import BAND_OPACITY
from kuracore.drawing.portrait import Portrait
from kuracore.drawing.time_chart import LARGEST_ON_LOG_AXIS, TimeChart
from kuracore.figures.lettering import line_style
from kuracore.observables.reference_error import SMALLEST_ERROR


def draw_kept_curves(axes: Axes, chart: TimeChart) -> None:
    def drawn(values: Floats) -> Floats:
        if chart.logarithmic:
            values = np.clip(values, SMALLEST_ERROR, LARGEST_ON_LOG_AXIS)
        return np.where(abs(values) <= chart.limit, values, np.nan)

    for curve in chart.kept:
        start, end = chart.span
        within = slice(curve.t.searchsorted(start), curve.t.searchsorted(end, "right"))
        t = curve.t[within]
        axes.plot(t, drawn(curve.values[within]), gid="kept", **line_style(curve.style))
        if curve.band:
            low, high = (drawn(each[within]) for each in curve.band)
            axes.fill_between(
                t, low, high, color=curve.key.colour, alpha=BAND_OPACITY, linewidth=0, gid="band"
            )


def draw_kept_paths(axes: Axes, portrait: Portrait) -> None:
    for curve in portrait.kept:
        axes.plot(*curve.values.T, gid="kept", **line_style(curve.style))
