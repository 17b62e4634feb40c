"""The compiled loop that has a lane take one step at a time, and notes each."""

from typing import Any

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators.simd.by_address import call_at
from kuracore.integrators.simd.compiler import entry_point
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import view
from kuracore.tangents.kernel_names import cached_name


def _log_steps(
    driver: int,
    arguments: Any,
    control: Floats,
    states: Floats,
    sampled: Floats,
    most_steps: int,
    log: Floats,
    logged_states: Floats,
) -> tuple[int, bool]:
    """Call the lane's loop, whose `arguments` allow it one step towards one sample.

    Each own step gets a row of the log: its end, and the earliest and latest time of its force.
    Returns the number of rows, and whether the sample was reached, which writes to `sampled`.
    """
    count, size, out = 0, states[0].size // WIDTH, view(logged_states, 1)
    sampled[0] = -1
    for _ in range(most_steps):
        taken, effort = control[at.TAKEN], control[at.EFFORT]
        log[count, 1], log[count, 2] = control[at.EARLIEST], control[at.LATEST]
        call_at(driver, *arguments)
        if control[at.TAKEN] > taken:
            log[count, 0], own = control[at.TIME], view(states[int(control[at.OWN_BUFFER])], 1)
            for e in range(size):
                out[count * size + e] = own[e]
            count += 1
        if sampled[0] >= 0 or control[at.EFFORT] == effort:
            break
    return count, sampled[0] >= 0


log_steps = entry_point(_log_steps, cached_name("log_steps", __file__))
