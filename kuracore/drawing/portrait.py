"""The path of each lane in two coordinates, or in three within a box."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.depth_layers import DepthLayers, camera
from kuracore.drawing.shapes import Picture, segments
from kuracore.drawing.style import Colours, LaneStyle, rgba

_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_EDGES = np.array(
    [(a, b) for a in _CORNERS for b in _CORNERS if (b - a).sum() == abs(b - a).sum() == 2]
)
_BOX_SCALE = 0.56  # so that the box fits the picture from every side
_DASH_UNIT = 1 / 115  # of the picture, for one pixel of a dash pattern


@dataclass(frozen=True)
class Portrait:
    """Every axis spans −1 to 1. A dot marks the end of each path."""

    labels: tuple[str, ...]  # of its two or three axes
    t: Floats  # (T,)
    points: Floats  # (T, lanes, axes)
    styles: dict[int, LaneStyle]  # of the lanes to draw
    angles: tuple[float, float] = (0.72, 0.35)  # the camera's azimuth and elevation, in 3D
    theory: Floats | None = None  # (T', 2), in 2D
    remark: str = ""

    def until(self, time: float) -> "Portrait":
        count = self.t.searchsorted(time, "right")
        return replace(self, t=self.t[:count], points=self.points[:count])


def box_picture(portrait: Portrait, colours: Colours) -> Picture:
    """A portrait with three axes, as flat shapes."""
    seen = camera(*portrait.angles).T * _BOX_SCALE
    layers = DepthLayers()
    layers.lines(_EDGES @ seen, rgba(colours.faint, 0.45), 1)
    layers.lines(np.stack([-seen, seen], axis=1), rgba(colours.faint, 0.8), 1)
    for tip, label in zip(seen, portrait.labels, strict=True):
        outward = tip[:2] / max(float(np.hypot(*tip[:2])), 1e-9)
        layers.dots(tip[None], rgba(colours.faint), 4)
        layers.label(tip[:2] + outward * [0.27, 0.12], f"{label} = 1", colours.text, True)
    for lane, style in sorted(portrait.styles.items(), key=lambda pair: not pair[1].broad):
        points = portrait.points[:, lane] @ seen
        points[:, 2] += 2  # nothing hides the far side, so it is not paler
        pieces = dashed(points, _DASH_UNIT * np.array(style.dashes))
        layers.lines(pieces, rgba(style.colour), 2.8 if style.broad else 1.3)
        layers.dots(points[-1:], rgba(style.colour), 8)
    return layers.picture()


def dashed(path: Floats, dashes: Floats) -> Floats:
    """The pieces (n, 2, C) of a path (T, C) that are drawn with these lengths on and off.

    A path whose points are further apart than the pattern is long stays whole.
    """
    lengths = np.hypot(*np.diff(path[:, :2], axis=0).T)
    along = np.append(0, np.cumsum(np.nan_to_num(lengths)))
    period = dashes.sum()
    if not 0 < along[-1] < period * len(path):
        return segments(path)
    switches = (np.arange(0, along[-1], period)[:, None] + np.cumsum(dashes)).ravel()
    inner = switches[switches < along[-1]]
    samples = np.arange(len(path))
    places = np.union1d(samples, np.interp(inner, along, samples))  # in samples, with fractions
    points = np.column_stack([np.interp(places, samples, column) for column in path.T])
    middles = np.interp((places[:-1] + places[1:]) / 2, samples, along)
    return np.asarray(segments(points)[switches.searchsorted(middles) % 2 == 0])
