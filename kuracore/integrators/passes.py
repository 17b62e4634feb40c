"""Loops over the oscillators. A method writes the body of one, for a single pack."""

from collections.abc import Callable
from typing import Any

from kuracore.integrators.algebra import dot, larger, largest, total, zeros_like
from kuracore.integrators.barrier import own_blocks, wait_for_all_threads
from kuracore.integrators.control_layout import BARRIERS_PASSED, THREAD_COUNT, THREAD_INDEX
from kuracore.integrators.simd.compiler import inline, renamed
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, State, pack_index
from kuracore.integrators.simd.packing import BLOCK
from kuracore.integrators.simd.pointers import component, part_of
from kuracore.integrators.step_context import StepContext


@inline
def _sums_of_this_pass(context: StepContext) -> Packs:
    """Return this pass's sums. Passes take two halves in turn, as a thread may still read one."""
    half = context.thread[BARRIERS_PASSED] & 1
    return part_of(context.sums, half * context.sums_a_pass, context.sums_a_pass)


def _name(body: Callable[..., Pack]) -> str:
    return f"{body.__module__}.{body.__qualname__}.loop"


def mean_over_oscillators(body: Callable[..., Pack]) -> Callable[..., Pack]:
    """Turn `body(i, w, *arguments)` for pack i into `loop(context, *arguments)` for all of them.

    The body returns a vector, usually a new σ, and the loop its mean: so the next p costs no pass
    of its own.
    """
    inline(body)

    def loop(context: StepContext, *arguments: Any) -> Pack:
        first, end = own_blocks(context.thread, context.blocks)
        sums = _sums_of_this_pass(context)
        backwards = context.thread[BARRIERS_PASSED] & 1  # so it begins with what is in the cache
        for n in range(first, end):
            block = first + end - 1 - n if backwards else n
            partial = sigma = zeros_like(sums[0])
            for i in range(block * BLOCK, min((block + 1) * BLOCK, context.packs)):
                sigma = body(pack_index(i), part_of(context.w, i * context.w_stride, 1), *arguments)
                partial += sigma
            if block == context.blocks - 1:
                partial -= sigma * context.padding[0]
            sums[block] = partial
        wait_for_all_threads(context.thread, context.barrier)
        result = sums[0]
        for block in range(1, context.blocks):
            result += sums[block]
        return total(result) / context.oscillators

    return inline(renamed(loop, _name(body)))


def largest_over_oscillators(body: Callable[..., Pack]) -> Callable[..., float]:
    """Make a loop that returns the largest of the numbers that the body returns."""
    inline(body)

    def loop(context: StepContext, *arguments: Any) -> float:
        first, end = own_blocks(context.thread, context.blocks)
        result, results = zeros_like(context.padding[0]), _sums_of_this_pass(context)
        for i in range(first * BLOCK, min(end * BLOCK, context.packs)):
            w = part_of(context.w, i * context.w_stride, 1)
            result = larger(result, body(pack_index(i), w, *arguments))
        results[context.thread[THREAD_INDEX]] = zeros_like(results[0]) + result
        wait_for_all_threads(context.thread, context.barrier)
        for index in range(context.thread[THREAD_COUNT]):
            result = larger(result, component(results[index], 0))
        return float(largest(result))

    return inline(renamed(loop, _name(body)))


@largest_over_oscillators
def largest_stored(i: PackIndex, w: Packs, values: State) -> Pack:
    """Return the largest number of a state that has one for each oscillator."""
    return values[i]


@inline
def on_or_near_sphere(p: Pack) -> bool:
    """Whether a run has not blown up, so that |p| is a number and at most 10⁶."""
    return bool(largest(dot(p, p)) <= 1e12)
