"""Couplings, frequencies and starts that differ by group: an ordinary section for each."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any, Self

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.coupling import Coupling
from kuracore.model.frequencies import Frequencies, GaussianFrequencies
from kuracore.model.networks.groups import Partition
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.networks.population import Population, as_population
from kuracore.model.planes import fastest_turning
from kuracore.model.section import Kind, System, described, padded
from kuracore.model.starts import Start, UniformStart
from kuracore.model.values import each

# The kinds that describe all oscillators at once, and so cannot be one group's part.
WHOLE_KINDS = ("groups", "table", "degree", "spiral")


class _OneGroup(Population):
    """A group as a system of its own, with its own streams of the seed."""

    position: int
    has_links: bool

    def mixed_order(self) -> Indices | None:
        return self.random("order").permutation(self.oscillators) if self.has_links else None

    def random(self, stream: str) -> np.random.Generator:
        return super().random(f"{stream} of group {self.position + 1}")


def _partition(system: System) -> Partition:
    if (partition := as_population(system).partition) is None:
        raise InputError("kind", '"groups" needs groups; give them in the section `groups`')
    return partition


def _groups(system: System) -> Iterator[System]:
    for position, size in enumerate(_partition(system).sizes):
        yield _OneGroup.model_construct(
            dimension=system.dimension,
            oscillators=int(size),
            seed=system.seed,
            start_seed=system.start_seed,
            network=AllToAll(),
            groups=None,
            position=position,
            has_links=as_population(system).network.has_links,
        )


def _part_of(family: type[Kind], default: str | None = None) -> Callable[[Any], Any]:
    def check(data: Any) -> Any:
        part = family.of_kind(data, default)
        if part.kind in WHOLE_KINDS:
            reason = f'"{part.kind}" describes all oscillators at once, and cannot be a part'
            raise InputError("kind", reason)
        return part

    return check


def _check_parts(parts: tuple[Kind, ...], system: System) -> None:
    groups = list(_groups(system))
    if len(parts) != len(groups):
        reason = f"needs one for each group, that is {len(groups):,}, but has {len(parts):,}"
        raise InputError("parts", reason)
    for number, (part, group) in enumerate(zip(parts, groups, strict=True), 1):
        try:
            part.check(group)
        except InputError as error:
            raise error.inside(str(number)).inside("parts") from None


def _one_for_each_group(parts: tuple[Any, ...], system: System) -> tuple[Any, ...]:
    """Drop the parts that have no group, or repeat the last for the groups that have no part."""
    return padded(parts, len(_partition(system).names), parts[-1])


def _drawn(parts: tuple[Frequencies | Start, ...], system: System, columns: int) -> Floats:
    """Draw each group's part, (N, columns). A group's members get its rows in their own order."""
    partition = _partition(system)
    members = np.split(np.argsort(partition.labels, kind="stable"), np.cumsum(partition.sizes)[:-1])
    rows = np.empty((system.oscillators, columns))
    for part, group, where in zip(parts, _groups(system), members, strict=True):
        rows[where] = part.draw(group)
    return rows


class FrequenciesByGroup(Frequencies):
    """Each group has a distribution of its own."""

    label = "By group"
    kind: str = "groups"
    parts: Annotated[tuple[Frequencies, ...], each(_part_of(Frequencies))] = described(
        "Groups", "The frequencies of each group, in the order of the groups."
    )

    def draw(self, system: System) -> Floats:
        return _drawn(self.parts, system, system.components)

    def centre(self, system: System) -> Floats:
        """The centres of the groups, weighted by their sizes."""
        centres = [part.centre(system) for part in self.parts]
        return np.asarray(np.average(centres, axis=0, weights=_partition(system).sizes))

    def spread(self, system: System, *, tails: bool) -> float:
        """Return the spread of the group that reaches farthest, however small it is."""
        centre = self.centre(system)
        return max(
            fastest_turning(part.centre(system) - centre) + part.spread(system, tails=tails)
            for part in self.parts
        )

    @property
    def identical(self) -> bool:
        means = [np.array(dict(part).get("mean", np.nan)) for part in self.parts]
        alike = all(np.all(mean == means[0]) for mean in means)
        return alike and all(part.identical for part in self.parts)

    def check(self, system: System) -> None:
        _check_parts(self.parts, system)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        if isinstance(other, cls):
            return cls(parts=_one_for_each_group(other.parts, system))
        part = GaussianFrequencies.like(other, system) if other.kind in WHOLE_KINDS else other
        return cls(parts=_one_for_each_group((part,), system))

    def resized(self, old: System, new: System) -> Self:
        return self.replace(parts=[part.resized(old, new) for part in self.parts])


class CouplingByGroup(Coupling):
    """Each group has a K of its own, which acts on the pull that its oscillators feel."""

    label = "By group"
    kind: str = "groups"
    parts: Annotated[tuple[Coupling, ...], each(_part_of(Coupling, "scalar"))] = described(
        "Groups", "The K of each group, in the order of the groups."
    )

    def K(self, dimension: int) -> Floats:
        """Return the mean of the groups' K. The equation uses each group's own."""
        return np.asarray(np.mean([part.K(dimension) for part in self.parts], axis=0))

    def check(self, system: System) -> None:
        _check_parts(self.parts, system)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        parts = other.parts if isinstance(other, cls) else (other,)
        return cls(parts=_one_for_each_group(parts, system))

    def resized(self, old: System, new: System) -> Self:
        return self.replace(parts=[part.resized(old, new) for part in self.parts])


class StartByGroup(Start):
    """Each group has a start of its own."""

    label = "By group"
    kind: str = "groups"
    parts: Annotated[tuple[Start, ...], each(_part_of(Start, "uniform"))] = described(
        "Groups", "The start of each group, in the order of the groups."
    )

    def draw(self, system: System) -> Floats:
        return _drawn(self.parts, system, system.dimension)

    def check(self, system: System) -> None:
        _check_parts(self.parts, system)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        if isinstance(other, cls):
            return cls(parts=_one_for_each_group(other.parts, system))
        part = UniformStart() if other.kind in WHOLE_KINDS else other
        return cls(parts=_one_for_each_group((part,), system))

    def resized(self, old: System, new: System) -> Self:
        return self.replace(parts=[part.resized(old, new) for part in self.parts])
