"""From a method's entry in the registry to its `step`."""

import importlib
import inspect
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import types

from kuracore.integrators import dense_output, methods, registry
from kuracore.integrators.simd.compiler import is_declared, kernel, with_type_check
from kuracore.integrators.simd.kernel_errors import (
    KernelError,
    Place,
    first_line,
    last_line,
    refusal,
)
from kuracore.integrators.simd.pack_types import in_words

_DEFINITION = "`def step(context, t, h, sigma, p, out)`"


@cache
def step_of(method: str) -> Callable[..., Any]:
    """The method's `step`, made a kernel."""
    module = _module(method)
    step = getattr(module, "step", None)
    if not inspect.isfunction(step):
        raise KernelError(module.__file__, f"has no step; add {_DEFINITION}")
    if step.__code__.co_argcount != 6:
        raise refusal(f"write {_DEFINITION}, with no decorator", [first_line(step)])

    def check(arguments: Any, result: Any) -> None:
        parts = list(result) if isinstance(result, types.BaseTuple) else []
        p = arguments[4]
        if not (len(parts) == 2 and parts[0] == p and isinstance(parts[1], types.Number)):
            reason = (
                f"`step` returns {in_words(result)}; return the mean of `out` and "
                "an error estimate, as in `return p_new, 0.0`"
            )
            raise refusal(reason, [last_line(step)])

    with_type_check(step, check)
    return step if is_declared(step) else kernel(step)


def dense_output_of(method: str) -> ModuleType:
    """The module with its `prepare_samples` and `sample`: its own, or else the usual one."""
    module: ModuleType = _module(method)
    return module if hasattr(module, "prepare_samples") else dense_output


def _module(method: str) -> Any:
    name = f"{methods.__name__}.{method}"
    try:
        return importlib.import_module(name)
    except SyntaxError as error:
        raise refusal(error.msg, [(error.filename or name, error.lineno or 0)]) from None
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == name:
            missing = Path(methods.__file__).with_name(f"{method}.py")
            reason = f"the method '{method}' has no file; write {missing}"
            raise refusal(reason, [_place_in_registry(method)]) from None
        frames = reversed(traceback.extract_tb(error.__traceback__))
        own = [(f.filename, f.lineno or 0) for f in frames if Path(f.filename).stem == method]
        if not own:
            raise
        raise refusal(f"{type(error).__name__}: {error}", own) from None


def _place_in_registry(method: str) -> Place:
    lines = inspect.getsourcelines(registry)[0]
    found = (n for n, line in enumerate(lines, 1) if f'"{method}"' in line)
    return registry.__file__, next(found, 1)
