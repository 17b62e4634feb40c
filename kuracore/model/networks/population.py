"""The oscillators with their network and groups, which frequencies and starts may depend on."""

from functools import lru_cache
from weakref import WeakValueDictionary

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.groups import Groups, Partition
from kuracore.model.networks.kinds import GroupToGroup, Network
from kuracore.model.section import System

_in_use: "WeakValueDictionary[tuple[object, ...], Graph]" = WeakValueDictionary()
_latest: "list[Population]" = []
_newest: list[Graph] = []  # kept, so that one edit after another does not make it again


class Population(System):
    """The oscillators with their network and groups. The graph is made on demand, and shared."""

    network: Network
    groups: Groups | None

    @classmethod
    def of(cls, system: System, network: Network, groups: Groups | None) -> "Population":
        """Combine the three. The last result is reused, as a run asks for it dozens of times."""
        for last in _latest:
            if last.network is network and last.groups is groups and last._has(system):
                return last
        made = cls.model_construct(**vars(system), network=network, groups=groups)
        _latest[:] = [made]
        return made

    def _has(self, system: System) -> bool:
        return vars(system).items() <= vars(self).items()

    @property
    def graph(self) -> Graph | None:
        """The network's graph; None all to all and from group to group, which have no matrix."""
        network = self.network
        if not network.has_links:
            return None
        key = (
            network.model_copy(update={"divide_by": "none"}),
            self.oscillators,
            self.seed if network.is_random else None,
            self.groups if network.needs_groups else None,
        )
        if (graph := _in_use.get(key)) is None:
            _newest.clear()
            graph = network.graph(self, self.partition if network.needs_groups else None)
            _in_use[key] = graph
        _newest[:] = [graph]
        return graph

    @property
    def partition(self) -> Partition | None:
        """Which group each oscillator is in, or None if there are no groups."""
        groups = self.groups
        if groups is None:
            return None
        by_attribute = groups.attribute is not None and not self.network.needs_groups
        graph = self.graph if by_attribute else None
        labels = graph.attributes.get(groups.attribute or "") if graph else None
        if labels is not None:
            return _partition(Groups.model_construct(labels=labels))
        return groups.partition(graph.attributes) if graph else _partition(groups)

    @property
    def degrees(self) -> Floats:
        """The degrees Σⱼ|Aᵢⱼ|, (N,). From group to group, the sum of the sizes of the weights."""
        if isinstance(self.network, GroupToGroup) and (groups := self.partition):
            return np.asarray(abs(self.network.weights.array).sum(axis=1)[groups.labels])
        graph = self.graph
        return graph.degrees if graph else np.full(self.oscillators, float(self.oscillators))

    def mixed_order(self) -> Indices | None:
        """Each group is spread evenly over this order, with its members at random."""
        if not (self.groups or self.network.has_links):
            return None
        order = self.random("order").permutation(self.oscillators)
        if not (groups := self.partition):
            return order
        shares = np.empty(self.oscillators)
        by_group = np.argsort(groups.labels[order], kind="stable")
        shares[by_group] = np.concatenate([(np.arange(n) + 0.5) / n for n in groups.sizes])
        return order[np.argsort(shares, kind="stable")]

    def check(self) -> None:
        if self.groups is None and self.network.needs_groups:
            reason = f'is missing: a network of kind "{self.network.kind}" needs groups'
            raise InputError("groups", reason)
        checks = {"groups": self._check_groups, "network": self._check_network}
        for name in checks if self.network.needs_groups else reversed(checks):
            try:
                checks[name]()
            except InputError as error:
                raise error.inside(name) from None

    def _check_network(self) -> None:
        self.network.check(self)

    def _check_groups(self) -> None:
        if self.groups:
            self.groups.check(self)
            _ = self.partition  # which may refuse


@lru_cache(maxsize=4)
def _partition(groups: Groups) -> Partition:
    return groups.partition({})


def as_population(system: System) -> Population:
    """Return the population, for a section whose draw needs the network or the groups."""
    if not isinstance(system, Population):
        raise TypeError("this section needs `experiment.population`, not `experiment.system`")
    return system
