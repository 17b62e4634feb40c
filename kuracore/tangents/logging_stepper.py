"""A compiled lane that keeps a log of its own steps. They are the same steps, bit for bit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators import control_layout as at
from kuracore.integrators.simd.by_address import address_of
from kuracore.integrators.simd.packing import allocate
from kuracore.model.section import System
from kuracore.simulation.compiled_stepper import CompiledStepper
from kuracore.simulation.parameters import Parameters
from kuracore.tangents.logging_kernel import log_steps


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
    """Give `advance` one sample and at most `room` steps, and then call `take_log`."""

    def __init__(
        self, settings: Integrator, system: System, announce: Callable[[str], None], room: int
    ) -> None:
        super().__init__(settings, system, announce)
        self._log = np.empty((room + 1, 3))
        self._logged_states = allocate(room + 1, *self._states.shape[1:3])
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
        """The steps since the last call. They hold until the lane advances."""
        log, states = self._log[: self._count], self._logged_states[: self._count]
        self._count = 0
        return LoggedSteps(log[:, 0], log[:, 1:], states)
