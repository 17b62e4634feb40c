"""Packs in memory: making pointers to them, and reading and writing through those.

With NUMBA_BOUNDSCHECK=1, every access is checked against the array or state that it is meant for.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import (
    CHECK_BOUNDS,
    INDEX,
    VECTOR,
    PackIndexType,
    PacksType,
    PackType,
    SharedFieldType,
    StatesType,
    StateType,
    declare,
    in_words,
    place_in_method,
    primitive,
    refusal,
)
from kuracore.integrators.simd.packing import WIDTH


def address(builder: Any, pointer: Any) -> Any:
    return builder.extract_value(pointer, 0) if CHECK_BOUNDS else pointer


def load(builder: Any, first: Any, component: int) -> Any:
    """Load one component of the pack at an address."""
    return builder.load(cgutils.gep_inbounds(builder, first, component), align=8)


def _pointer(builder: Any, first: Any, vectors: Any) -> Any:
    """Make a pointer to this many vectors at an address."""
    if not CHECK_BOUNDS:
        return first
    return cgutils.make_anonymous_struct(builder, [first, first, builder.gep(first, [vectors])])


def _raise_if(context: Any, builder: Any, condition: Any, reason: str) -> None:
    file, line = place_in_method()
    with cgutils.if_unlikely(builder, condition):
        context.call_conv.return_user_exc(builder, IndexError, (f"{file}, line {line}: {reason}",))


def _part(context: Any, builder: Any, pointer: Any, start: Any, packs: Any, size: int) -> Any:
    """Return a pointer to `packs` packs of `size` components, from pack `start` on."""
    offset = builder.mul(start, INDEX(size))
    if not CHECK_BOUNDS:
        return builder.gep(pointer, [offset], inbounds=True)
    first = builder.gep(address(builder, pointer), [offset])
    part = _pointer(builder, first, builder.mul(packs, INDEX(size)))
    before, after = (
        builder.icmp_unsigned(
            test, builder.extract_value(part, n), builder.extract_value(pointer, n)
        )
        for test, n in (("<", 1), (">", 2))
    )
    _raise_if(context, builder, builder.or_(before, after), "a pack is out of bounds")
    return part


def _of_array(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    array = context.make_array(kind)(context, builder, value)
    vectors = builder.sdiv(array.nitems, INDEX(WIDTH)) if CHECK_BOUNDS else None
    return _pointer(builder, builder.bitcast(array.data, VECTOR.as_pointer()), vectors)


def _on_stack(builder: Any, vectors: int) -> Any:
    return _pointer(builder, cgutils.alloca_once(builder, VECTOR, size=vectors), INDEX(vectors))


def _integer(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, PackIndexType):
        return value
    return context.cast(builder, value, kind, types.int64)


def _size(like: Any) -> int:
    return int(like.size if isinstance(like, PackType) else like.literal_value)


def _item_type(container: Any, index: Any) -> Any:
    """Return the type of `container[index]`, or None if the container is none of ours."""
    if isinstance(container, PackType):
        raise refusal("this is one pack already, so leave out the index (or use `component`)")
    if isinstance(container, StatesType):
        return _scratch_item_type(container, index)
    if isinstance(container, PacksType):
        if not isinstance(index, types.Integer):
            raise refusal("`w` belongs to this pack already, so leave out the index")
    elif not isinstance(container, StateType | SharedFieldType):
        return None
    elif not isinstance(index, PackIndexType):
        raise refusal("a state or a field takes no index but the `i` of a loop's body; write [i]")
    return PackType(container.size)


def _scratch_item_type(states: StatesType, index: Any) -> Any:
    n, *rest = index if isinstance(index, types.BaseTuple) else [index]
    if not isinstance(n, types.Integer) or rest not in ([], [PackIndexType()]):
        raise refusal("pick a scratch state by its number first, as in `context.scratch[0]`")
    if getattr(n, "literal_value", 0) < 0:
        raise refusal("scratch states count from 0")
    return PackType(states.size) if rest else StateType(states.size)


def _assignment_type(container: Any, index: Any, value: Any) -> Any:
    if (item := _item_type(container, index)) is None:
        return None
    if isinstance(container, SharedFieldType) or not isinstance(item, PackType):
        raise refusal("only a pack of a state can be written, as in `out[i] = new`")
    if value != item:
        cure = "; add [i]" if isinstance(value, StateType | SharedFieldType) else ""
        raise refusal(f"this stores {in_words(value)} where {in_words(item)} belongs{cure}")
    return types.none


def _pack_address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    pointer, size = values[0], kinds[0].size
    if isinstance(kinds[0], StatesType):
        first, packs, _ = cgutils.unpack_tuple(builder, pointer, 3)
        n, index = cgutils.unpack_tuple(builder, values[1], 2)
        start = builder.mul(_integer(context, builder, kinds[1][0], n), packs)
        pointer = _part(context, builder, first, start, packs, size)
    else:
        index = _integer(context, builder, kinds[1], values[1])
    return address(builder, _part(context, builder, pointer, index, INDEX(1), size))


def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    container, index = signature.args
    if isinstance(container, SharedFieldType):
        return values[0]
    if isinstance(signature.return_type, PackType):
        first = _pack_address(context, builder, signature.args, values)
        vectors = [load(builder, first, c) for c in range(container.size)]
        return cgutils.pack_array(builder, vectors, VECTOR)
    n = _integer(context, builder, index, values[1])
    first, packs, count = cgutils.unpack_tuple(builder, values[0], 3)
    cure = (
        f"set scratch={index.literal_value + 1}"
        if isinstance(index, types.Literal)
        else "raise scratch"
    )
    reason = f"there are too few scratch states; {cure} in integrators/registry.py"
    _raise_if(context, builder, builder.icmp_unsigned(">=", n, count), reason)
    return _part(context, builder, first, builder.mul(n, packs), packs, container.size)


def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = _pack_address(context, builder, signature.args, values)
    for c, vector in enumerate(cgutils.unpack_tuple(builder, values[2], signature.args[0].size)):
        builder.store(vector, cgutils.gep_inbounds(builder, first, c), align=8)
    return context.get_dummy_value()


_INDEXED = [
    (PacksType, types.Integer),
    (StateType, PackIndexType),
    (SharedFieldType, PackIndexType),
    (StatesType, types.Integer),
    (StatesType, types.BaseTuple),
]
declare(operator.getitem, _item_type, _get_item, *_INDEXED)
declare(operator.setitem, _assignment_type, _set_item, *((*each, PackType) for each in _INDEXED))


@primitive(lambda array, like: PacksType(_size(like)))
def view(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """view(array, like): a contiguous array as packs. `like` is a pack, or a constant size."""
    return _of_array(context, builder, signature.args[0], values[0])


def _states_in(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    """Return a pointer to `count` states from array[n] on, and the packs in each."""
    kind, size = signature.args[0], signature.return_type.size
    packs = builder.extract_value(context.make_array(kind)(context, builder, values[0]).shape, 1)
    start = builder.mul(_integer(context, builder, signature.args[1], values[1]), packs)
    whole = _of_array(context, builder, kind, values[0])
    return _part(context, builder, whole, start, builder.mul(packs, INDEX(count)), size), packs


@primitive(lambda array, n, like: StateType(_size(like)))
def state_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """state_in(array, n, like): array[n] as a state. The array is (states, packs, D, WIDTH)."""
    return _states_in(context, builder, signature, values, 1)[0]


@primitive(lambda array, n, like, count: StatesType(_size(like)))
def states_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """states_in(array, n, like, count): likewise a constant count of states, from array[n] on."""
    count = signature.args[3].literal_value
    first, packs = _states_in(context, builder, signature, values, count)
    return cgutils.make_anonymous_struct(builder, [first, packs, INDEX(count)])


@primitive(lambda packs, start, count: packs)
def part_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """part_of(packs, start, count): a pointer to some of the packs."""
    start, count = (_integer(context, builder, signature.args[n], values[n]) for n in (1, 2))
    return _part(context, builder, values[0], start, count, signature.args[0].size)


@primitive(lambda state: StateType(1))
def scalars(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """scalars(state): the same memory, to hold one number an oscillator."""
    return values[0]


@primitive(lambda array: types.CPointer(array.dtype))
def numbers(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """numbers(array): a bare pointer to its entries, which is cheaper to pass on than the array."""
    return context.make_array(signature.args[0])(context, builder, values[0]).data


@primitive(lambda pack: PacksType(pack.size))
def local_matrix(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_matrix(pack): room on the stack for as many such packs as it has components."""
    return _on_stack(builder, signature.args[0].size ** 2)


@primitive(lambda like, count: PacksType(_size(like)))
def local_packs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_packs(like, count): room on the stack for a constant count of packs."""
    return _on_stack(builder, signature.return_type.size * signature.args[1].literal_value)


@primitive(lambda packs, like: PacksType(_size(like)))
def regrouped(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """regrouped(packs, like): the same memory, as packs with another number of components."""
    return values[0]


@primitive(lambda packs, count: StatesType(packs.size))
def as_states(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """as_states(packs, count): the same memory, as so many states of one pack."""
    count = _integer(context, builder, signature.args[1], values[1])
    return cgutils.make_anonymous_struct(builder, [values[0], INDEX(1), count])


@primitive(lambda count: types.CPointer(types.float64))
def local_numbers(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """local_numbers(count): room on the stack for a constant count of numbers."""
    return cgutils.alloca_once(builder, ir.DoubleType(), size=signature.args[0].literal_value)


@primitive(lambda pack, index: PackType(1))
def component(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """component(pack, index), for an index that is known only at run time."""
    first = builder.bitcast(cgutils.alloca_once_value(builder, values[0]), VECTOR.as_pointer())
    pointer = _pointer(builder, first, INDEX(signature.args[0].size))
    index = _integer(context, builder, signature.args[1], values[1])
    chosen = address(builder, _part(context, builder, pointer, index, INDEX(1), 1))
    return cgutils.pack_array(builder, [builder.load(chosen)])
