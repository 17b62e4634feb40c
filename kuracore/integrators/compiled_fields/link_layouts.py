"""A network's links, laid out for the kernels of through_links.py.

Those work on an array of rows. It begins with a stage's points, and after them come the sums.
"""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.simd.packing import WIDTH, pack_count, packed
from kuracore.networks.graph import Graph
from kuracore.networks.groups import Partition

_DENSE_FROM = 0.3  # the share of entries from which a dense matrix is the faster
_WINDOW = 1024  # sums are put in the order of their length within so many
_PART = 1024  # oscillators of a group that are summed on their own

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


def layout_of_graph(graph: Graph) -> LinkLayout:
    """All lanes share it."""
    if graph not in _of_graphs:
        dense = graph.entries >= _DENSE_FROM * graph.nodes**2
        _of_graphs[graph] = _dense(graph) if dense else _sparse(graph)
    return _of_graphs[graph]


def _dense(graph: Graph) -> LinkLayout:
    matrix = graph.matrix if graph.is_dense else graph.matrix.toarray()
    sums = WIDTH * pack_count(graph.nodes)
    return LinkLayout(np.arange(graph.nodes), sums, sums, dense=packed(matrix).reshape(-1))


def _sparse(graph: Graph) -> LinkLayout:
    """Sums of the same length follow one another, so that the processor foresees their ends."""
    from scipy.sparse import csr_array

    matrix, N = csr_array(graph.matrix), graph.nodes
    order = np.lexsort((np.diff(matrix.indptr), np.arange(N) // _WINDOW))
    places = np.empty(N, np.int64)
    places[order] = np.arange(N)
    matrix = matrix[order]
    uniform = matrix.nnz > 0 and matrix.data.min() == matrix.data.max()
    return LinkLayout(
        places,
        N,
        N,
        matrix.indptr.astype(np.int64),
        matrix.indices.astype(np.int32, copy=False),
        np.zeros(0) if uniform else matrix.data.astype(float, copy=False),
        float(matrix.data[0]) if uniform else 1.0,
    )


def layout_of_groups(groups: Partition, weights: Floats) -> LinkLayout:
    """The first round sums parts of each group, and the second what each group feels of those."""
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
