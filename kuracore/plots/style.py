"""Colours and line styles, the same in every view."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.registry import ALL_METHODS, Method


@dataclass(frozen=True)
class Colours:
    paper: str
    text: str
    faint: str
    neutral: str  # the lane that the paper draws in black
    ball: str
    force: str
    mark: str
    fault: str
    truth: str  # the reference
    underlay: str  # that lane's broad line under the others, which stand out in greyscale too

    @property
    def is_dark(self) -> bool:
        return self is DARK


LIGHT = Colours(
    paper="#ffffff",
    text="#1d232b",
    faint="#687280",
    neutral="#555c66",
    ball="#b4c2d6",
    force="#8a3ffc",
    mark="#d6007a",
    fault="#c5221f",
    truth="#00875f",
    underlay="#b3b8bf",
)
DARK = Colours(
    paper="#16191e",
    text="#e8ebf0",
    faint="#98a2b0",
    neutral="#aab1bb",
    ball="#46556b",
    force="#be95ff",
    mark="#ff5fb4",
    fault="#ff8a80",
    truth="#2ec99a",
    underlay="#737c89",
)

# From Okabe and Ito's colour-blind safe set, and Tol's. Green is left to the reference.
_SPARE = ("#56b4e9", "#e69f00", "#aa4499", "#999933", "#cc79a7", "#a6614a", "#0072b2", "#d55e00")
_INSTEAD_OF_GREEN = {"#009e73": "#882255"}
# By the numbers of a sweep's states. Their lightness differs in even steps, for greyscale.
STATE_COLOURS = ("#ededed", "#1b2148", "#2278b5", "#35ae7c", "#f6bd3f", "#8c1d56")
_KEPT = (  # hues unlike those of the usual lanes come first
    *("#8a3ffc", "#00a087", "#d9a400", "#e8308a", "#5a9e00", "#a6614a"),
    *("#00a8d6", "#d62728", "#3b4cc0", "#8c8c00", "#aa4499", "#ff7f0e"),
)
# For families of curves.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
# The six above, and six more for when there are a dozen groups.
GROUP_COLOURS = (*PALETTE, "#8a3ffc", "#999933", "#a6614a", "#e8308a", "#7d8791", "#7fd13b")
DASHES: tuple[tuple[float, ...], ...] = (
    (),
    (6, 5),
    (9, 3, 2, 3),
    (12, 4),
    (3, 6),
    (9, 3, 2, 3, 2, 3),
)
_REFERENCE_DASHES = (2, 3)
_SCALE = ("#5b2a9d", "#3b62b3", "#1f968b", "#5cbf55", "#e8c11a")  # rises in lightness
SCALE_STEPS = 32
THEORY_NAME = "Ott–Antonsen"
LEVEL_NAME = "Exact stationary |p|"


@dataclass(frozen=True)
class LaneStyle:
    """How a lane's curves look.

    Lanes often coincide, so the neutral one is broad and lies below the dashed ones.
    """

    colour: str
    dashes: tuple[float, ...]  # lengths on and off, in pixels
    broad: bool
    kept: bool = False  # of a kept run, and so under all others
    block: bool = False  # in a legend, a block of colour that stands for several lanes


def lane_styles(lanes: Sequence[Integrator], colours: Colours) -> list[LaneStyle]:
    """Return each lane's style.

    The first lane of each method has that method's colour, and later ones take spare colours.
    Adding or removing a reference changes no other lane's style.
    """
    own = {_own_colour(lane.scheme) for lane in lanes if not lane.reference}
    spare = iter(colour for colour in _SPARE if colour not in own)
    styles: list[LaneStyle] = []
    thin = 0
    for n, lane in enumerate(lanes):
        if lane.reference:
            styles.append(LaneStyle(colours.truth, _REFERENCE_DASHES, broad=False))
            continue
        first = all(other.reference or other.method != lane.method for other in lanes[:n])
        if first and not lane.scheme.colour:
            styles.append(LaneStyle(colours.neutral, (), broad=True))
            continue
        colour = _own_colour(lane.scheme) if first else next(spare)
        styles.append(LaneStyle(_legible(colour, colours), DASHES[thin % len(DASHES)], broad=False))
        thin += 1
    return styles


def _own_colour(scheme: Method) -> str:
    return _INSTEAD_OF_GREEN.get(scheme.colour, scheme.colour)


def line_styles(
    lanes: Sequence[Integrator], shown: Sequence[int], colours: Colours
) -> dict[int, LaneStyle]:
    """Return the styles of these lanes' curves. The broad one is pale under others, thin alone."""
    if len(shown) > 1:
        styles = lane_styles(lanes, colours)
        return {
            n: replace(styles[n], colour=colours.underlay) if styles[n].broad else styles[n]
            for n in shown
        }
    return {n: replace(lane_styles(lanes, colours)[n], broad=False) for n in shown}


def kept_colour(number: int, colours: Colours, *, broad: bool = False) -> str:
    """Return the colour of a kept run, counted from 1: its own hue, faded towards the paper's."""
    hue, share = rgba(_KEPT[number - 1]), 0.58
    if colours.paper == DARK.paper:
        hue, share = 0.7 * hue + 0.3, 0.7
    if broad:
        share *= 0.45
    mixed = share * hue + (1 - share) * rgba(colours.paper)
    return "#" + bytes(np.round(255 * mixed[:3]).astype(np.uint8)).hex()


def theory_style(colours: Colours) -> LaneStyle:
    return LaneStyle(colours.mark, (5, 4), broad=False)


def method_colour(method: str, colours: Colours) -> str:
    return scheme_colour(ALL_METHODS[method], colours)


def scheme_colour(scheme: Method, colours: Colours) -> str:
    return _legible(_own_colour(scheme), colours) or colours.neutral


def _legible(colour: str, colours: Colours) -> str:
    """Lighten the darkest colours if the paper is dark."""
    lifted = {"#0072b2": "#2b93e0", "#d55e00": "#f0701a", "#882255": "#c9508a"}
    return lifted.get(colour, colour) if colours is DARK else colour


def rgba(colour: str, alpha: float = 1.0) -> Floats:
    return np.array([*(value / 255 for value in bytes.fromhex(colour[1:])), alpha])


def colour_scale(shares: Floats, count: int = SCALE_STEPS) -> Floats:
    """Return colours (…, 4) for values from 0 to 1, rounded to multiples of 1/`count`."""
    anchors = np.array([rgba(colour) for colour in _SCALE])
    at, where = np.arange(count + 1) / count, np.linspace(0, 1, len(anchors))
    table = np.column_stack([np.interp(at, where, channel) for channel in anchors.T])
    steps = np.round(np.clip(np.nan_to_num(shares), 0, 1) * count).astype(np.int64)
    return np.asarray(table[steps])
