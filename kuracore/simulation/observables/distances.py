"""How far each lane is from the reference."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.model.planes import W_times
from kuracore.simulation.observables.observable import Observable, SampleBlock, once_a_block
from kuracore.simulation.steppers.trajectory import abs_p_at

_WITH_NOISE = "Noise does not count as motion here, so its errors fall into both parts."


def _rms(values: Floats) -> Floats:
    return np.asarray(np.sqrt((values**2).mean(axis=-1)))


@once_a_block
def _distances(block: SampleBlock) -> dict[str, Floats]:
    """Return each kind of distance from the reference, (S, lanes), by name.

    The reference's own lane gets the distances of its twin: the error of the measurement.
    """
    n = block.experiment.reference
    assert n is not None
    lanes = [-1 if lane == n else lane for lane in range(len(block.experiment.integrator))]
    sigma, true = block.sigma[:, lanes], block.sigma[:, [n]]
    q = block.q(n)[:, None]
    omega = block.parameters.omega(np.arange(block.experiment.system.oscillators))
    # The chord between two points of one circle is parallel to the sum of their velocities under
    # the true V. So a lag counts as a lag even when it is large.
    both = sigma + true
    pull = q * (true * both).sum(axis=-1, keepdims=True) - true * (q * both).sum(
        axis=-1, keepdims=True
    )
    motion = W_times(omega, both) + pull
    if block.velocities is not None:
        motion = block.velocities[:, lanes] + block.velocities[:, [n]]
    motion /= np.maximum(length(motion), 1e-300)[..., None]
    error = sigma - true
    if block.experiment.noisy and sigma.shape[-1] == 2:  # a circle has no direction across it
        motion = error / np.maximum(length(error), 1e-300)[..., None]
    along = (error * motion).sum(axis=-1)
    apart, across = length(error), length(error - along[..., None] * motion)
    of_p = length(block.p[:, lanes] - block.p[:, [n]])
    if (trajectory := block.experiment.trajectory) and trajectory.abs_p is not None:
        of_length = abs(abs_p_at(trajectory, block.t) - length(block.p[:, n]))
        of_p[:, block.experiment.trajectory_lane] = of_length
    return {
        "p": of_p,
        "largest": apart.max(axis=-1),
        "rms": _rms(apart),
        "lag": _rms(along),
        "drift": _rms(across),
    }


def _obstacle(experiment: Experiment) -> str:
    return "It needs a reference lane." if experiment.reference is None else ""


def _distance(name: str, label: str, axis_label: str, meaning: str) -> Observable:
    return Observable(
        name,
        lambda block: _distances(block)[name],
        label,
        axis_label,
        meaning,
        obstacle=_obstacle,
        logarithmic=True,
        name_in_files=f"error_{name}",
    )


OBSERVABLES = [
    _distance("p", "Δp", "error of p", "The distance of p from the reference's."),
    _distance(
        "largest",
        "Largest",
        "largest error",
        "The largest distance of an oscillator from where the reference has it.",
    ),
    _distance(
        "rms",
        "RMS",
        "RMS error",
        "The root mean square of the oscillators' distances from the reference.",
    ),
    _distance(
        "lag",
        "Lag",
        "lag",
        "The part of the RMS distance along the motion: on the right path, but early or late. "
        + _WITH_NOISE,
    ),
    _distance(
        "drift",
        "Drift",
        "drift",
        "The part of the RMS distance across the motion: on the wrong path. " + _WITH_NOISE,
    ),
]
