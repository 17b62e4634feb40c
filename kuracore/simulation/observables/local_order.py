"""Local order, |Σⱼ Aᵢⱼ σⱼ| / Σⱼ|Aᵢⱼ|. A node that nothing pulls has none."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.model.networks.kinds import AllToAll, GroupToGroup
from kuracore.simulation.observables.observable import Observable, SampleBlock


def order_of_sums(sums: Floats, degrees: Floats) -> Floats:
    """Return the order (…, n) from Σⱼ Aᵢⱼ σⱼ (…, n, D) and Σⱼ|Aᵢⱼ| (n,); NaN for a lone node."""
    return np.asarray(length(sums) / np.where(degrees > 0, degrees, np.nan))


def _mean(experiment: Experiment, sigma: Floats) -> Floats:
    """Average the local order over the nodes that have one, for states (…, N, D)."""
    population, network = experiment.population, experiment.network
    if isinstance(network, GroupToGroup):
        groups, weights = population.partition, network.weights.array
        assert groups
        sums, degrees = weights @ groups.means(sigma), abs(weights).sum(axis=1)
        counts = groups.sizes * (degrees > 0)
    else:
        graph = population.graph
        assert graph
        sums, degrees = graph.pull(sigma), graph.degrees
        counts = degrees > 0
    if not counts.any():
        return np.full(sigma.shape[:-2], np.nan)
    order = length(sums) / np.where(degrees > 0, degrees, 1)
    return np.asarray((order * counts).sum(axis=-1) / counts.sum())


def _measure(block: SampleBlock) -> Floats:
    return _mean(block.experiment, block.sigma[:, : len(block.experiment.integrator)])


def _obstacle(experiment: Experiment) -> str:
    if isinstance(experiment.network, AllToAll):
        return "Local order needs a network: all to all, it is |p| at every node."
    return ""


LOCAL_ORDER = Observable(
    "local_order",
    _measure,
    "Local order",
    "local order",
    "The mean over the nodes of |Σⱼ Aᵢⱼ σⱼ| / Σⱼ|Aᵢⱼ|. Nodes that nothing pulls are left out.",
    obstacle=_obstacle,
    of_state=_mean,
    in_errors_tab=False,
)
OBSERVABLES = [LOCAL_ORDER]
