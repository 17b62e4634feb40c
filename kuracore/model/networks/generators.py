"""The matrices of the networks that are made from a few numbers."""

import math

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.model.networks.graph import Matrix, sparse_matrix

_MOST_ROUNDS = 30  # of drawing again the links that repeat another


def _undirected(a: Indices, b: Indices, nodes: int) -> Matrix:
    return sparse_matrix(np.concatenate([a, b]), np.concatenate([b, a]), 1, nodes)


def _pair_numbers(a: Indices, b: Indices, nodes: int) -> Indices:
    """Give each pair of nodes one number, which is the same for (a, b) and (b, a)."""
    return np.asarray(np.minimum(a, b) * nodes + np.maximum(a, b))


def _repeats(numbers: Indices) -> Indices:
    """Return the positions of the numbers that have occurred before."""
    order = np.argsort(numbers, kind="stable")
    return np.asarray(order[1:][np.diff(numbers[order]) == 0])


def circulant(weights: Floats) -> Matrix:
    """Return the matrix of a ring on which i is pulled by i + n with `weights[n]`."""
    nodes, offsets = len(weights), np.flatnonzero(weights).astype(np.int32)
    if 2 * len(offsets) > nodes:
        twice = np.concatenate([weights, weights])
        return np.lib.stride_tricks.sliding_window_view(twice, nodes)[nodes:0:-1].copy()
    targets = np.repeat(np.arange(nodes, dtype=np.int32), len(offsets))
    sources = (targets + np.tile(offsets, nodes)) % nodes
    return sparse_matrix(targets, sources, np.tile(weights[offsets], nodes), nodes)


def lattice_offsets(radius: float) -> list[tuple[int, int]]:
    reach = range(-math.floor(radius), math.floor(radius) + 1)
    return [(dy, dx) for dy in reach for dx in reach if 0 < dx * dx + dy * dy <= radius * radius]


def lattice(rows: int, columns: int, radius: float, *, periodic: bool) -> Matrix:
    """Return the matrix that links node y·columns + x to every other within `radius`."""
    node = np.arange(rows * columns, dtype=np.int32)
    y, x = np.divmod(node, columns)
    offsets = lattice_offsets(radius)
    if periodic:  # on a small lattice, two offsets may lead to the same node
        offsets = sorted({(dy % rows, dx % columns) for dy, dx in offsets} - {(0, 0)})
    targets, sources = [node[:0]], [node[:0]]
    for dy, dx in offsets:
        inside = periodic | ((y + dy >= 0) & (y + dy < rows) & (x + dx >= 0) & (x + dx < columns))
        targets.append(node[inside])
        sources.append((((y + dy) % rows) * columns + (x + dx) % columns)[inside])
    return sparse_matrix(np.concatenate(targets), np.concatenate(sources), 1, len(node))


def star(nodes: int) -> Matrix:
    """Return the matrix of a star whose hub is the first node."""
    return _undirected(np.zeros(nodes - 1, np.int64), np.arange(1, nodes), nodes)


def _chosen(count: int, probability: float, random: np.random.Generator) -> Indices:
    """Choose each number below `count` with this probability, by drawing the gaps between them."""
    found, last = [np.zeros(0, np.int64)], -1
    while probability > 0 and last < count - 1:
        expected = (count - last) * probability
        gaps = random.geometric(probability, int(expected + 5 * math.sqrt(expected)) + 1)
        found.append(last + np.cumsum(np.minimum(gaps, count + 1)))
        last = int(found[-1][-1])
    numbers = np.concatenate(found)
    return numbers[numbers < count]


def _pairs(
    partners: Indices, probability: float, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """Draw each pair (n, m) with m below `partners[n]`, with this probability."""
    numbers = _chosen(int(partners.sum()), probability, random)
    firsts = np.cumsum(partners) - partners  # the number of the pair (n, 0)
    larger = firsts.searchsorted(numbers, "right") - 1
    return larger, numbers - firsts[larger]


def erdos_renyi(
    nodes: int, probability: float, random: np.random.Generator, *, directed: bool
) -> Matrix:
    if not directed:
        return _undirected(*_pairs(np.arange(nodes), probability, random), nodes)
    targets, others = np.divmod(
        _chosen(nodes * (nodes - 1), probability, random), max(nodes - 1, 1)
    )
    return sparse_matrix(targets, others + (others >= targets), 1, nodes)


def watts_strogatz(
    nodes: int, neighbours: int, rewiring: float, random: np.random.Generator
) -> Matrix:
    """Make a ring, and move each link's far end with the probability `rewiring`.

    No two links join the same nodes.
    """
    near = np.repeat(np.arange(nodes), neighbours)
    on_ring = (near + np.tile(np.arange(1, neighbours + 1), nodes)) % nodes
    moved = random.random(len(near)) < rewiring
    order = np.argsort(moved, kind="stable")  # so that of two equal links, a moved one is the later
    near, far, left = near[order], on_ring[order], np.flatnonzero(moved[order])
    for _ in range(_MOST_ROUNDS):
        if not len(left):
            break
        far[left] = (near[left] + random.integers(1, nodes, len(left))) % nodes
        left = _repeats(_pair_numbers(near, far, nodes))
    if len(left):  # their nodes are linked to nearly all others, so they go back into the ring
        free = np.setdiff1d(
            _pair_numbers(near, on_ring[order], nodes), _pair_numbers(near, far, nodes)
        )
        near[left], far[left] = np.divmod(random.choice(free, len(left), replace=False), nodes)
    return _undirected(near, far, nodes)


def barabasi_albert(nodes: int, links: int, random: np.random.Generator) -> Matrix:
    """Grow a star of `links` leaves: each new node links to so many others, chosen by degree.

    A node is chosen by drawing one end of an earlier link, in Batagelj and Brandes's way.
    """
    ends = [end for leaf in range(1, links + 1) for end in (0, leaf)]
    uniform: list[float] = []
    for node in range(links + 1, nodes):
        chosen: dict[int, None] = {}  # in the order of drawing
        while len(chosen) < links:
            uniform = uniform or random.random(4096).tolist()
            chosen[ends[int(uniform.pop() * len(ends))]] = None
        for other in chosen:
            ends += (other, node)
    both = np.array(ends)
    return _undirected(both[::2], both[1::2], nodes)


def modules(labels: Indices, inside: float, between: float, random: np.random.Generator) -> Matrix:
    """Random links, with these mean numbers of them for a node inside its group and out of it."""
    nodes, sizes = len(labels), np.bincount(labels)
    by_group, firsts = np.argsort(labels, kind="stable"), np.cumsum(sizes) - sizes
    ends = []
    for group in np.split(by_group, firsts[1:]):
        a, b = _pairs(np.arange(len(group)), min(inside / max(len(group) - 1, 1), 1), random)
        ends.append((group[a], group[b]))
    if outsiders := nodes - float(sizes @ sizes) / nodes:  # that a node has, on average
        in_earlier_groups = np.repeat(firsts, sizes)
        a, b = _pairs(in_earlier_groups, min(between / outsiders, 1), random)
        ends.append((by_group[a], by_group[b]))
    a, b = map(np.concatenate, zip(*ends, strict=True))
    return _undirected(a, b, nodes)
