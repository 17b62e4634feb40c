"""The field of a network or of groups: qᵢ = K (Σⱼ Aᵢⱼ σⱼ) / dᵢ − fᵢ F(t).

A stage copies its points into rows, adds those up along the links, and gathers the sums into packs.
Sparse, dense and group-to-group networks differ only in the adding, so they share compiled code.
One thread makes each sum, in a fixed order, so no bit depends on the number of threads.
"""

from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.algebra import zeros_like
from kuracore.integrators.barrier import wait_for_all_threads
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.compiled_fields.link_layouts import layout_of_graph, layout_of_groups
from kuracore.integrators.control_layout import (
    STAGES_BEGUN,
    THREAD_COUNT,
    THREAD_INDEX,
)
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.node_rows import (
    add_up_rows,
    pack_of_rows,
    row_for_all,
    row_size,
    store_as_rows,
)
from kuracore.integrators.simd.pack_types import Pack, StageField, State, pack_index, size
from kuracore.integrators.simd.packing import WIDTH, allocate, pack_count, packed
from kuracore.integrators.simd.pointers import component, numbers, state_in, view
from kuracore.integrators.step_context import StepContext
from kuracore.model.field import MeanField
from kuracore.networks.network_fields import GroupField, NetworkField

READS_POINTS = True


class Arrays(NamedTuple):
    K: Floats  # these two as in all_to_all.py
    force: Floats
    q: Floats  # a state for each field that is kept
    factors: Floats  # for each pack, one of its 1/dᵢ and one of its fᵢ
    rows: Floats  # the points, and then the sums
    places: Any  # the row that each oscillator feels
    first_round: int  # the rest as in link_layouts.py
    bounds: Indices
    sources: Any
    weights: Floats
    dense: Floats


def prepare(field: NetworkField | GroupField, oscillators: int, kept: int) -> Arrays:
    if isinstance(field, GroupField):
        layout, shares = layout_of_groups(field.groups, field.weights), np.ones(oscillators)
    else:
        layout, shares = layout_of_graph(field.graph), field.shares
    packs, D = pack_count(oscillators), len(field.K)
    places = np.pad(layout.places, (0, WIDTH * packs - oscillators), "edge") + WIDTH * packs
    return Arrays(
        *all_to_all.prepare(MeanField(field.K, field.forcing), oscillators, kept),
        allocate(kept, packs, D),
        packed(np.column_stack([layout.factor * shares, field.forced])).reshape(-1),
        allocate(packs + pack_count(layout.sums), row_size(D)).reshape(-1),
        places.astype(np.int32),
        layout.first_round,
        layout.bounds,
        layout.sources,
        layout.weights,
        layout.dense,
    )


@inline
def _own_packs(context: StepContext) -> tuple[int, int]:
    index, count = context.thread[THREAD_INDEX], context.thread[THREAD_COUNT]
    return context.packs * index // count, context.packs * (index + 1) // count


@inline
def _sum_at_share(bounds: Indices, first: int, end: int, share: int, shares: int) -> int:
    """The sum before which this share of the work lies. A sum costs its links, and a few more."""
    work = bounds[first] + 4 * first
    work += (bounds[end] + 4 * end - work) * share // shares
    while first < end:
        middle = (first + end) // 2
        if bounds[middle] + 4 * middle < work:
            first = middle + 1
        else:
            end = middle
    return first


@inline
def _add_sparse(context: StepContext, first: int, end: int, like: Pack) -> None:
    """This thread's share of these sums."""
    arrays, index, count = context.field, context.thread[THREAD_INDEX], context.thread[THREAD_COUNT]
    rows, sources, bounds = numbers(arrays.rows), numbers(arrays.sources), numbers(arrays.bounds)
    offset, weights = WIDTH * context.packs, numbers(arrays.weights)
    own_first = _sum_at_share(arrays.bounds, first, end, index, count)
    own_end = _sum_at_share(arrays.bounds, first, end, index + 1, count)
    if len(arrays.weights):
        for n in range(own_first, own_end):
            add_up_rows(rows, offset + n, sources, weights, bounds[n], bounds[n + 1], like)
    else:
        for n in range(own_first, own_end):
            add_up_rows(rows, offset + n, sources, None, bounds[n], bounds[n + 1], like)


@inline
def _add_dense(context: StepContext, like: Pack) -> None:
    """Eight sums at once, each in two halves that need not wait for one another."""
    rows, weights, N = (
        numbers(context.field.rows),
        view(context.field.dense, 1),
        context.oscillators,
    )
    first, end = _own_packs(context)
    for i in range(first, end):
        even = odd = zeros_like(like)
        for j in range(0, N - 1, 2):
            even += weights[i * N + j] * row_for_all(rows, j, like)
            odd += weights[i * N + j + 1] * row_for_all(rows, j + 1, like)
        if N % 2:
            even += weights[i * N + N - 1] * row_for_all(rows, N - 1, like)
        store_as_rows(rows, WIDTH * context.packs, pack_index(i), even + odd)


@kernel
def _fill(context: StepContext, t: float, points: State, like: Pack, q: State) -> None:
    arrays, (first, end) = context.field, _own_packs(context)
    rows, sums = numbers(arrays.rows), len(arrays.bounds) - 1
    for i in range(first, end):
        store_as_rows(rows, 0, pack_index(i), points[pack_index(i)])
    wait_for_all_threads(context.thread, context.barrier)
    if len(arrays.dense):
        _add_dense(context, like)
    else:
        for round in range(2 if arrays.first_round < sums else 1):
            if round:
                wait_for_all_threads(context.thread, context.barrier)
            start, stop = (arrays.first_round, sums) if round else (0, arrays.first_round)
            _add_sparse(context, start, stop, like)
    wait_for_all_threads(context.thread, context.barrier)
    K, factors = view(arrays.K, like), view(arrays.factors, 1)
    minus_F = all_to_all.minus_force(context, t, zeros_like(like))
    noise = all_to_all.plus_common_noise(context, zeros_like(like))
    for i in range(first, end):
        felt = factors[2 * i] * pack_of_rows(rows, numbers(arrays.places), pack_index(i), like)
        new = noise + factors[2 * i + 1] * minus_F
        for c in range(size(like)):
            new += K[c] * component(felt, c)
        q[pack_index(i)] = new
    wait_for_all_threads(context.thread, context.barrier)


def at_stage(context: StepContext, t: float, points: State, p: Pack) -> StageField:
    context.thread[STAGES_BEGUN] += 1
    q = state_in(context.field.q, context.thread[STAGES_BEGUN] % len(context.field.q), p)
    _fill(context, t, points, p, q)
    return q
