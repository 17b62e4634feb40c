"""Opening a file in the system's text editor.

Never with the program that the system keeps for .py files: that one may run it.
"""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QProcess, QProcessEnvironment, QUrl
from PySide6.QtGui import QDesktopServices

from kuracore.errors import InputError


def users_environment() -> dict[str, str]:
    """Without the libraries of the Linux bundle, with which other programs would not start."""
    variables = dict(os.environ)
    if getattr(sys, "frozen", False):
        variables.pop("LD_LIBRARY_PATH", None)
        if before := variables.pop("LD_LIBRARY_PATH_ORIG", None):
            variables["LD_LIBRARY_PATH"] = before
    return variables


def editor_command(path: Path, platform: str = sys.platform) -> list[str] | None:
    """None if no editor for plain text is known. `path` is absolute."""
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
    """In the text editor, or failing that, show the folder. Raises InputError."""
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
