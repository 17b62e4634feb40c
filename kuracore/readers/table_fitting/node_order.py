"""Matching the rows of a table with the nodes of a network, by their names or numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError
from kuracore.readers.table_fitting.fitting import Fit
from kuracore.readers.tables.spelling import is_number, number, quoted

_WHOLE = re.compile(r"\+?[0-9]{1,18}")
_AS_REAL = re.compile(r"[0-9]+(\.[0-9]*)?([eE][+-][0-9]+)?")  # but 1e5 may be a name
IN_NODE_ORDER = "The rows name the network's nodes, and are put in their order."
BY_POSITION = "The rows do not name the network's nodes, and go to them in order."
_ABOUT_ORDER = re.compile("taken for labels|taken for an index|taken in their order")


def whole_value(text: str) -> int | None:
    """Return a node's number however it is spelled (7, 007, 7.0 or 7.000e+00), or None."""
    if _WHOLE.fullmatch(text):
        return int(text)
    is_plain = _AS_REAL.fullmatch(text)
    value = number(text) if is_plain else None
    return int(value) if value is not None and value.is_integer() and value < 2**53 else None


def plain_name(cell: Any) -> str:
    """Return a name without padding, and a whole number in its shortest spelling."""
    text = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
    return text if (value := whole_value(text)) is None else str(value)


@dataclass(frozen=True)
class NodeNames:
    count: int
    names: tuple[str, ...] | None = None  # if None, a table may count them from 0 or from 1

    def rows_in(self, column: Iterable[Any]) -> Indices | None:
        """Return the row of each node, if the column names them all and nothing else."""
        keys = list(map(plain_name, column))
        rows = {key: row for row, key in enumerate(keys)}
        if not len(keys) == len(rows) == self.count:
            return None
        first = 0 if "0" in rows else 1
        for names in (self.names or (), range(first, first + self.count)):
            found = [rows.get(plain_name(name)) for name in names]
            if found and None not in found:
                return np.array(found)
            if self.names and keys != list(map(str, range(first, first + self.count))):
                break  # numbers in another order need not mean positions
        return None

    def refuse_partial_match(self, column: Iterable[Any]) -> None:
        """Refuse a column that names some of the nodes, since its order cannot be trusted."""
        keys, names = list(map(plain_name, column)), list(map(plain_name, self.names or ()))
        known, given = set(names), set(keys)
        folded = {name.casefold() for name in known}
        if not any(key.casefold() in folded for key in given) or len(given) < len(keys) / 2:
            return
        if lacking := next((name for name in names if name not in given), None):
            stray = next((key for key in keys if key not in known), None)
            also = "" if stray is None else f", and {quoted(stray)} is no node"
            raise InputError("", f"names the network's nodes, but lacks {quoted(lacking)}{also}")


def in_node_order(fit: Fit, nodes: NodeNames | None) -> Fit:
    """Put each row of frequencies or of a start at the node that it names.

    If the nodes have no names, the rows keep theirs for a network that may come later.
    """
    sheet, N = fit.sheet, len(fit.values)
    if fit.section == "coupling" or N < 2:
        return fit
    possible: list[Sequence[Any]] = [sheet.labels, *sheet.keys]
    if len(sheet.names) != fit.values.shape[1]:  # each column was an oscillator
        possible.append(sheet.names)
    columns = [each[-N:] for each in possible if len(each) in (N, N + 1)]
    columns.sort(key=lambda each: is_number(plain_name(each[-1])))  # names count for more
    for column in columns if nodes and nodes.count == N else ():
        assert nodes
        if (rows := nodes.rows_in(column)) is None:
            nodes.refuse_partial_match(column)
            continue
        notices = [notice for notice in sheet.notices if not _ABOUT_ORDER.search(notice)]
        notices += [IN_NODE_ORDER] if (rows != np.arange(N)).any() else []
        return replace(fit, values=fit.values[rows], sheet=replace(sheet, notices=tuple(notices)))
    names = next(filter(None, map(row_names, columns)), None)
    if nodes and nodes.names:
        return replace(fit, sheet=sheet.adding([BY_POSITION] if names else []))
    return replace(fit, names=names)


def row_names(column: Iterable[Any]) -> tuple[str, ...] | None:
    """Return a column's entries, if they tell the rows apart and do more than count them."""
    names = tuple(map(plain_name, column))
    counts = (tuple(map(str, range(first, first + len(names)))) for first in (0, 1))
    is_plain = all(name and (name.isdecimal() or not is_number(name)) for name in names)
    return names if is_plain and len(set(names)) == len(names) and names not in counts else None
