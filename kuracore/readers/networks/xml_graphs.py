"""GraphML and GEXF. The XML is read as a stream, and may define no entities."""

import re
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from dataclasses import dataclass, field
from typing import Any, ClassVar
from xml.parsers import expat

from kuracore.errors import InputError
from kuracore.readers.networks.graph_records import GraphRecords
from kuracore.readers.networks.listing import Listing, NetworkChoices, refuse_unused
from kuracore.readers.tables.files import check_cancelled

_CHUNK = 1 << 20  # characters
_MOST_DEPTH = 100
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


@dataclass
class _Item:
    """A node or an edge that has not ended yet."""

    tag: str
    given: dict[str, str]
    values: dict[str, Any] = field(default_factory=dict)


class _Reader:
    """Collects nodes and edges from the elements that GraphML and GEXF have in common."""

    form = ""
    direction_key = ""  # of an edge, and what its values mean
    directions: ClassVar[dict[str, bool]] = {}

    def __init__(self) -> None:
        self.records = GraphRecords(self.form)
        self.items: list[_Item] = []
        self.graphs = 0
        self._directed: list[bool] = []  # the default of each graph that has not ended yet

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag in ("node", "edge"):
            self.items.append(_Item(tag, given))
        elif tag == "graph":
            self._start_graph(given)
        elif tag == "hyperedge":
            raise InputError("", "has hyperedges, but a link joins two nodes")
        elif tag in ("position", "Geometry") and self.items:
            self.items[-1].values |= {axis: given[axis] for axis in "xyz" if axis in given}
        if self.items and self.items[-1].tag == "edge" and tag != "attvalue":
            self.records.links_come_and_go |= not _TIMES.isdisjoint(given)

    def _start_graph(self, given: dict[str, str]) -> None:
        self.graphs += not self.items  # or it is inside a node
        if self.graphs > 1:
            raise InputError("", "holds several graphs; save one to a file")
        kind = given.get("edgedefault") or given.get("defaultedgetype")
        self._directed.append(kind == "directed" if kind else any(self._directed[-1:]))
        self.records.directed = self._directed[0]

    def end(self, tag: str, text: str) -> None:
        if tag == "node":
            item = self.items.pop()
            label = {"label": item.given["label"]} if "label" in item.given else {}
            self.records.add_node(item.given.get("id"), label | item.values)
        elif tag == "edge":
            given, values = self.items[-1].given, self.items.pop().values
            if "weight" in given:
                values["weight"] = given["weight"]
            directed = self.directions.get(given.get(self.direction_key, ""))
            if directed is None and self._directed:
                directed = self._directed[-1]
            self.records.add_link(given.get("source"), given.get("target"), values, directed)
        elif tag == "graph":
            self._directed.pop()


class _GraphML(_Reader):
    form, direction_key = "GraphML", "directed"
    directions: ClassVar = {"true": True, "1": True, "false": False, "0": False}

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
    form, direction_key = "GEXF", "type"  # where NetworkX also puts an attribute of that name
    directions: ClassVar = {"directed": True, "undirected": False, "mutual": False}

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
                value = given.get("value")
                if item.tag == "edge" and item.values.get(title, value) != value:
                    self.records.changing.add(title)
                item.values[title] = value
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


def is_xml(head: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|gexf)", head))


def read_xml_graph(content: bytes | str, choices: NetworkChoices) -> Listing:
    """Read GraphML or GEXF. A byte order mark overrules the encoding that the XML declares."""
    refuse_unused(choices, "one graph", "variable")
    is_marked = isinstance(content, bytes) and content.startswith((BOM_UTF16_LE, BOM_UTF16_BE))
    is_utf8 = isinstance(content, str) or content.startswith(BOM_UTF8)
    encoding = "utf-16" if is_marked else "utf-8" if is_utf8 else None
    elements, parser = _Elements(), expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_definitions
    parser.StartElementHandler, parser.EndElementHandler = elements.start, elements.end
    parser.CharacterDataHandler = elements.text.append
    text = content.lstrip()
    try:
        for start in range(0, len(text), _CHUNK):
            check_cancelled()
            parser.Parse(text[start : start + _CHUNK], start + _CHUNK >= len(text))
    except expat.ExpatError as error:
        reason = f"is not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(f"line {error.lineno}", reason) from None
    except InputError:
        raise
    except (ValueError, LookupError) as error:
        raise InputError("", f"has an encoding that is not read ({error}); use UTF-8") from None
    assert elements.reader
    return elements.reader.records.listing(choices)
