"""The compiled loop that has a lane take one step at a time, and notes each."""

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators.simd.by_address import call_at
from kuracore.integrators.simd.compiler import entry_point
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import view
from kuracore.integrators.step_context import LaneMemory, LoopModel, LoopSamples, Team


def _log_steps(
    driver: int,
    arguments: tuple[LaneMemory, LoopModel, LoopSamples, Team],
    most_steps: int,
    log: Floats,
    logged_states: Floats,
) -> tuple[int, bool]:
    """Call the lane's loop for one step at a time, towards the one sample of its `arguments`.

    Each own step gets a row of the log: its end, and the earliest and latest time of its force.
    Returns the number of rows, and whether the sample was reached.
    """
    (memory, model, samples, team), sampled = arguments, arguments[2].rejected
    control, states = memory.control, memory.states
    count, size, out = 0, states[0].size // WIDTH, view(logged_states, 1)
    sampled[0] = -1
    for _ in range(most_steps):
        taken, effort = control[at.TAKEN], control[at.EFFORT]
        log[count, 1], log[count, 2] = control[at.EARLIEST], control[at.LATEST]
        call_at(driver, memory, model, samples, team, 1)
        if control[at.TAKEN] > taken:
            log[count, 0], own = control[at.TIME], view(states[int(control[at.OWN_BUFFER])], 1)
            for e in range(size):
                out[count * size + e] = own[e]
            count += 1
        if sampled[0] >= 0 or control[at.EFFORT] == effort:
            break
    return count, sampled[0] >= 0


log_steps = entry_point(_log_steps, "log_steps", __file__)
