"""The preview of a user's table, network, labels or trajectory, before it is used.

It reads off the window's thread, and again whenever a choice changes. Where a file has several
plausible readings, it asks.
"""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from kuracore.errors import InputError, OfferedReading, Question, collected_notices
from kuracore.readers.networks.reader import NETWORK_SUFFIXES
from kuracore.summaries import shortened
from kurascope.controls.labels import remark, warning
from kurascope.controls.screen import resize_within_screen
from kurascope.controls.widgets import ComboBox
from kurascope.dialogs.importing.network import NetworkPurpose
from kurascope.dialogs.importing.number_tables import (
    MatrixPurpose,
    ParameterPurpose,
    TrianglesPurpose,
)
from kurascope.dialogs.importing.purpose import Declined, Keys, Menu, Preview, Purpose, Typed
from kurascope.dialogs.importing.table import SECTION_LABELS, LabelsPurpose, TablePurpose
from kurascope.dialogs.importing.trajectory import TrajectoryPurpose
from kurascope.dialogs.messages import ask_to_open
from kurascope.dialogs.reading_task import ReadingTask
from kurascope.document import Document

_PER_ROW = 3
_USES = SECTION_LABELS | {"network": "Network", "groups": "Groups", "trajectory": "Trajectory"}
_PURPOSES: dict[str | None, type[Purpose]] = {
    "network": NetworkPurpose,
    "groups": LabelsPurpose,
    "trajectory": TrajectoryPurpose,
    "parameters": ParameterPurpose,
    "triangles": TrianglesPurpose,
    "lengths": MatrixPurpose,
    "measured matrix": MatrixPurpose,
}
_FILTERS = (
    "Tables and networks (*.csv *.tsv *.txt *.dat *.m *.json *.mtx *.npy *.npz *.mat *.h5 *.hdf5 "
    f"*.xlsx *.zip *.gz *.bz2 *{' *'.join(NETWORK_SUFFIXES)});;All files (*)"
)
_MARGINS = 30  # pixels of the dialog's width that the messages do not get
_MESSAGE_SHARE = 0.4  # of the height, at most
_MOST_ANSWERS = 20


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


def _label_of(use: str) -> str:
    """Name a use, which may also be the triangles or one parameter."""
    return _USES.get(use) or use.replace("parameters.", "parameter ").capitalize()


def import_file(document: Document, parent: QWidget, use: str) -> None:
    """Ask for a file, and open its preview."""
    folder = document.path.parent if document.path else Path.cwd()
    if path := ask_to_open(parent, f"{_label_of(use)} from", _FILTERS, folder):
        ImportDialog(document, parent, path, use).open()


class ImportDialog(QDialog):
    def __init__(
        self, document: Document, parent: QWidget, source: Path | str, use: str | None = None
    ) -> None:
        """`source` is a file or pasted text. With no `use`, the best fit is proposed."""
        super().__init__(parent.window())
        self._document, self._source, self._window = document, source, parent.window()
        self._name = source.name if isinstance(source, Path) else "The pasted text"
        self._task: ReadingTask | None = None
        self._answers: list[QPushButton] = []
        self._keys: Keys = {}
        self._shown = Preview()
        self.setObjectName("import")
        self.setWindowTitle(f"Import {source.name if isinstance(source, Path) else 'pasted text'}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._build()
        resize_within_screen(self, QSize(820, 580))
        self._use_as(use)

    def _build(self) -> None:
        self._controls = Controls()
        self._controls.edited.connect(self._change)
        self._progress = QProgressBar(minimum=0, maximum=0)
        self._reset = QPushButton("Reset choices", autoDefault=False)
        self._reset.clicked.connect(lambda: self._read({}))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._accept = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        bottom = QHBoxLayout()
        for part in (self._reset, self._progress, buttons):
            bottom.addWidget(part, stretch=int(part is not self._reset))
        self._view_box = QVBoxLayout()
        box = QVBoxLayout(self)
        box.addWidget(self._controls)
        box.addLayout(self._view_box, stretch=1)
        box.addWidget(self._build_messages())
        box.addLayout(bottom)
        self._accept.setDefault(True)
        for name in ("account", "notices", "refusal", "question", "progress", "reset", "accept"):
            getattr(self, f"_{name}").setObjectName(f"import {name}")

    def _build_messages(self) -> QScrollArea:
        """Build the messages in a scroll area, so that they never push the buttons out of sight."""
        self._refusal, self._question = remark(role=QPalette.ColorRole.BrightText), warning()
        self._account = remark(role=QPalette.ColorRole.WindowText)
        self._notices = remark(role=QPalette.ColorRole.WindowText)
        self._messages = QScrollArea(widgetResizable=True)
        self._messages.setFrameShape(QScrollArea.Shape.NoFrame)
        self._messages.setWidget(content := QWidget())
        self._message_box = QVBoxLayout(content)
        self._message_box.setContentsMargins(0, 0, 0, 0)
        self._message_box.setSpacing(4)
        for label in (self._refusal, self._account, self._notices, self._question):
            self._message_box.addWidget(label)
            label.hide()
        return self._messages

    def _use_as(self, use: str | None) -> None:
        if (old := self._view_box.takeAt(0)) and (view := old.widget()):
            view.setParent(None)
        kind = _PURPOSES.get(use and use.partition(".")[0], TablePurpose)
        self.purpose = kind(self._document, self._source, use)
        self._view_box.addWidget(self.purpose.view)
        if edited := getattr(self.purpose.view, "edited", None):
            edited.connect(self._change)
        self._show(Preview())
        self._read({})

    def _change(self, changes: Keys) -> None:
        if "use" in changes:
            self._use_as(changes["use"])
        else:
            self._read(self.purpose.edited(self._keys, changes, self._shown))

    def _read(self, keys: Keys) -> None:
        self._stop_reading()
        self._keys = keys
        self._reset.setEnabled(bool(keys))
        self._accept.setEnabled(False)
        self._progress.show()
        # It belongs to the window, which waits for it on closing; this dialog may go sooner.
        self._task = ReadingTask(partial(self.purpose.read, keys), self._window)
        self._task.completed.connect(self._show)
        self._task.refused.connect(self._show_failure)
        self._task.start_and_wait_briefly()

    def _stop_reading(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = None

    def _show_failure(self, reason: str) -> None:
        self._show(Preview(error=InputError("", f"cannot be read: {reason}")))

    def _show(self, preview: Preview) -> None:
        self._stop_reading()
        self._shown, error = preview, preview.error
        self._progress.hide()
        uses = {
            k: v for k, v in _USES.items() if k != "trajectory" or isinstance(self._source, Path)
        }
        uses |= {own: _label_of(own)} if (own := self.purpose.use) else {}
        use = Menu("Use as", uses, preview.use or self.purpose.use)
        self._controls.show_controls({"use": use, **preview.controls}, self._keys)
        self.purpose.show(preview)
        self._say(self._account, preview.account)
        self._say(self._notices, "\n".join(preview.notices))
        asked = error if isinstance(error, Question) else None
        self._say(self._question, self._about_file(asked.where, asked.text) if asked else "")
        self._offer(asked.answers if asked else ())
        self._accept.setText(preview.button)
        self._refuse(self._about_file(error.where, error.reason) if error and not asked else "")
        self._accept.setEnabled(error is None)
        for key in re.findall(r"`(\w+)`", error.reason if error else ""):
            self._controls.focus(key)

    def _about_file(self, where: str, reason: str) -> str:
        place = "" if where == str(self._source) else where
        has_place = place or re.match(r"[^ ]*( \S+)?: ", reason)
        return f"{self._name}{':' if has_place else ''} {InputError(place, reason)}"

    def _say(self, label: QLabel, text: str) -> None:
        """Show a message, with each `key` of an experiment file replaced by its control's label."""
        label.setText(re.sub(r"`(\w+)`", lambda key: self._controls.label_of(key[1]), text))
        label.setVisible(bool(text))

    def _refuse(self, refusal: str) -> None:
        self._say(self._refusal, refusal)
        self._fit_messages()

    def _offer(self, answers: Sequence[OfferedReading]) -> None:
        """Show a button for each answer. None is the default, so Return picks none by accident."""
        for button in self._answers:
            self._message_box.removeWidget(button)
            button.hide()
            button.setObjectName("")
            button.deleteLater()
        self._answers = []
        for n, (words, keys) in enumerate(answers[:_MOST_ANSWERS], 1):
            button = QPushButton(words.replace("&", "&&"), autoDefault=False)
            button.setObjectName(f"import answer {n}")
            button.setStyleSheet("QPushButton { text-align: left; padding: 4px 10px }")
            button.clicked.connect(lambda _=False, keys=keys: self._change(keys))
            self._message_box.addWidget(button)
            button.show()
            self._answers.append(button)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_messages()

    def _fit_messages(self) -> None:
        self._message_box.invalidate()
        needed = max(self._message_box.heightForWidth(self.width() - _MARGINS), 0)
        self._messages.setFixedHeight(min(needed, round(_MESSAGE_SHARE * self.height())))

    def _apply(self) -> None:
        if self._task or self._shown.error:
            return
        try:
            with collected_notices() as notices:
                self.purpose.apply(self._shown)
        except Declined:
            pass  # the preview stays open, with the user's choices
        except InputError as error:
            self._refuse(str(error))
        else:
            self._document.noticed.emit(notices)
            self.accept()

    def done(self, result: int) -> None:
        self._stop_reading()
        super().done(result)
