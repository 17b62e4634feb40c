"""Saving the experiment and its moment again and again, in case of a crash.

Each window keeps its files beside a lock. A lock whose process has gone marks what a crash left.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import replacing
from kuracore.files.saving import save
from kurascope.task import Task
from kurascope.workspace import Workspace

_INTERVAL = 1500  # milliseconds


def locked(stem: Path) -> QLockFile | None:
    lock = QLockFile(str(stem.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # only a dead process makes it stale, never its age
    return lock if lock.tryLock(0) else None


def remove(stem: Path) -> None:
    for suffix in (".json", ".toml"):
        with suppress(OSError):
            stem.with_suffix(suffix).unlink()


def _write(stem: Path, experiment: Experiment | None, notes: dict[str, object]) -> Iterator[None]:
    if experiment:
        save(experiment, stem.with_suffix(".toml"))
    with replacing(stem.with_suffix(".json")) as temporary:
        temporary.write_text(json.dumps(notes))
    yield


class Autosave(QObject):
    def __init__(self, workspace: Workspace, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._player = workspace.document, workspace.player
        self.stem = folder / uuid.uuid4().hex
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self._lock = locked(self.stem)
        self._written: tuple[Experiment | None, dict[str, object]] = (None, {})
        self._task: Task | None = None
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self.write)
        self._timer.start()

    def write(self) -> None:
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
            self._task = Task(partial(_write, self.stem, experiment, notes), self)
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
            remove(self.stem)
        if self._lock:
            self._lock.unlock()
