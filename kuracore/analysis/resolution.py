"""Warnings, before any step is taken, about steps that are too long."""

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.notation import two_digits
from kuracore.simulation.reference import has_closed_form

LARGEST_ANGLE = 1.0  # radians in one step: about six steps to a turn
_TIMES = 97


def force_rate(experiment: Experiment) -> float:
    """How fast F changes, relative to its size: Ω for a rotating force."""
    forcing, D = experiment.forcing, experiment.system.dimension
    t = min(experiment.run.duration, 100) * (np.arange(1, _TIMES) * 0.6180339887 % 1)
    with np.errstate(all="ignore"):
        F, later = forcing.F(t, D), forcing.F(t + 1e-7, D)
        sizes, slopes = np.linalg.norm(F, axis=1), np.linalg.norm(later - F, axis=1) / 1e-7
    sound = np.isfinite(slopes) & (sizes > 0)
    return float(slopes[sound].max() / sizes[sound].max()) if sound.any() else 0.0


def step_warnings(experiment: Experiment, fastest_frequency: float) -> dict[int, str]:
    """For each lane whose fixed step is too long for the K, W and F at the experiment's start."""
    K = experiment.coupling.K(experiment.system.dimension)
    rate, what = max(
        (fastest_frequency, "the fastest frequency"),
        (force_rate(experiment), "the force's frequency"),
        (float(np.linalg.norm(K, 2)), "the coupling"),
    )
    longest = LARGEST_ANGLE / max(rate, 1e-300)
    warning = f"does not resolve {what}, {two_digits(rate)}: use a Δt below {two_digits(longest)}"
    uncoupled = has_closed_form(experiment)  # then a rotation is exact at any step
    return {
        n: warning
        for n, lane in enumerate(experiment.integrator)
        if (lane.fixed_step or 0) > longest and (lane.scheme.renormalises or not uncoupled)
    }
