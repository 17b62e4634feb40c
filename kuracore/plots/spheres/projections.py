"""Projections of the sphere into a picture, each with the guides that explain it."""

from functools import cache
from itertools import combinations

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.view_settings import ViewSettings
from kuracore.model.exponential import exponential
from kuracore.model.planes import antisymmetric, planes
from kuracore.notation import indexed
from kuracore.plots.shapes import Ball, circle, segments
from kuracore.plots.spheres.densities import SQUEEZE, Shadow
from kuracore.plots.spheres.depth_layers import DepthLayers, camera
from kuracore.plots.style import Colours, rgba

_NEAREST_TO_POLE = 1e-12

_PULL = 0.3  # of the principal axes towards their new place, in each frame
_RADIUS = 0.83  # of the sphere, leaving room for the axes' labels


def stereographic(sigma: Floats, pole: int) -> Floats:
    """Project from the pole ±e_|pole| onto the space of the other axes. Circles stay circles.

    The opposite pole lands on the origin and the equator on the unit sphere. The pole itself,
    which has no image, is put very far out along the first axis.
    """
    axis = abs(pole) - 1
    gap = 1 - np.sign(pole) * sigma[..., axis, None]
    others = np.delete(sigma, axis, axis=-1)
    length = np.linalg.norm(others, axis=-1, keepdims=True)
    others[..., :1] += np.where((length < _NEAREST_TO_POLE) & (gap < 1), _NEAREST_TO_POLE, 0)
    # Near the pole, 1 − σ loses its digits; on the sphere it equals |others|²/(1 + σ).
    near = (others**2).sum(axis=-1, keepdims=True) / np.maximum(2 - gap, 1)
    return np.asarray(others / np.where(gap < 0.01, near, gap))


def equal_area(sigma: Floats) -> Floats:
    """Project (…, 3) by Hammer's map onto an ellipse with half-axes 2 and 1, centred on e₁."""
    x, y, z = np.moveaxis(sigma, -1, 0)
    half_longitude, ring = np.arctan2(y, x) / 2, np.hypot(x, y)
    scale = np.sqrt(1 + ring * np.cos(half_longitude))
    return np.stack([2 * ring * np.sin(half_longitude) / scale, z / scale], axis=-1)


def plane_turns(angles: tuple[float, ...]) -> Floats:
    """Return the 4D rotation by six angles, in the planes 1-2, 1-3, 1-4, 2-3, 2-4 and 3-4."""
    rotation = np.eye(4)
    for angle, (r, c, _) in zip(angles, reversed(planes(4)), strict=True):
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        rotation[[r, c]] = turn @ rotation[[r, c]]
    return rotation


def _nearest_orthonormal(matrix: Floats) -> Floats:
    u, _, vt = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(u @ vt)


def principal_axes(sigma: Floats, before: Floats | None) -> Floats:
    """Return orthonormal rows (3, D) that span the directions in which points (n, D) reach most.

    Eigenvectors change sign and swap as points move. So of all bases of their space this takes the
    one nearest to the axes `before`, and goes only a share of the way there.
    """
    D = sigma.shape[1]
    start = np.eye(3, D) if before is None else before
    # Among equally good directions, such as those that no point reaches, the old ones win.
    moments = sigma.T @ sigma / len(sigma) + 1e-9 * start.T @ start
    leading = np.linalg.eigh(moments)[1][:, :-4:-1].T
    if before is None:
        return np.asarray(
            leading * np.sign(leading[range(3), abs(leading).argmax(axis=1)])[:, None]
        )
    aligned = _nearest_orthonormal(before @ leading.T) @ leading
    return _nearest_orthonormal(before + _PULL * (aligned - before))


def spin(omega: Floats, t: Floats | float) -> Floats:
    """Return exp(tW), shaped (…, D, D) for times (…)."""
    W = antisymmetric(omega)
    if len(W) <= 4:
        return exponential(np.multiply.outer(t, W))
    angles, vectors = np.linalg.eigh(1j * W)  # once, for all times
    phases = np.exp(-1j * np.multiply.outer(t, angles))
    return np.asarray(((vectors * phases[..., None, :]) @ vectors.conj().T).real)


def carrying(a: Floats, b: Floats) -> Floats:
    """Return the smallest rotations (…, D, D) that take the direction of a to that of b.

    Where there is none, because a vector is zero or the two are opposite, nothing turns.
    """
    a, b = (v / np.maximum(np.linalg.norm(v, axis=-1, keepdims=True), 1e-300) for v in (a, b))
    across = b[..., :, None] * a[..., None, :] - a[..., :, None] * b[..., None, :]
    closeness = 1 + (a * b).sum(axis=-1)[..., None, None]
    change = across + across @ across / np.maximum(closeness, 1e-6)
    return np.asarray(np.eye(a.shape[-1]) + np.where(closeness > 1e-6, change, 0))


@cache
def _graticule() -> tuple[Floats, Floats]:
    """Return the meridians and parallels every 30°, and the equator, each as (paths, T, 3)."""
    c, s = circle(60).T
    meridians = [[c * np.cos(a), c * np.sin(a), s] for a in np.radians(range(0, 180, 30))]
    parallels = [
        [c * np.cos(a), s * np.cos(a), np.sin(a) + 0 * c] for a in np.radians([-60, -30, 30, 60])
    ]
    return np.array(meridians + parallels).swapaxes(1, 2), np.array([[c, s, 0 * c]]).swapaxes(1, 2)


class Projection:
    aspect = 1.0
    caption = ""
    name = ""  # for a figure, which has to state it, if there is no caption

    def __init__(self, view: ViewSettings) -> None:
        self.view = view
        self.radius = _RADIUS * view.zoom
        self._camera = camera(view.azimuth, view.elevation)

    def points(self, sigma: Floats) -> Floats:
        """Project unit vectors (…, D) to (…, 3): right, up, and nearness to the viewer."""
        raise NotImplementedError

    def vectors(self, p: Floats) -> Floats:
        """Project vectors of any length, such as p."""
        return self.points(p)

    def joined(self, points: Floats) -> Floats:
        """Cut projected paths (…, T, 3) into pieces, with NaN for those that cross a seam."""
        return segments(points)

    def arrow(
        self, layers: DepthLayers, vector: Floats, colour: str, text: str, paper: str
    ) -> None:
        layers.bold_arrow(self.vectors(vector), colour, text, paper)

    def shadow(self) -> Shadow:
        """Return this projection for counting all the oscillators. The circle has none."""
        raise NotImplementedError

    def guides(self, layers: DepthLayers, colours: Colours) -> Ball | None:
        """Add the axes and the grid, and return the ball to paint if there is one."""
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
    name = "Unit circle"

    def __init__(self, view: ViewSettings, *, with_histogram: bool = False) -> None:
        super().__init__(view)
        self.outer_radius = self.radius
        if with_histogram:
            self.outer_radius, self.radius = 1.1 * self.radius, 0.7 * self.radius

    def points(self, sigma: Floats) -> Floats:
        return np.concatenate([sigma * self.radius, np.ones_like(sigma[..., :1])], axis=-1)

    def guides(self, layers: DepthLayers, colours: Colours) -> None:
        tips = np.column_stack([_RADIUS * self.view.zoom * np.eye(2), np.ones(2)])
        self._axes(layers, colours, tips, [indexed("σ", c) for c in range(2)])
        layers.lines(segments(self.points(circle(120))), rgba(colours.faint), 1.3)
        if self.view.guides:
            layers.lines(segments(self.points(circle() / 2)), rgba(colours.faint, 0.25), 1)


class OrthographicProjection(Projection):
    """The orthogonal projection onto the space of three orthonormal rows (3, D)."""

    name = "Orthographic projection"

    def __init__(self, view: ViewSettings, basis: Floats, caption: str) -> None:
        super().__init__(view)
        self._basis = basis
        self.caption = caption

    def points(self, sigma: Floats) -> Floats:
        return self._seen(sigma @ self._basis.T)

    def shadow(self) -> Shadow:
        D = self._basis.shape[1]
        rows = np.vstack([self._camera @ self._basis, np.zeros(D)])
        return Shadow("sphere" if D == 3 else "disc", rows, self.radius, self.points)

    def guides(self, layers: DepthLayers, colours: Colours) -> Ball:
        D = self._basis.shape[1]
        lengths = np.linalg.norm(self._basis, axis=0)
        axes = [int(axis) for axis in np.argsort(-lengths)[:5] if lengths[axis] > 0.25]
        self._axes(layers, colours, self.points(np.eye(D)[axes]), [indexed("σ", c) for c in axes])
        return self._globe(layers, colours)


class StereographicProjection(Projection):
    """A projection that is exact within the ball, and squeezed beyond: the pole is the rim."""

    def __init__(self, view: ViewSettings) -> None:
        super().__init__(view)
        self._rim = 0.98 * view.zoom
        self.radius = self._rim / (1 + SQUEEZE)
        self._turn, self._axis = plane_turns(view.turns), abs(view.pole) - 1
        self._names = [indexed("σ", c) for c in range(4)]
        self._height = self._names[self._axis] + ("′" if any(view.turns) else "")
        self._at_centre, self._at_rim = ("−1", "+1") if view.pole > 0 else ("+1", "−1")
        self.caption = (
            f"Stereographic: {self._height} is {self._at_centre} at the centre, 0 on the ball and "
            f"{self._at_rim} on the rim; distances outside the ball are shrunk"
        )

    def points(self, sigma: Floats) -> Floats:
        points = self._seen(stereographic(sigma @ self._turn.T, self.view.pole))
        reach = np.hypot(points[..., 0], points[..., 1])[..., None]
        beyond = np.maximum(reach / self.radius - 1, 0)
        points[..., :2] *= (1 + SQUEEZE * beyond / (beyond + SQUEEZE)) / (1 + beyond)
        return points

    def vectors(self, p: Floats) -> Floats:
        length = np.linalg.norm(p, axis=-1, keepdims=True)
        return np.asarray(self.points(p / np.maximum(length, 1e-300)) * length)

    def joined(self, points: Floats) -> Floats:
        """Cut paths into pieces, with NaN where one passes the pole and jumps across the rim."""
        ends = segments(points)
        near_rim = np.hypot(ends[..., 0], ends[..., 1]).min(axis=-1) > 0.92 * self._rim
        jumps = np.linalg.norm(ends[..., 1, :2] - ends[..., 0, :2], axis=-1) > 0.25 * self._rim
        return np.where((near_rim & jumps)[..., None, None], np.nan, ends)

    def shadow(self) -> Shadow:
        along = np.sign(self.view.pole) * self._turn[self._axis]
        rows = np.vstack([self._camera @ np.delete(self._turn, self._axis, axis=0), along])
        return Shadow("stereographic", rows, self._rim, self.points)

    def guides(self, layers: DepthLayers, colours: Colours) -> Ball:
        rim = np.pad(self._rim * circle(120), [(0, 0), (0, 1)])
        layers.lines(segments(rim)[::2], rgba(colours.faint, 0.6), 1)
        if self.view.guides:
            paths = np.array([circle(90) @ np.eye(4)[[a, b]] for a, b in combinations(range(4), 2)])
            layers.lines(self.joined(self.points(paths)), rgba(colours.faint, 0.6), 1)
        outline = np.pad(self.radius * circle(120), [(0, 0), (0, 1)])
        layers.lines(segments(outline), rgba(colours.faint, 0.6), 1)
        turned = any(self.view.turns)
        for axis, point in enumerate(self.points(np.eye(4))):
            layers.dots(point[None], rgba(colours.faint), 4)
            reach = float(np.hypot(*point[:2]))
            if turned or reach < 0.4 * self.radius:
                name = self._names[axis] if turned or axis != self._axis else ""
                layers.label(point, name, colours.text, True, (0.085, 0.055))
            elif axis != self._axis:  # further out on its axis, where oscillators are few
                out = point[:2] / reach
                place = 0.87 * self._rim * out + 0.085 * out[::-1] * [1, -1]
                layers.label(place, self._names[axis], colours.text, True)
        self._name_the_levels(layers, colours)
        return Ball(self.radius, rgba(colours.ball))

    def _name_the_levels(self, layers: DepthLayers, colours: Colours) -> None:
        """Name the levels in the corners, with a dotted line to each."""
        levels = (
            (self._at_centre, 0, 1, -1),
            ("0", self.radius, -1, 1),
            (self._at_rim, self._rim, 1, 1),
        )
        for value, radius, right, up in levels:
            corner = np.array([0.84 * right, 0.95 * up]) * self.view.zoom
            out = corner / np.hypot(*corner)
            count = 2 * int((1.1 - radius / self.view.zoom) / 0.04) + 2
            path = np.pad(np.linspace(radius * out, 0.9 * corner, count), [(0, 0), (0, 1)])
            layers.lines(segments(path)[::2], rgba(colours.faint), 1)
            layers.dots(path[:1], rgba(colours.faint), 4)
            layers.label(corner, f"{self._height} = {value}", colours.faint)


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

    def shadow(self) -> Shadow:
        return Shadow("map", np.eye(4, 3), self.radius * 1.05, self.points)

    def arrow(
        self, layers: DepthLayers, vector: Floats, colour: str, text: str, paper: str
    ) -> None:
        if (length := float(np.linalg.norm(vector))) > 1e-3:
            centre, radius = self.points(vector), 0.03 + 0.07 * length
            layers.bold_ring(centre, radius, colour, paper)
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
