"""The colours of a network's nodes at one moment.

They need all N states, so the window leaves them to the worker's thread.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.model.networks.kinds import AllToAll, GroupToGroup
from kuracore.model.networks.population import Population
from kuracore.plots.colours import as_bytes, direction_colours, looked_up, phase_colours
from kuracore.plots.network.layout import MOST_NODES
from kuracore.plots.shapes import Bytes
from kuracore.plots.spheres.colouring import Colouring
from kuracore.plots.style import SCALE_STEPS, colour_scale
from kuracore.simulation.frame import Frame, evenly
from kuracore.simulation.observables.local_order import order_of_sums
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR

_MOST_PIXELS = 1024**2  # of a lattice
_SCALES = {"order": ("local order", 0, 1), "error": ("log₁₀ error", -8, 0)}


@dataclass(frozen=True)
class NodeColouring:
    """The drawn nodes and their colours in each lane. A node with no value is transparent."""

    frame: Frame
    experiment: Experiment  # whose view it follows
    nodes: Indices  # those that are drawn: (n,), or (rows, columns) for a lattice's image
    colours: dict[int, Bytes]  # of each lane, like `nodes` with RGBA
    values: dict[int, Floats]  # likewise, the numbers on the colour bar
    bar: Colouring | None  # None if the colours are states


def has_network(experiment: Experiment) -> bool:
    return not isinstance(experiment.network, AllToAll)


def drawn_nodes(experiment: Experiment) -> Indices:
    grid = experiment.network.grid(experiment.system)
    if grid and experiment.view.network.layout == "auto":
        rows, columns = grid
        shrink = max(math.sqrt(rows * columns / _MOST_PIXELS), 1)
        rows_drawn, columns_drawn = [
            evenly(count, min(math.ceil(count / shrink), 2**14)) for count in grid
        ]
        return np.asarray(rows_drawn[:, None] * columns + columns_drawn)
    nodes = evenly(experiment.system.oscillators, MOST_NODES)
    nodes[0] = 0  # which is a star's hub
    return nodes


def colour_nodes(
    frame: Frame, experiment: Experiment, lanes: list[int], rotation: Floats
) -> NodeColouring:
    """Colour the nodes of these lanes, from a frame that holds all the oscillators.

    States are turned by `rotation` (D, D), as on the spheres.
    """
    assert frame.all_oscillators
    sigma, nodes = frame.all_oscillators.sigma, drawn_nodes(experiment)
    quantity = experiment.view.network.colour

    def drawn(values: Floats) -> Floats:
        if nodes.size == len(values):
            return values.reshape(*nodes.shape, *values.shape[1:])
        return values[nodes]

    def value(lane: int) -> Floats:
        if quantity == "order":
            return drawn(_local_order(experiment.population, sigma[lane]))
        if (reference := frame.running_reference) is None or frame.stops[lane]:
            return np.full(nodes.shape, np.nan)
        apart = length(drawn(sigma[lane]) - drawn(sigma[reference]))
        return np.asarray(np.log10(np.maximum(apart, SMALLEST_ERROR)))

    with np.errstate(all="ignore"):  # a lane may be blowing up
        if quantity == "state":
            colours = {n: _state_colours(drawn(sigma[n]), experiment, rotation) for n in lanes}
            return NodeColouring(frame, experiment, nodes, colours, {}, None)
        name, low, high = _SCALES[quantity]
        values = {lane: value(lane) for lane in lanes}
        colours = {
            lane: looked_up(
                _scale_table(), SCALE_STEPS * np.clip((each - low) / (high - low), 0, 1)
            )
            for lane, each in values.items()
        }
    bar = Colouring(name, np.zeros((0, 0)), low, high)
    return NodeColouring(frame, experiment, nodes, colours, values, bar)


def _state_colours(sigma: Floats, experiment: Experiment, rotation: Floats) -> Bytes:
    view = experiment.view
    if len(rotation) == 2:
        return phase_colours(sigma if view.turn_with == "none" else sigma @ rotation.T)
    seen = sigma @ rotation[[axis - 1 for axis in coloured_axes(experiment)]].T
    return direction_colours(seen / length(sigma)[..., None])  # a lane may have left the sphere


def coloured_axes(experiment: Experiment) -> tuple[int, ...]:
    """Return the three coordinates that give the colour above 2D, counted from 1."""
    return experiment.view.axes if experiment.system.dimension > 3 else (1, 2, 3)


def _local_order(population: Population, sigma: Floats) -> Floats:
    """Return the local order (N,) of states (N, D)."""
    if isinstance(population.network, GroupToGroup) and (groups := population.partition):
        weights = population.network.weights.array
        return order_of_sums(weights @ groups.means(sigma), abs(weights).sum(axis=1))[groups.labels]
    graph = population.graph
    assert graph
    return order_of_sums(graph.pull(sigma), graph.degrees)


@cache
def _scale_table() -> Bytes:
    return as_bytes(colour_scale(np.linspace(0, 1, SCALE_STEPS + 1)))
