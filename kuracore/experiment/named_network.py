"""The network and the groups that an experiment names with `path`, or is given from Python."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError, Notice
from kuracore.experiment.named_tables import checked_file_name, located, table_choices
from kuracore.experiment.paths import NETWORK_OPTIONS, TABLE_OPTIONS
from kuracore.experiment.stored_network import stored_network
from kuracore.experiment.table_network import TableNetwork
from kuracore.model.section import System, lower_case_keys
from kuracore.model.values import Table, choose
from kuracore.network_files.listing import LAYOUTS, Listing, NetworkChoices
from kuracore.network_files.network_account import full_account
from kuracore.networks.groups import Groups
from kuracore.table_fitting.node_order import NodeNames


def with_network(data: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """The data with stored arrays in the place of the network's `path` or Python object.

    What was taken is told in a `Notice`. With no folder, no file may be named.
    """
    if not any(isinstance(data.get(name), Mapping) for name in ("network", "groups")):
        return data
    try:
        system = System.from_dict(data.get("system"))
    except InputError:
        return data  # the schema names the fault
    data = dict(data)
    for name, resolved in (("network", _network), ("groups", _groups)):
        if isinstance(data.get(name), Mapping):
            try:
                data[name] = resolved(lower_case_keys(data[name]), data, system, folder)
            except InputError as error:
                raise error.inside(name) from None
    return data


def network_of(listing: Listing, source: str | None, **keys: Any) -> TableNetwork:
    """The section that holds what was read."""
    account = " ".join(listing.notes) or None
    held = {"data": stored_network(listing), "source": source, "account": account}
    return TableNetwork.from_dict(keys | held | {"kind": "table", "values": None})


def account_of_reading(listing: Listing, network: TableNetwork) -> list[str]:
    graph = network.graph(System(dimension=2, oscillators=listing.nodes), None)
    return full_account(listing, graph, network.directed, network.transpose, network.divide_by)


def _network(
    section: dict[str, Any], data: dict[str, Any], system: System, folder: Path | None
) -> Any:
    values, path = section.get("values"), section.pop("path", None)
    is_table = str(section.get("kind", "table")).strip().lower() == "table"
    is_object = not isinstance(values, list | tuple | Table | str | int | float | None)
    if path is None and not (is_table and is_object):
        # A lattice has `columns` of its own, and other kinds refuse keys that they do not have.
        if is_table and (
            option := next((each for each in NETWORK_OPTIONS if each in section), None)
        ):
            raise InputError(option, "applies only while a file is read; give path with it")
        is_given = is_table and (values is not None or section.get("data") is not None)
        return _held(section) if is_given else section
    if not is_table:
        raise InputError("path", 'applies only to kind = "table"')
    if path is not None and values is not None:
        raise InputError("path", "give either path or values, not both")
    choices = replace(_choices(section), oscillators=system.oscillators)
    if path is None:
        key, label, source, listing = "values", "", None, _from_python(values, choices)
    else:
        name = checked_file_name(path)
        key, label, source, listing = "path", name, Path(name).name, _read(folder, name, choices)
    if listing.nodes != system.oscillators:
        sizes = f"has {listing.nodes:,} nodes, but system.oscillators is {system.oscillators:,}."
        raise InputError(key, " ".join([label, sizes, *listing.notes]).strip(". "))
    network = network_of(listing, source, **{k: v for k, v in section.items() if k != "source"})
    if not (isinstance(values, np.ndarray) and listing.layout == "matrix" and not listing.notes):
        where = f"network.{key}: {label}: " if label else f"network.{key}: "
        sentences = account_of_reading(listing, network) + tables_by_order(listing, data)
        _notify(where + " ".join(sentences))
    return network


def tables_by_order(listing: Listing, sections: Mapping[str, Any]) -> list[str]:
    """A reminder, if the nodes have names and a table that has lost its own is there already."""
    held = [
        name
        for name in ("frequencies", "initial")
        if isinstance(getattr(sections.get(name), "values", None), Table)
    ]
    if not held or not listing.names:
        return []
    return [
        f"The rows of the table in {' and '.join(held)} go to the nodes in their order; to match "
        "them by name, read that table again."
    ]


def _groups(
    section: dict[str, Any], data: dict[str, Any], system: System, folder: Path | None
) -> dict[str, Any]:
    network = data.get("network")
    nodes = network.node_names if isinstance(network, TableNetwork) else None
    nodes = nodes or NodeNames(system.oscillators)
    if (path := section.pop("path", None)) is None:
        if option := next((each for each in TABLE_OPTIONS if each in section), None):
            raise InputError(option, "applies only to a table named by path; give path with it")
        return section | _labels_by_index(section.get("labels"), nodes)
    from kuracore.network_files.group_labels import read_labels

    name, choices = checked_file_name(path), table_choices(section)
    if any(section.get(key) is not None for key in Groups.model_fields):
        raise InputError("", "give one of sizes, labels, path and attribute")
    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    try:
        labels, notices = read_labels(located(folder, name), choices, nodes)
    except InputError as error:
        raise InputError("path", str(error)) from None
    for notice in notices:
        _notify(f"groups.path: {name}: {notice}")
    numbered = all(each.removeprefix("-").isdecimal() and len(each) < 16 for each in set(labels))
    return section | {"labels": list(map(int, labels)) if numbered else labels}


def _labels_by_index(labels: Any, nodes: NodeNames) -> dict[str, Any]:
    """Labels in a dict, or in a Series whose index names the nodes, are put in their order."""
    is_series = hasattr(labels, "iloc") and labels.ndim == 1
    if not (is_series or isinstance(labels, Mapping)):
        return {}
    keys, values = [key for key, _ in labels.items()], [value for _, value in labels.items()]
    if (rows := nodes.rows_in(keys)) is not None:
        return {"labels": [values[row] for row in rows]}
    try:
        nodes.refuse_partial_match(keys)
    except InputError as error:
        raise error.inside("labels") from None
    if not is_series:
        raise InputError("labels", "as a dict, needs the name or number of each node as its key")
    return {}


def _held(section: dict[str, Any]) -> TableNetwork:
    network = TableNetwork.from_dict(section | {"kind": "table"})
    if network.is_missing and isinstance(section["data"], str):
        _notify(f"network: {network.missing_reason}.")
    return network


def _choices(section: dict[str, Any]) -> NetworkChoices:
    """Takes their keys out of the section."""
    table, layout, weight = (
        table_choices(section),
        section.pop("layout", None),
        section.pop("weight", None),
    )
    try:
        layout = None if layout is None else choose(layout, LAYOUTS)
    except InputError as error:
        raise error.inside("layout") from None
    if not (isinstance(weight, str | None) or weight is False):
        raise InputError("weight", "must be the name of an attribute or column, or false for none")
    return NetworkChoices(table.variable, layout, table.columns, table.header, weight)


def _read(folder: Path | None, name: str, choices: NetworkChoices) -> Listing:
    from kuracore.network_files.network_reader import read_network

    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    try:
        return read_network(located(folder, name), choices)
    except InputError as error:
        raise InputError("path", str(error)) from None


def _from_python(values: Any, choices: NetworkChoices) -> Listing:
    from kuracore.network_files.python_graphs import from_python

    if choices.variable is not None:
        raise InputError("variable", "applies only to a file named by path")
    try:
        return from_python(values, choices)
    except InputError as error:
        raise InputError("values", str(error)) from None


def _notify(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=2)
