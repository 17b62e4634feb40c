"""A preview of a user's table, before it becomes frequencies, a start or K."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import (
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from kuracore.errors import InputError
from kuracore.experiment.network_edits import ready_for_size
from kuracore.experiment.table_network import TableNetwork
from kuracore.model.section import System
from kuracore.table_fitting.fitting import NETWORK_KEYS
from kuracore.table_fitting.proposal import Proposal, Request, propose
from kuracore.tables.sheet import NO_HEADER
from kurascope.controls.labels import remark
from kurascope.dialogs.messages import ask_to_open
from kurascope.dialogs.network_import import NetworkImport
from kurascope.dialogs.reading_dialog import FRAME, ReadingDialog, message_area
from kurascope.dialogs.table_import_options import SECTION_LABELS, TableOptions
from kurascope.dialogs.table_import_preview import Preview
from kurascope.dialogs.table_import_source import SourceView
from kurascope.document import Document

_FILTERS = (
    "Tables (*.csv *.tsv *.txt *.dat *.m *.json *.mtx *.npy *.npz *.mat *.h5 *.hdf5 *.xlsx)"
    ";;All files (*)"
)
_SIZE = (780, 560)
_MESSAGE_SHARE = 0.27  # of the height, at most


def import_table(
    document: Document, parent: QWidget, source: Path | str, section: str | None = None
) -> None:
    """Opens the preview of a file or of pasted text. With no section, the user chooses one."""
    TableImport(document, parent.window(), source, section).open()


def import_table_file(document: Document, parent: QWidget, section: str) -> None:
    folder = document.path.parent if document.path else Path.cwd()
    if path := ask_to_open(parent, f"{SECTION_LABELS[section]} from", _FILTERS, folder):
        import_table(document, parent, path, section)


class TableImport(ReadingDialog):
    def __init__(
        self, document: Document, parent: QWidget, source: Path | str, section: str | None
    ) -> None:
        super().__init__(parent)
        self._document = document
        system = document.experiment.system
        network, self._is_dropped = document.experiment.network, section is None
        self._request = Request(
            source,
            system,
            section,
            may_change_dimension=section == "coupling",
            nodes=network.node_names if isinstance(network, TableNetwork) else None,
        )
        self._proposal = Proposal(section or "frequencies")
        self.setObjectName("table import")
        self.setWindowTitle(f"Import {source.name if isinstance(source, Path) else 'pasted table'}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._build()
        self._resize_within_screen(*_SIZE)
        self._read()

    def _build(self) -> None:
        self._options = TableOptions(self._request.section)
        self._options.edited.connect(self._change)
        self._source, self._preview, self._summary = SourceView(), Preview(), remark()
        self._source.line_clicked.connect(self._toggle_header)
        self._source.column_clicked.connect(self._toggle_column)
        self._hint = remark("In the file")
        tables = QGridLayout()
        for column, parts in enumerate(
            [(self._hint, self._source), (self._summary, self._preview)]
        ):
            tables.addWidget(parts[0], 0, column, Qt.AlignmentFlag.AlignBottom)
            tables.addWidget(parts[1], 1, column)
            tables.setColumnStretch(column, 3 - column)
        tables.setRowStretch(1, 1)
        self._messages = self._build_messages()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._accept = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        self._as_network = buttons.addButton(
            "Use as the Network…", QDialogButtonBox.ButtonRole.ActionRole
        )
        self._as_network.setToolTip("Read it as a matrix of N×N, or as a list of links.")
        self._as_network.setVisible(self._is_dropped)
        self._as_network.clicked.connect(self._use_as_network)
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        bottom = QHBoxLayout()
        bottom.addWidget(self._progress)
        bottom.addWidget(buttons)
        box = QVBoxLayout(self)
        box.addWidget(self._options)
        box.addLayout(tables, stretch=1)
        box.addWidget(self._messages)
        box.addLayout(bottom)
        self._accept.setDefault(True)
        named: dict[str, QWidget] = {
            "source": self._source,
            "preview": self._preview,
            "summary": self._summary,
            "account": self._account,
            "notices": self._notices,
            "refusal": self._refusal,
            "progress": self._progress,
            "accept": self._accept,
            "as network": self._as_network,
        }
        for name, part in named.items():
            part.setObjectName(f"table {name}")

    def _build_messages(self) -> QScrollArea:
        self._refusal = remark(role=QPalette.ColorRole.BrightText)
        self._notices = remark(role=QPalette.ColorRole.WindowText)
        self._account = remark()
        area, box = message_area(self._refusal, self._account, self._notices)
        box.setSpacing(2)
        box.addStretch()
        return area

    def _change(self, changes: dict[str, Any]) -> None:
        """What is on screen stays, unless it is changed or belongs to another variable."""
        request, shown = self._request, self._proposal
        choices = replace(request.choices, variable=request.choices.variable or shown.variable)
        request = replace(request, section=shown.section)
        if "variable" in changes:
            choices = replace(choices, columns=(), header=None)
        if changes.keys() & {"variable", "section"}:
            request = replace(request, degrees=None)
        if "section" in changes and self._request.choices.variable is None:
            choices = replace(choices, variable=None)
        own = {key: changes.pop(key) for key in ("section", "degrees") if key in changes}
        self._request = replace(request, choices=replace(choices, **changes), **own)
        self._read()

    def _toggle_header(self, line: int) -> None:
        if self._proposal.first_rows:
            sheet = self._proposal.sheet
            in_use = sheet.header_line if sheet else self._request.choices.header
            self._change({"header": NO_HEADER if line == in_use else line})

    def _toggle_column(self, position: int) -> None:
        """Where nothing fits, the first click takes that column alone."""
        if self._source.cells.width < 2:
            return
        picked = self._proposal.fit or self._request.choices.columns
        taken = self._source.cells.taken if picked else []
        if not self._proposal.sheet:
            taken = [each for each in self._request.choices.columns if isinstance(each, int)]
        self._change({"columns": tuple(sorted(set(taken) ^ {position}))})

    def _read(self) -> None:
        self._summary.setText("Reading…")
        self._accept.setEnabled(False)
        self._start_reading(partial(propose, self._request), self._show, self._show_failure)

    def _show_failure(self, reason: str) -> None:
        self._show(Proposal(self._proposal.section, refusal=f"The table cannot be read: {reason}"))

    def _show(self, proposal: Proposal) -> None:
        self._task, self._proposal = None, proposal
        self._progress.hide()
        self._options.show_proposal(proposal, self._request)
        self._source.show_proposal(proposal)
        clicks = ["a column's number to take or leave it"] if self._source.cells.width > 1 else []
        if proposal.first_rows:
            clicks.append("a line's number to make it the header")
        self._hint.setText(
            f"In the file. Click {', or '.join(clicks)}." if clicks else "In the file"
        )
        self._accept.setText("Import")
        fit, notices, system = proposal.fit, list(proposal.notices), self._request.system
        if fit is None:
            self._summary.setText(self._preview.show_sheet(proposal.sheet))
        else:
            self._summary.setText(self._preview.show_fit(fit, system.dimension))
        if fit and not fit.suits(system):
            rows, is_K = len(fit.values), fit.section == "coupling"
            size, now = ("D", system.dimension) if is_K else ("N", system.oscillators)
            notices.append(
                f"The table is for {size} = {rows:,}, but {size} is {now:,}. "
                f"Setting {size} restarts the run{', and resizes W and F' if is_K else ''}."
            )
            if not is_K:
                notices += ready_for_size(self._document.experiment, rows, [fit.section]).remarks
            self._accept.setText(f"Set {size} to {rows:,} and import")
        _say(self._account, fit.account if fit else "")
        _say(self._notices, "\n".join(notices))
        self._refuse(proposal.refusal)
        shape = proposal.sheet.values.shape if proposal.sheet else ()
        is_square = len(shape) == 2 and shape[0] == shape[1] != system.dimension
        may_be_network = proposal.section == "coupling" and (is_square or not proposal.sheet)
        self._as_network.setVisible(self._is_dropped or may_be_network)
        (self._as_network if may_be_network and is_square and not fit else self._accept).setDefault(
            True
        )

    def _use_as_network(self) -> None:
        variable = self._request.choices.variable
        self.reject()
        NetworkImport(self._document, self._window, self._request.source, variable).open()

    def _refuse(self, refusal: str) -> None:
        _say(self._refusal, refusal.replace(f"give it as {NETWORK_KEYS}", "use it as the network"))
        self._accept.setEnabled(not refusal)
        self._fit_messages()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_messages()

    def _fit_messages(self) -> None:
        labels = [each for each in (self._refusal, self._notices, self._account) if each.text()]
        needed = sum(label.heightForWidth(self.width() - FRAME) + 2 for label in labels)
        self._messages.setFixedHeight(min(needed, round(_MESSAGE_SHARE * self.height())))

    def _apply(self) -> None:
        if self._task or not (fit := self._proposal.fit):
            return
        label, system = f"Import {SECTION_LABELS[fit.section]}", self._document.experiment.system
        try:
            if fit.suits(system):
                self._document.edit({fit.section: fit.data()}, label)
            else:
                system = System.from_dict(dict(fit.system_for(system)))
                self._document.resize(system, label, **{fit.section: fit.data()})
        except InputError as error:
            self._refuse(str(error))
        else:
            self.accept()


def _say(label: QLabel, text: str) -> None:
    label.setText(text.replace("`", ""))
    label.setVisible(bool(text))
