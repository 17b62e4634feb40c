"""The recordings of a run's observables. One is measured only while someone asks for it."""

import math
from collections.abc import Iterable

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.simulation.observables.observable import ALWAYS_RECORDED, Observable, SampleBlock
from kuracore.simulation.recording import BoundedRecording, History, Recording

Readings = dict[str, History]  # by the observable's name, each with values (S, lanes, *shape)


class Measurements:
    """An observable that is switched off keeps its recording, and later goes on from its end."""

    def __init__(self, experiment: Experiment) -> None:
        self.active: tuple[Observable, ...] = ()  # besides those that are always recorded
        self._lanes = len(experiment.integrator)
        self._recordings: dict[str, Recording]
        self._variants: dict[str, object] = {}
        self.clear()

    @property
    def end(self) -> float:
        """The time up to which every active observable has been measured."""
        recordings = (self._recordings.get(each.name) for each in self.active)
        ends = (recording.end if recording else 0 for recording in recordings)
        return max(min(ends, default=math.inf), 0)

    def histories(self) -> Readings:
        names = (each.name for each in (*ALWAYS_RECORDED, *self.active))
        return {name: self._recordings[name].history for name in names if name in self._recordings}

    def clear(self) -> None:
        self._recordings = {each.name: Recording((self._lanes,)) for each in ALWAYS_RECORDED}

    def replace(self, readings: Readings) -> None:
        for name, history in readings.items():
            self._recordings[name] = Recording(history.values.shape[1:])
            self._recordings[name].replace(history)

    def activate(self, observables: Iterable[Observable]) -> None:
        self.active = tuple(each for each in observables if each not in ALWAYS_RECORDED)
        for each in self.active:
            if each.variant != self._variants.get(each.name):
                self._variants[each.name] = each.variant
                self._recordings.pop(each.name, None)

    def take(self, block: SampleBlock, most_bytes: float) -> None:
        """Measure a block of samples; the active observables only if it holds every oscillator."""
        for each in ALWAYS_RECORDED:
            self._extend(each, block, most_bytes)
        if self.active and block.sigma.shape[2] == block.experiment.system.oscillators:
            with np.errstate(all="ignore"):  # a lane that blows up simply measures NaN
                for each in self.active:
                    self._extend(each, block, most_bytes)

    def _extend(self, observable: Observable, block: SampleBlock, most_bytes: float) -> None:
        shape = (self._lanes, *observable.shape(block.experiment))
        recording = self._recordings.get(observable.name) or Recording(shape)
        if observable.most_samples and not isinstance(recording, BoundedRecording):
            most = observable.most_samples(block.experiment)
            earlier, recording = recording.history, BoundedRecording(shape, most)
            recording.replace(earlier)
        if recording.end >= block.t[-1]:
            return
        values = observable.measure(block)
        if values.ndim < 2 or values[:, : self._lanes].shape != (len(block.t), *shape):
            wanted = f"(samples, lanes, *shape) = {(len(block.t), *shape)}"
            raise TypeError(f"the observable '{observable.name}' gave {values.shape}, not {wanted}")
        self._recordings[observable.name] = recording
        recording.most_bytes = most_bytes / len(self._recordings)
        recording.extend(block.t, values[:, : self._lanes])

    def truncate(self, t: float) -> None:
        for recording in self._recordings.values():
            recording.truncate(t)
