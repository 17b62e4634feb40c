"""Opening a lane's file in another editor, and taking up what that writes to it.

The files are polled. The system's notifications lose a file that is replaced by renaming, or that
comes back, and miss what another computer writes to a shared disk.

A file is never opened with the system's program for .py files, since that one may run it.
"""

import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, QProcess, QProcessEnvironment, QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from kuracore.errors import InputError
from kuracore.experiment.attachments.code import is_allowed, read_code
from kurascope.document import Document
from kurascope.own_method.answers import Answers

_INTERVAL = 100  # milliseconds; a file is read once it has stayed the same for so long
_COARSEST_CLOCK = 2.5  # seconds within which some disks give two writes the same time


@dataclass
class _File:
    stamp: tuple[float, ...]  # at the last look
    text: str | None = None  # the last that could be read
    fault: str = ""  # why it cannot be read now
    stamp_when_read: tuple[float, ...] | None = None


def _stamp(path: str) -> tuple[float, ...]:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return ()
    return status.st_mtime, status.st_ctime_ns, status.st_size, status.st_ino


def _read(path: str, file: _File) -> None:
    file.stamp_when_read = file.stamp
    try:
        text = read_code(Path(path))
    except InputError as error:
        file.fault = error.reason if file.stamp else "is not there any more"
        return
    if _stamp(path) != file.stamp:  # it is being written
        file.stamp_when_read = None
    elif text.strip():
        file.text, file.fault = text, ""
    else:  # some editors empty a file before they write it
        file.fault = "is empty"


class FollowedFiles(QObject):
    changed = Signal()  # the text or the fault of a file

    def __init__(self, document: Document, answers: Answers, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._answers = document, answers
        self._files: dict[str, _File] = {}
        self._timer = QTimer(self, interval=_INTERVAL)
        self._timer.timeout.connect(self._look)
        document.replaced.connect(self._files.clear)
        document.changed.connect(self._follow_document)
        self._follow_document()

    def text(self, path: str | None) -> str | None:
        """Return the last text that the file was seen to hold, or None."""
        return self._files[path].text if path in self._files else None

    def fault(self, path: str | None) -> str:
        return self._files[path].fault if path in self._files else ""

    def note_written(self, path: str, text: str) -> None:
        """Note what the window has written, so that it is not taken for a change from outside."""
        self._files[path] = _File(_stamp(path), text)

    def shut_down(self) -> None:
        self._timer.stop()
        self._timer.blockSignals(True)

    def _follow_document(self) -> None:
        lanes = self._document.experiment.integrator
        paths = {lane.path for lane in lanes if lane.path and lane.code is not None}
        for path in self._files.keys() - paths:
            del self._files[path]
        for path in paths - self._files.keys():
            self._files[path] = _File(_stamp(path))
            _read(path, self._files[path])
        if not paths:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()

    def _look(self) -> None:
        for path, file in list(self._files.items()):
            last, file.stamp = file.stamp, _stamp(path)
            recent = bool(last) and abs(time.time() - last[0]) < _COARSEST_CLOCK
            if file.stamp == last and (recent or file.stamp != file.stamp_when_read):
                text, fault = file.text, file.fault
                _read(path, file)
                if file.text is not None and file.text != text:
                    self._take_up(path, text, file.text)
                if (file.text, file.fault) != (text, fault):
                    self.changed.emit()

    def _take_up(self, path: str, before: str | None, text: str) -> None:
        lanes = {
            n: lane.code
            for n, lane in enumerate(self._document.experiment.integrator, 1)
            if lane.path == path and lane.code is not None
        }
        earlier = [*lanes.values(), *([] if before is None else [before])]
        if all(map(is_allowed, earlier)) and not self._answers.is_declined(text):
            self._answers.allow(text)
        edits = {f"integrator.{n}.code": text for n in lanes}
        self._document.edit(edits, f"Change {Path(path).name}")


def users_environment() -> dict[str, str]:
    """Return the environment without the Linux bundle's libraries, which break other programs."""
    variables = dict(os.environ)
    if getattr(sys, "frozen", False):
        variables.pop("LD_LIBRARY_PATH", None)
        if before := variables.pop("LD_LIBRARY_PATH_ORIG", None):
            variables["LD_LIBRARY_PATH"] = before
    return variables


def editor_command(path: Path, platform: str = sys.platform) -> list[str] | None:
    """Return the command that edits the absolute `path`, or None if no text editor is known."""
    if platform == "win32":
        return [rf"{os.environ.get('SYSTEMROOT', 'C:/Windows')}\System32\notepad.exe", str(path)]
    if platform == "darwin":
        return ["/usr/bin/open", "-t", str(path)]
    with suppress(OSError, subprocess.SubprocessError):
        query = ["xdg-mime", "query", "default", "text/plain"]
        entry = subprocess.check_output(
            query, text=True, timeout=3, env=users_environment(), stderr=subprocess.DEVNULL
        ).strip()
        if entry and (launcher := shutil.which("gtk-launch")):
            return [launcher, entry, str(path)]
    return None


def open_outside(path: Path) -> None:
    """Open the file in the text editor, or failing that, show its folder. Raises InputError."""
    command = editor_command(path)
    if command is None and path.parent.is_dir() and (opener := shutil.which("xdg-open")):
        command = [opener, str(path.parent)]
    if command:
        process, variables = QProcess(), QProcessEnvironment()
        for name, value in users_environment().items():
            variables.insert(name, value)
        process.setProcessEnvironment(variables)
        process.setProgram(command[0])
        process.setArguments(command[1:])
        if process.startDetached():
            return
    if not (path.parent.is_dir() and QDesktopServices.openUrl(QUrl.fromLocalFile(path.parent))):
        raise InputError(str(path), "no text editor was found; open it in one yourself")
