"""What the user can decide about a network that is to be imported. Only what applies is shown."""

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QWidget

from kuracore.network_files.listing import LAYOUTS
from kuracore.summaries import shortened
from kuracore.tables.sheet import NO_HEADER
from kurascope.dialogs.network_import_proposal import (
    NetworkProposal,
    NetworkRequest,
    may_keep_groups,
)
from kurascope.dialogs.table_import_options import ChangingMenu

_LEFT = {
    "variable": "Variable",
    "layout": "Read as",
    "header": "Header",
    "source": "Source",
    "target": "Target",
}
_RIGHT = {"direction": "Who pulls", "weight": "Weights", "oscillators": "Gaps", "groups": "Groups"}
_DIRECTIONS = {
    "matrix": ("Row i is pulled by column j", "Column j is pulled by row i"),
    "edges": ("The source pulls the target", "The target pulls the source"),
}
_MOST_OFFERED = 50  # columns


class NetworkOptions(QWidget):
    edited = Signal(object)  # a dict of the fields of NetworkRequest or NetworkChoices to change

    def __init__(self) -> None:
        super().__init__()
        self._menus: dict[str, tuple[QFormLayout, ChangingMenu]] = {}
        self._ends: tuple[int, ...] = ()
        self._question = ""  # it names the keys that would settle it
        self._weight: str | bool = False
        box = QHBoxLayout(self)
        box.setContentsMargins(0, 0, 0, 0)
        box.setSpacing(12)
        self._left = QWidget()
        for side, labels in ((self._left, _LEFT), (QWidget(), _RIGHT)):
            form = QFormLayout(side)
            form.setContentsMargins(0, 0, 0, 0)
            form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
            box.addWidget(side, stretch=1)
            for key, label in labels.items():
                menu = ChangingMenu()
                menu.setObjectName(f"network import {key}")
                menu.edited.connect(partial(self._choose, key))
                form.addRow(label, menu)
                form.setRowVisible(menu, False)
                self._menus[key] = form, menu

    def _choose(self, key: str, value: Any) -> None:
        changes = {key: value}
        if key == "direction":
            changes = {"directed": value != "both", "transpose": value == "reversed"}
        elif key in ("source", "target"):
            ends = list(self._ends or (0, 1))
            own = int(key == "target")
            if ends[1 - own] == value:  # the two change places
                ends[1 - own] = ends[own]
            ends[own] = value
            changes = {"columns": tuple(n + 1 for n in ends), "weight": self._weight}
        self.edited.emit(changes)

    def _offer(self, key: str, choices: dict[Any, str], chosen: object) -> bool:
        form, menu = self._menus[key]
        menu.offer({value: shortened(text, 40) for value, text in choices.items()}, chosen)
        shown = len(choices) > 1 or (bool(choices) and f"`{key}`" in self._question)
        form.setRowVisible(menu, shown)
        return shown

    def show_proposal(self, proposal: NetworkProposal, request: NetworkRequest) -> None:
        self._question = proposal.refusal
        self._left.setVisible(self._show_table(proposal, request))
        offers, listing = proposal.offers, proposal.listing
        weights: dict[Any, str] = {False: "1 on every link"}
        if not (listing and listing.layout == "matrix"):
            weights |= {
                name: f"Column {name}" if name.isdecimal() else name for name in offers.weights
            }
        self._offer("weight", weights, offers.weight or (False if listing else None))
        groups: dict[Any, str] = {}
        gaps, directions, direction = {}, {}, ""
        if listing:
            forward, backward = _DIRECTIONS[listing.layout]
            directions = {
                "forward": forward,
                "reversed": backward,
                "both": "Each link pulls both ways",
            }
            directed = listing.directed if request.directed is None else request.directed
            direction = ("reversed" if request.transpose else "forward") if directed else "both"
            groups = {False: "None", **{name: f"By {name}" for name in listing.attributes}}
            if may_keep_groups(request.experiment, listing):
                groups[True] = "As they are now"
            if listing.layout == "edges":
                texts = ("Unused numbers are left out", "Unused numbers are lone nodes")
                gaps = dict(zip(offers.gaps, texts, strict=False))
        self._offer("direction", directions, direction)
        self._offer("oscillators", gaps, listing.nodes if listing else None)
        self._offer("groups", groups, proposal.groups)

    def _show_table(self, proposal: NetworkProposal, request: NetworkRequest) -> bool:
        """Whether there is anything to choose about the file."""
        offers, listing = proposal.offers, proposal.listing
        layout = listing.layout if listing else request.choices.layout
        names = offers.columns[:_MOST_OFFERED] if layout != "matrix" else []
        columns = {n: name or f"Column {n + 1}" for n, name in enumerate(names)}
        self._ends, self._weight = offers.ends, offers.weight or False
        lines = {offers.first_line, offers.header} if layout != "matrix" else set()
        headers = {NO_HEADER: "None", **{n: f"Line {n}" for n in sorted(filter(None, lines))}}
        source, target = offers.ends or (None, None)
        is_open = request.choices.header is None and "`header`" in self._question
        shown = [
            self._offer("variable", {name: name for name in offers.variables}, offers.variable),
            self._offer("layout", LAYOUTS if offers.layouts else {}, layout),
            self._offer("header", headers, None if is_open else offers.header or NO_HEADER),
            self._offer("source", columns, source),
            self._offer("target", columns, target),
        ]
        return any(shown)
