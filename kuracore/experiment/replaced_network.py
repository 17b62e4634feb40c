"""What an experiment holds for each node stays with that node when the network is replaced."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.experiment.regrouping import carried_by_name
from kuracore.experiment.table_network import TableNetwork
from kuracore.model.values import Table
from kuracore.networks.groups import Groups, Partition
from kuracore.table_fitting.node_order import plain_name

if TYPE_CHECKING:
    from kuracore.experiment.schema import Experiment

_Names = tuple[str, ...] | None


def for_network(
    experiment: "Experiment", network: Any, replaced: Collection[str] = ()
) -> tuple["Experiment", list[str]]:
    """The experiment as it must be to take this network, and sentences on that.

    It still has its old network, and is not validated. The sections in `replaced` are about to be
    given anew, and are left alone.
    """
    if "groups" not in replaced:
        experiment = _with_groups_of_attribute(experiment, network)
    old, new = _names(experiment.network), _names(network)
    if old == new:
        return experiment, []
    held, rows = _held(experiment, replaced), _old_rows(old, new)
    if rows is None:
        return experiment, _by_position(held)
    groups, sentences = experiment.groups, []
    if groups and groups.sizes and groups.sizes[1:] and "groups" not in replaced:
        sentences.append("The nodes are in another order, so groups.sizes now groups other nodes.")
    if (trajectory := experiment.trajectory) and trajectory.sigma is not None:
        held = [name for name in held if name != "initial"]
        sentences.append("The trajectory and its start go to the nodes in their new order.")
    moved: dict[str, Any] = {
        name: _in_order(getattr(experiment, name), rows)
        for name in ("frequencies", "initial")
        if name in held
    }
    if "change" in held:
        moved["change"] = tuple(
            change.replace(frequencies=_in_order(change.frequencies, rows))
            for change in experiment.change
        )
    if "groups" in held:
        assert groups and groups.labels
        order = groups.partition({}).names
        moved["groups"] = Groups.in_order([groups.labels[row] for row in rows.tolist()], order)
    if held:
        sentences.append(f"The rows in {_joined(held)} stay with their nodes, by name.")
    return experiment.model_copy(update=moved), sentences


def _names(network: Any) -> _Names:
    listing = network.listing if isinstance(network, TableNetwork) else None
    return listing.names if listing else None


def _old_rows(old: _Names, new: _Names) -> Indices | None:
    """Where each new node was before, if the nodes are the same."""
    if not old or not new:
        return None
    places = {plain_name(name): n for n, name in enumerate(old)}
    rows = [places.get(plain_name(name), -1) for name in new]
    return np.array(rows) if -1 not in rows and len(set(rows)) == len(old) else None


def _is_table(section: Any) -> bool:
    return isinstance(getattr(section, "values", None), Table)


def _held(experiment: "Experiment", replaced: Collection[str]) -> list[str]:
    """The sections that have a row for each node."""
    has_rows = {
        "groups": experiment.groups and experiment.groups.labels,
        "frequencies": _is_table(experiment.frequencies),
        "initial": _is_table(experiment.initial),
        "change": any(_is_table(change.frequencies) for change in experiment.change),
    }
    return [name for name, has in has_rows.items() if has and name not in replaced]


def _in_order(section: Any, rows: Indices) -> Any:
    return section.replace(values=section.values.array[rows]) if _is_table(section) else section


def _joined(names: list[str]) -> str:
    *others, last = (f"[{name}]" for name in names)
    return f"{', '.join(others)} and {last}" if others else last


def _by_position(held: list[str]) -> list[str]:
    if not held:
        return []
    return [
        f"The rows in {_joined(held)} go to the nodes in their order, since the two networks do "
        "not name the same nodes; to match them by name, read that table again."
    ]


def _with_groups_of_attribute(experiment: "Experiment", network: Any) -> "Experiment":
    """The new network may have the same groups in another order."""
    before, name = experiment.network, experiment.groups and experiment.groups.attribute
    if not (name and isinstance(before, TableNetwork) and isinstance(network, TableNetwork)):
        return experiment
    old, new = (each.listing and each.listing.attributes.get(name) for each in (before, network))
    if not old or not new or old == new or set(old) != set(new):
        return experiment
    return carried_by_name(experiment, Partition.of(old), Partition.of(new))
