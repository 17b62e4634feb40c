"""The error that a trajectory can have from nothing but the digits of its file.

Each sample is rounded, and so is its time. So is the start, whose error the motion may amplify.
"""

import math

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.model.planes import W_times
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.simulation.measurements import Readings
from kuracore.simulation.observables import cross_ratio
from kuracore.simulation.observables.observable import Observable, SampleBlock, once_a_block
from kuracore.simulation.recording import History

TELLING_FLOOR = 0.1  # above this, an error and the floor can no longer be told apart
_MARGIN = 3  # the true rounding may lie nearer to the direction that grows fastest than any shift
_EVEN = 1e-6


def time_uncertainty(trajectory: Trajectory) -> float:
    """How far the time since the start can be from what the file has printed.

    Times that are a round number apart, all alike, lost nothing by being printed.
    """
    gaps = np.diff(trajectory.t)
    gap = float(f"{gaps[0]:.3g}")
    if len(gaps) > 2 and abs(gaps - gap).max() <= _EVEN * gap:
        return 0.0
    return trajectory.time_rounding * (2 if trajectory.t[0] else 1)


def _sizes(differences: Floats) -> dict[str, Floats]:
    """Return the largest length, the RMS length and the mean's length of vectors (…, N, D)."""
    lengths = length(differences)
    return {
        "largest": lengths.max(axis=-1),
        "rms": np.sqrt((lengths**2).mean(axis=-1)),
        "p": length(differences.mean(axis=-2)),
    }


@once_a_block
def _distance_floors(block: SampleBlock) -> dict[str, Floats]:
    """Return each distance's floor (S,): the rounding of a sample, of the start and of a time."""
    experiment, n = block.experiment, block.experiment.reference
    trajectory, true = experiment.trajectory, block.sigma[:, n]
    assert trajectory
    assert n is not None
    floors = dict.fromkeys(("largest", "rms", "p"), _of_one_vector(block))
    shifted = block.sigma[:, len(experiment.integrator) : -1]
    if shifted.size:
        grown = _sizes(shifted - true[:, None])
        floors = {name: floors[name] + _MARGIN * grown[name].max(axis=1) for name in floors}
    if time_error := time_uncertainty(trajectory):
        q = block.q(n)
        omega = block.parameters.omega(np.arange(experiment.system.oscillators))
        velocity = W_times(omega, true) + q - true * (q * true).sum(axis=-1, keepdims=True)
        speeds = _sizes(velocity)
        # Where p turns round, its speed is zero for a moment, though it moves just before.
        speeds["p"] = speeds["p"] + time_error * speeds["largest"] ** 2
        floors = {name: floors[name] + 1.1 * time_error * speeds[name] for name in floors}
    return floors


def _of_one_vector(block: SampleBlock) -> Floats:
    """Return how far rounding can move one vector of the file, (S,)."""
    trajectory = block.experiment.trajectory
    assert trajectory
    components = 1 if trajectory.abs_p is not None else block.experiment.system.dimension
    return np.full(len(block.t), trajectory.rounding * math.sqrt(components))


def _of_cross_ratio(block: SampleBlock) -> Floats:
    """Return the cross-ratio's floor (S,). Four distances have rounded ends, now and at first."""
    trajectory, lane = block.experiment.trajectory, block.experiment.trajectory_lane
    assert trajectory
    assert trajectory.sigma is not None
    now, start = map(cross_ratio.four_distances, (block.sigma[:, lane], trajectory.sigma[0]))
    return np.asarray(2 * _of_one_vector(block) * (1 / now + 1 / start).sum(axis=-1))


def _floor(name: str) -> Observable:
    def measure(block: SampleBlock) -> Floats:
        """Measure the floor, which is the same for every lane."""
        if name == "norm":
            values = _of_one_vector(block)
        else:
            values = (
                _of_cross_ratio(block) if name == "cross_ratio" else _distance_floors(block)[name]
            )
        return np.broadcast_to(values[:, None], block.step_sizes.shape)

    return Observable(f"floor_{name}", measure)


# By the diagnostic. They are measured whenever they apply, and are not in the registry.
FLOORS = {name: _floor(name) for name in ("p", "largest", "rms", "norm", "cross_ratio")}
_SHARED = {"lag": "rms", "drift": "rms"}


def floors_to_measure(experiment: Experiment) -> list[Observable]:
    trajectory = experiment.trajectory
    if trajectory is None or not (trajectory.rounding or time_uncertainty(trajectory)):
        return []
    has_oscillators, names = trajectory.sigma is not None, []
    if experiment.reference is not None:
        names += ["p", "largest", "rms"] if has_oscillators else ["p"]
    if has_oscillators and trajectory.rounding:
        names += [] if trajectory.from_angles else ["norm"]
        names += [] if cross_ratio.OBSERVABLES[0].obstacle(experiment) else ["cross_ratio"]
    return [FLOORS[name] for name in names]


def floor_of(diagnostic: str, measured: Readings) -> History | None:
    floor = FLOORS.get(_SHARED.get(diagnostic, diagnostic))
    return measured.get(floor.name) if floor else None
