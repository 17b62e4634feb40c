"""Other groups for an experiment, with whatever is given for each group carried over."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kuracore.errors import InputError
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.networks.by_group import FrequenciesByGroup, StartByGroup
from kuracore.networks.groups import MAX_GROUPS, Groups, Partition
from kuracore.networks.network_kinds import GroupToGroup, Modules
from kuracore.networks.population import Population
from kuracore.notation import short
from kuracore.summaries import shortened

if TYPE_CHECKING:
    from kuracore.experiment.schema import Experiment


@dataclass(frozen=True)
class Adjusted:
    """An edited experiment, and a sentence for everything else that had to change with it."""

    experiment: Experiment
    remarks: tuple[str, ...] = ()

    def after(self, *remarks: str) -> Adjusted:
        return Adjusted(self.experiment, (*remarks, *self.remarks))


def equal_groups(count: float, oscillators: int) -> Groups:
    """As nearly equal as they can be."""
    if count not in range(1, (most := min(oscillators, MAX_GROUPS)) + 1):
        raise InputError("", f"must be a whole number from 1 to {most:,}")
    size, larger = divmod(oscillators, int(count))
    return Groups(sizes=tuple(size + (n < larger) for n in range(int(count))))


def group_keys(experiment: Experiment, positions: list[int]) -> tuple[int | str, ...]:
    """How `forcing.groups` names the groups at these positions, counted from 0."""
    partition = experiment.population.partition
    assert partition
    return _keys(partition, positions)


def _keys(partition: Partition, positions: list[int]) -> tuple[int | str, ...]:
    names = partition.names
    return tuple(n + 1 if names[n] == str(n + 1) else names[n] for n in positions)


def with_sections(experiment: Experiment, convert: Any, **others: Any) -> Experiment:
    """`convert` is applied to the start, and to K, W and F at all times."""
    return experiment.replace(**_converted(experiment, convert), **others)


def _converted(experiment: Experiment, convert: Any) -> dict[str, Any]:
    sections = ("coupling", "frequencies", "initial", "forcing")
    changes = tuple(
        change.replace(
            **{n: convert(part) for n, part in change.sections().items() if n in sections}
        )
        for change in experiment.change
    )
    return {name: convert(getattr(experiment, name)) for name in sections} | {"change": changes}


def carried_by_name(experiment: Experiment, old: Partition, new: Partition) -> Experiment:
    """With the forced groups, weights and parts that suit `new`, and not validated.

    Raises InputError if no forced group is left.
    """
    if old.names == new.names:
        return experiment
    carrier = _Carrier(old, new)
    sections = _converted(experiment, carrier.carried)
    if isinstance(experiment.network, GroupToGroup):
        sections["network"] = carrier.carried(experiment.network)
    return experiment.model_copy(update=sections)


def fitted_modules(network: Modules, sizes: Any) -> tuple[Modules, tuple[str, ...]]:
    """With no more links than groups of these sizes have room for."""
    sizes = np.asarray(sizes, float)
    room = {"inside": sizes.min() - 1, "between": sizes.sum() - sizes @ sizes / sizes.sum()}
    cut = {key: float(np.floor(most)) for key, most in room.items() if getattr(network, key) > most}
    remarks = (
        f"{key.capitalize()} is now {short(most)}: the groups have room for no more links."
        for key, most in cut.items()
    )
    return network.replace(**cut), tuple(remarks)


def with_groups(experiment: Experiment, groups: Groups | None) -> Adjusted:
    """Raises InputError where the experiment would lose its meaning."""
    network = experiment.network
    if groups is None:
        if network.needs_groups:
            raise InputError("", f"{network.label} needs groups; choose another network first")
        return Adjusted(with_sections(experiment, _without_groups, groups=None))
    groups.check(experiment.system)
    old = experiment.population.partition
    new = Population.of(experiment.system, network, groups).partition
    assert new
    if old is None:
        return Adjusted(experiment.replace(groups=groups))
    carrier = _Carrier(old, new)
    network = carrier.carried(network)
    regrouped = with_sections(experiment, carrier.carried, network=network, groups=groups)
    return Adjusted(regrouped, tuple(dict.fromkeys(carrier.remarks)))


def _what(section: FrequenciesByGroup | StartByGroup) -> str:
    return "frequencies" if isinstance(section, FrequenciesByGroup) else "starts"


def _without_groups(section: Any) -> Any:
    if isinstance(section, FrequenciesByGroup | StartByGroup):
        if len(set(section.parts)) > 1:
            reason = f"the {_what(section)} differ by group; choose one kind for all first"
            raise InputError("", reason)
        return section.parts[0]
    if isinstance(section, Forcing) and section.groups is not None:
        if not isinstance(section, NoForcing):
            raise InputError("", "only some groups feel the force; let all feel it first")
        return section.replace(groups=None)
    return section


def _listed(names: list[str]) -> str:
    text = ", ".join(shortened(name, 24) for name in names[:4]) + (", …" if names[4:] else "")
    return f"group {text}" if len(names) == 1 else f"groups {text}"


class _Carrier:
    """A new group follows the old one of its name or, if no name is shared, of its position."""

    def __init__(self, old: Partition, new: Partition) -> None:
        self._old, self._new = old, new
        self.remarks: list[str] = []
        self._by_name = bool(set(old.names) & set(new.names))
        positions = {name: n for n, name in enumerate(old.names)}
        self._sources = [
            positions.get(name) if self._by_name else n if n < len(old.names) else None
            for n, name in enumerate(new.names)
        ]
        self._gone = [name for n, name in enumerate(old.names) if n not in self._sources]
        self._added = [name for name, n in zip(new.names, self._sources, strict=True) if n is None]

    def carried(self, section: Any) -> Any:
        if isinstance(section, Modules):
            section, remarks = fitted_modules(section, self._new.sizes)
            self.remarks += remarks
        elif isinstance(section, GroupToGroup):
            self._tell("weights", "the mean ones")
            return section.replace(weights=self._weights(section.weights.array))
        elif isinstance(section, FrequenciesByGroup | StartByGroup):
            self._tell(_what(section), f"those of {_listed([self._old.names[-1]])}")
            parts = [section.parts[-1 if n is None else n] for n in self._sources]
            return section.replace(parts=parts)
        elif isinstance(section, Forcing) and section.groups is not None:
            return section.replace(groups=self._forced(section))
        return section

    def _tell(self, what: str, filler: str) -> None:
        if not self._by_name:
            self.remarks.append(f"The {what} go to the new groups in their order.")
        if self._gone:
            self.remarks.append(f"The {what} of {_listed(self._gone)} are dropped.")
        if self._added:
            self.remarks.append(f"The {what} of {_listed(self._added)} are {filler}.")

    def _weights(self, old: Any) -> Any:
        between = old[~np.eye(len(old), dtype=bool)]
        weights = np.full((len(self._sources),) * 2, between.mean() if between.size else 0.0)
        np.fill_diagonal(weights, old.diagonal().mean())
        kept = [n for n, source in enumerate(self._sources) if source is not None]
        sources = [source for source in self._sources if source is not None]
        weights[np.ix_(kept, kept)] = old[np.ix_(sources, sources)]
        return weights

    def _forced(self, forcing: Forcing) -> tuple[int | str, ...] | None:
        before = sorted({self._old.position(group) for group in forcing.groups or ()})
        now = [n for n, source in enumerate(self._sources) if source in before]
        if isinstance(forcing, NoForcing):
            return _keys(self._new, now) or None
        old_names, names = [self._old.names[n] for n in before], [self._new.names[n] for n in now]
        if not now:
            reason = f"the force acts only on {_listed(old_names)}, which would be gone"
            raise InputError("", f"{reason}; choose other groups for it first")
        if set(names) != set(old_names):
            self.remarks.append(f"The force now acts on {_listed(names)}.")
        return _keys(self._new, now)
