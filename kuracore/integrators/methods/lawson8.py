"""Lawson's form of DOP853: each oscillator's own turning, exp(tW), is taken out exactly.

With σ(t + τ) = exp(τW) y(τ), what is left is dy/dτ = r − (y·r) y for r = exp(−τW) q. DOP853 solves
that. Its steps then follow the pull, and how fast oscillators turn against it, but not W itself.
"""

from typing import Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.integrators.algebra import tangent, unit, zeros_like
from kuracore.integrators.compiled_fields import field, field_reads_points
from kuracore.integrators.control_layout import AS_BEFORE
from kuracore.integrators.dormand_prince import (
    LAST,
    NODES,
    PLACES,
    SLOPES,
    STAGES,
    error_estimate,
    fill_sample_weights,
    interpolated,
    last_weight,
    mean_slope,
    point,
    point_without_last,
)
from kuracore.integrators.exponential.spin import angles_of, spin, spin_back
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, StageField, State, States
from kuracore.integrators.simd.pointers import local_numbers, scalars
from kuracore.integrators.step_context import StepContext

# The scratch states are the slopes, the y of the next stage, and the angles of stages 1 and later.
# The angles of the dense output come last.
_Y = _ANGLES = SLOPES
_DENSE_ANGLES = _ANGLES + LAST + 1


@mean_over_oscillators
def _find_angles(i: PackIndex, w: Packs, h: float, k: States) -> Pack:
    like = k[_Y, i]
    for n in range(1, LAST + 1):
        k[_ANGLES + n, i] = angles_of(w, NODES[n] * h, like)
    return zeros_like(like)


@mean_over_oscillators
def _stage(
    i: PackIndex,
    w: Packs,
    n: int,
    h: float,
    q: StageField,
    sigma: State,
    k: States,
    store_points: bool,
    points: State,
) -> Pack:
    """Take slope n, and the point of the next stage.

    Stages 3, 5, 7 and 9 also leave most of the point after that in the place of the next slope.
    They have just read what it is made of, and at large N a step costs what it reads.
    """
    if n == 0:
        slope, y = tangent(q[i], sigma[i]), sigma[i]
    else:
        slope = tangent(spin_back(w, k[_ANGLES + n, i], q[i]), k[_Y, i])
        y = k[n, i] if n > 2 and n % 2 == 0 else point_without_last(n + 1, h, sigma[i], k, i)
    y += h * last_weight(n + 1) * slope
    k[n, i], k[_Y, i] = slope, y
    if n > 2 and n % 2:
        k[n + 1, i] = point_without_last(n + 2, h, sigma[i], k, i)
    new = spin(w, k[_ANGLES + n + 1, i], y)
    if store_points:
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
    """Take the last stage, the result and its errors. They share the angles of the step's end."""
    angles = k[_ANGLES + LAST, i]
    last = tangent(spin_back(w, angles, q[i]), k[_Y, i])
    new = spin(w, angles, sigma[i] + h * mean_slope(k[0, i], last, k, errors, i))
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    k, q = context.scratch, field(context, t, sigma, p)
    if not context.control[AS_BEFORE]:
        _find_angles(context, h, k)
    for n in range(LAST):
        p = _stage(context, n, h, q, sigma, k, field_reads_points(context), out)
        q = field(context, t + NODES[n + 1] * h, out, p)
    errors = scalars(k[1]), scalars(k[2])  # these slopes are not read again
    p = _finish(context, h, q, sigma, k, errors, context.renormalise, out)
    return p, error_estimate(context, h, errors, q)


@mean_over_oscillators
def _turned_point(
    i: PackIndex,
    w: Packs,
    n: int,
    h: float,
    weights: Any,
    time: float,
    sigma: State,
    k: States,
    renormalise: bool,
    out: State,
) -> Pack:
    """Return stage n's point, or for n = 0 the sample with these weights, `time` into the step."""
    y = point(n, h, sigma[i], k, i) if n else interpolated(weights, sigma[i], k, i)
    angles = angles_of(w, time, y)
    k[_Y, i], k[_DENSE_ANGLES, i] = y, angles
    new = spin(w, angles, y)
    if renormalise:
        new = unit(new)
    out[i] = new
    return new


@kernel
def _turn_out(
    context: StepContext, n: int | np.int64, h: float, share: float, sigma: State, out: State
) -> Pack:
    weights, renormalise = local_numbers(SLOPES), context.renormalise and n == 0
    fill_sample_weights(weights, h, share)
    return _turned_point(
        context, n, h, weights, share * h, sigma, context.scratch, renormalise, out
    )


@mean_over_oscillators
def _dense_slope(i: PackIndex, w: Packs, q: StageField, k: States, slope: State) -> Pack:
    new = tangent(spin_back(w, k[_DENSE_ANGLES, i], q[i]), k[_Y, i])
    slope[i] = new
    return new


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
    k = context.scratch
    for n in range(LAST, STAGES):
        mean = _turn_out(context, n, h, NODES[n], sigma, spare)
        _dense_slope(context, field(context, t + NODES[n] * h, spare, mean), k, k[PLACES[n]])
    return True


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
    """Take a sample. The polynomial is that of y, so even p needs every oscillator turned."""
    return _turn_out(context, np.int64(0), h, share, sigma, out)
