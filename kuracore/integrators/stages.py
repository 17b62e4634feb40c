"""The stage that all rotation methods share."""

from kuracore.integrators.exponential import turn
from kuracore.integrators.passes import StepContext, mean_over_oscillators
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, Packs


@mean_over_oscillators
def _turn(i: int, w: Packs, h: float, hq: Pack, y: Packs, sigma: Packs, out: Packs) -> Pack:
    new = turn((w, h, ((hq, y[i]),)), sigma[i])
    out[i] = new
    return new


@kernel
def turn_all(system: StepContext, h: float, q: Pack, y: Packs, sigma: Packs, out: Packs) -> Pack:
    """out = exp(h V) σ, where V = W + q yᵀ − y qᵀ. Returns the mean of out."""
    return _turn(system, h, h * q, y, sigma, out)
