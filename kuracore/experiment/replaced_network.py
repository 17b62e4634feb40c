"""What an experiment holds for each node stays with that node when the network is replaced."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.group_order import carried_by_name
from kuracore.experiment.keys import AnyKeys, ExperimentKeys
from kuracore.model.delay import Delay
from kuracore.model.frequencies import Frequencies
from kuracore.model.inertia import Inertia, InertiaChange
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.networks.entries import Triangles
from kuracore.model.networks.groups import Groups, Partition
from kuracore.model.networks.measured import Measured
from kuracore.model.section import Section
from kuracore.model.starts import Start
from kuracore.model.values import Table
from kuracore.readers.table_fitting.node_order import (
    BY_POSITION,
    IN_NODE_ORDER,
    NodeNames,
    plain_name,
)
from kuracore.summaries import joined_with_and

_Names = tuple[str, ...] | None
_WITH_NAMES: dict[str, Callable[[Any], Any]] = {
    "frequencies": Frequencies.of_kind,
    "initial": Start.of_kind,
    "groups": Groups.from_dict,
}


def for_network(
    experiment: AnyKeys, network: Any, replaced: Collection[str] = ()
) -> tuple[AnyKeys, list[str]]:
    """Return the experiment as it must be to take this network, and sentences on that.

    It still has its old network, and is not validated. The sections in `replaced` are about to be
    given anew, and are left alone.
    """
    if "groups" not in replaced:
        experiment = _with_groups_of_attribute(experiment, network)
    old, new = _names(experiment.network), _names(network)
    if old == new:
        return experiment, []
    held, rows = _sections_with_rows(experiment, replaced), _old_rows(old, new)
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
        for name in (*_WITH_NAMES, "parameters", "triangles", "delay", "inertia", "measured")
        if name in held
    }
    if "change" in held:
        moved["change"] = tuple(
            change.replace(
                **{
                    key: _in_order(getattr(change, key), rows)
                    for key in ("frequencies", "parameters", "inertia")
                }
            )
            for change in experiment.change
        )
    if held:
        sentences.append(f"The rows in {_joined(held)} stay with their nodes, by name.")
    return experiment.model_copy(update=moved), sentences


def with_named_rows_in_order(data: dict[str, Any]) -> dict[str, Any]:
    """Put the rows that have `names` at the network's nodes, if it has such nodes."""
    network = data.get("network")
    if not isinstance(network, TableNetwork) or not (nodes := network.node_names):
        return data

    def ordered(sections: Any) -> Any:
        keys = dict(sections) if isinstance(sections, Section | Mapping) else {}
        named = [key for key in _WITH_NAMES if _row_names(keys.get(key))]
        moved = {key: _at_nodes(keys[key], key, nodes) for key in named}
        values = dict(keys["parameters"]) if isinstance(keys.get("parameters"), Section) else {}
        if tables := [name for name, value in values.items() if _row_names(value)]:
            at_nodes = {
                name: _at_nodes(values[name], f"parameters.{name}", nodes) for name in tables
            }
            moved["parameters"] = values | at_nodes
        return keys | moved if moved else sections

    if isinstance(data.get("change"), list | tuple):
        data = data | {"change": list(map(ordered, data["change"]))}
    return dict(ordered(data))


def _row_names(section: Any) -> Any:
    return section.get("names") if isinstance(section, Mapping) else getattr(section, "names", None)


def _at_nodes(given: Any, key: str, nodes: NodeNames) -> Any:
    try:
        section = _WITH_NAMES.get(key, Frequencies.of_kind)(dict(given))
        if (rows := nodes.rows_in(section.names)) is None:
            nodes.refuse_partial_match(section.names)
    except InputError as error:
        raise error.inside(key) from None
    if rows is None and not nodes.names:
        return section
    if rows is None or (rows != np.arange(len(rows))).any():
        notify(f"{key}: {BY_POSITION if rows is None else IN_NODE_ORDER}")
    section = section.replace(names=None)
    return section if rows is None else _in_order(section, rows)


def _names(network: Any) -> _Names:
    listing = network.listing if isinstance(network, TableNetwork) else None
    return listing.names if listing else None


def _old_rows(old: _Names, new: _Names) -> Indices | None:
    """Return where each new node was before, or None if the nodes are not the same."""
    if not old or not new:
        return None
    places = {plain_name(name): n for n, name in enumerate(old)}
    rows = [places.get(plain_name(name), -1) for name in new]
    return np.array(rows) if -1 not in rows and len(set(rows)) == len(old) else None


def _is_table(section: Any) -> bool:
    """Whether it has a row for each node, with no name of its own."""
    return isinstance(getattr(section, "values", None), Table) and not section.names


def _has_table(parameters: NamedNumbers | None) -> bool:
    return any(_is_table(value) for _, value in parameters or ())


def _has_own_amounts(inertia: Inertia | InertiaChange | None) -> bool:
    return any(isinstance(value, Table) for _, value in inertia or ())


def _sections_with_rows(experiment: ExperimentKeys, replaced: Collection[str]) -> list[str]:
    """Return the sections that have a row for each node."""
    has_rows = {
        "groups": experiment.groups and experiment.groups.labels and not experiment.groups.names,
        "frequencies": _is_table(experiment.frequencies),
        "initial": _is_table(experiment.initial),
        "parameters": _has_table(experiment.parameters),
        "triangles": experiment.triangles,
        "measured": experiment.measured,
        "inertia": _has_own_amounts(experiment.inertia),
        "delay": experiment.delay and isinstance(experiment.delay.lengths, Table),
        "change": any(
            _is_table(c.frequencies) or _has_table(c.parameters) or _has_own_amounts(c.inertia)
            for c in experiment.change
        ),
    }
    return [name for name, has in has_rows.items() if has and name not in replaced]


def _in_order(section: Any, rows: Indices) -> Any:
    if isinstance(section, NamedNumbers):
        return section.replace(**{name: _in_order(value, rows) for name, value in section})
    if isinstance(section, Delay) and isinstance(section.lengths, Table):
        return section.replace(lengths=section.lengths.array[np.ix_(rows, rows)])
    if isinstance(section, Inertia | InertiaChange):
        return section.replace(**{key: x.array[rows] for key, x in section if isinstance(x, Table)})
    if isinstance(section, Measured):
        return section.replace(values=section.values.array[np.ix_(rows, rows)])
    if isinstance(section, Triangles):
        return section.replace(values=np.argsort(rows)[section.values.array.astype(int) - 1] + 1)
    if isinstance(section, Groups) and section.labels:
        labels = [section.labels[row] for row in rows.tolist()]
        return Groups.in_order(labels, section.partition({}).names)
    return section.replace(values=section.values.array[rows]) if _is_table(section) else section


def _joined(names: list[str]) -> str:
    return joined_with_and(f"[{name}]" for name in names)


def _by_position(held: list[str]) -> list[str]:
    if not held:
        return []
    return [
        f"The rows in {_joined(held)} go to the nodes in their order, since the two networks do "
        "not name the same nodes; to match them by name, read that table again."
    ]


def _with_groups_of_attribute(experiment: AnyKeys, network: Any) -> AnyKeys:
    """Carry what goes by group to a new network that has the same groups in another order."""
    before, name = experiment.network, experiment.groups and experiment.groups.attribute
    if not (name and isinstance(before, TableNetwork) and isinstance(network, TableNetwork)):
        return experiment
    old, new = (each.listing and each.listing.attributes.get(name) for each in (before, network))
    if not old or not new or old == new or set(old) != set(new):
        return experiment
    return carried_by_name(experiment, Partition.of(old), Partition.of(new))
