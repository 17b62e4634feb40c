"""Whether a lane's steps leave a steady state as stable as it is, and up to which Δt."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.integrators.tableaus import Tableau
from kuracore.model.motion import normalised, tangent
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.factory import make_stepper
from kuracore.simulation.steppers.stepper import Samples, stacked, unstacked
from kuracore.studies.branches.flows import in_axes
from kuracore.studies.branches.jacobians import complement
from kuracore.studies.branches.steady_states import NEUTRAL, FramedState, scale_of

_MOST_STEPPED = 400  # unknowns, each of which takes two steps for each Δt that is tried
_DISTANCE = 1e-5


class LaneStability(NamedTuple):
    """What a lane's fixed step does to the stability of a steady state."""

    is_stable: bool | None  # at its own Δt; None if its step fails
    limit: float  # the Δt up to which it agrees with the equations; infinite if none was found
    is_exact: bool  # or else estimated from the eigenvalues alone
    drift: float = 0.0  # how fast its steps carry the state off its circles, if that matters

    def in_words(self, truly_stable: bool) -> str:
        if self.is_stable is None:
            return "could not take a step from this state."
        if self.drift:
            return (
                f"does not keep this state: it drifts off its circle at the rate {self.drift:.2g}."
            )
        rounded = float(f"{self.limit:.{3 if self.is_exact else 2}g}")
        limit = f"Δt = {rounded:g}" if self.is_exact else f"about Δt = {rounded:g}"
        if self.is_stable != truly_stable:
            word = "stable" if self.is_stable else "unstable"
            cure = (
                f"It is right only below {limit}."
                if self.limit
                else "No shorter step was found that is right."
            )
            return f"makes this state {word}, which it is not. {cure}"
        if truly_stable:
            return "keeps it stable" + (f", up to {limit}." if self.limit < math.inf else ".")
        wrongly = f" From {limit} on, it would make it stable." if self.limit < math.inf else ""
        return f"leaves it unstable, as it is.{wrongly}"


def stability_of_lane(
    start: Experiment, lane: Integrator, state: FramedState
) -> Iterator[LaneStability | None]:
    """Yield None while the limiting Δt is sought by bisection, and last the result.

    `start` is the experiment that begins in this state.
    """
    dt, tableau = lane.fixed_step, lane.scheme.tableau if lane.compiled else None
    assert dt
    is_exact = bool(tableau) and _steps_linearly(lane, state)
    growth: Callable[[float], float]
    if tableau and (is_exact or state.residual.size > _MOST_STEPPED):
        growth = partial(_growth_by_formula, tableau(), _eigenvalues(state))
    else:
        growth, is_exact = partial(_growth_by_steps, Parameters.of(start), lane, state), True
    if state.symmetry.turns_with_w and (drift := _drift(Parameters.of(start), lane, state, dt)):
        yield LaneStability(False, 0, True, drift)
        return
    if math.isnan(own := growth(dt)):
        yield LaneStability(None, math.nan, is_exact)
        return

    def is_stable(h: float, found: float) -> bool:
        return found <= NEUTRAL * state.flow.pull * h + 1e-9

    def is_right(h: float) -> bool:
        return is_stable(h, growth(h)) == (not state.unstable)

    begins_right, h = is_stable(dt, own) == (not state.unstable), dt
    factor = 2 if begins_right else 1 / 2
    while is_right(h := h * factor) == begins_right:
        if not 1e-6 / scale_of(state.flow) < h < 100 / state.flow.pull:
            yield LaneStability(is_stable(dt, own), math.inf if begins_right else 0, is_exact)
            return
        yield None
    low, high = sorted([h, h / factor])
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_right(middle) else (low, middle)
        yield None
    yield LaneStability(is_stable(dt, own), math.sqrt(low * high), is_exact)


def _eigenvalues(state: FramedState) -> Any:
    spectrum = state.spectrum
    return spectrum.values if spectrum.is_whole else state.jacobian.outermost(state.orbit)


def _steps_linearly(lane: Integrator, state: FramedState) -> bool:
    """Whether the lane's step multiplies each mode by a polynomial of Δt times its eigenvalue."""
    is_at_rest = abs(state.spin).max() <= 1e-10 * state.flow.pull
    if lane.scheme.renormalises:
        return is_at_rest and lane.renormalise
    return state.x.shape[1] == 2 or (is_at_rest and not state.flow.omega.any())


def _growth_by_formula(tableau: Tableau, eigenvalues: Any, h: float) -> float:
    """Return the logarithm of the largest factor by which a step multiplies a disturbance."""
    stages, slopes = [eigenvalues**0], list[Any]()
    for row, start in zip(tableau.rows, tableau.starts or [0] * len(tableau.rows), strict=True):
        if len(slopes) < len(row):
            slopes.append(h * eigenvalues * stages[-1])
        stages.append(stages[start] + np.dot(row, slopes))
    return math.log(abs(stages[-1]).max(initial=1e-300))


def _stepping(
    parameters: Parameters, lane: Integrator, state: FramedState, h: float
) -> Callable[[Floats], Floats]:
    """Return one real step of the lane, seen from the turning frame. It gives NaN if it fails."""
    from scipy.linalg import expm

    settings, system = lane.replace(dt=h, reference=False), parameters.experiment.system
    stepper, back = make_stepper(settings, system, lambda _: None), expm(h * state.spin)
    samples = Samples.at(np.array([h]), np.zeros(0, np.int64), system.dimension)

    def stepped(rows: Floats) -> Floats:
        """It takes and gives σ and, with inertia, v: (1 or 2, N, D)."""
        if _stays_on_sphere(lane):
            sigma = normalised(rows[0])
            rows = np.concatenate([[sigma], tangent(rows[1:], sigma)])
        stepper.start(unstacked(np.vstack(list(rows)), system.oscillators), 0.0)
        while not (stepper.advance(parameters, samples, 100) or stepper.stop):
            pass
        return (
            rows * np.nan if stepper.stop else stacked(stepper.state()).reshape(rows.shape) @ back
        )

    return stepped


def _stays_on_sphere(lane: Integrator) -> bool:
    return lane.compiled and (lane.renormalise or not lane.scheme.renormalises)


def _drift(parameters: Parameters, lane: Integrator, state: FramedState, h: float) -> float:
    """Return the rate at which steps tilt the state off its circles; 0 if that is negligible.

    A W that all oscillators share leaves the tilt neutral, but a step may push it one way.
    """
    moved = (
        in_axes(state.axes, _stepping(parameters, lane, state, h)(state.x[None])[0] - state.x) / h
    )
    ahead, moved = in_axes(state.axes, state.x @ state.spin.T), moved @ state.orbit @ state.orbit.T
    moved -= ahead * (moved @ ahead) / max(float(ahead @ ahead), 1e-300)
    slowest = abs(state.spectrum.values[:1].real).sum() or state.flow.pull
    return drift if (drift := float(abs(moved).max())) > 0.01 * slowest else 0.0


def _growth_by_steps(
    parameters: Parameters, lane: Integrator, state: FramedState, h: float
) -> float:
    """Measure the logarithm of a step's largest growth from nearby states; NaN if one fails."""
    x, D, stepped = state.x, state.x.shape[1], _stepping(parameters, lane, state, h)
    rows = np.array([x, x @ state.spin.T][: 1 + parameters.experiment.has_velocities])
    axes = state.axes if _stays_on_sphere(lane) else np.concatenate([state.axes, x[:, None]], 1)
    # The lane's own state may turn at a slightly other rate, so the axes are carried along.
    if not np.isfinite(reached := normalised(stepped(rows)[0])).all():
        return math.nan
    nearness = np.maximum(1 + (x * reached).sum(axis=1), 1e-9)
    overlaps = (axes @ reached[..., None]) / nearness[:, None, None]
    carried = axes - overlaps * (x + reached)[:, None]
    carried[:, D - 1 :] = reached[:, None]
    columns = []
    for block, n, axis in np.ndindex(len(rows), *axes.shape[:2]):
        shift = np.zeros_like(rows)
        shift[block, n] = _DISTANCE * axes[n, axis]
        apart = stepped(rows + shift) - stepped(rows - shift)
        columns.append(in_axes(carried, apart).ravel() / (2 * _DISTANCE))
    turned = in_axes(axes, rows @ state.rotations.swapaxes(1, 2)[:, None])
    rest = complement(turned.reshape(len(turned), len(columns)).T)
    if not np.isfinite(step := rest.T @ np.transpose(columns) @ rest).all():
        return math.nan
    return math.log(abs(np.linalg.eigvals(step)).max(initial=1e-300))
