"""Measurements that need every oscillator. They are made only while someone asks for them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import History, Recording


@dataclass(frozen=True)
class Block:
    """Consecutive samples under the same parameters.

    With a reference, there is one more lane at the end: its looser twin.
    """

    experiment: Experiment
    parameters: Parameters
    t: Floats  # (S,)
    p: Floats  # (S, lanes, D)
    sigma: Floats  # (S, lanes, N, D)
    step_sizes: Floats  # (S, lanes)


Gauge = Callable[[Block], Floats]  # gives (S, the experiment's lanes, channels)
STEPS = "steps"  # each lane's step size and count of rejections, which are always kept
Readings = dict[Gauge | str, History]


class Measurements:
    """A gauge that is switched off keeps its recording, and later goes on from where that ends."""

    def __init__(self, lanes: int) -> None:
        self.active: tuple[Gauge, ...] = ()
        self._recordings: dict[Gauge | str, Recording] = {STEPS: Recording(lanes, 2)}

    @property
    def end(self) -> float:
        """The time up to which every active gauge has measured."""
        ends = (self._recordings[g].end if g in self._recordings else 0 for g in self.active)
        return max(min(ends, default=math.inf), 0)

    def histories(self) -> Readings:
        kept = self._recordings.items()
        return {key: each.history for key, each in kept if key in (STEPS, *self.active)}

    def replace(self, readings: Readings) -> None:
        for key, history in readings.items():
            self._recordings[key] = Recording(*history.values.shape[1:])
            self._recordings[key].replace(history)

    def take_steps(self, t: Floats, steps: Floats, budget: float) -> None:
        self._recordings[STEPS].budget = budget / len(self._recordings)
        self._recordings[STEPS].extend(t, steps)

    def activate(self, gauges: Iterable[Gauge]) -> None:
        self.active = tuple(gauges)

    def take(self, block: Block, budget: float) -> None:
        for gauge in self.active:
            recording = self._recordings.get(gauge)
            if recording is None or recording.end < block.t[-1]:
                with np.errstate(all="ignore"):  # a lane that blows up simply measures NaN
                    values = gauge(block)
                recording = self._recordings[gauge] = recording or Recording(*values.shape[1:])
                recording.budget = budget / len(self._recordings)
                recording.extend(block.t, values)

    def truncate(self, t: float) -> None:
        for recording in self._recordings.values():
            recording.truncate(t)
