"""Opening and saving experiments, and the list of recent files."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QEvent, QSettings, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QMenu, QWidget

from kuracore.errors import InputError
from kuracore.experiment.presets import blank
from kuracore.experiment.schema import Experiment
from kuracore.files.figure_metadata import StoredLayout
from kuracore.files.opening import (
    OPENABLE_SUFFIXES,
    Opened,
    files_outside,
    holds_only_tables,
    holds_results,
    open_any,
)
from kuracore.readers.networks.reader import NETWORK_SUFFIXES, is_network_file
from kuracore.studies.sweeps.results import SweepResults
from kurascope.dialogs.importing.dialog import ImportDialog
from kurascope.dialogs.messages import Answer, ask_to_open, ask_to_save, message, reporting
from kurascope.dialogs.reading_task import read_with_progress
from kurascope.own_method.adding import is_python_file
from kurascope.workspace import Workspace

_GROUP = "outside-files"
_MOST_ASKED = 10  # at once, so that the question shows each of them
_FILTERS = (
    f"Experiments, runs, exports and methods ({' '.join('*' + s for s in OPENABLE_SUFFIXES)} *.py)"
    f";;Networks ({' '.join('*' + s for s in NETWORK_SUFFIXES)} *.mtx *.zip *.gz *.bz2)"
    ";;All files (*)"
)
_MOST_RECENT = 10
_RETRY_INTERVAL = 100  # milliseconds
T = TypeVar("T")


class Application(QApplication):
    """Opens the files that the system hands over, once the window is up and no dialog is open.

    On macOS a double click, or a drop on the Dock's icon, is an event and not an argument.
    """

    def __init__(self, arguments: list[str]) -> None:
        self._waiting: list[Path] = []
        self._receiver: tuple[QWidget, Callable[[Path], object]] | None = None
        super().__init__(arguments)

    def open_files_in(self, window: QWidget, open_file: Callable[[Path], object]) -> None:
        self._receiver = window, open_file
        QTimer.singleShot(0, self, self._open_next)

    def event(self, event: QEvent) -> bool:
        if not (isinstance(event, QFileOpenEvent) and event.file()):
            return super().event(event)
        self._waiting.append(Path(event.file()))
        if self._receiver:
            QTimer.singleShot(0, self, self._open_next)
        return True

    def _open_next(self) -> None:
        if not (self._waiting and self._receiver):
            return
        window, open_file = self._receiver
        if not window.isVisible():  # it has been closed
            return
        QTimer.singleShot(_RETRY_INTERVAL, self, self._open_next)
        # Inside another event loop, some code is still waiting for a dialog's answer.
        if self.thread().loopLevel() <= 1 and not self.activeModalWidget():
            open_file(self._waiting.pop(0))


class FilePermissions:
    """Asks whether an experiment may read files outside its folder, and remembers each yes.

    A yes holds for one experiment file and one file that it names.
    """

    def __init__(self, window: QWidget, settings: QSettings) -> None:
        self._window, self._settings = window, settings

    def allowed_for(self, experiment: Path) -> list[Path] | None:
        """Return the outside files that it may read, or None not to open it. Raises InputError."""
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


class Files:
    def __init__(
        self,
        workspace: Workspace,
        window: QWidget,
        settings: QSettings,
        show_sweep: Callable[[SweepResults], None],
    ) -> None:
        self._document, self._player = workspace.document, workspace.player
        self._window, self._settings = window, settings
        self._show_sweep, self._own_code = show_sweep, workspace.own_code
        self.folder = self._document.path.parent if self._document.path else Path.cwd()
        self.show_plots: Callable[[], None] = lambda: None
        self.show_figure: Callable[[StoredLayout], None] = lambda stored: None
        self.permissions = FilePermissions(window, settings)
        self._document.trajectory_added.connect(self._play_trajectory)
        self._document.may_discard = self.may_close

    def proposal(self) -> Path:
        """Propose a path, with no suffix, for saving or exporting the experiment."""
        path, title = self._document.path, self._document.experiment.title.partition(":")[0]
        title = title.replace("= −", "minus ")
        name = (
            path.stem if path else re.sub(r"\W+", "-", title.lower().replace(". ", "")).strip("-")
        )
        return self.folder / (name.replace(".", "-")[:60] or "experiment")

    def new(self) -> bool:
        """Open a blank experiment, paused, so that setting it up is not taken for steering."""
        if loaded := self._document.load(blank(), keeping=False):
            self._player.set_playing(False)
            self._player.restart()
        return loaded

    def open(self) -> None:
        if path := ask_to_open(self._window, "Open", _FILTERS, self.folder):
            self.open_path(path)

    def open_path(self, path: Path) -> None:
        if is_python_file(path):
            self._own_code.file_wanted.emit(path)
            return
        if path.suffix.lower() not in OPENABLE_SUFFIXES and is_network_file(path):
            self._import(path, "network")
            return
        try:
            names_files = not holds_results(path)
            opened = self.read(path, open_any) if names_files else open_any(path)
        except InputError as error:
            message(self._window, "Cannot open", str(error))
            return
        with reporting(self._window, "Cannot open", self._document.noticed.emit):
            if opened and self._document.load(opened.experiment, opened.own_file):
                self.show(opened)

    def read(self, path: Path, reader: Callable[[Path, list[Path]], T]) -> T | None:
        """Read in the background, with the outside files that are allowed; None if cancelled."""
        if (allowed := self.permissions.allowed_for(path)) is None:
            return None
        return read_with_progress(self._window, path.name, partial(reader, path, allowed))

    def show(self, opened: Opened) -> None:
        """Show the run or sweep of an opened file, whose experiment is in the document already."""
        if opened.run:
            self._player.resume(*opened.run)
        if opened.sweep:
            self._show_sweep(opened.sweep)
            self._document.edit({"view.tab": "sweep"})
        if opened.figure:
            self.show_figure(opened.figure)
        if opened.path:
            self.remember(opened.path)
        self._document.noticed.emit(list(opened.notices))

    def open_dropped(self, path: Path) -> None:
        """Open a dropped file as an experiment if it holds one, or as what else it may be.

        A table that could be several things goes to the preview of tables, which asks.
        """
        from kuracore.readers.trajectories.reader import looks_like_trajectory

        if is_python_file(path) or not holds_only_tables(path):
            self.open_path(path)
        elif is_network_file(path):
            self._import(path, "network")
        elif looks_like_trajectory(path, self._document.experiment.system):
            self._import(path, "trajectory")
        else:
            self._import(path, None)

    def check_trajectory(self) -> None:
        if path := ask_to_open(self._window, "Check a trajectory", "All files (*)", self.folder):
            self._import(path, "trajectory")

    def _import(self, path: Path, use: str | None) -> None:
        ImportDialog(self._document, self._window, path, use).open()

    def _play_trajectory(self, path: Path) -> None:
        self.folder = path.resolve().parent
        self._player.restart()
        self._player.set_playing(True)
        self.show_plots()

    def save(self) -> bool:
        if (path := self._document.path) is None:
            return self.save_as()
        if not self._document.is_changed_on_disk():
            return self._save_to(path)
        question = (
            f"{path.name} has been changed elsewhere since it was opened here. Replace that "
            "version with this one? Choose No to save under another name."
        )
        answers = Answer.Yes | Answer.No | Answer.Cancel
        answer = message(self._window, "Kurascope", question, answers, Answer.No)
        return (
            self._save_to(path) if answer == Answer.Yes else answer == Answer.No and self.save_as()
        )

    def save_as(self) -> bool:
        path = ask_to_save(
            self._window, "Save the experiment", {".toml": "Experiment"}, self.proposal()
        )
        return path is not None and self._save_to(path)

    def saved_in_run(self, path: Path, experiment: Experiment) -> None:
        self.remember(path)
        if self._document.path is None:
            self._document.mark_saved(experiment)

    def may_close(self) -> bool:
        opening = ""
        while self._may_leave_experiment(opening):
            if not self._document.has_work_set_aside:
                return True
            opening = "The window is back at what you had before you clicked a point of a plot. "
            self._document.return_to_work_set_aside()
        return False

    def _may_leave_experiment(self, opening: str = "") -> bool:
        if not self._document.modified:
            return True
        answers = Answer.Save | Answer.Discard | Answer.Cancel
        what = ", with its kept runs" if self._document.experiment.kept else ""
        question = f"{opening}Save the changes to this experiment{what}?"
        answer = message(self._window, "Kurascope", question, answers)
        return self.save() if answer == Answer.Save else answer == Answer.Discard

    def _save_to(self, path: Path) -> bool:
        with reporting(self._window, "Cannot save"):
            self._document.save(path)
            self.remember(path)
            return True
        return False

    def recent(self) -> list[Path]:
        return [
            Path(line) for line in str(self._settings.value("files/recent", "")).split("\0") if line
        ]

    def remember(self, path: Path) -> None:
        self.folder = path.resolve().parent
        paths = list(dict.fromkeys([path.resolve(), *self.recent()]))[:_MOST_RECENT]
        self._settings.setValue("files/recent", "\0".join(map(str, paths)))

    def fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in self.recent():
            menu.addAction(
                f"{path.name}   ({path.parent})".replace("&", "&&"), partial(self.open_path, path)
            )
        if menu.isEmpty():
            menu.addAction("No recent files").setEnabled(False)
