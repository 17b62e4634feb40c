"""The paper's method: exp(h V(t, σ)) σ. Exact for constant V, otherwise first order; one stage.

Its adjustable step follows how fast U changes: e = (h/2) maxᵢ ‖Uᵢ(t + h) − Uᵢ(t)‖, where ‖·‖ is
the length of the vector of components.
"""

import math

from kuracore.integrators.algebra import tangent, wedge_dot
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.passes import largest_over_oscillators
from kuracore.integrators.rotation_stage import turn_all
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State
from kuracore.integrators.step_context import StepContext


@largest_over_oscillators
def _squared_change(
    i: PackIndex, w: Packs, old: State, q_old: StageField, new: State, q_new: StageField
) -> Pack:
    """‖ΔU‖², from ΔU = Δg ∧ σ_new + g ∧ Δσ with g the part of q across σ: little cancels."""
    g = tangent(q_old[i], old[i])
    a, b, d = tangent(q_new[i], new[i]) - g, new[i], new[i] - old[i]
    return wedge_dot(a, b, a, b) + 2.0 * wedge_dot(a, b, g, d) + wedge_dot(g, d, g, d)


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    q = field(context, t, sigma, p)
    p_new = turn_all(context, h, q, sigma, sigma, out)
    if not context.adaptive:
        return p_new, 0.0
    change = _squared_change(context, sigma, q, out, field(context, t + h, out, p_new))
    return p_new, h / 2 * math.sqrt(change)
