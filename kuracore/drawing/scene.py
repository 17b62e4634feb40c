"""The scene of the spheres: which projection, which colours, which lanes on which sphere."""

from dataclasses import dataclass

import numpy as np

from kuracore.analysis.projections import plane_turns, principal_axes
from kuracore.arrays import Floats
from kuracore.drawing.colouring import Colouring, by_coordinate, chosen_colouring
from kuracore.drawing.shapes import Picture
from kuracore.drawing.sphere_pictures import SpherePictures
from kuracore.drawing.sphere_projections import (
    CircleProjection,
    MapProjection,
    OrthographicProjection,
    Projection,
    StereographicProjection,
)
from kuracore.drawing.style import Colours
from kuracore.drawing.turning import Turning
from kuracore.experiment.lanes import most_accurate, shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import ViewSettings, projections
from kuracore.notation import indexed, short
from kuracore.observables.reference_error import trusted_until
from kuracore.simulation.frame import Frame

TURNING_CAPTIONS = {"frequency": "Turning with the mean frequency", "p": "Turning with p"}


@dataclass(frozen=True)
class Scene:
    pictures: list[Picture]
    caption: str = ""
    colouring: Colouring | None = None
    key: Picture | None = None  # of the colours, where a bar will not do
    note: str = ""  # plain text that a figure prints below the pictures


def projection_of(experiment: Experiment) -> str:
    chosen = experiment.view.projection
    return projections(experiment.system.dimension)[0] if chosen == "auto" else chosen


class SceneMaker:
    """It remembers the view's turn and the principal axes, so each run needs its own."""

    def __init__(self) -> None:
        self._turning: Turning | None = None
        self._principal: Floats | None = None

    def scene(self, frame: Frame, experiment: Experiment, colours: Colours) -> Scene:
        """`experiment` gives the view, and the lanes' names and visibility."""
        view, lanes = experiment.view, experiment.integrator
        shown = shown_lanes(lanes)
        if not shown:
            return Scene([], "All lanes are hidden. Show one under Integrators.")
        turning = self.turning(frame, experiment)
        sigma = frame.sigma @ turning.rotation.T
        projection_used = self._projection(experiment, sigma[shown])
        overlaid = view.overlay and len(shown) > 1
        colouring = chosen_colouring(frame, view)
        if view.colour == "auto" and not overlaid:
            colouring = _hidden_axis(experiment, sigma)
        pictures_of = SpherePictures(
            frame, experiment, colours, projection_used, turning, colouring
        )
        groups = [shown] if overlaid else [[n] for n in shown]
        pictures = [pictures_of.picture(group) for group in groups]
        return Scene(pictures, _caption(frame, view, projection_used), colouring)

    def turning(self, frame: Frame, experiment: Experiment) -> Turning:
        """The view's turn, brought to this frame."""
        mode, lanes = experiment.view.turn_with, experiment.integrator
        if self._turning is None or self._turning.mode != mode:
            # A file may lack p, at some times or at all.
            stepped = [n for n in shown_lanes(lanes) if n != experiment.trajectory_lane]
            self._turning = Turning(mode, frame, most_accurate(lanes, stepped or None))
        self._turning.follow(frame)
        return self._turning

    def _projection(self, experiment: Experiment, sigma: Floats) -> Projection:
        view, D, projection = experiment.view, sigma.shape[-1], projection_of(experiment)
        if D == 2:
            return CircleProjection(view)
        if projection in ("map", "stereographic"):
            return MapProjection(view) if projection == "map" else StereographicProjection(view)
        if projection == "principal":
            points = np.clip(np.nan_to_num(sigma.reshape(-1, D)), -2, 2)
            self._principal = principal_axes(points, self._principal)
            share = ((points @ self._principal.T) ** 2).sum() / max((points**2).sum(), 1e-300)
            caption = f"Three principal components, which hold {share:.0%} of Σ|σ|²"
            return OrthographicProjection(view, self._principal, caption)
        axes = [axis - 1 for axis in view.axes]
        basis = (plane_turns(view.turns) if D == 4 else np.eye(D))[axes]
        names = ", ".join(indexed("σ", axis) for axis in axes)
        turned = " of the turned sphere" if D == 4 and any(view.turns) else ""
        return OrthographicProjection(
            view, basis, f"Projected onto {names}{turned}" if D > 3 else ""
        )


def _hidden_axis(experiment: Experiment, sigma: Floats) -> Colouring | None:
    """In 4D, the coordinate that an orthographic picture leaves out."""
    view = experiment.view
    if sigma.shape[-1] != 4 or projection_of(experiment) != "orthographic":
        return None
    (axis,) = {1, 2, 3, 4} - set(view.axes)
    return by_coordinate(
        sigma @ plane_turns(view.turns).T, axis - 1, "′" if any(view.turns) else ""
    )


def about_the_reference(frame: Frame) -> str:
    """Why distances from the reference are missing or not to be trusted; empty if all is well."""
    lane = frame.experiment.reference
    if lane is None:
        return "Colouring by error needs a reference lane"
    if stop := frame.stops[lane]:
        return (
            f"The reference stopped at t = {short(stop.time)}, so there is nothing to compare with"
        )
    if (limit := trusted_until(frame.measured)) <= frame.time:
        return f"The reference is no longer the truth after t = {short(limit)}"
    return ""


def _about_errors(frame: Frame, view: ViewSettings) -> str:
    if view.ghosts and frame.experiment.reference is not None:
        return about_the_reference(frame) or "Green ghosts are the reference"
    return about_the_reference(frame) if view.colour == "error" else ""


def _caption(frame: Frame, view: ViewSettings, projection_used: Projection) -> str:
    drawn, count = len(frame.subsample.indices), frame.experiment.system.oscillators
    parts = [
        projection_used.caption,
        TURNING_CAPTIONS.get(view.turn_with),
        f"{drawn:,} of {count:,} oscillators drawn" if drawn < count else "",
        _about_errors(frame, view),
        f"Following oscillator {view.follow:,}" if view.follow else "",
    ]
    return "  ·  ".join(part for part in parts if part)
