"""A user's file as the network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QGridLayout, QScrollArea, QWidget

from kuracore.arrays import Floats
from kuracore.errors import InputError, collected_notices
from kuracore.experiment.attachments.named_network import account_of_reading, network_of
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.network_edits import ready_for_size
from kuracore.experiment.replaced_network import for_network
from kuracore.experiment.schema import Experiment
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.groups import Groups
from kuracore.readers.networks.listing import LAYOUTS, Listing, NetworkChoices, Offers
from kuracore.readers.networks.reader import read_network
from kuracore.readers.tables.sheet import NO_HEADER
from kurascope.controls.grid_model import NEGATIVE, POSITIVE
from kurascope.controls.labels import remark
from kurascope.dialogs.importing.purpose import (
    Keys,
    Menu,
    Preview,
    Purpose,
    Typed,
    columns_of,
    variable_menu,
)
from kurascope.document import Document

_SIDE = 170  # pixels
_FAINTEST = 0.3  # so that the weakest link still shows
_DIRECTIONS = {
    "matrix": ("Row i is pulled by column j", "Column j is pulled by row i"),
    "edges": ("The source pulls the target", "The target pulls the source"),
}
_MOST_CELLS = 168  # along a side of the picture: one to a pixel


class _Content(NamedTuple):
    offers: Offers
    picture: Floats | None = None
    account: Sequence[str] = ()
    experiment: Experiment | None = None


class _MatrixPicture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setFixedSize(_SIDE, _SIDE)
        self.setAccessibleName("The network's matrix")
        self.setToolTip("Orange weights are positive, and blue ones negative.")

    def show_weights(self, weights: Floats | None) -> None:
        self.image = QImage()
        if weights is not None:
            sizes = abs(weights)
            shade = _FAINTEST + (1 - _FAINTEST) * np.sqrt(sizes / (sizes.max() or 1))
            pixels = np.empty((*weights.shape, 4), np.uint8)
            pixels[..., :3] = np.where(weights[..., None] < 0, NEGATIVE, POSITIVE)
            pixels[..., 3] = np.where(sizes > 0, 255 * shade, 0)
            side = len(weights)
            self.image = QImage(pixels.tobytes(), side, side, QImage.Format.Format_RGBA8888).copy()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
            painter.drawImage(self.rect().adjusted(1, 1, -1, -1), self.image)
            painter.setPen(self.palette().color(QPalette.ColorRole.Mid))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))


class NetworkPurpose(Purpose):
    def __init__(self, document: Document, source: Path | str, use: str | None) -> None:
        super().__init__(document, source, use)
        self._last: tuple[NetworkChoices, Listing] | None = None  # to spare reading it again
        self._picture, self._sentences = (
            _MatrixPicture(),
            remark(role=QPalette.ColorRole.WindowText),
        )
        self._picture.setObjectName("import picture")
        self._sentences.setObjectName("import sentences")
        self._sentences.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._caption = remark("Each row is pulled by the columns marked in it.")
        self._caption.setFixedWidth(_SIDE)
        sentences = QScrollArea(widgetResizable=True)
        sentences.setFrameShape(QScrollArea.Shape.NoFrame)
        sentences.setWidget(self._sentences)
        self.view = QWidget()
        grid = QGridLayout(self.view)
        grid.setContentsMargins(0, 6, 0, 0)
        grid.setHorizontalSpacing(12)
        grid.addWidget(self._picture, 0, 0)
        grid.addWidget(self._caption, 1, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(sentences, 0, 1, 2, 1)
        grid.setRowStretch(1, 1)

    def read(self, keys: Keys) -> Preview:
        N, header = self.experiment.system.oscillators, keys.get("header")
        choices = NetworkChoices(
            keys.get("variable"),
            keys.get("layout"),
            columns_of(keys),
            NO_HEADER if header is False else header,
            keys.get("weight"),
            keys.get("ignore_text", False),
            keys.get("oscillators", N),
        )
        try:
            if not self._last or self._last[0] != choices:
                self._last = choices, read_network(self.source, choices)
        except InputError as error:
            return Preview(_Content(choices.offers), _menus_of_file(choices, None), error=error)
        return self._proposed(*self._last, keys)

    def _proposed(self, choices: NetworkChoices, listing: Listing, keys: Keys) -> Preview:
        before, direction = self.experiment, keys.get("direction")
        network = network_of(
            listing,
            self.source.name if isinstance(self.source, Path) else None,
            directed=direction and direction != "both",
            transpose=direction == "reversed",
            divide_by=getattr(before.network, "divide_by", "degree"),
        )
        groups = keys.get("groups", _usual_groups(before, listing))
        controls = _menus_of_file(choices, listing) | _menus_of_use(
            before, listing, direction, groups
        )
        keeps_groups = groups is True or groups == (before.groups and before.groups.attribute)
        before, carried = for_network(before, network, () if keeps_groups else ("groups",))
        if (ready := ready_for_size(before, listing.nodes)).remarks:  # no row goes to a node
            before, carried = ready.experiment, list(ready.remarks)
        experiment, error, button = None, None, "Import"
        try:
            with collected_notices() as notices:
                experiment = _with_network(before, network, listing.nodes, groups)
        except InputError as refusal:
            error = InputError("", f"does not fit the experiment. {refusal}")
        if listing.nodes != (N := before.system.oscillators):
            button = f"Set N to {listing.nodes:,} and import"
            carried.append(f"N is {N:,} now. Setting it resizes any other table.")
        picture = _picture(network.graph(before.system, None))
        content = _Content(
            choices.offers, picture, account_of_reading(listing, network), experiment
        )
        return Preview(content, controls, "", [*carried, *notices], error, button)

    def edited(self, keys: Keys, changes: Keys, shown: Preview) -> Keys:
        if changes.keys() & {"layout", "header"}:  # the columns may be others then
            keys = {key: value for key, value in keys.items() if key not in ("columns", "weight")}
        for own, key in enumerate(("source", "target")):
            if key in changes:
                offers = shown.content.offers
                ends = list(offers.ends or (0, 1))
                if ends[1 - own] == changes[key]:  # the two change places
                    ends[1 - own] = ends[own]
                ends[own] = changes[key]
                changes = {"columns": tuple(n + 1 for n in ends), "weight": offers.weight or False}
        return super().edited(keys, changes, shown)

    def show(self, preview: Preview) -> None:
        content = preview.content or _Content(Offers())
        self._picture.show_weights(content.picture)
        self._sentences.setText("\n".join(content.account).replace("`", ""))
        for part in (self._picture, self._caption):
            part.setVisible(content.picture is not None)

    def apply(self, preview: Preview) -> None:
        self.document.push(preview.content.experiment, "Import Network")


def _menus_of_file(choices: NetworkChoices, listing: Listing | None) -> dict[str, Menu | Typed]:
    offers, layout = choices.offers, listing.layout if listing else choices.layout
    is_list = layout != "matrix"
    columns = {n: name or f"Column {n + 1}" for n, name in enumerate(offers.columns[:50])}
    lines = sorted(filter(None, {offers.first_line, offers.header}))
    headers = {NO_HEADER: "None", **{n: f"Line {n}" for n in lines}}
    weights = {name: f"Column {name}" if name.isdecimal() else name for name in offers.weights}
    texts = ("Unused numbers are left out", "Unused numbers are lone nodes")
    source, target = offers.ends or (None, None)
    menus: dict[str, Menu | Typed] = {
        "variable": variable_menu(offers.variables, offers.variable),
        "layout": Menu("Read as", LAYOUTS if offers.layouts else {}, layout),
    }
    of_lists = {
        "header": Menu("Header", headers, (offers.header or NO_HEADER) if listing else None),
        "source": Menu("Source", columns, source),
        "target": Menu("Target", columns, target),
        "weight": Menu(
            "Weights",
            {False: "1 on every link", **weights},
            offers.weight or (False if listing else None),
        ),
        "oscillators": Menu(
            "Gaps", dict(zip(offers.gaps, texts, strict=False)), listing and listing.nodes
        ),
    }
    return menus | of_lists if is_list else menus


def _menus_of_use(
    experiment: Experiment, listing: Listing, direction: str | None, groups: str | bool
) -> dict[str, Menu | Typed]:
    forward, backward = _DIRECTIONS[listing.layout]
    directions = {"forward": forward, "reversed": backward, "both": "Each link pulls both ways"}
    direction = direction or ("forward" if listing.directed else "both")
    sources: dict[Any, str] = {False: "None", **{name: f"By {name}" for name in listing.attributes}}
    if _may_keep_groups(experiment, listing):
        sources[True] = "As they are now"
    return {
        "direction": Menu("Who pulls", directions, direction),
        "groups": Menu("Groups", sources, groups),
    }


def _may_keep_groups(experiment: Experiment, listing: Listing) -> bool:
    """Whether the groups can stay: they are given by sizes, or as labels of as many nodes."""
    groups = experiment.groups
    if groups is None or groups.attribute is not None:
        return False
    return groups.sizes is not None or listing.nodes == experiment.system.oscillators


def _usual_groups(experiment: Experiment, listing: Listing) -> str | bool:
    in_use = experiment.groups.attribute if experiment.groups else None
    usual = next((name for name in (in_use, "group") if name in listing.attributes), None)
    return usual or _may_keep_groups(experiment, listing)


def _with_network(
    experiment: Experiment, network: TableNetwork, nodes: int, groups: str | bool
) -> Experiment:
    section = experiment.groups if groups is True else None
    if isinstance(groups, str):
        section = Groups(attribute=groups)
    unchecked = experiment.model_copy(update={"network": network, "groups": section})
    resized = unchecked.resize(oscillators=nodes)
    return unchecked.replace() if resized is unchecked else resized


def _picture(graph: Graph) -> Floats:
    """Sum the weights in square blocks of the matrix, to at most _MOST_CELLS along a side."""
    from scipy.sparse import csr_array

    N, cells = graph.nodes, min(graph.nodes, _MOST_CELLS)
    blocks = csr_array((np.ones(N), (np.arange(N) * cells // N, np.arange(N))))
    sums = blocks @ graph.matrix @ blocks.T
    return np.asarray(sums if isinstance(sums, np.ndarray) else sums.toarray())
