"""A user's table as frequencies, a start, K or the labels of groups."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QHeaderView, QListWidget, QTableView, QWidget

from kuracore.arrays import Floats
from kuracore.errors import InputError, Question
from kuracore.experiment.attachments.named_network import with_labels
from kuracore.experiment.network_edits import ready_for_size, with_groups
from kuracore.model.networks.groups import Groups
from kuracore.model.planes import component_name
from kuracore.model.section import System
from kuracore.notation import indexed
from kuracore.readers.networks.group_labels import LabelOffers, read_labels
from kuracore.readers.table_fitting.fitting import NETWORK_KEYS, Fit, takes_degrees
from kuracore.readers.table_fitting.node_order import NodeNames
from kuracore.readers.table_fitting.proposal import Proposal, Request, propose
from kuracore.readers.tables.sheet import MOST_SHOWN, NO_HEADER, Choices, Sheet
from kurascope.controls.grid_model import GridModel, numbered
from kurascope.controls.labels import remark
from kurascope.dialogs.importing.purpose import (
    ANGLE_UNITS,
    Keys,
    Menu,
    Preview,
    Purpose,
    Typed,
    columns_of,
    header_menu,
    variable_menu,
)
from kurascope.dialogs.importing.source_view import SourceView
from kurascope.document import Document

SECTION_LABELS = {"frequencies": "Frequencies W", "initial": "Start", "coupling": "Coupling K"}
_COLUMNS = Typed("Columns", "Automatic; or names, or 2, 3")
_MOST_COLUMNS_FITTED = 6


class _Numbers(QTableView):
    """Shows a table's numbers. Its `show_…` methods return a caption for them."""

    def __init__(self) -> None:
        super().__init__()
        self._headings: list[str] = []
        self.cells = GridModel(numbered, self._heading, heat=False, editable=False)
        self.cells.setParent(self)
        self.cells.digits = 6
        self.setModel(self.cells)
        self.setTabKeyNavigation(False)
        self.setAccessibleName("The numbers as read")
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)

    def _heading(self, column: int) -> str:
        return self._headings[column] if column < len(self._headings) else numbered(column)

    def show_fit(self, fit: Fit, dimension: int) -> str:
        columns = range(fit.values.shape[1])
        if fit.section == "frequencies":
            return self._show(
                fit.values, [component_name(dimension, m, "\nplane ") for m in columns]
            )
        if fit.section == "coupling":
            return self._show(fit.values, [])
        vectors = [indexed("σ", c) for c in columns]
        return self._show(fit.values, vectors if len(vectors) > 1 else ["angle in radians"])

    def show_sheet(self, sheet: Sheet | None) -> str:
        """Show a table that fits no section, or nothing if none could be read."""
        if sheet is None:
            self._show(np.zeros((0, 0)), [])
            return "Nothing could be read."
        return self._show(sheet.values.reshape(len(sheet.values), -1), [])

    def _show(self, values: Floats, headings: list[str]) -> str:
        self._headings = headings
        self.cells.show_array(values[:MOST_SHOWN, :MOST_SHOWN])
        (rows, columns), modes = values.shape, QHeaderView.ResizeMode
        header = self.horizontalHeader()
        header.setSectionResizeMode(
            modes.Stretch if columns <= _MOST_COLUMNS_FITTED else modes.Fixed
        )
        header.viewport().update()
        caption = f"{rows:,} row{'s' * (rows != 1)} of {columns:,} number{'s' * (columns != 1)}"
        cut = max(rows, columns) > MOST_SHOWN
        return f"{caption}; the first {MOST_SHOWN:,} are shown" if cut else caption


class _SideBySide(QWidget):
    """The file on the left, and what is taken from it on the right."""

    edited = Signal(object)  # a dict with the line or the column that was clicked

    def __init__(self, result: QWidget) -> None:
        super().__init__()
        self.source, self.hint, self.caption = SourceView(), remark(), remark()
        self.source.line_clicked.connect(lambda line: self.edited.emit({"line": line}))
        self.source.column_clicked.connect(lambda column: self.edited.emit({"column": column}))
        self.source.setObjectName("import source")
        result.setObjectName("import result")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for column, (above, below) in enumerate([(self.hint, self.source), (self.caption, result)]):
            grid.addWidget(above, 0, column, Qt.AlignmentFlag.AlignBottom)
            grid.addWidget(below, 1, column)
            grid.setColumnStretch(column, 3 - column)
        grid.setRowStretch(1, 1)

    def show_source(self, proposal: Proposal) -> None:
        self.source.show_proposal(proposal)
        clicks = ["a column's number to take or leave it"] * (self.source.cells.width > 1)
        clicks += ["a line's number to make it the header"] * bool(proposal.first_rows)
        self.hint.setText("In the file" + (f". Click {', or '.join(clicks)}." if clicks else ""))


def _choices(keys: Keys) -> Choices:
    header = keys.get("header")
    header = NO_HEADER if header is False else header
    return Choices(keys.get("variable"), columns_of(keys), header, keys.get("ignore_text", False))


class TablePurpose(Purpose):
    view: _SideBySide

    def __init__(self, document: Document, source: Path | str, use: str | None) -> None:
        super().__init__(document, source, use)
        self._numbers = _Numbers()
        self.view = _SideBySide(self._numbers)

    def read(self, keys: Keys) -> Preview:
        system = self.experiment.system
        request = Request(
            self.source,
            system,
            self.use,
            _choices(keys),
            keys.get("degrees"),
            may_change_dimension=self.use == "coupling",
            nodes=self.node_names,
        )
        proposal = propose(request)
        fit, error, notices, button = proposal.fit, proposal.error, [*proposal.notices], "Import"
        if error and NETWORK_KEYS in error.reason:
            text = error.reason.partition(". To couple")[0]
            error = Question(
                error.where, f"{text}.", [("Use it as the network", {"use": "network"})]
            )
        if fit and not fit.suits(system):
            rows, is_K = len(fit.values), fit.section == "coupling"
            size, now = ("D", system.dimension) if is_K else ("N", system.oscillators)
            notices.append(
                f"The table is for {size} = {rows:,}, but {size} is {now:,}. "
                f"Setting {size} restarts the run{', and resizes W and F' if is_K else ''}."
            )
            notices += [] if is_K else ready_for_size(self.experiment, rows, [fit.section]).remarks
            button = f"Set {size} to {rows:,} and import"
        is_angular = proposal.sheet and takes_degrees(proposal.section, system)
        controls: dict[str, Menu | Typed] = {
            "variable": variable_menu(proposal.variables, proposal.variable),
            "columns": _COLUMNS,
            "header": header_menu(proposal.first_rows, request.choices.header),
            "degrees": Menu("Unit", ANGLE_UNITS if is_angular else {}, request.degrees),
        }
        account = fit.account if fit else ""
        return Preview(proposal, controls, account, notices, error, button, proposal.section)

    def edited(self, keys: Keys, changes: Keys, shown: Preview) -> Keys:
        """Turn a click into a choice. The proposed section and variable count as chosen."""
        proposal: Proposal = shown.content or Proposal("frequencies")
        self.use, sheet = shown.use or self.use, proposal.sheet
        if "line" in changes:
            in_use = sheet.header_line if sheet else keys.get("header")
            line = NO_HEADER if changes["line"] == in_use else changes["line"]
            changes = {"header": line} if proposal.first_rows else {}
        elif "column" in changes:  # where nothing fits, the first click takes that column alone
            chosen = [each for each in columns_of(keys) if isinstance(each, int)]
            taken = self.view.source.cells.taken if proposal.fit else chosen
            changes = {"columns": tuple(sorted(set(taken) ^ {changes["column"]}))}
        return super().edited({"variable": proposal.variable, **keys}, changes, shown)

    def show(self, preview: Preview) -> None:
        proposal: Proposal = preview.content or Proposal("frequencies")
        self.view.show_source(proposal)
        if proposal.fit:
            caption = self._numbers.show_fit(proposal.fit, self.experiment.system.dimension)
        else:
            caption = self._numbers.show_sheet(proposal.sheet)
        self.view.caption.setText(caption if preview.content else "")

    def apply(self, preview: Preview) -> None:
        fit, system = preview.content.fit, self.document.experiment.system
        label = f"Import {SECTION_LABELS[fit.section]}"
        if fit.suits(system):
            self.document.edit({fit.section: fit.data()}, label)
        else:
            system = System.from_dict(dict(fit.system_for(system)))
            self.document.resize(system, label, **{fit.section: fit.data()})


class LabelsPurpose(Purpose):
    view: _SideBySide

    def __init__(self, document: Document, source: Path | str, use: str | None) -> None:
        super().__init__(document, source, use)
        self._groups = QListWidget()
        self._groups.setAccessibleName("The groups as read")
        self.view = _SideBySide(self._groups)

    def read(self, keys: Keys) -> Preview:
        choices, experiment, offers = _choices(keys), self.experiment, LabelOffers()
        adjusted, notices, error = None, [], None
        try:
            nodes = self.node_names or NodeNames(experiment.system.oscillators)
            labels = read_labels(self.source, choices, nodes, offers)
            adjusted = with_groups(experiment, Groups.from_dict(with_labels({}, labels)))
            notices = [*labels.notices, *adjusted.remarks]
        except InputError as refusal:
            error = refusal
        controls: dict[str, Menu | Typed] = {
            "variable": variable_menu(offers.variables, choices.variable),
            "columns": _COLUMNS,
            "header": header_menu(offers.first_rows, choices.header),
        }
        return Preview((offers.first_rows, adjusted), controls, notices=notices, error=error)

    def edited(self, keys: Keys, changes: Keys, shown: Preview) -> Keys:
        if "line" in changes:
            line = changes["line"]
            changes = {"header": NO_HEADER if line == keys.get("header") else line}
        elif "column" in changes:
            changes = {"columns": (changes["column"],)}
        return super().edited(keys, changes, shown)

    def show(self, preview: Preview) -> None:
        rows, adjusted = preview.content or ((), None)
        self.view.show_source(Proposal("groups", first_rows=tuple(rows)))
        groups = adjusted and adjusted.experiment.population.partition
        sizes = dict(zip(groups.names, groups.sizes, strict=True)) if groups else {}
        self._groups.clear()
        self._groups.addItems([f"{name}: {size:,}" for name, size in sizes.items()])
        self.view.caption.setText("The groups and their sizes" if sizes else "")

    def apply(self, preview: Preview) -> None:
        self.document.push(preview.content[1].experiment, "Import Groups")
