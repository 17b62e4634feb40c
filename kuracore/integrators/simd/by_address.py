"""One entry point calls another by its address, so that the other is not compiled into it."""

from typing import Any

from numba import typeof, types

from kuracore.integrators.simd.pack_types import declare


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
