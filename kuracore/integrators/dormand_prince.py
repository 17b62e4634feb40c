"""The tableau of Dormand and Prince's method of order 8, and the parts of a step that use it.

Its error estimate blends embedded methods of orders 5 and 3, as in Hairer's DOP853.
"""

import math

import numpy as np
from scipy.integrate import DOP853

from kuracore.integrators.algebra import dot
from kuracore.integrators.passes import largest_over_oscillators
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, State, States
from kuracore.integrators.step_context import StepContext

LAST = 11  # stage
NODES, _A = np.array(DOP853.C), np.array(DOP853.A)
_B, _E5, _E3 = (np.array(weights) for weights in (DOP853.B, DOP853.E5, DOP853.E3))
# Each stage has a weight for slope 0, and for the slopes from this one on; the result from 5 on.
_FIRST_USED = np.array([1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 3])


@inline
def point(n: int, h: float, start: Pack, slopes: States, i: PackIndex) -> Pack:
    """Where stage n takes its slope."""
    if n == 0:
        return start
    change = _A[n, 0] * slopes[0, i]
    for m in range(_FIRST_USED[n], n):
        change += _A[n, m] * slopes[m, i]
    return start + h * change


@inline
def mean_slope(
    first: Pack, last: Pack, k: States, errors: tuple[State, State], i: PackIndex
) -> Pack:
    """Of the whole step. `errors` get its squared errors of fifth and third order."""
    change = _B[0] * first + _B[LAST] * last
    fifth = _E5[0] * first + _E5[LAST] * last
    third = _E3[0] * first + _E3[LAST] * last
    for m in range(5, LAST):
        slope = k[m, i]
        change += _B[m] * slope
        fifth += _E5[m] * slope
        third += _E3[m] * slope
    errors[0][i], errors[1][i] = dot(fifth, fifth), dot(third, third)
    return change


@largest_over_oscillators
def _largest(i: PackIndex, w: Packs, values: State) -> Pack:
    return values[i]


@inline
def error_estimate(context: StepContext, h: float, errors: tuple[State, State]) -> float:
    fifth, third = _largest(context, errors[0]), _largest(context, errors[1])
    return h * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)
