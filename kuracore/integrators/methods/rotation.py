"""The paper's method: exp(h V(t, σ)) σ. Exact for constant V, otherwise first order; one stage.

Its adjustable step follows how fast U changes: e = (h/2) maxᵢ ‖Uᵢ(t + h) − Uᵢ(t)‖, where ‖·‖ is
the length of the vector of components.
"""

import math

from kuracore.integrators.algebra import tangent, wedge_dot
from kuracore.integrators.passes import (
    StepContext,
    field,
    largest_over_oscillators,
)
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.stages import turn_all


@largest_over_oscillators
def _squared_change(i: int, w: Packs, old: Packs, q_old: Pack, new: Packs, q_new: Pack) -> Pack:
    """‖ΔU‖², from ΔU = Δg ∧ σ_new + g ∧ Δσ with g the part of q across σ: little cancels."""
    g = tangent(q_old, old[i])
    a, b, d = tangent(q_new, new[i]) - g, new[i], new[i] - old[i]
    return wedge_dot(a, b, a, b) + 2.0 * wedge_dot(a, b, g, d) + wedge_dot(g, d, g, d)


@kernel
def step(
    system: StepContext, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    q = field(system, t, p)
    p_new = turn_all(system, h, q, sigma, sigma, out)
    if not system.adaptive:
        return p_new, 0.0
    change = _squared_change(system, sigma, q, out, field(system, t + h, p_new))
    return p_new, h / 2 * math.sqrt(change)
