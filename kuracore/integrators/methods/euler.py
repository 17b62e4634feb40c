"""Euler's method: σ + h σ̇, then back onto the sphere. First order, one stage."""

from kuracore.integrators.algebra import unit, velocity
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State
from kuracore.integrators.step_context import StepContext


@mean_over_oscillators
def _move(
    i: PackIndex, w: Packs, sigma: State, q: StageField, h: float, renormalise: bool, out: State
) -> Pack:
    new = sigma[i] + h * velocity(w, q[i], sigma[i])
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    return _move(context, sigma, field(context, t, sigma, p), h, context.renormalise, out), 0.0
