"""The compiled form of a `FieldTerm`, which is made by tracing its two formulas.

It is a small kernel of its own, and is called by its address. So no method is compiled again for a
term, and no term for a method or for other values of its keys.
"""

import inspect
from functools import cache
from typing import Any

from kuracore.integrators.algebra import total, zeros_like
from kuracore.integrators.barrier import own_blocks, wait_for_all_threads
from kuracore.integrators.compiled_fields.link_sums import (
    Lane,
    add_along_links,
    mean_of_neighbours,
    own_packs,
    with_arrays,
)
from kuracore.integrators.simd.compiler import entry_point, inline, renamed
from kuracore.integrators.simd.node_rows import store_as_rows
from kuracore.integrators.simd.pack_types import Pack, State, pack_index
from kuracore.integrators.simd.packing import BLOCK, WIDTH
from kuracore.integrators.simd.pointers import numbers, view
from kuracore.integrators.simd.tracing import formula
from kuracore.model.terms.term import FieldTerm


def _formulas(kind: type[FieldTerm], dimension: int) -> tuple[Any, Any]:
    def traced(values: Pack) -> FieldTerm:
        return kind.model_construct(**dict(zip(kind.model_fields, values, strict=True)))

    def averaged(values: Pack, sigma: Pack) -> Pack:
        return traced(values).averaged(sigma)

    def field(values: Pack, sigma: Pack, p: Pack, mean: Pack) -> Pack:
        return traced(values).q(sigma, p, mean.reshape(kind.mean_shape(dimension))[()])

    return formula(averaged), formula(field)


@cache
def term_kernel(kind: type[FieldTerm], dimension: int) -> Any:
    """Make the kernel that adds a term to q. It compiles, or loads, when it is first needed."""
    averaged, field = _formulas(kind, dimension)
    key_count, name = len(kind.model_fields), f"term_{kind.__name__}_{dimension}d"

    def mean_of_all(lane: Lane, values: Pack, points: State, mean: Pack) -> Pack:
        """`mean` comes in as zeros. Each block is summed on its own, whatever the threads."""
        sums, blocks = view(lane.field.term_rows, mean), (lane.packs + BLOCK - 1) // BLOCK
        first_block, end_block = own_blocks(lane.thread, blocks)
        for block in range(first_block, end_block):
            partial = each = mean
            for i in range(block * BLOCK, min((block + 1) * BLOCK, lane.packs)):
                each = averaged(values, points[pack_index(i)])
                partial += each
            sums[block] = partial - each * lane.padding[0] if block == blocks - 1 else partial
        wait_for_all_threads(lane.thread, lane.barrier)
        for block in range(blocks):
            mean += sums[block]
        return total(mean) / lane.oscillators

    def add_term(called: Lane, first_number: int, points: State, p: Pack, q: State) -> None:
        lane = with_arrays(called)
        values = view(lane.field.numbers[first_number * WIDTH :], key_count)[0]
        (first, end), rows = own_packs(lane), numbers(lane.field.term_rows)
        mean = zeros_like(averaged(values, p))
        has_links = len(lane.field.places) > 0
        if has_links:
            for i in range(first, end):
                store_as_rows(rows, 0, pack_index(i), averaged(values, points[pack_index(i)]))
            add_along_links(lane, rows, mean)
        else:
            mean = mean_of_all(lane, values, points, mean)
        for i in range(first, end):
            own = mean_of_neighbours(lane, rows, i, mean) if has_links else mean
            q[pack_index(i)] += field(values, points[pack_index(i)], p, own)
        wait_for_all_threads(lane.thread, lane.barrier)

    inline(renamed(mean_of_all, f"{name}_mean"))
    return entry_point(add_term, name, inspect.getfile(kind), from_python=False)
