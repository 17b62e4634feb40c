"""The tableau of Dormand and Prince's method of order 8, and the parts of a step that use it.

Its error estimate blends embedded methods of orders 5 and 3, as in Hairer's DOP853. Four more
stages give his dense output: a polynomial of order 7 for the state at any time within the step.
"""

import math
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from kuracore.arrays import Floats
from kuracore.integrators.algebra import dot
from kuracore.integrators.compiled_fields import largest_length
from kuracore.integrators.control_layout import TOLERANCE
from kuracore.integrators.passes import largest_stored
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import Pack, PackIndex, StageField, State, States
from kuracore.integrators.step_context import StepContext

LAST = 11  # stage of a step
STAGES = 16  # with those for dense output, of which the first lies at the step's result
NODES = np.array([*DOP853.C, 1, *DOP853.C_EXTRA])
_B, _E5, _E3 = (np.array(weights) for weights in (DOP853.B, DOP853.E5, DOP853.E3))
_A = np.array([np.pad(row, (0, STAGES - len(row))) for row in (*DOP853.A, _B, *DOP853.A_EXTRA)])
# Each stage has a weight for slope 0, and for the slopes from this one on; the result from 5 on.
_FIRST_USED = np.array([1, 1, 1, 2, 2, 3, 3, 3, 3, 3, 3, 3, 5, 5, 5, 5])
# Where each slope is stored. The last four replace those that are no longer read.
PLACES = np.array([*range(LAST + 1), 1, 2, 3, 4])
SLOPES = LAST + 1  # places
_LARGEST_PULL = 1.4  # h|q|
TERMS = 7  # of the dense output


def _dense_weights() -> Floats:
    """Return each dense term as a combination of the slopes in their places, (TERMS, SLOPES)."""
    first, end = np.eye(STAGES)[[0, LAST + 1]]
    whole = _A[LAST + 1]
    by_stage = np.array([whole, first - whole, 2 * whole - first - end, *DOP853.D])
    by_place = np.zeros((TERMS, SLOPES))
    for stage, place in enumerate(PLACES):  # a later stage takes the place over
        by_place[:, place] = by_stage[:, stage]
    return by_place


DENSE_WEIGHTS = _dense_weights()


@inline
def point(n: int, h: float, start: Pack, slopes: States, i: PackIndex) -> Pack:
    """Return the point where stage n takes its slope."""
    if n == 0:
        return start
    change = _A[n, 0] * slopes[0, i]
    for m in range(_FIRST_USED[n], min(n, SLOPES)):
        change += _A[n, m] * slopes[m, i]
    for m in range(SLOPES, n):
        change += _A[n, m] * slopes[m - LAST, i]
    return start + h * change


@inline
def point_without_last(n: int, h: float, start: Pack, slopes: States, i: PackIndex) -> Pack:
    """Return the point of a stage from 2 to LAST, less the part that slope n − 1 gives."""
    change = _A[n, 0] * slopes[0, i]
    for m in range(_FIRST_USED[n], n - 1):
        change += _A[n, m] * slopes[m, i]
    return start + h * change


@inline
def last_weight(n: int) -> float:
    """Return the weight of slope n − 1 in the point of stage n."""
    return float(_A[n, n - 1])


@inline
def term_factor(term: int, share: float) -> float:
    """After a share θ of the step, the terms have the factors θ, θ(1 − θ), θ²(1 − θ), and so on.

    This is the ratio of one such factor to that before it.
    """
    return 1 - share if term % 2 else share


@kernel
def fill_sample_weights(weights: Any, h: float, share: float) -> None:
    """Write the weight of each stored slope in the state after this share of the step."""
    for place in range(SLOPES):
        weight = 0.0
        for term in range(TERMS - 1, -1, -1):
            weight = (weight + DENSE_WEIGHTS[term, place]) * term_factor(term, share)
        weights[place] = h * weight


@inline
def interpolated(weights: Any, start: Pack, slopes: States, i: PackIndex) -> Pack:
    change = weights[0] * slopes[0, i]
    for place in range(1, SLOPES):
        change += weights[place] * slopes[place, i]
    return start + change


@inline
def mean_slope(
    first: Pack, last: Pack, k: States, errors: tuple[State, State], i: PackIndex
) -> Pack:
    """Return the step's mean slope. `errors` get its squared errors of fifth and third order."""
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


@inline
def error_estimate(
    context: StepContext, h: float, errors: tuple[State, State], q: StageField
) -> float:
    """Estimate the error. It is above the tolerance if the step is too long for the last q.

    Near a state of rest, the step's own error would allow that. But its stages leave the sphere,
    which q pulls them back to, and the dense output would be hundreds of times less accurate.
    """
    fifth, third = largest_stored(context, errors[0]), largest_stored(context, errors[1])
    pull = h * largest_length(context, q) / _LARGEST_PULL
    own = h * fifth / math.sqrt(fifth + 0.01 * third + 1e-300)
    return max(own, context.control[TOLERANCE] * pull**8)
