"""One step of one oscillator: on the whole sphere, and from close by."""

from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.view_settings import ViewSettings
from kuracore.model.motion import normalised
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.shapes import Ball, Picture, circle, segments
from kuracore.plots.spheres.depth_layers import DepthLayers, camera
from kuracore.plots.spheres.projections import OrthographicProjection
from kuracore.plots.style import Colours, method_colour, rgba, scheme_colour
from kuracore.plots.view import View
from kuracore.studies.verdicts.one_step import Inspection


def _local_basis(step: Inspection) -> Floats:
    """Return rows (3, D): forwards, to the side that the path bends to, and up from the sphere.

    In 2D there is no side, and that row is zero.
    """
    D, velocity = len(step.sigma), step.V @ step.sigma
    rows = [step.sigma]
    for candidate in (velocity, step.V @ velocity, *np.eye(D)):
        across = candidate - np.array(rows).T @ (np.array(rows) @ candidate)
        if len(rows) < min(D, 3) and np.linalg.norm(across) > 1e-9 * np.linalg.norm(candidate):
            rows.append(normalised(across))
    return np.array([rows[1], rows[2] if D > 2 else np.zeros(D), rows[0]])


def _true_axis(step: Inspection, basis: Floats) -> Floats:
    """Return the axis of the true arc's circle, in the local basis. If that is jagged, V's axis."""
    arc = step.rotation_arc if step.jagged else step.true_arc
    start, middle, end = arc[[0, len(arc) // 2, -1]] @ basis.T
    normal = np.cross(middle - start, end - middle)
    size = np.linalg.norm(normal)
    return np.asarray(normal / size) if size > 1e-20 else np.array([0.0, 1, 0])


def _circle_about(axis: Floats, through: Floats) -> Floats:
    centre = (axis @ through) * axis
    return np.asarray(centre + circle(90) @ [through - centre, np.cross(axis, through)])


def whole_sphere(step: Inspection, view: ViewSettings, colours: Colours) -> Picture:
    """Draw the circles that the true path and Euler's step follow round the sphere.

    The true axis points up, and the oscillator faces the camera until that is moved.
    """
    basis, here = _local_basis(step), np.array([0.0, 0, 1])
    up = _true_axis(step, basis)
    outward = here - (here @ up) * up
    outward = normalised(outward) if np.linalg.norm(outward) > 1e-9 else np.array([0.0, 1, 0])
    upright = np.array([outward, np.cross(up, outward), up])
    flip = -1 if here @ up < -1e-9 else 1  # seen from the oscillator's own hemisphere
    upright *= np.array([[1], [flip], [flip]])
    seen = view.model_copy(update={"zoom": 0.88, "azimuth": view.azimuth + 0.25})
    projection, layers = OrthographicProjection(seen, upright, ""), DepthLayers()
    euler = method_colour("euler", colours)
    layers.lines(
        segments(projection.points(_circle_about(up, outward))), rgba(colours.faint, 0.35), 1
    )
    for axis, colour, name in (
        (up, colours.faint, "V's axis") if step.jagged else (up, colours.truth, "true axis"),
        (np.array([0.0, 1, 0]), euler, "Euler's axis"),
    ):
        layers.lines(segments(projection.points(_circle_about(axis, here)))[::2], rgba(colour), 1.4)
        tip = projection.points(flip * (1.2 if axis is up else 1.1) * axis)
        layers.arrow(tip, colour, "")
        beside = np.sign(projection.points(flip * np.array([0.0, 1, 0]))[0] or 1)
        layers.label(
            tip, name, colour, True, (-0.33 * beside, 0) if axis is up else (0.08 * beside, 0.16)
        )
    chord = np.linspace(step.sigma, step.outcomes["euler"].reached, 24)
    layers.lines(segments(projection.points(normalised(chord) @ basis.T)), rgba(euler), 3.2)
    layers.lines(segments(projection.points(step.true_arc @ basis.T)), rgba(colours.truth), 3.2)
    layers.dots(projection.points(here[None]), rgba(colours.text), 9)
    picture = layers.picture(Ball(projection.radius, rgba(colours.ball)))
    tilt = np.degrees(step.outcomes["euler"].axis_error)
    remark = f"The axes are {tilt:.1f}° apart" if np.isfinite(tilt) else "The path hardly bends"
    remark = "Noise makes the true path jagged" if step.jagged else remark
    return replace(picture, title="Where each is heading", remark=remark)


def close_up(step: Inspection, view: ViewSettings, colours: Colours) -> Picture:
    """Draw the step of each method, magnified, above a patch of the sphere."""
    basis, usual = _local_basis(step), ViewSettings()
    euler = step.outcomes["euler"].reached
    # A user's result far from the step would shrink the rest of the picture to a dot.
    length = np.linalg.norm(euler - step.sigma)
    own = [o for o in step.own if np.linalg.norm(o.outcome.reached - step.sigma) <= 3 * length]
    ours = [step.true_arc, step.rotation_arc, euler, normalised(euler), step.rk4_stages]
    everything = np.vstack(ours + [each.outcome.reached for each in own])
    everything = np.nan_to_num(everything @ basis.T)
    # Look well out of the plane of the true circle, or arc and tangent would lie on one line.
    _, aside, up = abs(_true_axis(step, basis))
    elevation = min(np.arctan2(aside, up) + 1.4, 2.6) + view.elevation - usual.elevation
    turn = camera(view.azimuth - usual.azimuth - np.pi / 2, elevation)
    flat = everything @ turn.T
    centre = (flat.max(axis=0) + flat.min(axis=0)) / 2
    scale = 1 / max(*(np.ptp(flat[:, :2], axis=0) / [2.1, 1.3]), 1e-12)

    def place(points: Floats, local: bool = False) -> Floats:
        placed = ((points if local else points @ basis.T) @ turn.T - centre) * scale
        placed[..., 2] = 1
        return np.asarray(placed)

    layers = DepthLayers()
    reach = min(float(np.linalg.norm(everything - [0, 0, 1], axis=1).max()), 1.4)
    layers.lines(
        segments(place(_patch(reach, len(step.sigma)), local=True)), rgba(colours.faint, 0.3), 1
    )
    layers.lines(
        segments(place(step.true_arc)), rgba(colours.truth, 0.55), 2.5 if step.jagged else 7
    )
    layers.lines(segments(place(step.rotation_arc)), rgba(colours.neutral), 2)
    _add_euler(layers, place(np.array([step.sigma, euler, normalised(euler)])), colours)
    rk4_end = normalised(step.outcomes["rk4"].reached)
    _add_rk4(layers, place(step.sigma), place(step.rk4_stages), place(rk4_end), colours)
    layers.dots(place(step.rotation_arc[-1:]), rgba(colours.neutral), 7)
    for n, each in enumerate(own):
        end, colour = place(each.outcome.reached), scheme_colour(each.scheme, colours)
        layers.ring(end, 0.085 + 0.025 * n, colour)
        name = each.scheme.label
        layers.label(end, name, colour, True, (0.15 + 0.04 * len(name), -0.12 - 0.18 * n))
    layers.dots(place(step.sigma[None]), rgba(colours.text), 9)
    layers.label(place(step.sigma), "σ", colours.text, shift=(-0.1, 0))
    if step.jagged:
        layers.dots(place(step.true_arc[-1:]), rgba(colours.truth), 9)
    layers.label(place(step.true_arc[-1]), "true end", colours.truth, True, (0, 0.17))
    seen_whole = len(step.sigma) <= 3
    remark = "Euler leaves along the tangent, and is pulled back"
    return replace(
        layers.picture(),
        aspect=1.5,
        title="The step, magnified" + ("" if seen_whole else " in its own 3D space"),
        remark=remark,
    )


def _patch(reach: float, dimension: int) -> Floats:
    """Return grid lines (lines, T, 3) on the sphere, around the step."""
    ahead, aside = np.linspace(-0.15, 1.1, 21) * reach, np.linspace(-0.3, 0.6, 21) * reach
    a, b = np.meshgrid(ahead, aside if dimension > 2 else np.zeros_like(aside))
    grid = np.stack([np.sin(a) * np.cos(b), np.sin(b), np.cos(a) * np.cos(b)], axis=-1)
    return np.concatenate([grid[::4], grid.swapaxes(0, 1)[::4]])


def _add_euler(layers: DepthLayers, points: Floats, colours: Colours) -> None:
    """Draw Euler's step: its start, the tangent's tip, and where that is pulled back to."""
    colour = method_colour("euler", colours)
    layers.lines(segments(points[:2]), rgba(colour), 2)
    layers.lines(segments(np.linspace(points[1], points[2], 8))[::2], rgba(colour), 1.5)
    layers.ring(points[1], 0.022, colour, 1.5)
    layers.dots(points[2:], rgba(colour), 9)
    layers.label(points[2], "Euler", colour, True, (0, 0.14))
    layers.label(points[1], "σ + Δt dσ/dt", colour, True, (0, -0.13))


def _add_rk4(
    layers: DepthLayers, start: Floats, stages: Floats, end: Floats, colours: Colours
) -> None:
    """Draw RK4's step: a line to each of the points (3, 3) of its later stages, and its end."""
    colour = method_colour("rk4", colours)
    spokes = np.stack([np.broadcast_to(start, stages.shape), stages], axis=1)
    layers.lines(spokes, rgba(colour, 0.55), 1)
    layers.dots(stages, rgba(colour), 6)
    shifts = {"k₂": (0, -0.11), "k₃": (0, 0.13), "k₄": (-0.13, 0.03)}
    for point, (name, shift) in zip(stages, shifts.items(), strict=True):
        layers.label(point, name, colour, shift=shift)
    layers.ring(end, 0.055, colour)


STEP_PICTURES = {"step-axes": whole_sphere, "step": close_up}  # by panel


class OneStep(View):
    label = "One step"
    study = "step"

    def panels(self) -> dict[str, str]:
        return {"step-axes": "One step: the axes", "step": "One step, magnified"}

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Picture]:
        picture = STEP_PICTURES[panel](data.results["step"], data.experiment.view, options.colours)
        return [picture if options.live else replace(picture, title="")]  # a figure has a caption
