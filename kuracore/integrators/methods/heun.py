"""Heun's method, then back onto the sphere. Second order, two stages.

k₁ = σ̇(t, σ)    y = σ + h k₁    k₂ = σ̇(t + h, y)    σ' = σ + h (k₁ + k₂)/2
"""

from kuracore.integrators.algebra import unit, velocity
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State
from kuracore.integrators.step_context import StepContext


@mean_over_oscillators
def _predict(
    i: PackIndex, w: Packs, h: float, q: StageField, sigma: State, k1: State, y: State
) -> Pack:
    k1[i] = velocity(w, q[i], sigma[i])
    new = sigma[i] + h * k1[i]
    y[i] = new
    return new


@mean_over_oscillators
def _correct(
    i: PackIndex,
    w: Packs,
    h: float,
    q: StageField,
    sigma: State,
    k1: State,
    y: State,
    renormalise: bool,
    out: State,
) -> Pack:
    new = sigma[i] + h / 2 * (k1[i] + velocity(w, q[i], y[i]))
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    k1 = context.scratch[0]
    y = context.scratch[1]
    p_y = _predict(context, h, field(context, t, sigma, p), sigma, k1, y)
    q = field(context, t + h, y, p_y)
    return _correct(context, h, q, sigma, k1, y, context.renormalise, out), 0.0
