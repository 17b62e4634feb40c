"""Who pulls whom, listed one by one: a network's links, and its triangles."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.kinds import DIVISORS
from kuracore.model.networks.population import Population
from kuracore.model.section import Section, System, described
from kuracore.model.values import Rows, one_of

MOST_TRIANGLES = 20_000_000
_PATHS_AT_ONCE = 4_000_000  # of two links, while triangles are looked for
TRIANGLE_DIVISORS = {
    "degree": "twice its number of triangles",
    "links": "twice its number of triangles",
    "mean-degree": "twice the mean number of triangles of a node",
    "n": "N²",
    "none": "nothing",
}
_made: "WeakKeyDictionary[object, dict[object, Entries]]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Entries:
    """Oscillator i has the entries from `bounds[i]` to `bounds[i + 1]`."""

    bounds: NDArray[np.integer]
    others: NDArray[np.integer]  # (entries, 1) with each j, or (entries, 2) with j and k
    weights: Floats  # with the divisor


class AllPairs(NamedTuple):
    """Every j pulls every i, with the weight `weights[labels[i], labels[j]]`."""

    labels: Indices
    weights: Floats


def _once(source: object, variant: object, make: Callable[[], Entries]) -> Entries:
    """Keep entries for as long as their source lives, so that steering does not list them again."""
    known = _made.setdefault(source, {})
    if variant not in known:
        known[variant] = make()
    return known[variant]


def link_entries(graph: Graph, divide_by: str, shares: Floats) -> Entries:
    def make() -> Entries:
        from scipy.sparse import csr_array

        A = csr_array(graph.matrix)
        return Entries(A.indptr, A.indices[:, None], A.data * np.repeat(shares, np.diff(A.indptr)))

    return _once(graph, divide_by, make)


class Triangles(Section):
    """Triangles that are given one by one, in the place of those of the network's links."""

    values: Rows = described("Triangles", "One row a triangle: its three nodes, counted from 1.")
    divide_by: Annotated[str, one_of(DIVISORS)] | None = described(
        "Divide by",
        "What the sum over a node's triangles is divided by; as the links, if empty.",
        None,
    )

    @model_validator(mode="after")
    def _has_triangles(self) -> Self:
        rows = self.values.array
        if rows.shape[1] != 3:
            raise InputError("values", f"needs 3 columns, but has {rows.shape[1]}")
        ordered = np.sort(rows, axis=1)
        faults = {
            "has a node that is no whole number from 1": (rows < 1) | (rows != rows.round()),
            "has a node twice": np.diff(ordered) == 0,
        }
        for fault, found in faults.items():
            if found.any():
                raise InputError("values", f"row {found.any(axis=1).argmax() + 1} {fault}")
        return self

    def check(self, system: System) -> None:
        if (last := int(self.values.array.max())) > system.oscillators:
            raise InputError("values", f"has the node {last:,}, but N is {system.oscillators:,}")


def triangle_divisor(population: Population, table: Triangles | None) -> str:
    return str((table and table.divide_by) or vars(population.network).get("divide_by", "degree"))


def triangle_entries(population: Population, table: Triangles | None) -> Entries:
    """List each triangle once for each of its nodes. One that is given twice counts once."""
    N, divide_by = population.oscillators, triangle_divisor(population, table)
    source: Any = table.values if table else population.graph

    def make() -> Entries:
        nodes: Any
        if table:
            nodes = np.unique(np.sort(source.array, axis=1), axis=0).astype(np.int32) - 1
        else:
            nodes = _triangles_of_links(source)
        rows: Any = np.concatenate([np.roll(nodes, n, axis=1) for n in range(3)])
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        counts = np.bincount(rows[:, 0], minlength=N)
        fixed = {"mean-degree": 2 * counts.mean(), "n": N * N, "none": 1}
        divisors = np.broadcast_to(fixed.get(divide_by, 2 * counts), N)
        return Entries(np.append(0, np.cumsum(counts)), rows[:, 1:], 1 / divisors[rows[:, 0]])

    return _once(source, ("triangles", divide_by, N), make)


def _triangles_of_links(graph: Graph) -> Indices:
    """Find all sets of three nodes that are linked in pairs, whatever the direction and weight."""
    from scipy.sparse import csr_array, triu

    linked: Any = csr_array(graph.matrix).astype(bool)
    linked = csr_array(linked + linked.T)
    order = np.argsort(np.diff(linked.indptr), kind="stable")  # so that hubs have few links onwards
    onwards = csr_array(triu(linked[order][:, order], 1))
    firsts, seconds = onwards.nonzero()
    paths = np.cumsum(np.diff(onwards.indptr)[firsts] + np.diff(onwards.indptr)[seconds])
    cuts = paths.searchsorted(np.arange(_PATHS_AT_ONCE, paths.max(initial=0), _PATHS_AT_ONCE))
    found, count = [np.empty((0, 3), np.int32)], 0
    for a, b in zip(np.split(firsts, cuts), np.split(seconds, cuts), strict=True):
        link, c = onwards[a].multiply(onwards[b]).nonzero() if len(a) else (a, b)
        if (count := count + len(c)) > MOST_TRIANGLES:
            reason = f"has over {MOST_TRIANGLES:,} triangles, which is more than terms can follow"
            raise InputError("network", reason)
        found.append(order[np.column_stack([a[link], b[link], c])].astype(np.int32))
    return np.concatenate(found)
