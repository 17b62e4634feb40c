"""Trying a method on a tiny system, to name a mistake with its file, its line and the cure."""

import importlib
import inspect
import re
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from numba import types
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from kuracore.arrays import Floats
from kuracore.errors import nearest
from kuracore.integrators import control_layout as at
from kuracore.integrators import methods, registry
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.driver import driver
from kuracore.integrators.registry import METHODS, Method
from kuracore.integrators.simd.compiler import _PartCompiler
from kuracore.integrators.simd.pack_types import (
    KernelError,
    PackType,
    _is_a_method,
    in_words,
    refusal,
)
from kuracore.integrators.simd.packing import WIDTH, allocate, packed, padding
from kuracore.integrators.step_context import LaneMemory, LoopModel, LoopSamples, StepContext, Team
from kuracore.model.planes import component_count

_DEFINITION = "`def step(context, t, h, sigma, p, out)`"
_TOOLS = "use + - * / and the formulas of integrators/algebra.py"
_DECORATORS = (
    "@mean_over_oscillators or @largest_over_oscillators if it is the body of a loop, "
    "and otherwise @inline"
)
_OSCILLATORS, _STEP = 2 * WIDTH, 0.1
_ANY_ERROR, _NO_ERROR = 1e300, 1e-300  # tolerances


class _Outcome(NamedTuple):
    sigma_is_intact: bool
    out: Floats  # (packs, D, WIDTH)
    p: Floats
    rejected: bool


def check_method(name, dimension):
    """Compile the method for the all-to-all field, and raise a KernelError if it is unusable."""
    step = _step_of(name)
    try:
        with patch.object(_PartCompiler, "compile_extra", _checking(step)):
            loop = driver(name, all_to_all.__name__, dimension, True)
            reason = _mistake(METHODS[name], loop, dimension)
    except KernelError as error:
        raise KernelError(error.where, error.reason) from None  # without Numba's long traceback
    except IndexError as error:
        where, _, reason = str(error).rpartition(": ")
        raise KernelError(where or step.__code__.co_filename, reason) from None
    if reason:
        raise refusal(reason, [first_line(step)]) from None


def _step_of(method):
    module = _module(method)
    step = getattr(module, "step", None)
    if not inspect.isfunction(step):
        raise KernelError(module.__file__, f"has no step; add {_DEFINITION}")
    if step.__code__.co_argcount != 6:
        raise refusal(f"write {_DEFINITION}, with no decorator", [first_line(step)])
    return step


def _checking(step):
    """Numba's compiling of one function, with its errors shortened and its types checked."""
    compile_extra, returns_vector = _PartCompiler.compile_extra, {}

    def checking(compiler, function):
        if function.__module__.endswith("passes") and function.__closure__:
            body = inspect.getclosurevars(function).nonlocals["body"]
            returns_vector[body] = "total" in function.__code__.co_names
        try:
            compiled = compile_extra(compiler, function)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise from_numba(error, function) from None
        arguments, result = compiled.signature.args, compiled.signature.return_type
        if function is step:
            _check_step(step, arguments, result)
        elif function in returns_vector:
            _check_body(function, arguments, result, returns_vector[function])
        return compiled

    return checking


def _check_step(step, arguments, result):
    parts = list(result) if isinstance(result, types.BaseTuple) else []
    if not (len(parts) == 2 and parts[0] == arguments[4] and isinstance(parts[1], types.Number)):
        reason = (
            f"`step` returns {in_words(result)}; return the mean of `out` and "
            "an error estimate, as in `return p_new, 0.0`"
        )
        raise refusal(reason, [last_line(step)])


def _check_body(body, arguments, result, returns_vector):
    # A loop or a field inside a body would wait at the barrier for ever.
    if any(getattr(kind, "instance_class", None) is StepContext for kind in arguments):
        reason = "a body cannot take `context`; pass it entries, such as `context.renormalise`"
        raise refusal(reason, [first_line(body)])
    if not isinstance(result, PackType) or (result.size > 1) != returns_vector:
        wanted = "the pack whose mean is wanted" if returns_vector else in_words(PackType(1))
        reason = f"`{body.__name__}` returns {in_words(result)}; return {wanted}"
        raise refusal(reason, [last_line(body)])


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


def _place_in_registry(method: str):
    lines = inspect.getsourcelines(registry)[0]
    found = (n for n, line in enumerate(lines, 1) if f'"{method}"' in line)
    return registry.__file__, next(found, 1)


def _mistake(method: Method, loop: Any, dimension: int) -> str | None:
    def step(tolerance: float, renormalise: bool = True) -> _Outcome:
        return _one_step(loop, method.states, dimension, tolerance, renormalise)

    # A step is accepted at the first tolerance, and rejected at the second, if it has an estimate.
    estimates = [step(_ANY_ERROR), step(_NO_ERROR)] if method.error_power else []
    usual = step(0)
    for outcome in (usual, step(0, renormalise=False), *estimates):
        if not outcome.sigma_is_intact:
            return "the step writes to `sigma`; write to `out` or to a scratch state"
        if not np.isfinite(outcome.out).all():
            return (
                "the step leaves `out` unwritten or not finite; a body must do `out[i] = new`, "
                "and `out` and scratch states must be written before they are read"
            )
        if not abs(outcome.out.mean(axis=(0, 2)) - outcome.p).max() < 1e-12:
            return "the step does not return the mean of `out`; return what its last loop returns"
    if abs(np.linalg.norm(usual.out, axis=1) - 1).max() > 1e-12:
        return "the step leaves the sphere; end it with `unit(new)` if `context.renormalise`"
    if estimates and [outcome.rejected for outcome in estimates] != [False, True]:
        return (
            "the method has an error_power in integrators/registry.py, but no error estimate; "
            "return a positive one after the mean, or remove error_power"
        )
    return None


def _numbers(rows: int, columns: int) -> Floats:
    """Between −1 and 1, with no symmetry."""
    return np.sin(np.arange(1.0, rows * columns + 1) ** 2).reshape(rows, columns)


def _one_step(loop: Any, scratch: int, D: int, tolerance: float, renormalise: bool) -> _Outcome:
    """All memory that the step should write before it reads holds NaN."""
    sigma = packed(_numbers(_OSCILLATORS, D))
    sigma /= np.linalg.norm(sigma, axis=1, keepdims=True)
    states = allocate(at.STATE_BUFFERS + scratch, len(sigma), D)
    states[0], states[1:] = sigma, np.nan
    means = allocate(at.MEANS, D)
    means[0] = sigma.mean(axis=(0, 2))[:, None]
    control = np.zeros(at.CONTROL_SIZE)
    control[[at.STEP, at.LARGEST_STEP, at.FORCE_END]] = _STEP, _STEP, np.inf
    control[[at.TOLERANCE, at.RENORMALISE]] = tolerance, renormalise
    thread, barrier = np.zeros((2, 3), dtype=np.int64)
    thread[at.THREAD_COUNT] = 1
    field = all_to_all.SharedArrays(packed(_numbers(1, D * D)).reshape(-1), np.empty((0, 2)))
    w, none = packed(_numbers(1, component_count(D))), np.empty(0)
    model = LoopModel(
        _OSCILLATORS,
        padding(_OSCILLATORS),
        w,
        w,
        none,
        0,
        allocate(0, 0, 0),
        field,
        np.empty((0, 4)),
    )
    out = np.empty((1, D)), np.empty((1, 0, D)), np.empty(1), np.empty(1)
    samples = LoopSamples(np.array([_STEP]), np.empty(0, dtype=np.int64), *out)
    team = Team(allocate(2, D), thread, barrier)
    loop(LaneMemory(control, states, means), model, samples, team, 1)
    intact = np.array_equal(states[0], sigma)
    return _Outcome(intact, states[1], means[1, :, 0], bool(control[at.REJECTED]))


def first_line(function: Callable[..., Any]):
    return function.__code__.co_filename, function.__code__.co_firstlineno


def last_line(function: Callable[..., Any]):
    code = function.__code__
    return code.co_filename, max(line or 0 for _, _, line in code.co_lines())


def from_numba(error: Exception, function: Callable[..., Any]) -> KernelError:
    """Shorten an error that Numba raised while it compiled the function."""
    at = getattr(error, "loc", None)
    file = function.__code__.co_filename
    place = (file, at.line) if at and at.filename == file else first_line(function)
    text = re.sub(r"\x1b\[\d+m|Failed in \w+ mode pipeline.*\n", "", str(error)).strip()
    return refusal(_unknown_name(text, function) or _unusable_call(text, function), [place])


def _unknown_name(text: str, function: Callable[..., Any]) -> str | None:
    if found := re.search(r"name '(\w+)' is not defined", text):
        meant = nearest(found[1], [*function.__code__.co_varnames, *function.__globals__])
        return f"`{found[1]}` is not defined; " + (
            f"did you mean `{meant}`?" if meant else "import it"
        )
    if found := re.search(r"Untyped global name '(\w+)'.*<class 'function'>", text):
        return f"`{found[1]}` has no decorator; give it {_DECORATORS}"
    if found := re.search(r"Untyped global name '(\w+)'|variable '(\w+)' in globals", text):
        return f"a kernel cannot read `{found[1] or found[2]}`; make it a tuple or a number"
    if found := re.search(r"Unknown attribute '(\w+)' of type (\w+)", text):
        if found[2] == "StepContext":
            return f"the context has no `{found[1]}`; use its scratch, renormalise or adaptive"
        if found[1] in ("thread", "field") and not _is_a_method(Path(first_line(function)[0])):
            return "the first argument of this call must be `context`"
        return f"there is no `.{found[1]}` in a kernel; {_TOOLS}"
    return None


def _unusable_call(text: str, function: Callable[..., Any]) -> str:
    if found := re.search(r"missing a required argument.*|too many positional arguments", text):
        return (
            f"{found[0]}; compare the call with the definition "
            "(a loop takes `context` where its body takes `i, w`)"
        )
    if "NRT" in text:  # Numba's run time, which allocates
        return "a kernel cannot make arrays or lists; use tuples, or `context.scratch` for a state"
    if found := re.search(r">>> (\w+)\((.*)\)", text):
        name, arguments = found.groups()
        if name in ("lt", "le", "gt", "ge", "eq", "ne", "bool") and "Pack" in arguments:
            return "a pack holds eight oscillators, so compare `largest(x)` or use `all_below`"
        return f"a kernel cannot compute {name}({arguments}); in place of NumPy or math, {_TOOLS}"
    if found := re.search(r"Cannot unify (\S+) and (\S+)", text):
        return f"a value is {found[1]} on one path and {found[2]} on another; give it one type"
    return f"`{function.__name__}` cannot be compiled: {text.splitlines()[0][:200]}"
