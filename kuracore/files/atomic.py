"""Writing a file so that it is either whole or untouched, and a finished one is never lost."""

import itertools
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from kuracore.errors import InputError

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.75)  # seconds; a virus scanner or an indexer soon lets go


class KeptElsewhere(InputError):
    """A file could not be replaced. What was meant for it is whole, under the name in `reason`."""


def _temporary(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _retried(action: Callable[[], object]) -> None:
    """Do something to a file, trying again while Windows denies access because it is open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


def _try_to_change(path: Path) -> None:
    """Raise OSError if the file could not be replaced. It changes nothing."""
    if path.is_file():
        path.open("rb+").close()
        with suppress(FileExistsError):
            path.rename(path)  # a program may allow writing, and still forbid this


def _why_not_replaced(path: Path, error: OSError) -> str:
    if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
        return "is read-only."
    hint = "; is it open in another program?" if isinstance(error, PermissionError) else "."
    return f"cannot be replaced ({error.strerror or error}){hint}"


def check_format(path: Path, suffixes: tuple[str, ...]) -> None:
    """Refuse a path whose extension is not one of these."""
    if path.suffix.lower() not in suffixes:
        raise InputError(str(path), f"the extension picks the format; use {', '.join(suffixes)}")


def check_writable(path: Path) -> None:
    """Refuse a place where no file can be written, and a file that is meant to stay."""
    with reported(path):
        if path.is_dir():
            raise InputError(str(path), "is a folder")
        if not path.parent.is_dir():
            raise InputError(str(path), f"the folder {path.parent} does not exist")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(str(path), "is read-only")
        probe = _temporary(path.resolve())
        try:
            probe.write_bytes(b"0")  # a full disk still takes an empty file
        finally:
            _remove(probe)


def check_output(path: Path, suffixes: tuple[str, ...]) -> None:
    """Find out before a long run what would otherwise go wrong at its end.

    This is not for a finished result, which `replacing` keeps even if its file is in use.
    """
    check_format(path, suffixes)
    check_writable(path)
    try:
        _retried(partial(_try_to_change, path))
    except OSError as error:
        raise InputError(str(path), _why_not_replaced(path, error)) from None


@contextmanager
def replacing(path: Path, *, keep: bool = True) -> Iterator[Path]:
    """Yield a temporary path, whose file replaces `path` if the block ends without an error."""
    with replacing_together([path], keep=keep) as (temporary,):
        yield temporary


@contextmanager
def replacing_together(paths: Sequence[Path], *, keep: bool = True) -> Iterator[list[Path]]:
    """Replace several files at once. Their names all begin with the stem of the first.

    If one cannot be replaced, the new files get other names and KeptElsewhere is raised;
    without `keep`, they are removed.
    """
    with reported(paths[0]):
        temporaries = {path: _temporary(path.resolve()) for path in paths}
    try:
        with reported(paths[0]):
            yield list(temporaries.values())
            for temporary in temporaries.values():
                with suppress(PermissionError):
                    _retried(partial(_flush, temporary))
        _put_in_place(temporaries, keep)
    except KeptElsewhere:
        raise
    except BaseException:
        for temporary in temporaries.values():
            _remove(temporary)
        raise


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _put_in_place(temporaries: dict[Path, Path], keep: bool) -> None:
    waiting = dict(temporaries)
    try:
        for path in temporaries:  # all first, so that old and new files do not get mixed
            _retried(partial(_try_to_change, path))
        for path, temporary in temporaries.items():
            with suppress(OSError):  # there may be no old file, or no modes on this disk
                shutil.copymode(path, temporary)
            _retried(partial(temporary.replace, path.resolve()))  # a link keeps its file
            del waiting[path]
    except OSError as error:
        reason = _why_not_replaced(path, error)
        if not keep:
            raise InputError(str(path), reason) from None
        kept = _keep(waiting, next(iter(temporaries)).stem)
        reason += f" The new version is kept as {', '.join(map(str, kept))}"
        if done := [each.name for each in temporaries if each not in waiting]:
            reason += f", and belongs with the new {', '.join(done)}"
        raise KeptElsewhere(str(path), reason) from None


def _keep(temporaries: dict[Path, Path], stem: str) -> list[Path]:
    """Rename finished files to STEM-kept, or STEM-kept-2 and so on, and return their paths.

    One that cannot be renamed stays as it is.
    """
    for n in itertools.count(1):
        new_stem = f"{stem}-kept" if n == 1 else f"{stem}-kept-{n}"
        names = {
            temporary: temporary.with_name(new_stem + path.name.removeprefix(stem))
            for path, temporary in temporaries.items()
        }
        if not any(map(os.path.lexists, names.values())):
            break
    kept = []
    for temporary, name in names.items():
        try:
            kept.append(temporary.rename(name))
        except OSError:
            kept.append(temporary)
    return kept


def write_text(path: Path, text: str, *, keep: bool = True) -> None:
    with replacing(path, keep=keep) as temporary:
        temporary.write_text(text, encoding="utf-8")


@contextmanager
def reported(path: Path) -> Iterator[None]:
    """Turn an OSError in writing this file into an InputError that names it."""
    try:
        yield
    except OSError as error:
        raise InputError(str(path), f"cannot be written: {error.strerror or error}") from None
