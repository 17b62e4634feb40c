"""Where the nodes of a network are drawn. All of it is safe on any thread, and may take seconds."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.force_layout import force_layout
from kuracore.drawing.network_links import Links, chosen_links
from kuracore.networks.graph import Graph
from kuracore.networks.groups import Partition
from kuracore.networks.network_kinds import GroupToGroup, Modules, Ring, SmallWorld, Star
from kuracore.networks.population import Population

MOST_NODES = 10_000  # that are drawn as dots, or take part in a force layout
MOST_LINKS = 3000  # that are drawn
_MOST_SPRINGS = 60_000
_MOST_IN_A_CIRCLE = 12  # groups
_MOST_STRETCH = 3  # of a picture's longer side over its shorter one
_EXTENT = 0.92  # which leaves room for the dots
GRID_EXTENT = 0.96
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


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


def node_positions(population: Population, layout: str = "auto") -> Floats:
    """(N, 2). `layout` is a value of `view.network.layout`."""
    return network_layout(population, layout).points


def network_layout(population: Population, layout: str = "auto") -> NetworkLayout:
    return next(filter(None, laying_out(population, layout)))


def laying_out(population: Population, layout: str) -> Generator[NetworkLayout | None, None, None]:
    """Yields None while it works, and then the layout, which is kept as long as the graph is."""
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
    """Clockwise from the top."""
    angle = 2 * np.pi * np.arange(count) / max(count, 1)
    return np.column_stack([np.sin(angle), np.cos(angle)])


def _disc(count: int) -> Floats:
    """Evenly over the unit disc, from the middle outwards."""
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
    """None if they are of no use. In 3D, the axis along which they spread least is left out."""
    if not np.isfinite(positions).all() or not np.ptp(positions, axis=0).any():
        return None
    axes, remark = [0, 1], "The file's positions"
    if positions.shape[1] == 3:
        axes = sorted(np.argsort(-positions.std(axis=0), kind="stable")[:2])
        remark += f", {'xyz'[axes[0]]} across and {'xyz'[axes[1]]} up"
    return _fitted(positions[:, axes], remark)


def _fitted(points: Floats, remark: str) -> NetworkLayout:
    """As large as will fit, and not distorted."""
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
