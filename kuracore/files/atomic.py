"""Writing a file so that it is either whole or untouched."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kuracore.errors import InputError


def _temporary(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")


def check_writable(path: Path) -> None:
    """Find out before a long run what would otherwise go wrong at its end."""
    with reported(path):
        if path.is_dir():
            raise InputError(str(path), "is a folder")
        if not path.parent.is_dir():
            raise InputError(str(path), f"the folder {path.parent} does not exist")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(str(path), "is read-only")
        probe = _temporary(path.resolve())
        probe.touch()
        probe.unlink()


def check_output(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(str(path), f"the extension picks the format; use {', '.join(suffixes)}")
    check_writable(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block ends without an error."""
    check_writable(path)
    target = path.resolve()  # a link keeps pointing at its file
    temporary = _temporary(target)
    try:
        with reported(path):
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(str(path), f"cannot be written: {error.strerror or error}") from None
