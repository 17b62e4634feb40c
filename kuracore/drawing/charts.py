"""Curves, points and images on a pair of axes, which the window and the figures both draw."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.drawing.direction_colours import direction_colours
from kuracore.drawing.image_colours import Scale, scale_pixels
from kuracore.drawing.style import LaneStyle
from kuracore.sweeps.rows import Entry

MARKERS = "●■▲◆▼⬟◀▶"  # `Trace.marker` counts these, and starts again at their end
_MARGIN = 0.03  # of a range


@dataclass(frozen=True)
class Trace:
    label: str  # in the legend
    colour: str
    x: Floats
    y: Floats
    marker: int | None = None  # which of MARKERS; None draws only the line
    line: str = "-"  # "-", "--", ":", or "" for small markers alone
    error: Floats | None = None  # half the height of each point's bar
    entries: Sequence[Entry] = ()  # behind each point of a sweep
    hollow: list[bool] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)  # of each marker, over the usual size
    style: LaneStyle | None = None  # a lane's width and dashes, in place of `line`
    travel: int = 0  # 1 or -1 for an arrowhead that points to the last point, or to the first

    def arrow(self) -> tuple[int, int] | None:
        """The points from which and to which the arrowhead leads: those of the largest jump."""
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

    def pixels(self) -> NDArray[np.uint8]:
        """(y, x, 4): red, green, blue and opacity."""
        if self.scale == "direction":
            return direction_colours(self.values)
        low, high = self.limits
        return scale_pixels((self.values - low) / ((high - low) or 1), self.scale)

    def ticks(self) -> dict[float, str] | None:
        """Of the colour bar, where round numbers will not do."""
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


@dataclass(frozen=True)
class Divisions:
    """Named stretches of an axis, such as groups of nodes. A line parts each from the next."""

    borders: tuple[float, ...]
    names: tuple[tuple[float, str], ...]  # positions, and a user's words; they replace the numbers


@dataclass(frozen=True)
class Heat(Image):
    """The image of a sweep. The axes count its cells, and `x` and `y` label them."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    entries: Mapping[tuple[int, ...], Entry]
    unsettled: list[tuple[int, ...]]

    @property
    def dot_scale(self) -> float:
        """Of the dots on unsettled cells. On a fine grid they shrink, or they would hide it."""
        return float(np.clip(36 / max(len(self.x), len(self.y)), 0.35, 1))


@dataclass(frozen=True)
class Chart:
    """An axis with no range is fitted to the traces. Traces lie on top of the image."""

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
    against_time: bool = False  # in the window, it zooms and pans with the other such plots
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
        """Left, right, bottom and top."""
        if isinstance(self.image, Heat):
            return -0.5, len(self.image.x) - 0.5, -0.5, len(self.image.y) - 0.5
        if self.image and self.image.edges:
            return self.image.edges
        assert self.x_range
        assert self.y_range
        return (*self.x_range, *self.y_range)

    def limits(self) -> tuple[tuple[float, float] | None, tuple[float, float] | None]:
        """Of x and y as drawn: with a margin, so that a marker at the end of a range is whole."""
        if isinstance(self.image, Heat):
            edges = self.image_edges()
            return edges[:2], edges[2:]
        if self.image:
            return self.x_range, self.y_range
        x_limits = self.x_range if self.against_time else _widened(self.x_range, self.log_x)
        return x_limits, _widened(self.y_range, self.log_y)


def _widened(ends: tuple[float, float] | None, logarithmic: bool) -> tuple[float, float] | None:
    if ends is None or ends[0] == ends[1]:
        return None
    low, high = ends
    if logarithmic:
        factor = (high / low) ** _MARGIN
        return low / factor, high * factor
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)
