"""The stepper of another program's trajectory. It takes no step, and plays the samples back."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.control_layout import SLACK
from kuracore.model.section import System
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.stepper import (
    CONTROL,
    Checkpoint,
    LaneState,
    Samples,
    Stepper,
    Stop,
)

NO_SAMPLES = "its samples are missing; check its file again"
FILE_ENDS = "its file ends there"
NONE = -1  # the row of a time that the file does not have


def rows_at(trajectory: Trajectory, t: Floats) -> Indices:
    """Return the trajectory's sample at each time, or NONE."""
    rows = np.minimum(trajectory.t.searchsorted(t * (1 - 4 * SLACK)), len(trajectory.t) - 1)
    return np.where(abs(trajectory.t[rows] - t) <= 4 * SLACK * t, rows, NONE)


def abs_p_at(trajectory: Trajectory, t: Floats) -> Floats:
    """Return |p| at these times from a file that has only |p|, which a lane's p cannot hold."""
    assert trajectory.abs_p is not None
    rows = rows_at(trajectory, t)
    return np.where(rows == NONE, np.nan, trajectory.abs_p[rows])


class TrajectoryStepper(Stepper):
    """Whatever the file does not have is NaN. Nothing is interpolated: that would add an error."""

    def __init__(self, settings: Integrator, system: System) -> None:
        super().__init__(settings, system)
        self._trajectory = settings.trajectory
        self._time, self._row, self._effort = 0.0, NONE, 0

    def start(self, state: LaneState, t: float = 0) -> None:
        self.stop = None if self._trajectory else Stop(t, NO_SAMPLES)
        self._go_to(t)

    def start_single_steps(self, state: LaneState, t: float, *, one_sided: bool) -> None:
        self.stop, self._row = Stop(t, "a file has no method to take a step with"), NONE

    def _go_to(self, t: float) -> None:
        self._time, trajectory = t, self._trajectory
        if trajectory is None:
            return
        self._row = int(rows_at(trajectory, np.array([t]))[0])
        if self._row == NONE and t > (end := float(trajectory.t[-1])):
            reason = f"its file {trajectory.ending}" if trajectory.ending else FILE_ENDS
            self._time, self._row, self.stop = end, len(trajectory.t) - 1, Stop(end, reason)

    def advance(self, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        samples.mark_missing()
        if self._trajectory and not self.stop:
            rows = rows_at(self._trajectory, samples.t)
            known = rows != NONE
            samples.p[known] = self._p_at(rows[known])
            if (sigma := self._trajectory.sigma) is not None:
                samples.sigma[known] = sigma[rows[known, None], samples.traced]
            self._go_to(float(samples.t[-1]))
            self._effort += 1
        return len(samples.t)

    def _p_at(self, rows: Indices) -> Floats:
        trajectory = self._trajectory
        if trajectory and trajectory.sigma is not None:
            # Along the last axis of a copy, NumPy sums pairwise, which is the more accurate way.
            return np.asarray(np.ascontiguousarray(trajectory.sigma[rows].swapaxes(1, 2)).mean(2))
        if trajectory and trajectory.p is not None:
            return trajectory.p[rows]
        return np.full((len(rows), self.system.dimension), np.nan)

    def continue_from_sample(self, t: float) -> None:
        """Do nothing: the file does not depend on the parameters."""

    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        control = dict.fromkeys(CONTROL, 0.0) | {"time": self._time, "step": self.step_size}
        control["failure"] = self.stop is not None
        numbers = {name: np.array(value, float) for name, value in control.items()}
        return Checkpoint({"sigma": self._state(), "p": self.p, **numbers}, self.stop)

    def restore(self, checkpoint: Checkpoint) -> None:
        self.start(checkpoint.arrays, float(checkpoint.arrays["time"]))
        self.stop = self.stop or checkpoint.stop

    def use_threads(self, most: int) -> None:
        """Do nothing: there is no work to share."""

    def _state(self) -> Floats:
        if self._trajectory and self._trajectory.sigma is not None and self._row != NONE:
            return np.asarray(self._trajectory.sigma[self._row])
        return np.broadcast_to(np.nan, (self.system.oscillators, self.system.dimension))

    def sigma(self, out: Floats | None = None) -> Floats:
        out = np.empty(self._state().shape) if out is None else out
        out[...] = self._state()
        return out

    def sigma_of(self, oscillators: Indices) -> Floats:
        return self._state()[oscillators]

    @property
    def p(self) -> Floats:
        if self._row == NONE:
            return np.full(self.system.dimension, np.nan)
        return np.asarray(self._p_at(np.array([self._row]))[0])

    @property
    def steps(self) -> int:
        return 0

    @property
    def effort(self) -> int:
        return self._effort

    @property
    def step_size(self) -> float:
        """The mean time between its samples."""
        if self._trajectory is None:
            return self.settings.first_step
        t = self._trajectory.t
        return float(t[-1] - t[0]) / (len(t) - 1)
