"""The warning that `noise.step` is too long for the noise to count as white.

Noise that is constant for a time δ differs from white noise in three ways. Each limit below keeps
one of them under about 3%:

    under a restoring rate λ, the stationary variance is low by λδ/3
    within an interval, the decay of σ(t)·σ(0) is late by up to (D − 1)Tδ/4
    for D ≥ 3 or common noise, turning at ω averages it out: the diffusion is low by (ωδ)²/12
"""

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.fields import field_of
from kuracore.experiment.schema import Experiment
from kuracore.model.noise import SHORTEST_NOISE_STEP
from kuracore.notation import rounded_down, short, two_digits

_LARGEST_DECAY = 0.1  # λδ and (D − 1)Tδ
_LARGEST_TURN = 0.6  # ωδ


def noise_warning(present: Experiment, omega: Floats, strongest_force: float) -> str:
    """For this K, W, F and T; or nothing. `omega` (n, M) is of a sample of the oscillators."""
    noise, D = present.noise, present.system.dimension
    if not noise.strength:
        return ""
    coupling = field_of(present).coupling_rate()
    pulling = [
        name for name, rate in (("the coupling", coupling), ("the force", strongest_force)) if rate
    ]
    # The median, since the few fast oscillators of a Lorentzian hardly count in any average.
    frequency = (
        float(np.median(np.linalg.norm(omega, axis=1))) / (D // 2) ** 0.5
        if D > 2 or noise.common
        else 0
    )
    rate, limit, what = max(
        (coupling + strongest_force, _LARGEST_DECAY, " and ".join(pulling)),
        ((D - 1) * noise.strength, _LARGEST_DECAY, "its own rate (D − 1)T"),
        (frequency, _LARGEST_TURN, "the typical frequency"),
        key=lambda each: each[0] / each[1],
    )
    if rate * noise.step <= limit * (1 + 1e-9):
        return ""
    if limit / rate < SHORTEST_NOISE_STEP:
        cure = "no noise.step is short enough, so choose a shorter unit of time"
    else:
        cure = f"use a noise step δ of at most {rounded_down(limit / rate)}"
    return (
        f"the noise step {short(noise.step)} is too long to count as white beside {what}, "
        f"{two_digits(rate)}, so the statistics are biased in every lane: {cure}"
    )
