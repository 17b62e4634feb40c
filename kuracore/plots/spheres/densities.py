"""The density ρ of all the oscillators in the picture of a sphere. An even spread has ρ = 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Literal, Self

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import normalised
from kuracore.plots.colours import scale_pixels
from kuracore.plots.shapes import Pixels, circle, segments
from kuracore.plots.spheres.colouring import Colouring
from kuracore.plots.spheres.depth_layers import DepthLayers
from kuracore.plots.style import Colours, rgba
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.counting import (
    bin_centres,
    phase_bins,
    phase_counts,
    place_counts,
)

Outline = Literal["sphere", "disc", "stereographic", "map"]

SQUEEZE = 0.33  # the room outside the stereographic ball, in its radii
DENSITY_BAR = Colouring("log₁₀ ρ", np.zeros((0, 0)), -1, 2)
_MOST_DOTS_ON_A_CIRCLE, _MOST_DOTS = 200, 1000  # more of them overlap, however they are spread
_CELLS = 128  # from top to bottom
_FARTHEST = 1.5  # of a zoomed picture, only so much is counted
_NARROWEST_BLUR = 0.6  # cells
_ENOUGH = 100  # oscillators under a blur, for their count to be good to a tenth


def shows_density(experiment: Experiment) -> bool:
    """Whether the spheres show the density of the oscillators.

    Above 2D it replaces the dots, so by default it gives way to chosen colours and to overlay.
    """
    view, system = experiment.view, experiment.system
    if view.population.draw != "auto":
        return view.population.draw == "density"
    if system.dimension == 2:
        return system.oscillators > _MOST_DOTS_ON_A_CIRCLE
    return system.oscillators > _MOST_DOTS and view.colour == "auto" and not view.overlay


def _with_oscillators(frame: Frame, lanes: list[int]) -> list[int]:
    return [lane for lane in lanes if not np.isnan(frame.sigma[lane, 0, 0])]


class PhaseRing:
    """The histogram of the phases, standing on the circle. All lanes have one scale."""

    def __init__(
        self,
        frame: Frame,
        lanes: list[int],
        rotation: Floats,
        radii: tuple[float, float],
        colours: Colours,
    ) -> None:
        self._count, packed = frame.experiment.system.oscillators, frame.to_count()
        self.bins, origin = phase_bins(self._count), math.atan2(rotation[0, 1], rotation[0, 0])

        def count(lane: int) -> Floats:
            counts = phase_counts(packed.sigma[lane], self._count, self.bins, origin)[0]
            return np.asarray(counts * (self.bins / self._count))

        self.values = {
            lane: packed.density(lane, origin, partial(count, lane))
            for lane in _with_oscillators(frame, lanes)
        }
        highest = max([2.5, *(each.max() for each in self.values.values())])
        self._radius, self._height = radii[0], (radii[1] - radii[0]) / highest
        self._colours = colours

    def draw(self, layers: DepthLayers, lane: int, colour: str, *, alone: bool) -> None:
        def lines(paths: Floats, ink: Floats, width: float) -> None:
            layers.lines(segments(np.insert(paths, 2, 1, axis=-1)), ink, width)

        tops = self._radius + self._height * self.values[lane]
        if alone:
            angles = bin_centres(-np.pi, np.pi, 288)
            out = np.column_stack([np.cos(angles), np.sin(angles)])
            bars = [self._radius * out, tops.repeat(288 // self.bins)[:, None] * out]
            lines(np.stack(bars, axis=1), rgba(colour, 0.22), 2)
        pieces = 144 // self.bins
        arcs = np.lib.stride_tricks.sliding_window_view(-circle(144), pieces + 1, axis=0)[::pieces]
        steps = (arcs.swapaxes(1, 2) * tops[:, None, None]).reshape(-1, 2)
        lines(np.vstack([steps, steps[:1]]), rgba(colour), 1.3)
        dashes = segments((self._radius + self._height) * circle(96))[::2]
        lines(dashes, rgba(self._colours.faint, 0.9), 1)

    def in_words(self, *, overlaid: bool) -> str:
        return f"Bars: the phases of all {self._count:,}; dashed: an even spread"


@dataclass(frozen=True)
class Shadow:
    """A projection in the form that `place_counts` takes, to count all the oscillators.

    The `rows` (4, D) give right, up, nearness and, if it is stereographic, the height towards the
    pole. The outline has the `radius` in the picture.
    """

    outline: Outline
    rows: Floats
    radius: float
    points: Callable[[Floats], Floats]  # the projection itself, which will do for a few

    def after(self, rotation: Floats) -> Self:
        """Return the projection of states that are first turned by a rotation (D, D)."""
        return replace(
            self, rows=self.rows @ rotation, points=lambda sigma: self.points(sigma @ rotation.T)
        )


def _share_within(outline: Outline, r: Floats) -> Floats:
    """Return the share of an even spread on one side that lies within r times the outline.

    The shadow of an even spread in 4D is even on the disc. Above 4D it would vanish towards the
    rim, so there too ρ = 1 means even on the disc.
    """
    r = np.clip(r, 0, 1)
    if outline == "sphere":
        return np.asarray((1 - np.sqrt(1 - r**2)) / 2)
    if outline == "stereographic":
        beyond = np.maximum(r * (1 + SQUEEZE) - 1, 0)
        true = r * (1 + SQUEEZE) + beyond**2 / np.maximum(SQUEEZE - beyond, 1e-12)
        return np.asarray(1 - (1 + true**2) ** -1.5)
    return np.asarray(r**2)


@lru_cache(maxsize=4)
def _even_spread(outline: Outline, reach: float, cells: int) -> tuple[Floats, Floats]:
    """Return each cell's share of an even spread and its part inside, within ±`reach` radii."""
    fine, wide = 4, 2 if outline == "map" else 1
    y, x = np.ix_(*(bin_centres(-reach, reach, n * fine * cells) for n in (1, wide)))
    r, half = np.hypot(x, y), reach / cells / fine
    ring = _share_within(outline, r + half) - _share_within(outline, r - half)
    shares = ring / (4 * np.pi * r * half) * (2 * half) ** 2 / wide
    blocks = (cells, fine, wide * cells, fine)
    return shares.reshape(blocks).sum(axis=(1, 3)), (r < 1).reshape(blocks).mean(axis=(1, 3))


def _blurred(values: Floats, cells: float) -> Floats:
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(values, cells, mode="constant", truncate=3))


class Densities:
    """The density of all the oscillators over the picture of a sphere.

    `values` has ρ (sides, y, x) for each lane, from the bottom up, and NaN outside the outline.
    Only the sphere of 3D has two sides, the near one first. Where oscillators are few, their counts
    are blurred until an even spread would look even. A dense cluster keeps its size.
    """

    def __init__(self, frame: Frame, lanes: list[int], shadow: Shadow) -> None:
        self._count, self._outline = frame.experiment.system.oscillators, shadow.outline
        self.reach = min(1.01, _FARTHEST / shadow.radius)  # in radii, upwards
        self._top = self.reach * shadow.radius
        shares, self._inside = _even_spread(shadow.outline, self.reach, _CELLS)
        even = self._count * shares
        typical = even.sum() / self._inside.sum()
        blurs = [_NARROWEST_BLUR]
        if (wide := min(math.sqrt(_ENOUGH / (4 * np.pi * typical)), _CELLS / 16)) > _NARROWEST_BLUR:
            blurs.append(wide)
        expected = [np.where(self._inside > 0, _blurred(even, blur), np.nan) for blur in blurs]

        def count(lane: int) -> Floats:
            sides = self._counts(frame, lane, shadow)
            return np.array([_density(1.0 * side, blurs, expected) for side in sides])

        packed, seen_as = frame.packed, (shadow.outline, shadow.rows.tobytes(), self.reach)
        self.values = {
            lane: packed.density(lane, seen_as, partial(count, lane)) if packed else count(lane)
            for lane in _with_oscillators(frame, lanes)
        }

    def _counts(self, frame: Frame, lane: int, shadow: Shadow) -> Floats | Indices:
        sides, (height, width) = 2 if shadow.outline == "sphere" else 1, self._inside.shape
        if frame.packed:
            return place_counts(
                frame.packed.sigma[lane],
                self._count,
                shadow.rows,
                (sides, height, width),
                height / 2 / self.reach,
                on_map=shadow.outline == "map",
                squeeze=SQUEEZE if shadow.outline == "stereographic" else 0,
            )
        x, y, nearness = shadow.points(normalised(frame.sigma[lane])).T
        right = self._top * width / height
        ranges = (0, 1), (-self._top, self._top), (-right, right)
        return np.histogramdd((1.0 * (nearness < 0), y, x), (sides, height, width), ranges)[0]

    def draw(self, layers: DepthLayers, lane: int, colour: str, *, alone: bool) -> None:
        """Add a lane's density as an image. The far side shows, paler, where it is much denser."""
        near, *behind = np.nan_to_num(self.values[lane])
        shown, opacity = near, self._inside
        if behind:
            lead = np.log(np.maximum(behind[0], 1e-9) / np.maximum(near, 0.03))
            shown = np.where(lead > 1, behind[0], near)
            opacity = opacity * np.where(lead > 1, 0.42, 1)
        low, high = DENSITY_BAR.low, DENSITY_BAR.high
        shares = (np.log10(np.maximum(shown, 1e-9)) - low) / (high - low)
        pixels = scale_pixels(shares.clip(0, 1), "rising")  # steps would look like contours
        if not alone:
            pixels[...] = np.rint(255 * rgba(colour))
            opacity = opacity * (0.1 + 0.75 * shares.clip(0, 1))
        pixels[..., 3] = 240 * opacity * (0.6 + 4 * shares).clip(0, 1)  # it fades out at the bottom
        right = self._top * near.shape[1] / len(near)
        layers.image(Pixels(pixels[::-1], (-right, right, -self._top, self._top), smooth=True))

    def in_words(self, *, overlaid: bool) -> str:
        far = "; the far side is pale" if self._outline == "sphere" else ""
        if overlaid:
            return f"Shades: the density of all {self._count:,}{far}"
        return f"ρ: the density of all {self._count:,}, with 1 for an even spread{far}"


def _density(counts: Floats, blurs: list[float], expected: list[Floats]) -> Floats:
    """Divide blurred counts by those of an even spread. Of two blurs, crowds get the narrow one."""
    if len(blurs) == 1:
        return _blurred(counts, blurs[0]) / expected[0]
    near_each = _blurred(counts, 1) * 2 * np.pi
    dense = counts * (2 * near_each / _ENOUGH - 0.6).clip(0, 1)
    sharp, soft = _blurred(dense, blurs[0]), _blurred(counts - dense, blurs[1])
    return sharp / expected[0] + soft / expected[1]
