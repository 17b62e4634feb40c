"""What a picture is made of. Positions run from −1 to 1, y upwards; sizes are in pixels."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.plots.style import LaneStyle

USUAL_SCALE = 115  # pixels for one unit of a picture, for which its sizes are chosen

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Dots:
    centres: Floats  # (n, 2)
    colours: Floats  # (n, 4)
    diameters: Floats  # (n,)


@dataclass(frozen=True)
class Lines:
    ends: Floats  # (n, 2 ends, 2)
    colours: Floats  # (n, 4)
    width: float


@dataclass(frozen=True)
class Ball:
    """A translucent sphere about the origin, denser towards its rim."""

    radius: float
    colour: Floats


@dataclass(frozen=True)
class Pixels:
    colours: Bytes  # (rows, columns, 4), the first row on top
    box: tuple[float, float, float, float]  # left, right, bottom, top
    smooth: bool = False  # or else each pixel is a sharp rectangle


@dataclass(frozen=True)
class Label:
    centre: Floats
    text: str
    colour: str
    backed: bool = False  # outlined in the paper's colour, since it may lie over oscillators
    literal: bool = False  # a user's words, which are never typeset


Shape = Dots | Lines | Ball | Pixels


@dataclass
class Picture:
    """Shapes are painted in order, and the labels on top. x runs to ±`aspect`."""

    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    aspect: float = 1.0
    title: str = ""
    style: LaneStyle | None = None
    remark: str = ""
    alarm: bool = False  # the remark reports a failure
    oscillators: Floats = field(default_factory=lambda: np.zeros((0, 0, 3)))  # (lanes, n, xyz)
    to_scale: bool = False  # dots and lines grow and shrink in proportion to the picture
    backdrop: int = 0  # so many of the first shapes are the same objects in every frame


def segments(paths: Floats) -> Floats:
    """Cut paths (…, T, C) into their straight pieces (…, T − 1, 2, C)."""
    return np.stack([paths[..., :-1, :], paths[..., 1:, :]], axis=-2)


def arrow_pieces(tails: Floats, tips: Floats) -> Floats:
    """Return the pieces (3 n, 2 ends, C) of arrows whose first two components are drawn."""
    back = (tails - tips) * 0.3
    back /= np.maximum(np.linalg.norm(back[:, :2], axis=1) / 0.06, 1)[:, None]
    aside = np.zeros_like(back)
    aside[:, :2] = back[:, 1::-1] * [0.5, -0.5]
    ends = (tails, tips + back + aside, tips + back - aside)
    return np.concatenate([np.stack([each, tips], axis=1) for each in ends])


def circle(count: int = 72) -> Floats:
    """Return the unit circle as a closed path (count + 1, 2)."""
    angle = np.linspace(0, 2 * np.pi, count + 1)
    return np.column_stack([np.cos(angle), np.sin(angle)])
