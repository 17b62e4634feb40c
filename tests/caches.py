"""Caches of a test's own, filled from the user's so that little has to be compiled."""

import os
import shutil

from kuracore.api.precompiling.kernels import Kernel
from kuracore.integrators.simd import kernel_cache


class FileKernel(Kernel):
    """A kernel whose compiling only writes the process's id to a file."""

    label = "a file"

    def __init__(self, path):
        self.path = path

    def compile(self):
        self.path.write_text(str(os.getpid()))

    def is_cached(self):
        return self.path.exists()

    def _entry_points(self):
        return {}


def cache_with(root, kernels):
    """`root` is for NUMBA_CACHE_DIR. Returns the folder in it that has these kernels."""
    folder = root / "kurascope" / "kernels"
    folder.mkdir(parents=True)
    for kernel in kernels:
        kernel.compile()
        for entry in kernel._entry_points():
            for path in kernel_cache.FOLDER.glob(f"{entry.py_func.__qualname__}-*.nbc"):
                shutil.copy(path, folder)
    return folder
