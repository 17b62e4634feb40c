"""A table of numbers, with copying to and pasting from a spreadsheet."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableView

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.values import Tied
from kuracore.readers.tables.reader import split_cells
from kurascope.controls.base_control import Control
from kurascope.controls.grid_model import GridModel, Headers, numbered
from kurascope.controls.numbers import number_text, read_or_tie

_MOST_ROWS_SHOWN, _MOST_COLUMNS_FITTED = 7, 5


class NumberGrid(Control):
    def __init__(
        self,
        rows: Headers = numbered,
        columns: Headers = numbered,
        *,
        heat: bool = False,
        editable: bool = True,
    ) -> None:
        super().__init__()
        self.cells = GridModel(rows, columns, heat=heat, editable=editable)
        self.cells.setParent(self)
        self.cells.typed.connect(lambda row, column, text: self._enter(row, column, [[text]]))
        self.table = QTableView()
        self.table.setTabKeyNavigation(False)
        self.table.setModel(self.cells)
        self.table.setSelectionMode(QTableView.SelectionMode.ContiguousSelection)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.table.verticalHeader().setMinimumSectionSize(1)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.box.addWidget(self.table)
        self.setFocusProxy(self.table)
        self._add_action("Copy", QKeySequence.StandardKey.Copy, self._copy_selection)
        if editable:
            self._add_action("Paste", QKeySequence.StandardKey.Paste, self._paste_at_cursor)

    def _add_action(self, text: str, keys: QKeySequence.StandardKey, slot: Any) -> None:
        action = QAction(text, self.table)
        action.setShortcut(keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(slot)
        self.table.addAction(action)

    def show_value(self, value: Any) -> None:
        array = np.asarray(value)
        rows, columns = array.shape
        fitted = columns <= _MOST_COLUMNS_FITTED
        self.cells.digits = 4 if columns <= 3 else 3
        self.cells.formulas = getattr(value, "formulas", {})
        self.cells.show_array(array)
        header, modes = self.table.horizontalHeader(), QHeaderView.ResizeMode
        header.setSectionResizeMode(modes.Stretch if fitted else modes.Interactive)
        if not fitted:
            header.setDefaultSectionSize(self.fontMetrics().horizontalAdvance("−0.0000") + 6)
        height = min(rows, _MOST_ROWS_SHOWN) * self.table.verticalHeader().defaultSectionSize()
        bar = 0 if fitted else self.table.horizontalScrollBar().sizeHint().height()
        self.table.setFixedHeight(
            height + header.sizeHint().height() + bar + 2 * self.table.frameWidth()
        )

    def mark(self, *, refused: bool) -> None:
        cell = self.table.currentIndex()
        self.cells.refused = (cell.row(), cell.column()) if refused else None
        if refused:
            self.table.clearSelection()  # which would hide the cell's colour
        self.table.viewport().update()

    def copy_all(self) -> None:
        _copy(self.cells.array)

    def _copy_selection(self) -> None:
        for part in self.table.selectionModel().selection():  # type: ignore[attr-defined]
            _copy(self.cells.array[part.top() : part.bottom() + 1, part.left() : part.right() + 1])

    def _paste_at_cursor(self) -> None:
        parts = self.table.selectionModel().selection()
        self._paste((parts.first().top(), parts.first().left()) if parts.count() else (0, 0))

    def _paste(self, corner: tuple[int, int]) -> None:
        """Paste from this corner. A block as large as the table fills it, wherever that is."""
        try:
            block = [cells for _, cells in split_cells(QGuiApplication.clipboard().text())]
        except InputError as error:
            self.refused.emit(str(error))
            return
        if not block or any(len(cells) != len(block[0]) for cells in block):
            self.refused.emit("the clipboard holds no table with rows of equal length")
            return
        size, bounds = (len(block), len(block[0])), self.cells.array.shape
        row, column = corner if size != bounds else (0, 0)
        if row + size[0] > bounds[0] or column + size[1] > bounds[1]:
            place = f" from row {row + 1}, column {column + 1}" if row or column else ""
            self.refused.emit("{}×{} cells do not fit {}×{}{}".format(*size, *bounds, place))
        else:
            self._enter(row, column, block)

    def _enter(self, top: int, left: int, block: list[list[str]]) -> None:
        array, formulas = self.cells.array.copy(), dict(self.cells.formulas)
        for row, cells in enumerate(block, top):
            for column, text in enumerate(cells, left):
                try:
                    array[row, column] = value = read_or_tie(text, self.parameters())
                except InputError as error:
                    self.refused.emit(f"row {row + 1}, column {column + 1}: {error.reason}")
                    return
                formulas[row, column] = getattr(value, "formula", "")
        rows = array.tolist() if any(formulas.values()) else array
        for (row, column), formula in (each for each in formulas.items() if each[1]):
            rows[row][column] = Tied(rows[row][column], formula)
        self.edited.emit(rows)


def _copy(array: Floats) -> None:
    lines = (
        "\t".join("" if np.isnan(x) else number_text(x) for x in row) for row in array.tolist()
    )
    QGuiApplication.clipboard().setText("\n".join(lines) + "\n")
