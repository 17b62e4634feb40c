"""The stage that all rotation methods share."""

from kuracore.integrators.exponential import turn
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State
from kuracore.integrators.step_context import StepContext


@mean_over_oscillators
def _turn(
    i: PackIndex, w: Packs, h: float, q: StageField, y: State, sigma: State, out: State
) -> Pack:
    new = turn((w, h, ((h * q[i], y[i]),)), sigma[i])
    out[i] = new
    return new


@kernel
def turn_all(
    context: StepContext, h: float, q: StageField, y: State, sigma: State, out: State
) -> Pack:
    """Set out = exp(h V) σ, where V = W + q yᵀ − y qᵀ. Returns the mean of out."""
    return _turn(context, h, q, y, sigma, out)
