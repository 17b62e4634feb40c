"""Mistakes in a kernel, reported briefly and at the line of the method that made them."""

import inspect
import linecache
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from numba.core.lowering import BaseLower
from numba.core.typeinfer import ConstraintNetwork

from kuracore.errors import InputError, nearest

Place = tuple[str, int]  # a file and a line

_INTEGRATORS = Path(__file__).parents[1]
_TOOLS = "use + - * / and the formulas of integrators/algebra.py"
_DECORATORS = (
    "@mean_over_oscillators or @largest_over_oscillators if it is the body of a loop, "
    "and otherwise @inline"
)


class KernelError(InputError):
    """A method's code cannot be used."""


def refusal(reason: str, places: Iterable[Place] = ()) -> KernelError:
    """The error to raise. It names the first of `places` that is in a method, if there is one."""
    file, line = place_in_method(places)
    code = linecache.getline(file, line).strip()
    return KernelError(f"{file}, line {line}", f"{reason}\n    {code}".rstrip())


def place_in_method(places: Iterable[Place] = ()) -> Place:
    """The lines that Numba is compiling now are tried after `places`, from the innermost out."""
    places = [*places, *_places_being_compiled()]
    return next((p for p in places if _is_a_method(Path(p[0]))), places[0] if places else ("?", 0))


def _is_a_method(file: Path) -> bool:
    return file.parent.name == "methods" or not file.is_relative_to(_INTEGRATORS)


def _places_being_compiled() -> Iterator[Place]:
    """Numba does not tell its extensions which line it is at, so that is read from its stack."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code is ConstraintNetwork.propagate.__code__:
            at = frame.f_locals["constraint"].loc
        elif frame.f_code is BaseLower.lower_block.__code__:
            at = frame.f_locals["self"].loc
        else:
            continue
        yield at.filename, at.line


def first_line(function: Callable[..., Any]) -> Place:
    return function.__code__.co_filename, function.__code__.co_firstlineno


def last_line(function: Callable[..., Any]) -> Place:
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
