"""Other groups for an experiment, with whatever is given for each group carried over."""

from dataclasses import dataclass
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.group_order import (
    GroupCarrier,
    converted_sections,
    keys_of_groups,
    noun_of,
)
from kuracore.experiment.schema import Experiment
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.networks.by_group import FrequenciesByGroup, StartByGroup
from kuracore.networks.groups import MAX_GROUPS, Groups
from kuracore.networks.population import Population


@dataclass(frozen=True)
class Adjusted:
    """An edited experiment, and a sentence for everything else that had to change with it."""

    experiment: Experiment
    remarks: tuple[str, ...] = ()

    def after(self, *remarks: str) -> "Adjusted":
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
    return keys_of_groups(partition, positions)


def with_sections(experiment: Experiment, convert: Any, **others: Any) -> Experiment:
    """`convert` is applied to the start, and to K, W and F at all times."""
    return experiment.replace(**converted_sections(experiment, convert), **others)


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
    carrier = GroupCarrier(old, new)
    network = carrier.carried(network)
    regrouped = with_sections(experiment, carrier.carried, network=network, groups=groups)
    return Adjusted(regrouped, tuple(dict.fromkeys(carrier.remarks)))


def _without_groups(section: Any) -> Any:
    if isinstance(section, FrequenciesByGroup | StartByGroup):
        if len(set(section.parts)) > 1:
            reason = f"the {noun_of(section)} differ by group; choose one kind for all first"
            raise InputError("", reason)
        return section.parts[0]
    if isinstance(section, Forcing) and section.groups is not None:
        if not isinstance(section, NoForcing):
            raise InputError("", "only some groups feel the force; let all feel it first")
        return section.replace(groups=None)
    return section
