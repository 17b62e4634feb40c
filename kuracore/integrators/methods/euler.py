"""Euler's method: σ + h σ̇, then back onto the sphere. First order, one stage."""

from kuracore.integrators.algebra import unit, velocity
from kuracore.integrators.passes import StepContext, field, mean_over_oscillators
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, Packs


@mean_over_oscillators
def _move(i: int, w: Packs, sigma: Packs, q: Pack, h: float, renormalise: bool, out: Packs) -> Pack:
    new = sigma[i] + h * velocity(w, q, sigma[i])
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


@kernel
def step(
    system: StepContext, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    return _move(system, sigma, field(system, t, p), h, system.renormalise, out), 0.0
