"""The kernel that takes a lane's threads through the passes of its terms, whatever those are.

Blocks and sums have a fixed order, so no bit depends on the number of threads.
"""

from functools import cache
from typing import Any

import numpy as np

from kuracore.integrators.algebra import total, zeros_like
from kuracore.integrators.barrier import own_blocks, wait_for_all_threads
from kuracore.integrators.compiled_fields.link_sums import (
    Lane,
    add_along_links,
    called_lane_type,
    mean_of_neighbours,
    own_packs,
    with_arrays,
)
from kuracore.integrators.simd.addresses import address_in, call_pass, local_table
from kuracore.integrators.simd.compiler import address_of, entry_point, inline
from kuracore.integrators.simd.node_rows import store_as_rows
from kuracore.integrators.simd.pack_types import Pack, pack_index
from kuracore.integrators.simd.packing import BLOCK
from kuracore.integrators.simd.pointers import component, numbers, view
from kuracore.integrators.simd.records import record_reader
from kuracore.integrators.simd.tracing import formula
from kuracore.integrators.terms.arrays import TermArrays
from kuracore.integrators.terms.functions import where
from kuracore.integrators.terms.machine_code import At
from kuracore.integrators.terms.passes import LINKED_AT_ONCE, PassKind

_read_terms, _ENTRIES = record_reader(TermArrays()), len(At)


@formula
def _joined(a: Pack, b: Pack, c: Pack, d: Pack) -> Pack:
    return np.concatenate([a, b, c, d])


@formula
def _without_copies(padding: Pack, value: Pack) -> Pack:
    return np.array([where(padding[0], "==", 0, value[0], 0)])


@inline
def _over_oscillators(lane: Lane, arrays: TermArrays, row: Any, table: Any, t: float) -> None:
    """Run a pass, and finish its means. The last pack is a block of its own, as it has copies."""
    last, blocks = lane.packs - 1, (lane.packs - 1 + BLOCK - 1) // BLOCK
    first_block, end_block = own_blocks(lane.thread, blocks + 1)
    for block in range(first_block, end_block):
        first, end = min(block * BLOCK, last), min((block + 1) * BLOCK, last)
        call_pass(row[1], table, t, first, end if block < blocks else last + 1, block)
    wait_for_all_threads(lane.thread, lane.barrier)
    sums, means, count = view(arrays.sums, 1), view(arrays.means, 1), len(arrays.means)
    first, end = own_blocks(lane.thread, row[3] - row[2])
    for n in range(row[2] + first, row[2] + end):
        summed = zeros_like(lane.padding[0])
        for block in range(blocks):
            summed += sums[block * count + n]
        summed += _without_copies(lane.padding[0], sums[blocks * count + n])
        means[n] = total(summed) / lane.oscillators


@inline
def _along_links(lane: Lane, arrays: TermArrays, row: Any) -> None:
    (first, end), x, rows = own_packs(lane), view(arrays.stored, 1), numbers(arrays.rows)
    a, b, c, d = row[2] * lane.packs, row[3] * lane.packs, row[4] * lane.packs, row[5] * lane.packs
    like = _joined(x[a], x[b], x[c], x[d])
    for i in range(first, end):
        store_as_rows(rows, 0, pack_index(i), _joined(x[a + i], x[b + i], x[c + i], x[d + i]))
    add_along_links(lane, rows, like)
    for i in range(first, end):
        means = mean_of_neighbours(lane, rows, i, like)
        for n in range(LINKED_AT_ONCE):
            x[row[2 + LINKED_AT_ONCE + n] * lane.packs + i] = component(means, n)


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

    The other whole numbers go into the table of machine_code.py.
    """
    lane, arrays, table = with_arrays(called), _read_terms(record), local_table(_ENTRIES)
    table[At.NUMBERS.value], table[At.MEANS.value] = (
        address_in(arrays.numbers),
        address_in(arrays.means),
    )
    table[At.SUMS.value], table[At.STORED.value] = (
        address_in(arrays.sums),
        address_in(arrays.stored),
    )
    table[At.PACKS.value], table[At.P.value], table[At.POINTS.value] = lane.packs, p, points
    table[At.TANGENT.value], table[At.RESULT.value], table[At.STEP.value] = tangent, result, step
    table[At.FIELD.value], table[At.FIELD_STEP.value] = field, field_step
    t += arrays.numbers[-1]
    for n in range(len(arrays.passes)):
        row = numbers(arrays.passes[n])
        if row[0] == PassKind.OSCILLATORS:
            _over_oscillators(lane, arrays, row, table, t)
        elif row[0] == PassKind.LINKED:
            _along_links(lane, arrays, row)
        else:
            for entry in range(_ENTRIES - At.MEMBERS.value):
                table[At.MEMBERS.value + entry] = row[2 + entry]
            first, end = own_packs(lane)
            call_pass(row[1], table, t, first, end, 0)
        wait_for_all_threads(lane.thread, lane.barrier)


run_terms = entry_point(_run_terms, "terms", from_python=False)


@cache
def address_of_runner() -> int:
    """Return where it is. The first call compiles or loads it, which needs a large stack."""
    return address_of(run_terms, called_lane_type(), np.empty(0, np.int64), 0.0, *[0] * 7)
