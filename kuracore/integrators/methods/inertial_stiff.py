"""An adaptive step for a mass so small that DOP853's would have to be tiny. Sixth order.

It crosses the step in 6, 8, 12, 16, 24 and 32 parts of length k, each with implicit damping:

    v ← (m v + k (f − m |v|² σ)) / (m + k γ)        σ ← σ + k v

The results are extrapolated to k = 0. As m → 0, a part is Euler's step of the first-order model.
Each crossing starts a swing of v that does not extrapolate. Fewer parts would not damp it enough.
"""

import math

import numpy as np

from kuracore.integrators import control_layout as at
from kuracore.integrators.algebra import dot, velocity, zeros_like
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.newtons_law import store
from kuracore.integrators.passes import largest_over_oscillators, mean_over_oscillators
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    further,
)
from kuracore.integrators.step_context import StepContext

_PARTS = np.array([6, 8, 12, 16, 24, 32])
_CHANGE, _RESULT, _ERROR = range(3)  # scratch states. Changes are summed, which rounds less.


def _weights(parts: list[int]) -> list[float]:
    return [math.prod(n / (n - other) for other in parts if other != n) for n in parts]


_WEIGHTS = np.array(_weights(_PARTS.tolist()))
_ERROR_WEIGHTS = _WEIGHTS - [0, *_weights(_PARTS[1:].tolist())]


@mean_over_oscillators
def _part(
    i: PackIndex,
    w: Packs,
    n: int,
    part: int,
    h: float,
    q: StageField,
    masses: States,
    packs: int,
    sums: States,
    y: State,
    out: State,
) -> Pack:
    j, point, k = further(i, packs), out if part else y, h / _PARTS[n]
    sigma, v, mass, damping = point[i], point[j], masses[at.MASS, i], masses[at.DAMPING, i]
    force = velocity(w, q[i], sigma) - damping * v - mass * dot(v, v) * sigma
    kick = force * (k / (mass + k * damping))
    move = k * (v + kick)
    if part:
        move, kick = move + sums[_CHANGE, i], kick + sums[_CHANGE, j]
    sums[_CHANGE, i], sums[_CHANGE, j] = move, kick
    if part == _PARTS[n] - 1:
        for total, weight in ((_RESULT, _WEIGHTS[n]), (_ERROR, _ERROR_WEIGHTS[n])):
            sums[total, i] = weight * move + (sums[total, i] if n else zeros_like(v))
            sums[total, j] = weight * kick + (sums[total, j] if n else zeros_like(v))
    return store(out, i, j, y[i] + move, y[j] + kick, False)


@mean_over_oscillators
def _finish(
    i: PackIndex, w: Packs, packs: int, renormalise: bool, sums: States, y: State, out: State
) -> Pack:
    j = further(i, packs)
    return store(out, i, j, y[i] + sums[_RESULT, i], y[j] + sums[_RESULT, j], renormalise)


@largest_over_oscillators
def _squared_error(i: PackIndex, w: Packs, packs: int, weight: float, sums: States) -> Pack:
    move, kick = sums[_ERROR, i], weight * sums[_ERROR, further(i, packs)]
    return dot(move, move) + dot(kick, kick)


def step(
    context: StepContext, t: float, h: float, y: State, p: Pack, out: State
) -> tuple[Pack, float]:
    packs, sums = context.packs, context.scratch
    for n in range(len(_PARTS)):
        mean = p
        for part in range(_PARTS[n]):
            q = field(context, t + part * h / _PARTS[n], out if part else y, mean)
            mean = _part(context, n, part, h, q, context.masses, packs, sums, y, out)
    p = _finish(context, packs, context.renormalise, sums, y, out)
    return p, math.sqrt(_squared_error(context, packs, context.control[at.VELOCITY_WEIGHT], sums))
