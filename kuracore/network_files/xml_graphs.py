"""GraphML and GEXF. The XML is read as a stream, and may define no entities."""

from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from kuracore.errors import InputError
from kuracore.network_files.graph_records import GraphRecords
from kuracore.network_files.listing import Listing, NetworkChoices
from kuracore.tables.cancelling import check_cancelled

_CHUNK = 1 << 20  # characters
_MOST_DEPTH = 100


@dataclass
class _Item:
    """A node or an edge that has not ended yet."""

    tag: str
    given: dict[str, str]
    values: dict[str, Any] = field(default_factory=dict)


class _Reader:
    """What both formats share."""

    form = ""

    def __init__(self) -> None:
        self.records = GraphRecords(self.form)
        self.items: list[_Item] = []
        self.graphs = 0

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag in ("node", "edge"):
            self.items.append(_Item(tag, given))
        elif tag == "graph" and not self.items:
            self.graphs += 1
            if self.graphs > 1:
                raise InputError("", "holds several graphs; save one to a file")
            kind = given.get("edgedefault") or given.get("defaultedgetype")
            self.records.directed = kind == "directed"
            if given.get("mode") == "dynamic":
                self.records.notes.append("The graph changes in time; all its links are taken.")
        elif tag == "hyperedge":
            raise InputError("", "has hyperedges, but a link joins two nodes")
        elif tag in ("position", "Geometry") and self.items:
            self.items[-1].values |= {axis: given[axis] for axis in "xyz" if axis in given}

    def end(self, tag: str, text: str) -> None:
        if tag == "node":
            item = self.items.pop()
            label = {"label": item.given["label"]} if "label" in item.given else {}
            self.records.add_node(item.given.get("id"), label | item.values)
        elif tag == "edge":
            given, values = self.items[-1].given, self.items.pop().values
            if "weight" in given:
                values["weight"] = given["weight"]
            kind = given.get("directed") or given.get("type")
            directed = None if kind is None else kind in ("true", "1", "directed")
            self.records.add_link(given.get("source"), given.get("target"), values, directed)


class _GraphML(_Reader):
    form = "GraphML"

    def __init__(self) -> None:
        super().__init__()
        self._keys: dict[str, dict[str, str]] = {}
        self._key: dict[str, str] = {}  # that is being declared, or given a value

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag == "key":
            self._key = self._keys[given.get("id", "")] = given
        elif tag == "data":
            self._key = self._keys.get(key := given.get("key", ""), {"id": key})
        else:
            super().start(tag, given)

    def end(self, tag: str, text: str) -> None:
        name = self._key.get("attr.name") or self._key.get("id", "")
        if tag == "data" and self.items and text and "yfiles.type" not in self._key:
            self.items[-1].values[name] = text
        elif tag == "NodeLabel" and self.items and text:
            self.items[-1].values.setdefault("label", text)
        elif tag == "default" and text:
            if self._key.get("for", "all") in ("node", "all"):
                self.records.node_defaults[name] = text
            if self._key.get("for", "all") in ("edge", "all"):
                self.records.link_defaults[name] = text
        else:
            super().end(tag, text)


class _GEXF(_Reader):
    form = "GEXF"

    def __init__(self) -> None:
        super().__init__()
        self._titles: dict[tuple[str, str], str] = {}
        self._of, self._title = "node", ""

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag == "attributes":
            self._of = given.get("class", "node")
        elif tag == "attribute":
            key = given.get("id", "")
            self._title = self._titles[self._of, key] = given.get("title", key)
        elif tag == "attvalue" and self.items:
            item, key = self.items[-1], given.get("for") or given.get("id", "")
            if (title := self._titles.get((item.tag, key), key)) != "networkx_key":
                item.values[title] = given.get("value")
        else:
            super().start(tag, given)

    def end(self, tag: str, text: str) -> None:
        if tag == "default" and text:
            records = self.records
            defaults = records.node_defaults if self._of == "node" else records.link_defaults
            defaults[self._title] = text
        else:
            super().end(tag, text)


class _Elements:
    """Hands each element, without its namespace, to the reader that the outermost one names."""

    def __init__(self) -> None:
        self.reader: _Reader | None = None
        self.text: list[str] = []
        self._depth = 0

    def start(self, name: str, given: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise InputError("", f"has elements more than {_MOST_DEPTH} deep")
        if self.reader is None:
            if tag not in ("graphml", "gexf"):
                raise InputError("", "is XML, but neither GraphML nor GEXF")
            self.reader = _GraphML() if tag == "graphml" else _GEXF()
        self.text.clear()
        self.reader.start(tag, given)

    def end(self, name: str) -> None:
        assert self.reader
        self._depth -= 1
        self.reader.end(name.rpartition(":")[2], "".join(self.text).strip())
        self.text.clear()


def _refuse_definitions(*_: Any) -> None:
    reason = "defines XML entities or default attributes, which could unpack to any size"
    raise InputError("", f"{reason}; remove its DOCTYPE")


def read_xml_graph(text: str, choices: NetworkChoices) -> Listing:
    elements, parser = _Elements(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_definitions
    parser.StartElementHandler, parser.EndElementHandler = elements.start, elements.end
    parser.CharacterDataHandler = elements.text.append
    text = text.lstrip()
    try:
        for start in range(0, len(text), _CHUNK):
            check_cancelled()
            parser.Parse(text[start : start + _CHUNK], start + _CHUNK >= len(text))
    except expat.ExpatError as error:
        reason = f"is not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(f"line {error.lineno}", reason) from None
    assert elements.reader
    return elements.reader.records.listing(choices)
