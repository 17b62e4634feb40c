"""Several threads on one lane.

Every thread runs the whole compiled loop, with its own copy of `control`, on its own blocks of
oscillators. After each pass they wait for each other at a barrier, and each then adds the sums of
all blocks in the same order. So all take the same decisions, and no bit depends on their number.

`thread` holds a thread's own numbers (see control_layout.py). `barrier[0]` is shared, and counts
how often any thread has reached a barrier.
"""

import ctypes
import sys
from typing import Any

from llvmlite import binding
from numba import types

from kuracore.arrays import Indices
from kuracore.integrators.control_layout import BARRIERS_PASSED, THREAD_COUNT, THREAD_INDEX
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import primitive

_SPINS_BEFORE_YIELDING = 3000

if sys.platform == "win32":
    _switch = ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p)
    binding.add_symbol("sched_yield", _switch.value)
_yield_processor = types.ExternalFunction("sched_yield", types.int32())


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, values[0]).data


@primitive(lambda counter: types.int64)
def _increment(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    one = context.get_constant(types.int64, 1)
    return builder.atomic_rmw("add", _address(context, builder, signature, values), one, "acq_rel")


@primitive(lambda counter: types.int64)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load_atomic(_address(context, builder, signature, values), "acquire", 8)


@kernel
def _wait(barrier: Indices, expected: int) -> None:
    _increment(barrier)
    spins = 0
    while _read(barrier) < expected:
        spins += 1
        if spins > _SPINS_BEFORE_YIELDING:
            _yield_processor()


@inline
def wait_for_all_threads(thread: Indices, barrier: Indices) -> None:
    """Return once every thread has come this far."""
    thread[BARRIERS_PASSED] += 1
    if thread[THREAD_COUNT] > 1:
        _wait(barrier, thread[BARRIERS_PASSED] * thread[THREAD_COUNT])


@inline
def own_blocks(thread: Indices, blocks: int) -> tuple[int, int]:
    """Return this thread's first block, and the one after its last."""
    index, count = thread[THREAD_INDEX], thread[THREAD_COUNT]
    if count == 1:
        return 0, blocks
    return blocks * index // count, blocks * (index + 1) // count
