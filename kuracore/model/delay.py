"""Delayed coupling, qᵢ(t) = K Σⱼ Aᵢⱼ σⱼ(t − τᵢⱼ) / dᵢ: its section, and its links one by one."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.networks.kinds import AllToAll, GroupToGroup, Lattice
from kuracore.model.networks.population import Population
from kuracore.model.section import Section, described
from kuracore.model.values import Table, one_of, positive, real

PASTS = {"free": "Turning freely", "still": "Standing still"}
DISTANCE = "distance"


def _not_negative(table: Table) -> Table:
    if (table.array < 0).any():
        row, column = np.argwhere(table.array < 0)[0] + 1
        raise InputError("", f"is negative in row {row}, column {column}")
    return table


def _tau(value: Any) -> float | Table:
    if isinstance(value, Table | list | tuple) or np.ndim(value):
        return _not_negative(Table(value))
    if (tau := real(value)) < 0:
        raise InputError("", "cannot be negative")
    return tau


def names_distance(value: Any) -> bool:
    """Whether a value of `lengths` asks for the nodes' distances, and so names no file."""
    return isinstance(value, str) and value.strip().lower() == DISTANCE


def _lengths(value: Any) -> Table | str:
    if names_distance(value):
        return DISTANCE
    return _not_negative(value if isinstance(value, Table) else Table(value))


Tau = Annotated[Any, PlainValidator(_tau)] | None
Speed = Annotated[float, positive(1e-12)] | None


class DelayChange(Section):
    """The `delay` of a `[[change]]`. The lengths and the past hold for the whole run."""

    may_be_tied = True
    tau: Tau = None
    speed: Speed = None

    @classmethod
    def of(cls, data: Any) -> "DelayChange":
        if isinstance(data, Delay | DelayChange):
            return cls(tau=data.tau, speed=data.speed)
        return cls.from_dict(data)


class Delay(Section):
    """Each oscillator is pulled towards where the others were."""

    may_be_tied = True
    tau: Tau = described("Delay τ", "How long a pull is under way.", None, (0, 5))
    lengths: Annotated[Any, PlainValidator(_lengths)] | None = described(
        "Lengths", "A length for each link, laid out as A. Its delay is that over the speed.", None
    )
    speed: Speed = described(
        "Speed", "The length that a pull covers in a time of 1.", None, (1, 20)
    )
    past: Annotated[str, one_of(PASTS)] = described(
        "Past",
        "What the oscillators did before t = 0. This choice can decide the outcome.",
        "free",
        choices=PASTS,
    )

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.tau is None) == (self.lengths is None):
            raise InputError("tau", "give either tau, or lengths with a speed")
        if (self.lengths is None) != (self.speed is None):
            reason = "is missing" if self.speed is None else "applies only to lengths, not to tau"
            raise InputError("speed", reason)
        return self

    def check(self, population: Population) -> None:
        if isinstance(self.tau, Table):
            if (groups := population.partition) is None:
                raise InputError("tau", "a table has a delay for each pair of groups; give groups")
            _check_square("tau", self.tau, len(groups.names), "group")
        elif self.lengths is not None:
            _links_with_lengths(population, self.lengths)

    def longest(self, population: Population) -> float:
        """Return the longest delay of any link."""
        if self.speed:
            return float(link_lengths(population, self).max(initial=0) / self.speed)
        return float(self.tau.array.max() if isinstance(self.tau, Table) else self.tau or 0)


@lru_cache(maxsize=1024)  # sections in force are compared by identity
def changed_delay(delay: Delay, change: DelayChange) -> Delay:
    return delay.replace(**{key: value for key, value in change if value is not None})


def _check_square(key: str, table: Table, count: int, noun: str) -> None:
    if table.array.shape != (count, count):
        has = "{:,} × {:,}".format(*table.array.shape)
        raise InputError(key, f"needs a row and a column for each {noun}: {count:,}, not {has}")


def channel_labels(population: Population, delay: Delay) -> Indices:
    """Number the channels: sets of oscillators of whose past only the mean is needed."""
    if population.network.has_links or delay.lengths is not None:
        return np.arange(population.oscillators)
    groups = population.partition
    return groups.labels if groups else np.zeros(population.oscillators, np.int64)


def _pairs(population: Population, labels: Indices) -> tuple[Indices, Indices, Floats]:
    """Return the pulled channel, the pulling one and the weight of each link, without a divisor."""
    from scipy.sparse import coo_array

    network, groups = population.network, population.partition
    if graph := population.graph:
        A = coo_array(graph.matrix)
    else:
        sizes, members = np.bincount(labels), np.unique(labels, return_index=True)[1]
        each = np.ones((len(sizes),) * 2)
        if isinstance(network, GroupToGroup) and groups:
            of_channels = groups.labels[members]
            each = (network.weights.array / groups.sizes)[np.ix_(of_channels, of_channels)]
        elif isinstance(network, AllToAll) and network.divide_by != "none":
            each /= population.oscillators
        A = coo_array(each * sizes)
    return A.row.astype(np.int64), A.col.astype(np.int64), A.data.astype(float)


@lru_cache(maxsize=4)
def _links_with_lengths(
    population: Population, lengths: Table | str
) -> tuple[Indices, Indices, Floats, Floats]:
    """Return each link's target, source, weight and length. Raises InputError if one has none."""
    if isinstance(lengths, Table):
        _check_square("lengths", lengths, population.oscillators, "oscillator")
    elif not has_distances(population):
        raise InputError("lengths", "the nodes have no positions; give a table of lengths")
    targets, sources, weights = _pairs(population, np.arange(population.oscillators))
    if not isinstance(lengths, Table):
        return targets, sources, weights, _distances(population, targets, sources)
    found = lengths.array[targets, sources]
    if len(missing := np.flatnonzero((found == 0) & (targets != sources))):
        i, j = (int(each[missing[0]]) for each in (targets, sources))
        cure = "; the table may be transposed" if lengths.array[j, i] else ""
        reason = f"node {j + 1:,} pulls node {i + 1:,}, but that link has no length"
        raise InputError("lengths", f"{reason} in row {i + 1:,}, column {j + 1:,}{cure}")
    return targets, sources, weights, found


def link_lengths(population: Population, delay: Delay) -> Floats:
    return _links_with_lengths(population, delay.lengths)[3]


def has_distances(population: Population) -> bool:
    graph, kind = population.graph, population.network.kind
    return bool(
        graph and (graph.positions is not None or kind in ("ring", "small-world", "lattice"))
    )


def _distances(population: Population, targets: Indices, sources: Indices) -> Floats:
    """Return the distance that each link spans, between the positions of its nodes.

    A ring or a lattice has no positions. There it counts the spacings, the short way round.
    """
    network, graph = population.network, population.graph
    assert graph
    if graph.positions is not None:
        return np.asarray(
            np.linalg.norm(graph.positions[targets] - graph.positions[sources], axis=1)
        )
    shape = network.grid(population) if isinstance(network, Lattice) else (graph.nodes,)
    apart = abs(np.subtract(np.unravel_index(targets, shape), np.unravel_index(sources, shape)))
    if dict(network).get("periodic", True):
        apart = np.minimum(apart, np.array(shape)[:, None] - apart)
    return np.asarray(np.linalg.norm(apart, axis=0))


@dataclass(frozen=True, eq=False)
class DelayedLinks:
    """Links between channels, from the longest delay to the shortest."""

    labels: Indices  # (N,): the channel of each oscillator
    targets: Indices
    sources: Indices
    weights: Floats  # they include the divisor, and multiply the source channel's mean σ
    delays: Floats

    @classmethod
    def of(cls, population: Population, delay: Delay, shares: Floats | None) -> "DelayedLinks":
        """List the links. `shares` is 1/dᵢ, shaped (N,), or None if the network has no matrix."""
        labels = channel_labels(population, delay)
        if delay.speed:
            targets, sources, weights, lengths = _links_with_lengths(population, delay.lengths)
            delays = lengths / delay.speed
        else:
            targets, sources, weights = _pairs(population, labels)
            if isinstance(delay.tau, Table) and (groups := population.partition):
                group = groups.labels[np.unique(labels, return_index=True)[1]]
                delays = delay.tau.array[group[targets], group[sources]]
            else:
                delays = np.full(len(targets), delay.tau, float)
        weights = weights if shares is None else weights * shares[targets]
        order = np.argsort(-delays, kind="stable")
        return cls(labels, targets[order], sources[order], weights[order], delays[order])
