"""Saving the experiment and its moment again and again, in case of a crash.

Each window keeps its files beside a lock. A lock whose process has gone marks what a crash left.
"""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from kuracore.experiment.arrays_by_hash import StoredArrays, stored_in
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files.atomic import write_text
from kuracore.files.opening import load
from kurascope.task import Task
from kurascope.workspace import Workspace

_INTERVAL = 1500  # milliseconds


def locked(stem: Path) -> QLockFile | None:
    lock = QLockFile(str(stem.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # only a dead process makes it stale, never its age
    return lock if lock.tryLock(0) else None


def remove(stem: Path) -> None:
    for path in (stem.with_suffix(".json"), stem.with_suffix(".toml"), *_array_files(stem)):
        with suppress(OSError):
            path.unlink()


def _array_files(stem: Path) -> list[Path]:
    return list(stem.parent.glob(f"{stem.stem}.*.arrays"))


def autosaved(stem: Path) -> Experiment:
    """Its text finds the stored arrays by their hash, for as long as they are held here."""
    held = []
    for path in _array_files(stem):
        with suppress(OSError, ValueError):  # the experiment then says what is missing
            held.append(StoredArrays.from_value(path.read_text(encoding="ascii")))
    return load(stem.with_suffix(".toml"), allow_files=True)


def _write_experiment(stem: Path, experiment: Experiment) -> None:
    """Stored arrays are written once, each to a file of its own."""
    files = {stem.with_suffix(f".{each.hash}.arrays"): each for each in stored_in(experiment)}
    for path, stored in files.items():
        if stored.arrays is not None and not path.exists():
            write_text(path, stored.packed(), keep=False)
    write_text(stem.with_suffix(".toml"), to_toml(experiment, private=True), keep=False)
    for path in set(_array_files(stem)) - files.keys():
        with suppress(OSError):
            path.unlink()


def _write(stem: Path, experiment: Experiment | None, notes: dict[str, object]) -> Iterator[None]:
    if experiment:
        _write_experiment(stem, experiment)
    write_text(stem.with_suffix(".json"), json.dumps(notes), keep=False)
    yield


class Autosave(QObject):
    fault_changed = Signal(str)  # why nothing can be saved; empty once it works again

    def __init__(self, workspace: Workspace, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._player = workspace.document, workspace.player
        self._own_code = workspace.own_code
        self.stem = folder / uuid.uuid4().hex
        self._lock = self._new_lock()
        self._superseded: list[tuple[Path, QLockFile]] = []
        self._written: tuple[Experiment | None, dict[str, object]] = (None, {})
        self._task: Task | None = None
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self.write)
        self._timer.start()

    def _new_lock(self) -> QLockFile | None:
        with suppress(OSError):
            self.stem.parent.mkdir(parents=True, exist_ok=True)
        return locked(self.stem)

    def supersede(self, stem: Path, lock: QLockFile) -> None:
        """Remove an autosave that was restored, but only once this one holds its experiment."""
        self._superseded.append((stem, lock))
        self._written = None, {}
        self.write()

    def write(self) -> None:
        self._lock = self._lock or self._new_lock()
        if not self._lock:
            self.fault_changed.emit(f"nothing can be written in {self.stem.parent}")
            return
        document, frame = self._document, self._player.frame
        notes: dict[str, object] = {
            "title": document.path.name if document.path else document.experiment.title,
            "path": str(document.path or ""),
            "modified": document.modified or document.has_work_set_aside,
            "time": frame.time if frame else 0,
            "editor": self._own_code.unsaved,
        }
        experiment = None if document.experiment is self._written[0] else document.experiment
        if not self._task and (experiment or notes != self._written[1]):
            self._written = document.experiment, notes
            self._task = Task(partial(_write, self.stem, experiment, notes), self)
            self._task.completed.connect(self._rest)
            self._task.refused.connect(self._try_again)
            self._task.start()

    def _rest(self) -> None:
        self._task = None
        if self._written[0] is not None:  # or something was restored during that write
            self._release_superseded(delete=True)
        self.fault_changed.emit("")

    def _try_again(self, reason: str) -> None:
        self._task, self._written = None, (None, {})
        self.fault_changed.emit(reason)

    def _release_superseded(self, *, delete: bool) -> None:
        while self._superseded:
            stem, lock = self._superseded.pop()
            if delete:
                remove(stem)
            lock.unlock()

    def stop(self, *, clean: bool) -> None:
        """Stop autosaving. After a clean exit, remove the autosave too."""
        self._timer.stop()
        for task in self.findChildren(Task):
            task.wait()
        if clean:
            remove(self.stem)
        self._release_superseded(delete=clean)
        if self._lock:
            self._lock.unlock()
