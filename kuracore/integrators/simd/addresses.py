"""Memory by its address as a whole number, for the interpreter of terms. No bounds are checked."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import INDEX, VECTOR, PackType, primitive
from kuracore.integrators.simd.pointers import address


@primitive(lambda memory: types.int64)
def address_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """address_in(memory): where an array, a state or some packs begin."""
    if isinstance(kind := signature.args[0], types.Array):
        return builder.ptrtoint(context.make_array(kind)(context, builder, values[0]).data, INDEX)
    return builder.ptrtoint(address(builder, values[0]), INDEX)


@primitive(lambda at: PackType(1))
def pack_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """pack_at(address): a pack of one component."""
    vector = builder.load(builder.inttoptr(values[0], VECTOR.as_pointer()), align=8)
    return cgutils.pack_array(builder, [vector])


@primitive(lambda at, pack: types.none)
def set_pack_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = builder.inttoptr(values[0], VECTOR.as_pointer())
    builder.store(builder.extract_value(values[1], 0), pointer, align=8)
    return context.get_dummy_value()


@primitive(lambda at: types.float64)
def number_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(builder.inttoptr(values[0], ir.DoubleType().as_pointer()))


@primitive(lambda at, number: types.none)
def set_number_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[1], builder.inttoptr(values[0], ir.DoubleType().as_pointer()))
    return context.get_dummy_value()
