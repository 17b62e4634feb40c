"""What the user can decide about a table that is to be imported."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from kuracore.table_fitting.fitting import takes_degrees
from kuracore.table_fitting.proposal import Proposal, Request
from kuracore.tables.sheet import NO_HEADER
from kuracore.tables.units import DEGREE
from kurascope.controls.base_control import Control
from kurascope.controls.choices import ChoiceField, SwitchField
from kurascope.controls.widgets import ComboBox

SECTION_LABELS = {"frequencies": "Frequencies W", "initial": "Start", "coupling": "Coupling K"}
_MOST_LINES_OFFERED = 100


class TypedField(QLineEdit):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Return applies what was typed, and does not go on to import it unseen."""
        typed = self.isModified() and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        super().keyPressEvent(event)
        if typed:
            event.accept()


class ChangingMenu(Control):
    """A menu whose entries change with the table."""

    def __init__(self) -> None:
        super().__init__()
        self._menu = ComboBox()
        self._values: list[object] = []
        self._menu.activated.connect(lambda n: self.edited.emit(self._values[n]))
        self.box.addWidget(self._menu)
        self.setFocusProxy(self._menu)

    def offer(self, choices: Mapping[Any, str], chosen: object) -> None:
        self._values = list(choices)
        self._menu.clear()
        self._menu.addItems(list(choices.values()))
        self._menu.setCurrentIndex(self._values.index(chosen) if chosen in choices else -1)


class TableOptions(QWidget):
    edited = Signal(object)  # a dict of the fields of Request or Choices that are to change

    def __init__(self, section: str | None) -> None:
        super().__init__()
        self._sections = ChoiceField(SECTION_LABELS)
        self._sections.show_value(section or "frequencies")
        self._sections.setEnabled(section is None)
        self._sections.edited.connect(lambda chosen: self.edited.emit({"section": chosen}))
        self._variables, self._header = ChangingMenu(), ChangingMenu()
        self._variables.edited.connect(lambda name: self.edited.emit({"variable": name}))
        self._header.edited.connect(lambda line: self.edited.emit({"header": line}))
        self._columns = TypedField(placeholderText="Automatic; or names, or 2, 3")
        self._columns.editingFinished.connect(self._choose_columns)
        self._degrees = SwitchField("The numbers are in degrees")
        self._radians = SwitchField("The numbers are in radians")
        self._radians.edited.connect(
            lambda on: self.edited.emit({"degrees": False if on else None})
        )
        self._degrees.edited.connect(lambda on: self.edited.emit({"degrees": on}))
        self._convert = SwitchField("")
        self._convert.edited.connect(
            lambda on: self.edited.emit({"degrees": None if on else False})
        )
        self._lay_out()

    def _lay_out(self) -> None:
        self._left, self._right = QFormLayout(), QFormLayout()
        self._left.addRow("Use as", self._sections)
        self._left.addRow("Variable or sheet", self._variables)
        self._right.addRow("Columns", self._columns)
        self._right.addRow("Header", self._header)
        forms, switches = QHBoxLayout(), QHBoxLayout()
        forms.setSpacing(12)
        for form in (self._left, self._right):
            form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
            forms.addLayout(form, stretch=1)
        for switch in (self._degrees, self._radians, self._convert):
            switches.addWidget(switch)
            switch.hide()
        box = QVBoxLayout(self)
        box.setContentsMargins(0, 0, 0, 0)
        box.addLayout(forms)
        box.addLayout(switches)
        self._left.setRowVisible(self._variables, False)
        self._right.setRowVisible(self._header, False)
        named: dict[str, QWidget] = {
            "section": self._sections,
            "variable": self._variables,
            "columns": self._columns,
            "header": self._header,
            "degrees": self._degrees,
            "radians": self._radians,
            "convert": self._convert,
        }
        for name, part in named.items():
            part.setObjectName(f"table {name}")

    def _choose_columns(self) -> None:
        if self._columns.isModified():
            self._columns.setModified(False)
            text = self._columns.text().strip()
            parts = text.replace(",", " ").split()
            positions = all(part.isdecimal() and len(part) < 10 for part in parts)
            self.edited.emit({"columns": tuple(map(int, parts)) if positions else (text,)})

    def show_proposal(self, proposal: Proposal, request: Request) -> None:
        self._sections.show_value(proposal.section)
        self._variables.offer({name: name for name in proposal.variables}, proposal.variable)
        self._left.setRowVisible(self._variables, bool(proposal.variables))
        if not self._columns.isModified():
            self._columns.setText(", ".join(map(str, request.choices.columns)))
        self._show_header(proposal, request.choices.header)
        self._show_units(proposal, request)

    def _show_header(self, proposal: Proposal, chosen: int | None) -> None:
        lines = {
            line: f"Line {line}: {' '.join(cells[:20])[:30]}"
            for count, (line, cells) in enumerate(proposal.first_rows)
            if count < _MOST_LINES_OFFERED or line == chosen
        }
        self._header.offer({None: "Automatic", NO_HEADER: "None", **lines}, chosen)
        self._right.setRowVisible(self._header, bool(proposal.first_rows))

    def _show_units(self, proposal: Proposal, request: Request) -> None:
        offered = takes_degrees(proposal.section, request.system) and proposal.sheet is not None
        units = proposal.fit.units if proposal.fit else ()
        stated = [unit for unit in units if unit.radians not in (None, 1)]
        in_degrees = bool(stated) and all(unit.radians == DEGREE for unit in stated)
        self._degrees.setVisible(offered)
        self._radians.setVisible("`degrees`" in proposal.refusal)
        self._radians.show_value(False)
        self._degrees.show_value(in_degrees if request.degrees is None else request.degrees)
        self._convert.setVisible(offered and bool(stated) and not in_degrees)
        self._convert.check.setText(f"Convert from {', '.join(unit.text for unit in stated)}")
        self._convert.show_value(request.degrees is None)
