"""A network's links, with what is known of its nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kuracore.arrays import Floats

MAX_NODES, MAX_LINKS = 10_000_000, 200_000_000

Matrix = Any  # (N, N): a NumPy array, or a SciPy CSR array with no repeats and no stored zeros


@dataclass(frozen=True, eq=False)
class Graph:
    """`matrix[i, j]` is the weight with which j pulls i. Nothing in it is ever changed."""

    matrix: Matrix
    names: tuple[str, ...] | None = None
    positions: Floats | None = None  # (N, 2) or (N, 3)
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # that may be groups

    @property
    def nodes(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def is_dense(self) -> bool:
        return isinstance(self.matrix, np.ndarray)

    @cached_property
    def entries(self) -> int:
        """The number of the matrix's entries that are not zero. An undirected link is two."""
        return int(np.count_nonzero(self.matrix) if self.is_dense else self.matrix.nnz)

    @cached_property
    def degrees(self) -> Floats:
        """The degrees Σⱼ |Aᵢⱼ|, shaped (N,)."""
        matrix = self.matrix
        signed = (matrix if self.is_dense else matrix.data).min(initial=0) < 0
        return np.asarray((abs(matrix) if signed else matrix).sum(axis=1), float)

    def without_self_loops(self) -> "Graph":
        from scipy.sparse import diags_array

        diagonal = self.matrix.diagonal()
        loops = np.diag(diagonal) if self.is_dense else diags_array(diagonal, format="csr")
        return replace(self, matrix=self.matrix - loops)

    def pull(self, sigma: Floats) -> Floats:
        """Σⱼ Aᵢⱼ σⱼ for states (…, N, D)."""
        by_node = np.moveaxis(sigma, -2, 0)
        summed = self.matrix @ by_node.reshape(self.nodes, -1)
        return np.asarray(np.moveaxis(summed.reshape(by_node.shape), 0, -2))


def sparse_matrix(targets: Any, sources: Any, weights: Any, nodes: int) -> Matrix:
    """Build A, in which each source pulls its target, counted from 0. Repeated links add up."""
    from scipy.sparse import csr_array

    where = np.asarray(targets, np.int32), np.asarray(sources, np.int32)
    values = np.broadcast_to(np.asarray(weights, float), where[0].shape)
    matrix = csr_array((values, where), shape=(nodes, nodes))
    matrix.eliminate_zeros()
    return matrix
