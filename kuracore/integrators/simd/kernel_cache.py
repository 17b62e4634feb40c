"""Compiled kernels, kept in the user's cache folder.

Numba's own cache probes the folder of the source, which can hang on Windows where that is
read-only, and it runs whatever a damaged file holds. Here a kernel is one file with a checksum.
Its name stands for all that the code depends on, so copies of the same sources share it.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from kuracore.locations import cache_folders, clear_old_kernels, note_use, temporary_file
from kuracore.version import __version__

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def kernel_sources() -> list[Path]:
    """List the files that the methods' kernels are made of."""
    package = Path(__file__).parents[2]
    names = ("formula.py", "planes.py", "force_analysis/limit_columns.py")
    constants = (package / "model" / name for name in names)
    return sorted([*package.glob("integrators/**/*.py"), *constants])


def fingerprint(sources: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


FINGERPRINT = fingerprint(kernel_sources())
FOLDER, SHARED_FOLDER = cache_folders(getattr(config, "CACHE_DIR", ""))
FOLDER = FOLDER or SHARED_FOLDER  # a user who has no home can still read
_VERSIONS = _short_hash(
    sys.version, __version__, numba.__version__, llvmlite.__version__, np.__version__
)
EDITION = f"{FINGERPRINT}-{_VERSIONS}"  # an entry point's name ends with the fingerprint


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one entry point. What it cannot load or save is compiled, with no error."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._folders_read = [folder, SHARED_FOLDER] if SHARED_FOLDER else [folder]

    @property
    def cache_path(self) -> str:
        return str(self._folder)

    def _file_name(self, codegen: Any, signature_hash: str) -> str:
        processor = _short_hash(codegen.magic_tuple())
        return f"{self._name}-{_VERSIONS}-{processor}-{signature_hash}.nbc"

    def signatures_kept(self, codegen: Any) -> int:
        """Count the signatures for which the cache has a file that can be read."""
        pattern = self._file_name(codegen, "*")
        paths: list[Path] = []
        for folder in self._folders_read:
            with suppress(OSError):
                paths += folder.glob(pattern)
        return len({path.name for path in paths if os.access(path, os.R_OK)})

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(context.codegen(), _short_hash(signature))
        for path in (folder / name for folder in self._folders_read):
            with suppress(Exception):  # unpickling can raise anything
                content = path.read_bytes()
                checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(path, code):
                    note_use(path)
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        path = self._folder / self._file_name(compiled.codegen, _short_hash(signature))
        code, temporary = dumps(compiled._reduce()), temporary_file(self._folder)
        with suppress(OSError):
            # If the sources were updated meanwhile, the code may be of either version.
            if fingerprint(kernel_sources()) != FINGERPRINT:
                return
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                temporary.write_bytes(_checksum(path, code) + code)
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)
            clear_old_kernels(self._folder, EDITION)


def _checksum(path: Path, code: bytes) -> bytes:
    """Return a checksum that covers the name too, so one kernel is never taken for another."""
    return hashlib.sha256(os.fsencode(path.name) + code).digest()
