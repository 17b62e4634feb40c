"""The picture of one sphere: oscillators, ghosts, trails, and the arrows of p and F."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.resolution import noise_path
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.plots.shapes import Picture, arrow_pieces
from kuracore.plots.spheres.colouring import Colouring
from kuracore.plots.spheres.densities import Densities, PhaseRing
from kuracore.plots.spheres.depth_layers import DepthLayers
from kuracore.plots.spheres.projections import Projection, carrying, spin
from kuracore.plots.style import Colours, lane_styles, rgba
from kuracore.simulation.frame import Frame, evenly
from kuracore.simulation.steppers.trajectory import abs_p_at

_TRAIL_OF_P = 120  # samples
_MOST_GHOSTS = 200
_MOST_ARROWS, _LONGEST_ARROW = 100, 0.3


class Turning:
    """The rotation of a view that turns with p or with the mean frequency.

    It is added up from frame to frame, so that steering never makes the picture jump. One rotation
    serves all lanes: they stay comparable, and a lane that lags is seen to lag.
    """

    def __init__(self, mode: str, frame: Frame, lane: int) -> None:
        self.mode = mode
        self._lane = lane  # whose p is held still
        self._time, self._p = frame.time, frame.p[lane]
        self.rotation = np.eye(frame.p.shape[1])

    def follow(self, frame: Frame) -> None:
        if self.mode != "none":
            self.rotation = self.rotation @ spin(frame.subsample.centre, self._time - frame.time)
        if self.mode == "p" and np.isfinite([self._p, frame.p[self._lane]]).all():
            # The mean frequency also removes the spin about p, which p itself cannot show.
            moved = spin(frame.subsample.centre, frame.time - self._time) @ self._p
            self.rotation = self.rotation @ carrying(frame.p[self._lane], moved)
        self._time, self._p = frame.time, frame.p[self._lane]

    def past(self, frame: Frame, t: Floats, points: Floats) -> Floats:
        """Turn points (T, …, D) of the times t (T,), each as the view was turned then."""
        if self.mode == "none":
            return points
        rotations = spin(frame.subsample.centre, frame.time - t)
        if self.mode == "p":
            history, now = frame.history, frame.p[self._lane]
            rows = np.minimum(np.searchsorted(history.t, t), len(history.t) - 1)
            then = np.where((t == frame.time)[:, None], now, history.values[rows, self._lane])
            rotations = carrying(np.einsum("trc,tc->tr", rotations, then), now) @ rotations
        return np.asarray(np.einsum("trc,t...c->t...r", self.rotation @ rotations, points))


def _about_p(frame: Frame, lane: int) -> str:
    length, only = np.linalg.norm(frame.p[lane]), ""
    trajectory = frame.experiment.trajectory if lane == frame.experiment.trajectory_lane else None
    if trajectory and trajectory.abs_p is not None:
        length, only = abs_p_at(trajectory, np.array([frame.time]))[0], "   It has only |p|"
    elif trajectory and trajectory.sigma is None:
        only = "   It has only p"
    if trajectory and np.isnan(length):
        return "It has no sample at this time"
    return f"|p| = {length:.3f}{only}"


def add_lane_heading(
    picture: Picture, frame: Frame, experiment: Experiment, lane: int, colours: Colours
) -> None:
    """Give the picture the lane's name and style, and its |p| or why it has stopped."""
    settings = experiment.integrator[lane]
    picture.title, picture.style = settings.label, lane_styles(experiment.integrator, colours)[lane]
    picture.remark = _about_p(frame, lane)
    if settings.tolerance and not settings.reference:
        noise, step = noise_path(in_force(frame.experiment, frame.time)), frame.step_sizes[lane]
        picture.remark += f"   Δt = {min(step, noise.step) if noise.strength else step:.2g}"
    if stop := frame.stops[lane]:
        picture.remark, picture.alarm = "S" + str(stop)[1:], True


class SpherePictures:
    """Draws the spheres of one frame, projecting all its lanes once."""

    def __init__(
        self,
        frame: Frame,
        experiment: Experiment,
        colours: Colours,
        projection: Projection,
        turning: Turning,
        colouring: Colouring | None,
        of_all: Densities | PhaseRing | None = None,
    ) -> None:
        self._frame, self._experiment = frame, experiment
        self._colours, self._projection = colours, projection
        self._colouring, self._of_all = colouring, of_all
        self._styles = lane_styles(experiment.integrator, colours)
        self._rotation = turning.rotation
        self._points = projection.points(frame.sigma @ turning.rotation.T)
        self._p_trails = projection.vectors(turning.past(frame, *frame.recent(_TRAIL_OF_P)))
        self._traced = np.searchsorted(frame.subsample.indices, frame.traced)
        tracks = projection.points(turning.past(frame, frame.track_t, frame.tracks))
        self._tracks = np.concatenate([tracks, self._points[None, :, self._traced]])
        self._diameter = float(np.clip(14 / self._points.shape[1] ** 0.16, 3.6, 12))
        self._backdrop = DepthLayers()
        self._ball = projection.guides(self._backdrop, colours)

    def picture(self, lanes: list[int]) -> Picture:
        frame, layers = self._frame, self._backdrop.copy()
        for lane in sorted(lanes, key=lambda n: not self._styles[n].broad):
            self._add_lane(layers, lane, alone=len(lanes) == 1)
        if (strength := float(np.linalg.norm(frame.F))) > 0 and np.isfinite(strength):
            shortened = self._rotation @ frame.F / max(strength, 1)
            self._projection.arrow(layers, shortened, self._colours.force, "F", self._colours.paper)
        picture = layers.picture(self._ball)
        picture.aspect, picture.oscillators = self._projection.aspect, self._points[lanes]
        if len(lanes) > 1:
            picture.title = "All lanes"
            return picture
        (lane,) = lanes
        add_lane_heading(picture, frame, self._experiment, lane, self._colours)
        return picture

    def _add_lane(self, layers: DepthLayers, lane: int, alone: bool) -> None:
        """Add a lane's oscillators and its p, or as much of them as its file has."""
        if not np.isnan(self._frame.sigma[lane, 0, 0]):
            self._add_oscillators(layers, lane, alone)
        if not np.isnan(self._frame.p[lane, 0]):
            colour = self._colours.text if alone else self._styles[lane].colour
            self._add_trails(layers, self._p_trails[None, :, lane], rgba(colour, 0.65)[None], 1.5)
            self._projection.arrow(
                layers,
                self._rotation @ self._frame.p[lane],
                colour,
                "p" if alone else "",
                self._colours.paper,
            )

    def _add_oscillators(self, layers: DepthLayers, lane: int, alone: bool) -> None:
        style, points = self._styles[lane], self._points[lane]
        if self._of_all:
            self._of_all.draw(layers, lane, style.colour, alone=alone)
        rgbas = np.tile(rgba(style.colour), (len(points), 1))
        if self._colouring:
            rgbas = self._colouring.colours(lane, rgba(self._colours.faint))
        followed = np.isin(self._frame.traced, self._experiment.view.followed)
        tracks = self._tracks[:, lane].swapaxes(0, 1)
        self._add_trails(
            layers, tracks[~followed], rgbas[self._traced[~followed]] * [1, 1, 1, 0.7], 1.2
        )
        self._add_ghosts(layers, lane)
        self._add_velocities(layers, lane, rgbas)
        enlarged = style.broad and not alone
        if isinstance(self._of_all, Densities):
            layers.dots(points[self._traced], rgbas[self._traced], self._diameter)
        else:
            layers.dots(points, rgbas, self._diameter + 3 if enlarged else self._diameter)
        self._add_trails(layers, tracks[followed], rgba(self._colours.mark)[None], 2)
        for n, row in zip(self._frame.traced[followed], self._traced[followed], strict=True):
            layers.ring(points[row], 0.05, self._colours.mark)
            if followed.sum() > 1 and alone:
                layers.label(points[row], str(n + 1), self._colours.mark, True, (0, 0.13))

    def _add_velocities(self, layers: DepthLayers, lane: int, rgbas: Floats) -> None:
        """Draw arrows for the way that some go in a short time, which is the same in all lanes."""
        frame = self._frame
        if frame.velocities is None or not (frame.rates and frame.rates.fastest):
            return
        some = evenly(self._points.shape[1], _MOST_ARROWS)
        moves = frame.velocities[lane, some] * (2 * _LONGEST_ARROW / frame.rates.fastest)
        moves /= np.maximum(np.linalg.norm(moves, axis=1, keepdims=True) / _LONGEST_ARROW, 1)
        tips = frame.sigma[lane, some] + moves
        if tips.shape[1] > 2:  # a map has no place for a point beside the sphere
            tips /= np.linalg.norm(tips, axis=1, keepdims=True)
        ends = np.stack(
            [self._points[lane, some], self._projection.points(tips @ self._rotation.T)], 1
        )
        tails, tips = self._projection.joined(ends)[:, 0].swapaxes(0, 1)
        layers.lines(arrow_pieces(tails, tips), np.tile(rgbas[some], (3, 1)), 1.2)

    def _add_ghosts(self, layers: DepthLayers, lane: int) -> None:
        reference = self._frame.running_reference
        if reference is None or reference == lane or not self._experiment.view.ghosts:
            return
        if self._frame.stops[lane]:  # its oscillators are those of an earlier time
            return
        some = evenly(self._points.shape[1], _MOST_GHOSTS)
        strength = 0.85 if len(some) < 20 else 0.3
        ours, true = (self._frame.sigma[n, some] @ self._rotation.T for n in (lane, reference))
        arcs = np.linspace(ours, true, 41 if len(some) < 20 else 7, axis=1)
        arcs /= np.maximum(np.linalg.norm(arcs, axis=-1, keepdims=True), 1e-9)
        layers.lines(
            self._projection.joined(self._projection.points(arcs)),
            rgba(self._colours.truth, strength),
            1.2,
        )
        layers.dots(
            self._points[reference, some],
            rgba(self._colours.truth, strength + 0.1),
            self._diameter + 2.5,
        )

    def _add_trails(self, layers: DepthLayers, paths: Floats, rgbas: Floats, width: float) -> None:
        """Add paths (n, T, 3), each in its colour, that fade into the past."""
        if len(paths) and (pieces := paths.shape[1] - 1):
            fade = np.ones((pieces, 4))
            fade[:, 3] = np.ceil(np.arange(1, pieces + 1) / pieces * 6) / 6
            layers.lines(self._projection.joined(paths), rgbas[:, None] * fade, width)
