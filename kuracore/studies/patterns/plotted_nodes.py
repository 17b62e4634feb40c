"""The plotted nodes, in the order that `view.patterns.sort` asks for."""

from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.model.networks.kinds import AllToAll
from kuracore.simulation.observables.node_states import plotted_nodes


@dataclass(frozen=True)
class _NodeFacts:
    """Facts about the plotted nodes that are cached, since looking them up takes O(N) time."""

    source: tuple[object, ...]
    nodes: Indices
    degrees: Floats
    groups: Indices | None
    group_names: tuple[str, ...]
    names: tuple[str, ...] | None


_cached_facts: list[_NodeFacts] = []
_cached_names: list[tuple[object, tuple[str, ...]]] = []


def _facts(experiment: Experiment) -> _NodeFacts:
    source = (experiment.system, experiment.network, experiment.groups)
    for known in _cached_facts[:]:
        if known.source == source:  # which is quick, while they are the same objects
            return known
    population, nodes = experiment.population, plotted_nodes(experiment)
    groups, graph = population.partition, population.graph
    facts = _NodeFacts(
        source,
        nodes,
        population.degrees[nodes],
        groups.labels[nodes] if groups else None,
        groups.names if groups else (),
        tuple(graph.names[n] for n in nodes) if graph and graph.names else None,
    )
    _cached_facts[:] = [facts]
    return facts


def group_names(experiment: Experiment) -> tuple[str, ...]:
    for source, names in _cached_names[:]:
        if source == (experiment.network, experiment.groups):
            return names
    groups = experiment.population.partition
    names = groups.names if groups else ()
    _cached_names[:] = [((experiment.network, experiment.groups), names)]
    return names


@dataclass(frozen=True)
class NodeOrder:
    """The plotted nodes in an order, as arrays (n,). Nodes that tie go by their index."""

    by: str  # "index", "group", "degree" or "frequency"
    total: int  # N
    rows: Indices  # where each stands among `plotted_nodes`
    nodes: Indices  # counted from 0
    degrees: Floats
    frequencies: Floats  # ω in 2D, and |ω| above
    groups: Indices | None
    group_names: tuple[str, ...]
    names: tuple[str, ...] | None

    @classmethod
    def of(cls, experiment: Experiment, omega: Floats) -> "NodeOrder":
        """Sort the plotted nodes, given their frequencies `omega` (n, M)."""
        facts, by = _facts(experiment), experiment.view.patterns.sort
        frequencies = omega[:, 0] if omega.shape[1] == 1 else np.linalg.norm(omega, axis=1)
        if by == "auto":
            by_frequency = isinstance(experiment.network, AllToAll) and np.ptp(frequencies) > 0
            by = "frequency" if by_frequency and facts.groups is None else "group"
        if by == "group" and facts.groups is None:
            by = "index"
        keys = {"group": facts.groups, "degree": facts.degrees, "frequency": frequencies}.get(by)
        # Sums of the same weights differ by round-off, which must not shuffle a ring.
        rows = np.argsort(facts.nodes if keys is None else keys.astype(np.float32), kind="stable")
        return cls(
            by,
            experiment.system.oscillators,
            rows,
            facts.nodes[rows],
            facts.degrees[rows],
            frequencies[rows],
            None if facts.groups is None else facts.groups[rows],
            facts.group_names,
            facts.names and tuple(facts.names[row] for row in rows),
        )
