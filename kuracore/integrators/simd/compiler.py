"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so Numba's reference counting is left out of their loops.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that compiled code calls."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def inline(function: Function) -> Function:
    """A kernel that is merged into its caller, so that packs stay in registers."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def renamed(function: Function, name: str) -> Function:
    """Numba tells cached code apart by name, so each closure needs one of its own."""
    cast(FunctionType, function).__qualname__ = name
    return function


def entry_point(function: Function, name: str) -> Any:
    """A kernel that Python calls. It is cached on disk and runs without the GIL."""
    return njit(cache=True, nogil=True, **OPTIONS)(renamed(function, f"{name}_{_fingerprint()}"))


@cache
def _fingerprint() -> str:
    """Numba's cache notices a change only in the entry point's own file. This covers the rest."""
    package = Path(__file__).parents[2]
    sources = sorted([*package.glob("integrators/**/*.py"), *package.glob("model/*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]
