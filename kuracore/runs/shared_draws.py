"""Starts and frequencies of small all-to-all systems, drawn once for all runs that have them."""

from typing import NamedTuple

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.integrators.simd.packing import packed
from kuracore.runs.bounded_cache import BoundedCache
from kuracore.simulation.parameters import DrawnFrequencies, drawn_frequencies
from kuracore.simulation.simulation import drawn_start

_MOST_BYTES = 16e6  # of each


class DrawnStart(NamedTuple):
    sigma: Floats  # (packs, D, WIDTH)
    p: Floats


_starts = BoundedCache[DrawnStart](_MOST_BYTES, lambda start: start.sigma.nbytes)
_frequencies = BoundedCache[DrawnFrequencies](_MOST_BYTES, lambda drawn: drawn.w.nbytes)


def shared_start(experiment: Experiment) -> DrawnStart:
    section, system = experiment.initial, experiment.system
    key = system.dimension, system.oscillators, system.seed
    if found := _starts.find(section, key):
        return found
    sigma, p = drawn_start(experiment)
    return _starts.keep(section, key, DrawnStart(packed(sigma), p))


def shared_frequencies(experiment: Experiment) -> DrawnFrequencies:
    section, system = experiment.frequencies, experiment.system
    key = system.dimension, system.oscillators, system.seed
    found = _frequencies.find(section, key)
    return found or _frequencies.keep(section, key, drawn_frequencies(experiment))
