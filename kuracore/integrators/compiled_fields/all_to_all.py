"""The paper's field: one q = K p − F(t) for all oscillators. It never leaves the registers."""

from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.algebra import basis_vector, zeros_like
from kuracore.integrators.control_layout import COMMON_NOISE, EARLIEST, LATEST, RANDOM_FORCE
from kuracore.integrators.force import force_component, force_lines
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import Pack, Packs, StageField, State, shared_field, size
from kuracore.integrators.simd.packing import allocate
from kuracore.integrators.simd.pointers import component, view
from kuracore.integrators.step_context import StepContext
from kuracore.model.terms.equation import Equation

READS_POINTS = False


class SharedArrays(NamedTuple):
    K: Floats  # its columns as packs, flattened
    force: Floats  # see force.py


EMPTY = SharedArrays(np.empty(0), np.empty((0, 2)))


def prepare(equation: Equation, oscillators: int, kept: int) -> SharedArrays:
    return SharedArrays(columns(equation.coupling.K), force_lines(equation.forcing))


def columns(K: Floats) -> Floats:
    packs = allocate(*K.shape)
    packs[:] = K.T[..., None]
    return packs.reshape(-1)


@inline
def time_of_force(context: StepContext, t: float) -> float:
    """Keep t on the step's own side of any jump."""
    return float(min(max(t, context.control[EARLIEST]), context.control[LATEST]))


@inline
def minus_force(context: StepContext, t: float, q: Pack) -> Pack:
    """Return q − F(t)."""
    lines = context.field.force
    line, t = 0, time_of_force(context, t)
    while line < len(lines):
        axis, value, line = force_component(lines, line, t)
        q -= basis_vector(q, axis) * value
    return q


@inline
def plus_common_noise(context: StepContext, q: Pack) -> Pack:
    if context.control[COMMON_NOISE]:
        for c in range(size(q)):
            q += basis_vector(q, c) * context.control[RANDOM_FORCE + c]
    return q


@inline
def plus_K_times(q: Pack, K: Packs, mean: Pack) -> Pack:
    """Return q + K · mean, for the columns of K."""
    for c in range(size(mean)):
        q += K[c] * component(mean, c)
    return q


def at_stage(context: StepContext, t: float, points: State, p: Pack) -> StageField:
    q = plus_K_times(zeros_like(p), view(context.field.K, p), p)
    return shared_field(plus_common_noise(context, minus_force(context, t, q)))
