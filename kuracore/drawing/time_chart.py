"""One quantity against time, with a curve for each lane."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from kuracore.arrays import Floats
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.kept_curve import KeptCurve
from kuracore.drawing.style import THEORY_NAME, LaneStyle
from kuracore.simulation.recording import History

LARGEST_ON_LOG_AXIS = 1e6
FLOOR_NAME = "floor of the file's digits"


@dataclass(frozen=True)
class TimeChart:
    """It refers to the history and copies nothing, so that its cost does not grow with the run.

    The screen applies `value` to the new samples only, so that must treat each sample by itself.
    """

    label: str
    short_label: str  # for an axis with little room
    history: History | None  # None until there is a sample
    value: Callable[[Floats], Floats]  # from recorded values (S, lanes, …) to (S, lanes)
    styles: dict[int, LaneStyle]  # of the lanes to draw
    span: tuple[float, float]
    steering_times: Floats  # each gets a mark
    trusted_until: float  # later times are shaded
    logarithmic: bool
    limit: float  # the axis never stretches beyond ± this
    theory: History | None  # with one lane, to which `value` applies too
    floor: History | None = None  # what a trajectory's rounding can explain; it is filled in
    kept: tuple[KeptCurve, ...] = ()  # `views/comparison.py` adds them
    theory_name: str = THEORY_NAME
    remark: str = ""  # written on the chart


def against_time(
    label: str,
    history: History | None,
    data: FigureData,
    options: DrawingOptions,
    value: Callable[[Floats], Floats] = lambda recorded: recorded,
    *,
    logarithmic: bool = False,
    limit: float = math.inf,
    theory: History | None = None,
    short_label: str = "",
    floor: History | None = None,
) -> TimeChart:
    """With the run's steering marks, and its shade where the reference cannot be trusted."""
    return TimeChart(
        label,
        short_label or label,
        history,
        value,
        options.styles,
        options.span,
        data.steering_times,
        data.trusted_until,
        logarithmic,
        limit,
        theory,
        floor,
    )
