"""What one more step of each lane's method would do wrong."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.resolution import noise_path
from kuracore.experiment.schema import Experiment
from kuracore.model.inertia import VELOCITY
from kuracore.model.motion import length, normalised
from kuracore.simulation.observables.observable import Observable, SampleBlock
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.factory import NO_SINGLE_STEPS, Probe
from kuracore.simulation.steppers.stepper import state_at

_LEAST_BEND = 1e-11  # of a path; below it, its plane is lost in round-off


def _trial_steps(
    block: SampleBlock, lane: int, shares: list[float], *, true: bool = False
) -> Floats:
    """Return where shares of a lane's step lead from each sample, (S, shares, N, D), or NaN.

    With `true`, it is where the exact motion leads in the same time.
    """
    settings = block.experiment.integrator[lane]
    adaptive = settings.tolerance is not None
    probe = Probe(None if true else settings, block.parameters, one_sided=adaptive)
    reached = np.full((len(block.t), len(shares), *block.sigma.shape[2:]), np.nan)
    for s in np.flatnonzero(np.isfinite(block.step_sizes[:, lane])):
        t, h = block.t[s], block.step_sizes[s, lane]
        if adaptive:
            allowed = block.parameters.time_analysis.allowance(t)
            if t <= allowed.earliest:  # it has just landed on a jump, and has tried no step beyond
                continue
            h = min(h, allowed.reach - t, block.parameters.noise.next_border(t) - t)
        sigma = normalised(block.sigma[s, lane]) if true else block.sigma[s, lane]
        rest = None if block.velocities is None else {VELOCITY: block.velocities[s, lane]}
        reached[s] = probe.reach(state_at(sigma, rest), t, h * np.array(shares))
    return reached


def _norm_defect(block: SampleBlock) -> Floats:
    lanes = range(len(block.experiment.integrator))
    reached = np.stack([_trial_steps(block, n, [1])[:, 0] for n in lanes], axis=1)
    if (trajectory := block.experiment.trajectory) and not trajectory.from_angles:
        lane = block.experiment.trajectory_lane  # it takes no step, but its samples can be off
        reached[:, lane] = block.sigma[:, lane]
    return np.asarray(abs(length(reached) - 1).max(axis=-1))


def _plane(start: Floats, middle: Floats, end: Floats) -> Floats:
    """Return orthonormal rows (…, 2, D) for the circle through three points; NaN if too flat."""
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


def noise_changes_in(parameters: Parameters, t: float, h: float) -> bool:
    """Whether the noise changes within a step. The true path then has no single axis."""
    return bool(parameters.noise.next_border(t) < t + h * (1 - 1e-6))


def _axis_error(block: SampleBlock) -> Floats:
    """The tilt of a step's circle from the true one, as the mean over the oscillators that move."""
    angles = []
    for n in range(len(block.experiment.integrator)):
        path = _trial_steps(block, n, [0.5, 1]).swapaxes(0, 1)
        true_path = _trial_steps(block, n, [0.5, 1], true=True).swapaxes(0, 1)
        tilts = np.ma.masked_invalid(tilt(block.sigma[:, n], path, true_path))
        steps = zip(block.t, block.step_sizes[:, n], strict=True)
        adaptive = block.experiment.integrator[n].tolerance is not None
        jagged = [not adaptive and noise_changes_in(block.parameters, t, h) for t, h in steps]
        angles.append(np.where(jagged, np.nan, tilts.mean(axis=-1).filled(np.nan)))
    return np.stack(angles, axis=1)


def _no_single_steps(experiment: Experiment) -> str:
    return NO_SINGLE_STEPS if experiment.delay else ""


def _no_axis(experiment: Experiment) -> str:
    if experiment.delay:
        return NO_SINGLE_STEPS
    if experiment.system.dimension == 2:
        return "In 2D there is only one axis."
    steps = [lane.fixed_step or 0 for lane in experiment.integrator if not lane.reference]
    always_noisy = experiment.noise.strength and not any(c.noise for c in experiment.change)
    if always_noisy and min(steps, default=0) > noise_path(experiment).step * (1 + 1e-6):
        return "It needs a Δt of at most δ: over a longer step, the true path is jagged."
    return ""


OBSERVABLES = [
    Observable(
        "norm",
        _norm_defect,
        "Norm",
        "norm defect",
        "The farthest that one step takes an oscillator off the sphere, before renormalising. "
        "Of a trajectory from a file, the farthest that its samples are off.",
        obstacle=_no_single_steps,
        logarithmic=True,
        name_in_files="error_norm",
    ),
    Observable(
        "axis",
        _axis_error,
        "Axis",
        "axis error (rad)",
        "The angle in radians between the axis that a step really turns about and the true one, as "
        "the mean over the oscillators. A step in which the noise changes has none.",
        obstacle=_no_axis,
        logarithmic=True,
        name_in_files="error_axis",
    ),
]
