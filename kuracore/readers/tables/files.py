"""Opening a user's file: finding it, bounding and cancelling the read, and decoding its text."""

import math
import re
import stat
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from threading import Event
from typing import BinaryIO, TypeVar

import chardet

from kuracore.errors import InputError
from kuracore.notation import memory_size

MAX_FILE_SIZE = 1_000_000_000
MAX_WORKBOOK_SIZE = 300_000_000  # unpacked
MAX_NUMBERS = 50_000_000
MAX_LINES = 20_000_000
MAX_VARIABLES = 1000
MAX_AXES = 3  # a list of matrices
T = TypeVar("T")
_request: ContextVar[Event | None] = ContextVar("request", default=None)
_CHECK_EVERY = 1000  # items
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def check_size(size: int, most: int = MAX_FILE_SIZE, verb: str = "is") -> None:
    if size > most:
        raise InputError("", f"{verb} larger than {memory_size(most)}")


def check_axes(shape: Sequence[int]) -> None:
    if len(shape) > MAX_AXES:
        raise InputError("", f"has {len(shape)} axes, but a table has at most {MAX_AXES}")


def check_shape(shape: Sequence[int]) -> None:
    if len(shape) > MAX_AXES + 1:  # a run's trajectories have one more, for the lanes
        check_axes(shape)
    if math.prod(shape) > MAX_NUMBERS:
        size = "×".join(f"{length:,}" for length in shape)
        raise InputError("", f"has {size} cells, but a table may have {MAX_NUMBERS:,}")
    if min(shape, default=1) < 1:
        raise InputError("", "holds no numbers")


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError("", f"holds more than {MAX_VARIABLES:,} variables or parts")


class Cancelled(BaseException):
    """Ends a reading. It is not an Exception, so that no reader takes it for damage to a file."""


@contextmanager
def cancelled_by(request: Event) -> Iterator[None]:
    """Once `request` is set, a table being read in this block raises `Cancelled`."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def check_cancelled() -> None:
    if (request := _request.get()) and request.is_set():
        raise Cancelled


def cancellable(items: Iterable[T]) -> Iterator[T]:
    for count, item in enumerate(items):
        if count % _CHECK_EVERY == 0:
            check_cancelled()
        yield item


def find_file(folder: Path, name: str) -> Path:
    """Return the file of that name or, failing that, the one that Windows or macOS would take."""
    try:
        if (folder / name).exists():
            return folder / name
        path = folder
        for part in Path(name.replace("\\", "/")).parts:
            path = path / part if (path / part).exists() else _in_any_case(path, part)
    except OSError:
        return folder / name  # reading it gives the cause
    return path


def _in_any_case(folder: Path, name: str) -> Path:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    found = sorted(path.name for path in folder.iterdir() if folded(path.name) == folded(name))
    if len(found) > 1:
        raise InputError(name, f"could be {' or '.join(found)}; match the letter case of one")
    return folder / (found[0] if found else name)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open an ordinary file of at most MAX_FILE_SIZE. Any refusal in the block gets its name."""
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
    """Decode a file in the encoding that it seems to have, with "\\n" ending its lines."""
    raw = file.read()
    text = raw.decode(chardet.detect(raw)["encoding"] or "utf-8", errors="replace")
    if _CONTROL.search(text, 0, 65536) or "\0" in text:
        raise InputError("", "is not a text file")
    return plain_lines(text)


def plain_lines(text: str) -> str:
    """Remove the marks that systems put before a text, after it, and at the ends of its lines."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
