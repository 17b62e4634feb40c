"""Depth in a flat picture: what lies behind is paler, smaller and painted first."""

from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.plots.shapes import Ball, Dots, Label, Lines, Picture, Pixels, Shape, circle, segments
from kuracore.plots.style import rgba

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_DEPTH_STEPS = 3  # on each side; few, so that a backend can paint like colours together
_OUTLINE = 2.0  # pixels, by which the paper's colour is wider than a mark that lies on it


def camera(azimuth: float, elevation: float) -> Floats:
    """Return the rows (3, 3) that point right, up and to the viewer. The third axis is upright."""
    ca, sa, ce, se = np.cos(azimuth), np.sin(azimuth), np.cos(elevation), np.sin(elevation)
    return np.array([[-sa, ca, 0], [-se * ca, -se * sa, ce], [ce * ca, ce * sa, se]])


class DepthLayers:
    """Collects shapes, and orders them from back to front.

    Points are (…, 3): right, up, and nearness from −1 to 1. Those that are NaN are left out.
    """

    def __init__(self) -> None:
        self._back: list[Shape] = []
        self._front: list[Shape] = []
        self._top: list[Shape] = []  # marks that no cluster may bury
        self._labels: list[Label] = []

    def copy(self) -> "DepthLayers":
        other = DepthLayers()
        other._back, other._front, other._labels = self._back[:], self._front[:], self._labels[:]
        other._top = self._top[:]
        return other

    def image(self, pixels: Pixels) -> None:
        """Add an image over the ball and under the near side's guides, which get a light edge."""
        if not any(isinstance(shape, Pixels) for shape in self._front):
            edges = [
                replace(lines, colours=lines.colours * [0, 0, 0, 0.8] + [1, 1, 1, 0], width=1.6)
                for lines in self._front
                if isinstance(lines, Lines)
            ]
            self._front[:0] = edges
            self._labels = [replace(label, backed=True) for label in self._labels]
        self._front.insert(0, pixels)

    def dots(self, points: Floats, colours: Floats, diameter: float) -> None:
        # On a circle all are equally near. In their own order, the last ones would hide the rest.
        scattered = np.arange(len(points)) * _GOLDEN_RATIO % 1
        order = np.lexsort([scattered, points[:, 2]])
        order = order[np.isfinite(points[order]).all(axis=1)]
        nearness = _nearness(points[order, 2])
        colours = _faded(np.broadcast_to(colours, (len(points), 4))[order], nearness)
        sizes = diameter * (0.62 + 0.38 * nearness)
        for layer, side in ((self._back, nearness < 0.5), (self._front, nearness >= 0.5)):
            layer.append(Dots(points[order[side], :2], colours[side], sizes[side]))

    def lines(self, ends: Floats, colours: Floats, width: float) -> None:
        colours = np.broadcast_to(colours, (*ends.shape[:-2], 4)).reshape(-1, 4)
        ends = ends.reshape(-1, 2, 3)
        finite = np.isfinite(ends).all(axis=(1, 2))
        ends, depth = ends[finite], ends[finite, :, 2].mean(axis=1)
        colours = _faded(colours[finite], _nearness(depth))
        for layer, side in ((self._back, depth < 0), (self._front, depth >= 0)):
            layer.append(Lines(ends[side, :, :2], colours[side], width))

    def arrow(self, tip: Floats, colour: str, text: str) -> None:
        """Add an arrow from the origin, with its name beyond the tip."""
        length = float(np.hypot(*tip[:2]))
        if not length > 1e-3 or not np.isfinite(tip).all():
            return
        along = tip[:2] / length
        back, side = -along * min(0.075, length / 2), along[::-1] * [-1, 1] * min(0.032, length / 4)
        ends = np.array(
            [[start, tip[:2]] for start in (0 * along, *(tip[:2] + back + [side, -side]))]
        )
        layer = self._front if tip[2] >= 0 else self._back
        layer.append(Lines(ends, np.tile(rgba(colour, 1 if tip[2] >= 0 else 0.75), (3, 1)), 2.4))
        self.label(tip[:2] + 0.06 * along + 0.06 * along[::-1] * [1, -1], text, colour, True)

    def bold_arrow(self, tip: Floats, colour: str, text: str, paper: str) -> None:
        """Add an arrow with a filled, outlined head on top, and its name beside the shaft."""
        length = float(np.hypot(*tip[:2]))
        if not length > 1e-3 or not np.isfinite(tip).all():
            return
        along, near = tip[:2] / length, tip[2] >= 0
        across, size = along[::-1] * [-1, 1], min(0.09, length / 2)
        neck = tip[:2] - size * along
        base = neck + np.linspace(-0.36, 0.36, 9)[:, None] * size * across
        head = np.array([*([tip[:2], end] for end in base), base[[0, -1]]])
        shaft = np.array([[0 * neck, neck]])
        ink = rgba(colour) if near else 0.72 * rgba(colour) + 0.28 * rgba(paper)
        self._top.append(Lines(shaft, rgba(paper, 0.8)[None], 2.2 + _OUTLINE / 2))
        self._outlined(head, ink, 1.5, paper)
        self._top.append(Lines(shaft, ink[None], 2.2))
        self.label(0.45 * tip[:2] - (0.1 if along[0] > 0 else -0.1) * across, text, colour, True)

    def bold_ring(self, centre: Floats, radius: float, colour: str, paper: str) -> None:
        if np.isfinite(centre).all():
            self._outlined(segments(centre[:2] + radius * circle(32)), rgba(colour), 1.8, paper)

    def _outlined(self, ends: Floats, ink: Floats, width: float, paper: str) -> None:
        for colour, wide in ((rgba(paper), width + _OUTLINE), (ink, width)):
            self._top.append(Lines(ends, np.tile(colour, (len(ends), 1)), wide))

    def ring(self, centre: Floats, radius: float, colour: str, width: float = 2) -> None:
        if np.isfinite(centre).all():
            ends = segments(centre[:2] + radius * circle(24 if radius < 0.2 else 96))
            self._front.append(Lines(ends, np.tile(rgba(colour), (len(ends), 1)), width))

    def label(
        self,
        point: Floats,
        text: str,
        colour: str,
        backed: bool = False,
        shift: tuple[float, float] = (0, 0),
    ) -> None:
        if text and np.isfinite(point).all():
            self._labels.append(Label(point[:2] + shift, text, colour, backed))

    def picture(self, ball: Ball | None = None) -> Picture:
        shapes = [*self._back, *([ball] if ball else []), *self._front, *self._top]
        return Picture(shapes, self._labels)


def _nearness(depth: Floats) -> Floats:
    """Map depths to steps from 0 to 1, with a jump at the rim to tell front from back."""
    step = np.ceil(np.clip(abs(depth), 1e-9, 1) * _DEPTH_STEPS) / _DEPTH_STEPS
    return np.asarray(0.5 + np.where(depth < 0, -0.5, 0.5) * (0.5 + 0.5 * step))


def _faded(colours: Floats, nearness: Floats) -> Floats:
    colours = colours.copy()
    colours[:, 3] *= np.minimum(0.46 + 0.66 * nearness, 1)
    return colours
