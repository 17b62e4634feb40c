"""Autosaving the experiment, and offering it back after a crash.

Each window keeps its files beside a lock. A lock whose process has gone marks what a crash left.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QLabel, QWidget

from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import replacing
from kuracore.files.opening import load
from kuracore.files.saving import save
from kurascope.controls.widgets import button
from kurascope.dialogs.messages import reporting
from kurascope.task import Task
from kurascope.workspace import Workspace

_INTERVAL = 1500  # milliseconds


def _locked(stem: Path) -> QLockFile | None:
    lock = QLockFile(str(stem.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # only a dead process makes it stale, never its age
    return lock if lock.tryLock(0) else None


def _remove(stem: Path) -> None:
    for suffix in (".json", ".toml"):
        with suppress(OSError):
            stem.with_suffix(suffix).unlink()


def _write(stem: Path, experiment: Experiment | None, notes: dict[str, object]) -> Iterator[None]:
    if experiment:
        save(experiment, stem.with_suffix(".toml"))
    with replacing(stem.with_suffix(".json")) as temporary:
        temporary.write_text(json.dumps(notes))
    yield


class Recovery(QWidget):
    """The strip with the offer. It is hidden when there is none."""

    def __init__(self, workspace: Workspace, folder: Path) -> None:
        super().__init__()
        self._document, self._player = workspace.document, workspace.player
        self._folder, self._stem = folder, folder / uuid.uuid4().hex
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self._lock = _locked(self._stem)
        self._written: tuple[Experiment | None, dict[str, object]] = (None, {})
        self._task: Task | None = None
        self._offered: tuple[Path, QLockFile, dict[str, object]] | None = None
        self._text = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        box = QHBoxLayout(self)
        box.setContentsMargins(8, 3, 8, 3)
        box.addWidget(self._text, 1)
        for text, tip, slot in (
            ("Restore", "Carry on from there.", self._restore),
            ("Discard", "Delete it.", self._discard),
        ):
            box.addWidget(made := button(text, tip))
            made.setObjectName(text)
            made.clicked.connect(slot)
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self.autosave)
        self._timer.start()
        self._offer_next()

    def autosave(self) -> None:
        document, frame = self._document, self._player.frame
        notes: dict[str, object] = {
            "title": document.path.name if document.path else document.experiment.title,
            "path": str(document.path or ""),
            "modified": document.modified,
            "time": frame.time if frame else 0,
        }
        experiment = None if document.experiment is self._written[0] else document.experiment
        if self._lock and not self._task and (experiment or notes != self._written[1]):
            self._written = document.experiment, notes
            self._task = Task(partial(_write, self._stem, experiment, notes), self)
            self._task.completed.connect(self._rest)
            self._task.refused.connect(self._try_again)
            self._task.start()

    def _rest(self) -> None:
        self._task = None

    def _try_again(self) -> None:
        self._task, self._written = None, (None, {})

    def stop(self, *, clean: bool) -> None:
        """After a clean exit there is nothing to recover."""
        self._timer.stop()
        for task in self.findChildren(Task):
            task.wait()
        if clean:
            _remove(self._stem)
        for lock in (self._lock, self._offered[1] if self._offered else None):
            if lock:
                lock.unlock()

    def _offer_next(self) -> None:
        self._offered = None
        with suppress(OSError):
            for stem in sorted(self._folder.glob("*.json"), key=lambda path: -path.stat().st_mtime):
                if not self._offered and stem.stem != self._stem.name and (lock := _locked(stem)):
                    self._consider(stem, lock)
        if self._offered is None:
            self.hide()

    def _consider(self, stem: Path, lock: QLockFile) -> None:
        try:
            notes = json.loads(stem.read_text())
            what = f"“{str(notes['title'])[:60] or 'Untitled'}” at t = {float(notes['time']):.4g}"
        except (ValueError, KeyError, TypeError):
            _remove(stem)
            lock.unlock()
            return
        self._offered = stem, lock, notes
        unsaved = ", with changes that were not saved" * bool(notes.get("modified"))
        self._text.setText(f"Kurascope did not close properly. It was showing {what}{unsaved}.")

    def _restore(self) -> None:
        if self._offered is None:
            return
        stem, _, notes = self._offered
        with reporting(self, "Cannot restore"):
            experiment, path = load(stem.with_suffix(".toml")), str(notes.get("path") or "")
            if self._document.load(
                experiment, Path(path) if path else None, unsaved=bool(notes.get("modified"))
            ):
                self._player.set_playing(False)
                self._player.seek(float(str(notes["time"])))
                self.autosave()
                self._discard()

    def _discard(self) -> None:
        if self._offered:
            _remove(self._offered[0])
            self._offered[1].unlock()
        self._offer_next()
