"""The reference's own error, which says how far it can stand for the truth."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.motion import length
from kuracore.simulation.measurements import Readings
from kuracore.simulation.observables.observable import Observable, SampleBlock
from kuracore.simulation.parameters import Parameters

TRUSTED_ERROR = 1e-4  # once the reference's own error may be larger, it is no longer the truth
SMALLEST_ERROR = 1e-16  # what an exact zero counts as on a logarithmic scale
_ROUND_OFF = 2e-16


def rounding_error(t: Floats | float, parameters: Parameters) -> Floats:
    """Return the least error at time t: even a closed form rounds its angle ωt."""
    return np.asarray(_ROUND_OFF * (1 + t * parameters.fastest_frequency()))


def _distance_from_twin(block: SampleBlock) -> Floats:
    """Return the reference's largest distance from its twin, the same for every lane."""
    apart = length(block.sigma[:, -1] - block.sigma[:, block.experiment.reference]).max(axis=-1)
    error = np.maximum(apart, rounding_error(block.t, block.parameters))
    return np.broadcast_to(error[:, None], block.step_sizes.shape)


# It is measured whenever there is a reference, and is not in the registry of what users choose.
REFERENCE_ERROR = Observable("reference_error", _distance_from_twin)


def trusted_until(measured: Readings) -> float:
    """The first time at which the reference cannot be trusted; infinite if there is none yet."""
    history = measured.get(REFERENCE_ERROR.name)
    if history is None or (sound := history.values[:, 0] <= TRUSTED_ERROR).all():
        return np.inf
    return float(history.t[sound.argmin()])
