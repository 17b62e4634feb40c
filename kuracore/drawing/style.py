"""Colours and line styles, the same in every view."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.registry import METHODS, Method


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


LIGHT = Colours(
    "#ffffff",
    "#1d232b",
    "#687280",
    "#555c66",
    "#b4c2d6",
    "#8a3ffc",
    "#d6007a",
    "#c5221f",
    "#00875f",
)
DARK = Colours(
    "#16191e",
    "#e8ebf0",
    "#98a2b0",
    "#aab1bb",
    "#46556b",
    "#be95ff",
    "#ff5fb4",
    "#ff8a80",
    "#2ec99a",
)

# Okabe and Ito's colour-blind safe set, and two of Tol's for the seventh and eighth lane.
_SPARE = ("#56b4e9", "#e69f00", "#aa4499", "#999933", "#cc79a7", "#009e73", "#0072b2", "#d55e00")
PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)  # for families of curves
# The six above, and six more for when there are a dozen groups.
GROUP_COLOURS = (*PALETTE, "#8a3ffc", "#999933", "#a6614a", "#e8308a", "#7d8791", "#7fd13b")
_DASHES: tuple[tuple[float, ...], ...] = (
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


@dataclass(frozen=True)
class LaneStyle:
    """Lanes often coincide, so the neutral one is broad and lies below the dashed ones."""

    colour: str
    dashes: tuple[float, ...]  # lengths on and off, in pixels
    broad: bool


def lane_styles(lanes: Sequence[Integrator], colours: Colours) -> list[LaneStyle]:
    """The first lane of each method has that method's colour, and later ones take spare colours."""
    own = {lane.scheme.colour for lane in lanes}
    spare = iter(colour for colour in _SPARE if colour not in own)
    styles: list[LaneStyle] = []
    thin = 0
    for n, lane in enumerate(lanes):
        if lane.reference:
            styles.append(LaneStyle(colours.truth, _REFERENCE_DASHES, broad=False))
            continue
        rivals = [*lanes[:n], *(other for other in lanes if other.reference)]
        first = all(other.method != lane.method for other in rivals)
        if first and not lane.scheme.colour:
            styles.append(LaneStyle(colours.neutral, (), broad=True))
            continue
        colour = lane.scheme.colour if first else next(spare)
        styles.append(
            LaneStyle(_legible(colour, colours), _DASHES[thin % len(_DASHES)], broad=False)
        )
        thin += 1
    return styles


def theory_style(colours: Colours) -> LaneStyle:
    return LaneStyle(colours.mark, (5, 4), broad=False)


def method_colour(method: str, colours: Colours) -> str:
    return scheme_colour(METHODS[method], colours)


def scheme_colour(scheme: Method, colours: Colours) -> str:
    return _legible(scheme.colour, colours) or colours.neutral


def _legible(colour: str, colours: Colours) -> str:
    """On dark paper, the two darkest colours are lifted."""
    lifted = {"#0072b2": "#2b93e0", "#d55e00": "#f0701a"}
    return lifted.get(colour, colour) if colours is DARK else colour


def rgba(colour: str, alpha: float = 1.0) -> Floats:
    return np.array([*(value / 255 for value in bytes.fromhex(colour[1:])), alpha])


def colour_scale(shares: Floats) -> Floats:
    """Colours (…, 4) for values from 0 to 1."""
    anchors = np.array([rgba(colour) for colour in _SCALE])
    at, where = np.arange(SCALE_STEPS + 1) / SCALE_STEPS, np.linspace(0, 1, len(anchors))
    table = np.column_stack([np.interp(at, where, channel) for channel in anchors.T])
    steps = np.round(np.clip(np.nan_to_num(shares), 0, 1) * SCALE_STEPS).astype(np.int64)
    return np.asarray(table[steps])
