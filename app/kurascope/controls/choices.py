"""Controls for names, switches, text and axes."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QStandardItemModel
from PySide6.QtWidgets import (
    QCheckBox,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionButton,
    QStyleOptionViewItem,
)

from kuracore.model.values import TiedText
from kurascope.controls.base_control import Control
from kurascope.controls.grid_model import Index
from kurascope.controls.widgets import ComboBox, LineEdit, claims_space


class ChoiceField(Control):
    def __init__(self, choices: Mapping[Any, str], tips: Mapping[Any, str] | None = None) -> None:
        super().__init__()
        self._values = list(choices)
        self.menu = ComboBox()
        for n, (value, label) in enumerate(choices.items()):
            self.menu.addItem(label)
            self.menu.setItemData(n, (tips or {}).get(value), Qt.ItemDataRole.ToolTipRole)
        self.menu.activated.connect(lambda n: self.edited.emit(self._values[n]))
        self.box.addWidget(self.menu)
        self.setFocusProxy(self.menu)

    def grey_out(self, value: Any, reason: str) -> None:
        """Keep a choice in the menu with a few words on why it cannot be taken."""
        model = self.menu.model()
        assert isinstance(model, QStandardItemModel)
        item = model.item(self._values.index(value))
        item.setText(f"{item.text()} ({reason})")
        item.setEnabled(False)
        view = self.menu.view()
        view.setMinimumWidth(view.sizeHintForColumn(0) + 2 * view.frameWidth())

    def show_value(self, value: Any) -> None:
        self.menu.setCurrentIndex(self._values.index(value))


class _CheckBox(QCheckBox):
    def event(self, event: QEvent) -> bool:
        return claims_space(event) or super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        option = QStyleOptionButton()
        self.initStyleOption(option)
        box = self.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
        with QPainter(self) as painter:  # the style's own outline is lost in a dark theme
            painter.setPen(self.palette().placeholderText().color())
            painter.drawRect(box.adjusted(0, 0, -1, -1))


class OutlinedTicks(QStyledItemDelegate):
    """Outlines the tick boxes of a list, since the style's own outline is lost in a dark theme."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        if index.data(Qt.ItemDataRole.CheckStateRole) is not None:
            row = QStyleOptionViewItem(option)
            self.initStyleOption(row, index)
            element = QStyle.SubElement.SE_ItemViewItemCheckIndicator
            box = row.widget.style().subElementRect(element, row, row.widget)
            painter.setPen(row.palette.placeholderText().color())
            painter.drawRect(box.adjusted(0, 0, -1, -1))


class SwitchField(Control):
    def __init__(self, label: str) -> None:
        super().__init__()
        self.check = _CheckBox(label)
        self.check.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.check.clicked.connect(lambda: self.edited.emit(self.check.isChecked()))
        self.box.addWidget(self.check)

    def show_value(self, value: Any) -> None:
        self.check.setChecked(value)


class TextField(Control):
    def __init__(self, *, prose: bool = True) -> None:
        super().__init__()
        self.text = LineEdit(prose=prose)
        self.text.entered.connect(self.edited.emit)
        self.box.addWidget(self.text)
        self.setFocusProxy(self.text)

    def show_value(self, value: Any) -> None:
        self.text.show_text(value.formula if isinstance(value, TiedText) else value)


class AxesField(Control):
    """Menus for several distinct axes, counted from 1. Choosing one in use swaps the two."""

    def __init__(self, count: int, dimension: int) -> None:
        super().__init__()
        self._axes: tuple[int, ...] = ()
        self.menus = [ComboBox() for _ in range(count)]
        for position, menu in enumerate(self.menus):
            menu.setMinimumWidth(self.fontMetrics().averageCharWidth() * 8)
            menu.setAccessibleName(f"axis {position + 1} of {count}")
            menu.addItems([str(axis + 1) for axis in range(dimension)])
            menu.activated.connect(lambda n, position=position: self._choose(position, n + 1))
            self.box.addWidget(menu)

    def show_value(self, value: Any) -> None:
        self._axes = tuple(value)
        for menu, axis in zip(self.menus, self._axes, strict=True):
            menu.setCurrentIndex(axis - 1)

    def _choose(self, position: int, axis: int) -> None:
        old = self._axes[position]
        self.edited.emit(tuple({old: axis, axis: old}.get(each, each) for each in self._axes))
