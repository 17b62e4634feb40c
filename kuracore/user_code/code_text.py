"""The text of a user's method, from a file or from an experiment. Nothing here runs it."""

from pathlib import Path
from typing import Any

from kuracore.errors import InputError
from kuracore.model.values import text
from kuracore.tables.limits import check_size
from kuracore.tables.text import opened, plain_lines, read_text

MAX_CODE_SIZE = 20_000_000  # a function from Python may bring arrays with it


def checked_code(value: Any) -> str:
    """With the same line ends on every system, so that it is the same text on each."""
    code = plain_lines(text(value))
    check_size(len(code), MAX_CODE_SIZE)
    try:
        code.encode()
    except UnicodeEncodeError:
        raise InputError("", "is not valid Unicode text") from None
    return code


def read_code(path: Path) -> str:
    """Only a .py file is read, so that a stranger's experiment cannot take in any other."""
    if path.suffix.lower() != ".py":
        raise InputError(str(path), "must be a Python file, whose name ends in .py")
    with opened(path) as file:
        check_size(path.stat().st_size, MAX_CODE_SIZE)
        return checked_code(read_text(file))
