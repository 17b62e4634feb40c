"""References whose start is shifted by the rounding of a trajectory's first state.

The program started from numbers that its file has only rounded. How far these references get from
the reference proper tells how far that alone can take the program from it.
"""

import numpy as np

from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.model.equations import normalised
from kuracore.simulation.reference_stepper import ReferenceStepper
from kuracore.simulation.stepper import LaneState, state_at

# One alone may lie almost across the direction that grows fastest.
_COUNT = 4
_TOLERANCE_SHARE = 1e-4  # of the shift


class ShiftedReference(Integrator):
    """The settings of such a lane. No experiment has one."""

    shift: float = 0  # of every component, up or down at random
    number: int = 0


def shifted_references(experiment: Experiment) -> list[ShiftedReference]:
    """None are needed if the start is exact."""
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
        """The shift lies in the sphere, and is as long as a rounding of all components can be."""
        sigma = state["sigma"]
        direction = np.random.default_rng(self.settings.number).standard_normal(sigma.shape)
        direction -= sigma * (direction * sigma).sum(axis=1, keepdims=True)
        length = self.settings.shift * np.sqrt(sigma.shape[1])
        # Lengths differ, or in 2D two oscillators would often be shifted alike.
        direction *= length / np.sqrt((direction**2).sum(axis=1).mean())
        super().start(state_at(normalised(sigma + direction), state), t)
