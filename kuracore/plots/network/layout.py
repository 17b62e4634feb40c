"""Where the nodes of a network are drawn. All of it is safe on any thread, and may take seconds.

It starts from distances along the links (Brandes and Pich's pivot scaling), and then follows
Fruchterman and Reingold's forces. Lengths are in units of the spacing of the nodes.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.groups import Partition
from kuracore.model.networks.kinds import GroupToGroup, Modules, Ring, SmallWorld, Star
from kuracore.model.networks.population import Population
from kuracore.plots.network.links import Links, chosen_links

_PIVOTS = 24
_ROUNDS = 120
_MOST_PAIRED = 300  # nodes; more of them repel each other through a mesh
_GRAVITY = 0.35  # keeps the components together
MOST_NODES = 10_000  # that are drawn as dots, or take part in a force layout
MOST_LINKS = 3000  # that are drawn
_MOST_SPRINGS = 60_000
_MOST_IN_A_CIRCLE = 12  # groups
_MOST_STRETCH = 3  # of a picture's longer side over its shorter one
_EXTENT = 0.92  # which leaves room for the dots
GRID_EXTENT = 0.96
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def force_layout(nodes: int, links: Links) -> Generator[None, None, Floats]:
    """Return positions (nodes, 2), yielding between rounds. Lone nodes stand on the right."""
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
    """Fit points into the unit disc, long side across. Stragglers come closer, to leave room."""
    z = z - z.mean()
    z *= np.exp(-0.5j * np.angle((z**2).sum())) / (1.3 * np.percentile(abs(z), 90))
    z = np.tanh(abs(z)) * np.exp(1j * np.angle(z))
    return z / abs(z).max()


def _relaxed(nodes: int, a: Any, b: Any, weights: Floats) -> Generator[None, None, Any]:
    """Move nodes by the forces, yielding between rounds, and return their positions as x + iy.

    The links join the nodes `a` to the nodes `b`.
    """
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
    """Return first positions x + iy: the largest component in the middle, the others around it."""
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
    """Place a connected network in the unit disc, with distances like its paths' lengths."""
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
    """Return the push, of size 1/r, between points that are `apart` by x + iy."""
    return apart / (apart.real**2 + apart.imag**2 + softening**2)


def _repulsion_of_pairs(z: Any) -> Any:
    return _inverse(z[:, None] - z, 0.05).sum(axis=1)


def _mesh_repulsion(nodes: int) -> Callable[[Any], Any]:
    """Make a function that sums the pushes between all nodes as a convolution on a mesh."""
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


@dataclass(frozen=True, eq=False)
class NetworkLayout:
    points: Floats  # (N, 2); x runs to ±`aspect`, and y to ±1
    remark: str = ""  # what the positions mean, where that is not plain to see
    aspect: float = 1.0
    grid: tuple[int, int] | None = None  # a lattice's rows and columns, the first row on top
    discs: Floats | None = None  # (groups, 3): x, y and radius, if the groups stand apart
    links: Links | None = None  # those to draw
    links_join_groups: bool = False  # and so number the discs, not the nodes
    is_circle: bool = False
    spacing: float = 0.0  # the usual distance from a drawn node to the next


_made: "WeakKeyDictionary[Graph, dict[object, NetworkLayout]]" = WeakKeyDictionary()


def network_layout(population: Population, layout: str = "auto") -> NetworkLayout:
    return next(filter(None, laying_out(population, layout)))


def laying_out(population: Population, layout: str) -> Generator[NetworkLayout | None, None, None]:
    """Yield None while the layout is worked out, and then the layout.

    It is cached for as long as the graph exists.
    """
    graph = population.graph
    made = _made.setdefault(graph, {}) if graph else {}
    if layout not in made:
        placed = yield from _placed(population, graph, layout)
        if not placed.grid:
            placed = replace(_with_links(placed, population), spacing=_spacing(placed.points))
        made[layout] = placed
    yield made[layout]


def _placed(
    population: Population, graph: Graph | None, layout: str
) -> Generator[None, None, NetworkLayout]:
    network, N = population.network, population.oscillators
    if layout == "circle":
        return NetworkLayout(_EXTENT * _circle(N), is_circle=True)
    if layout == "auto" or graph is None:
        if grid := network.grid(population):
            return _grid(*grid)
        if (graph is None or isinstance(network, Modules)) and (groups := population.partition):
            return _groups_apart(groups)
        if graph is None or isinstance(network, Ring | SmallWorld):
            return NetworkLayout(_EXTENT * _circle(N), is_circle=True)
        if isinstance(network, Star):
            return NetworkLayout(_EXTENT * np.vstack([[0, 0], _circle(N - 1)]))
        if graph.positions is not None and (given := _given(graph.positions)):
            return given
    if N > MOST_NODES:
        rank = np.argsort(np.argsort(-graph.degrees, kind="stable"))
        remark = "Too large for a force layout: placed by degree, the highest in the middle"
        return NetworkLayout(_EXTENT * _disc(N)[rank], remark)
    points = yield from force_layout(N, chosen_links(graph, _MOST_SPRINGS))
    return _fitted(points, "")


def _circle(count: int) -> Floats:
    """Return points (count, 2) on the unit circle, clockwise from the top."""
    angle = 2 * np.pi * np.arange(count) / max(count, 1)
    return np.column_stack([np.sin(angle), np.cos(angle)])


def _disc(count: int) -> Floats:
    """Return points (count, 2) spread evenly over the unit disc, from the middle outwards."""
    n = np.arange(count)
    radius = np.sqrt((n + 0.5) / count) if count > 1 else np.zeros(count)
    return np.column_stack([radius * np.sin(_GOLDEN_ANGLE * n), radius * np.cos(_GOLDEN_ANGLE * n)])


def _grid(rows: int, columns: int) -> NetworkLayout:
    aspect = min(max(columns / rows, 1 / _MOST_STRETCH), _MOST_STRETCH)
    row, column = np.divmod(np.arange(rows * columns), columns)
    x, y = aspect * ((2 * column + 1) / columns - 1), 1 - (2 * row + 1) / rows
    return NetworkLayout(GRID_EXTENT * np.column_stack([x, y]), aspect=aspect, grid=(rows, columns))


def _groups_apart(groups: Partition) -> NetworkLayout:
    count, sizes = len(groups.names), groups.sizes
    if count <= 2:
        aspect, room = float(count), 1.0
        centres = np.array([[-1.0, 0], [1, 0]]) if count == 2 else np.zeros((1, 2))
    elif count <= _MOST_IN_A_CIRCLE:
        aspect, room = 1.0, 1 / (1 + 1 / math.sin(math.pi / count))
        centres = (1 - room) * _circle(count)
        centres[:, 1] -= (centres[:, 1].min() + centres[:, 1].max()) / 2
    else:
        side = math.ceil(math.sqrt(count))
        aspect, room, centres = 1.0, 1 / side, _grid(side, side).points[:count]
    radii = 0.7 * room * np.sqrt(np.maximum(sizes / sizes.max(), 0.05))
    points = np.empty((len(groups.labels), 2))
    points[np.argsort(groups.labels, kind="stable")] = np.concatenate(
        [centre + r * _disc(size) for centre, r, size in zip(centres, radii, sizes, strict=True)]
    )
    return NetworkLayout(points, aspect=aspect, discs=np.column_stack([centres, radii]))


def _given(positions: Floats) -> NetworkLayout | None:
    """Lay out given positions, or return None if they are useless. 3D ones lose their flat axis."""
    if not np.isfinite(positions).all() or not np.ptp(positions, axis=0).any():
        return None
    axes, remark = [0, 1], "The file's positions"
    if positions.shape[1] == 3:
        axes = sorted(np.argsort(-positions.std(axis=0), kind="stable")[:2])
        remark += f", {'xyz'[axes[0]]} across and {'xyz'[axes[1]]} up"
    return _fitted(positions[:, axes], remark)


def _fitted(points: Floats, remark: str) -> NetworkLayout:
    """Scale the points to be as large as will fit, and not distorted."""
    width, height = np.ptp(points, axis=0)
    aspect = float(min(max(width / height, 1), _MOST_STRETCH)) if height else 1.0
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return NetworkLayout(2 * _EXTENT * centred / (max(width / aspect, height) or 1), remark, aspect)


def _with_links(layout: NetworkLayout, population: Population) -> NetworkLayout:
    network, graph = population.network, population.graph
    if isinstance(network, GroupToGroup) and layout.discs is not None:
        links = chosen_links(Graph(network.weights.array), MOST_LINKS)
        return replace(layout, links=links, links_join_groups=True)
    if graph and graph.nodes <= MOST_NODES:
        return replace(layout, links=chosen_links(graph, MOST_LINKS))
    return layout


def _spacing(points: Floats) -> float:
    from scipy.spatial import KDTree

    if len(points) < 2:
        return 1.0
    some = points[:: math.ceil(len(points) / MOST_NODES)]
    return float(np.percentile(np.asarray(KDTree(some).query(some, 2)[0])[:, 1], 35))
