"""Dormand and Prince's Runge–Kutta method, then back onto the sphere. Eighth order, 12 stages.

At large N a step costs what it moves through the caches. So a stage's points are stored only for a
field that reads them. Their mean is the same combination of the slopes' means.
"""

from kuracore.integrators.algebra import unit, velocity
from kuracore.integrators.compiled_fields import field, if_field_reads_points
from kuracore.integrators.dormand_prince import LAST, NODES, error_estimate, mean_slope, point
from kuracore.integrators.passes import mean_over_oscillators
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


@mean_over_oscillators
def _slope(
    i: PackIndex, w: Packs, n: int, h: float, q: StageField, sigma: State, k: States, k_n: State
) -> Pack:
    """Stages 3, 5, 7 and 9 leave the next one's point in the place of its slope.

    They have just read what that point is made of, so the next stage is spared reading it again.
    """
    is_stored = n > 2 and n % 2 == 0
    start = k_n if is_stored else sigma
    slope = velocity(w, q[i], point(0 if is_stored else n, h, start[i], k, i))
    k_n[i] = slope
    if n % 2 and n > 1:
        k[n + 1, i] = point(n + 1, h, sigma[i], k, i)
    return slope


@if_field_reads_points
@mean_over_oscillators
def _store_points(
    i: PackIndex, w: Packs, n: int, h: float, sigma: State, k: States, points: State
) -> Pack:
    new = point(n, h, sigma[i], k, i)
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
    """The last stage, the result, and its errors."""
    # The order of these loads decides which products are fused, and so the last bits.
    first, last = k[0, i], velocity(w, q[i], point(LAST, h, sigma[i], k, i))
    change = mean_slope(first, last, k, errors, i)
    new = sigma[i] + h * change
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    k = context.scratch
    means, only = local_states(p, LAST), pack_index(0)  # of the slopes, each a state of one pack
    q = field(context, t, sigma, p)
    for n in range(LAST):
        means[n, only] = _slope(context, n, h, q, sigma, k, k[n])
        _store_points(context, n + 1, h, sigma, k, out)
        q = field(context, t + NODES[n + 1] * h, out, point(n + 1, h, p, means, only))
    errors = scalars(k[1]), scalars(k[2])  # these slopes are not read again
    p = _finish(context, h, q, sigma, k, errors, context.renormalise, out)
    return p, error_estimate(context, h, errors)
