"""Pajek's .net: numbered vertices, and then arcs, edges or a matrix."""

import re
from dataclasses import replace

import numpy as np

from kuracore.errors import InputError
from kuracore.readers.networks.links import from_links, usable_positions, with_names
from kuracore.readers.networks.listing import Listing, NetworkChoices, check_counts, refuse_unused
from kuracore.readers.tables.files import cancellable
from kuracore.readers.tables.spelling import not_a_number, number, quoted
from kuracore.readers.tables.variables import which_variable

_START = re.compile(r"^[ \t]*\*vertices[ \t]+\d", re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_RELATION = re.compile(r':\s*(\d+)\s*(?:"([^"]*)")?')
_OF_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def is_pajek(head: str) -> bool:
    return bool(_START.search(head))


class _Network:
    def __init__(self) -> None:
        self.nodes, self.matrix_entries = 0, 0
        self.labels: dict[int, str] = {}
        self.positions: dict[int, list[float]] = {}
        self.links: list[tuple[int, int, float, bool]] = []  # source, target, weight, directed

    def node(self, word: str, line: int) -> int:
        if not (word.isdecimal() and len(word) < 10 and 1 <= int(word) <= self.nodes):
            reason = f"{quoted(word)} is no vertex: they count from 1 to {self.nodes:,}"
            raise InputError(f"line {line}", reason)
        return int(word) - 1

    def add(self, section: str, text: str, line: int) -> None:
        words = text.split()
        if section == "*vertices":
            self._add_vertex([a or b for a, b in _WORD.findall(text)], line)
        elif section == "*matrix":  # here a row is the source
            for word in words:
                if weight := _weight(word, line):
                    self.links.append((*divmod(self.matrix_entries, self.nodes), weight, True))
                self.matrix_entries += 1
        elif section.endswith("list"):
            source, *targets = (self.node(word, line) for word in words)
            self.links += [(source, target, 1.0, section == "*arcslist") for target in targets]
        elif section in _OF_LINKS and len(words) > 1:
            # A word after the ends begins the options for drawing.
            is_option = len(words) > 3 and words[2].isalpha() and len(words[2]) < 3
            weight = _weight(words[2], line) if words[2:] and not is_option else 1.0
            ends = self.node(words[0], line), self.node(words[1], line)
            self.links.append((*ends, weight, section == "*arcs"))
        else:
            raise InputError(f"line {line}", f"{quoted(text)} is no vertex and no link")

    def _add_vertex(self, words: list[str], line: int) -> None:
        node = self.node(words[0], line)
        if words[1:] and words[1].strip():
            self.labels[node] = words[1].strip()
        position = self.positions[node] = []
        for word in words[2:5]:
            if (value := number(word)) is None:
                break
            position.append(value)


def _weight(word: str, line: int) -> float:
    if (weight := number(word)) is None:
        raise not_a_number(word, line)
    return weight


def read_pajek(text: str, choices: NetworkChoices) -> Listing:
    refuse_unused(choices, "a Pajek file", "layout", "columns", "header")
    if isinstance(choices.weight, str):
        refuse_unused(choices, "a Pajek file", "weight")
    network, notes = _parsed(text, _chosen_relation(text, choices))
    N = network.nodes
    if network.matrix_entries not in (0, N * N):
        raise InputError("", f"has {network.matrix_entries:,} numbers in a matrix of {N:,} × {N:,}")
    sources, targets, weights, directed = np.array(network.links, float).reshape(-1, 4).T
    listing = from_links(
        sources, targets, None if choices.weight is False else weights, N, directed > 0
    ).noting(*notes)
    if len(network.positions) == N:
        positions = usable_positions([network.positions[n] for n in range(N)])
        listing = replace(listing, positions=positions)
    if not network.labels:
        return listing.noting(f"The nodes are numbered from 1 to {N}.")
    names = [network.labels.get(n, str(n + 1)) for n in range(N)]
    if len(set(names)) < N:
        return listing.noting("Some nodes share a label, so all go by their numbers.")
    return with_names(listing, names)


def _relations(text: str) -> dict[str, str]:
    """Return the name of each kind of link, by its number."""
    names: dict[str, str] = {}
    for heading in re.finditer(r"(?im)^[ \t]*\*(?:arcs|edges|matrix)\w*[ \t]*(:.*)", text):
        if found := _RELATION.match(heading[1]):
            names[found[1]] = found[2] or names.get(found[1], found[1])
    for link in re.finditer(r"(?m)^[ \t]*(\d+):", text) if ":" in text else ():
        names.setdefault(link[1], link[1])
    return names


def _chosen_relation(text: str, choices: NetworkChoices) -> str | None:
    """Return the chosen relation's number, or None for all links if they are of one kind."""
    if len(re.findall(r"(?im)^[ \t]*\*network\b", text)) > 1:
        raise InputError("", "holds several networks; save one to a file")
    if len(relations := _relations(text)) < 2:
        refuse_unused(choices, "one graph", "variable")
        return None
    choices.offers.variables = list(relations.values())
    for key, name in relations.items():
        if choices.variable in (key, name):
            choices.offers.variable = name
            return key
    raise which_variable(list(relations.values()))


def _parsed(text: str, wanted: str | None) -> tuple[_Network, list[str]]:
    """Read the vertices, and the links of the `wanted` relation, or all links if that is None."""
    network, section, relation = _Network(), "", None
    for line, content in enumerate(cancellable(text.split("\n")), 1):
        if not (content := content.strip()) or content.startswith(("%", "#", "/*")):
            continue
        if not content.startswith("*"):
            own = re.match(r"(\d+):", content) if section in _OF_LINKS else None
            is_wanted = wanted in (None, own[1] if own else relation) or section not in _OF_LINKS
            if network.nodes and is_wanted:
                network.add(section, content[own.end() if own else 0 :], line)
            continue
        section, *rest = content.lower().replace(":", " :", 1).split()
        relation = found[1] if (found := _RELATION.search(content)) else None
        if network.nodes and section not in _OF_LINKS:
            return network, [f"All from line {line}, {quoted(content)}, is left out."]
        if section == "*vertices":
            if not (rest and rest[0].isdecimal() and len(rest[0]) < 19):
                raise InputError(f"line {line}", "does not say how many vertices there are")
            check_counts(int(rest[0]))
            network.nodes = int(rest[0])
    return network, []
