"""Curves against time: one for each lane, or several of one lane."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.plots.charts import Caution, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData, lane_title
from kuracore.plots.kept.looks import KeptCurve
from kuracore.plots.style import THEORY_NAME, LaneStyle
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR
from kuracore.simulation.recording import History

LARGEST_ON_LOG_AXIS = 1e6
FLOOR_NAME = "floor of the file's digits"


@dataclass(frozen=True)
class TimeChart:
    """Curves against time. They refer to the history, so their cost does not grow with the run.

    The screen applies `value` to the new samples only, so that must treat each sample by itself.
    """

    label: str
    short_label: str  # for an axis with little room
    history: History | None  # None until there is a sample
    value: Callable[[Floats], Floats]  # from recorded values (S, lanes, …) to (S, curves)
    styles: dict[int, LaneStyle]  # of the curves to draw
    names: dict[int, str]  # likewise
    span: tuple[float, float]
    steering_times: Floats  # each gets a mark
    trusted_until: float  # later times are shaded
    logarithmic: bool
    limit: float  # the axis never stretches beyond ± this
    theory: History | None  # with one lane, to which `value` applies too
    floor: History | None = None  # what a trajectory's rounding can explain; it is filled in
    kept: tuple[KeptCurve, ...] = ()  # `plots/kept/adding.py` adds them
    x_label: str = "t"
    theory_name: str = THEORY_NAME
    caution: Caution | None = None
    y_range: tuple[float, float] | None = None  # or it is fitted to the curves
    is_angle: bool = False  # its curves leave at ±π and come back at ∓π
    lane_title: str = ""  # if its curves are several quantities of one lane
    shares_y: bool = False  # its y axis is that of the chart before it, and has no lettering

    def within_span(self, t: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return one curve as a figure draws it."""
        samples = slice(t.searchsorted(self.span[0]), t.searchsorted(self.span[1], "right"))
        t, values = t[samples], values[samples]
        if self.logarithmic:
            values = np.clip(values, SMALLEST_ERROR, LARGEST_ON_LOG_AXIS)
        values = np.where(abs(values) <= self.limit, values, np.nan)
        return cut_at_half_turns(t, values) if self.is_angle else (t, values)

    @property
    def traces(self) -> list[Trace]:
        """The chart's own curves, as a figure draws them."""
        if self.history is None:
            return []
        t, values = self.history.t, self.value(self.history.values)
        return [
            Trace(self.names[n], style.colour, *self.within_span(t, values[:, n]), style=style)
            for n, style in self.styles.items()
        ]


def against_time(
    label: str,
    history: History | None,
    data: FigureData,
    options: DrawingOptions,
    value: Callable[[Any], Floats] = lambda recorded: recorded,
    *,
    logarithmic: bool = False,
    limit: float = math.inf,
    theory: History | None = None,
    short_label: str = "",
    floor: History | None = None,
) -> TimeChart:
    """Describe a chart of a history, with a curve for each lane.

    It marks the run's changes, and is shaded where the reference cannot be trusted.
    """
    return TimeChart(
        label,
        short_label or label,
        history,
        value,
        options.styles,
        options.names,
        options.span,
        data.steering_times,
        data.trusted_until,
        logarithmic,
        limit,
        theory,
        floor,
    )


def of_each_lane(
    label: str,
    history: History,
    values_of: Callable[[Indices], Floats],
    looks: Sequence[tuple[str, LaneStyle]],
    data: FigureData,
    options: DrawingOptions,
    **settings: Any,
) -> list[TimeChart]:
    """Describe a chart for each lane, with a curve for each name and style in `looks`.

    `values_of` gives (samples, lanes, curves) for some numbers of the history's samples.
    """
    numbers: Any = np.arange(len(history.t))
    numbered = replace(history, values=numbers)
    names, styles = (dict(enumerate(each)) for each in zip(*looks, strict=True))

    def chart(lane: int) -> TimeChart:
        own = against_time(label, numbered, data, options, lambda n: values_of(n)[:, lane])
        title, is_first = lane_title(lane, data.frame, options), lane == next(iter(options.styles))
        own = replace(own, names=names, styles=styles, lane_title=title, shares_y=not is_first)
        return replace(own, **settings)

    return list(map(chart, options.styles))


def cut_at_half_turns(t: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Make a curve that passes ±π leave at one edge and come back at the other."""
    (n,) = np.nonzero(abs(np.diff(angle)) > np.pi)
    edge = np.pi * np.sign(angle[n])
    share = (edge - angle[n]) / (angle[n + 1] + 2 * edge - angle[n] + 1e-300)
    when, places = t[n] + share * (t[n + 1] - t[n]), (n + 1).repeat(3)
    added = np.column_stack([edge, np.nan * edge, -edge]).ravel()
    return np.insert(t, places, when.repeat(3)), np.insert(angle, places, added)
