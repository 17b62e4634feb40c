"""Each oscillator's effective frequency against its natural one, in 2D."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.simulation.frame import MOST_DRAWN, evenly
from kuracore.simulation.observables.observable import listener
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.studies.patterns.winding import Winding, times_to_watch
from kuracore.studies.study import Columns, Study, last_change

_TOO_SHORT = "The run is too short since its last change to measure frequencies."


@dataclass(frozen=True)
class Locking:
    span: tuple[float, float]
    natural: Floats  # (n,)
    effective: Floats  # (lanes, n)
    uncounted: NDArray[np.bool_]  # likewise: those that are NaN since their turns are not certain
    scatter: float = 0.0  # the standard deviation that the noise gives a free one's frequency


class LockingStudy(Study[Locking]):
    label, noun, plotted = "Locking", "plot", ("natural", "effective")

    def obstacle(self, experiment: Experiment) -> str:
        return "" if experiment.system.dimension == 2 else "Effective frequencies exist only in 2D."

    def work(self, experiment: Experiment, end: float) -> Iterator[float | Locking]:
        """Count the turns in the second half of the time since the last change."""
        start = (last_change(experiment, end) + end) / 2
        if start >= end:
            raise InputError("", _TOO_SHORT)
        simulation = Simulation(experiment, most_bytes=0)
        simulation.sample_only_at(times_to_watch(experiment, (start, end)))
        winding = Winding(experiment, evenly(experiment.system.oscillators, MOST_DRAWN), start)
        simulation.measure([listener("winding", winding)])
        for t in advance_in_slices(simulation, end):
            yield t / end
        if not winding.has_span:
            raise InputError("", _TOO_SHORT)
        first, last = winding.t
        scatter = math.sqrt(2 * in_force(experiment, start).noise.strength / (last - first))
        yield Locking(
            (first, last), winding.natural, winding.frequencies(), winding.uncounted, scatter
        )

    def columns(self, result: Locking) -> Columns:
        return {"natural": result.natural, "effective": result.effective}

    def remark(self, result: Locking) -> str:
        if result.scatter:
            return (
                "With noise, even oscillators on a plateau slip by a turn now and then. "
                "A longer run makes their frequencies more certain."
            )
        return "Oscillators on a plateau are locked to each other or to the force."
