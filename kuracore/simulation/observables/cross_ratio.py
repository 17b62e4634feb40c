"""The drift of the cross-ratio, which identical oscillators conserve."""

from functools import lru_cache

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.motion import length
from kuracore.model.networks.population import Population
from kuracore.model.starts import Start
from kuracore.model.terms.built_in import PAPERS_TERMS, CommonNoise, Delayed
from kuracore.model.terms.formula_terms import SHARED_TERMS
from kuracore.simulation.observables.observable import Observable, SampleBlock

_MERGED = 1e-8


def _is_conserved(experiment: Experiment, until: float = 0) -> bool:
    changes = [change.frequencies for change in experiment.change if change.time < until]
    sections = [section for section in (experiment.frequencies, *changes) if section]
    return experiment.system.oscillators >= 4 and all(section.identical for section in sections)


def _obstacle(experiment: Experiment) -> str:
    delays = [each.delay for each in experiment.moments()]
    is_one_for_all = all(each and isinstance(each.tau, float) for each in delays)
    shared = [Delayed] if is_one_for_all and not experiment.groups else []
    if reason := unsupported(experiment, (*PAPERS_TERMS, CommonNoise, *SHARED_TERMS, *shared)):
        return f"It is conserved only if all oscillators feel the same field, so {reason}."
    if not _is_conserved(experiment):
        return "It needs identical frequencies and at least four oscillators."
    return ""


def four_distances(sigma: Floats) -> Floats:
    """Return the cross-ratio's distances (…, 4), the numerator's first; NaN once merged."""
    apart = length(sigma[..., [0, 1, 0, 1], :] - sigma[..., [2, 3, 3, 2], :])
    return np.where(apart > _MERGED, apart, np.nan)


def _cross_ratio(sigma: Floats) -> Floats:
    apart = four_distances(sigma)
    return np.asarray(apart[..., 0] * apart[..., 1] / (apart[..., 2] * apart[..., 3]))


def first_four(experiment: Experiment) -> Floats:
    """Return the first four oscillators at the start, (4, D)."""
    return _first_four(experiment.initial, experiment.population)


@lru_cache(maxsize=2)
def _first_four(initial: Start, population: Population) -> Floats:
    return initial.draw(population)[:4].copy()


def _drift(block: SampleBlock) -> Floats:
    """The relative change of |σ₁−σ₃||σ₂−σ₄| / (|σ₁−σ₄||σ₂−σ₃|), until those four merge."""
    experiment = block.experiment
    if not _is_conserved(experiment, block.t[0]):
        return np.full(block.step_sizes.shape, np.nan)
    start = first_four(experiment)
    return np.asarray(abs(_cross_ratio(block.sigma) / _cross_ratio(start) - 1))


OBSERVABLES = [
    Observable(
        "cross_ratio",
        _drift,
        "Cross-ratio",
        "cross-ratio drift",
        "The relative change in the cross-ratio of the first four oscillators. With identical "
        "frequencies the true motion keeps it, so this needs no reference.",
        obstacle=_obstacle,
        logarithmic=True,
        name_in_files="error_cross_ratio",
    )
]
