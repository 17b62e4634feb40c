"""Sums along a network's links: how the links are laid out, and the kernels that follow them.

The kernels work on an array of rows. It begins with a stage's points, and after them come the sums.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numba import typeof, types

from kuracore.arrays import Floats, Indices
from kuracore.integrators.algebra import zeros_like
from kuracore.integrators.barrier import wait_for_all_threads
from kuracore.integrators.control_layout import THREAD_COUNT, THREAD_INDEX
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.node_rows import (
    add_up_rows,
    fetch_once,
    fetch_row,
    pack_of_rows,
    row_for_all,
    rows_from,
    store_as_rows,
)
from kuracore.integrators.simd.pack_types import Pack, Packs, PacksType, pack_index
from kuracore.integrators.simd.packing import WIDTH, pack_count, packed
from kuracore.integrators.simd.pointers import numbers, view
from kuracore.integrators.simd.records import record_reader
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.groups import Partition

_DENSE_FROM = 0.3  # the share of entries from which a dense matrix is the faster
_WINDOW = 1024  # sums are put in the order of their length within so many
WINDOW_PACKS, _WINDOWS_A_THREAD = _WINDOW // WIDTH, 16
# In a network of so many nodes, the rows no longer stay in the cache by themselves.
_FETCHED_FROM, _DISTANT, _SUMS_AHEAD, _ENTRIES_AHEAD = 500_000, 4 * _WINDOW, 64, 1024
_PART = 1024  # oscillators of a group that are summed on their own

_NONE, NO_ROWS = np.empty(0), np.empty(0, np.int32)
_of_graphs: "WeakKeyDictionary[Graph, LinkLayout]" = WeakKeyDictionary()


@dataclass(frozen=True)
class LinkLayout:
    """Sum n is over `weights * rows[sources]` from `bounds[n]` to `bounds[n + 1]`."""

    places: Any  # (N,): which sum each oscillator feels
    sums: int
    first_round: int  # the later sums read the ones before this
    bounds: Indices = field(default_factory=lambda: np.zeros(1, np.int64))
    sources: Any = field(default_factory=lambda: np.zeros(0, np.int32))
    weights: Floats = field(default_factory=lambda: np.zeros(0))  # empty if all are `factor`
    factor: float = 1.0
    dense: Floats = field(default_factory=lambda: np.zeros(0))  # instead: (packs, N, WIDTH), flat
    fetched: Any = field(default_factory=lambda: NO_ROWS)  # the distant sources, if it is large
    fetch_bounds: Indices = field(
        default_factory=lambda: np.zeros(0, np.int64)
    )  # among those; empty if small


def layout_of_graph(graph: Graph) -> LinkLayout:
    """Return the layout of a graph's links, which all lanes share."""
    if graph not in _of_graphs:
        dense = graph.entries >= _DENSE_FROM * graph.nodes**2
        _of_graphs[graph] = _dense(graph) if dense else _sparse(graph)
    return _of_graphs[graph]


def _dense(graph: Graph) -> LinkLayout:
    matrix = graph.matrix if graph.is_dense else graph.matrix.toarray()
    sums = WIDTH * pack_count(graph.nodes)
    return LinkLayout(np.arange(graph.nodes), sums, sums, dense=packed(matrix).reshape(-1))


def _sparse(graph: Graph) -> LinkLayout:
    """Lay out sparse links. Sums of one length follow each other, so their ends are foreseen."""
    from scipy.sparse import csr_array

    matrix, N = csr_array(graph.matrix), graph.nodes
    order = np.lexsort((np.diff(matrix.indptr), np.arange(N) // _WINDOW))
    places = np.empty(N, np.int64)
    places[order] = np.arange(N)
    matrix = matrix[order]
    uniform = matrix.nnz > 0 and matrix.data.min() == matrix.data.max()
    layout = LinkLayout(
        places,
        N,
        N,
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32, copy=False),
        np.zeros(0) if uniform else matrix.data.astype(float, copy=False),
        float(matrix.data[0]) if uniform else 1.0,
    )
    if N < _FETCHED_FROM:
        return layout
    own = order.astype(np.int32).repeat(np.diff(layout.bounds))
    distant = np.flatnonzero(abs(layout.sources - own) > _DISTANT)
    if 4 * len(distant) > matrix.nnz:  # the processor then has enough of them under way by itself
        distant = distant[:0]
    later = np.minimum(np.arange(0, N + 2 * WIDTH, WIDTH) + _SUMS_AHEAD, N)
    bounds = distant.searchsorted(layout.bounds[later])
    return replace(layout, fetched=layout.sources[distant], fetch_bounds=bounds)


def layout_of_groups(groups: Partition, weights: Floats) -> LinkLayout:
    """Lay out two rounds: the sums of parts of each group, and then each group's pull."""
    N, sizes = len(groups.labels), groups.sizes
    firsts = [
        np.arange(end - size, end, _PART) for end, size in zip(sizes.cumsum(), sizes, strict=True)
    ]
    group_of_part = np.repeat(np.arange(len(sizes)), [len(each) for each in firsts])
    parts = len(group_of_part)
    rows_of_parts = WIDTH * pack_count(N) + np.arange(parts)
    members = np.argsort(groups.labels, kind="stable")
    return LinkLayout(
        parts + groups.labels,
        parts + len(sizes),
        parts,
        np.concatenate([*firsts, N + parts * np.arange(len(sizes) + 1)]).astype(np.int64),
        np.concatenate([members, np.tile(rows_of_parts, len(sizes))]).astype(np.int32),
        np.concatenate([np.ones(N), (weights / sizes)[:, group_of_part].ravel()]),
    )


class FieldArrays(NamedTuple):
    """What the kernels of a field read, for one lane. They get it as a record."""

    K: Floats = _NONE  # its columns as packs, flattened
    shares: Floats = _NONE  # the 1/dᵢ as packs
    forced: Floats = _NONE  # the fᵢ as packs; empty if all feel the force
    rows: Floats = _NONE  # the points, and then the sums
    places: Any = NO_ROWS  # the row that each oscillator feels; empty if all feel the mean
    first_round: int = 0  # these seven as in a LinkLayout
    bounds: Indices = np.empty(0, np.int64)
    sources: Any = NO_ROWS
    weights: Floats = _NONE
    dense: Floats = _NONE
    fetched: Any = NO_ROWS
    fetch_bounds: Indices = np.empty(0, np.int64)
    is_shared: int = 0  # 1 if all oscillators have the same q but for the terms
    pulls_along_links: int = 0  # 1 if K acts on sums along the links, and not on p
    runner: int = 0  # the address of terms/runner.py, if there are terms with a formula
    terms: Indices = np.empty(0, np.int64)  # the record of their TermArrays
    add_delayed: int = 0  # the address of the kernel in delay/sums.py, if the coupling is delayed
    past: Indices = np.empty(0, np.int64)  # the record of its DelayArrays


class Lane(NamedTuple):
    """The entries of a StepContext that a field needs. No method has a part in them."""

    field: Any  # the FieldArrays or, in a call by address, their record
    packs: int
    oscillators: int
    padding: Packs
    thread: Indices
    barrier: Indices


def called_lane_type() -> Any:
    """Return the Numba type of a Lane in a call by address."""
    whole = typeof(FieldArrays().terms)
    return types.NamedTuple([whole, types.intp, types.intp, PacksType(1), whole, whole], Lane)


_read_field = record_reader(FieldArrays())


@inline
def with_arrays(called: Lane) -> Lane:
    """Return the lane with its FieldArrays in the place of their record."""
    return Lane(_read_field(called.field), *called[1:])


@inline
def own_packs(lane: Lane) -> tuple[int, int]:
    index, count = lane.thread[THREAD_INDEX], lane.thread[THREAD_COUNT]
    return lane.packs * index // count, lane.packs * (index + 1) // count


@inline
def _sum_at_share(bounds: Indices, first: int, end: int, share: int, shares: int) -> int:
    """Find the sum before which this share of the work lies. Each costs its links, plus four."""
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
def _fetch_ahead(arrays: FieldArrays, rows: Any, start: int, stop: int, like: Pack) -> None:
    """Prefetch for later sums than these eight: their distant rows, and their links.

    The links are many times larger than the rows, and must not push those out of the cache.
    """
    bounds, fetch_bounds = numbers(arrays.bounds), numbers(arrays.fetch_bounds)
    for n in range(fetch_bounds[start // WIDTH], fetch_bounds[start // WIDTH + 1]):
        fetch_row(rows, numbers(arrays.fetched)[n], like)
    for link in range(bounds[start], bounds[stop], 16):  # so many are a cache line of sources
        fetch_once(numbers(arrays.sources), link + _ENTRIES_AHEAD)
        if len(arrays.weights):
            fetch_once(numbers(arrays.weights), link + _ENTRIES_AHEAD // 2)
            fetch_once(numbers(arrays.weights), link + _ENTRIES_AHEAD // 2 + 8)
    fetch_once(bounds, start + _ENTRIES_AHEAD // 2)
    fetch_once(numbers(arrays.shares), start + _ENTRIES_AHEAD // 2)
    fetch_once(numbers(arrays.places), start + _ENTRIES_AHEAD // 2)


@inline
def _add_sums(lane: Lane, rows: Any, first: int, end: int, offset: int, like: Pack) -> None:
    """Make the sums from `first` to `end`. Sum n goes into the row `offset + n`."""
    arrays, is_large = lane.field, len(lane.field.fetch_bounds) > 0
    sources, bounds = numbers(arrays.sources), numbers(arrays.bounds)
    weights, stride = numbers(arrays.weights), WIDTH if is_large else max(end - first, 1)
    for start in range(first, end, stride):
        stop = min(start + stride, end)
        if is_large:
            _fetch_ahead(arrays, rows, start, stop, like)
        if len(arrays.weights):
            for n in range(start, stop):
                add_up_rows(rows, offset + n, sources, weights, bounds[n], bounds[n + 1], like)
        else:
            for n in range(start, stop):
                add_up_rows(rows, offset + n, sources, None, bounds[n], bounds[n + 1], like)


@inline
def _add_sparse(lane: Lane, rows: Any, first: int, end: int, like: Pack) -> None:
    """Make this thread's share of these sums."""
    bounds, index, count = lane.field.bounds, lane.thread[THREAD_INDEX], lane.thread[THREAD_COUNT]
    own_first = _sum_at_share(bounds, first, end, index, count)
    own_end = _sum_at_share(bounds, first, end, index + 1, count)
    _add_sums(lane, rows, own_first, own_end, WIDTH * lane.packs, like)


@inline
def goes_by_windows(lane: Lane) -> bool:
    """Whether each thread has enough windows of a sparse graph to take them one by one."""
    arrays, N = lane.field, lane.oscillators
    is_graph = len(arrays.bounds) - 1 == arrays.first_round == N
    return bool(is_graph and _WINDOWS_A_THREAD * _WINDOW * lane.thread[THREAD_COUNT] <= N)


@inline
def packs_of_own_windows(lane: Lane) -> tuple[int, int]:
    """Return the first pack of this thread's windows, and the one after the last."""
    bounds, index, count = lane.field.bounds, lane.thread[THREAD_INDEX], lane.thread[THREAD_COUNT]
    first = _sum_at_share(bounds, 0, lane.oscillators, index, count) + _WINDOW - 1
    end = _sum_at_share(bounds, 0, lane.oscillators, index + 1, count) + _WINDOW - 1
    return first // _WINDOW * WINDOW_PACKS, min(end // _WINDOW * WINDOW_PACKS, lane.packs)


@inline
def add_window(lane: Lane, rows: Any, start: int, own_first: int, like: Pack) -> Any:
    """Make the sums of the window that begins at the pack `start`. Return the rows to gather from.

    All windows of a thread use the rows of its first one, which therefore stay in the cache.
    """
    first, back = WIDTH * start, WIDTH * (start - own_first)
    end = min(first + _WINDOW, lane.oscillators)
    _add_sums(lane, rows, first, end, WIDTH * lane.packs - back, like)
    return rows_from(rows, -back, like)


@inline
def _add_dense(lane: Lane, rows: Any, like: Pack) -> None:
    """Make eight sums at once, each in two halves that need not wait for one another."""
    weights, N = view(lane.field.dense, 1), lane.oscillators
    first, end = own_packs(lane)
    for i in range(first, end):
        even = odd = zeros_like(like)
        for j in range(0, N - 1, 2):
            even += weights[i * N + j] * row_for_all(rows, j, like)
            odd += weights[i * N + j + 1] * row_for_all(rows, j + 1, like)
        if N % 2:
            even += weights[i * N + N - 1] * row_for_all(rows, N - 1, like)
        store_as_rows(rows, WIDTH * lane.packs, pack_index(i), even + odd)


@inline
def add_along_links(lane: Lane, rows: Any, like: Pack) -> None:
    """Make all sums of the rows that the threads have just stored."""
    arrays, sums = lane.field, len(lane.field.bounds) - 1
    wait_for_all_threads(lane.thread, lane.barrier)
    if len(arrays.dense):
        _add_dense(lane, rows, like)
    else:
        for round in range(2 if arrays.first_round < sums else 1):
            if round:
                wait_for_all_threads(lane.thread, lane.barrier)
            start, stop = (arrays.first_round, sums) if round else (0, arrays.first_round)
            _add_sparse(lane, rows, start, stop, like)
    wait_for_all_threads(lane.thread, lane.barrier)


@inline
def mean_of_neighbours(lane: Lane, rows: Any, i: int, like: Pack) -> Pack:
    share = view(lane.field.shares, 1)[i]
    return share * pack_of_rows(rows, numbers(lane.field.places), pack_index(i), like)
