"""A commutator-free Lie group method: fourth order, from four stages and five rotations.

    k₁ = h V(t, σ)             y₂ = exp(k₁/2) σ
    k₂ = h V(t + h/2, y₂)      y₃ = exp(k₂/2) σ
    k₃ = h V(t + h/2, y₃)      y₄ = exp(k₃ − k₁/2) y₂
    k₄ = h V(t + h, y₄)
    σ' = exp((−k₁ + 2k₂ + 2k₃ + 3k₄)/12) · exp((3k₁ + 2k₂ + 2k₃ − k₄)/12) σ

In every exponent, the shares of W add up to h/2.
"""

import math

from kuracore.integrators.algebra import dot, largest, tangent
from kuracore.integrators.exponential import turn
from kuracore.integrators.passes import (
    StepContext,
    field,
    largest_over_oscillators,
    mean_over_oscillators,
)
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.stages import turn_all

_WEIGHTS = ((3 / 12, -1 / 12), (-1 / 12, 3 / 12))  # of k₁ and k₄, in the two last rotations


@mean_over_oscillators
def _third(i: int, w: Packs, h: float, q1: Pack, q3: Pack, y: tuple[Packs, ...]) -> Pack:
    new = turn((w, h / 2, ((h * q3, y[2][i]), (-h / 2 * q1, y[0][i]))), y[1][i])
    y[3][i] = new
    return new


@mean_over_oscillators
def _last(
    i: int, w: Packs, h: float, q: tuple[Pack, ...], y: tuple[Packs, ...], out: Packs
) -> Pack:
    new = y[0][i]
    for first, last in _WEIGHTS:
        pulls = (
            (first * h * q[0], y[0][i]),
            (h / 6 * q[1], y[1][i]),
            (h / 6 * q[2], y[2][i]),
            (last * h * q[3], y[3][i]),
        )
        new = turn((w, h / 2, pulls), new)
    out[i] = new
    return new


@largest_over_oscillators
def _squared_error(
    i: int, w: Packs, h: float, q4: Pack, q5: Pack, pull: float, y4: Packs, out: Packs
) -> Pack:
    """Two estimates, because each is blind where the other sees.

    With k₅ = h V(t + h, σ') in place of k₄ the method is third order, and differs by (k₄ − k₅)/6.
    That misses a weak but fast pull. There, y₄ is a midpoint rule with an error d, and the error
    of the whole step, a Simpson's rule, is of the order of d² over the size of the pull.
    """
    embedded = h / 6 * (tangent(q4, y4[i]) - tangent(q5, out[i]))
    gap = out[i] - y4[i]
    quadrature = dot(gap, gap) / pull
    return dot(embedded, embedded) + quadrature * quadrature


@inline
def _length(q: Pack) -> float:
    return math.sqrt(largest(dot(q, q)))


@kernel
def step(
    system: StepContext, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    y = (sigma, system.scratch, system.scratch + system.packs, system.scratch + 2 * system.packs)
    q1 = field(system, t, p)
    q2 = field(system, t + h / 2, turn_all(system, h / 2, q1, sigma, sigma, y[1]))
    q3 = field(system, t + h / 2, turn_all(system, h / 2, q2, y[1], sigma, y[2]))
    q4 = field(system, t + h, _third(system, h, q1, q3, y))
    p_new = _last(system, h, (q1, q2, q3, q4), y, out)
    if not system.adaptive:
        return p_new, 0.0
    q5 = field(system, t + h, p_new)
    pull = h * (_length(q1) + _length(q3) + _length(q5)) / 3 + 1e-15
    return p_new, math.sqrt(_squared_error(system, h, q4, q5, pull, y[3], out))
