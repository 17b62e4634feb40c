"""GML: keys with values, which may be lists in square brackets."""

import html
import re
from collections.abc import Iterator
from typing import Any

from kuracore.errors import InputError
from kuracore.readers.networks.graph_records import GraphRecords
from kuracore.readers.networks.listing import Listing, NetworkChoices, refuse_unused
from kuracore.readers.table_fitting.node_order import plain_name
from kuracore.readers.tables.files import cancellable
from kuracore.readers.tables.spelling import quoted

_START = re.compile(r"(?:^|(?<=\s))graph\s*\[", re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*+"?|#[^\n]*+|[\[\]]|[^\s\[\]"]++')
_ENTITY = re.compile(r"&#?\w{1,10};")  # a bare & is itself
_MOST_DEPTH = 16

_Pairs = list[tuple[str, Any]]


def is_gml(head: str) -> bool:
    return bool(_START.search(head))


def read_gml(text: str, choices: NetworkChoices) -> Listing:
    refuse_unused(choices, "one graph", "variable")
    records, graphs = GraphRecords("GML"), 0
    for key, value in _members_of_graphs(text):
        if key == "node" and isinstance(value, list):
            values = _flat(value)
            records.add_node(_id(values.pop("id", None)), values)
        elif key == "edge" and isinstance(value, list):
            values = _flat(value)
            ends = _id(values.pop("source", None)), _id(values.pop("target", None))
            directed = _is_true(values.pop("directed")) if "directed" in values else None
            values = {k: v for k, v in values.items() if k not in ("id", "key")}
            records.add_link(*ends, values, directed)
        elif key == "directed":
            records.directed = _is_true(value)
        elif key == "" and (graphs := graphs + 1) > 1:
            raise InputError("", "holds several graphs; save one to a file")
    return records.listing(choices)


def _is_true(value: Any) -> bool:
    return str(value).lower() in ("1", "true")


def _id(value: Any) -> str | None:
    return None if value is None else plain_name(value)


def _flat(pairs: _Pairs) -> dict[str, Any]:
    """Turn keys and values into a dictionary. Of the inner lists, only a position is kept.

    A repeated key makes a tuple, which is how NetworkX writes one.
    """
    values: dict[str, Any] = {}
    for key, value in pairs:
        if isinstance(value, list):
            inner = value if key == "graphics" else ()
            values |= {k: v for k, v in inner if k in ("x", "y", "z")}
        elif key in values:
            earlier = values[key]
            values[key] = (*earlier[:3], value) if isinstance(earlier, tuple) else (earlier, value)
        else:
            values[key] = value
    return values


def _members_of_graphs(text: str) -> Iterator[tuple[str, Any]]:
    """Yield each key of a graph with its value, and the empty key where a graph begins."""
    opened: list[tuple[str, _Pairs]] = []
    key = None
    for found in cancellable(_TOKEN.finditer(text)):
        token = found[0]
        if token[0] == "#":
            continue
        if key is None and token[0] not in '[]"':
            key = token
            continue
        value: Any
        if key is not None and token == "[" and len(opened) < _MOST_DEPTH:
            if not opened and key.lower() == "graph":
                yield "", None
            opened.append((key.lower(), []))
            key = None
            continue
        if key is None and token == "]" and opened:
            key, value = opened.pop()
        elif key is not None and token not in "[]":
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
        else:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}", f"{quoted(token)} is out of place in GML")
        yield from _placed(key, value, opened)
        key = None
    if opened or key:
        raise InputError("", "is cut short: a list in its GML does not end")


def _placed(key: str, value: Any, opened: list[tuple[str, _Pairs]]) -> Iterator[tuple[str, Any]]:
    """Add a finished value to the innermost open list, or yield it if that list is the graph."""
    if len(opened) > 1:
        opened[-1][1].append((key, value))
    elif opened and opened[0][0] == "graph":
        yield key.lower(), value
