"""A commutator-free Lie group method: fourth order, from four stages and five rotations.

    k₁ = h V(t, σ)             y₂ = exp(k₁/2) σ
    k₂ = h V(t + h/2, y₂)      y₃ = exp(k₂/2) σ
    k₃ = h V(t + h/2, y₃)      y₄ = exp(k₃ − k₁/2) y₂
    k₄ = h V(t + h, y₄)
    σ' = exp((−k₁ + 2k₂ + 2k₃ + 3k₄)/12) · exp((3k₁ + 2k₂ + 2k₃ − k₄)/12) σ

In every exponent, the shares of W add up to h/2.
"""

import math

from kuracore.integrators.algebra import dot, tangent
from kuracore.integrators.compiled_fields import field, largest_length
from kuracore.integrators.exponential import turn
from kuracore.integrators.passes import largest_over_oscillators, mean_over_oscillators
from kuracore.integrators.rotation_stage import turn_all
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State
from kuracore.integrators.step_context import StepContext
from kuracore.integrators.tableaus import ROTATION4

_WEIGHTS = ROTATION4.rows[-2:]  # of the two last rotations


@mean_over_oscillators
def _third(
    i: PackIndex, w: Packs, h: float, q1: StageField, q3: StageField, y: tuple[State, ...]
) -> Pack:
    new = turn((w, h / 2, ((h * q3[i], y[2][i]), (-h / 2 * q1[i], y[0][i]))), y[1][i])
    y[3][i] = new
    return new


@mean_over_oscillators
def _last(
    i: PackIndex, w: Packs, h: float, q: tuple[StageField, ...], y: tuple[State, ...], out: State
) -> Pack:
    new = y[0][i]
    for first, second, third, last in _WEIGHTS:
        pulls = (
            (first * h * q[0][i], y[0][i]),
            (second * h * q[1][i], y[1][i]),
            (third * h * q[2][i], y[2][i]),
            (last * h * q[3][i], y[3][i]),
        )
        new = turn((w, h / 2, pulls), new)
    out[i] = new
    return new


@largest_over_oscillators
def _squared_error(
    i: PackIndex,
    w: Packs,
    h: float,
    q4: StageField,
    q5: StageField,
    pull: float,
    y4: State,
    out: State,
) -> Pack:
    """Return the squared error from two estimates, because each is blind where the other sees.

    With k₅ = h V(t + h, σ') in place of k₄ the method is third order, and differs by (k₄ − k₅)/6.
    That misses a weak but fast pull. There, y₄ is a midpoint rule with an error d, and the error
    of the whole step, a Simpson's rule, is of the order of d² over the size of the pull.
    """
    embedded = h / 6 * (tangent(q4[i], y4[i]) - tangent(q5[i], out[i]))
    gap = out[i] - y4[i]
    quadrature = dot(gap, gap) / pull
    return dot(embedded, embedded) + quadrature * quadrature


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    y = (sigma, context.scratch[0], context.scratch[1], context.scratch[2])
    q1 = field(context, t, sigma, p)
    q2 = field(context, t + h / 2, y[1], turn_all(context, h / 2, q1, sigma, sigma, y[1]))
    q3 = field(context, t + h / 2, y[2], turn_all(context, h / 2, q2, y[1], sigma, y[2]))
    q4 = field(context, t + h, y[3], _third(context, h, q1, q3, y))
    p_new = _last(context, h, (q1, q2, q3, q4), y, out)
    if not context.adaptive:
        return p_new, 0.0
    q5 = field(context, t + h, out, p_new)
    lengths = (
        largest_length(context, q1) + largest_length(context, q3) + largest_length(context, q5)
    )
    pull = h * lengths / 3 + 1e-15
    return p_new, math.sqrt(_squared_error(context, h, q4, q5, pull, y[3], out))
