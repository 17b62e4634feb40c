"""Several threads on one lane.

Every thread runs the whole compiled loop, with a clock of its own, on its share of the
oscillators. They meet once in each pass to exchange the sums of fixed blocks, and each adds those
in the same order. So all take the same decisions, and no bit depends on how many there are.
"""

import ctypes
import sys
from typing import Any

from llvmlite import binding
from numba import types

from kuracore.arrays import Indices
from kuracore.integrators.clock import MEETINGS, RANK, SIZE
from kuracore.integrators.simd.compiler import inline, kernel
from kuracore.integrators.simd.pack_types import primitive

_SPINS_BEFORE_YIELDING = 3000

if sys.platform == "win32":
    _switch = ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p)
    binding.add_symbol("sched_yield", _switch.value)
_yield_processor = types.ExternalFunction("sched_yield", types.int32())


def _first(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, values[0]).data


@primitive(lambda counter: types.int64)
def _count_in(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    one = context.get_constant(types.int64, 1)
    return builder.atomic_rmw("add", _first(context, builder, signature, values), one, "acq_rel")


@primitive(lambda counter: types.int64)
def _count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load_atomic(_first(context, builder, signature, values), "acquire", 8)


@kernel
def _wait(arrivals: Indices, expected: int) -> None:
    _count_in(arrivals)
    spins = 0
    while _count(arrivals) < expected:
        spins += 1
        if spins > _SPINS_BEFORE_YIELDING:
            _yield_processor()


@inline
def meet(member: Indices, arrivals: Indices) -> None:
    """Return once every thread has come this far."""
    member[MEETINGS] += 1
    if member[SIZE] > 1:
        _wait(arrivals, member[MEETINGS] * member[SIZE])


@inline
def share(member: Indices, blocks: int) -> tuple[int, int]:
    """This thread's first block, and the one after its last."""
    if member[SIZE] == 1:
        return 0, blocks
    return blocks * member[RANK] // member[SIZE], blocks * (member[RANK] + 1) // member[SIZE]
