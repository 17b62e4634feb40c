"""Dormand and Prince's Runge–Kutta method, then back onto the sphere. Eighth order, 12 stages.

Its error estimate blends embedded methods of orders 5 and 3, as in Hairer's DOP853.

At large N a step costs what it moves through the caches. So a stage's point is never stored: its
mean, which gives the stage's field, is the same combination of the slopes' means.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from kuracore.integrators.algebra import dot, unit, velocity
from kuracore.integrators.passes import (
    StepContext,
    field,
    largest_over_oscillators,
    mean_over_oscillators,
)
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import Pack, Packs, local_packs, scalars

_LAST = 11  # stage
_NODES, _A = np.array(DOP853.C), np.array(DOP853.A)
_B, _E5, _E3 = (np.array(weights) for weights in (DOP853.B, DOP853.E5, DOP853.E3))
# Each stage has a weight for slope 0, and for the slopes from this one on; the result from 5 on.
_FIRST_USED = np.array([1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 3])


@inline
def _point(n: int, h: float, start: Pack, slopes: Packs, stride: int) -> Pack:
    """Where stage n takes its slope."""
    if n == 0:
        return start
    change = _A[n, 0] * slopes[0]
    for m in range(_FIRST_USED[n], n):
        change += _A[n, m] * slopes[m * stride]
    return start + h * change


@mean_over_oscillators
def _slope(i: int, w: Packs, n: int, h: float, q: Pack, sigma: Packs, k: Packs, packs: int) -> Pack:
    slope = velocity(w, q, _point(n, h, sigma[i], k + i, packs))
    k[n * packs + i] = slope
    return slope


@mean_over_oscillators
def _finish(
    i: int,
    w: Packs,
    h: float,
    q: Pack,
    sigma: Packs,
    k: Packs,
    packs: int,
    renormalise: bool,
    out: Packs,
) -> Pack:
    """The last stage and the result. The squared errors go where slopes 1 and 2 were."""
    last, first = velocity(w, q, _point(_LAST, h, sigma[i], k + i, packs)), k[i]
    change = _B[0] * first + _B[_LAST] * last
    fifth = _E5[0] * first + _E5[_LAST] * last
    third = _E3[0] * first + _E3[_LAST] * last
    for m in range(5, _LAST):
        slope = k[m * packs + i]
        change += _B[m] * slope
        fifth += _E5[m] * slope
        third += _E3[m] * slope
    scalars(k + packs)[i], scalars(k + 2 * packs)[i] = dot(fifth, fifth), dot(third, third)
    new = sigma[i] + h * change
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


@largest_over_oscillators
def _largest(i: int, w: Packs, values: Packs) -> Pack:
    return values[i]


@kernel
def step(
    system: StepContext, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    k, packs, means = system.scratch, system.packs, local_packs(p, _LAST)
    q = field(system, t, p)
    for n in range(_LAST):
        means[n] = _slope(system, n, h, q, sigma, k, packs)
        q = field(system, t + _NODES[n + 1] * h, _point(n + 1, h, p, means, 1))
    p = _finish(system, h, q, sigma, k, packs, system.renormalise, out)
    fifth, third = _largest(system, scalars(k + packs)), _largest(system, scalars(k + 2 * packs))
    return p, h * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)
