"""The groups, each with its colour, name and size."""

from typing import Any

from PySide6.QtCore import QEvent, QSize, Qt
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QSizePolicy,
    QVBoxLayout,
)

from kuracore.model.networks.groups import Partition
from kuracore.plots.style import GROUP_COLOURS
from kuracore.summaries import counted, shortened
from kurascope.controls.base_control import Control
from kurascope.controls.choices import OutlinedTicks
from kurascope.controls.widgets import button, claims_space, tight

_MOST_ROWS_SHOWN = 5


def group_title(groups: Partition, position: int) -> str:
    name = shortened(" ".join(groups.names[position].split()), 30)
    return f"{name}  ({counted(int(groups.sizes[position]), 'node')})"


class _List(QListWidget):
    def event(self, event: QEvent) -> bool:
        return claims_space(event) or super().event(event)


class GroupList(Control):
    """Shows a partition and the positions that are ticked, and signals those positions."""

    def __init__(self, *, ticks: bool = False) -> None:
        super().__init__()
        self._ticks = ticks
        self._groups: Partition | None = None
        self.rows = _List()
        self.rows.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.rows.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rows.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.rows.setIconSize(QSize(10, 10))
        self.rows.setItemDelegate(OutlinedTicks(self.rows))
        self.rows.setFixedHeight(self.fontMetrics().height() + 6)
        self.rows.itemChanged.connect(self._tick)
        column = tight(QVBoxLayout(), 3)
        column.addWidget(self.rows)
        self.box.addLayout(column)
        self.setFocusProxy(self.rows)
        self._buttons_height = 0
        if ticks:
            self.rows.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # so that Space ticks
            column.addLayout(buttons := self._buttons())
            self._buttons_height = column.spacing() + buttons.sizeHint().height()

    def _buttons(self) -> QHBoxLayout:
        only = button("Only one", "Choose a group, and untick all the others.")
        every = button("All", "Tick every group.")
        self._menu = QMenu(only)
        self._menu.setStyleSheet("QMenu { menu-scrollable: 1 }")
        self._menu.aboutToShow.connect(self._fill_menu)
        self._menu.triggered.connect(lambda action: self.edited.emit([action.data()]))
        only.setMenu(self._menu)
        only.setPopupMode(only.ToolButtonPopupMode.InstantPopup)
        every.clicked.connect(lambda: self.edited.emit(list(range(self.rows.count()))))
        row = QHBoxLayout()
        for each in (only, every):
            each.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            row.addWidget(each)
        return row

    def _fill_menu(self) -> None:
        self._menu.clear()
        for n in range(self.rows.count()):
            item, swatch = self.rows.item(n), QPixmap(10, 10)
            swatch.fill(item.data(Qt.ItemDataRole.DecorationRole))
            self._menu.addAction(swatch, item.text().replace("&", "&&")).setData(n)

    def show_value(self, value: Any) -> None:
        groups, ticked = value
        self.rows.blockSignals(True)
        if groups is not self._groups:
            self._list(groups)
        for n in range(self.rows.count() if self._ticks else 0):
            state = Qt.CheckState.Checked if n in ticked else Qt.CheckState.Unchecked
            self.rows.item(n).setCheckState(state)
        self.rows.blockSignals(False)

    def _list(self, groups: Partition) -> None:
        self._groups, rows, count = groups, self.rows, len(groups.names)
        while rows.count() > count:
            rows.takeItem(rows.count() - 1)
        for n in range(count):
            item = rows.item(n) or QListWidgetItem(rows)
            item.setText(group_title(groups, n))
            colour = QColor(GROUP_COLOURS[n % len(GROUP_COLOURS)])
            item.setData(Qt.ItemDataRole.DecorationRole, colour)
        height = rows.sizeHintForRow(0) * min(count, _MOST_ROWS_SHOWN)
        height += 2 * rows.frameWidth() + 4
        rows.setFixedHeight(height)
        self.setFixedHeight(height + self._buttons_height)

    def _tick(self) -> None:
        states = (self.rows.item(n).checkState() for n in range(self.rows.count()))
        self.edited.emit([n for n, state in enumerate(states) if state == Qt.CheckState.Checked])
