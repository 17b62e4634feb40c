"""What a few hundred nodes do against time, for plots. Its memory is bounded, whatever the run."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.model.networks.graph import Graph, Matrix
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.built_in import BUILT_IN_TERMS, GroupCoupling, NetworkCoupling
from kuracore.simulation.frame import MOST_DRAWN, evenly
from kuracore.simulation.observables.local_order import order_of_sums
from kuracore.simulation.observables.observable import Observable, SampleBlock
from kuracore.simulation.observables.of_velocities import angular_velocities

MOST_NODES = 512
LOCAL, RATE = -2, -1  # where the local order and the rate of turning stand, after σ's components
_MOST_BYTES = 128e6
_FEWEST_SAMPLES, _MOST_SAMPLES = 256, 8192


def plotted_nodes(experiment: Experiment) -> Indices:
    """Return evenly spread nodes, counted from 0, from among those that a frame holds."""
    drawn = evenly(experiment.system.oscillators, MOST_DRAWN)
    most = MOST_NODES if experiment.system.dimension <= 8 else MOST_NODES // 4
    return drawn[:: math.ceil(len(drawn) / most)]


@dataclass(frozen=True)
class _Rows:
    """The rows of A for some nodes, with only the columns that are not zero in all of them."""

    nodes: Indices
    sources: Indices
    matrix: Matrix

    @classmethod
    def of(cls, graph: Graph, nodes: Indices) -> "_Rows":
        known = _rows_in_use.get(graph)
        if known is None or not np.array_equal(known.nodes, nodes):
            rows = graph.matrix[nodes]
            sources = np.arange(graph.nodes) if graph.is_dense else np.unique(rows.indices)
            known = _rows_in_use[graph] = cls(nodes, sources, rows[:, sources])
        return known

    def pull(self, sigma: Floats) -> Floats:
        """Σⱼ Aᵢⱼ σⱼ (…, n, D) for states (…, N, D)."""
        by_node = np.moveaxis(sigma, -2, 0)[self.sources]
        others = by_node.shape[1:]
        summed = self.matrix @ by_node.reshape(len(by_node), math.prod(others))
        return np.asarray(np.moveaxis(summed.reshape(-1, *others), 0, -2))


_rows_in_use: "WeakKeyDictionary[Graph, _Rows]" = WeakKeyDictionary()


def local_order_and_field(block: SampleBlock, nodes: Indices) -> tuple[Floats, Floats]:
    """Return these nodes' order (S, lanes, n) and q (S, lanes, n, D), from their own links only."""
    equation, lanes = block.parameters.equation, len(block.experiment.integrator)
    sigma, p, t = block.sigma[:, :lanes], block.p[:, :lanes], block.t[:, None]
    coupling = equation.coupling
    if isinstance(coupling, NetworkCoupling):
        sums = _Rows.of(coupling.graph, nodes).pull(sigma)
        degrees, means = coupling.graph.degrees[nodes], sums * coupling.shares[nodes, None]
    elif isinstance(coupling, GroupCoupling):
        labels = coupling.groups.labels[nodes]
        means = sums = (coupling.weights @ coupling.groups.means(sigma))[..., labels, :]
        degrees = abs(coupling.weights).sum(axis=1)[labels]
    else:
        means = sums = p[..., None, :].repeat(len(nodes), axis=2)
        degrees = np.ones(len(nodes))
    if equation.has_only(BUILT_IN_TERMS):
        q = means @ coupling.K.T - equation.force(t, nodes)
    else:
        q = np.broadcast_to(block.q(slice(lanes)), sigma.shape)[..., nodes, :]
    return order_of_sums(sums, degrees), q


def _measure(block: SampleBlock) -> Floats:
    """Return σ, order and rate as (S, lanes, n, D + 2). The rate is θ̇ in 2D, and |σ̇| above."""
    nodes = plotted_nodes(block.experiment)
    sigma = block.sigma[:, : len(block.experiment.integrator), nodes]
    order, q = local_order_and_field(block, nodes)
    omega = block.parameters.omega(nodes)
    if block.velocities is not None:
        rate = angular_velocities(sigma, block.velocities[:, : sigma.shape[1], nodes])
    elif sigma.shape[-1] == 2:
        rate = omega[:, 0] + sigma[..., 0] * q[..., 1] - sigma[..., 1] * q[..., 0]
    else:
        free = np.einsum("nrc,slnc->slnr", antisymmetric(omega), sigma)
        rate = length(free + q - np.einsum("slnc,slnc->sln", sigma, q)[..., None] * sigma)
    return np.concatenate([sigma, order[..., None], rate[..., None]], axis=-1)


def _shape(experiment: Experiment) -> tuple[int, int]:
    return len(plotted_nodes(experiment)), experiment.system.dimension + 2


def most_samples(experiment: Experiment) -> int:
    each = 8 * len(experiment.integrator) * math.prod(_shape(experiment))
    return int(np.clip(_MOST_BYTES / each, _FEWEST_SAMPLES, _MOST_SAMPLES))


NODE_STATES = Observable("node_states", _measure, shape=_shape, most_samples=most_samples)
