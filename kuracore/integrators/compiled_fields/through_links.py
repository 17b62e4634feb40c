"""A field that differs between oscillators: qᵢ = K (Σⱼ Aᵢⱼ σⱼ) / dᵢ − fᵢ F(t) + further terms.

A stage copies its points into rows, adds those up along the links, and gathers the sums into packs.
Sparse, dense and group-to-group networks differ only in the adding, so they share compiled code.
One thread makes each sum, in a fixed order, so no bit depends on the number of threads.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.algebra import zeros_like
from kuracore.integrators.barrier import wait_for_all_threads
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.compiled_fields.link_sums import (
    NO_ROWS,
    WINDOW_PACKS,
    FieldArrays,
    Lane,
    LinkLayout,
    add_along_links,
    add_window,
    called_lane_type,
    goes_by_windows,
    layout_of_graph,
    layout_of_groups,
    mean_of_neighbours,
    own_packs,
    packs_of_own_windows,
    with_arrays,
)
from kuracore.integrators.control_layout import STAGES_BEGUN
from kuracore.integrators.force import force_lines
from kuracore.integrators.simd.addresses import address_in
from kuracore.integrators.simd.compiler import address_of, call_at, entry_point, inline
from kuracore.integrators.simd.node_rows import row_size, store_as_rows
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackType,
    StageField,
    State,
    StateType,
    pack_index,
    size,
)
from kuracore.integrators.simd.packing import WIDTH, allocate, pack_count, packed
from kuracore.integrators.simd.pointers import local_packs, numbers, state_in, view
from kuracore.integrators.simd.records import as_record
from kuracore.integrators.step_context import StepContext
from kuracore.integrators.terms.arrays import term_record
from kuracore.integrators.terms.runner import address_of_runner
from kuracore.model.terms.built_in import GroupCoupling, NetworkCoupling
from kuracore.model.terms.equation import Equation

READS_POINTS = True
_AS_IN_LAYOUT = "first_round", "bounds", "sources", "weights", "dense", "fetched", "fetch_bounds"


class LinkedArrays(NamedTuple):
    force: Floats  # as in all_to_all.py
    q: Floats  # a state for each field that is kept
    fill: int  # the address of `_fill`
    record: Indices  # of the FieldArrays


EMPTY = LinkedArrays(all_to_all.EMPTY.force, allocate(0, 0, 0), 0, np.empty(0, np.int64))


def prepare(
    equation: Equation, oscillators: int, kept: int, delay: tuple[int, Indices] | None = None
) -> LinkedArrays:
    """Make one lane's arrays. The first use compiles, which needs a large stack.

    `delay` is the address of the kernel for a delayed pull, and its record.
    """
    D, record = len(equation.coupling.K), field_record(equation, oscillators, delay)
    q = allocate(kept, pack_count(oscillators), D)
    return LinkedArrays(force_lines(equation.forcing), q, address_of_fill(D), record)


class SharedLinks(NamedTuple):
    """The memory that runs on the same links can share, if they take turns."""

    arrays: FieldArrays  # without K and the terms
    row_packs: int  # how many packs its `rows` has
    of_terms: dict[Hashable, Any]  # see `term_record`


def field_record(
    equation: Equation,
    oscillators: int,
    delay: tuple[int, Indices] | None = None,
    known: dict[Hashable, SharedLinks] | None = None,
) -> Indices:
    """Make the record of the FieldArrays. Runs that take turns can share the `known` links."""
    added, K = equation.added, equation.coupling.K
    # Terms that follow the links take the coupling along, which saves going through them twice.
    is_taken = bool(added and added.scope.links != "mean" and added.follows_links)
    if added and is_taken and K.any():
        equation = replace(equation, added=added.with_coupling(K))
    arrays = field_arrays(equation, oscillators, known)
    if is_taken:
        no_K = all_to_all.columns(0 * K)
        arrays = arrays._replace(
            K=no_K, pulls_along_links=0, is_shared=int(equation.forced is None)
        )
    if delay:
        arrays = arrays._replace(
            pulls_along_links=0, is_shared=0, add_delayed=delay[0], past=delay[1]
        )
    return as_record(arrays)


def field_arrays(
    equation: Equation, oscillators: int, known: dict[Hashable, SharedLinks] | None = None
) -> FieldArrays:
    coupling, known = equation.coupling, {} if known is None else known
    parts = [vars(coupling).get(name) for name in ("graph", "divide_by", "groups", "weights")]
    key = tuple(x.tobytes() if isinstance(x, np.ndarray) else x for x in (*parts, equation.forced))
    if key not in known:
        known[key] = _arrays_of_links(equation, oscillators)
    (arrays, row_packs, shared), K = known[key], all_to_all.columns(coupling.K)
    if not equation.added:
        return arrays._replace(K=K)
    terms = term_record(equation.added, coupling, oscillators, row_packs, shared=shared)
    return arrays._replace(K=K, runner=address_of_runner(), terms=terms)


def _arrays_of_links(equation: Equation, oscillators: int) -> SharedLinks:
    coupling, packs, D = equation.coupling, pack_count(oscillators), len(equation.coupling.K)
    layout, shares = LinkLayout(NO_ROWS, 0, 0), np.ones(oscillators)
    if isinstance(coupling, GroupCoupling):
        layout = layout_of_groups(coupling.groups, coupling.weights)
    elif isinstance(coupling, NetworkCoupling):
        layout, shares = layout_of_graph(coupling.graph), coupling.shares
    is_shared = not (layout.sums or equation.forced is not None or equation.delayed)
    arrays, rows = FieldArrays(is_shared=int(is_shared)), 0
    if equation.forced is not None:
        arrays = arrays._replace(forced=packed(equation.forced[:, None]).reshape(-1))
    if layout.sums:
        places = np.pad(layout.places, (0, WIDTH * packs - oscillators), "edge") + WIDTH * packs
        rows = packs + pack_count(layout.sums)
        arrays = arrays._replace(
            rows=allocate(rows, row_size(D)).reshape(-1),
            shares=packed(layout.factor * shares[:, None]).reshape(-1),
            places=places.astype(np.int32),
            pulls_along_links=1,
            **{name: getattr(layout, name) for name in _AS_IN_LAYOUT},
        )
    return SharedLinks(arrays, rows, {})


@inline
def _write_fields(
    lane: Lane, rows: Any, first: int, end: int, p: Pack, minus_F: Pack, noise: Pack, q: State
) -> None:
    """Write q without the terms for these packs, from the sums in `rows` or else from p."""
    arrays = lane.field
    K, forced = view(arrays.K, p), view(arrays.forced, 1)
    for i in range(first, end):
        mean = mean_of_neighbours(lane, rows, i, p) if arrays.pulls_along_links else p
        rest = noise + forced[i] * minus_F if len(arrays.forced) else noise + minus_F
        q[pack_index(i)] = all_to_all.plus_K_times(rest, K, mean)


@inline
def _fill(
    called: Lane, t: float, points: State, p: Pack, minus_F: Pack, noise: Pack, q: State
) -> None:
    lane = with_arrays(called)
    arrays, (first, end) = lane.field, own_packs(lane)
    rows, step, uniform = numbers(arrays.rows), 8 * WIDTH * size(p), local_packs(p, 2)
    has_links = arrays.pulls_along_links > 0
    by_windows = has_links and goes_by_windows(lane)
    for i in range(first, end if has_links else first):
        store_as_rows(rows, 0, pack_index(i), points[pack_index(i)])
    if has_links and not by_windows:
        add_along_links(lane, rows, p)
    else:  # for the rows, and as another thread may still be reading the field that this replaces
        wait_for_all_threads(lane.thread, lane.barrier)
    if arrays.is_shared:  # then there are terms, which write q
        uniform[1] = all_to_all.plus_K_times(noise + minus_F, view(arrays.K, p), p)
    else:
        first, end = packs_of_own_windows(lane) if by_windows else (first, end)
        stride = WINDOW_PACKS if by_windows else lane.packs
        for start in range(first, end, stride):
            sums = add_window(lane, rows, start, first, p) if by_windows else rows
            _write_fields(lane, sums, start, min(start + stride, end), p, minus_F, noise, q)
        wait_for_all_threads(lane.thread, lane.barrier)
    if arrays.add_delayed:
        call_at(arrays.add_delayed, arrays.past, lane.oscillators, t, points, p, q)
    if arrays.runner:
        uniform[0], at, out = p, address_in(uniform), address_in(q)
        field, field_step = (at + step, 0) if arrays.is_shared else (out, step)
        places = at, address_in(points), out, out, step, field, field_step
        call_at(arrays.runner, called, arrays.terms, t, *places)


@cache
def fill_kernel(dimension: int) -> Any:
    """Make the kernel that writes every qᵢ. All methods share it."""

    def fill(
        lane: Lane, t: float, points: State, p: Pack, minus_F: Pack, noise: Pack, q: State
    ) -> None:
        _fill(lane, t, points, p, minus_F, noise, q)

    return entry_point(fill, f"field_{dimension}d", from_python=False)


@cache
def address_of_fill(dimension: int) -> int:
    state, vector = StateType(dimension), PackType(dimension)
    return address_of(
        fill_kernel(dimension), called_lane_type(), 0.0, state, vector, vector, vector, state
    )


def at_stage(context: StepContext, t: float, points: State, p: Pack) -> StageField:
    arrays, thread = context.field, context.thread
    thread[STAGES_BEGUN] += 1
    q = state_in(arrays.q, thread[STAGES_BEGUN] % len(arrays.q), p)
    lane = Lane(
        arrays.record, context.packs, context.oscillators, context.padding, thread, context.barrier
    )
    minus_F = all_to_all.minus_force(context, t, zeros_like(p))
    noise = all_to_all.plus_common_noise(context, zeros_like(p))
    call_at(arrays.fill, lane, all_to_all.time_of_force(context, t), points, p, minus_F, noise, q)
    return q
