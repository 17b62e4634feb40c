"""Compiled kernels, kept in the user's cache folder.

Numba's own cache probes the folder of the source, which can hang on Windows where that is
read-only, and it runs whatever a damaged file holds. Here a kernel is one file with a checksum.
Its name stands for all that the code depends on, so copies of the same sources share it.
"""

import hashlib
import os
import pickle
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from kuracore.version import __version__

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_OUTDATED_AFTER = 30 * 24 * 3600  # seconds; until then, another installation may want the file


def _fingerprint() -> str:
    """Of every source that a kernel can be made of."""
    package = Path(__file__).parents[2]
    sources = sorted([*package.glob("integrators/**/*.py"), *package.glob("model/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def _folder() -> Path | None:
    """None for a user who has no home."""
    if chosen := getattr(config, "CACHE_DIR", ""):  # NUMBA_CACHE_DIR
        return Path(chosen).absolute() / "kurascope" / "kernels"
    try:
        folder = platformdirs.user_cache_path("kurascope", appauthor=False) / "kernels"
    except (RuntimeError, OSError, ValueError):
        return None
    return folder if folder.is_absolute() else None


FINGERPRINT, FOLDER = _fingerprint(), _folder()


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one entry point. What it cannot load or save is compiled, with no error."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version, __version__, numba.__version__, llvmlite.__version__, np.__version__
        key = repr((signature, codegen.magic_tuple(), versions))  # the tuple names the processor
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        with suppress(Exception):  # unpickling can raise anything
            content = path.read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, code):
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        path, code = self._path(signature, compiled.codegen), dumps(compiled._reduce())
        temporary = path.with_name(f"{uuid.uuid4().hex[:12]}.part")
        with suppress(OSError):
            if _fingerprint() != FINGERPRINT:  # updated meanwhile, so the code may be of either
                return
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                temporary.write_bytes(_checksum(path, code) + code)
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)
            self._remove_outdated()

    def _remove_outdated(self) -> None:
        for path in self._folder.iterdir():
            of_other_sources = path.suffix in (".nbc", ".part") and FINGERPRINT not in path.name
            if of_other_sources and time.time() - path.stat().st_mtime > _OUTDATED_AFTER:
                path.unlink()


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so one kernel is never taken for another."""
    return hashlib.sha256(os.fsencode(path.name) + code).digest()
