"""The groups' p and the local order, measured inside a batch's compiled loop.

They are those of simulation/observables, but for the order in which they are added up.
"""

import math
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pointers import numbers
from kuracore.integrators.simd.records import as_record, record_reader
from kuracore.model.networks.kinds import GroupToGroup
from kuracore.model.networks.population import Population

_NONE, _NO_INDICES = np.empty(0), np.empty(0, np.int64)


class OrderArrays(NamedTuple):
    """The local order is the sum over n of |Σ weights · rows[sources]| within `bounds[n:n + 2]`."""

    labels: Indices = _NO_INDICES  # the group of each oscillator
    shares: Floats = _NONE  # 1 over the size of each group
    rows_are_groups: int = 0  # or else they are the oscillators
    bounds: Indices = _NO_INDICES
    sources: Indices = _NO_INDICES
    weights: Floats = _NONE


_read = record_reader(OrderArrays())


def order_record(population: Population) -> Indices:
    from scipy.sparse import csr_array

    arrays, network, groups = OrderArrays(), population.network, population.partition
    if groups:
        arrays = OrderArrays(groups.labels.astype(np.int64), 1 / groups.sizes)
    if isinstance(network, GroupToGroup) and groups:
        matrix, counts = csr_array(network.weights.array), groups.sizes
    elif graph := population.graph:
        matrix, counts = csr_array(graph.matrix), np.ones(graph.nodes, np.int64)
    else:
        return as_record(arrays)
    degrees: Floats = abs(matrix).sum(axis=1)
    if not (total := counts[degrees > 0].sum()):
        return as_record(arrays)
    factors = (counts / total / np.where(degrees > 0, degrees, 1)).repeat(np.diff(matrix.indptr))
    bounds, sources = (each.astype(np.int64) for each in (matrix.indptr, matrix.indices))
    of_groups, weights = int(not network.has_links), factors * matrix.data
    return as_record(OrderArrays(arrays.labels, arrays.shares, of_groups, bounds, sources, weights))


@inline
def measure_orders(record: Indices, sigma: Floats, p_groups: Floats) -> float:
    """Write the groups' p (groups, D) of one sample σ (N, D), and return its local order or NaN."""
    arrays, D = _read(record), sigma.shape[1]
    rows, means, labels = numbers(sigma), numbers(p_groups), numbers(arrays.labels)
    for c in range(D):
        for group in range(len(arrays.shares)):
            means[group * D + c] = 0.0
    for i in range(len(arrays.labels)):
        for c in range(D):
            means[labels[i] * D + c] += rows[i * D + c] * arrays.shares[labels[i]]
    rows = means if arrays.rows_are_groups else rows
    bounds, sources, weights = (
        numbers(arrays.bounds),
        numbers(arrays.sources),
        numbers(arrays.weights),
    )
    order = 0.0 if len(arrays.bounds) else math.nan
    for n in range(len(arrays.bounds) - 1):
        square = 0.0
        for c in range(D):
            total = 0.0
            for link in range(bounds[n], bounds[n + 1]):
                total += weights[link] * rows[sources[link] * D + c]
            square += total * total
        order += math.sqrt(square)
    return order
