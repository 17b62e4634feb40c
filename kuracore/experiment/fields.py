"""Which field an experiment has."""

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.model.field import Field, MeanField
from kuracore.networks.groups import Partition
from kuracore.networks.network_fields import GroupField, NetworkField
from kuracore.networks.network_kinds import AllToAll, DividedNetwork, GroupToGroup


def field_of(experiment: Experiment) -> Field:
    """With the K and F of t = 0; for a later time, pass what is `in_force` then."""
    K, forcing = experiment.coupling.K(experiment.system.dimension), experiment.forcing
    network, N = experiment.network, experiment.system.oscillators
    if _is_uniform(experiment):
        return MeanField(K, forcing)
    population = experiment.population
    groups = population.partition or Partition(np.zeros(N, np.int64), ("all",))
    forced = np.ones(N)
    if forcing.groups is not None:
        forced = np.isin(groups.labels, [groups.position(g) for g in forcing.groups]).astype(float)
    if isinstance(network, GroupToGroup):
        return GroupField(K, forcing, forced, groups, network.weights.array)
    assert isinstance(network, DividedNetwork)
    if graph := population.graph:
        return NetworkField(K, forcing, forced, graph, network.divide_by)
    shares = groups.sizes / (1 if network.divide_by == "none" else N)
    return GroupField(K, forcing, forced, groups, np.tile(shares, (len(shares), 1)))


def _is_uniform(experiment: Experiment) -> bool:
    """Whether every oscillator feels q = K p − F."""
    network, forcing = experiment.network, experiment.forcing
    everyone = forcing.groups is None or not forcing.programs()
    return isinstance(network, AllToAll) and network.divide_by != "none" and everyone


def is_the_papers_model(experiment: Experiment) -> bool:
    """Whether it is all to all at all times and has no noise, as most exact results assume."""
    return is_all_to_all(experiment) and not experiment.noisy


def is_all_to_all(experiment: Experiment) -> bool:
    """Whether all oscillators feel the same q at all times."""
    forces = [change.forcing for change in experiment.change if change.forcing]
    moments = [
        experiment,
        *(experiment.model_copy(update={"forcing": f}) for f in forces if f.groups),
    ]
    return all(map(_is_uniform, moments))


def has_closed_form(experiment: Experiment) -> bool:
    """Whether σ(t) = exp(tW) σ(0). Changes are not looked at."""
    if experiment.noise.strength:
        return False
    if not _is_uniform(experiment):  # without making the network, which may be large
        K = experiment.coupling.K(experiment.system.dimension)
        return not K.any() and not experiment.forcing.programs()
    return field_of(experiment).vanishes(experiment.system.oscillators)
