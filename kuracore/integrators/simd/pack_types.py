"""The Numba types that kernels work with, and how a function on them is declared.

Things that must not be mixed up have types of their own, so that mixing them up does not compile.
"""

import inspect
import linecache
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import config
from numba.core.lowering import BaseLower
from numba.core.typeinfer import ConstraintNetwork
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from kuracore.errors import InputError
from kuracore.integrators.simd.packing import WIDTH

Place = tuple[str, int]  # a file and a line

_INTEGRATORS = Path(__file__).parents[1]
CHECK_BOUNDS = bool(getattr(config, "BOUNDSCHECK", False))  # NUMBA_BOUNDSCHECK=1

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INDEX = ir.IntType(64)
# When bounds are checked, a pointer carries the beginning and the end of its memory with it.
POINTER = ir.LiteralStructType([VECTOR.as_pointer()] * 3) if CHECK_BOUNDS else VECTOR.as_pointer()
STATES = ir.LiteralStructType([POINTER, INDEX, INDEX])  # the memory, packs a state, and states

# What kernels are annotated with. Numba works out the real types, which follow.
Pack = Any
Packs = Any
PackIndex = Any
State = Any
States = Any
StageField = Any  # a SharedFieldType or a StateType: either way, `q[i]` is the field of pack i
Emitter = Callable[[Any, Any, Any, Any], Any]


class KernelError(InputError):
    """A method's code cannot be used."""


def refusal(reason: str, places: Iterable[Place] = ()) -> KernelError:
    """Make the error to raise. It names the first of `places` that is in a method, if any."""
    file, line = place_in_method(places)
    code = linecache.getline(file, line).strip()
    return KernelError(f"{file}, line {line}", f"{reason}\n    {code}".rstrip())


def place_in_method(places: Iterable[Place] = ()) -> Place:
    """Find the line of a method among `places`, or else among those that Numba is compiling."""
    places = [*places, *_places_being_compiled()]
    return next((p for p in places if _is_a_method(Path(p[0]))), places[0] if places else ("?", 0))


def _is_a_method(file: Path) -> bool:
    return file.parent.name == "methods" or not file.is_relative_to(_INTEGRATORS)


def _places_being_compiled() -> Iterator[Place]:
    """Yield the lines that Numba is compiling, from its stack, since it tells no extension."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if frame.f_code is ConstraintNetwork.propagate.__code__:
            at = frame.f_locals["constraint"].loc
        elif frame.f_code is BaseLower.lower_block.__code__:
            at = frame.f_locals["self"].loc
        else:
            continue
        yield at.filename, at.line


class _SizedType(types.Type):  # type: ignore[misc]
    """`size` is the number of components of a pack."""

    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"{type(self).__name__.removesuffix('Type')}{size}")


class PackType(_SizedType):
    """A vector for each of eight oscillators, in registers."""


class PacksType(_SizedType):
    """Packs in memory, such as the columns of a matrix. An integer picks one."""


class StateType(_SizedType):
    """A vector for every oscillator, in memory. Only the `i` of a loop picks a pack."""


class SharedFieldType(_SizedType):
    """The type of one q for all oscillators, held in registers. It is read like a state."""


class StatesType(_SizedType):
    """States one after another: `states[n]` is a state, and `states[n, i]` a pack of it.

    Their number is no part of the type, so that methods share the kernels that take a context.
    `states[n]` is always checked; `states[n, i]`, for inner loops, only with CHECK_BOUNDS.
    """


class PackIndexType(types.Type):  # type: ignore[misc]
    """The `i` of a loop over the oscillators. It is no integer, so there is no `i + 1`."""

    def __init__(self) -> None:
        super().__init__(name="PackIndex")


def _represent(kind: type, as_llvm: Callable[[Any], Any]) -> None:
    register_model(kind)(lambda manager, each: models.PrimitiveModel(manager, each, as_llvm(each)))


_represent(PackType, lambda kind: ir.ArrayType(VECTOR, kind.size))
_represent(SharedFieldType, lambda kind: ir.ArrayType(VECTOR, kind.size))
_represent(PacksType, lambda _: POINTER)
_represent(StateType, lambda _: POINTER)
_represent(StatesType, lambda _: STATES)
_represent(PackIndexType, lambda _: INDEX)


def in_words(kind: Any) -> str:
    """Name a type for a message."""
    if isinstance(kind, PackType):
        return "one number an oscillator" if kind.size == 1 else "a pack of vectors"
    if isinstance(kind, types.BaseTuple):
        return f"({', '.join(in_words(part) for part in kind)})"
    words = {
        StateType: "a whole state",
        StatesType: "all the scratch states",
        SharedFieldType: "the field of all oscillators",
        PacksType: "the frequencies `w`",
        PackIndexType: "the index `i`",
        types.NoneType: "nothing",
        types.Number: "a number",
    }
    return next((text for each, text in words.items() if isinstance(kind, each)), str(kind))


def declare(
    function: Any,
    result: Callable[..., Any],
    emit: Emitter,
    *patterns: tuple[Any, ...],
    constants: bool = True,
) -> None:
    """Teach Numba a function that is written straight into its caller, with no call.

    `result` maps argument types to the result's type, or to None where they do not fit. With
    `constants`, the type of a constant argument has its `literal_value`.
    """

    def generic(_: Any, arguments: Any, __: Any) -> Any:
        found = result(*arguments)
        return None if found is None else found(*arguments)

    members = {"key": function, "generic": generic, "prefer_literal": constants}
    infer_global(function, types.Function(type("Template", (AbstractTemplate,), members)))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(emit)


def primitive(result: Callable[..., Any]) -> Callable[[Emitter], Callable[..., Any]]:
    """Make `declare` a decorator of the function that emits the code."""

    def decorate(emit: Emitter) -> Callable[..., Any]:
        declare(emit, result, emit)
        return emit

    return decorate


@primitive(lambda pack: types.intp)
def size(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """size(pack): its number of components."""
    return context.get_constant(types.intp, signature.args[0].size)


@primitive(lambda number: PackIndexType())
def pack_index(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """pack_index(number): the `i` that picks this pack of a state."""
    return context.cast(builder, values[0], signature.args[0], types.int64)


@primitive(lambda i, count: PackIndexType())
def further(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """further(i, count): the `i` that picks the pack so many further on."""
    return builder.add(values[0], context.cast(builder, values[1], signature.args[1], types.int64))


@primitive(lambda pack: SharedFieldType(pack.size))
def shared_field(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """shared_field(pack): a stage's field that is this pack for every `i`."""
    return values[0]


@primitive(lambda q: PackType(q.size))
def shared_value(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """shared_value(q): the inverse of `shared_field`."""
    return values[0]
