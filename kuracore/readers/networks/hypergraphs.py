"""Triangles from a table of three columns, and links and triangles from a hypergraph in HIF."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError, Question
from kuracore.readers.networks.graph_records import GraphRecords
from kuracore.readers.networks.listing import Listing, NetworkChoices
from kuracore.readers.table_fitting.node_order import NodeNames, plain_name
from kuracore.readers.tables.cells import filled, lines_of, rows_of, separator_of
from kuracore.readers.tables.files import opened, read_text
from kuracore.readers.tables.reader import binary_entries
from kuracore.readers.tables.sheet import Choices, chosen_indices
from kuracore.readers.tables.spelling import is_number, quoted
from kuracore.readers.tables.variables import NO_VARIABLES, FileContents, damage_refused
from kuracore.summaries import counted

_HIF = re.compile(r'\s*\{.*?"(?:incidences|network-type|edge)"\s*:', re.DOTALL)


class _Hypergraph(NamedTuple):
    nodes: dict[str, dict[str, Any]]  # with their attributes
    edges: list[tuple[list[str], Any]]  # the nodes of each, and its weight or None

    def of_size(self, size: int) -> list[tuple[list[str], Any]]:
        return [edge for edge in self.edges if len(edge[0]) == size]

    def about_others(self, size: int) -> str:
        others = len(self.edges) - len(self.of_size(size))
        return f"It leaves out {counted(others, 'edge')} of another size." if others else ""


def is_hif(head: str) -> bool:
    return bool(_HIF.match(head))


def _hypergraph(text: str) -> _Hypergraph:
    with damage_refused():
        data = json.loads(text)
        if data.get("network-type") == "directed":
            raise InputError("", "is a directed hypergraph, whose edges we have no term for")
        nodes = {plain_name(each["node"]): each.get("attrs", {}) for each in data.get("nodes", ())}
        weights = {
            each["edge"]: each.get("weight", each.get("attrs", {}).get("weight"))
            for each in data.get("edges", ())
        }
        members = defaultdict[Any, dict[str, None]](dict)
        for each in data["incidences"]:
            nodes.setdefault(name := plain_name(each["node"]), {})
            members[each["edge"]][name] = None
    return _Hypergraph(nodes, [(list(of), weights.get(edge)) for edge, of in members.items()])


def read_hif(text: str, choices: NetworkChoices) -> Listing:
    """Read the edges that have two nodes as links."""
    found, records = _hypergraph(text), GraphRecords("HIF")
    for name, attributes in found.nodes.items():
        records.add_node(name, attributes)
    for ends, weight in found.of_size(2):
        records.add_link(ends[0], ends[1], {"weight": weight})
    threes = counted(len(found.of_size(3)), "edge")
    cure = f"To use its {threes} of three nodes as the triangles, name it in `triangles.path` too."
    return records.listing(choices).noting(
        "The links are the hypergraph's edges of two nodes.",
        found.about_others(2),
        cure if found.of_size(3) else "",
    )


def read_triangles(
    path: Path, choices: Choices, nodes: NodeNames, first: int | None
) -> tuple[Indices, list[str]]:
    """Return triangles (n, 3) of nodes counted from 1, and sentences on how they were taken.

    `first` is the number of the file's first node, where it has numbers and not the nodes' names.
    """
    with opened(path) as file, ExitStack() as stack:
        with damage_refused():
            entries = binary_entries(file, stack)
            contents = entries and FileContents(entries)
        if contents:
            rows = [list(map(plain_name, row)) for row in contents.read(choices).values.tolist()]
            return _numbered(rows, (), nodes, first)
        if choices.variable is not None:
            raise InputError("", NO_VARIABLES)
        if not is_hif(text := read_text(file)):
            return _numbered(_rows_of_table(text, choices, nodes), (), nodes, first)
        found = _hypergraph(text)
        threes = found.of_size(3)
        numbers, notes = _numbered([each for each, _ in threes], list(found.nodes), nodes, first)
        weighted = any(weight not in (None, 1) for _, weight in threes)
        notes += found.about_others(3), "Their weights are not used." * weighted
        return numbers, list(filter(None, notes))


def _rows_of_table(text: str, choices: Choices, nodes: NodeNames) -> list[list[str]]:
    lines = lines_of(text).code
    used = filled(lines)
    separator = separator_of([lines[n - 1] for n in used[:1000]]) if used else ","
    rows = [list(map(plain_name, cells)) for _, cells in rows_of(lines, used, separator)]
    known = set(map(plain_name, nodes.names or ()))
    header: list[str] = []
    if rows and choices.header != 0:
        has_nodes = (any(cell in known or is_number(cell) for cell in row) for row in rows)
        titles = next((n for n, found in enumerate(has_nodes) if found), 0) or rows[0][0] == ""
        if above := sum(n <= choices.header for n in used) if choices.header else titles:
            header, rows = rows[above - 1], rows[above:]
    if choices.columns:
        columns = chosen_indices(choices.columns, header, min(map(len, rows), default=0))
        return [[row[n] for n in columns] for row in rows]
    return [row[1:] for row in rows] if header[:1] == [""] else rows  # as pandas writes its index


def _numbered(
    rows: list[list[str]], listed: Sequence[str], nodes: NodeNames, first: int | None
) -> tuple[Indices, list[str]]:
    """Turn rows of three nodes into distinct triangles (n, 3), counted from 1, with notes.

    `listed` has all the file's nodes, if it lists them.
    """
    if not rows:
        raise InputError("", "has no triangles")
    if (width := next((len(row) for row in rows if len(row) != 3), 3)) != 3:
        cure = "; choose three with `columns`" if width > 3 else ""
        raise InputError("", f"needs three nodes in each row, but has {width}{cure}")
    names = list(dict.fromkeys([*listed, *(name for row in rows for name in row)]))
    if nodes.names and first is None:
        places, how = {plain_name(x): n for n, x in enumerate(nodes.names, 1)}, "by their names"
    elif all(name.isdecimal() for name in names):
        first = _first_number(list(map(int, names)), nodes.count) if first is None else first
        places, how = {name: int(name) + 1 - first for name in names}, f"counted from {first}"
    elif len(listed) == nodes.count:
        places, how = {name: n for n, name in enumerate(listed, 1)}, "in the order of its list"
    elif any(name.isdecimal() for name in names):
        odd = next(name for name in names if not name.isdecimal())
        raise InputError("", f"has {quoted(odd) if odd else 'an empty cell'} for a node's number")
    else:
        count = f"{len(names):,} nodes by name, but the {nodes.count:,} oscillators have no names"
        raise InputError("", f"has {count}; load the network with those names first")
    for name in chain.from_iterable(rows):
        if not 1 <= places.get(name, 0) <= nodes.count:
            reason = f"has the node {quoted(name)}, which is none of the {nodes.count:,}"
            raise InputError("", reason)
    distinct = Counter(tuple(sorted(places[name] for name in row)) for row in rows)
    notes = [f"It has {counted(len(distinct), 'triangle')}, with the nodes {how}."]
    if len(distinct) < len(rows):
        notes.append("Those that it lists several times count once.")
    return np.array(list(distinct)), notes


def _first_number(numbers: list[int], count: int) -> int:
    if min(numbers) > 0 and max(numbers) < count:
        answers = [(f"The nodes count from {n}", {"first": n}) for n in (0, 1)]
        raise Question("", f"has neither the node 0 nor the node {count:,}.", answers)
    return min(min(numbers), 1)
