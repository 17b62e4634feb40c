"""Dormand and Prince's Runge–Kutta method, then back onto the sphere. Eighth order, 12 stages.

Its error estimate blends embedded methods of orders 5 and 3, as in Hairer's DOP853.

At large N a step costs what it moves through the caches. So a stage's points are stored only for a
field that reads them. Their mean is the same combination of the slopes' means.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from kuracore.integrators.algebra import dot, unit, velocity
from kuracore.integrators.compiled_fields import field, if_field_reads_points
from kuracore.integrators.passes import largest_over_oscillators, mean_over_oscillators
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    pack_index,
)
from kuracore.integrators.simd.pointers import local_states, scalars
from kuracore.integrators.step_context import StepContext

_LAST = 11  # stage
_NODES, _A = np.array(DOP853.C), np.array(DOP853.A)
_B, _E5, _E3 = (np.array(weights) for weights in (DOP853.B, DOP853.E5, DOP853.E3))
# Each stage has a weight for slope 0, and for the slopes from this one on; the result from 5 on.
_FIRST_USED = np.array([1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 3])


@inline
def _point(n: int, h: float, start: Pack, slopes: States, i: PackIndex) -> Pack:
    """Where stage n takes its slope."""
    if n == 0:
        return start
    change = _A[n, 0] * slopes[0, i]
    for m in range(_FIRST_USED[n], n):
        change += _A[n, m] * slopes[m, i]
    return start + h * change


@mean_over_oscillators
def _slope(
    i: PackIndex, w: Packs, n: int, h: float, q: StageField, sigma: State, k: States, k_n: State
) -> Pack:
    slope = velocity(w, q[i], _point(n, h, sigma[i], k, i))
    k_n[i] = slope
    return slope


@if_field_reads_points
@mean_over_oscillators
def _store_points(
    i: PackIndex, w: Packs, n: int, h: float, sigma: State, k: States, points: State
) -> Pack:
    new = _point(n, h, sigma[i], k, i)
    points[i] = new
    return new


@mean_over_oscillators
def _finish(
    i: PackIndex,
    w: Packs,
    h: float,
    q: StageField,
    sigma: State,
    k: States,
    errors: tuple[State, State],
    renormalise: bool,
    out: State,
) -> Pack:
    """The last stage, the result, and its squared errors of fifth and third order."""
    # Loading `first` later changes which product below is fused, and so the last bits.
    first, last = k[0, i], velocity(w, q[i], _point(_LAST, h, sigma[i], k, i))
    change = _B[0] * first + _B[_LAST] * last
    fifth = _E5[0] * first + _E5[_LAST] * last
    third = _E3[0] * first + _E3[_LAST] * last
    for m in range(5, _LAST):
        slope = k[m, i]
        change += _B[m] * slope
        fifth += _E5[m] * slope
        third += _E3[m] * slope
    errors[0][i], errors[1][i] = dot(fifth, fifth), dot(third, third)
    new = sigma[i] + h * change
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


@largest_over_oscillators
def _largest(i: PackIndex, w: Packs, values: State) -> Pack:
    return values[i]


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    k = context.scratch
    means, only = local_states(p, _LAST), pack_index(0)  # of the slopes, each a state of one pack
    q = field(context, t, sigma, p)
    for n in range(_LAST):
        means[n, only] = _slope(context, n, h, q, sigma, k, k[n])
        _store_points(context, n + 1, h, sigma, k, out)
        q = field(context, t + _NODES[n + 1] * h, out, _point(n + 1, h, p, means, only))
    errors = scalars(k[1]), scalars(k[2])  # these slopes are not read again
    p = _finish(context, h, q, sigma, k, errors, context.renormalise, out)
    fifth, third = _largest(context, errors[0]), _largest(context, errors[1])
    return p, h * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)
