"""What is measured of each lane at every sample. Each gauge gives (samples, lanes, channels)."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.model.equations import length, normalised
from kuracore.model.planes import spun
from kuracore.simulation.gauges import Block
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.probe import Probe

SMALLEST_ERROR = 1e-16  # what an exact zero counts as on a logarithmic scale
_ROUND_OFF = 2e-16
_LEAST_BEND = 1e-11  # of a path; below it, its plane is lost in round-off
_MERGED = 1e-8


def _rms(values: Floats) -> Floats:
    return np.asarray(np.sqrt((values**2).mean(axis=-1)))


def _reference(block: Block) -> int:
    assert block.experiment.reference is not None
    return block.experiment.reference


def rounding_error(t: Floats | float, parameters: Parameters) -> Floats:
    """Even the closed form has the rounding of its angle."""
    return np.asarray(_ROUND_OFF * (1 + t * parameters.fastest_frequency()))


def reference_error(block: Block) -> Floats:
    """The reference's own largest error, from its twin. It has one lane and one channel."""
    apart = length(block.sigma[:, -1] - block.sigma[:, _reference(block)]).max(axis=-1)
    return np.asarray(np.maximum(apart, rounding_error(block.t, block.parameters))[:, None, None])


def distances(block: Block) -> Floats:
    """From the reference: of p; of the oscillators, largest and RMS; RMS of lag and of drift.

    In the reference's own lane stands its twin, so that lane shows the error of the measurement.
    """
    n, present = _reference(block), block.parameters.experiment
    lanes = [-1 if lane == n else lane for lane in range(len(block.experiment.integrator))]
    sigma, true = block.sigma[:, lanes], block.sigma[:, [n]]
    D = present.system.dimension
    q = (block.p[:, n] @ present.coupling.K(D).T - present.forcing.F(block.t, D))[:, None, None]
    omega = block.parameters.omega(np.arange(present.system.oscillators))
    # The chord between two points of one circle is parallel to the sum of their velocities under
    # the true V. So a lag counts as a lag even when it is large.
    both = sigma + true
    pull = q * (true * both).sum(axis=-1, keepdims=True) - true * (q * both).sum(
        axis=-1, keepdims=True
    )
    motion = spun(omega, both) + pull
    motion /= np.maximum(length(motion), 1e-300)[..., None]
    error = sigma - true
    along = (error * motion).sum(axis=-1)
    apart, across = length(error), length(error - along[..., None] * motion)
    of_p = length(block.p[:, lanes] - block.p[:, [n]])
    return np.stack([of_p, apart.max(axis=-1), _rms(apart), _rms(along), _rms(across)], axis=-1)


def _trial_steps(block: Block, lane: int, method: str | None, shares: list[float]) -> Floats:
    """(S, shares, N, D): from each sample, a share of the lane's step; NaN where it has none."""
    adaptive = block.experiment.integrator[lane].tolerance is not None
    probe = Probe(method, block.parameters, adaptive=adaptive)
    reached = np.full((len(block.t), len(shares), *block.sigma.shape[2:]), np.nan)
    for s in np.flatnonzero(np.isfinite(block.step_sizes[:, lane])):
        t, h = block.t[s], block.step_sizes[s, lane]
        if adaptive:
            allowed = block.parameters.scan.allowance(t)
            if t <= allowed.earliest:  # it has just landed on a jump, and has tried no step beyond
                continue
            h = min(h, allowed.reach - t)
        sigma = block.sigma[s, lane] if method else normalised(block.sigma[s, lane])
        reached[s] = probe.reach(sigma, t, h * np.array(shares))
    return reached


def norm_defect(block: Block) -> Floats:
    """The largest ||σ| − 1| after one more step, before any renormalising."""
    lanes = enumerate(block.experiment.integrator)
    reached = np.stack([_trial_steps(block, n, lane.method, [1]) for n, lane in lanes], axis=1)
    return np.asarray(abs(length(reached) - 1).max(axis=-1))


def _plane(start: Floats, middle: Floats, end: Floats) -> Floats:
    """Two orthonormal rows (…, 2, D) for the circle through three points; NaN if it is too flat."""
    start, middle, end = normalised(start), normalised(middle), normalised(end)
    chord, bend = end - start, (middle - start) - (end - middle)
    chord /= np.maximum(length(chord), 1e-300)[..., None]
    bend -= (bend * chord).sum(axis=-1, keepdims=True) * chord
    size = length(bend)[..., None]
    return np.stack([chord, bend / np.where(size > _LEAST_BEND, size, np.nan)], axis=-2)


def tilt(start: Floats, path: Floats, true_path: Floats) -> Floats:
    """The angle between the circles that two paths follow; in 3D, that between their axes.

    A path (2, …, D) is where `start` (…, D) has come after half a step and after a whole one.
    """
    ours, true = _plane(start, *path), _plane(start, *true_path)
    outside = ours - ours @ true.swapaxes(-1, -2) @ true
    gram = outside @ outside.swapaxes(-1, -2)
    a, b, c = gram[..., 0, 0], gram[..., 0, 1], gram[..., 1, 1]
    return np.asarray(np.arcsin(np.minimum(np.sqrt((a + c) / 2 + np.hypot((a - c) / 2, b)), 1)))


def axis_error(block: Block) -> Floats:
    """The tilt of a step's circle from the true one, as the mean over the oscillators that move."""
    angles = []
    for n, lane in enumerate(block.experiment.integrator):
        paths = (
            _trial_steps(block, n, method, [0.5, 1]).swapaxes(0, 1)
            for method in (lane.method, None)
        )
        angles.append(
            np.ma.masked_invalid(tilt(block.sigma[:, n], *paths)).mean(axis=-1).filled(np.nan)
        )
    return np.stack(angles, axis=1)[..., None]


def cross_ratio_is_conserved(experiment: Experiment, until: float = 0) -> bool:
    changes = [change.frequencies for change in experiment.change if change.time < until]
    sections = [section for section in (experiment.frequencies, *changes) if section]
    return experiment.system.oscillators >= 4 and all(section.identical for section in sections)


def _cross_ratio(sigma: Floats) -> Floats:
    apart = length(sigma[..., [0, 1, 0, 1], :] - sigma[..., [2, 3, 3, 2], :])
    apart = np.where(apart > _MERGED, apart, np.nan)
    return np.asarray(apart[..., 0] * apart[..., 1] / (apart[..., 2] * apart[..., 3]))


def cross_ratio_drift(block: Block) -> Floats:
    """The relative change of |σ₁−σ₃||σ₂−σ₄| / (|σ₁−σ₄||σ₂−σ₃|), until those four merge."""
    experiment, lanes = block.experiment, len(block.experiment.integrator)
    if not cross_ratio_is_conserved(experiment, block.t[0]):
        return np.full((len(block.t), lanes, 1), np.nan)
    # The first four of a random draw are the same however many follow them.
    start = experiment.initial.draw(experiment.system.replace(oscillators=4))
    return abs(_cross_ratio(block.sigma[:, :lanes]) / _cross_ratio(start) - 1)[..., None]
