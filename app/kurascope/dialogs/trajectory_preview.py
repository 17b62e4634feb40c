"""The first rows of a trajectory that is about to be imported, and its |p| against time."""

from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QTableView, QWidget

from kuracore.arrays import Floats
from kuracore.imported.samples import FirstRows
from kuracore.imported.trajectory import Trajectory
from kuracore.notation import short
from kurascope.controls.grid_model import GridModel, Index, counted

_MOST_POINTS = 1000
_Align = Qt.AlignmentFlag


class _Cells(GridModel):
    def data(self, index: Index, role: int = 0) -> Any:
        is_missing = np.isnan(self.array[index.row(), index.column()])
        if is_missing and role == Qt.ItemDataRole.DisplayRole:
            return "–"
        return super().data(index, role)


class RowsView(QTableView):
    """Each column is headed by its position and name in the file, and what it was taken for."""

    def __init__(self) -> None:
        super().__init__()
        self.headings: list[str] = []
        self.cells = _Cells(counted, self._heading, heat=False, editable=False)
        self.cells.setParent(self)
        self.cells.digits = 6
        self.setModel(self.cells)
        self.setTabKeyNavigation(False)
        self.setAccessibleName("The first rows")
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.horizontalHeader().setDefaultSectionSize(
            self.fontMetrics().horizontalAdvance("0" * 12)
        )

    def _heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def show_rows(self, rows: FirstRows, *, is_read: bool) -> None:
        self.headings = []
        for n in range(rows.values.shape[1]):
            meaning = rows.meanings.get(n, "left out" if is_read else "?")
            name = f": {rows.names[n]}" if n < len(rows.names) and rows.names[n] else ""
            self.headings.append(f"{n + 1}{name}\n{meaning}" if rows.as_in_file else meaning)
        self.cells.show_array(np.zeros((0, 0)))  # so that the headings are measured again
        self.cells.show_array(rows.values)


def abs_p_curve(trajectory: Trajectory) -> Floats:
    """(points, 2): t and |p|, at no more samples than can be seen."""
    count = len(trajectory.t)
    some = np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)
    if trajectory.abs_p is not None:
        return np.column_stack([trajectory.t[some], trajectory.abs_p[some]])
    if trajectory.sigma is not None:
        p = np.array([trajectory.sigma[n].mean(axis=0) for n in some])
    else:
        p = np.asarray(trajectory.p)[some]
    return np.column_stack([trajectory.t[some], np.linalg.norm(p, axis=1)])


class AbsPPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.curve: Floats | None = None
        self.setAccessibleName("|p| against time")
        self.setMinimumSize(180, 90)

    def show_curve(self, curve: Floats | None) -> None:
        self.curve = curve
        self.setVisible(curve is not None)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.curve is None:
            return
        (t, abs_p), metrics, palette = self.curve.T, self.fontMetrics(), self.palette()
        top = max(1.0, float(f"{abs_p.max():.2g}"))
        left, below = metrics.horizontalAdvance(f"{top:g}|p|"), metrics.height() + 2
        box = QRectF(self.rect()).adjusted(left, 1, -1, -below)
        xs = box.left() + box.width() * (t - t[0]) / (t[-1] - t[0])
        ys = box.bottom() - 2 - (box.height() - 4) * abs_p / max(top, abs_p.max())
        beside = QRectF(0, box.top(), left - 4, box.height())
        under = QRectF(left, box.bottom(), box.width(), below)
        with QPainter(self) as painter:
            painter.fillRect(box, palette.base())
            painter.setPen(palette.placeholderText().color())
            painter.drawRect(box)
            for area, place, text in (
                (beside, _Align.AlignRight | _Align.AlignTop, f"{top:g}"),
                (beside, _Align.AlignRight | _Align.AlignVCenter, "|p|"),
                (beside, _Align.AlignRight | _Align.AlignBottom, "0"),
                (under, _Align.AlignLeft, short(t[0])),
                (under, _Align.AlignHCenter, "t"),
                (under, _Align.AlignRight, short(t[-1])),
            ):
                painter.drawText(area, place, text)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(palette.text(), 1))
            painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in zip(xs, ys, strict=True)]))
