"""A preview of a user's network, before it becomes the experiment's."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QDialogButtonBox,
    QHBoxLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from kuracore.errors import InputError
from kuracore.network_files.listing import NetworkChoices, Offers
from kuracore.network_files.network_reader import NETWORK_SUFFIXES
from kurascope.controls.labels import remark
from kurascope.dialogs.messages import ask_to_open
from kurascope.dialogs.network_import_options import NetworkOptions
from kurascope.dialogs.network_import_picture import MatrixPicture
from kurascope.dialogs.network_import_proposal import (
    NetworkProposal,
    NetworkRequest,
    propose_network,
)
from kurascope.dialogs.reading_dialog import ReadingDialog, message_area
from kurascope.document import Document

_FILTERS = (
    f"Networks ({' '.join('*' + suffix for suffix in NETWORK_SUFFIXES)} *.csv *.tsv *.txt *.dat "
    "*.mtx *.npy *.npz *.mat *.h5 *.xlsx *.zip *.gz *.bz2);;All files (*)"
)
_SIZE = (720, 440)
_OF_REQUEST = ("directed", "transpose", "groups")  # these need no new reading
_ABOUT_A_KEY = re.compile(r"(?:; [^;.`]*|, which )`\w+`[^.]*")  # here, a menu does that
_CURE_BY_A_KEY = re.compile(r" (?:set|choose [\w ,]*with) `\w+`.*")


def import_network_file(document: Document, parent: QWidget, path: Path | None = None) -> None:
    """Opens the preview of a file, which is asked for unless it is given."""
    folder = document.path.parent if document.path else Path.cwd()
    if path := path or ask_to_open(parent, "Network from", _FILTERS, folder):
        NetworkImport(document, parent.window(), path).open()


class NetworkImport(ReadingDialog):
    def __init__(
        self, document: Document, window: QWidget, source: Path | str, variable: str | None = None
    ) -> None:
        """`source` is a file or pasted text."""
        super().__init__(window)
        self._document = document
        choices = NetworkChoices(variable, oscillators=document.experiment.system.oscillators)
        self._request = NetworkRequest(source, document.experiment, choices)
        self._proposal = NetworkProposal(Offers())
        self._is_read = False  # under the present choices
        self.setObjectName("network import")
        name = source.name if isinstance(source, Path) else "pasted table"
        self.setWindowTitle(f"Import {name} as the network")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._build()
        self._resize_within_screen(*_SIZE)
        self._read()

    def _build(self) -> None:
        self._options, self._picture = NetworkOptions(), MatrixPicture()
        self._options.edited.connect(self._change)
        caption = remark("Each row is pulled by the columns marked in it.")
        caption.setFixedWidth(self._picture.width())
        left = QVBoxLayout()
        left.addWidget(self._picture)
        left.addWidget(caption)
        left.addStretch()
        middle = QHBoxLayout()
        middle.setSpacing(12)
        middle.addLayout(left)
        middle.addWidget(self._build_messages(), stretch=1)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._accept = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        bottom = QHBoxLayout()
        bottom.addWidget(self._progress)
        bottom.addWidget(buttons)
        box = QVBoxLayout(self)
        box.setSpacing(10)
        box.addWidget(self._options)
        box.addLayout(middle, stretch=1)
        box.addLayout(bottom)
        self._accept.setDefault(True)
        named: dict[str, QWidget] = {
            "picture": self._picture,
            "summary": self._summary,
            "account": self._account,
            "refusal": self._refusal,
            "progress": self._progress,
            "accept": self._accept,
        }
        for name, part in named.items():
            part.setObjectName(f"network import {name}")

    def _build_messages(self) -> QScrollArea:
        self._refusal = remark(role=QPalette.ColorRole.BrightText)
        self._summary = remark(role=QPalette.ColorRole.WindowText)
        self._account = remark(role=QPalette.ColorRole.WindowText)
        font = self._summary.font()
        font.setBold(True)
        self._summary.setFont(font)
        area, box = message_area(self._refusal, self._summary, self._account)
        box.addStretch()
        return area

    def _change(self, changes: dict[str, Any]) -> None:
        own = {key: changes.pop(key) for key in _OF_REQUEST if key in changes}
        choices = self._request.choices
        if changes.keys() & {"variable", "layout", "header"}:  # the columns may be others then
            choices = replace(choices, columns=(), weight=None)
        if "variable" in changes:
            choices = replace(choices, layout=None, header=None)
            own["groups"] = None
        self._request = replace(self._request, choices=replace(choices, **changes), **own)
        self._is_read = self._is_read and not changes
        self._read()

    def _read(self) -> None:
        self._summary.setText("Reading…")
        self._summary.show()
        self._accept.setEnabled(False)
        propose = partial(propose_network, self._request, self._proposal if self._is_read else None)
        self._start_reading(propose, self._show, self._show_failure)

    def _show_failure(self, reason: str) -> None:
        self._show(NetworkProposal(Offers(), refusal=f"The network cannot be read: {reason}"))

    def _show(self, proposal: NetworkProposal) -> None:
        self._task, self._proposal, self._is_read = None, proposal, proposal.listing is not None
        self._progress.hide()
        self._options.show_proposal(proposal, self._request)
        self._picture.show_weights(proposal.picture)
        summary, *sentences = proposal.sentences or ("",)
        listing, N = proposal.listing, self._request.experiment.system.oscillators
        self._accept.setText("Import")
        if listing and listing.nodes != N:
            self._accept.setText(f"Set N to {listing.nodes:,} and import")
            sentences.append(f"N is {N:,} now. Setting it resizes any other table.")
        self._summary.setText(summary)
        self._summary.setVisible(bool(summary))
        self._account.setText("\n".join(_ABOUT_A_KEY.sub("", each) for each in sentences))
        self._refuse(proposal.refusal)

    def _refuse(self, refusal: str) -> None:
        self._refusal.setText(_CURE_BY_A_KEY.sub(" choose above", refusal).replace("`", ""))
        self._refusal.setVisible(bool(refusal))
        self._accept.setEnabled(not refusal)

    def _apply(self) -> None:
        if self._task or not (experiment := self._proposal.experiment):
            return
        try:
            self._document.push(experiment, "Import Network")
        except InputError as error:
            self._refuse(str(error))
        else:
            self.accept()
