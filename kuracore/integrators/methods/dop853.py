"""Dormand and Prince's Runge–Kutta method, then back onto the sphere. Eighth order, 12 stages.

Its error estimate blends embedded methods of orders 5 and 3, as in Hairer's DOP853.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from kuracore.arrays import Floats
from kuracore.integrators.algebra import dot, unit, velocity, zeros_like
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.memory import Pack, Packs
from kuracore.integrators.system import (
    System,
    field,
    largest_over_oscillators,
    mean_over_oscillators,
)

_STAGES = 12
_NODES = np.array(DOP853.C)
# Row n weighs the slopes for the point after stage n. The last two rows are the error estimates.
_WEIGHTS = np.vstack([DOP853.A[1:], DOP853.B, DOP853.E5[:_STAGES], DOP853.E3[:_STAGES]])


@inline
def _combination(weights: Floats, count: int, slopes: Packs) -> Pack:
    result = zeros_like(slopes[0])
    for n in range(count):
        if weights[n] != 0:
            result += weights[n] * slopes[n]
    return result


@mean_over_oscillators
def _stage(
    i: int,
    w: Packs,
    n: int,
    sigma: Packs,
    q: Pack,
    h: float,
    renormalise: bool,
    scratch: Packs,
    out: Packs,
) -> Pack:
    """`out` holds the next stage's point, and at last the result."""
    slopes = scratch + i * _STAGES
    slopes[n] = velocity(w, q, (out if n else sigma)[i])
    new = sigma[i] + h * _combination(_WEIGHTS[n], n + 1, slopes)
    if renormalise and n == _STAGES - 1:
        new = unit(new)
    out[i] = new
    return new


@largest_over_oscillators
def _squared_error(i: int, w: Packs, row: int, scratch: Packs) -> Pack:
    error = _combination(_WEIGHTS[row], _STAGES, scratch + i * _STAGES)
    return dot(error, error)


@kernel
def step(
    system: System, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    for n in range(_STAGES):
        q = field(system, t + _NODES[n] * h, p)
        p = _stage(system, n, sigma, q, h, system.renormalise, system.scratch, out)
    fifth = _squared_error(system, _STAGES, system.scratch)
    third = _squared_error(system, _STAGES + 1, system.scratch)
    return p, h * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)
