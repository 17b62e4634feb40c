"""Sentences that describe a network, and how its file was read."""

import numpy as np

from kuracore.arrays import Indices
from kuracore.model.networks.graph import Graph, Matrix
from kuracore.notation import short
from kuracore.readers.networks.listing import Listing, count_entries, is_symmetric, listed_both_ways
from kuracore.summaries import counted, shortened

_MOST_COMPARED = 1_000_000  # entries; more would hold up an edit
_LINKS_AT_ONCE = 500_000
_DIVISORS = {
    "degree": "divided by its degree, Σⱼ|Aᵢⱼ|",
    "links": "divided by its number of links",
    "mean-degree": "divided by the mean degree",
    "n": "divided by N",
    "none": "not divided by anything",
}


def first_names(names: tuple[str, ...]) -> str:
    return ", ".join(shortened(name, 24) for name in names[:3]) + (
        " and so on." if names[3:] else "."
    )


def graph_account(graph: Graph) -> list[str]:
    """Describe a graph's size and components in two sentences. An undirected link counts once."""
    from scipy.sparse import csr_array

    matrix = csr_array(graph.matrix)
    loops, symmetric = int(np.count_nonzero(matrix.diagonal())), is_symmetric(matrix)
    links = (graph.entries + loops) // 2 if symmetric else graph.entries
    size = f"{counted(graph.nodes, 'node')} and "
    size += counted(links, "undirected link" if symmetric else "directed link")
    if links:
        least, most = matrix.data.min(), matrix.data.max()
        size += f", with weights from {short(least)} to " if least < most else ", all of weight "
        size += short(most)
    sizes = np.bincount(_components(matrix))
    count, lone = len(sizes), int(np.count_nonzero(sizes == 1))
    facts = [_some(loops, "self-loop"), _some(lone, "lone node"), counted(count, "component")]
    if unpulled := int(np.count_nonzero(np.diff(matrix.indptr) == 0)) * (not symmetric):
        facts.append(f"{counted(unpulled, 'node')} that nothing pulls")
    return [f"{size}.", f"It has {', '.join(facts[:-1])} and {facts[-1]}."]


def _components(matrix: Matrix) -> Indices:
    """Number each node's component. SciPy holds the GIL, so it gets some rows at a time."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    N = count = matrix.shape[0]
    labels, rows = np.arange(N), max(N * _LINKS_AT_ONCE // max(matrix.nnz, 1), 1)
    for first in range(0, N, rows):
        part = matrix[first : first + rows].tocoo()
        links = csr_array(
            (np.ones(part.nnz), (labels[first + part.row], labels[part.col])), (count, count)
        )
        count, joined = connected_components(links, connection="weak")
        labels = joined[labels]
    return labels


def _some(count: int, noun: str) -> str:
    return counted(count, noun) if count else f"no {noun}s"


def divisor_account(divide_by: str) -> str:
    return f"The pull on a node is {_DIVISORS[divide_by]}."


def direction_account(listing: Listing, directed: bool | None, transpose: bool) -> list[str]:
    """Say which end of a link pulls the other. `directed` is the user's choice, or None."""
    sentences = [listing.assumption] if directed is None and listing.assumption else []
    if listing.directed if directed is None else directed:
        if listing.layout == "matrix":
            pull = "Column j is pulled by row i." if transpose else "Row i is pulled by column j."
        else:
            pull = (
                "A link's target pulls its source."
                if transpose
                else "A link's source pulls its target."
            )
        return [*sentences, pull]
    sentences.append("Each link pulls both ways.")
    if pairs := listed_both_ways(listing.matrix):
        are, count = ("is", "counts") if pairs == 1 else ("are", "count")
        sentences.append(
            f"{counted(pairs, 'link')} {are} listed both ways, and {count} once, with the mean of "
            "the two weights."
        )
    return sentences


def averaging_account(listing: Listing | None) -> str:
    """Warn that `directed = false` averages a link's two weights, unless no two differ.

    A matrix that is too large to compare always gets the sentence.
    """
    if listing is None or listing.matrix.shape[0] != listing.matrix.shape[1]:
        return ""
    matrix = listing.matrix
    if matrix.size <= _MOST_COMPARED:
        present = matrix != 0
        if not count_entries((matrix != matrix.T) * present * present.T):
            return ""
    return (
        "With directed = false, a link that is listed both ways counts once, with the mean of the "
        "two weights."
    )


def full_account(
    listing: Listing, graph: Graph, directed: bool | None, transpose: bool, divide_by: str
) -> list[str]:
    """Describe the counts, the direction, how the file was read, and the divisor, in that order."""
    return [
        *graph_account(graph),
        *direction_account(listing, directed, transpose),
        *listing.notes,
        divisor_account(divide_by),
    ]
