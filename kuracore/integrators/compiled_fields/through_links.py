"""A field that differs between oscillators: qᵢ = K (Σⱼ Aᵢⱼ σⱼ) / dᵢ − fᵢ F(t) + further terms.

A stage copies its points into rows, adds those up along the links, and gathers the sums into packs.
Sparse, dense and group-to-group networks differ only in the adding, so they share compiled code.
One thread makes each sum, in a fixed order, so no bit depends on the number of threads.
"""

import math
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types

from kuracore.arrays import Floats, Indices
from kuracore.integrators.algebra import zeros_like
from kuracore.integrators.barrier import wait_for_all_threads
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.compiled_fields.link_sums import (
    NO_ROWS,
    FieldArrays,
    Lane,
    LinkLayout,
    add_along_links,
    layout_of_graph,
    layout_of_groups,
    mean_of_neighbours,
    own_packs,
    with_arrays,
)
from kuracore.integrators.compiled_fields.term_kernel import term_kernel
from kuracore.integrators.control_layout import STAGES_BEGUN
from kuracore.integrators.simd.compiler import address_of, call_at, entry_point, inline
from kuracore.integrators.simd.node_rows import row_size, store_as_rows
from kuracore.integrators.simd.pack_types import (
    Pack,
    PacksType,
    PackType,
    StageField,
    State,
    StateType,
    pack_index,
    size,
)
from kuracore.integrators.simd.packing import WIDTH, allocate, block_count, pack_count, packed
from kuracore.integrators.simd.pointers import component, numbers, state_in, view
from kuracore.integrators.simd.records import as_record
from kuracore.integrators.step_context import StepContext
from kuracore.model.terms.built_in import GroupCoupling, NetworkCoupling
from kuracore.model.terms.equation import Equation
from kuracore.model.terms.term import FieldTerm

READS_POINTS = True


class Arrays(NamedTuple):
    force: Floats  # as in all_to_all.py
    q: Floats  # a state for each field that is kept
    fill: int  # the address of `_fill`
    record: Indices  # of the FieldArrays


EMPTY = Arrays(all_to_all.EMPTY.force, allocate(0, 0, 0), 0, np.empty(0, np.int64))


def prepare(equation: Equation, oscillators: int, kept: int) -> Arrays:
    """Make one lane's arrays. The first use compiles, which needs a large stack."""
    coupling, terms, packs = equation.coupling, equation.field_terms, pack_count(oscillators)
    layout, shares, D = LinkLayout(NO_ROWS, 0, 0), np.ones(oscillators), len(coupling.K)
    if isinstance(coupling, GroupCoupling):
        layout = layout_of_groups(coupling.groups, coupling.weights)
    elif isinstance(coupling, NetworkCoupling):
        layout, shares = layout_of_graph(coupling.graph), coupling.shares
    places, rows, packs_of_terms = NO_ROWS, 0, block_count(oscillators)
    if layout.sums:
        places = np.pad(layout.places, (0, WIDTH * packs - oscillators), "edge") + WIDTH * packs
        rows = packs_of_terms = packs + pack_count(layout.sums)
    forced = np.ones(oscillators) if equation.forced is None else equation.forced
    values = [term.numbers() for term in terms]
    firsts = accumulate(map(len, values), initial=0)
    table = [(_address_of_term(type(term), D), next(firsts)) for term in terms]
    widest = max((math.prod(term.mean_shape(D)) for term in terms), default=0)
    K, force = all_to_all.prepare(equation, oscillators, kept)
    arrays = FieldArrays(
        K,
        packed(np.column_stack([layout.factor * shares, forced])).reshape(-1),
        allocate(rows, row_size(D)).reshape(-1),
        places.astype(np.int32),
        layout.first_round,
        layout.bounds,
        layout.sources,
        layout.weights,
        layout.dense,
        np.array(table, np.int64).reshape(-1, 2),
        packed(np.concatenate([[], *values])[None]).reshape(-1),
        allocate(packs_of_terms, row_size(widest)).reshape(-1),
    )
    return Arrays(force, allocate(kept, packs, D), _address_of_fill(D), as_record(arrays))


@inline
def _fill(called: Lane, points: State, p: Pack, minus_F: Pack, noise: Pack, q: State) -> None:
    lane = with_arrays(called)
    arrays, (first, end) = lane.field, own_packs(lane)
    rows, K, factors = numbers(arrays.rows), view(arrays.K, p), view(arrays.factors, 1)
    has_links = len(arrays.places) > 0
    if has_links:
        for i in range(first, end):
            store_as_rows(rows, 0, pack_index(i), points[pack_index(i)])
        add_along_links(lane, rows, p)
    else:  # another thread may still be reading the field that this one replaces
        wait_for_all_threads(lane.thread, lane.barrier)
    for i in range(first, end):
        mean = mean_of_neighbours(lane, rows, i, p) if has_links else p
        new = noise + factors[2 * i + 1] * minus_F
        for c in range(size(p)):
            new += K[c] * component(mean, c)
        q[pack_index(i)] = new
    wait_for_all_threads(lane.thread, lane.barrier)
    for n in range(len(arrays.terms)):
        call_at(arrays.terms[n, 0], called, arrays.terms[n, 1], points, p, q)


@cache
def fill_kernel(dimension: int) -> Any:
    """Make the kernel that writes every qᵢ. All methods share it."""

    def fill(lane: Lane, points: State, p: Pack, minus_F: Pack, noise: Pack, q: State) -> None:
        _fill(lane, points, p, minus_F, noise, q)

    return entry_point(fill, f"field_{dimension}d", from_python=False)


@cache
def _lane_type() -> Any:
    whole = typeof(EMPTY.record)
    return types.NamedTuple([whole, types.intp, types.intp, PacksType(1), whole, whole], Lane)


@cache
def _address_of_term(kind: type[FieldTerm], dimension: int) -> int:
    state, vector = StateType(dimension), PackType(dimension)
    return address_of(term_kernel(kind, dimension), _lane_type(), 0, state, vector, state)


@cache
def _address_of_fill(dimension: int) -> int:
    state, vector = StateType(dimension), PackType(dimension)
    return address_of(fill_kernel(dimension), _lane_type(), state, vector, vector, vector, state)


def at_stage(context: StepContext, t: float, points: State, p: Pack) -> StageField:
    arrays, thread = context.field, context.thread
    thread[STAGES_BEGUN] += 1
    q = state_in(arrays.q, thread[STAGES_BEGUN] % len(arrays.q), p)
    lane = Lane(
        arrays.record, context.packs, context.oscillators, context.padding, thread, context.barrier
    )
    minus_F = all_to_all.minus_force(context, t, zeros_like(p))
    noise = all_to_all.plus_common_noise(context, zeros_like(p))
    call_at(arrays.fill, lane, points, p, minus_F, noise, q)
    return q
