"""The network and the groups that an experiment names with `path`, or is given from Python."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.named_tables import checked_file_name, located, table_choices
from kuracore.experiment.attachments.table_network import TableNetwork, stored_network
from kuracore.experiment.paths import NETWORK_OPTIONS, TABLE_OPTIONS, Edits, with_value
from kuracore.model.delay import names_distance
from kuracore.model.networks.groups import Groups, Partition
from kuracore.model.networks.kinds import Network
from kuracore.model.section import System, lower_case_keys
from kuracore.model.values import Table, choose
from kuracore.readers.networks.account import averaging_account, full_account
from kuracore.readers.networks.listing import LAYOUTS, Listing, NetworkChoices
from kuracore.readers.table_fitting.node_order import NodeNames, row_names

if TYPE_CHECKING:
    from kuracore.readers.networks.group_labels import Labels

_MOST_NODES_OF_A_MATRIX = 5000


def with_network(data: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """The data with stored arrays in the place of the network's `path` or Python object.

    What was taken is told in a `Notice`. With no folder, no file may be named: the data are a copy,
    as in a saved run or a sweep's point, and what was told of the original is not told again.
    """
    if not any(isinstance(data.get(name), Mapping) for name in ("network", "groups")):
        return data
    data = _with_size_of_network(data, folder)
    try:
        system = System.from_dict(data.get("system"))
    except InputError:
        return data  # the schema names the fault
    for name, resolved in (("network", _network), ("groups", _groups)):
        if isinstance(data.get(name), Mapping):
            try:
                data[name] = resolved(lower_case_keys(data[name]), data, system, folder)
                if name == "groups" and folder is None:
                    data[name] = Groups.from_dict(data[name])
            except InputError as error:
                raise error.inside(name) from None
    return data


def with_matrices(data: dict[str, Any], folder: Path | None, *, is_file: bool) -> dict[str, Any]:
    """The data with numbers in the place of a file of lengths, or of a measured matrix.

    In an edit, a new file replaces the numbers or the `tau` that were there. An experiment file
    that gives both is refused, since nothing says which of them was meant.
    """
    for name, key in (("delay", "lengths"), ("measured", "values")):
        if not isinstance(data.get(name), Mapping):
            continue
        try:
            section = lower_case_keys(data[name])
            if is_file and "path" in section and key in section:
                raise InputError("path", f"give either path or {key}, not both")
            if isinstance(named := section.get("lengths"), str | Path) and not names_distance(
                named
            ):
                section.setdefault("path", named)
            if "path" in section:
                file = located(folder, checked_file_name(section.pop("path")))
                choices = replace(_choices(section), for_lengths=name == "delay")
                section[key] = read_matrix(file, choices, data.get("network"))
                if not is_file:
                    section.pop("tau", None)
                data = data | {name: section}
        except InputError as error:
            raise error.inside(name) from None
    return data


def read_matrix(file: Path, choices: NetworkChoices, network: Any) -> Floats:
    """Read a file as a network is read, and return its (N, N) matrix laid out as `network`'s A."""
    from kuracore.readers.networks.reader import read_network

    is_own = isinstance(network, TableNetwork)
    nodes = network.node_names if is_own else None
    choices = replace(choices, oscillators=nodes.count if nodes else None)
    try:
        graph = read_network(file, choices).graph(None, is_own and network.transpose)
    except InputError as error:
        raise InputError("path", str(error)) from None
    if graph.nodes > _MOST_NODES_OF_A_MATRIX:
        raise InputError("path", f"such a matrix has at most {_MOST_NODES_OF_A_MATRIX:,} nodes")
    values = np.asarray(graph.matrix if graph.is_dense else graph.matrix.toarray(), float)
    if not (graph.names and nodes and nodes.names):
        return values
    places = {name: n for n, name in enumerate(graph.names)}
    for name in (name for name in nodes.names if name not in places):
        raise InputError("path", f"has no node '{name}', which the network has")
    return values[np.ix_(*[[places[name] for name in nodes.names]] * 2)]


def _with_size_of_network(data: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Return a copy of the data, which takes N from the user's network if it gives none."""
    system, given = data.get("system"), data.get("network")
    if not (isinstance(system, Mapping) and isinstance(given, Mapping)):
        return dict(data)
    system, section = lower_case_keys(system), lower_case_keys(given)
    if "oscillators" in system:
        return dict(data)
    try:
        if (path := section.get("path")) is not None:
            system["oscillators"] = _read(folder, checked_file_name(path), _choices(section)).nodes
        elif isinstance(values := section.get("values"), list | tuple):
            system["oscillators"] = len(values)
        elif values is not None:
            system["oscillators"] = _from_python(values, _choices(section)).nodes
    except InputError as error:
        raise error.inside("network") from None
    return data | {"system": system}


def edited_network(system: System, network: Network, edits: Edits) -> Any:
    """The section `network` after these edits, with any file read. It may not be valid."""
    data: Any = {"system": system, "network": network}
    for keys, value in edits:
        if keys[0] in data:
            data = with_value(data, keys, value)
    try:
        system = System.from_dict(data["system"])
    except InputError as error:
        raise error.inside("system") from None
    if not isinstance(data["network"], Mapping):
        return data["network"]
    gives_size = any(keys in (["system"], ["system", "oscillators"]) for keys, _ in edits)
    try:
        section = lower_case_keys(data["network"])
        return _network(section, data, system, Path(), network, gives_size=gives_size)
    except InputError as error:
        raise error.inside("network") from None


def network_of(listing: Listing, source: str | None, **keys: Any) -> TableNetwork:
    """Return the section `network` that holds these links."""
    account = " ".join(listing.notes) or None
    held = {"data": stored_network(listing), "source": source, "account": account}
    return TableNetwork.from_dict(keys | held | {"kind": "table", "values": None})


def account_of_reading(listing: Listing, network: TableNetwork) -> list[str]:
    graph = network.graph(System(dimension=2, oscillators=listing.nodes), None)
    return full_account(listing, graph, network.directed, network.transpose, network.divide_by)


def _network(
    section: dict[str, Any],
    data: dict[str, Any],
    system: System,
    folder: Path | None,
    before: Network | None = None,
    *,
    gives_size: bool = True,
) -> Any:
    """Return the section `network`, with its file or its Python object read.

    `before` is the network that is being edited. `gives_size` says that N was given together with
    the new network, and is not left over from the old one.
    """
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
        return _held(section, before, is_copy=folder is None) if is_given else section
    if not is_table:
        raise InputError("path", 'applies only to kind = "table"')
    if path is not None and values is not None:
        raise InputError("path", "give either path or values, not both")
    choices = replace(_choices(section), oscillators=system.oscillators)
    if path is None:
        key, label, source, read = "values", "", None, partial(_from_python, values)
    else:
        name = checked_file_name(path)
        key, label, source, read = "path", name, Path(name).name, partial(_read, folder, name)
    listing, N = read(choices), system.oscillators
    numbered = choices.offers.numbered if listing.layout == "edges" else None
    # A far larger N that is left from another network is an oversight.
    if numbered and numbered < N and (gives_size or 2 * numbered > N):
        listing = read(replace(choices, lone_last=True))
    if listing.nodes != system.oscillators:
        sizes = f"has {listing.nodes:,} nodes, but system.oscillators is {system.oscillators:,}."
        raise InputError(key, " ".join([label, sizes, *listing.notes]).strip(". "))
    network = network_of(listing, source, **{k: v for k, v in section.items() if k != "source"})
    if not (isinstance(values, np.ndarray) and listing.layout == "matrix" and not listing.notes):
        where = f"network.{key}: {label}: " if label else f"network.{key}: "
        sentences = account_of_reading(listing, network)
        notify(where + " ".join(sentences))
    elif network.directed is False and (sentence := averaging_account(listing)):
        notify(f"network: {sentence}")
    return network


def _groups(
    section: dict[str, Any], data: dict[str, Any], system: System, folder: Path | None
) -> dict[str, Any]:
    network = data.get("network")
    nodes = network.node_names if isinstance(network, TableNetwork) else None
    nodes = nodes or NodeNames(system.oscillators)
    if (path := section.pop("path", None)) is None:
        if option := next((each for each in TABLE_OPTIONS if each in section), None):
            raise InputError(option, "applies only to a table named by path; give path with it")
        return section | _labels_by_index(section, nodes)
    from kuracore.readers.networks.group_labels import read_labels

    name, choices = checked_file_name(path), table_choices(section)
    if any(section.get(key) is not None for key in ("sizes", "labels", "attribute")):
        raise InputError("", "give one of sizes, labels, path and attribute")
    file = located(folder, name)
    try:
        labels = read_labels(file, choices, nodes)
    except InputError as error:
        raise InputError("path", str(error)) from None
    for notice in labels.notices:
        notify(f"groups.path: {name}: {notice}")
    return with_labels(section, labels)


def with_labels(section: dict[str, Any], labels: "Labels") -> dict[str, Any]:
    """The section `groups` with these labels."""
    section, texts = section | {"names": labels.names}, labels.of_nodes
    if all(each.removeprefix("-").isdecimal() and len(each) < 16 for each in set(texts)):
        return section | {"labels": list(map(int, texts))}
    return section | _in_listed_order(texts, labels.as_listed, section)


def _in_listed_order(
    labels: list[Any], as_listed: list[Any], section: dict[str, Any]
) -> dict[str, Any]:
    """Return the keys `labels` and `order`, so that the groups keep the order of their listing."""
    if section.get("order") is not None:
        return {"labels": labels}
    usual, wanted = (Partition.of(each).names for each in (labels, as_listed))
    return {"labels": labels, "order": None if usual == wanted else wanted}


def _labels_by_index(section: dict[str, Any], nodes: NodeNames) -> dict[str, Any]:
    """Labels in a dict, or in a Series whose index names the nodes, are put in their order."""
    labels: Any = section.get("labels")
    is_series = hasattr(labels, "iloc") and labels.ndim == 1
    if not (is_series or isinstance(labels, Mapping)):
        return {}
    keys, values = [key for key, _ in labels.items()], [value for _, value in labels.items()]
    if (rows := nodes.rows_in(keys)) is not None:
        ordered = [values[row] for row in rows]
        if all(isinstance(value, str) for value in values):
            return _in_listed_order(ordered, values, section)
        return {"labels": ordered}
    try:
        nodes.refuse_partial_match(keys)
    except InputError as error:
        raise error.inside("labels") from None
    if (names := row_names(keys)) and (is_series or not nodes.names):
        return {"labels": values, "names": names}
    if not is_series:
        raise InputError("labels", "as a dict, needs the name or number of each node as its key")
    return {}


def _held(section: dict[str, Any], before: Network | None, *, is_copy: bool) -> TableNetwork:
    """Validate a network that needs no reading, and tell of missing or newly averaged links."""
    network = TableNetwork.from_dict(section | {"kind": "table"})
    if network.is_missing and isinstance(section["data"], str):
        notify(f"network: {network.missing_reason}.")
    is_new = not is_copy and (before is not None or isinstance(section.get("values"), list | tuple))
    was_so = isinstance(before, TableNetwork) and before.directed is False
    if is_new and network.directed is False and not (was_so and network.data):
        sentence = averaging_account(network.listing)
        if sentence and not (was_so and averaging_account(getattr(before, "listing", None))):
            notify(f"network: {sentence}")
    return network


def _choices(section: dict[str, Any]) -> NetworkChoices:
    """Take the keys that say how to read a network out of the section, and validate them."""
    table = table_choices(section)
    layout, weight = section.pop("layout", None), section.pop("weight", None)
    try:
        layout = None if layout is None else choose(layout, LAYOUTS)
    except InputError as error:
        raise error.inside("layout") from None
    if not (isinstance(weight, str | None) or weight is False):
        raise InputError("weight", "must be the name of an attribute or column, or false for none")
    return NetworkChoices(
        table.variable, layout, table.columns, table.header, weight, table.ignore_text
    )


def _read(folder: Path | None, name: str, choices: NetworkChoices) -> Listing:
    from kuracore.readers.networks.reader import read_network

    file = located(folder, name)
    try:
        return read_network(file, choices)
    except InputError as error:
        raise InputError("path", str(error)) from None


def _from_python(values: Any, choices: NetworkChoices) -> Listing:
    from kuracore.readers.networks.reader import from_python

    if choices.variable is not None:
        raise InputError("variable", "applies only to a file named by path")
    try:
        return from_python(values, choices)
    except InputError as error:
        raise InputError("values", str(error)) from None
