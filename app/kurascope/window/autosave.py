"""Saving the experiment and its moment again and again, in case of a crash.

Each window keeps its files beside a lock. A lock whose process has gone marks what a crash left.
"""

import json
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from kuracore.experiment.attachments.arrays_by_hash import StoredArrays, stored_in
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files.atomic import write_text
from kuracore.files.opening import load
from kurascope.document import Work
from kurascope.task import Task
from kurascope.workspace import Workspace

_INTERVAL = 1500  # milliseconds
_LONGEST_WRITE = 60  # seconds


def try_lock(stem: Path) -> QLockFile | None:
    """Lock an autosave. Return None if a running window holds it, or no lock can be written."""
    lock = QLockFile(str(stem.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # only a dead process makes it stale, never its age
    return lock if lock.tryLock(0) else None


def remove(stem: Path) -> None:
    for path in stem.parent.glob(f"{stem.stem}.*"):
        if path.suffix != ".lock":
            with suppress(OSError):
                path.unlink()


def remove_unfinished_files(folder: Path) -> None:
    """Remove old files that a kill cut short. A young one may be another window's, under way."""
    for path in folder.glob(".*.part*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _LONGEST_WRITE:
                path.unlink()


def _array_files(stem: Path) -> list[Path]:
    return list(stem.parent.glob(f"{stem.stem}.*.arrays"))


def _experiment_files(stem: Path, count: int) -> list[Path]:
    """Return the paths for so many works: those that are set aside, and the present one."""
    return [*(stem.with_suffix(f".{n}.toml") for n in range(1, count)), stem.with_suffix(".toml")]


def _file_notes(work: Work) -> dict[str, str]:
    return {"path": str(work.path or ""), "digest": work.digest}


def autosaved(stem: Path, notes: dict[str, Any]) -> list[Work]:
    """Read autosaved work, holding its stored arrays so that their hash finds them."""
    held = []
    for path in _array_files(stem):
        with suppress(OSError, ValueError):  # the experiment then says what is missing
            held.append(StoredArrays.from_value(path.read_text(encoding="ascii")))
    places = [*notes.get("set aside", ()), notes]
    return [
        Work(
            load(file, allow_files=True),
            Path(place["path"]) if place.get("path") else None,
            place.get("digest", ""),
        )
        for file, place in zip(_experiment_files(stem, len(places)), places, strict=True)
    ]


def _write_experiments(stem: Path, experiments: list[Experiment]) -> None:
    """Write the experiments. Their stored arrays are written once, each to a file of its own."""
    all_stored = stored_in(tuple(experiments))
    files = {stem.with_suffix(f".{each.hash}.arrays"): each for each in all_stored}
    for path, stored in files.items():
        if stored.arrays is not None and not path.exists():
            write_text(path, stored.packed(), keep=False)
    for path, each in zip(_experiment_files(stem, len(experiments)), experiments, strict=True):
        write_text(path, to_toml(each, private=True), keep=False)
    for path in set(_array_files(stem)) - files.keys():
        with suppress(OSError):
            path.unlink()


def _write(stem: Path, experiments: list[Experiment], notes: dict[str, object]) -> Iterator[None]:
    if experiments:
        _write_experiments(stem, experiments)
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
        remove_unfinished_files(folder)
        self._superseded: list[tuple[Path, QLockFile]] = []
        self._written: tuple[Experiment | None, dict[str, object]] = (None, {})
        self._task: Task | None = None
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self.write)
        self._timer.start()

    def _new_lock(self) -> QLockFile | None:
        with suppress(OSError):
            self.stem.parent.mkdir(parents=True, exist_ok=True)
        return try_lock(self.stem)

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
        document, frame, works = self._document, self._player.frame, self._document.works
        notes: dict[str, object] = {
            "title": document.path.name if document.path else document.experiment.title,
            **_file_notes(works[-1]),
            "set aside": list(map(_file_notes, works[:-1])),
            "modified": document.modified,
            "time": frame.time if frame else 0,
            "editor": self._own_code.unsaved,
        }
        is_written = document.experiment is self._written[0]
        experiments = [] if is_written else [each.experiment for each in works]
        if not self._task and (experiments or notes != self._written[1]):
            self._written = document.experiment, notes
            self._task = Task(partial(_write, self.stem, experiments, notes), self)
            self._task.completed.connect(self._note_success)
            self._task.refused.connect(self._note_failure)
            self._task.start()

    def _note_success(self) -> None:
        self._task = None
        if self._written[0] is not None:  # None if something was restored during that write
            self._release_superseded(delete=True)
        self.fault_changed.emit("")

    def _note_failure(self, reason: str) -> None:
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
            remove_unfinished_files(self.stem.parent)
        self._release_superseded(delete=clean)
        if self._lock:
            self._lock.unlock()
