"""A preview of another program's output, before it becomes a lane."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.imported.reading import Ambiguous, Option, Reading, TrajectoryChoices, read_trajectory
from kuracore.imported.samples import FirstRows
from kuracore.imported.trajectory import Trajectory
from kuracore.model.section import System
from kurascope.controls.labels import remark, warning
from kurascope.dialogs.reading_dialog import FRAME, ReadingDialog, message_area
from kurascope.dialogs.trajectory_options import TrajectoryOptions
from kurascope.dialogs.trajectory_preview import AbsPPlot, RowsView, abs_p_curve

_SIZE = (820, 560)
_MESSAGE_SHARE = 0.42  # of the height, at most
_MOST_ANSWERS = 20
_UNDECIDED = TrajectoryChoices()


@dataclass(frozen=True)
class _Outcome:
    rows: FirstRows = field(default_factory=FirstRows)
    reading: Reading | None = None
    curve: Floats | None = None
    error: InputError | None = None


def _outcome(path: Path, system: System, choices: TrajectoryChoices) -> _Outcome:
    rows = FirstRows()
    try:
        reading = read_trajectory(path, system, choices, rows)
    except InputError as error:
        return _Outcome(rows, error=error)
    return _Outcome(rows, reading, abs_p_curve(reading.trajectory))


class TrajectoryImportDialog(ReadingDialog):
    """Once it is accepted, `reading` has the result, whose N and D may not be the experiment's."""

    def __init__(
        self, parent: QWidget, path: Path, system: System, choices: TrajectoryChoices = _UNDECIDED
    ) -> None:
        super().__init__(parent)
        self.reading: Reading | None = None
        self._path, self._system, self._choices = path, system, choices
        self._shown = _Outcome()
        self._answers: list[QPushButton] = []
        self.setObjectName("trajectory import")
        self.setWindowTitle(f"Import the trajectory in {path.name}")
        self._build()
        self._resize_within_screen(*_SIZE)
        self._read(choices)

    def _build(self) -> None:
        self._messages = self._build_messages()
        self._rows, self._plot, self._caption = RowsView(), AbsPPlot(), remark()
        self._plot.hide()
        middle = QHBoxLayout()
        middle.addWidget(self._rows, stretch=5)
        middle.addWidget(self._plot, stretch=2)
        self._options = TrajectoryOptions()
        self._options.edited.connect(self._change)
        self._reset = QPushButton("Reset choices", autoDefault=False)
        self._reset.clicked.connect(lambda: self._read(_UNDECIDED))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._accept = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        bottom = QHBoxLayout()
        for part in (self._reset, self._progress, buttons):
            bottom.addWidget(part, stretch=int(part is not self._reset))
        box = QVBoxLayout(self)
        box.addWidget(self._messages)
        box.addWidget(self._caption)
        box.addLayout(middle, stretch=1)
        box.addWidget(self._options)
        box.addLayout(bottom)
        self._accept.setDefault(True)
        named: dict[str, QWidget] = {
            "account": self._account,
            "question": self._question,
            "size": self._size,
            "notices": self._notices,
            "refusal": self._refusal,
            "rows": self._rows,
            "plot": self._plot,
            "progress": self._progress,
            "reset": self._reset,
            "accept": self._accept,
        }
        for name, widget in named.items():
            widget.setObjectName(f"trajectory {name}")

    def _build_messages(self) -> QScrollArea:
        self._refusal = remark(role=QPalette.ColorRole.BrightText)
        self._account = remark(role=QPalette.ColorRole.WindowText)
        self._question, self._size, self._notices = warning(), warning(), warning()
        labels = self._refusal, self._account, self._size, self._notices, self._question
        area, self._message_box = message_area(*labels)
        self._message_box.setSpacing(4)
        for label in labels:
            label.hide()
        return area

    def _change(self, key: str, value: Any) -> None:
        """What was said of one array's columns and order does not hold for another."""
        changes = dict.fromkeys(["columns", "axes", "layout"] if key == "variable" else [])
        try:
            choices = replace(self._choices, **{**changes, key: value})
        except InputError as error:
            self._stop_reading()
            self._show(
                _Outcome(self._shown.rows, error=InputError("", f"The {key} {error.reason}"))
            )
        else:
            self._read(choices)

    def _read(self, choices: TrajectoryChoices) -> None:
        self._choices = choices
        self._options.show_choices(choices, self._shown.rows.variables)
        self._reset.setEnabled(choices != _UNDECIDED)
        self._caption.setText("Reading…")
        self._accept.setEnabled(False)
        self._start_reading(
            partial(_outcome, self._path, self._system, choices), self._show, self._show_failure
        )

    def done(self, result: int) -> None:
        is_accepted = result == QDialog.DialogCode.Accepted
        if is_accepted and (self._task or not self._shown.reading):
            return
        self.reading = self._shown.reading if is_accepted else None
        super().done(result)

    def _show_failure(self, reason: str) -> None:
        self._show(_Outcome(error=InputError("", f"The file cannot be read: {reason}")))

    def _show(self, outcome: _Outcome) -> None:
        self._task, self._shown = None, outcome
        reading, error, rows = outcome.reading, outcome.error, outcome.rows
        self._progress.hide()
        self._options.show_choices(self._choices, rows.variables)
        self._rows.show_rows(rows, is_read=reading is not None)
        self._plot.show_curve(outcome.curve)
        caption = "The first rows in the file" if rows.as_in_file else "The first samples, as read"
        self._caption.setText(caption if rows.values.size else "")
        asked = error if isinstance(error, Ambiguous) else None
        _say(self._refusal, self._refusal_text(error) if error and not asked else "")
        _say(
            self._question,
            f"This file can be read in more than one way. {asked.question}" if asked else "",
        )
        _say(self._account, reading.account if reading else "")
        _say(self._size, _size_notice(reading.trajectory, self._system) if reading else "")
        _say(self._notices, "\n".join(reading.notices) if reading else "")
        self._offer(asked.options if asked else ())
        self._accept.setEnabled(reading is not None)
        if error and "`interval`" in error.reason:
            self._options.ask_for_interval()
        self._fit_messages()

    def _refusal_text(self, error: InputError) -> str:
        if not error.where:
            return f"{error.reason}."
        return f"{self._path.name}: {error.reason}."

    def _offer(self, options: tuple[Option, ...]) -> None:
        """No answer is the default, so that Return picks none by accident."""
        for button in self._answers:
            self._message_box.removeWidget(button)
            button.hide()
            button.setObjectName("")
            button.deleteLater()
        self._answers = []
        for n, option in enumerate(options[:_MOST_ANSWERS], 1):
            button = QPushButton(option.words.replace("&", "&&"), autoDefault=False)
            button.setObjectName(f"trajectory answer {n}")
            button.setStyleSheet("QPushButton { text-align: left; padding: 4px 10px }")
            button.clicked.connect(lambda _=False, chosen=option.choices: self._read(chosen))
            self._message_box.addWidget(button)
            button.show()
            self._answers.append(button)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_messages()

    def _fit_messages(self) -> None:
        self._message_box.invalidate()
        width = self.width() - FRAME // 2
        needed = max(self._message_box.heightForWidth(width), 0)
        self._messages.setFixedHeight(min(needed, round(_MESSAGE_SHARE * self.height())))


def _size_notice(trajectory: Trajectory, system: System) -> str:
    sizes = []
    if trajectory.sigma is not None:
        sizes.append(("N", trajectory.sigma.shape[1], system.oscillators))
    if (states := trajectory.p if trajectory.sigma is None else trajectory.sigma) is not None:
        sizes.append(("D", states.shape[-1], system.dimension))
    if not (sizes := [size for size in sizes if size[1] != size[2]]):
        return ""
    found, wanted = (" and ".join(f"{s[0]} = {s[n]:,}" for s in sizes) for n in (1, 2))
    return f"The file has {found}, but the experiment has {wanted}."


def _say(label: QLabel, text: str) -> None:
    label.setText(text.replace("`interval`", "the Interval below").replace("`", ""))
    label.setVisible(bool(text))
