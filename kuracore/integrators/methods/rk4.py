"""Classical Runge–Kutta with unnormalised stages, then back onto the sphere. Fourth order."""

from kuracore.integrators.algebra import unit, velocity, zeros_like
from kuracore.integrators.passes import StepContext, field, mean_over_oscillators
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, Packs

_NODES = (0.0, 0.5, 0.5, 1.0)
_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


@mean_over_oscillators
def _stage(
    i: int,
    w: Packs,
    n: int,
    sigma: Packs,
    q: Pack,
    h: float,
    renormalise: bool,
    slope: Packs,
    out: Packs,
) -> Pack:
    """Add stage n to the mean slope. `out` holds the next stage's point, and at last the result."""
    k = velocity(w, q, (out if n else sigma)[i])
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


@kernel
def step(
    system: StepContext, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    for n in range(4):
        q = field(system, t + _NODES[n] * h, p)
        p = _stage(system, n, sigma, q, h, system.renormalise, system.scratch, out)
    return p, 0.0
