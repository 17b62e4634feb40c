"""What the preview needs to know of each thing that a file can become."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtWidgets import QWidget

from kuracore.errors import InputError
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.readers.table_fitting.node_order import NodeNames
from kuracore.readers.tables.sheet import NO_HEADER
from kuracore.readers.tables.spelling import Row
from kurascope.document import Document

Keys = Mapping[str, Any]  # the user's choices, named as in an experiment file
AUTOMATIC = "Automatic"
ANGLE_UNITS = {None: AUTOMATIC, False: "Radians", True: "Degrees"}  # by the key `degrees`
_MOST_LINES_OFFERED = 100


class Menu(NamedTuple):
    label: str
    entries: Mapping[Any, str]  # it is shown if there are several
    chosen: Any


class Typed(NamedTuple):
    label: str
    placeholder: str


@dataclass(frozen=True)
class Preview:
    """The result of one reading of the file."""

    content: Any = None  # whatever the purpose shows and applies
    controls: Mapping[str, Menu | Typed] = field(default_factory=dict)  # by their key
    account: str = ""
    notices: Sequence[str] = ()
    error: InputError | None = None
    button: str = "Import"
    use: str | None = None  # what the file fits best, if the user has not said


class Declined(Exception):
    """The user has declined a question that the import had to ask."""


class Purpose(ABC):
    """Reads, shows and imports a file for one use, such as the network or the frequencies."""

    view: QWidget

    def __init__(self, document: Document, source: Path | str, use: str | None) -> None:
        """`source` is a file or pasted text."""
        self.document, self.source, self.use = document, source, use
        self.experiment = document.experiment

    @property
    def node_names(self) -> NodeNames | None:
        """The names of the nodes, if the network came from a file that gave some."""
        network = self.experiment.network
        return network.node_names if isinstance(network, TableNetwork) else None

    @abstractmethod
    def read(self, keys: Keys) -> Preview:
        """Read the file. This runs off the window's thread, and must touch no widget."""

    @abstractmethod
    def show(self, preview: Preview) -> None: ...

    @abstractmethod
    def apply(self, preview: Preview) -> None:
        """Put what was read into the document. Raises InputError or Declined."""

    def edited(self, keys: Keys, changes: Keys, shown: Preview) -> Keys:
        """Return the choices after a change. Choosing another variable drops all the others."""
        return dict(changes) if "variable" in changes else {**keys, **changes}


def header_menu(rows: Sequence[Row], chosen: int | None) -> Menu:
    lines = {
        line: f"Line {line}: {' '.join(cells[:20])[:30]}"
        for count, (line, cells) in enumerate(rows)
        if count < _MOST_LINES_OFFERED or line == chosen
    }
    return Menu("Header", {None: AUTOMATIC, NO_HEADER: "None", **lines} if rows else {}, chosen)


def variable_menu(names: Sequence[str], chosen: str | None) -> Menu:
    return Menu("Variable", {name: name for name in names}, chosen)


def columns_of(keys: Keys) -> tuple[str | int, ...]:
    """Return the chosen columns. Typed text is positions, split at commas or spaces, or names."""
    columns = keys.get("columns") or ()
    if isinstance(columns, tuple):
        return columns
    parts = str(columns).replace(",", " ").split()
    are_positions = all(part.isdecimal() and len(part) < 10 for part in parts)
    return tuple(map(int, parts)) if are_positions else (columns,)
