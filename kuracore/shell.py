"""Commands that are printed for the user to type: in cmd.exe on Windows, elsewhere in sh."""

from __future__ import annotations  # start.py loads this file in Pythons that are too old

import importlib.util
import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_IN_CMD = re.compile(r"[\w@+=:./\\-]+")


def command_line(words: Iterable[str]) -> str:
    """The line that gives a program exactly these words on this platform."""
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_cmd, words))
    return " ".join(map(shlex.quote, words))


def how_to_install(package: str) -> str:
    """Advice that adds a package to this very Python. A bare `pip` may belong to another."""
    if getattr(sys, "frozen", False):
        return "the bundle comes without it, so install Kurascope with Python instead"
    if importlib.util.find_spec("pip"):
        words = [sys.executable, "-m", "pip", "install", package]
    else:  # uv makes environments that have no pip
        words = ["uv", "pip", "install", "--python", sys.executable, package]
    return f"install it with `{command_line(words)}`"


def _quoted_for_cmd(word: str) -> str:
    """Quote a word for cmd.exe. `subprocess.list2cmdline` would leave & | < > ^ and % active."""
    if _PLAIN_IN_CMD.fullmatch(word):
        return word
    # cmd.exe expands %NAME% even between quotes, so each % stands outside them, escaped.
    # Backslashes are special only before a quote.
    parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", part) for part in word.split("%"))
    quoted = ['"' + part.replace('"', '""') + '"' if part else "" for part in parts]
    return "^%".join(quoted) or '""'
