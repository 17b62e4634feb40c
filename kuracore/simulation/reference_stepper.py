"""The steppers of the reference lane and of its twin."""

import math
from dataclasses import replace

import numpy as np

from kuracore.experiment.lanes import Integrator
from kuracore.integrators import control_layout as at
from kuracore.integrators.nudges import NUDGE_SIZE
from kuracore.simulation.compiled_stepper import CompiledStepper
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stepper import NEVER, Samples
from kuracore.terms.equation import has_closed_form

_TWIN_SHARE_OF_NOISE_STEP = 0.7
_TWIN_ERROR_OF_K = 2.0**-45
_TWIN_BORDERS = math.pi  # times its largest step: few, and never in time with a user's numbers


class ReferenceStepper(CompiledStepper):
    """It follows the closed form for as long as there is one, and otherwise its own method."""

    def _run(self, method: str, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        if not has_closed_form(parameters.experiment):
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
        nudged = equation.with_coupling(K=equation.coupling.K * (1 + _TWIN_ERROR_OF_K))
        super()._prepare(method, replace(parameters, equation=nudged))
        self._prepared_equation = equation

    def _fit_to_noise(self, parameters: Parameters) -> None:
        super()._fit_to_noise(parameters)
        if delta := self._control[at.NOISE_STEP]:
            longest = _TWIN_SHARE_OF_NOISE_STEP * delta
            self._control[at.LARGEST_STEP] = min(self._control[at.LARGEST_STEP], longest)
        else:  # for the force's limits and for changes: its steps also end on borders of its own
            self._control[at.NOISE_STEP] = _TWIN_BORDERS * min(self.settings.max_dt, 1)
