"""The Numba types of a pack and of packs in memory, and how one becomes the other."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from kuracore.integrators.simd.packing import WIDTH

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)

# What kernels are annotated with. Numba works out the real types.
Pack = Any
Packs = Any
Emitter = Callable[[Any, Any, Any, Any], Any]


class PackType(types.Type):  # type: ignore[misc]
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"Pack{size}")


class PacksType(types.Type):  # type: ignore[misc]
    """A pointer: `packs[i]` loads or stores a pack, and `packs + i` points at it."""

    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"Packs{size}")


register_model(PackType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(VECTOR, kind.size))
)
register_model(PacksType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR.as_pointer())
)


def declare(
    function: Any, result: Callable[..., Any], emit: Emitter, *patterns: tuple[Any, ...]
) -> None:
    """Teach Numba a function that is written straight into its caller, with no call.

    `result` maps argument types to the result's type, or to None where they do not fit.
    """

    def generic(_: Any, arguments: Any, __: Any) -> Any:
        found = result(*arguments)
        return None if found is None else found(*arguments)

    members = {"key": function, "generic": generic, "prefer_literal": not patterns}
    infer_global(function, types.Function(type("Template", (AbstractTemplate,), members)))
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(emit)


def primitive(result: Callable[..., Any]) -> Callable[[Emitter], Callable[..., Any]]:
    """`declare` as a decorator of the function that emits the code."""

    def decorate(emit: Emitter) -> Callable[..., Any]:
        declare(emit, result, emit)
        return emit

    return decorate


def load(builder: Any, pointer: Any, component: int) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, component), align=8)


def _advance(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    offset = builder.mul(index, index.type(signature.args[0].size))
    return builder.gep(values[0], [offset], inbounds=True)


def _load_pack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _advance(context, builder, signature, values)
    vectors = [load(builder, pointer, c) for c in range(signature.args[0].size)]
    return cgutils.pack_array(builder, vectors, VECTOR)


def _store_pack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = _advance(context, builder, signature, values)
    for c, vector in enumerate(cgutils.unpack_tuple(builder, values[2], signature.args[0].size)):
        builder.store(vector, cgutils.gep_inbounds(builder, pointer, c), align=8)
    return context.get_dummy_value()


def _on_packs(result: Callable[..., Any]) -> Callable[..., Any]:
    return lambda first, *rest: result(first, *rest) if isinstance(first, PacksType) else None


_INDEXED = (PacksType, types.Integer)
declare(operator.add, _on_packs(lambda packs, _: packs), _advance, _INDEXED)
declare(operator.getitem, _on_packs(lambda packs, _: PackType(packs.size)), _load_pack, _INDEXED)
declare(
    operator.setitem,
    _on_packs(lambda packs, _, pack: types.none if pack == PackType(packs.size) else None),
    _store_pack,
    (*_INDEXED, PackType),
)


@primitive(lambda array, size: PacksType(size.literal_value))
def view(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """view(array, size): a contiguous array as packs of a constant number of components."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(array.data, VECTOR.as_pointer())


@primitive(lambda pack: PacksType(pack.size))
def local_matrix(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_matrix(pack): room on the stack for as many such packs as it has components."""
    return cgutils.alloca_once(builder, VECTOR, size=signature.args[0].size ** 2)


@primitive(lambda pack, count: PacksType(pack.size))
def local_packs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_packs(pack, count): room on the stack for a constant count of such packs."""
    pack, count = signature.args
    return cgutils.alloca_once(builder, VECTOR, size=pack.size * count.literal_value)


@primitive(lambda packs: PacksType(1))
def scalars(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """scalars(packs): the same memory as packs of one component."""
    return values[0]


@primitive(lambda count: types.CPointer(types.float64))
def local_numbers(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_numbers(count): room on the stack for a constant count of numbers."""
    return cgutils.alloca_once(builder, ir.DoubleType(), size=signature.args[0].literal_value)


@primitive(lambda pack: types.intp)
def size(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """size(pack): its number of components."""
    return context.get_constant(types.intp, signature.args[0].size)


@primitive(lambda pack, index: PackType(1))
def component(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """component(pack, index), for an index that is known only at run time."""
    pointer = builder.bitcast(cgutils.alloca_once_value(builder, values[0]), VECTOR.as_pointer())
    return cgutils.pack_array(builder, [builder.load(builder.gep(pointer, [values[1]]))])
