"""The steppers of the reference lane, of its twin, and of references with a shifted start.

The program started from numbers that its file has only rounded. How far these references get from
the reference proper tells how far that alone can take the program from it.
"""

import math
from dataclasses import replace

import numpy as np

from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.integrators import control_layout as at
from kuracore.integrators.nudges import NUDGE_SIZE
from kuracore.model.motion import normalised
from kuracore.model.terms.equation import has_closed_form
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.compiled import CompiledStepper
from kuracore.simulation.steppers.stepper import NEVER, LaneState, Samples, state_at

_TWIN_SHARE_OF_NOISE_STEP = 0.7
_TWIN_ERROR_OF_K = 2.0**-45
_TWIN_BORDERS = math.pi  # times its largest step: few, and never in time with a user's numbers
# One alone may lie almost across the direction that grows fastest.
_COUNT = 4
_TOLERANCE_SHARE = 1e-4  # of the shift


class ReferenceStepper(CompiledStepper):
    """Follows the closed form for as long as there is one, and otherwise its own method."""

    def _run(self, method: str, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        if self.has_velocities or not has_closed_form(parameters.experiment):
            return super()._run(method, parameters, samples, most_steps)
        # With no step of its own, each sample is one exact turn from the start or the last change.
        kept = [at.STEP, at.TOLERANCE]
        settings, self._control[kept] = self._control[kept], (NEVER, 0)
        done = super()._run("rotation", parameters.uncoupled, samples, most_steps)
        self._control[kept] = settings
        samples.step_sizes[:done] = np.nan
        return done


class TwinReference(Integrator):
    """The settings of the reference's twin. No experiment has such a lane."""


class TwinStepper(ReferenceStepper):
    """Where something else than the tolerance sets the step, it still takes other steps.

    With the same steps, the two would have the same bits, and never part even in chaos. Such short
    steps have no error but rounding, and so its K is also off by many times the rounding. Its
    nudges are far larger than the reference's rounding, so the two part wherever that grows.
    """

    _nudge = -32 * NUDGE_SIZE

    def _prepare(self, method: str, parameters: Parameters) -> None:
        equation = parameters.equation
        nudged = equation.scaled(1 + _TWIN_ERROR_OF_K)
        super()._prepare(method, replace(parameters, equation=nudged))
        self._prepared_equation = equation

    def _fit_to_noise(self, parameters: Parameters) -> None:
        super()._fit_to_noise(parameters)
        if delta := self._control[at.NOISE_STEP]:
            longest = _TWIN_SHARE_OF_NOISE_STEP * delta
            self._control[at.LARGEST_STEP] = min(self._control[at.LARGEST_STEP], longest)
        else:  # for the force's limits and for changes: its steps also end on borders of its own
            self._control[at.NOISE_STEP] = _TWIN_BORDERS * min(self.settings.max_dt, 1)


class ShiftedReference(Integrator):
    """The settings of such a lane. No experiment has one."""

    shift: float = 0  # of every component, up or down at random
    number: int = 0


def shifted_references(experiment: Experiment) -> list[ShiftedReference]:
    """Make the references that measure a trajectory's floor; none if its start is exact."""
    trajectory, n = experiment.trajectory, experiment.reference
    if n is None or trajectory is None or trajectory.sigma is None or not trajectory.rounding:
        return []
    reference, shift = experiment.integrator[n], min(trajectory.rounding, 0.1)
    tolerance = max(reference.tolerance or 0, _TOLERANCE_SHARE * shift)
    settings = dict(reference) | {"tolerance": tolerance, "shift": shift}
    return [ShiftedReference.from_dict(settings | {"number": n}) for n in range(_COUNT)]


class ShiftedStepper(ReferenceStepper):
    settings: ShiftedReference

    def start(self, state: LaneState, t: float = 0) -> None:
        """Start from σ shifted along the sphere, by as much as rounding its components can."""
        sigma = state["sigma"]
        direction = np.random.default_rng(self.settings.number).standard_normal(sigma.shape)
        direction -= sigma * (direction * sigma).sum(axis=1, keepdims=True)
        length = self.settings.shift * np.sqrt(sigma.shape[1])
        # Lengths differ, or in 2D two oscillators would often be shifted alike.
        direction *= length / np.sqrt((direction**2).sum(axis=1).mean())
        super().start(state_at(normalised(sigma + direction), state), t)
