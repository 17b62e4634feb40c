"""Curves, points and images on a pair of axes, which the window and the figures both draw."""

from dataclasses import dataclass, field

from kuracore.arrays import Floats
from kuracore.drawing.style import LaneStyle
from kuracore.sweeps.results import Entry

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
    entries: list[Entry] = field(default_factory=list)  # behind each point of a sweep
    hollow: list[bool] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)  # of each marker, over the usual size
    style: LaneStyle | None = None  # a lane's width and dashes, in place of `line`


@dataclass(frozen=True)
class Image:
    """Equal cells that fill the chart's `x_range` and `y_range`, the first row at the bottom."""

    values: Floats  # (y, x); NaN is left blank
    limits: tuple[float, float]  # of the colour scale
    label: str


@dataclass(frozen=True)
class Heat(Image):
    """The image of a sweep. The axes count its cells, and `x` and `y` label them."""

    x: tuple[float, ...]
    y: tuple[float, ...]
    entries: dict[tuple[int, ...], Entry]
    unsettled: list[tuple[int, ...]]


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

    def __post_init__(self) -> None:
        plain_image = self.image and not isinstance(self.image, Heat)
        if plain_image and (self.log_x or self.log_y or not (self.x_range and self.y_range)):
            raise ValueError("a chart with an image needs linear axes, an x_range and a y_range")

    def image_edges(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        if isinstance(self.image, Heat):
            return -0.5, len(self.image.x) - 0.5, -0.5, len(self.image.y) - 0.5
        assert self.x_range
        assert self.y_range
        return (*self.x_range, *self.y_range)

    def limits(self) -> tuple[tuple[float, float] | None, tuple[float, float] | None]:
        """Of x and y as drawn: with a margin, so that a marker at the end of a range is whole."""
        if self.image:
            edges = self.image_edges()
            return edges[:2], edges[2:]
        return _widened(self.x_range, self.log_x), _widened(self.y_range, self.log_y)


def _widened(ends: tuple[float, float] | None, logarithmic: bool) -> tuple[float, float] | None:
    if ends is None or ends[0] == ends[1]:
        return None
    low, high = ends
    if logarithmic:
        factor = (high / low) ** _MARGIN
        return low / factor, high * factor
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def heat_ticks(values: tuple[float, ...]) -> list[tuple[int, str]]:
    """A heat map's axes count its cells. These are a few of them, with their values."""
    return [
        (n, f"{values[n]:.3g}") for n in range(0, len(values), max(-(-(len(values) - 1) // 4), 1))
    ]
