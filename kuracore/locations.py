"""Where the project's own files are, and where compiled kernels are kept and cleared."""

import os
import re
import time
import uuid
from contextlib import suppress
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent
MOST_BYTES = 1e9
_DAY = 24 * 3600  # seconds
_OUTDATED_AFTER = 30 * _DAY  # until then, another installation may want the file
# A kernel whose source the cache's fingerprint does not cover has that source's hash before it.
_WITH_OWN_HASH = re.compile(r"(.+)_([0-9a-f]{10})_[0-9a-f]{10}-")


def resource(name: str) -> Path:
    """A file or folder of `resources`: inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "resources"
    return (installed if installed.is_dir() else _PACKAGE.parent / "resources") / name


def cache_folders(chosen: str) -> tuple[Path | None, Path | None]:
    """Return the folder to write kernels to, and a shared one that is only read.

    `chosen` is the value of NUMBA_CACHE_DIR.
    """
    if not chosen:
        return _users_folder(), None
    folder = Path(chosen).absolute() / "kurascope" / "kernels"
    return (folder, None) if can_write_to(folder) else (_users_folder(), folder)


def _users_folder() -> Path | None:
    """Return the user's own folder of kernels, or None if the user has no home."""
    try:
        folder = platformdirs.user_cache_path("kurascope", appauthor=False) / "kernels"
    except (RuntimeError, OSError, ValueError):
        return None
    return folder if folder.is_absolute() else None


def temporary_file(folder: Path) -> Path:
    """Return a name for a temporary file. `tempfile` can hang on Windows in a read-only folder."""
    return folder / f"{uuid.uuid4().hex[:12]}.part"


def can_write_to(folder: Path) -> bool:
    """Make the folder and try to write: on Windows, `os.access` knows nothing of rights."""
    trial = temporary_file(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.touch()
        trial.unlink()
    except OSError:
        return False
    return True


def note_use(path: Path) -> None:
    """Set a file's date to now, at most once a day, so that it tells when it was last used."""
    with suppress(OSError):
        if time.time() - path.stat().st_mtime > _DAY:
            os.utime(path)


def clear_old_kernels(folder: Path, edition: str) -> None:
    """Delete the outdated kernels that have not been used for 30 days.

    Current kernels have `edition` in their name, on any processor. While the folder holds over
    MOST_BYTES, outdated kernels go first, and then those that have been unused the longest.
    """
    files = _dates_and_sizes(folder)
    present = {path for path in files if edition in path.name}
    present -= _superseded(sorted(present, key=lambda path: files[path]))
    total, now = sum(size for _, size in files.values()), time.time()
    for path in sorted(files, key=lambda path: (path in present, files[path])):
        used, size = files[path]
        patience = _DAY if path.suffix == ".part" else _OUTDATED_AFTER
        if total > MOST_BYTES or (path not in present and now - used > patience):
            with suppress(OSError):
                path.unlink(missing_ok=True)
                total -= size


def _dates_and_sizes(folder: Path) -> dict[Path, tuple[float, int]]:
    found = {}
    for path in (*folder.glob("*.nbc"), *folder.glob("*.part")):
        with suppress(OSError):  # another process may be clearing too
            status = path.stat()
            found[path] = status.st_mtime, status.st_size
    return found


def _superseded(oldest_first: list[Path]) -> set[Path]:
    """Return the cache files whose kernel has been used later from another source."""
    parts = {path: found for path in oldest_first if (found := _WITH_OWN_HASH.match(path.name))}
    newest = {found[1]: found[2] for found in parts.values()}
    return {path for path, found in parts.items() if found[2] != newest[found[1]]}
