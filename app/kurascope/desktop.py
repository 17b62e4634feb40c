"""The entry in the applications menu on Linux.

The command imports this before it checks that Qt can be loaded, so it must not import Qt.
"""

import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

from kuracore.errors import InputError
from kuracore.files.atomic import replacing
from kuracore.locations import resource

_FILES = {
    "applications/kurascope.desktop": "desktop/kurascope.desktop",
    "icons/hicolor/scalable/apps/kurascope.svg": "icon.svg",
    "mime/packages/kurascope.xml": "desktop/kurascope.xml",
}


def _quoted(word: str) -> str:
    """Quote a word for an Exec line, which is unescaped as a string and then as a command."""
    escaped = re.sub(r'["`$\\]', r"\\\g<0>", word)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'


def _data_folder() -> Path:
    if not sys.platform.startswith("linux"):
        raise InputError("", "desktop entries are for Linux; elsewhere, make a shortcut")
    return platformdirs.user_data_path()


def _tell_desktop(data: Path) -> None:
    for command, folder in (
        ("update-mime-database", "mime"),
        ("update-desktop-database", "applications"),
    ):
        with suppress(OSError):  # a desktop that lacks these does not need them
            subprocess.run([command, data / folder], capture_output=True)


def add_to_desktop() -> str:
    data, bundled = _data_folder(), getattr(sys, "frozen", False)
    command = _quoted(sys.executable) + ("" if bundled else " -P -m kurascope")
    for place, name in _FILES.items():
        with suppress(OSError):  # writing says what is wrong
            (data / place).parent.mkdir(parents=True, exist_ok=True)
        text = resource(name).read_text(encoding="utf-8").replace("{command}", command)
        with replacing(data / place) as temporary:
            temporary.write_text(text, encoding="utf-8")
    _tell_desktop(data)
    return "Kurascope is in the applications menu, and a double click opens an experiment."


def remove_from_desktop() -> str:
    data = _data_folder()
    try:
        for place in _FILES:
            (data / place).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(error.filename, f"cannot be removed: {error.strerror}") from None
    _tell_desktop(data)
    return "Kurascope is no longer in the applications menu."
