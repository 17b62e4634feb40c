"""The stepper of a Python lane whose code has not been allowed to run."""

from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.model.inertia import VELOCITY
from kuracore.model.section import System
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.stepper import (
    CONTROL,
    Checkpoint,
    LaneState,
    Samples,
    Stepper,
    Stop,
)

NOT_ALLOWED = "its code has not been allowed to run"


@dataclass(frozen=True)
class _SavedMoment:
    time: float
    checkpoint: Checkpoint
    sigma: Floats
    p: Floats


class DeclinedStepper(Stepper):
    """Stands in for code that may not run. Its only state is the one saved with its run."""

    def __init__(self, settings: Integrator, system: System) -> None:
        super().__init__(settings, system)
        self.lacked_permission = True
        self._saved: _SavedMoment | None = None

    def keep_saved(self, t: float, checkpoint: Checkpoint, sigma: Floats, p: Floats) -> None:
        self._saved = _SavedMoment(t, checkpoint, sigma, p)

    def forget_after(self, t: float) -> None:
        if self._saved and self._saved.time > t:
            self._saved = None

    def start(self, state: LaneState, t: float = 0) -> None:
        control = dict.fromkeys(CONTROL, 0.0) | {"time": t, "step": self.step_size}
        numbers = {name: np.array(value) for name, value in control.items()}
        self.restore(Checkpoint({name: np.array(block) for name, block in state.items()} | numbers))

    def start_single_steps(self, state: LaneState, t: float, *, one_sided: bool) -> None:
        self.start(state, t)
        self._saved = None

    def restore(self, checkpoint: Checkpoint) -> None:
        arrays = checkpoint.arrays
        self.stop = checkpoint.stop or Stop(float(arrays["time"]), NOT_ALLOWED)
        self._checkpoint = Checkpoint({**arrays, "failure": np.array(1.0)}, self.stop)
        self._sigma, self._p = arrays["sigma"], arrays["p"]
        self.has_velocities = VELOCITY in arrays

    def advance(self, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        samples.mark_missing()
        saved = self._saved
        if not saved or samples.t[-1] < saved.time:
            return len(samples.t)
        self.restore(saved.checkpoint)
        if samples.t[-1] == saved.time and not saved.checkpoint.stop:
            self._checkpoint, self.stop = saved.checkpoint, None
            self._sigma, self._p = saved.sigma, saved.p
            samples.p[-1], samples.sigma[-1] = saved.p, self.sigma_of(samples.traced)
        return len(samples.t)

    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        return self._checkpoint

    def continue_from_sample(self, t: float) -> None:
        """Do nothing: a declined lane does not go on."""

    def use_threads(self, most: int) -> None:
        """Do nothing: a declined lane has no work for threads."""

    def sigma(self, out: Floats | None = None) -> Floats:
        out = np.empty_like(self._sigma) if out is None else out
        out[...] = self._sigma
        return out

    def sigma_of(self, oscillators: Indices) -> Floats:
        unknown = [np.nan * self._sigma] * self.has_velocities
        return np.vstack([self._sigma, *unknown])[oscillators]

    @property
    def p(self) -> Floats:
        return self._p

    @property
    def steps(self) -> int:
        return self._checkpoint.steps

    @property
    def effort(self) -> int:
        return 0

    @property
    def step_size(self) -> float:
        return self.settings.first_step
