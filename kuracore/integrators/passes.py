"""What a method works with: the system, its mean field, and passes over the oscillators."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kuracore.arrays import Floats, Indices
from kuracore.integrators.algebra import basis_vector, dot, larger, largest, total, zeros_like
from kuracore.integrators.barrier import meet, share
from kuracore.integrators.clock import EARLIEST, LATEST, MEETINGS, RANK, SIZE
from kuracore.integrators.force import force_component
from kuracore.integrators.simd.compiler import inline, renamed
from kuracore.integrators.simd.pack_types import Pack, Packs, component, size
from kuracore.integrators.simd.packing import BLOCK


class StepContext(NamedTuple):
    packs: int
    oscillators: int
    padding: Packs  # 1 where the last pack holds copies that only fill it, and otherwise 0
    w: Packs  # the components of W; none at all if W = 0
    w_stride: int  # 0 if all oscillators share one W
    K: Packs  # its columns
    force: Floats  # see force.py
    clock: Floats  # see clock.py
    scratch: Packs  # the states that the method asked for in the registry, one after another
    renormalise: bool
    adaptive: bool
    blocks: int
    sums: Packs  # twice `blocks` of them, which the threads share
    member: Indices  # this thread's place in its team
    arrivals: Indices


@inline
def field(system: StepContext, t: float, p: Pack) -> Pack:
    """q = K p − F(t)."""
    q = zeros_like(p)
    for c in range(size(p)):
        q += system.K[c] * component(p, c)
    line, t = 0, min(max(t, system.clock[EARLIEST]), system.clock[LATEST])
    while line < len(system.force):
        axis, value, line = force_component(system.force, line, t)
        q -= basis_vector(p, axis) * value
    return q


@inline
def _exchange(system: StepContext) -> Packs:
    """Passes take turns with two halves, so that none writes what a slower thread still reads."""
    return system.sums + (system.member[MEETINGS] & 1) * system.blocks


def _name(body: Callable[..., Pack]) -> str:
    return f"{body.__module__}.{body.__qualname__}.loop"


def mean_over_oscillators(body: Callable[..., Pack]) -> Callable[..., Pack]:
    """Turn `body(i, w, *arguments)` for pack i into `loop(system, *arguments)` for all of them.

    The body returns a vector, usually a new σ, and the loop its mean: so the next p costs no pass
    of its own.
    """
    inline(body)

    def loop(system: StepContext, *arguments: Any) -> Pack:
        first, end = share(system.member, system.blocks)
        sums = _exchange(system)
        for block in range(first, end):
            partial = sigma = zeros_like(system.K[0])
            for i in range(block * BLOCK, min((block + 1) * BLOCK, system.packs)):
                sigma = body(i, system.w + i * system.w_stride, *arguments)
                partial += sigma
            if block == system.blocks - 1:
                partial -= sigma * system.padding[0]
            sums[block] = partial
        meet(system.member, system.arrivals)
        result = sums[0]
        for block in range(1, system.blocks):
            result += sums[block]
        return total(result) / system.oscillators

    return inline(renamed(loop, _name(body)))


def largest_over_oscillators(body: Callable[..., Pack]) -> Callable[..., float]:
    """Likewise for a body that returns one number, and a loop that returns the largest."""
    inline(body)

    def loop(system: StepContext, *arguments: Any) -> float:
        first, end = share(system.member, system.blocks)
        result, results = zeros_like(system.padding[0]), _exchange(system)
        for i in range(first * BLOCK, min(end * BLOCK, system.packs)):
            result = larger(result, body(i, system.w + i * system.w_stride, *arguments))
        results[system.member[RANK]] = zeros_like(system.K[0]) + result
        meet(system.member, system.arrivals)
        for rank in range(system.member[SIZE]):
            result = larger(result, component(results[rank], 0))
        return float(largest(result))

    return inline(renamed(loop, _name(body)))


@inline
def on_or_near_sphere(p: Pack) -> bool:
    """False once a run has blown up: |p| is above 10⁶ or not a number."""
    return bool(largest(dot(p, p)) <= 1e12)
