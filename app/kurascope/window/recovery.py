"""Offering back what a crash has left of the autosaves."""

import json
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QWidget

from kurascope.controls.widgets import button
from kurascope.dialogs.messages import reporting
from kurascope.window.autosave import Autosave, autosaved, remove, try_lock
from kurascope.workspace import Workspace


class Recovery(QWidget):
    """A strip that offers to restore an autosave, or says why autosaving fails."""

    def __init__(self, workspace: Workspace, folder: Path) -> None:
        super().__init__()
        self._document, self._player = workspace.document, workspace.player
        self._own_code = workspace.own_code
        self._folder, self._autosave = folder, Autosave(workspace, folder, self)
        self._offered: tuple[Path, QLockFile, dict[str, object]] | None = None
        self._text = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._fault = ""
        self._autosave.fault_changed.connect(self._note_fault)
        self._buttons: list[QWidget] = []
        box = QHBoxLayout(self)
        box.setContentsMargins(8, 3, 8, 3)
        box.addWidget(self._text, 1)
        for text, tip, slot in (
            ("Restore", "Carry on from there.", self._restore),
            ("Discard", "Delete it.", self._discard),
        ):
            box.addWidget(made := button(text, tip))
            made.clicked.connect(slot)
            self._buttons.append(made)
        self._offer_next()

    def stop(self, *, clean: bool) -> None:
        self._autosave.stop(clean=clean)
        if self._offered:
            self._offered[1].unlock()

    def _offer_next(self) -> None:
        self._offered = None
        with suppress(OSError):
            for stem in sorted(self._folder.glob("*.json"), key=lambda path: -path.stat().st_mtime):
                if (
                    not self._offered
                    and stem.stem != self._autosave.stem.name
                    and (lock := try_lock(stem))
                ):
                    self._consider(stem, lock)
        self._show_state()

    def _note_fault(self, reason: str) -> None:
        if reason != self._fault:
            self._fault = reason
            self._show_state()

    def _show_state(self) -> None:
        for each in self._buttons:
            each.setVisible(self._offered is not None)
        if self._offered is None:
            self._text.setText(f"Autosaving fails, so save your work yourself: {self._fault}")
            self.setVisible(bool(self._fault))

    def _consider(self, stem: Path, lock: QLockFile) -> None:
        try:
            notes = json.loads(stem.read_text(encoding="utf-8"))
            what = f"“{str(notes['title'])[:60] or 'Untitled'}” at t = {float(notes['time']):.4g}"
        except (ValueError, KeyError, TypeError):
            remove(stem)
            lock.unlock()
            return
        self._offered = stem, lock, notes
        changed = any(map(notes.get, ("modified", "editor", "set aside")))
        unsaved = ", with changes that were not saved" if changed else ""
        self._text.setText(f"Kurascope did not close properly. It was showing {what}{unsaved}.")

    def _restore(self) -> None:
        if self._offered is None:
            return
        stem, lock, notes = self._offered
        with reporting(self, "Cannot restore"):
            if self._document.restore(autosaved(stem, notes), unsaved=bool(notes.get("modified"))):
                self._player.set_playing(False)
                self._player.seek(float(str(notes["time"])))
                match notes.get("editor"):
                    case [int() | None as lane, str(text)]:
                        self._own_code.unsaved_recovered.emit(lane, text)
                self._autosave.supersede(stem, lock)
                self._offer_next()

    def _discard(self) -> None:
        if self._offered:
            remove(self._offered[0])
            self._offered[1].unlock()
        self._offer_next()
