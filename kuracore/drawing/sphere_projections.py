"""Projections of the sphere into a picture, each with the guides that explain it."""

from functools import cache
from itertools import combinations

import numpy as np

from kuracore.analysis.projections import equal_area, plane_turns, stereographic
from kuracore.arrays import Floats
from kuracore.drawing.depth_layers import DepthLayers, camera
from kuracore.drawing.shapes import Ball, circle, segments
from kuracore.drawing.style import Colours, rgba
from kuracore.experiment.view_settings import ViewSettings
from kuracore.notation import indexed

_RADIUS = 0.83  # of the sphere, leaving room for the axes' labels


@cache
def _graticule() -> tuple[Floats, Floats]:
    """Meridians and parallels every 30°, and the equator, as paths (paths, T, 3)."""
    c, s = circle(60).T
    meridians = [[c * np.cos(a), c * np.sin(a), s] for a in np.radians(range(0, 180, 30))]
    parallels = [
        [c * np.cos(a), s * np.cos(a), np.sin(a) + 0 * c] for a in np.radians([-60, -30, 30, 60])
    ]
    return np.array(meridians + parallels).swapaxes(1, 2), np.array([[c, s, 0 * c]]).swapaxes(1, 2)


class Projection:
    aspect = 1.0
    caption = ""

    def __init__(self, view: ViewSettings) -> None:
        self.view = view
        self.radius = _RADIUS * view.zoom
        self._camera = camera(view.azimuth, view.elevation)

    def points(self, sigma: Floats) -> Floats:
        """Unit vectors (…, D) as (…, 3) on the stage."""
        raise NotImplementedError

    def vectors(self, p: Floats) -> Floats:
        """Likewise for vectors of any length, such as p."""
        return self.points(p)

    def joined(self, points: Floats) -> Floats:
        """The pieces of paths (…, T, 3) on the stage, as NaN where the picture has a cut."""
        return segments(points)

    def arrow(self, layers: DepthLayers, vector: Floats, colour: str, text: str) -> None:
        layers.arrow(self.vectors(vector), colour, text)

    def guides(self, layers: DepthLayers, colours: Colours) -> Ball | None:
        raise NotImplementedError

    def _seen(self, space: Floats) -> Floats:
        return np.asarray(space @ self._camera.T * [self.radius, self.radius, 1])

    def _axes(self, layers: DepthLayers, colours: Colours, tips: Floats, names: list[str]) -> None:
        shares = np.linspace(-1, 1.08, 9)[:, None]
        layers.lines(segments(shares * tips[:, None]), rgba(colours.faint, 0.95), 1)
        for tip, name in zip(tips, names, strict=True):
            outward = tip[:2] / max(float(np.hypot(*tip[:2])), 1e-9)
            layers.label(
                1.08 * tip[:2] + 0.075 * outward,
                name,
                colours.faint if tip[2] < 0 else colours.text,
            )

    def _globe(self, layers: DepthLayers, colours: Colours) -> Ball:
        graticule, equator = _graticule()
        if self.view.guides:
            layers.lines(segments(self._seen(graticule)), rgba(colours.faint, 0.28), 1)
            layers.lines(segments(self._seen(equator)), rgba(colours.faint, 0.85), 1.3)
        return Ball(self.radius, rgba(colours.ball))


class CircleProjection(Projection):
    def points(self, sigma: Floats) -> Floats:
        return np.concatenate([sigma * self.radius, np.ones_like(sigma[..., :1])], axis=-1)

    def guides(self, layers: DepthLayers, colours: Colours) -> None:
        self._axes(layers, colours, self.points(np.eye(2)), [indexed("σ", c) for c in range(2)])
        layers.lines(segments(self.points(circle(120))), rgba(colours.faint), 1.3)
        if self.view.guides:
            layers.lines(segments(self.points(circle() / 2)), rgba(colours.faint, 0.25), 1)


class OrthographicProjection(Projection):
    """The shadow on the space of three orthonormal rows (3, D)."""

    def __init__(self, view: ViewSettings, basis: Floats, caption: str) -> None:
        super().__init__(view)
        self._basis = basis
        self.caption = caption

    def points(self, sigma: Floats) -> Floats:
        return self._seen(sigma @ self._basis.T)

    def guides(self, layers: DepthLayers, colours: Colours) -> Ball:
        D = self._basis.shape[1]
        lengths = np.linalg.norm(self._basis, axis=0)
        axes = [int(axis) for axis in np.argsort(-lengths)[:5] if lengths[axis] > 0.25]
        self._axes(layers, colours, self.points(np.eye(D)[axes]), [indexed("σ", c) for c in axes])
        return self._globe(layers, colours)


class StereographicProjection(Projection):
    """What would fall outside the picture, near the pole, is held on its rim."""

    _RIM = 0.97

    def __init__(self, view: ViewSettings) -> None:
        super().__init__(view)
        self.radius *= 0.62
        self._turn = plane_turns(view.turns)
        pole = f"{indexed('σ', abs(view.pole) - 1)} = {'+' if view.pole > 0 else '−'}1"
        turned = " of the turned sphere" if any(view.turns) else ""
        self.caption = f"Stereographic from {pole}{turned}; points near that pole sit on the rim"

    def points(self, sigma: Floats) -> Floats:
        points = self._seen(stereographic(sigma @ self._turn.T, self.view.pole))
        reach = np.hypot(points[..., 0], points[..., 1])[..., None]
        points[..., :2] /= np.maximum(reach / self._RIM, 1)
        return points

    def vectors(self, p: Floats) -> Floats:
        length = np.linalg.norm(p, axis=-1, keepdims=True)
        return np.asarray(self.points(p / np.maximum(length, 1e-300)) * length)

    def joined(self, points: Floats) -> Floats:
        ends = segments(points)
        on_rim = np.hypot(ends[..., 0], ends[..., 1]).min(axis=-1) > self._RIM - 1e-9
        return np.where(on_rim[..., None, None], np.nan, ends)

    def guides(self, layers: DepthLayers, colours: Colours) -> Ball:
        rim = np.pad(self._RIM * circle(120), [(0, 0), (0, 1)])
        layers.lines(segments(rim)[::2], rgba(colours.faint, 0.5), 1)
        if self.view.guides:
            paths = np.array([circle(90) @ np.eye(4)[[a, b]] for a, b in combinations(range(4), 2)])
            layers.lines(self.joined(self.points(paths)), rgba(colours.faint, 0.6), 1)
        for axis, point in enumerate(self.points(np.eye(4))):
            layers.dots(point[None], rgba(colours.faint), 4)
            layers.label(point, indexed("σ", axis), colours.text, True, (0.085, 0.055))
        return Ball(self.radius, rgba(colours.ball))


class MapProjection(Projection):
    aspect = 1.85
    caption = "Equal-area map of the whole sphere; a ring marks the direction of p"

    def points(self, sigma: Floats) -> Floats:
        length = np.maximum(np.linalg.norm(sigma, axis=-1, keepdims=True), 1e-300)
        flat = equal_area(sigma / length) * self.radius * 1.05
        return np.concatenate([flat, np.ones_like(length)], axis=-1)

    def joined(self, points: Floats) -> Floats:
        ends = segments(points)
        # A piece crosses the seam if it jumps by over half the map's width at its latitude.
        scale = self.radius * 1.05
        half_width = 2 * scale * np.sqrt(np.maximum(1 - (ends[..., 0, 1] / scale) ** 2, 0))
        cut = abs(ends[..., 1, 0] - ends[..., 0, 0]) > np.maximum(half_width, 0.1 * scale)
        return np.where(cut[..., None, None], np.nan, ends)

    def arrow(self, layers: DepthLayers, vector: Floats, colour: str, text: str) -> None:
        if (length := float(np.linalg.norm(vector))) > 1e-3:
            centre, radius = self.points(vector), 0.03 + 0.07 * length
            layers.ring(centre, radius, colour)
            layers.label(centre[:2] + radius + 0.03, text, colour, backed=True)

    def guides(self, layers: DepthLayers, colours: Colours) -> None:
        graticule, equator = _graticule()
        outline = np.pad(circle(120) * [2, 1] * self.radius * 1.05, [(0, 0), (0, 1)])
        layers.lines(segments(outline), rgba(colours.faint), 1.3)
        if self.view.guides:
            layers.lines(self.joined(self.points(graticule)), rgba(colours.faint, 0.22), 1)
            layers.lines(self.joined(self.points(equator)), rgba(colours.faint, 0.7), 1.2)
        for axis, point in enumerate(self.points(np.eye(3))):
            layers.dots(point[None], rgba(colours.faint), 4)
            layers.label(point, indexed("σ", axis), colours.text, True, (0.1, 0.09))
