"""The numbers of a table that is about to be imported."""

import numpy as np
from PySide6.QtWidgets import QHeaderView, QTableView

from kuracore.arrays import Floats
from kuracore.model.planes import component_name
from kuracore.notation import indexed
from kuracore.table_fitting.fitting import Fit
from kuracore.tables.sheet import Sheet
from kurascope.controls.grid_model import GridModel, counted

_MOST_SHOWN = 1000  # rows, and columns
_MOST_COLUMNS_FITTED = 6


class Preview(QTableView):
    """Its `show_…` methods return a caption for what they show."""

    def __init__(self) -> None:
        super().__init__()
        self._headings: list[str] = []
        self.cells = GridModel(counted, self._heading, heat=False, editable=False)
        self.cells.setParent(self)
        self.cells.digits = 6
        self.setModel(self.cells)
        self.setTabKeyNavigation(False)
        self.setAccessibleName("The numbers as read")
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)

    def _heading(self, column: int) -> str:
        return self._headings[column] if column < len(self._headings) else counted(column)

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
        """A table that fits nothing, or none at all."""
        if sheet is None:
            self._show(np.zeros((0, 0)), [])
            return "Nothing could be read."
        return self._show(sheet.values.reshape(len(sheet.values), -1), [])

    def _show(self, values: Floats, headings: list[str]) -> str:
        self._headings = headings
        self.cells.show_array(values[:_MOST_SHOWN, :_MOST_SHOWN])
        (rows, columns), modes = values.shape, QHeaderView.ResizeMode
        header = self.horizontalHeader()
        header.setSectionResizeMode(
            modes.Stretch if columns <= _MOST_COLUMNS_FITTED else modes.Fixed
        )
        header.viewport().update()
        caption = f"{rows:,} row{'s' * (rows != 1)} of {columns:,} number{'s' * (columns != 1)}"
        cut = max(rows, columns) > _MOST_SHOWN
        return f"{caption}; the first {_MOST_SHOWN:,} are shown" if cut else caption
