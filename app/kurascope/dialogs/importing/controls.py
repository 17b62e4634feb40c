"""The menus and fields of the preview. Only those that apply to the file are shown."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QLineEdit, QWidget

from kuracore.summaries import shortened
from kurascope.controls.widgets import ComboBox
from kurascope.dialogs.importing.purpose import Keys, Menu, Typed

_PER_ROW = 3


class _Field(QLineEdit):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Return applies what was typed, and does not go on to import it unseen."""
        typed = self.isModified() and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        super().keyPressEvent(event)
        if typed:
            event.accept()


class Controls(QWidget):
    edited = Signal(object)  # a dict of one key and its new value

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        for column in range(_PER_ROW):
            self._grid.setColumnStretch(2 * column + 1, 1)
        self._made: dict[tuple[str, type], tuple[QLabel, ComboBox | _Field]] = {}
        self._shown: dict[str, Menu | Typed] = {}

    def show_controls(self, controls: Mapping[str, Menu | Typed], keys: Keys) -> None:
        self._shown = {k: c for k, c in controls.items() if isinstance(c, Typed) or len(c[1]) > 1}
        wanted = [(key, type(each)) for key, each in self._shown.items()]
        for made, parts in self._made.items():
            for part in parts:
                self._grid.removeWidget(part)
                if made not in wanted:
                    part.hide()
        previous = None
        for n, (key, control) in enumerate(self._shown.items()):
            label, widget = self._made.get(wanted[n]) or self._make(*wanted[n])
            label.setText(control.label)
            widget.setAccessibleName(control.label)
            _fill(widget, control, keys.get(key))
            for column, part in enumerate((label, widget), 2 * (n % _PER_ROW)):
                self._grid.addWidget(part, n // _PER_ROW, column)
                part.show()
            if previous:
                self.setTabOrder(previous, widget)
            previous = widget

    def label_of(self, key: str) -> str:
        return self._shown[key].label if key in self._shown else key

    def focus(self, key: str) -> None:
        if isinstance(self._shown.get(key), Typed):
            self._made[key, Typed][1].setFocus()

    def _make(self, key: str, kind: type) -> tuple[QLabel, ComboBox | _Field]:
        label, widget = self._made[key, kind] = QLabel(), ComboBox() if kind is Menu else _Field()
        if isinstance(widget, _Field):
            widget.editingFinished.connect(partial(self._enter, key, widget))
        else:
            widget.activated.connect(partial(self._choose, key))
        widget.setObjectName(f"import {key} {kind.__name__.lower()}")
        label.setBuddy(widget)
        return label, widget

    def _choose(self, key: str, position: int) -> None:
        self.edited.emit({key: list(self._shown[key][1])[position]})

    def _enter(self, key: str, field: _Field) -> None:
        if field.isModified():
            field.setModified(False)
            self.edited.emit({key: field.text().strip() or None})


def _fill(widget: Any, control: Menu | Typed, value: Any) -> None:
    if isinstance(control, Menu):
        values = list(control.entries)
        widget.clear()
        widget.addItems([shortened(text, 40) for text in control.entries.values()])
        widget.setCurrentIndex(values.index(control.chosen) if control.chosen in values else -1)
    elif not widget.isModified():
        widget.setPlaceholderText(control.placeholder)
        parts = value if isinstance(value, tuple) else () if value is None else (value,)
        widget.setText(", ".join(map(str, parts)))
