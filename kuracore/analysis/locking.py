"""Each oscillator's effective frequency against its natural one, in 2D."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kuracore.analysis.winding import Winding, last_change, times_to_watch
from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.simulation.frame import MOST_DRAWN, evenly
from kuracore.simulation.observable import listener
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices

_TOO_SHORT = "The run is too short since its last change to measure frequencies."


@dataclass(frozen=True)
class Locking:
    span: tuple[float, float]
    natural: Floats  # (n,)
    effective: Floats  # (lanes, n)
    uncounted: NDArray[np.bool_]  # likewise: those that are NaN since their turns are not certain
    scatter: float = 0.0  # the standard deviation that the noise gives a free one's frequency


def locking(experiment: Experiment, until: float) -> Iterator[Locking | None]:
    """Over the second half of the time since the last change. It yields None until it is done."""
    if experiment.system.dimension != 2:
        raise InputError("", "Effective frequencies exist only in 2D.")
    start = (last_change(experiment, until) + until) / 2
    if start >= until:
        raise InputError("", _TOO_SHORT)
    simulation = Simulation(experiment, most_bytes=0)
    simulation.sample_only_at(times_to_watch(experiment, (start, until)))
    winding = Winding(experiment, evenly(experiment.system.oscillators, MOST_DRAWN), start)
    simulation.measure([listener("winding", winding)])
    for _ in advance_in_slices(simulation, until):
        yield None
    if not winding.has_span:
        raise InputError("", _TOO_SHORT)
    first, last = winding.t
    scatter = math.sqrt(2 * in_force(experiment, start).noise.strength / (last - first))
    yield Locking((first, last), winding.natural, winding.frequencies(), winding.uncounted, scatter)
