"""Another program's output as a lane that plays beside the reference."""

from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QGridLayout, QTableView, QWidget

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.attachments.stored_trajectory import shape_fault
from kuracore.experiment.network_edits import ready_for_size
from kuracore.experiment.resolution import USUAL_SPEED
from kuracore.experiment.schema import Experiment
from kuracore.experiment.trajectory_lane import with_trajectory, without_trajectory
from kuracore.model.section import System
from kuracore.notation import short, two_digits
from kuracore.readers.tables.spelling import number
from kuracore.readers.trajectories.choices import AXES, TrajectoryChoices
from kuracore.readers.trajectories.reader import read_trajectory
from kuracore.readers.trajectories.trajectory import FirstRows, Trajectory
from kurascope.controls.grid_model import GridModel, Index, numbered
from kurascope.controls.labels import remark
from kurascope.dialogs.importing.purpose import (
    ANGLE_UNITS,
    AUTOMATIC,
    Declined,
    Keys,
    Menu,
    Preview,
    Purpose,
    Typed,
)
from kurascope.dialogs.messages import Answer, agrees, message
from kurascope.document import Document

_LAYOUTS = {
    None: AUTOMATIC,
    "vectors": "Components",
    "angles": "Angles in 2D",
    "polar-azimuth": "Polar angle, azimuth",
    "azimuth-polar": "Azimuth, polar angle",
    "azimuth-elevation": "Azimuth, elevation",
    "elevation-azimuth": "Elevation, azimuth",
    "p": "Only p",
    "r-psi": "Only |p| and its angle",
    "abs-p": "Only |p|",
}
_AXIS_NAMES = {"t": "time", "n": "oscillator", "d": "component"}
_LONGEST_PLAY = 20  # seconds, after which the verdict on the whole file should be there
_MOST_POINTS = 1000
_Align = Qt.AlignmentFlag


class _Cells(GridModel):
    def data(self, index: Index, role: int = 0) -> Any:
        is_missing = np.isnan(self.array[index.row(), index.column()])
        if is_missing and role == Qt.ItemDataRole.DisplayRole:
            return "–"
        return super().data(index, role)


class _RowsView(QTableView):
    """Each column is headed by its position and name in the file, and what it was taken for."""

    def __init__(self) -> None:
        super().__init__()
        self.headings: list[str] = []
        self.cells = _Cells(numbered, self._heading, heat=False, editable=False)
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


def _abs_p_curve(trajectory: Trajectory) -> Floats:
    """Return t and |p| as (points, 2), at no more samples than can be seen."""
    count = len(trajectory.t)
    some = np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int)
    if trajectory.abs_p is not None:
        return np.column_stack([trajectory.t[some], trajectory.abs_p[some]])
    if trajectory.sigma is not None:
        p = np.array([trajectory.sigma[n].mean(axis=0) for n in some])
    else:
        p = np.asarray(trajectory.p)[some]
    return np.column_stack([trajectory.t[some], np.linalg.norm(p, axis=1)])


class _AbsPPlot(QWidget):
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


class TrajectoryPurpose(Purpose):
    def __init__(self, document: Document, source: Path | str, use: str | None) -> None:
        super().__init__(document, source, use)
        self._rows, self._plot, self._caption = _RowsView(), _AbsPPlot(), remark()
        self._rows.setObjectName("import rows")
        self._plot.setObjectName("import plot")
        self.view = QWidget()
        grid = QGridLayout(self.view)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self._caption, 0, 0, 1, 2)
        grid.addWidget(self._rows, 1, 0)
        grid.addWidget(self._plot, 1, 1)
        grid.setColumnStretch(0, 1)

    def read(self, keys: Keys) -> Preview:
        rows, system, reading, error = FirstRows(), self.experiment.system, None, None
        try:
            reading = read_trajectory(Path(self.source), system, _choices(keys), rows)
        except InputError as refusal:
            error = refusal
        orders = dict.fromkeys([*AXES, keys.get("axes") or AXES[0]])
        axes = {order: ", ".join(map(_AXIS_NAMES.__getitem__, order)) for order in orders}
        arrays = {name: name for name in [*rows.variables, keys.get("variable")] if name}
        controls: dict[str, Menu | Typed] = {
            "layout": Menu("Numbers", _LAYOUTS, keys.get("layout")),
            "axes": Menu("Order", {None: AUTOMATIC, **axes}, keys.get("axes")),
            "degrees": Menu("Angles", ANGLE_UNITS, keys.get("degrees")),
            "time": Typed("Times", "Automatic; a name, 1 or none"),
            "interval": Typed("Interval", "If the file has no times"),
            "columns": Typed("Columns", "Automatic; names, or 2-9"),
            "variable": Menu(
                "Array",
                {None: AUTOMATIC, **arrays} if len(arrays) > 1 else {},
                keys.get("variable"),
            ),
        }
        if reading is None:
            return Preview((rows, None, None), controls, error=error)
        notices = [*_size_notice(reading.trajectory, system), *reading.notices]
        content = rows, reading, _abs_p_curve(reading.trajectory)
        return Preview(content, controls, reading.account, notices)

    def edited(self, keys: Keys, changes: Keys, shown: Preview) -> Keys:
        """Return the choices after a change. Another array resets columns, order and layout."""
        of_array = dict.fromkeys(["columns", "axes", "layout"] if "variable" in changes else [])
        return {**keys, **of_array, **changes}

    def show(self, preview: Preview) -> None:
        rows, reading, curve = preview.content or (FirstRows(), None, None)
        self._rows.show_rows(rows, is_read=reading is not None)
        self._plot.show_curve(curve)
        caption = "The first rows in the file" if rows.as_in_file else "The first samples, as read"
        self._caption.setText(caption if rows.values.size else "")

    def apply(self, preview: Preview) -> None:
        reading, path, document = preview.content[1], Path(self.source), self.document
        model = _steered_or_not(self.view, document)
        model = _of_the_files_size(self.view, model, reading.trajectory, path.name)
        experiment = with_trajectory(
            model,
            reading.trajectory,
            path.name,
            path=path,
            choices=reading.choices,
            account=" ".join([reading.account, *reading.notices]),
        )
        document.push(experiment, f"Check {path.name}")
        document.edit(_view_of_errors(experiment, reading.trajectory))
        document.trajectory_added.emit(path)


def _choices(keys: Keys) -> TrajectoryChoices:
    """Read the user's choices. A whole number typed as times or columns is a position."""
    values = dict(keys)
    for key in ("time", "columns"):
        if isinstance(text := values.get(key), str) and text.isdecimal() and len(text) < 10:
            values[key] = int(text)
    if isinstance(text := values.get("interval"), str):
        values["interval"] = number(text.replace(",", ".")) or text
    return TrajectoryChoices.from_dict(values)


def _size_notice(trajectory: Trajectory, system: System) -> list[str]:
    sizes = []
    if trajectory.sigma is not None:
        sizes.append(("N", trajectory.sigma.shape[1], system.oscillators))
    if (states := trajectory.p if trajectory.sigma is None else trajectory.sigma) is not None:
        sizes.append(("D", states.shape[-1], system.dimension))
    if not (sizes := [size for size in sizes if size[1] != size[2]]):
        return []
    found, wanted = (" and ".join(f"{s[0]} = {s[n]:,}" for s in sizes) for n in (1, 2))
    return [f"The file has {found}, but the experiment has {wanted}."]


def _steered_or_not(window: QWidget, document: Document) -> Experiment:
    """Ask whether the steering belongs to the model, and return the experiment to check against.

    Whoever typed the program's K while the run was playing has steered without meaning to.
    """
    experiment = document.experiment
    if not experiment.change:
        return experiment
    question = (
        f"This experiment is steered at t = {two_digits(experiment.change[0].time)}. Did the "
        "program change its values then too?\n\nWith No, the values now in the panels hold from "
        "the start."
    )
    answer = message(window, "Kurascope", question, Answer.Yes | Answer.No | Answer.Cancel)
    if answer == Answer.Cancel:
        raise Declined
    return experiment if answer == Answer.Yes else document.shown


def _of_the_files_size(
    window: QWidget, experiment: Experiment, trajectory: Trajectory, name: str
) -> Experiment:
    """Return the experiment with the N and D of the file, asking before it changes them."""
    system = experiment.system
    if not (fault := shape_fault(trajectory, system.oscillators, system.dimension)):
        return experiment
    question = (
        f"{name} {fault}. Change the experiment to fit the file?\n\nK, W and F are then made "
        "to fit, so give them the program's values afterwards."
    )
    if not agrees(window, question):
        raise Declined
    states = trajectory.p if trajectory.sigma is None else trajectory.sigma
    assert states is not None
    oscillators = states.shape[1] if states.ndim == 3 else experiment.system.oscillators
    ready = ready_for_size(without_trajectory(experiment), oscillators).experiment
    return ready.resize(dimension=states.shape[-1], oscillators=oscillators)


def _view_of_errors(experiment: Experiment, trajectory: Trajectory) -> dict[str, object]:
    view, error = experiment.view, "p" if trajectory.sigma is None else "largest"
    speed = float(f"{(experiment.run.duration - experiment.start_time) / _LONGEST_PLAY:.1g}")
    return {
        "view.tab": "errors",
        "view.errors": view.errors if error in view.errors else [error],
        "view.speed": speed if speed > (view.speed or USUAL_SPEED) else view.speed,
    }
