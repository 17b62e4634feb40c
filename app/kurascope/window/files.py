"""Opening and saving, with their dialogs."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from kuracore.errors import InputError
from kuracore.experiment.presets import blank, load
from kurascope.document import Document

_FILTER = "Experiments (*.toml);;All files (*)"
_Button = QMessageBox.StandardButton


def message(parent: QWidget, title: str, text: str, buttons: _Button = _Button.Ok) -> int:
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    answer = box.exec()
    box.deleteLater()
    return answer


class Files:
    def __init__(self, document: Document, window: QWidget) -> None:
        self._document, self._window = document, window
        document.may_discard = lambda: self.may_close()

    def new(self) -> None:
        self._document.load(blank())

    def open(self) -> None:
        if path := self._ask("Open an experiment", QFileDialog.AcceptMode.AcceptOpen):
            with self._reporting("Cannot open"):
                self._document.load(load(path), path)

    def save(self) -> bool:
        return self._save_to(self._document.path) if self._document.path else self.save_as()

    def save_as(self) -> bool:
        path = self._ask("Save the experiment", QFileDialog.AcceptMode.AcceptSave)
        return path is not None and self._save_to(path)

    def may_close(self) -> bool:
        if not self._document.modified:
            return True
        buttons = _Button.Save | _Button.Discard | _Button.Cancel
        answer = message(self._window, "Kurascope", "Save the changes to this experiment?", buttons)
        return self.save() if answer == _Button.Save else answer == _Button.Discard

    def _save_to(self, path: Path) -> bool:
        with self._reporting("Cannot save"):
            self._document.save(path)
            return True
        return False

    def _ask(self, title: str, mode: QFileDialog.AcceptMode) -> Path | None:
        path = self._document.path
        dialog = QFileDialog(self._window, title, str(path.parent) if path else "", _FILTER)
        dialog.setAcceptMode(mode)
        if mode == QFileDialog.AcceptMode.AcceptSave:
            dialog.setDefaultSuffix("toml")
            dialog.selectFile(path.name if path else "experiment.toml")
        else:
            dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        chosen = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
        dialog.deleteLater()
        return chosen

    @contextmanager
    def _reporting(self, title: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            message(self._window, title, str(error))
