"""The path of each lane in two coordinates, or in three within a box."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from kuracore.arrays import Floats
from kuracore.plots.kept.looks import KeptCurve
from kuracore.plots.shapes import USUAL_SCALE, Picture, segments
from kuracore.plots.spheres.depth_layers import DepthLayers, camera
from kuracore.plots.style import Colours, LaneStyle, rgba

_BOX_SCALE = 0.56  # so that the box fits the picture from every side
_DASH_UNIT = 1 / USUAL_SCALE  # of the picture, for one pixel of a dash pattern


@dataclass(frozen=True)
class Portrait:
    """The lanes' paths on two or three axes from −1 to 1. A dot marks the end of each."""

    labels: tuple[str, ...]  # of its two or three axes
    t: Floats  # (T,)
    points: Floats  # (T, lanes, axes)
    styles: dict[int, LaneStyle]  # of the lanes to draw
    angles: tuple[float, float] = (0.72, 0.35)  # the camera's azimuth and elevation, in 3D
    theory: Floats | None = None  # (T', 2), in 2D
    remark: str = ""
    kept: tuple[KeptCurve, ...] = ()  # `plots/kept/adding.py` adds them

    def until(self, time: float) -> "Portrait":
        count = self.t.searchsorted(time, "right")
        return replace(self, t=self.t[:count], points=self.points[:count])


def box_picture(portrait: Portrait, colours: Colours) -> Picture:
    """Draw a portrait with three axes as flat shapes."""
    seen = camera(*portrait.angles).T * _BOX_SCALE
    layers = DepthLayers()
    _add_walls(layers, seen, colours)
    for axis, label in enumerate(portrait.labels):
        _add_scale(layers, seen, axis, label, colours)
    for curve in sorted(portrait.kept, key=lambda curve: not curve.style.broad):
        points = curve.values @ seen
        points[:, 2] = 0.5  # under the present run
        pieces = dashed(points, _DASH_UNIT * np.array(curve.style.dashes))
        layers.lines(pieces, rgba(curve.style.colour), 4 if curve.style.broad else 1.5)
    for lane, style in sorted(portrait.styles.items(), key=lambda pair: not pair[1].broad):
        points = portrait.points[:, lane] @ seen
        points[:, 2] += 2  # nothing hides the far side, so it is not paler
        pieces = dashed(points, _DASH_UNIT * np.array(style.dashes))
        layers.lines(pieces, rgba(style.colour), 4 if style.broad else 1.5)
        layers.dots(points[-1:], rgba(style.colour), 6)
    return layers.picture()


def _edge_middles(axis: int) -> Floats:
    """Return the middles of the box's four edges along this axis."""
    return np.insert(list(product((-1.0, 1.0), repeat=2)), axis, 0, axis=1)


def _add_walls(layers: DepthLayers, seen: Floats, colours: Colours) -> None:
    """Add the three far sides of the box, each with lines at −1, 0 and 1."""
    unit, lines = np.eye(3), []
    for normal, along, across in permutations(range(3)):
        wall = -unit[normal] if seen[normal, 2] >= 0 else unit[normal]
        for place in (-1, 0, 1):
            middle = wall + place * unit[across]
            lines.append([middle - unit[along], middle + unit[along]])
    ends = np.unique(lines, axis=0) @ seen
    ends[..., 2] = -1  # behind every path
    layers.lines(ends, rgba(colours.faint, 0.8), 0.8)


def _add_scale(layers: DepthLayers, seen: Floats, axis: int, label: str, colours: Colours) -> None:
    """Add a scale on an outer edge, clear of the paths: the lowest, or for axis 3 the leftmost."""
    direction, middles = seen[axis], _edge_middles(axis) @ seen
    length = float(np.hypot(*direction[:2]))
    outward = np.array([-direction[1], direction[0]]) / length if length > 1e-6 else middles[0, :2]
    if outward @ ([1, 0.01] if axis == 2 else [0.01, 1]) > 0:
        outward = -outward
    middle = middles[np.argmax(middles[:, :2] @ outward)]
    places = middle + np.outer([-1, 0, 1], direction)
    ticks = np.stack([places, places + np.append(0.035 * outward, 0)], axis=1)
    lines = np.concatenate([ticks, places[None, ::2]])
    lines[..., 2] = 0
    layers.lines(lines, rgba(colours.text), 0.9)
    layers.label(middle[:2] + 0.17 * outward, label, colours.text)
    if length > 0.25:  # or the numbers would run together
        for text, place in (("−1", -0.85), ("1", 0.85)):
            layers.label((middle + place * direction)[:2] + 0.14 * outward, text, colours.text)


def dashed(path: Floats, dashes: Floats) -> Floats:
    """Return the pieces (n, 2, C) of a path (T, C) that are drawn with these lengths on and off.

    A path whose points are, on average, further apart than the pattern is long stays whole.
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
