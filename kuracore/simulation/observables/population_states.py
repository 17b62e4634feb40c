"""What the tab Population plots against time: the phases' histogram, and a few oscillators.

Both depend on the view's settings, and their memory is bounded, whatever the run.
"""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.simulation.frame import MOST_DRAWN, evenly
from kuracore.simulation.observables.counting import phase_bins, phase_counts
from kuracore.simulation.observables.observable import Observable, SampleBlock

SMALLEST_P = 1e-9  # below it, p has no direction to speak of
_USUALLY_FOLLOWED = 5
_MOST_BYTES = 32e6


def phase_of(p: Floats) -> Floats:
    """ψ in the 1-2 plane for p (…, D); NaN where p vanishes there."""
    x, y = p[..., 0], p[..., 1]
    return np.where(np.hypot(x, y) > SMALLEST_P, np.arctan2(y, x), np.nan)


def followed(experiment: Experiment) -> tuple[int, ...]:
    """Return the followed oscillators, counted from 0, or else a few that a frame holds."""
    drawn = evenly(experiment.system.oscillators, MOST_DRAWN)
    return experiment.view.followed or tuple(drawn[evenly(len(drawn), _USUALLY_FOLLOWED)].tolist())


def _phase_densities(relative: bool, block: SampleBlock) -> Floats:
    """Return the densities (S, lanes, bins), where an even spread has 1."""
    N, lanes = block.experiment.system.oscillators, len(block.experiment.integrator)
    bins, origins = phase_bins(N), phase_of(block.p) if relative else 0 * block.p[..., 0]
    densities = np.full((len(block.t), lanes, bins), np.nan)
    for s, lane in np.argwhere(np.isfinite(origins[:, :lanes] + block.sigma[:, :lanes, 0, 0])):
        rows = block.sigma[s, lane].reshape(N, 2, 1)
        densities[s, lane] = phase_counts(rows, N, bins, origins[s, lane])[0] * (bins / N)
    return densities


def _most_samples(experiment: Experiment, shape: tuple[int, ...], most: int) -> int:
    return min(int(_MOST_BYTES / 8 / len(experiment.integrator) / math.prod(shape)), most)


def _phases_shape(experiment: Experiment) -> tuple[int]:
    return (phase_bins(experiment.system.oscillators),)


def _followed_shape(experiment: Experiment) -> tuple[int, int]:
    return len(followed(experiment)), experiment.system.dimension


@lru_cache(maxsize=2)
def _phases_with(relative: bool) -> Observable:
    return replace(PHASES, measure=partial(_phase_densities, relative), variant=relative)


@lru_cache(maxsize=8)
def _states_of(oscillators: tuple[int, ...]) -> Observable:
    return replace(
        FOLLOWED, measure=lambda block: block.sigma[:, :, list(oscillators)], variant=oscillators
    )


PHASES: Observable = Observable(
    "phase_densities",
    partial(_phase_densities, False),
    shape=_phases_shape,
    most_samples=lambda experiment: _most_samples(experiment, _phases_shape(experiment), 8192),
    variant_for=lambda experiment: _phases_with(experiment.view.population.relative),
)
FOLLOWED: Observable = Observable(
    "followed_states",
    lambda block: block.sigma[:, :, list(followed(block.experiment))],
    shape=_followed_shape,
    most_samples=lambda experiment: _most_samples(experiment, _followed_shape(experiment), 65_536),
    variant_for=lambda experiment: _states_of(followed(experiment)),
)
