"""How fast a run moves, by its equations. Its samples cannot tell that they are too far apart."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.fields import field_of
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.planes import antisymmetric
from kuracore.simulation.frame import Frame, evenly

_GOLDEN = (5**0.5 - 1) / 2


def scattered(count: int) -> Floats:
    """Rising numbers, one in each of `count` equal parts of [0, 1), that share no period."""
    n = np.arange(count)
    return np.asarray((n + (n * n * _GOLDEN) % 1) / count)


def natural_rates(omega: Floats) -> Floats:
    """(n,) for ω (n, M): the fastest angular frequency of each W."""
    if omega.shape[1] <= 3:
        return np.asarray(np.linalg.norm(omega, axis=1))
    return np.asarray(np.linalg.norm(antisymmetric(omega), 2, axis=(1, 2)))


def _turning_by_coupling(experiment: Experiment) -> float:
    """The most that the antisymmetric part of K adds to a frequency."""
    K = experiment.coupling.K(experiment.system.dimension)
    if np.array_equal(K, K.T):
        return 0.0
    share = np.linalg.norm(K - K.T, 2) / 2 / np.linalg.norm(K, 2)
    return float(share * field_of(experiment).coupling_rate())


def share_faster_than(rate: float, frame: Frame, *, relative: bool = False) -> float:
    """Of the oscillators at this moment. If `relative`, the turn that they share does not count."""
    omega = frame.subsample.omega
    omega = omega[evenly(len(omega), 400 if omega.shape[1] <= 6 else 40)]
    if relative:
        return float(np.mean(natural_rates(omega - np.median(omega, axis=0)) > rate))
    turning = _turning_by_coupling(in_force(frame.experiment, frame.time))
    return float(np.mean(natural_rates(omega) + turning > rate))


def force_frequency(experiment: Experiment, start: float, end: float) -> float:
    """The typical angular frequency of the force that holds at the end, between these times."""
    forcing, D = in_force(experiment, end).forcing, experiment.system.dimension
    if not forcing.programs():
        return 0.0
    t, h = start + (end - start) * scattered(128), 1e-7 * max(end, 1)
    with np.errstate(all="ignore"):
        F, later = (np.broadcast_to(forcing.F(times, D), (len(t), D)) for times in (t, t + h))
        # Medians, so that a jump or a pole does not count.
        size = np.median(np.linalg.norm(F - F.mean(axis=0), axis=1))
        speed = np.median(np.linalg.norm(later - F, axis=1)) / h
    return float(speed / size) if size > 1e-9 * abs(F).max() and np.isfinite(speed) else 0.0
