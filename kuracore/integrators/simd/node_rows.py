"""Vectors in memory with the components of each side by side, so that a link is one load.

Such an array is flat, and has `row_size(D)` numbers for each row.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import INDEX, VECTOR, PackType, primitive
from kuracore.integrators.simd.packing import WIDTH

_LANE = ir.IntType(32)


def row_size(dimension: int) -> int:
    """Return a size that vector registers have, or a multiple of one."""
    return 2 if dimension == 2 else -(-dimension // 4) * 4


def _row_type(pack: PackType) -> Any:
    return ir.VectorType(ir.DoubleType(), row_size(pack.size))


def _row(builder: Any, rows: Any, index: Any, kind: Any) -> Any:
    """Return the address of a row."""
    return builder.bitcast(
        builder.gep(rows, [builder.mul(index, INDEX(kind.count))]), kind.as_pointer()
    )


def _entry(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.load(builder.gep(pointer, [index]))


def _first_of_pack(builder: Any, i: Any, lane: int) -> Any:
    return builder.add(builder.mul(i, INDEX(WIDTH)), INDEX(lane))


def _repeated(builder: Any, number: Any, kind: Any) -> Any:
    first = builder.insert_element(kind(None), number, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, kind.count)(None))


def _add_product(builder: Any, total: Any, a: Any, b: Any) -> Any:
    kind = ir.FunctionType(total.type, [total.type] * 3)
    name = f"llvm.fmuladd.v{total.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, total])


@primitive(lambda rows, first, i, pack: types.none)
def store_as_rows(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """store_as_rows(rows, first, i, pack): pack i of a state that begins at row `first`."""
    rows, first, i, pack = values
    kind = _row_type(signature.args[3])
    components = cgutils.unpack_tuple(builder, pack, signature.args[3].size)
    for lane in range(WIDTH):
        row = kind(None)
        for c, component in enumerate(components):
            row = builder.insert_element(
                row, builder.extract_element(component, _LANE(lane)), _LANE(c)
            )
        index = builder.add(first, _first_of_pack(builder, i, lane))
        builder.store(row, _row(builder, rows, index, kind), align=8)
    return context.get_dummy_value()


@primitive(lambda rows, places, i, like: like)
def pack_of_rows(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """pack_of_rows(rows, places, i, like): for each oscillator of pack i, the row at its place."""
    rows, places, i, _ = values
    kind, components = _row_type(signature.return_type), [VECTOR(None)] * signature.return_type.size
    for lane in range(WIDTH):
        place = builder.zext(_entry(builder, places, _first_of_pack(builder, i, lane)), INDEX)
        row = builder.load(_row(builder, rows, place, kind), align=8)
        components = [
            builder.insert_element(component, builder.extract_element(row, _LANE(c)), _LANE(lane))
            for c, component in enumerate(components)
        ]
    return cgutils.pack_array(builder, components, VECTOR)


@primitive(lambda rows, first, like: rows)
def rows_from(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """rows_from(rows, first, like): the same memory, with the row `first` counted as row 0."""
    return builder.gep(values[0], [builder.mul(values[1], INDEX(row_size(signature.args[2].size)))])


@primitive(lambda rows, row, like: like)
def row_for_all(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """row_for_all(rows, row, like): a pack that has this row for each of its oscillators."""
    first = builder.mul(values[1], INDEX(row_size(signature.return_type.size)))
    components = [
        _repeated(builder, _entry(builder, values[0], builder.add(first, INDEX(c))), VECTOR)
        for c in range(signature.return_type.size)
    ]
    return cgutils.pack_array(builder, components, VECTOR)


@primitive(lambda rows, target, sources, weights, start, end, like: types.none)
def add_up_rows(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """add_up_rows(rows, target, sources, weights, start, end, like)

    rows[target] = Σ weights[n] · rows[sources[n]] from `start` to `end`. With None, weights are 1.
    """
    rows, target, sources, weights, start, end, _ = values
    kind = _row_type(signature.args[6])
    total = cgutils.alloca_once(builder, kind)
    builder.store(kind(None), total)
    with cgutils.for_range(builder, end, start=start) as loop:
        source = builder.zext(_entry(builder, sources, loop.index), INDEX)
        row = builder.load(_row(builder, rows, source, kind), align=8)
        if isinstance(signature.args[3], types.NoneType):
            builder.store(builder.fadd(builder.load(total), row), total)
        else:
            weight = _repeated(builder, _entry(builder, weights, loop.index), kind)
            builder.store(_add_product(builder, builder.load(total), weight, row), total)
    builder.store(builder.load(total), _row(builder, rows, target, kind), align=8)
    return context.get_dummy_value()


def _prefetch(builder: Any, pointer: Any, *, is_kept: bool) -> None:
    """Ask for a cache line, which never faults. One that is not kept pushes no other out."""
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _LANE, _LANE, _LANE])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
    address, locality = builder.bitcast(pointer, cgutils.voidptr_t), _LANE(3 if is_kept else 0)
    builder.call(prefetch, [address, _LANE(0), locality, _LANE(1)])


@primitive(lambda rows, row, like: types.none)
def fetch_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """fetch_row(rows, row, like): ask the processor for a row that will be read soon."""
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    _prefetch(builder, _row(builder, values[0], index, _row_type(signature.args[2])), is_kept=True)
    return context.get_dummy_value()


@primitive(lambda numbers, index: types.none)
def fetch_once(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """fetch_once(numbers, index): ask for an entry that will be read soon, and only once."""
    _prefetch(builder, builder.gep(values[0], [values[1]]), is_kept=False)
    return context.get_dummy_value()
