"""A bounded choice of a network's links, which is the same every time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.model.networks.graph import Graph

_BLOCK = 1_000_000  # entries of the matrix that are looked at together


@dataclass(frozen=True)
class Links:
    """The links to draw. Each source pulls its target. Self-loops are left out and not counted."""

    targets: Indices
    sources: Indices
    weights: Floats
    total: int  # in the network; an undirected link counts once
    directed: bool
    strongest: bool = False  # whether the ones left out include weaker ones


def chosen_links(graph: Graph, most: int) -> Links:
    """Choose the `most` strongest links. Among equally strong ones, a fixed seed decides."""
    directed, random = _is_directed(graph), np.random.default_rng(0)
    chosen, total, weakest = np.zeros((4, 0)), 0, np.inf
    for targets, sources, weights in _blocks(graph):
        wanted = targets != sources if directed else targets > sources
        total += (count := int(wanted.sum()))
        weakest = min(weakest, abs(weights[wanted]).min(initial=np.inf))
        found = [targets[wanted], sources[wanted], weights[wanted], random.random(count)]
        chosen = np.concatenate([chosen, found], axis=1)
        if chosen.shape[1] > most:
            strength = abs(chosen[2]) * (1 + 1e-6 * chosen[3])
            chosen = chosen[:, np.sort(np.argpartition(-strength, most)[:most])]
    targets, sources = chosen[:2].astype(np.int64)
    strongest = total > most and weakest < abs(chosen[2]).max(initial=0)
    return Links(targets, sources, chosen[2], total, directed, bool(strongest))


def _is_directed(graph: Graph) -> bool:
    matrix = graph.matrix
    return not np.array_equal(matrix, matrix.T) if graph.is_dense else (matrix != matrix.T).nnz > 0


def _blocks(graph: Graph) -> Iterator[tuple[Indices, Indices, Floats]]:
    from scipy.sparse import coo_array

    rows = max(_BLOCK * graph.nodes // max(graph.entries, 1), 1)
    for first in range(0, graph.nodes, rows):
        block = coo_array(graph.matrix[first : first + rows])
        yield block.row.astype(np.int64) + first, block.col.astype(np.int64), block.data
