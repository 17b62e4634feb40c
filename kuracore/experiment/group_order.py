"""What goes by the order of the groups: carrying it to other groups, and saying what it is."""

from typing import Any

import numpy as np

from kuracore.errors import InputError, notify
from kuracore.experiment.keys import AnyKeys, Change, ExperimentKeys
from kuracore.model.delay import Delay, DelayChange
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.model.frequencies import has_rising_values
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.networks.by_group import CouplingByGroup, FrequenciesByGroup, StartByGroup
from kuracore.model.networks.groups import Partition
from kuracore.model.networks.kinds import GroupToGroup, Modules
from kuracore.model.values import Table
from kuracore.notation import short
from kuracore.summaries import shortened

ByGroup = CouplingByGroup | FrequenciesByGroup | StartByGroup
_NOUNS = {CouplingByGroup: "couplings", FrequenciesByGroup: "frequencies", StartByGroup: "starts"}
_MOST_SHOWN = 12


def keys_of_groups(partition: Partition, positions: list[int]) -> tuple[int | str, ...]:
    names = partition.names
    return tuple(n + 1 if names[n] == str(n + 1) else names[n] for n in positions)


def converted_sections(experiment: ExperimentKeys, convert: Any) -> dict[str, Any]:
    """Apply `convert` to the start, and to K, W, F, the delay and each parameter at all times."""

    def converted(part: ExperimentKeys | Change) -> dict[str, Any]:
        names = ("coupling", "frequencies", "initial", "forcing", "delay")
        found = {name: convert(x) for name in names if (x := getattr(part, name, None))}
        if part.parameters:
            found["parameters"] = NamedNumbers.of({k: convert(x) for k, x in part.parameters})
        return found

    changes = tuple(change.replace(**converted(change)) for change in experiment.change)
    return converted(experiment) | {"change": changes}


def carried_by_name(experiment: AnyKeys, old: Partition, new: Partition) -> AnyKeys:
    """Return the experiment, unvalidated, with forced groups, weights and parts that suit `new`.

    Raises InputError if no forced group is left.
    """
    if old.names == new.names:
        return experiment
    carrier = GroupCarrier(experiment, old, new)
    sections = converted_sections(experiment, carrier.carried)
    if isinstance(experiment.network, GroupToGroup):
        sections["network"] = carrier.carried(experiment.network)
    return experiment.model_copy(update=sections)


def fitted_modules(network: Modules, sizes: Any) -> tuple[Modules, tuple[str, ...]]:
    """Return the network with no more links than groups of these sizes have room for."""
    sizes = np.asarray(sizes, float)
    room = {"inside": sizes.min() - 1, "between": sizes.sum() - sizes @ sizes / sizes.sum()}
    cut = {key: float(np.floor(most)) for key, most in room.items() if getattr(network, key) > most}
    remarks = (
        f"{key.capitalize()} is now {short(most)}: the groups have room for no more links."
        for key, most in cut.items()
    )
    return network.replace(**cut), tuple(remarks)


def noun_of(section: ByGroup, experiment: ExperimentKeys) -> str:
    for part in experiment.start_and_changes():
        if name := next((name for name, x in part.parameters or () if x is section), None):
            return f"values of {name}"
    return _NOUNS[type(section)]


def _listed(names: list[str]) -> str:
    text = ", ".join(shortened(name, 24) for name in names[:4]) + (", …" if names[4:] else "")
    return f"group {text}" if len(names) == 1 else f"groups {text}"


class GroupCarrier:
    """A new group follows the old one of its name or, if no name is shared, of its position."""

    def __init__(self, experiment: ExperimentKeys, old: Partition, new: Partition) -> None:
        self._experiment, self._old, self._new = experiment, old, new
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
            return section.replace(weights=self._weights(section.weights))
        elif isinstance(section, Delay | DelayChange) and isinstance(section.tau, Table):
            self._tell("delays", "the mean ones")
            return section.replace(tau=self._weights(section.tau))
        elif isinstance(section, ByGroup):
            filler = f"those of {_listed([self._old.names[-1]])}"
            self._tell(noun_of(section, self._experiment), filler)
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

    def _weights(self, table: Table) -> Any:
        old = np.array(table.entries(), object)  # since some may be tied
        between = table.array[~np.eye(len(old), dtype=bool)]
        filler = between.mean() if between.size else 0.0
        weights = np.full((len(self._sources),) * 2, filler, object)
        np.fill_diagonal(weights, table.array.diagonal().mean())
        kept = [n for n, source in enumerate(self._sources) if source is not None]
        sources = [source for source in self._sources if source is not None]
        weights[np.ix_(kept, kept)] = old[np.ix_(sources, sources)]
        return weights.tolist()

    def _forced(self, forcing: Forcing) -> tuple[int | str, ...] | None:
        before = sorted({self._old.position(group) for group in forcing.groups or ()})
        now = [n for n, source in enumerate(self._sources) if source in before]
        if isinstance(forcing, NoForcing):
            return keys_of_groups(self._new, now) or None
        old_names, names = [self._old.names[n] for n in before], [self._new.names[n] for n in now]
        if not now:
            reason = f"the force acts only on {_listed(old_names)}, which would be gone"
            raise InputError("", f"{reason}; choose other groups for it first")
        if set(names) != set(old_names):
            self.remarks.append(f"The force now acts on {_listed(names)}.")
        return keys_of_groups(self._new, now)


def notify_of_group_order(experiment: ExperimentKeys, before: ExperimentKeys | None = None) -> None:
    """Tell the groups' order and the keys that depend on it, unless both were so `before`."""
    names, keys = _order_in_use(experiment)
    if not keys:
        return
    old_names, old_keys = _order_in_use(before) if before else ((), [])
    if names == old_names and set(keys) <= set(old_keys):
        return
    order = ", ".join(f"'{shortened(name, 24)}'" for name in names[:_MOST_SHOWN])
    order += " and so on" if names[_MOST_SHOWN:] else ""
    text = f"groups: Their order is {order}. It decides what is meant by {', '.join(keys)}."
    if numbers := _forced_numbers(experiment, names):
        meant = shortened(names[numbers[0] - 1], 24)
        text += (
            f" A forced group's number is its position, so {numbers[0]} is the group labelled "
            f"'{meant}'; a label goes in quotes."
        )
    notify(text)


def notify_of_rising_frequencies(
    experiment: ExperimentKeys, before: ExperimentKeys | None = None
) -> None:
    """Say that the frequencies follow the groups or the network, unless they did so `before`."""
    if (what := _followed_by_frequencies(experiment)) and not (
        before and _followed_by_frequencies(before)
    ):
        notify(
            f"frequencies: These quantiles rise with the oscillator's number, and so {what}. "
            'To mix them, choose "At quantiles", which is sampling = "even".'
        )


def _followed_by_frequencies(experiment: ExperimentKeys) -> str:
    frequencies = experiment.frequencies
    if experiment.groups and has_rising_values(frequencies):
        return "differ from group to group"
    parts = getattr(frequencies, "parts", [frequencies])
    is_graded = experiment.network.has_links and any(map(has_rising_values, parts))
    return "follow the network's numbering" if is_graded else ""


def _order_in_use(experiment: ExperimentKeys) -> tuple[tuple[str, ...], list[str]]:
    """Return the groups' names and the keys that go by their order, unless that is 1, 2, 3, …."""
    if not experiment.groups or experiment.groups.sizes is not None:
        return (), []
    keys = []
    for part in experiment.start_and_changes():
        keys += [f"{name}.parts" for name, section in part if isinstance(section, ByGroup)]
        keys += [
            f"parameters.{name}" for name, x in part.parameters or () if isinstance(x, ByGroup)
        ]
    if isinstance(experiment.network, GroupToGroup):
        keys.append("network.weights")
    if not (keys or _forced_numbers(experiment, ())):
        return (), []
    partition = experiment.population.partition
    assert partition
    names = partition.names
    if all(name == str(n) for n, name in enumerate(names, 1)):
        return (), []
    if _forced_numbers(experiment, names):
        keys.append("forcing.groups")
    return names, list(dict.fromkeys(keys))


def _forced_numbers(experiment: ExperimentKeys, names: tuple[str, ...]) -> list[int]:
    """Return the numbers of forced groups that are not their group's label too."""
    forces = [experiment.forcing, *(change.forcing for change in experiment.change)]
    return [
        group
        for force in forces
        if force and not isinstance(force, NoForcing)
        for group in force.groups or ()
        if isinstance(group, int) and names[group - 1 : group] != (str(group),)
    ]
