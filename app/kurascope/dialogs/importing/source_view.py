"""A table as it stands in its file, with what is left out in grey."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QFont, QPalette
from PySide6.QtWidgets import QTableView

from kuracore.readers.table_fitting.proposal import Proposal
from kuracore.readers.tables.sheet import MOST_SHOWN, Sheet
from kuracore.readers.tables.spelling import Row
from kurascope.controls.grid_model import Index

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_WIDEST = 22  # characters that a column is widened for
_MOST_MEASURED = 40  # rows, and columns


class _Cells(QAbstractTableModel):
    def __init__(self, view: QTableView) -> None:
        super().__init__(view)
        self._view = view
        self.rows: tuple[Row, ...] = ()
        self.width = 0
        self.taken: list[int] = []  # positions of columns; none if the table has no columns
        self._sheet: Sheet | None = None
        self._left_out: set[int] = set()

    def show(self, proposal: Proposal) -> None:
        self.beginResetModel()
        sheet = self._sheet = proposal.fit.sheet if proposal.fit else proposal.sheet
        self.rows = proposal.first_rows
        corner = sheet.corner if sheet else None
        if corner is not None and not self.rows:
            self.rows = tuple(enumerate(corner.reshape(len(corner), -1), 1))
        self.width = min(max((len(cells) for _, cells in self.rows), default=0), MOST_SHOWN)
        in_columns = sheet and (sheet.separator or corner is not None) and not sheet.wrapped
        self.taken = [column.position for column in sheet.columns] if sheet and in_columns else []
        self._left_out = set(sheet.left_out) if sheet else set()
        self.endResetModel()

    def is_header(self, row: int) -> bool:
        sheet = self._sheet
        return bool(sheet and sheet.names and sheet.header_line == self.rows[row][0])

    def is_left_out(self, row: int) -> bool:
        return self.rows[row][0] in self._left_out and not self.is_header(row)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return self.width

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return str(self.rows[section][0]) if role == _Role.DisplayRole else None
        tick = " ✓" if section + 1 in self.taken else ""
        return f"{section + 1}{tick}" if role == _Role.DisplayRole else None

    def data(self, index: Index, role: int = 0) -> Any:
        row, column = index.row(), index.column()
        cells = self.rows[row][1]
        if role == _Role.DisplayRole:
            return str(cells[column])[:500] if column < len(cells) else ""
        spanning = len(cells) == 1 and self.is_header(row)
        unused = bool(self.taken) and column + 1 not in self.taken and not spanning
        if unused or self.is_left_out(row):
            palette = self._view.palette()
            if role == _Role.ForegroundRole:
                return palette.color(QPalette.ColorRole.PlaceholderText)
            if role == _Role.BackgroundRole:
                return palette.color(QPalette.ColorRole.Window)
        if role == _Role.FontRole and self.is_header(row):
            font = QFont(self._view.font())
            font.setBold(True)
            return font
        return None


class SourceView(QTableView):
    line_clicked = Signal(int)
    column_clicked = Signal(int)  # its position, from 1

    def __init__(self) -> None:
        super().__init__()
        self.cells = _Cells(self)
        self.setModel(self.cells)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setAccessibleName("The table in the file")
        lines, columns = self.verticalHeader(), self.horizontalHeader()
        lines.setDefaultSectionSize(self.fontMetrics().height() + 7)
        lines.setMinimumWidth(self.fontMetrics().horizontalAdvance("0000"))
        lines.sectionClicked.connect(lambda n: self.line_clicked.emit(self.cells.rows[n][0]))
        columns.sectionClicked.connect(lambda n: self.column_clicked.emit(n + 1))
        columns.setStretchLastSection(True)

    def show_proposal(self, proposal: Proposal) -> None:
        self.cells.show(proposal)
        self.clearSpans()
        rows, width = self.cells.rows, self.cells.width
        for row, (_, cells) in enumerate(rows if width > 1 else ()):
            if len(cells) == 1:  # a title or comment has the whole line
                self.setSpan(row, 0, 1, width)
        sample = [cells for _, cells in rows[:_MOST_MEASURED] if len(cells) > 1]
        for column in range(min(width, _MOST_MEASURED)):
            texts = [str(cells[column])[:_WIDEST] for cells in sample if column < len(cells)]
            widest = max(map(self.fontMetrics().horizontalAdvance, ["00 ✓", *texts]))
            self.setColumnWidth(column, round(1.15 * widest) + 14)  # the header is in bold
