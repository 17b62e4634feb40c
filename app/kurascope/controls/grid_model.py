"""An array as the cells of a table."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QLocale,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor

from kuracore.arrays import Floats
from kuracore.notation import short
from kurascope.controls.numbers import number_text

Index = QModelIndex | QPersistentModelIndex
Headers = Callable[[int], str]
_Role = Qt.ItemDataRole
POSITIVE, NEGATIVE = (230, 120, 20), (40, 120, 220)
_REFUSED = 220, 30, 50, 150
_ROOT = QModelIndex()


def numbered(position: int) -> str:
    return str(position + 1)


class GridModel(QAbstractTableModel):
    """Shows an array, with NaN as "varies". Typing changes nothing here, and is signalled."""

    typed = Signal(int, int, str)

    def __init__(self, rows: Headers, columns: Headers, *, heat: bool, editable: bool) -> None:
        super().__init__()
        self.array: Floats = np.zeros((0, 0))
        self.formulas: dict[tuple[int, int], str] = {}  # of the cells that are tied
        self.digits = 4
        self.refused: tuple[int, int] | None = None  # the cell whose entry was refused
        self._headers = {Qt.Orientation.Vertical: rows, Qt.Orientation.Horizontal: columns}
        self._heat, self._editable, self._hottest = heat, editable, 0.0

    def show_array(self, array: Floats) -> None:
        self._hottest = float(abs(array).max()) if self._heat else 0.0
        if array.shape != self.array.shape:
            self.beginResetModel()
            self.array = array
            self.endResetModel()
        else:
            self.array = array
            self.dataChanged.emit(self.index(0, 0), self.index(len(array) - 1, array.shape[1] - 1))

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.array)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return int(self.array.shape[1])

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return self._headers[orientation](section) if role == _Role.DisplayRole else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return flags | Qt.ItemFlag.ItemIsEditable if self._editable else flags

    def data(self, index: Index, role: int = 0) -> Any:
        value = float(self.array[index.row(), index.column()]) + 0.0
        formula = self.formulas.get((index.row(), index.column()))
        if formula and role in (_Role.DisplayRole, _Role.EditRole):
            return formula
        if role == _Role.DisplayRole:
            rounded = short(float(f"{value:.{self.digits}g}")).replace(
                ".", QLocale().decimalPoint()
            )
            return "varies" if np.isnan(value) else rounded
        if role in (_Role.EditRole, _Role.ToolTipRole):
            return "" if np.isnan(value) else number_text(value)
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role == _Role.BackgroundRole and (index.row(), index.column()) == self.refused:
            return QColor(*_REFUSED)
        if role == _Role.BackgroundRole and self._hottest:
            alpha = round(150 * abs(value) / self._hottest)
            return QColor(*(POSITIVE if value > 0 else NEGATIVE), alpha)
        return None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        if value != self.data(index, _Role.EditRole):
            self.typed.emit(index.row(), index.column(), value)
        return True
