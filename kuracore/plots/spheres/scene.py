"""The scene of the spheres: which projection, which colours, which lanes on which sphere."""

from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import most_accurate, shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import ViewSettings, projections
from kuracore.notation import indexed, plural, short
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.colouring import Colouring, by_coordinate, chosen_colouring
from kuracore.plots.spheres.densities import DENSITY_BAR, Densities, PhaseRing, shows_density
from kuracore.plots.spheres.pictures import SpherePictures, Turning
from kuracore.plots.spheres.projections import (
    CircleProjection,
    MapProjection,
    OrthographicProjection,
    Projection,
    StereographicProjection,
    plane_turns,
    principal_axes,
)
from kuracore.plots.style import LIGHT, Colours
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.reference_error import trusted_until

TURNING_CAPTIONS = {"frequency": "Turning with the mean frequency", "p": "Turning with p"}


@dataclass(frozen=True)
class Scene:
    """A picture for each lane, or one for all, with the caption and the key that they share."""

    pictures: list[Picture]
    caption: str = ""
    colouring: Colouring | None = None
    key: Picture | None = None  # of the colours, where a bar will not do
    note: str = ""  # plain text that a figure prints below the pictures
    counted: Densities | PhaseRing | None = None  # over all the oscillators


def projection_of(experiment: Experiment) -> str:
    chosen = experiment.view.projection
    return projections(experiment.system.dimension)[0] if chosen == "auto" else chosen


class SceneMaker:
    """Draws spheres. It remembers the turn and the principal axes, so each run needs its own."""

    def __init__(self) -> None:
        self._turning: Turning | None = None
        self._principal: Floats | None = None

    def scene(self, frame: Frame, experiment: Experiment, colours: Colours) -> Scene:
        """Draw a frame's spheres. `experiment` gives the view, and the lanes' names and hiding."""
        view, lanes = experiment.view, experiment.integrator
        shown = shown_lanes(lanes)
        if not shown:
            return Scene([], "All lanes are hidden. Show one under Integrators.")
        turning = self.turning(frame, experiment)
        sigma = frame.sigma @ turning.rotation.T
        counted = shows_density(experiment) and frame.can_count_all
        projection_used = self._projection(experiment, sigma[shown], counted)
        overlaid = view.overlay and len(shown) > 1
        colouring = chosen_colouring(frame, view)
        if view.colour == "auto" and not overlaid:
            colouring = _hidden_axis(experiment, sigma)
        of_all = _of_all(frame, shown, projection_used, turning, colours) if counted else None
        if isinstance(of_all, Densities):
            colouring = None
        pictures_of = SpherePictures(
            frame, experiment, colours, projection_used, turning, colouring, of_all
        )
        groups = [shown] if overlaid else [[n] for n in shown]
        pictures = [pictures_of.picture(group) for group in groups]
        densities = of_all if isinstance(of_all, Densities) else None
        if densities and not overlaid:
            colouring = DENSITY_BAR
        parts = [projection_used.caption, *_remarks(frame, view, of_all, overlaid)]
        stated = [frame.clock, parts[0] or projection_used.name, *parts[1:]]
        return Scene(
            pictures,
            "  ·  ".join(filter(None, parts)),
            colouring,
            note=". ".join(filter(None, stated)) + ".",
            counted=of_all,
        )

    def count_ahead(self, frame: Frame) -> None:
        """Count the densities for the frame's own view, and cache them in the frame.

        A view that depends on which frames came before is left to count them as it is drawn.
        """
        experiment, shown = frame.experiment, shown_lanes(frame.experiment.integrator)
        is_fixed = experiment.view.turn_with == "none" and projection_of(experiment) != "principal"
        if is_fixed and shown and shows_density(experiment):
            projection = self._projection(experiment, frame.sigma, counted=True)
            _of_all(frame, shown, projection, self.turning(frame, experiment), LIGHT)

    def turning(self, frame: Frame, experiment: Experiment) -> Turning:
        """Return the view's rotation, brought up to this frame."""
        mode, lanes = experiment.view.turn_with, experiment.integrator
        if self._turning is None or self._turning.mode != mode:
            # A file may lack p, at some times or at all.
            stepped = [n for n in shown_lanes(lanes) if n != experiment.trajectory_lane]
            self._turning = Turning(mode, frame, most_accurate(lanes, stepped or None))
        self._turning.follow(frame)
        return self._turning

    def _projection(self, experiment: Experiment, sigma: Floats, counted: bool) -> Projection:
        view, D, projection = experiment.view, sigma.shape[-1], projection_of(experiment)
        if D == 2:
            return CircleProjection(view, with_histogram=counted)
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


def _of_all(
    frame: Frame, lanes: list[int], projection: Projection, turning: Turning, colours: Colours
) -> Densities | PhaseRing:
    if isinstance(projection, CircleProjection):
        radii = projection.radius, projection.outer_radius
        return PhaseRing(frame, lanes, turning.rotation, radii, colours)
    return Densities(frame, lanes, projection.shadow().after(turning.rotation))


def _hidden_axis(experiment: Experiment, sigma: Floats) -> Colouring | None:
    """Colour by the coordinate that an orthographic picture of 4D leaves out."""
    view = experiment.view
    if sigma.shape[-1] != 4 or projection_of(experiment) != "orthographic":
        return None
    (axis,) = {1, 2, 3, 4} - set(view.axes)
    return by_coordinate(
        sigma @ plane_turns(view.turns).T, axis - 1, "′" if any(view.turns) else ""
    )


def about_the_reference(frame: Frame) -> str:
    """Say why distances from the reference are missing or not to be trusted; or nothing."""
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


def _remarks(
    frame: Frame, view: ViewSettings, of_all: Densities | PhaseRing | None, overlaid: bool
) -> list[str]:
    """Return the remarks for the scene's caption. Some may be empty."""
    drawn, count = len(frame.subsample.indices), frame.experiment.system.oscillators
    some_dots = drawn < count and not isinstance(of_all, Densities)
    numbers = ", ".join(str(n + 1) for n in view.followed)
    return [
        TURNING_CAPTIONS.get(view.turn_with, ""),
        of_all.in_words(overlaid=overlaid) if of_all else "",
        f"{drawn:,} of {count:,} oscillators drawn" if some_dots else "",
        _about_errors(frame, view),
        f"Following {plural('oscillator', len(view.followed))} {numbers}" if numbers else "",
    ]
