"""Euler, Heun, RK4 and DOP853 for σ and v together. One kernel takes any of their tableaus."""

import math

import numpy as np
from scipy.integrate import DOP853

from kuracore.integrators import control_layout as at
from kuracore.integrators.algebra import dot, velocity, zeros_like
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.newtons_law import sigma_dot, store, v_dot
from kuracore.integrators.passes import (
    largest_over_oscillators,
    largest_stored,
    mean_over_oscillators,
)
from kuracore.integrators.registry import WITH_INERTIA
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    further,
)
from kuracore.integrators.simd.pointers import scalars
from kuracore.integrators.step_context import StepContext

_TABLEAUS = [method.tableau() for method in WITH_INERTIA.values() if method.tableau]
_MOST = 12  # stages
_STAGES = np.array([len(each.rows) for each in _TABLEAUS])
_NODES = np.array([np.pad(each.nodes, (0, _MOST - len(each.nodes))) for each in _TABLEAUS])
_ROWS = np.zeros((len(_TABLEAUS), _MOST, _MOST))
for _rows, _tableau in zip(_ROWS, _TABLEAUS, strict=True):
    for _row, _weights in zip(_rows, _tableau.rows, strict=False):
        _row[: len(_weights)] = _weights
_E5, _E3 = np.array(DOP853.E5), np.array(DOP853.E3)
_WEIGHED = np.flatnonzero(_E5)  # the slopes that the errors are made of


@mean_over_oscillators
def _stage(
    i: PackIndex,
    w: Packs,
    method: int,
    n: int,
    h: float,
    q: StageField,
    masses: States,
    packs: int,
    renormalise: bool,
    k: States,
    y: State,
    out: State,
) -> Pack:
    """Take slope n. `out` holds its point, and then the next point or the result."""
    j, point = further(i, packs), out if n else y
    sigma, v = point[i], point[j]
    f = velocity(w, q[i], sigma)
    k[n, i], k[n, j] = sigma_dot(masses, i, f, v), v_dot(masses, i, f, sigma, v)
    move = kick = zeros_like(f)
    for s in range(n + 1):
        weight = _ROWS[method, n, s]
        if weight != 0:
            move += weight * k[s, i]
            kick += weight * k[s, j]
    return store(out, i, j, y[i] + h * move, y[j] + h * kick, renormalise)


@mean_over_oscillators
def _massless(
    i: PackIndex, w: Packs, q: StageField, masses: States, packs: int, out: State
) -> Pack:
    j = further(i, packs)
    out[j] = sigma_dot(masses, i, velocity(w, q[i], out[i]), out[j])
    return out[i]


@largest_over_oscillators
def _fifth_order_error(
    i: PackIndex, w: Packs, packs: int, weight: float, k: States, third: State
) -> Pack:
    """Return the squared error of fifth order, and write that of third order."""
    j = further(i, packs)
    move5 = kick5 = move3 = kick3 = zeros_like(k[0, i])
    for s in _WEIGHED:
        move5, kick5 = move5 + _E5[s] * k[s, i], kick5 + _E5[s] * k[s, j]
        move3, kick3 = move3 + _E3[s] * k[s, i], kick3 + _E3[s] * k[s, j]
    third[i] = dot(move3, move3) + weight * weight * dot(kick3, kick3)
    return dot(move5, move5) + weight * weight * dot(kick5, kick5)


def step(
    context: StepContext, t: float, h: float, y: State, p: Pack, out: State
) -> tuple[Pack, float]:
    control, masses, packs, k = context.control, context.masses, context.packs, context.scratch
    method = int(control[at.TABLEAU])
    stages = _STAGES[method]
    for n in range(stages + int(control[at.HAS_MASSLESS])):
        q = field(context, t + (_NODES[method, n] if n < stages else 1) * h, out if n else y, p)
        if n < stages:
            renormalise = context.renormalise and n == stages - 1
            p = _stage(context, method, n, h, q, masses, packs, renormalise, k, y, out)
        else:
            _massless(context, q, masses, packs, out)
    if not context.adaptive:
        return p, 0.0
    spare = scalars(k[1])  # no error has this slope
    fifth = _fifth_order_error(context, packs, control[at.VELOCITY_WEIGHT], k, spare)
    return p, h * fifth / math.sqrt(fifth + 0.01 * largest_stored(context, spare) + 1e-300)
