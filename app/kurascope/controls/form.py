"""Rows of controls, each tied to a path of the experiment."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic.fields import FieldInfo
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFormLayout, QLabel, QWidget

from kuracore.errors import InputError
from kuracore.experiment.network_edits import Adjusted
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.tied_values import can_be_tied
from kuracore.experiment.time_units import is_a_frequency
from kuracore.model.section import Section
from kuracore.notation import indexed
from kurascope.controls.base_control import Control
from kurascope.controls.choices import ChoiceField, SwitchField, TextField
from kurascope.controls.labels import remark, tooltip, warning
from kurascope.controls.numbers import NumberField, SliderField
from kurascope.controls.widgets import LineEdit
from kurascope.document import Document
from kurascope.panel_words import in_panel_words

Reader = Callable[[Experiment], Any]
Writer = Callable[[Any], dict[str, Any] | Adjusted]


@dataclass(frozen=True)
class _Row:
    path: str
    control: Control
    label: str
    read: Reader
    write: Writer
    fault: QLabel


def hint(field: FieldInfo, name: str) -> Any:
    extra = field.json_schema_extra
    return extra.get(name) if isinstance(extra, dict) else None


class _FormLayout(QFormLayout):
    def setGeometry(self, rect: QRect) -> None:
        # Qt may keep the rows' heights from another width, which cuts off a line of wrapped text.
        # Asking about a new width makes it work them out again.
        self.heightForWidth(rect.width() + 1)
        super().setGeometry(rect)


class Form(QWidget):
    """A refused entry stays in its field, marked and explained; the old value stays in force."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._rows: list[_Row] = []
        self._remarks: dict[str, QLabel] = {}
        self._layout = _FormLayout(self)
        self._layout.setContentsMargins(12, 4, 10, 10)
        self._layout.setVerticalSpacing(5)

    def field(self, path: str) -> FieldInfo:
        parent, _, name = path.rpartition(".")
        section: Section = value_at(self.document.shown, parent) if parent else self.document.shown
        return type(section).model_fields[name]

    def add(self, path: str, control: Control | None = None, **options: Any) -> Control:
        """Add a row for a field of the schema, which gives its label, tooltip and control."""
        field = self.field(path)
        control = control or _control_for(field, value_at(self.document.shown, path))
        options = {"label": field.title, "tip": field.description} | options
        return self.bind(path, control, **options)

    def add_entries(self, path: str, symbol: str) -> None:
        """Add a row for each component of a vector."""
        field = self.field(path)
        for n, value in enumerate(value_at(self.document.shown, path)):
            control = (
                TextField(prose=False) if isinstance(value, str) else _control_for(field, value)
            )
            self.bind(f"{path}.{n + 1}", control, indexed(symbol, n), field.description or "")

    def bind(
        self,
        path: str,
        control: Control,
        label: str,
        tip: str,
        read: Reader | None = None,
        write: Writer | None = None,
        wide: bool = False,
    ) -> Control:
        """Add a row for a path. `read` and `write` replace the plain getting and setting of it."""
        row = _Row(
            path,
            control,
            label,
            read or partial(value_at, path=path),
            write or (lambda value: {path: value}),
            remark(role=QPalette.ColorRole.BrightText),
        )
        if can_be_tied(path):
            control.parameters = lambda: self.document.shown.parameters
        if is_a_frequency(path):
            control.time_unit = lambda: self.document.experiment.time_unit
        control.setObjectName(path)
        row.fault.setObjectName(f"{path} fault")
        self.add_widget(control, "" if wide or isinstance(control, SwitchField) else label, tip)
        self.add_widget(row.fault)
        self.set_visible(row.fault, False)
        control.edited.connect(partial(self._commit, row))
        control.refused.connect(partial(self._mark, row))
        control.dragging.connect(self.document.set_dragging)
        self._rows.append(row)
        return control

    def add_widget(self, widget: QWidget, label: str = "", tip: str = "") -> None:
        """Add a row that is not tied to the experiment. With no label, it takes the whole width."""
        if label:
            name = QLabel(label, textFormat=Qt.TextFormat.PlainText)
            name.setToolTip(tooltip(tip))
            name.setMinimumHeight(widget.sizeHint().height())
            self._layout.addRow(name, widget)
            (widget.focusProxy() or widget).setAccessibleName(label)
        else:
            self._layout.addRow(widget)
        if tip:
            widget.setToolTip(tooltip(tip))

    def set_visible(self, widget: QWidget, visible: bool) -> None:
        self._layout.setRowVisible(widget, visible)

    def refresh(self) -> None:
        for row in self._rows:
            self._show(row)

    def _show(self, row: _Row) -> None:
        row.control.show_value(row.read(self.document.shown))
        self._mark(row, "")
        self._show_remark(row, self.document.remarks.get(row.path, ""))

    def _show_remark(self, row: _Row, text: str) -> None:
        if text and row.path not in self._remarks:
            label = self._remarks[row.path] = warning()
            label.setObjectName(f"{row.path} remark")
            position: Any = self._layout.getWidgetPosition(row.fault)
            self._layout.insertRow(position[0], label)
        if row.path in self._remarks:
            self._remarks[row.path].setText(text)
            self.set_visible(self._remarks[row.path], bool(text))

    def _commit(self, row: _Row, value: Any) -> None:
        before = self.document.experiment
        try:
            if isinstance(edit := row.write(value), Adjusted):
                self.document.adjust(edit, f"Change {row.label}", row.path)
            elif edit:
                self.document.edit(edit, f"Change {row.label}")
        except InputError as error:
            own = error.where and row.control.objectName().endswith(error.where)
            if not row.control.findChild(LineEdit):
                self._show(row)  # a menu has to show what is in force
            self._mark(row, error.reason if own else str(error))
        else:
            if self.document.experiment is before:
                self._show(row)

    def _mark(self, row: _Row, reason: str) -> None:
        row.fault.setText(in_panel_words(reason))
        self.set_visible(row.fault, bool(reason))
        row.control.mark(refused=bool(reason))


def _control_for(field: FieldInfo, value: Any) -> Control:
    if choices := hint(field, "choices"):
        return ChoiceField(choices)
    if limits := hint(field, "slider"):
        return SliderField(*limits)
    if isinstance(value, bool):
        return SwitchField(field.title or "")
    return TextField() if isinstance(value, str) else NumberField(whole=isinstance(value, int))
