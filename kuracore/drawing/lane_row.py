"""Charts that stand side by side, one for each lane."""

from dataclasses import replace

from kuracore.drawing.charts import Chart
from kuracore.drawing.figure_data import DrawingOptions
from kuracore.simulation.frame import Frame


def lane_title(lane: int, frame: Frame, options: DrawingOptions) -> str:
    stop = frame.stops[lane] if lane < len(frame.stops) else None
    return options.names[lane] + (f", stopped at t = {stop.time:.4g}" if stop else "")


def in_a_row(charts: list[Chart]) -> list[Chart]:
    """They share the first one's y axis, and the last one's colour bar."""
    return [
        replace(chart, shares_y=n > 0, shares_bar=n < len(charts) - 1)
        for n, chart in enumerate(charts)
    ]
