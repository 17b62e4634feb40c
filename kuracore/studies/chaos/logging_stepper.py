"""A compiled lane that keeps a log of its own steps. They are the same steps, bit for bit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators import control_layout as at
from kuracore.integrators.simd.compiler import address_of, call_at, entry_point
from kuracore.integrators.simd.packing import WIDTH, allocate
from kuracore.integrators.simd.pointers import view
from kuracore.integrators.step_context import LaneMemory, LoopModel, LoopSamples, Team
from kuracore.model.section import System
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.compiled import CompiledStepper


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


@dataclass(frozen=True)
class LoggedSteps:
    ends: Floats  # (S,)
    force_spans: Floats  # (S, 2): an adaptive step takes F at no time outside its span
    states: Floats  # (S, packs, D, WIDTH): after each step


class _OneStepAtATime:
    """Stands in for the loop of integrators/driver.py, and has its arguments."""

    def __init__(self, loop: Any, log: Callable[..., bool]) -> None:
        self._loop, self._log, self._address = loop, log, 0
        self.overloads = loop.overloads

    def __call__(self, *arguments: Any) -> int:
        *of_lane, most_steps = arguments
        self._address = self._address or address_of(self._loop, *arguments)
        return int(self._log(self._address, tuple(of_lane), most_steps))


class LoggingStepper(CompiledStepper):
    """A stepper with a log. Give `advance` one sample and at most `capacity` steps a log."""

    def __init__(
        self, settings: Integrator, system: System, announce: Callable[[str], None], capacity: int
    ) -> None:
        super().__init__(settings, system, announce)
        self._log = np.empty((capacity + 1, 3))
        self._logged_states = allocate(capacity + 1, *self._states.shape[1:3])
        self._count = 0

    def _prepare(self, method: str, parameters: Parameters) -> None:
        super()._prepare(method, parameters)
        self._loop = _OneStepAtATime(self._loop, self._step_and_log)

    def _step_and_log(self, driver: int, arguments: Any, most_steps: int) -> bool:
        free = self._log[self._count :], self._logged_states[self._count :]
        count, done = log_steps(driver, arguments, most_steps, *free)
        self._count += count
        return bool(done)

    def continue_from_sample(self, t: float) -> None:
        before = self.steps
        super().continue_from_sample(t)
        if self.steps > before:
            self._log[self._count] = t, *self._control[[at.EARLIEST, at.LATEST]]
            self._logged_states[self._count] = self._states[int(self._control[at.OWN_BUFFER])]
            self._count += 1

    def take_log(self) -> LoggedSteps:
        """Return the steps since the last call. The arrays are valid until the lane advances."""
        log, states = self._log[: self._count], self._logged_states[: self._count]
        self._count = 0
        return LoggedSteps(log[:, 0], log[:, 1:], states)
