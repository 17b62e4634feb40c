"""Addresses as whole numbers, for the machine code of terms. No bounds are checked there."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import INDEX, primitive
from kuracore.integrators.simd.pointers import address


@primitive(lambda memory: types.int64)
def address_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """address_in(memory): where an array, a state or some packs begin."""
    if isinstance(kind := signature.args[0], types.Array):
        return builder.ptrtoint(context.make_array(kind)(context, builder, values[0]).data, INDEX)
    return builder.ptrtoint(address(builder, values[0]), INDEX)


@primitive(lambda count: types.CPointer(types.int64))
def local_table(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_table(count): room on the stack for a constant count of whole numbers."""
    return cgutils.alloca_once(builder, INDEX, size=signature.args[0].literal_value)


@primitive(lambda *kinds: types.none)
def call_pass(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """call_pass(address, …): call a plain C function that returns nothing."""
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in values[1:]])
    builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
    return context.get_dummy_value()
