"""The notice that says in which order labelled groups are, where that order decides something."""

from typing import TYPE_CHECKING

from kuracore.experiment.caller_notices import notify
from kuracore.model.forcing import NoForcing
from kuracore.networks.network_kinds import GroupToGroup
from kuracore.summaries import shortened

if TYPE_CHECKING:
    from kuracore.experiment.schema import Experiment

_MOST_SHOWN = 12


def notify_of_group_order(experiment: "Experiment", before: "Experiment | None" = None) -> None:
    """Unless all of it was so `before`."""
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


def _order_in_use(experiment: "Experiment") -> tuple[tuple[str, ...], list[str]]:
    """The groups' names, and the keys that go by their order, unless that is 1, 2, 3 and so on."""
    if not experiment.groups or experiment.groups.sizes is not None:
        return (), []
    sections = [("frequencies", experiment.frequencies), ("initial", experiment.initial)]
    sections += [
        ("frequencies", each.frequencies) for each in experiment.change if each.frequencies
    ]
    keys = [f"{name}.parts" for name, section in sections if section.kind == "groups"]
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


def _forced_numbers(experiment: "Experiment", names: tuple[str, ...]) -> list[int]:
    """Those that are not their group's label too."""
    forces = [experiment.forcing, *(change.forcing for change in experiment.change)]
    return [
        group
        for force in forces
        if force and not isinstance(force, NoForcing)
        for group in force.groups or ()
        if isinstance(group, int) and names[group - 1 : group] != (str(group),)
    ]
