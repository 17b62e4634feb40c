"""The pictures of the spheres: oscillators, trails, and the arrows of p and F."""

from dataclasses import dataclass

import numpy as np

from kuracore.analysis.projections import plane_turns, principal_axes
from kuracore.arrays import Floats
from kuracore.drawing.colouring import Colouring, by_coordinate, chosen_colouring
from kuracore.drawing.lenses import CircleLens, FlatLens, Lens, MapLens, StereographicLens
from kuracore.drawing.shapes import Picture
from kuracore.drawing.stage import Stage
from kuracore.drawing.style import Ink, lane_styles, rgba
from kuracore.drawing.turning import Turning
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view import View, projections
from kuracore.notation import indexed
from kuracore.simulation.frame import Frame

_TRAIL_OF_P = 120  # samples


@dataclass(frozen=True)
class Scene:
    pictures: list[Picture]
    caption: str = ""
    colouring: Colouring | None = None


def projection_of(experiment: Experiment) -> str:
    chosen = experiment.view.projection
    return projections(experiment.system.dimension)[0] if chosen == "auto" else chosen


class SpherePainter:
    """It remembers the turning frame and the principal axes, so each run needs its own."""

    def __init__(self) -> None:
        self._turning: Turning | None = None
        self._principal: Floats | None = None

    def scene(self, frame: Frame, experiment: Experiment, ink: Ink) -> Scene:
        """`experiment` gives the view, and the lanes' names and visibility."""
        view, lanes = experiment.view, experiment.integrator
        shown = [n for n, lane in enumerate(lanes) if not lane.hidden]
        if not shown:
            return Scene([], "All lanes are hidden. Show one under Integrators.")
        if self._turning is None or self._turning.mode != view.turn_with:
            best = max(shown, key=lambda n: lanes[n].scheme.order)
            self._turning = Turning(view.turn_with, frame, best)
        self._turning.follow(frame)
        sigma = frame.sigma @ self._turning.rotation.T
        lens = self._lens(experiment, sigma[shown])
        overlaid = view.overlay and len(shown) > 1
        colouring = chosen_colouring(frame, view)
        if view.colour == "auto" and not overlaid:
            colouring = _hidden_axis(experiment, sigma)
        studio = _Studio(frame, experiment, ink, lens, self._turning, colouring)
        groups = [shown] if overlaid else [[n] for n in shown]
        pictures = [studio.picture(group) for group in groups]
        return Scene(pictures, _caption(frame, view, lens), colouring)

    def _lens(self, experiment: Experiment, sigma: Floats) -> Lens:
        view, D, projection = experiment.view, sigma.shape[-1], projection_of(experiment)
        if D == 2:
            return CircleLens(view)
        if projection in ("map", "stereographic"):
            return MapLens(view) if projection == "map" else StereographicLens(view)
        if projection == "principal":
            points = np.clip(np.nan_to_num(sigma.reshape(-1, D)), -2, 2)
            self._principal = principal_axes(points, self._principal)
            share = ((points @ self._principal.T) ** 2).sum() / (points**2).sum()
            caption = f"Three principal components, which hold {share:.0%} of Σ|σ|²"
            return FlatLens(view, self._principal, caption)
        axes = [axis - 1 for axis in view.axes]
        basis = (plane_turns(view.turns) if D == 4 else np.eye(D))[axes]
        names = ", ".join(indexed("σ", axis) for axis in axes)
        turned = " of the turned sphere" if D == 4 and any(view.turns) else ""
        return FlatLens(view, basis, f"Projected onto {names}{turned}" if D > 3 else "")


def _hidden_axis(experiment: Experiment, sigma: Floats) -> Colouring | None:
    """In 4D, the coordinate that an orthographic picture leaves out."""
    view = experiment.view
    if sigma.shape[-1] != 4 or projection_of(experiment) != "orthographic":
        return None
    (axis,) = {1, 2, 3, 4} - set(view.axes)
    return by_coordinate(sigma @ plane_turns(view.turns).T, axis - 1, "′" * any(view.turns))


def _caption(frame: Frame, view: View, lens: Lens) -> str:
    drawn, count = len(frame.subsample.indices), frame.experiment.system.oscillators
    parts = [
        lens.caption,
        {"frequency": "Turning with the mean frequency", "p": "Turning with p"}.get(view.turn_with),
        f"{drawn:,} of {count:,} oscillators drawn" if drawn < count else "",
        f"Following oscillator {view.follow:,}" if view.follow else "",
    ]
    return "  ·  ".join(part for part in parts if part)


class _Studio:
    """What the pictures of one frame share."""

    def __init__(
        self,
        frame: Frame,
        experiment: Experiment,
        ink: Ink,
        lens: Lens,
        turning: Turning,
        colouring: Colouring | None,
    ) -> None:
        self._frame, self._experiment, self._ink, self._lens = frame, experiment, ink, lens
        self._colouring = colouring
        self._styles = lane_styles(experiment.integrator, ink)
        self._rotation = turning.rotation
        self._points = lens.points(frame.sigma @ turning.rotation.T)
        self._p_trails = lens.vectors(turning.past(frame, *frame.recent(_TRAIL_OF_P)))
        self._traced = np.searchsorted(frame.subsample.indices, frame.traced)
        tracks = lens.points(turning.past(frame, frame.track_t, frame.tracks))
        self._tracks = np.concatenate([tracks, self._points[None, :, self._traced]])
        self._backdrop = Stage()
        self._ball = lens.guides(self._backdrop, ink)

    def picture(self, lanes: list[int]) -> Picture:
        frame, stage = self._frame, self._backdrop.copy()
        for lane in sorted(lanes, key=lambda n: not self._styles[n].broad):
            self._add_lane(stage, lane, alone=len(lanes) == 1)
        if (strength := float(np.linalg.norm(frame.F))) > 0 and np.isfinite(strength):
            shortened = self._rotation @ frame.F / max(strength, 1)
            self._lens.arrow(stage, shortened, self._ink.force, "F")
        picture = stage.picture(self._ball)
        picture.aspect, picture.oscillators = self._lens.aspect, self._points[lanes]
        if len(lanes) > 1:
            picture.title = "All lanes"
            return picture
        (lane,) = lanes
        settings = self._experiment.integrator[lane]
        picture.title, picture.style = settings.label, self._styles[lane]
        picture.remark = f"|p| = {np.linalg.norm(frame.p[lane]):.3f}"
        if settings.tolerance:
            picture.remark += f"   Δt = {frame.step_sizes[lane]:.2g}"
        if stop := frame.stops[lane]:
            picture.remark, picture.alarm = "S" + str(stop)[1:], True
        return picture

    def _add_lane(self, stage: Stage, lane: int, alone: bool) -> None:
        style, points = self._styles[lane], self._points[lane]
        colours = np.tile(rgba(style.colour), (len(points), 1))
        if self._colouring:
            colours = self._colouring.colours(lane)
        followed = self._frame.traced == (self._experiment.view.follow or 0) - 1
        tracks = self._tracks[:, lane].swapaxes(0, 1)
        self._add_trails(
            stage, tracks[~followed], colours[self._traced[~followed]] * [1, 1, 1, 0.7], 1.2
        )
        diameter = float(np.clip(14 / len(points) ** 0.16, 3.6, 12))
        stage.dots(points, colours, diameter + 3 * (style.broad and not alone))
        self._add_trails(stage, tracks[followed], rgba(self._ink.mark)[None], 2)
        for point in points[self._traced[followed]]:
            stage.ring(point, 0.05, self._ink.mark)
        colour = self._ink.text if alone else style.colour
        self._add_trails(stage, self._p_trails[None, :, lane], rgba(colour, 0.65)[None], 1.5)
        self._lens.arrow(stage, self._rotation @ self._frame.p[lane], colour, "p" if alone else "")

    def _add_trails(self, stage: Stage, paths: Floats, colours: Floats, width: float) -> None:
        """Paths (n, T, 3), each with a colour, fading into the past."""
        if len(paths) and (pieces := paths.shape[1] - 1):
            fade = np.ones((pieces, 4))
            fade[:, 3] = np.ceil(np.arange(1, pieces + 1) / pieces * 6) / 6
            stage.lines(self._lens.joined(paths), colours[:, None] * fade, width)
