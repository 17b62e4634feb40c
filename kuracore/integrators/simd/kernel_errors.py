"""Mistakes in a kernel, reported briefly and at the line of the method that made them."""

import inspect
import linecache
from collections.abc import Iterable, Iterator
from pathlib import Path

from numba.core.lowering import BaseLower
from numba.core.typeinfer import ConstraintNetwork

from kuracore.errors import InputError

Place = tuple[str, int]  # a file and a line

_INTEGRATORS = Path(__file__).parents[1]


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
