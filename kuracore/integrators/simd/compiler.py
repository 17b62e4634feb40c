"""How kernels are compiled."""

from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from kuracore.integrators.simd.kernel_cache import FINGERPRINT, FOLDER, KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so Numba's reference counting is left out of their loops.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into an entry point, which optimises it and makes machine code.

    Numba would do both again at every level of calls, and spend most of its time on that.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)  # there is no machine code to set it in

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Part(target.codegen(), "part"), *rest)


PART = {"pipeline_class": _PartCompiler, **OPTIONS}


def kernel(function: Function) -> Function:
    """A function that compiled code calls."""
    return cast(Function, register_jitable(**PART)(function))


def inline(function: Function) -> Function:
    """A kernel that is merged into its caller, so that packs stay in registers."""
    return cast(Function, register_jitable(forceinline=True, **PART)(function))


def renamed(function: Function, name: str) -> Function:
    """Numba tells cached code apart by name, so each closure needs one of its own."""
    cast(FunctionType, function).__qualname__ = name
    return function


def entry_point(function: Function, name: str) -> Any:
    """A kernel that Python calls. It runs without the GIL.

    It is cached under `name`, which must tell apart all that the function closes over.
    """
    name = f"{name}_{FINGERPRINT}"
    compiled = njit(nogil=True, **OPTIONS)(renamed(function, name))
    if FOLDER:
        compiled._cache = KernelCache(FOLDER, name)
    return compiled
