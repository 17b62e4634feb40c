"""Each oscillator's effective frequency against its natural one, in 2D."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.simulation.frame import MOST_DRAWN, evenly
from kuracore.simulation.observable import SampleBlock, listener
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices


@dataclass(frozen=True)
class Locking:
    span: tuple[float, float]
    natural: Floats  # (n,)
    effective: Floats  # (lanes, n)


class _Winding:
    """Adds up how far the drawn oscillators turn after `start`."""

    def __init__(self, experiment: Experiment, start: float) -> None:
        self._which, self._start = evenly(experiment.system.oscillators, MOST_DRAWN), start
        self._lanes = len(experiment.integrator)
        self.t: list[float] = []
        self._last = self.turned = np.zeros((self._lanes, len(self._which)))
        self.natural = np.zeros(len(self._which))

    def __call__(self, block: SampleBlock) -> None:
        self.natural = block.parameters.omega(self._which)[:, 0]
        sigma = block.sigma[:, : self._lanes, self._which]
        for t, angle in zip(block.t, np.arctan2(sigma[..., 1], sigma[..., 0]), strict=True):
            if self.t:
                # A fast oscillator makes whole turns between samples; its own ω says how many.
                free = self.natural * (t - self.t[-1])
                self.turned = (
                    self.turned + free + (angle - self._last - free + np.pi) % (2 * np.pi) - np.pi
                )
            if t >= self._start:
                self.t, self._last = [*self.t[:1], float(t)], angle


def locking(experiment: Experiment, until: float) -> Iterator[Locking | None]:
    """Over the second half of the time since the last change. It yields None until it is done."""
    if experiment.system.dimension != 2:
        raise InputError("", "Effective frequencies exist only in 2D.")
    times = (change.time for change in experiment.change if change.time < until)
    changed = max([experiment.start_time, *times])
    simulation, winding = (
        Simulation(experiment, most_bytes=0),
        _Winding(experiment, (changed + until) / 2),
    )
    simulation.measure([listener("winding", winding)])
    for _ in advance_in_slices(simulation, until):
        yield None
    if len(winding.t) < 2:
        raise InputError("", "The run is too short since its last change to measure frequencies.")
    first, last = winding.t
    yield Locking((first, last), winding.natural, winding.turned / (last - first))
