"""Nodes and links with attributes, as GraphML, GML, GEXF and Python's graph libraries have them."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError, suggest
from kuracore.model.networks.groups import MAX_GROUPS
from kuracore.readers.networks.links import WEIGHT_NAMES, from_links, usable_positions, with_names
from kuracore.readers.networks.listing import Listing, NetworkChoices, check_counts, refuse_unused
from kuracore.readers.table_fitting.node_order import plain_name
from kuracore.readers.tables.spelling import number, quoted
from kuracore.readers.tables.variables import listed
from kuracore.summaries import counted

_MOST_ATTRIBUTES = 50
_MADE_UP_ID = re.compile(r"n?\d+")
_AXES = (("x", "y", "z"), ("longitude", "latitude"), ("lon", "lat"))
_NO_LABEL = "(none)"

_Values = defaultdict[str, dict[int, Any]]  # by attribute, and then by node or link


class GraphRecords:
    """Collects a graph's nodes and links as a reader finds them. `form` names the format."""

    def __init__(self, form: str, *, directed: bool = False) -> None:
        self.form, self.directed = form, directed
        self.node_defaults: dict[str, Any] = {}
        self.link_defaults: dict[str, Any] = {}
        self.links_come_and_go = False
        self.changing: set[str] = set()  # the links' attributes that change in time
        self._nodes: dict[Hashable, int] = {}
        self._ends: list[Hashable] = []
        self._directed: list[bool | None] = []
        self._of_nodes: _Values = defaultdict(dict)
        self._of_links: _Values = defaultdict(dict)

    def add_node(self, key: Hashable, values: Mapping[Any, Any]) -> None:
        if key is None:
            raise InputError("", "has a node without an id")
        if key in self._nodes:
            raise InputError("", f"has two nodes with the id {quoted(str(key))}")
        n = self._nodes[key] = len(self._nodes)
        for name, value in values.items():
            self._of_nodes[str(name)][n] = value

    def add_link(
        self,
        source: Hashable,
        target: Hashable,
        values: Mapping[Any, Any],
        directed: bool | None = None,
    ) -> None:
        if source is None or target is None:
            raise InputError("", "has a link without a source or target")
        for name, value in values.items():
            if value is not None:
                self._of_links[str(name)][len(self._directed)] = value
        self._ends += source, target
        self._directed.append(directed)

    def listing(self, choices: NetworkChoices) -> Listing:
        refuse_unused(choices, self.form, "layout", "columns", "header")
        check_counts(len(self._nodes))
        ends, (weights, notes) = self._positions_of_ends(), self.weights(choices)
        directed = [self.directed if each is None else each for each in self._directed]
        listing = from_links(
            ends[::2], ends[1::2], weights, len(self._nodes), np.array(directed or self.directed)
        )
        ids = [str(key).strip() for key in self._nodes]
        names, name_key = self._names(ids)
        positions, position_keys = self._positions()
        attributes = self._attributes({name_key, *position_keys})
        if attributes:
            notes.append(f"The nodes' attributes could be groups: {listed(list(attributes))}.")
        listing = replace(listing, positions=positions, attributes=attributes)
        return with_names(listing.noting(*notes), names, ids)

    def _positions_of_ends(self) -> Indices:
        try:
            return np.array([self._nodes[key] for key in self._ends], np.int64)
        except KeyError as error:
            reason = f"has a link to {quoted(str(error.args[0]))}, which is not among its nodes"
            raise InputError("", reason) from None

    def weights(self, choices: NetworkChoices) -> tuple[Floats | None, list[str]]:
        """Return the links' weights, or None for 1 on each, and where they came from."""
        every = [*dict.fromkeys([*self._of_links, *self.link_defaults])]
        numeric = [
            name
            for name in every
            if _as_number(next(iter(self._of_links[name].values()), self.link_defaults.get(name)))
            is not None
        ]
        name = choices.weight
        if isinstance(name, str) and name not in every:
            has = suggest(name, every[:20]) if every else "they have none"
            raise InputError("", f"has no attribute '{name}' on its links; {has}")
        if name is None:
            usual = (each for word in WEIGHT_NAMES for each in every if each.lower() == word)
            name = next(usual, None)
        numeric = [each for each in numeric if each not in self.changing]
        choices.offers.weights = numeric[:_MOST_ATTRIBUTES]
        if name in self.changing or (self.links_come_and_go and choices.weight is None):
            what = f"weights {quoted(str(name))}" if name in self.changing else "links"
            cure = "set `weight` to false, or to an attribute that stays the same"
            raise InputError("", f"has {what} that change in time. To take all its links, {cure}")
        others = listed([quoted(each) for each in numeric if each != name])
        notes = [f"The links also have {others}, which `weight` can choose."] if others else []
        if not isinstance(name, str):
            return None, ["Every link has weight 1.", *notes] if numeric else []
        choices.offers.weight, given = name, self._of_links[name]
        default = self._weight(self.link_defaults.get(name, 1), name)
        weights = np.full(len(self._directed), default)
        weights[list(given)] = [self._weight(value, name) for value in given.values()]
        note = f"The weights are the attribute {quoted(name)}"
        if lacking := len(weights) - len(given):
            note += f", and {default:g} for {counted(lacking, 'link')} without it"
        return weights, [f"{note}.", *notes]

    @staticmethod
    def _weight(value: Any, name: str) -> float:
        if (weight := _as_number(value)) is None:
            reason = f"has a link whose {quoted(name)} is {quoted(str(value))}"
            raise InputError("", f"{reason}, which is not a finite number")
        return weight

    def _column(self, name: str) -> list[Any]:
        given, default = self._of_nodes.get(name, {}), self.node_defaults.get(name)
        return [given.get(n, default) for n in range(len(self._nodes))]

    def _spelled(self, word: str) -> str:
        """Return the nodes' attribute that has this name in any letter case, or an empty text."""
        return next((name for name in self._of_nodes if name.lower() == word), "")

    def _names(self, ids: list[str]) -> tuple[list[str], str]:
        """Return the nodes' names, and the attribute that gave them.

        A name or label replaces ids that are only numbers, if it tells all nodes apart.
        """
        if all(map(_MADE_UP_ID.fullmatch, ids)):
            for key in filter(None, map(self._spelled, ("name", "label"))):
                names = ["" if each is None else str(each).strip() for each in self._column(key)]
                if all(names) and len(set(names)) == len(names):
                    return names, key
        return ids, ""

    def _positions(self) -> tuple[Floats | None, list[str]]:
        for axes in _AXES:
            keys = list(filter(None, map(self._spelled, axes)))
            found = usable_positions(list(zip(*map(self._column, keys), strict=True)))
            if found is not None:
                return found, keys
        key = self._spelled("pos") or self._spelled("position")
        return (usable_positions(self._column(key)), [key]) if key else (None, [])

    def _attributes(self, used: set[str]) -> dict[str, tuple[str, ...]]:
        """Return the nodes' labels under each attribute with few enough values to be groups."""
        found: dict[str, tuple[str, ...]] = {}
        for name in dict.fromkeys([*self._of_nodes, *self.node_defaults]):
            if name in used or name in _AXES[0]:
                continue
            column = self._column(name)
            labels = tuple(_NO_LABEL if each is None else plain_name(each) for each in column)
            if len(set(labels)) <= MAX_GROUPS:
                found[name] = labels
            if len(found) == _MOST_ATTRIBUTES:
                break
        return found


def _as_number(value: Any) -> float | None:
    return number(str(value).strip()) if isinstance(value, str | Real) else None
