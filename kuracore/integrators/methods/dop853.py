"""Dormand and Prince's Runge–Kutta method, then back onto the sphere. Eighth order, 12 stages.

At large N a step costs what it moves through the caches. So a stage's points are stored only for a
field that reads them. Their mean is the same combination of the slopes' means.
"""

from typing import Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.integrators.algebra import unit, velocity, zeros_like
from kuracore.integrators.compiled_fields import field, if_field_reads_points
from kuracore.integrators.dense_output import over_wanted_oscillators
from kuracore.integrators.dormand_prince import (
    DENSE_WEIGHTS,
    LAST,
    NODES,
    PLACES,
    SLOPES,
    STAGES,
    TERMS,
    error_estimate,
    fill_sample_weights,
    interpolated,
    mean_slope,
    point,
    term_factor,
)
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    pack_index,
)
from kuracore.integrators.simd.pointers import local_numbers, scalars
from kuracore.integrators.step_context import StepContext


@mean_over_oscillators
def _slope(
    i: PackIndex, w: Packs, n: int, h: float, q: StageField, sigma: State, k: States, k_n: State
) -> Pack:
    """Take slope n. Stages 3, 5, 7 and 9 leave the next one's point in the place of its slope.

    They have just read what that point is made of, so the next stage is spared reading it again.
    """
    is_stored = 2 < n < LAST and n % 2 == 0
    start = k_n if is_stored else sigma
    slope = velocity(w, q[i], point(0 if is_stored else n, h, start[i], k, i))
    k_n[i] = slope
    if n % 2 and 1 < n < LAST:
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
    """Take the last stage, the result and its errors."""
    first, last = k[0, i], velocity(w, q[i], point(LAST, h, sigma[i], k, i))
    change = mean_slope(first, last, k, errors, i)
    new = sigma[i] + h * change
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


@kernel
def _take_stages(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, points: State, dense: np.bool_
) -> StageField:
    """Take a step's stages but the last, whose field it returns; with `dense`, all later ones.

    `dense` is NumPy's bool, since Numba would compile this again for each constant.
    """
    k, means, only = context.scratch, context.means, pack_index(0)
    n = LAST if dense else 0
    while True:
        if n:
            _store_points(context, n, h, sigma, k, points)
        q = field(context, t + NODES[n] * h, points if n else sigma, point(n, h, p, means, only))
        if n == LAST and not dense:
            return q
        means[PLACES[n], only] = _slope(context, n, h, q, sigma, k, k[PLACES[n]])
        n += 1
        if n == STAGES:
            return q


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    k, q = context.scratch, _take_stages(context, t, h, sigma, p, out, np.bool_(False))
    errors = scalars(k[1]), scalars(k[2])  # these slopes are not read again
    p = _finish(context, h, q, sigma, k, errors, context.renormalise, out)
    return p, error_estimate(context, h, errors, q)


@kernel
def prepare_samples(
    context: StepContext,
    t: float,
    h: float,
    sigma: State,
    p: Pack,
    end: State,
    p_end: Pack,
    spare: State,
) -> bool:
    """Take the further stages, and put the terms of p's polynomial behind the slopes' means."""
    _take_stages(context, t, h, sigma, p, spare, np.bool_(True))
    means, only = context.means, pack_index(0)
    for term in range(TERMS):
        total = zeros_like(p)
        for place in range(SLOPES):
            total += DENSE_WEIGHTS[term, place] * means[place, only]
        means[SLOPES + term, only] = h * total
    return True


@over_wanted_oscillators
def _sample_oscillators(i: PackIndex, weights: Any, sigma: State, k: States) -> Pack:
    return interpolated(weights, sigma[i], k, i)


@inline
def sample(
    context: StepContext,
    h: float,
    share: float,
    sigma: State,
    p: Pack,
    end: State,
    wanted: Indices,
    everyone: bool,
    out: State,
) -> Pack:
    """Take a sample. p has its own polynomial, so p alone costs nothing for each oscillator."""
    if everyone or len(wanted):
        weights = local_numbers(SLOPES)
        fill_sample_weights(weights, h, share)
        _sample_oscillators(context, wanted, everyone, out, weights, sigma, context.scratch)
    change = zeros_like(p)
    for term in range(TERMS - 1, -1, -1):
        change = (change + context.means[SLOPES + term, pack_index(0)]) * term_factor(term, share)
    return p + change
