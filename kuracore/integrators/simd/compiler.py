"""How kernels are compiled, and how one entry point calls another by its address."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

from numba import njit, typeof, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

from kuracore.integrators.simd.kernel_cache import FINGERPRINT, FOLDER, KernelCache, fingerprint
from kuracore.integrators.simd.pack_types import CHECK_BOUNDS, declare, refusal

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so Numba's reference counting is left out of their loops.
OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_DECLARED: set[Callable[..., Any]] = set()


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


_PART = {"pipeline_class": _PartCompiler, **OPTIONS}


def kernel(function: Function) -> Function:
    """Declare a function that compiled code calls."""
    _DECLARED.add(function)
    return cast(Function, register_jitable(**_PART)(function))


def inline(function: Function) -> Function:
    """Declare a kernel that is merged into its caller, so that packs stay in registers."""
    _DECLARED.add(function)
    return cast(Function, register_jitable(forceinline=True, **_PART)(function))


def chosen_by_types(choose: Function) -> Function:
    """Declare a kernel with several versions, of which `choose` picks one by the types."""

    @wraps(choose)
    def name(*arguments: Any) -> Any:
        raise TypeError("only compiled code can call this")

    def version(*kinds: Any) -> Any:
        signature = inspect.signature(choose)
        try:
            signature.bind(*kinds)
        except TypeError:
            raise refusal(f"write {choose.__name__}({', '.join(signature.parameters)})") from None
        return choose(*kinds)

    overload(name, jit_options={"forceinline": True, **_PART}, strict=False)(version)
    return cast(Function, name)


def is_declared(function: Callable[..., Any]) -> bool:
    return function in _DECLARED


def renamed(function: Function, name: str) -> Function:
    """Give a closure a name of its own, since Numba tells cached code apart by name."""
    cast(FunctionType, function).__qualname__ = name
    return function


def entry_point(function: Function, name: str, *sources: str, from_python: bool = True) -> Any:
    """Make a kernel that is compiled on its own, and runs without the GIL.

    It is cached under `name`, which must tell apart all that the function closes over. `sources`
    are its files outside this package. One that takes packs cannot be called `from_python`.
    """
    own = f"_{fingerprint(map(Path, sources))}" if sources else ""
    name = f"{name}{own}{'_checked' * CHECK_BOUNDS}_{FINGERPRINT}"
    options = OPTIONS | {"nogil": True, "no_cpython_wrapper": not from_python}
    compiled = njit(**options)(renamed(function, name))
    if FOLDER:
        compiled._cache = KernelCache(FOLDER, name)
    return compiled


def address_of(compiled: Any, *arguments: Any) -> int:
    """Return where an entry point's code is in this process, for these arguments or Numba types.

    It compiles, or loads, on the first call, which needs a large stack.
    """
    kinds = tuple(each if isinstance(each, types.Type) else typeof(each) for each in arguments)
    compiled.compile(kinds)
    result = compiled.overloads[kinds]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def call_at(address: int, *arguments: Any) -> None:
    """Call an entry point that returns nothing. The types must be those given to `address_of`."""
    raise TypeError("only compiled code can call this")


def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds, convention = signature.args[1:], context.call_conv
    function = builder.inttoptr(
        values[0], convention.get_function_type(types.none, kinds).as_pointer()
    )
    status, _ = convention.call_function(builder, function, types.none, kinds, values[1:])
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return context.get_dummy_value()


declare(call_at, lambda *kinds: types.none, _emit, constants=False)
