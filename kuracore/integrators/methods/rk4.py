"""Classical Runge–Kutta with unnormalised stages, then back onto the sphere. Fourth order."""

from kuracore.integrators.algebra import unit, velocity, zeros_like
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State
from kuracore.integrators.step_context import StepContext
from kuracore.integrators.tableaus import RK4

_NODES, _WEIGHTS = RK4.nodes, RK4.rows[-1]


@mean_over_oscillators
def _stage(
    i: PackIndex,
    w: Packs,
    n: int,
    sigma: State,
    q: StageField,
    h: float,
    renormalise: bool,
    slope: State,
    out: State,
) -> Pack:
    """Add stage n to the mean slope. `out` holds the next stage's point, and at last the result."""
    k = velocity(w, q[i], (out if n else sigma)[i])
    mean_slope = (slope[i] if n else zeros_like(k)) + _WEIGHTS[n] * k
    if n < 3:
        slope[i] = mean_slope
        new = sigma[i] + _NODES[n + 1] * h * k
    else:
        new = sigma[i] + h * mean_slope
        if renormalise:
            new = unit(new)
    out[i] = new
    return new


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    for n in range(4):
        q = field(context, t + _NODES[n] * h, out if n else sigma, p)
        p = _stage(context, n, sigma, q, h, context.renormalise, context.scratch[0], out)
    return p, 0.0
