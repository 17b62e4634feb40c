"""Curves, points and images on a pair of axes, which the window and the figures both draw."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.notation import short
from kuracore.plots.colours import Scale, direction_colours, scale_pixels
from kuracore.plots.style import LaneStyle
from kuracore.studies.sweeps.rows import Entry

MARKERS = "●■▲◆▼⬟◀▶"  # `Trace.marker` counts these, and starts again at their end
_MARGIN = 0.03  # of a range
_MOST_TICKS = 5


@dataclass(frozen=True)
class Trace:
    """A curve or a set of points in a chart."""

    label: str  # in the legend
    colour: str
    x: Floats
    y: Floats
    marker: int | None = None  # which of MARKERS; None draws only the line
    line: str = "-"  # "-", "--", ":", or "" for small markers alone
    error: Floats | None = None  # half the height of each point's bar
    entries: Sequence[Any] = ()  # behind each point: an Entry of a sweep, or a BranchPoint
    hollow: list[bool] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)  # of each marker, over the usual size
    style: LaneStyle | None = None  # a lane's width and dashes, in place of `line`
    travel: int = 0  # 1 or -1 for an arrowhead that points to the last point, or to the first
    weight: float = 1  # of the line, over the usual width

    def arrow(self) -> tuple[int, int] | None:
        """Return the indices of the points between which the arrowhead lies, in its direction.

        It marks the largest jump. A trace with no `travel` has none.
        """
        jumps = np.nan_to_num(abs(np.diff(self.y)), nan=-1)
        if not (self.travel and len(jumps) and jumps.max() >= 0):
            return None
        n = int(jumps.argmax())
        return (n, n + 1) if self.travel > 0 else (n + 1, n)


@dataclass(frozen=True)
class Image:
    """Equal cells that fill the chart's `x_range` and `y_range`, the first row at the bottom."""

    values: Floats  # (y, x), or for the scale "direction" (y, x, 3); NaN is left blank
    limits: tuple[float, float]  # of the colour scale
    label: str
    _: KW_ONLY
    scale: Scale = "rising"
    edges: tuple[float, float, float, float] | None = None  # if it does not fill the ranges
    logarithmic: bool = False  # of the colour scale, which only figures can have
    clipped: tuple[bool, bool] = (False, False)  # whether a user's limits cut values off

    def pixels(self) -> NDArray[np.uint8]:
        """Return the image as (y, x, 4): red, green, blue and opacity."""
        if self.scale == "direction":
            return direction_colours(self.values)
        low, high = self.limits
        return scale_pixels((self.values - low) / ((high - low) or 1), self.scale)

    @property
    def has_bar(self) -> bool:
        """Whether a colour bar explains it, and not a key."""
        return self.scale not in ("direction", "states")

    def ticks(self) -> dict[float, str] | None:
        """Return the ticks of the colour bar, where round numbers will not do."""
        return {-np.pi: "−π", 0.0: "0", np.pi: "π"} if self.scale == "cyclic" else None


@dataclass(frozen=True)
class Caution:
    """Why a chart may mislead."""

    brief: str  # written on the chart
    advice: str  # a sentence or two, for the window


@dataclass(frozen=True)
class PointLabel:
    """A few characters above a point of a chart."""

    x: float
    y: float
    text: str
    colour: str
    line: int = 0  # how many others stand between it and the point
    side: int = 0  # −1 or 1 to have it left or right of the point, and not above


@dataclass(frozen=True)
class Divisions:
    """Named stretches of an axis, such as groups of nodes. A line parts each from the next."""

    borders: tuple[float, ...]
    names: tuple[tuple[float, str], ...]  # positions, and a user's words; they replace the numbers


WHOLE_TURN = (-np.pi, np.pi)
QUARTERS = Divisions(
    (), ((-np.pi, "−π"), (-np.pi / 2, "−π/2"), (0, "0"), (np.pi / 2, "π/2"), (np.pi, "π"))
)


@dataclass(frozen=True)
class Heat(Image):
    """The image of a sweep. The axes count its cells, and `x` and `y` label them.

    `values` may have several columns for each cell, which then has stripes.
    """

    x: tuple[float, ...]
    y: tuple[float, ...]
    entries: Mapping[tuple[int, ...], Entry]
    unsettled: list[tuple[int, ...]]
    describe: Callable[[tuple[int, ...]], str] | None = None  # says what is in a cell

    @property
    def dot_scale(self) -> float:
        """The size of the dots on unsettled cells. On a fine grid they shrink, not to hide it."""
        return float(np.clip(36 / max(len(self.x), len(self.y)), 0.35, 1))


@dataclass(frozen=True)
class Chart:
    """A pair of axes with traces, over an image if it has one. A missing range is fitted."""

    x_label: str
    y_label: str
    title: str = ""
    traces: list[Trace] = field(default_factory=list)
    image: Image | None = None
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_x: bool = False
    log_y: bool = False
    level: float | None = None  # the y of a dashed line across the chart
    tall: bool = False  # in a figure, about as high as it is wide
    square: bool = False  # its axes have the same length
    x_divisions: Divisions | None = None
    y_divisions: Divisions | None = None
    against_time: bool = False  # for an image: in the window, it zooms with the plots against time
    moment: float | None = None  # the x of a thin upright line
    caution: Caution | None = None
    labels: list[PointLabel] = field(default_factory=list)
    # For charts that stand in a row, such as one for each lane:
    shares_y: bool = False  # its y axis is that of the chart before it, and has no lettering
    shares_bar: bool = False  # its colour bar is that of the chart after it

    def __post_init__(self) -> None:
        plain_image = self.image and not isinstance(self.image, Heat)
        if plain_image and (self.log_x or self.log_y or not (self.x_range and self.y_range)):
            raise ValueError("a chart with an image needs linear axes, an x_range and a y_range")

    def image_edges(self) -> tuple[float, float, float, float]:
        """Return the left, right, bottom and top edge of the image."""
        if isinstance(self.image, Heat):
            return -0.5, len(self.image.x) - 0.5, -0.5, len(self.image.y) - 0.5
        if self.image and self.image.edges:
            return self.image.edges
        assert self.x_range
        assert self.y_range
        return (*self.x_range, *self.y_range)

    def limits(self) -> tuple[tuple[float, float] | None, tuple[float, float] | None]:
        """Return the limits of x and y, with a margin that keeps the outer markers whole."""
        if isinstance(self.image, Heat):
            edges = self.image_edges()
            return edges[:2], edges[2:]
        if self.image:
            return self.x_range, self.y_range
        return widened(self.x_range, self.log_x), widened(self.y_range, self.log_y)


def widened(ends: tuple[float, float] | None, logarithmic: bool) -> tuple[float, float] | None:
    """Add a margin to both ends of a range. A range with no length becomes None."""
    if ends is None or ends[0] == ends[1]:
        return None
    low, high = ends
    if logarithmic:
        factor = (high / low) ** _MARGIN
        return low / factor, high * factor
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def _evenly_spaced(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 0 and bool(np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def is_geometric(values: tuple[float, ...]) -> bool:
    """Whether each value is the one before times one factor, which makes the axis logarithmic."""
    return len(values) > 2 and min(values) > 0 and _evenly_spaced(np.log(values))


def is_sorted(values: tuple[float, ...]) -> bool:
    return len(values) > 1 and list(values) in (sorted(values), sorted(values, reverse=True))


def position_of(value: float, values: tuple[float, ...]) -> float:
    """Return a value's position in cells among sorted values, continuing the last step."""
    scale = np.log if is_geometric(values) else np.asarray
    known, wanted = scale(values), float(scale(value))
    rising = known if known[-1] > known[0] else -known
    n = int(np.clip(rising.searchsorted(wanted if rising is known else -wanted), 1, len(known) - 1))
    return round(float(n - 1 + (wanted - known[n - 1]) / (known[n] - known[n - 1])), 9)


def value_of_cell(position: float, values: tuple[float, ...]) -> float:
    """Return the value at a position in cells, continuing the last step."""
    known = np.log(values) if is_geometric(values) else np.array(values)
    n = int(np.clip(position, 0, max(len(known) - 2, 0)))
    found = known[n] + (position - n) * (known[min(n + 1, len(known) - 1)] - known[n])
    return float(np.exp(found) if is_geometric(values) else found)


def _round_numbers(low: float, high: float) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_TICKS))
    for step in (unit * n for n in (1, 2, 5, 10, 20)):
        multiples = range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)
        if len(multiples) <= _MOST_TICKS + 1:
            break
    return [float(f"{n * step:.12g}") for n in multiples]


def _round_factors(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1,), (1, 2, 5)):
        every = (float(f"{factor}e{power}") for power in powers for factor in factors)
        found = [each for each in every if low <= each * (1 + 1e-9) and each <= high * (1 + 1e-9)]
        if len(found) > 2:
            return found[:: math.ceil(len(found) / _MOST_TICKS)]
    return _round_numbers(low, high)


def heat_ticks(
    values: tuple[float, ...], within: tuple[float, float] | None = None
) -> list[tuple[float, str]]:
    """Return the positions in cells and the labels of a heat map's ticks.

    A regular grid gets round numbers, from `within` these limits, and any other its own values.
    """
    geometric = is_geometric(values)
    low, high = min(values), max(values)
    if within and within[0] < high and low < within[1]:
        low, high = max(low, within[0]), min(high, within[1])
    if len(values) > _MOST_TICKS and (geometric or _evenly_spaced(np.array(values))):
        marks = (_round_factors if geometric else _round_numbers)(low, high)
        return [(position_of(mark, values), _written(mark, 12)) for mark in marks]
    shown = range(0, len(values), math.ceil(len(values) / (_MOST_TICKS + 1)))
    enough = (n for n in range(3, 12) if len({_written(each, n) for each in values}) == len(values))
    digits = next(enough, 12)
    return [(n, _written(values[n], digits)) for n in shown]


def _written(value: float, digits: int) -> str:
    text = short(float(f"{value:.{digits}g}"))
    if float(text) != float(f"{value:.{digits}g}"):  # it has more than six digits
        text = f"{value:.{digits}g}"
    return text.replace("-", "−")
