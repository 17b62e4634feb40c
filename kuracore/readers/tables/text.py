"""Finding users' files, and reading them as strings whatever saved them."""

import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import chardet

from kuracore.errors import InputError
from kuracore.readers.tables.limits import check_size

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def find_file(folder: Path, name: str) -> Path:
    """The file of that name or, failing that, the one that Windows or macOS would take for it."""
    try:
        if (folder / name).exists():
            return folder / name
        path = folder
        for part in Path(name.replace("\\", "/")).parts:
            path = path / part if (path / part).exists() else _namesake(path, part)
    except OSError:
        return folder / name  # reading it gives the cause
    return path


def _namesake(folder: Path, name: str) -> Path:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    found = sorted(path.name for path in folder.iterdir() if folded(path.name) == folded(name))
    if len(found) > 1:
        raise InputError(name, f"could be {' or '.join(found)}; match the letter case of one")
    return folder / (found[0] if found else name)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file of tolerable size. Any refusal while it is open gets the file's name."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("", "is a folder" if path.is_dir() else "is not an ordinary file")
        check_size(status.st_size)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    except InputError as error:
        raise error.in_file(str(path)) from None


def read_text(file: BinaryIO) -> str:
    """The file's text, with "\\n" ending its lines."""
    raw = file.read()
    text = raw.decode(chardet.detect(raw)["encoding"] or "utf-8", errors="replace")
    if _CONTROL.search(text, 0, 65536) or "\0" in text:
        raise InputError("", "is not a text file")
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """Remove the marks that systems put before a text, after it, and at the ends of its lines."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
