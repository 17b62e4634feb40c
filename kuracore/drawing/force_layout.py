"""Positions at which linked nodes are close, and all nodes keep apart.

It starts from distances along the links (Brandes and Pich's pivot scaling), and then follows
Fruchterman and Reingold's forces. Lengths are in units of the spacing of the nodes.
"""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.network_links import Links

_PIVOTS = 24
_ROUNDS = 120
_MOST_PAIRED = 300  # nodes; more of them repel each other through a mesh
_GRAVITY = 0.35  # keeps the components together


def force_layout(nodes: int, links: Links) -> Generator[None, None, Floats]:
    """Returns (nodes, 2), with lone nodes in columns on the right. It yields between rounds."""
    linked, ends = np.unique([links.targets, links.sources], return_inverse=True)
    z, lone = np.zeros(nodes, complex), np.setdiff1d(np.arange(nodes), linked)
    if len(linked):
        a, b = ends.reshape(2, -1)
        z[linked] = _compact((yield from _relaxed(len(linked), a, b, abs(links.weights))))
    rows = math.ceil(math.sqrt(nodes))
    column, row = np.divmod(np.arange(len(lone)), rows)
    spacing = max(np.ptp(z.imag), 1) / rows
    z[lone] = z.real.max() + 0.2 + 1j * z.imag.max() + spacing * (column - 1j * (row + 0.5))
    return np.column_stack([z.real, z.imag])


def _compact(z: Any) -> Any:
    """In the unit disc, with the long side across. Stragglers come closer, to leave others room."""
    z = z - z.mean()
    z *= np.exp(-0.5j * np.angle((z**2).sum())) / (1.3 * np.percentile(abs(z), 90))
    z = np.tanh(abs(z)) * np.exp(1j * np.angle(z))
    return z / abs(z).max()


def _relaxed(nodes: int, a: Any, b: Any, weights: Floats) -> Generator[None, None, Any]:
    """Positions as complex numbers."""
    weights = np.maximum(np.sqrt(weights / weights.max()), 1e-3)
    degrees = np.bincount(a, weights, nodes) + np.bincount(b, weights, nodes)
    stiffness = weights / np.sqrt(degrees[a] * degrees[b])  # or a dense core would collapse
    z, size = _start(nodes, a, b), np.sqrt(nodes)
    repulsion = _repulsion_of_pairs if nodes <= _MOST_PAIRED else _mesh_repulsion(nodes)
    for step in size * np.geomspace(0.12, 0.003, _ROUNDS):
        yield
        along = z[b] - z[a]
        pull = 5 * stiffness * along * np.sqrt(abs(along) / size + 0.05)
        force = repulsion(z) - _GRAVITY * (z - z.mean())
        for part, unit in ((pull.real, 1), (pull.imag, 1j)):
            force += unit * (np.bincount(a, part, nodes) - np.bincount(b, part, nodes))
        z = z + force * np.minimum(0.3, step / np.maximum(abs(force), 1e-12))
    return z


def _start(nodes: int, a: Any, b: Any) -> Any:
    """The largest component unfolded, and each of the others at a spot around it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    random = np.random.default_rng(0)
    matrix = csr_array((np.ones(len(a)), (a.astype(np.int32), b.astype(np.int32))), (nodes, nodes))
    count, component = connected_components(matrix, directed=False)
    sizes, z = np.bincount(component), np.zeros(nodes, complex)
    by_size = np.argsort(-sizes, kind="stable")
    for n in by_size[:20]:
        members = np.flatnonzero(component == n)
        z[members] = _unfolded(matrix[members][:, members]) * np.sqrt(len(members))
    spots = np.zeros(count, complex)
    distances = np.sqrt(np.cumsum(sizes[by_size])) + np.sqrt(sizes[by_size])
    spots[by_size[1:]] = (distances * np.exp(2.4j * np.arange(count)))[1:]
    return z + spots[component] + random.normal(0, 0.3, (nodes, 2)) @ [1, 1j]


def _unfolded(matrix: Any) -> Any:
    """A connected network's nodes in the unit disc, as far apart as their paths are long."""
    from scipy.sparse.csgraph import dijkstra

    paths: list[Floats] = []
    for _ in range(min(_PIVOTS, matrix.shape[0])):
        pivot = int(np.min(paths, axis=0).argmax()) if paths else 0
        paths.append(dijkstra(matrix, directed=False, indices=[pivot], unweighted=True)[0])
    squares = np.square(paths)
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(squares @ squares.T)[1][:, [-1, -2]]
    z = squares.T @ axes @ [1, 1j]
    return z / abs(z).max()


def _inverse(apart: Any, softening: float) -> Any:
    """A push of 1/r."""
    return apart / (apart.real**2 + apart.imag**2 + softening**2)


def _repulsion_of_pairs(z: Any) -> Any:
    return _inverse(z[:, None] - z, 0.05).sum(axis=1)


def _mesh_repulsion(nodes: int) -> Callable[[Any], Any]:
    """The nodes are spread over a mesh, on which the sum of the pushes is a convolution."""
    from scipy.fft import fft2, ifft2

    side = 64 if nodes < 1500 else 128
    offsets = np.fft.fftfreq(2 * side, 1 / (2 * side))
    kernel = fft2(_inverse(offsets[:, None] + 1j * offsets, 0.3).astype(np.complex64))

    def repulsion(z: Any) -> Any:
        z = z - complex(z.real.min(), z.imag.min())
        spacing = max(z.real.max(), z.imag.max()) / (side - 1.001)
        (x, i), (y, j) = np.modf(z.real / spacing), np.modf(z.imag / spacing)
        cells = (i * side + j).astype(np.int64) + np.array([[0], [1], [side], [side + 1]])
        shares = np.array([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
        density = np.bincount(cells.ravel(), shares.ravel(), side**2).astype(np.float32)
        field = ifft2(fft2(density.reshape(side, side), kernel.shape) * kernel)[:side, :side]
        return (field.ravel()[cells] * shares).sum(axis=0) / spacing

    return repulsion
