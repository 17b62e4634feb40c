"""What a user may ask of a network's file, and what reading it gives, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.networks.graph import MAX_LINKS, MAX_NODES, Graph, Matrix
from kuracore.model.values import LARGEST_NUMBER
from kuracore.notation import short

LAYOUTS = {"matrix": "A matrix", "edges": "An edge list"}
LAYOUT_ANSWERS = [(words, {"layout": layout}) for layout, words in LAYOUTS.items()]
_DENSE_FROM = 2 / 3  # the share of entries from which a dense matrix is the smaller


@dataclass
class Offers:
    """What there is to choose from. Readers fill it in as they go, so it outlasts a refusal."""

    variables: list[str] = field(default_factory=list)
    variable: str | None = None  # the one in use
    weights: list[str] = field(default_factory=list)
    weight: str | None = None
    layouts: bool = False  # it is a table, which could have either layout
    columns: list[str] = field(default_factory=list)  # of an edge list; unnamed ones are empty
    ends: tuple[int, ...] = ()  # the source's and the target's column, counted from 0
    header: int | None = None  # the line in use
    first_line: int | None = None  # of an edge list with lines
    gaps: tuple[int, ...] = ()  # N without and with the gaps in the numbering, if there are any
    numbered: int | None = None  # N up to the largest number, of a list of numbered nodes


@dataclass(frozen=True)
class NetworkChoices:
    """What the user has decided. The reader works out the rest."""

    variable: str | None = None
    layout: str | None = None  # of a table
    columns: tuple[str | int, ...] = ()  # source, target and perhaps weight
    header: int | None = None  # the number of its line, or NO_HEADER
    weight: str | bool | None = None  # the attribute or column, or False for 1 on every link
    ignore_text: bool = False
    oscillators: int | None = None  # settles what the file leaves open, and is not enforced
    lone_last: bool = False  # lone nodes follow a list's largest number, up to `oscillators`
    for_lengths: bool = False  # a file that has both gives its lengths, and not its weights
    offers: Offers = field(default_factory=Offers, compare=False)


@dataclass(frozen=True, eq=False)
class Listing:
    """A network as its file lists it: an undirected link may be on one side of the matrix only."""

    matrix: Matrix  # [target, source]
    directed: bool = True
    names: tuple[str, ...] | None = None
    positions: Floats | None = None
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # sentences on how it was read
    layout: str = "edges"
    assumption: str = ""  # why `directed` is as it is, if the file does not say

    @property
    def nodes(self) -> int:
        return int(self.matrix.shape[0])

    def noting(self, *notes: str) -> "Listing":
        """Return the listing with these sentences before its own."""
        return replace(self, notes=(*filter(None, notes), *self.notes))

    def graph(self, directed: bool | None = None, transpose: bool = False) -> Graph:
        """Build the graph. `directed` overrules the file; `transpose` reverses directed links."""
        matrix = self.matrix
        if not (self.directed if directed is None else directed):
            matrix = both_ways(matrix)
        elif transpose:
            matrix = np.ascontiguousarray(matrix.T) if is_dense(matrix) else matrix.T.tocsr()
        return Graph(matrix, self.names, self.positions, self.attributes)


def refuse_unused(choices: NetworkChoices, what: str, *keys: str) -> None:
    """Refuse these choices, which mean nothing for `what`."""
    for key in keys:
        if getattr(choices, key) not in (None, ()):
            raise InputError("", f"is {what}, so `{key}` does not apply")


def is_dense(matrix: Matrix) -> bool:
    return isinstance(matrix, np.ndarray)


def count_entries(matrix: Matrix) -> int:
    return int(np.count_nonzero(matrix) if is_dense(matrix) else matrix.count_nonzero())


def is_symmetric(matrix: Matrix) -> bool:
    return count_entries(matrix != matrix.T) == 0


def listed_both_ways(matrix: Matrix) -> int:
    """Count the pairs of nodes that have an entry on both sides of the diagonal."""
    present = matrix != 0
    return (count_entries(present * present.T) - int(np.count_nonzero(matrix.diagonal()))) // 2


def both_ways(matrix: Matrix) -> Matrix:
    """Make a matrix symmetric. A link that is on both sides counts once, with its mean weight."""
    transposed = matrix.T if is_dense(matrix) else matrix.T.tocsr()
    total = matrix + transposed
    total = total - total * ((matrix != 0) * (transposed != 0)) / 2
    if not is_dense(total):
        total.eliminate_zeros()
        total.sort_indices()
    return total


def check_counts(nodes: int, links: int = 0) -> None:
    if nodes < 1:
        raise InputError("", "has no nodes")
    if nodes > MAX_NODES:
        raise InputError("", f"has {nodes:,} nodes, and {MAX_NODES:,} is the most")
    if links > MAX_LINKS:
        raise InputError("", f"has {links:,} links, and {MAX_LINKS:,} is the most")


def check_weights(weights: Any) -> None:
    if weights.dtype.kind not in "fiub":
        what = "complex numbers" if weights.dtype.kind == "c" else "something other than numbers"
        raise InputError("", f"holds {what}; weights must be real numbers")
    if weights.size and not float(weights.min()) >= -LARGEST_NUMBER:
        raise _bad_weight(weights.min())
    if weights.size and not float(weights.max()) <= LARGEST_NUMBER:
        raise _bad_weight(weights.max())


def _bad_weight(weight: float) -> InputError:
    limit = f"weights must be finite, and at most {short(LARGEST_NUMBER)} in size"
    return InputError("", f"has the weight {short(weight)}; {limit}. Write 0 for no link")


def checked_matrix(matrix: Any) -> Matrix:
    """Check a square array of weights, and return it dense or sparse, whichever is smaller."""
    from scipy.sparse import csr_array

    if len(shape := matrix.shape) != 2 or shape[0] != shape[1]:
        size = " × ".join(f"{length:,}" for length in shape)
        raise InputError("", f"is {size}, but a network's matrix has N rows and N columns")
    check_counts(shape[0], count_entries(matrix) if is_dense(matrix) else matrix.nnz)
    if is_dense(matrix):
        check_weights(matrix)
        if count_entries(matrix) >= _DENSE_FROM * matrix.size:
            return np.ascontiguousarray(matrix, float)
        return csr_array(matrix.astype(float, copy=False))
    if matrix.dtype.kind not in "fiub":
        check_weights(matrix)
    matrix = csr_array(matrix.astype(float))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    check_weights(matrix.data)
    return matrix.toarray() if matrix.nnz >= _DENSE_FROM * shape[0] ** 2 else matrix
