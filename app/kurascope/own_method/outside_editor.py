"""Opening a file in the system's text editor.

Never with the program that the system keeps for .py files: that one may run it.
"""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QProcess, QUrl
from PySide6.QtGui import QDesktopServices

from kuracore.errors import InputError


def editor_command(path: Path, platform: str = sys.platform) -> list[str] | None:
    """None if no editor for plain text is known. `path` is absolute."""
    if platform == "win32":
        return [rf"{os.environ.get('SYSTEMROOT', 'C:/Windows')}\System32\notepad.exe", str(path)]
    if platform == "darwin":
        return ["/usr/bin/open", "-t", str(path)]
    with suppress(OSError, subprocess.SubprocessError):
        query = ["xdg-mime", "query", "default", "text/plain"]
        entry = subprocess.run(query, capture_output=True, text=True, timeout=3).stdout.strip()
        if entry and (launcher := shutil.which("gtk-launch")):
            return [launcher, entry, str(path)]
    return None


def open_outside(path: Path) -> None:
    """In the text editor, or failing that, show the folder. Raises InputError."""
    if command := editor_command(path):
        process = QProcess()
        process.setProgram(command[0])
        process.setArguments(command[1:])
        if process.startDetached():
            return
    if not (path.parent.is_dir() and QDesktopServices.openUrl(QUrl.fromLocalFile(path.parent))):
        raise InputError(str(path), "no text editor was found; open it in one yourself")
