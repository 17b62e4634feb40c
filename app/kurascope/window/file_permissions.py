"""Asking whether an experiment file may read files outside its folder, and remembering a yes."""

import hashlib
import os
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QWidget

from kuracore.files.opening import files_outside
from kurascope.dialogs.messages import Answer, message
from kurascope.dialogs.reading_task import read_with_progress

_GROUP = "outside-files"
_MOST_ASKED = 10  # at once, so that the question shows each of them


class FilePermissions:
    """A yes holds for one experiment file and one file that it names."""

    def __init__(self, window: QWidget, settings: QSettings) -> None:
        self._window, self._settings = window, settings

    def allowed_for(self, experiment: Path) -> list[Path] | None:
        """The outside files that it may read; None if it is not to be opened. Raises InputError."""
        named = read_with_progress(
            self._window, experiment.name, partial(files_outside, experiment)
        )
        if named is None:
            return None
        new = [path for path in named if not self._settings.value(_key(experiment, path))]
        while new and self._agrees(experiment, new[:_MOST_ASKED]):
            for path in new[:_MOST_ASKED]:
                self._settings.setValue(_key(experiment, path), "allowed")
            new = new[_MOST_ASKED:]
        if not all(named[path] for path in new):
            return None
        return [path for path in named if path not in new]

    def forget(self) -> None:
        self._settings.remove(_GROUP)

    def _agrees(self, experiment: Path, paths: list[Path]) -> bool:
        listed = "\n".join(f"    {path}" for path in paths)
        question = (
            f"{experiment.name} wants to read from outside its own folder:\n\n{listed}\n\n"
            "What it reads goes into the figures and runs that you save. Allow that?"
        )
        answers = Answer.Yes | Answer.No
        return message(self._window, "Kurascope", question, answers, Answer.No) == Answer.Yes


def _key(experiment: Path, named: Path) -> str:
    both = os.fsencode(f"{experiment.resolve()}\0{named}")
    return f"{_GROUP}/{hashlib.sha256(both).hexdigest()}"
