"""The kernel that runs a program of terms. It is compiled once, for all terms and dimensions.

Blocks and sums have a fixed order, so no bit depends on the number of threads.
"""

from functools import cache
from typing import Any

import numpy as np

from kuracore.integrators.algebra import total, zeros_like
from kuracore.integrators.barrier import wait_for_all_threads
from kuracore.integrators.compiled_fields.link_sums import (
    Lane,
    add_along_links,
    called_lane_type,
    mean_of_neighbours,
    own_packs,
    with_arrays,
)
from kuracore.integrators.control_layout import THREAD_COUNT, THREAD_INDEX
from kuracore.integrators.simd.addresses import (
    address_in,
    number_at,
    pack_at,
    set_number_at,
    set_pack_at,
)
from kuracore.integrators.simd.compiler import address_of, entry_point, inline, kernel
from kuracore.integrators.simd.node_rows import store_as_rows
from kuracore.integrators.simd.pack_types import Pack, pack_index
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import component, numbers
from kuracore.integrators.simd.records import record_reader
from kuracore.integrators.simd.tracing import formula
from kuracore.integrators.terms.arrays import BLOCK, EntryLayout, TermArrays
from kuracore.integrators.terms.block_arithmetic import Operand, compute, unless_zero
from kuracore.integrators.terms.program import (
    FIELD,
    LINKED_AT_ONCE,
    NUMBERS,
    POINTS,
    REGIONS,
    RESULT,
    STORED,
    TANGENT,
    TEMPORARY,
    UNIFORM,
    BlockOp,
    P,
    Pass,
)

PACK = 8 * WIDTH  # bytes
_REGIONS = len(REGIONS)
# A thread's counters have, for each region, its address, the bytes from one pack to the next, and
# the bytes from one offset to the next. For each pack of a block of entries they have its set and,
# all to all, its j.
_START, _STEP, _UNIT, _SET, _J = range(0, 5 * BLOCK, BLOCK)

_read_terms, _read_layout = record_reader(TermArrays()), record_reader(EntryLayout())


@formula
def _joined(a: Pack, b: Pack, c: Pack, d: Pack) -> Pack:
    return np.concatenate([a, b, c, d])


@inline
def _operand(counters: Any, line: Any, place: int, first: int) -> Operand:
    """Locate the operand at this place of the instructions, for the block from pack `first` on."""
    region = line[place]
    step, start = counters[_STEP + region], counters[_START + region]
    start += line[place + 1] * counters[_UNIT + region]
    return (start + first * step if region >= STORED else start), step


@inline
def _sum_of_block(count: int, a: Operand, b: Operand, of_last: Pack) -> Pack:
    even = odd = zeros_like(of_last)
    for n in range(count - 1):
        even, odd = odd, even + pack_at(a[0] + n * a[1]) * pack_at(b[0] + n * b[1])
    last = pack_at(a[0] + (count - 1) * a[1]) * pack_at(b[0] + (count - 1) * b[1])
    return even + odd + unless_zero(of_last, last)


@inline
def _mean_of_blocks(address: int, blocks: int, oscillators: int) -> Pack:
    summed = pack_at(address)
    for block in range(1, blocks):
        summed += pack_at(address + block * PACK)
    return total(summed) / oscillators


@inline
def _note_entries(layout: EntryLayout, counters: Any, first: int, count: int, room: int) -> int:
    """Note the set and the j of each pack of a block. Returns the address of their weights."""
    if not layout.groups:
        for n in range(count):
            counters[_SET + n] = layout.sets[first + n]
        return address_in(layout.weights) + first * PACK
    N, labels, weights = layout.bounds[1], numbers(layout.labels), numbers(layout.weights)
    own, j, same = first // N, first % N, zeros_like(pack_at(room)) + weights[0]
    for n in range(count):
        counters[_SET + n], counters[_J + n] = own, j
        set_pack_at(room + n * PACK, same)
        for e in range(WIDTH if layout.groups > 1 else 0):
            weight = weights[labels[own * WIDTH + e] * layout.groups + labels[j]]
            set_number_at(room + n * PACK + 8 * e, weight)
        own, j = (own + 1, 0) if j + 1 == N else (own, j + 1)
    return room


@inline
def _gather(out: int, array: int, indices: Any, first: int, count: int) -> None:
    for e in range(count):
        set_number_at(out + 8 * e, number_at(array + 8 * indices[first + e]))


@inline
def _take_own(layout: EntryLayout, counters: Any, count: int, out: int, array: int) -> None:
    n = 0
    while n < count:
        own = counters[_SET + n]
        _gather(out + n * PACK, array, numbers(layout.members), own * WIDTH, WIDTH)
        values = pack_at(out + n * PACK)
        while n < count and counters[_SET + n] == own:
            set_pack_at(out + n * PACK, values)
            n += 1


@inline
def _add_to_own(
    layout: EntryLayout, counters: Any, count: int, array: int, a: Operand, weights: int, room: int
) -> None:
    """Add entry after entry to what is there, so that it does not matter where a block ends."""
    n, members = 0, numbers(layout.members)
    while n < count:
        own = counters[_SET + n]
        _gather(room, array, members, own * WIDTH, WIDTH)
        summed = pack_at(room)
        while n < count and counters[_SET + n] == own:
            weight = pack_at(weights + n * PACK)
            summed += unless_zero(weight, weight * pack_at(a[0] + n * a[1]))
            n += 1
        set_pack_at(room, summed)
        for e in range(WIDTH):
            set_number_at(array + 8 * members[own * WIDTH + e], number_at(room + 8 * e))


@kernel
def _sum_along_links(called: Lane, rows: Any, counters: Any, lines: Any, place: int) -> None:
    lane = with_arrays(called)
    first, end = own_packs(lane)
    a, b = _operand(counters, lines, place + 3, 0), _operand(counters, lines, place + 12, 0)
    c, d = _operand(counters, lines, place + 21, 0), _operand(counters, lines, place + 30, 0)
    like = _joined(pack_at(a[0]), pack_at(b[0]), pack_at(c[0]), pack_at(d[0]))
    for i in range(first, end):
        x, y = pack_at(a[0] + i * a[1]), pack_at(b[0] + i * b[1])
        values = _joined(x, y, pack_at(c[0] + i * c[1]), pack_at(d[0] + i * d[1]))
        store_as_rows(rows, 0, pack_index(i), values)
    add_along_links(lane, rows, like)
    for i in range(first, end):
        means = mean_of_neighbours(lane, rows, i, like)
        for n in range(LINKED_AT_ONCE):
            set_pack_at(_operand(counters, lines, place + 9 * n + 1, i)[0], component(means, n))


def _run_terms(
    called: Lane,
    record: Any,
    t: float,
    p: int,
    points: int,
    tangent: int,
    result: int,
    step: int,
    field: int,
    field_step: int,
) -> None:
    """Write the field plus the terms to the result. `record` is that of the TermArrays.

    The other whole numbers are addresses, and the bytes from one pack of them to the next.
    """
    arrays, thread, packs = _read_terms(record), called.thread, called.packs
    index, threads = thread[THREAD_INDEX], min(thread[THREAD_COUNT], len(arrays.scratch))
    own, blocks = min(index, threads - 1), (packs + BLOCK - 1) // BLOCK
    counters, room = numbers(arrays.counters[own]), address_in(arrays.scratch[own])
    lines, uniforms = numbers(arrays.instructions), room + arrays.first_uniform * PACK
    if index < threads:
        for region in range(_REGIONS):
            counters[_STEP + region], counters[_UNIT + region] = step * (region > STORED), PACK
        counters[_START + TEMPORARY], counters[_START + UNIFORM] = room + BLOCK * PACK, uniforms
        counters[_STEP + TEMPORARY], counters[_UNIT + TEMPORARY] = PACK, BLOCK * PACK
        counters[_START + NUMBERS], counters[_START + P] = address_in(arrays.numbers), p
        counters[_START + STORED] = address_in(arrays.stored)
        counters[_STEP + STORED], counters[_UNIT + STORED] = PACK, packs * PACK
        counters[_START + POINTS], counters[_START + TANGENT] = points, tangent
        counters[_START + FIELD], counters[_STEP + FIELD] = field, field_step
        counters[_START + RESULT] = result
    zeros = zeros_like(called.padding[0])
    if index < threads:
        set_pack_at(uniforms, zeros + (t + arrays.numbers[-1]))
    for n in range(len(arrays.passes)):
        kind, first_line, end_line = arrays.passes[n, 0], arrays.passes[n, 1], arrays.passes[n, 2]
        layout = _read_layout(record)  # any memory will do while there are no entries
        first, end = min(blocks * index // threads * BLOCK, packs), blocks * (index + 1) // threads
        end = min(end * BLOCK, packs)
        if kind == Pass.UNIFORM:
            first, end = 0, 1
        elif kind == Pass.LINKED:
            _sum_along_links(called, numbers(arrays.rows), counters, lines, 9 * first_line)
            end = first
        elif kind != Pass.OSCILLATORS and index < threads:
            layout = _read_layout(arrays.pairs if kind == Pass.PAIRS else arrays.triangles)
            first = layout.bounds[packs * index // threads]
            end = layout.bounds[packs * (index + 1) // threads]
        for start in range(first, end if index < threads else first, BLOCK):
            count, weights, at = min(BLOCK, end - start), 0, start
            if kind >= Pass.PAIRS:
                weights, at = _note_entries(layout, counters, start, count, room), 0
            for place in range(9 * first_line, 9 * end_line, 9):
                op, out = lines[place], _operand(counters, lines, place + 1, at)
                a = _operand(counters, lines, place + 3, at)
                b = _operand(counters, lines, place + 5, at)
                sums = address_in(arrays.sums) + lines[place + 8] * blocks * PACK
                if op < BlockOp.SUM_OF_BLOCK:
                    compute(op, count, out, a, b, _operand(counters, lines, place + 7, at))
                elif op == BlockOp.SUM_OF_BLOCK:
                    counted = 1.0 - (called.padding[0] if start + count == packs else zeros)
                    set_pack_at(sums + start // BLOCK * PACK, _sum_of_block(count, a, b, counted))
                elif op == BlockOp.MEAN_OF_BLOCKS:
                    set_pack_at(out[0], _mean_of_blocks(sums, blocks, called.oscillators))
                elif op == BlockOp.TAKE_OWN:
                    _take_own(layout, counters, count, out[0], a[0])
                elif op == BlockOp.ADD_TO_OWN:
                    _add_to_own(layout, counters, count, out[0], a, weights, uniforms - PACK)
                elif layout.groups:
                    for m in range(count):
                        set_pack_at(
                            out[0] + m * PACK, zeros + number_at(a[0] + 8 * counters[_J + m])
                        )
                else:
                    others = numbers(layout.j if op == BlockOp.TAKE_J else layout.k)
                    _gather(out[0], a[0], others, start * WIDTH, count * WIDTH)
        if kind != Pass.UNIFORM:
            wait_for_all_threads(thread, called.barrier)


run_terms = entry_point(_run_terms, "terms", from_python=False)


@cache
def address_of_interpreter() -> int:
    """Return where it is. The first call compiles or loads it, which needs a large stack."""
    return address_of(run_terms, called_lane_type(), TermArrays().pairs, 0.0, *[0] * 7)
