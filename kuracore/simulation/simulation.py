"""All lanes of an experiment, taken through time together."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import agree_until, in_force
from kuracore.integrators.clock import SLACK
from kuracore.integrators.simd.layout import packed
from kuracore.simulation.keyframes import Keyframes
from kuracore.simulation.lane import Lane
from kuracore.simulation.memory import check_memory
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import Recording
from kuracore.simulation.sampling import Grid
from kuracore.simulation.tracks import Tracks

MEMORY_BUDGET = 512e6  # bytes for keyframes, and for the samples of a run with no end
_MOST_SAMPLES = 1024  # in one leg


@dataclass
class _Leg:
    """A stretch of time with constant parameters, which the lanes cross one after another."""

    times: Floats
    recorded: int  # how many of the times, from the first, are samples
    traced: Indices
    out: Floats  # (lanes, times, 1 + traced, D)
    done: list[int]


class Simulation:
    """Work is done in slices of bounded length, so that a caller can stay responsive."""

    def __init__(
        self,
        experiment: Experiment,
        budget: float = MEMORY_BUDGET,
        announce: Callable[[str], None] = lambda kernel: None,
    ) -> None:
        check_memory(experiment)
        self.experiment = experiment
        self.samples = Grid(experiment.run.sample_every)
        self.parameters = Parameters.of(in_force(experiment, 0))
        self.lanes = [
            Lane(settings, experiment.system, announce) for settings in experiment.integrator
        ]
        self.recording = Recording(len(self.lanes), experiment.system.dimension)
        self.keyframes = Keyframes(self.lanes, budget * 0.75)
        self.tracks = Tracks(len(self.lanes), experiment.system.dimension)
        self.time = 0.0  # every lane has been sampled here
        self.steps_taken = 0  # by all lanes, replays included
        self.effort = 0  # likewise, with rejected steps and side steps
        self._budget = budget
        self._leg: _Leg | None = None
        self._start()
        self.recording.extend(np.zeros(1), np.array([[lane.p for lane in self.lanes]]))

    @property
    def settled(self) -> bool:
        """Whether all lanes stand at `time`, so that their states can be read."""
        return self._leg is None

    @property
    def horizon(self) -> float:
        """The time that the lanes are on their way to."""
        return self.time if self._leg is None else float(self._leg.times[-1])

    def advance(self, until: float, budget: int) -> bool:
        """Go towards `until` by about `budget` steps. True once there."""
        until = min(until, self.experiment.run.duration)
        if self._leg is None and self.time < until:
            self._leg = self._plan(until)
        if self._leg is not None:
            self._cross(self._leg, budget)
        return self._leg is None and self.time >= until

    def rewind(self, t: float) -> None:
        """Go to the last keyframe at or before t, unless the present is a better place to go on."""
        keyframe = self.keyframes.before(t)
        if (keyframe.time if keyframe else 0) <= self.horizon <= t:
            return
        self._leg = None
        self.tracks.clear()
        if keyframe is None:
            self._start()
            return
        for lane, checkpoint in zip(self.lanes, keyframe.lanes, strict=True):
            lane.restore(checkpoint)
        self.time = keyframe.time
        self._load_parameters(math.nextafter(self.time, 0))
        # A keyframe holds each lane's own last step. Its sample has to be taken again.
        self._leg = self._new_leg(np.array([self.time]), 0)

    def revise(self, experiment: Experiment) -> bool:
        """Take on an edited experiment, going back as far as it differs.

        False if it differs from the start, and so needs a new simulation.
        """
        same = agree_until(self.experiment, experiment)
        if same == 0:
            return False
        check_memory(experiment)
        if experiment.run.duration != self.experiment.run.duration:
            # The sample at the end may lie off the grid, so it goes, or has yet to be taken.
            end = min(experiment.run.duration, self.experiment.run.duration)
            same = min(same, self.samples.before(end))
        self.experiment = experiment
        if same < math.inf:
            self.recording.truncate(same)
            self.keyframes.truncate(same)
            if self.horizon > same:
                self.rewind(same)
        return True

    def _start(self) -> None:
        sigma = self.experiment.initial.draw(self.experiment.system)
        # Column by column, NumPy sums pairwise, which is the more accurate way.
        state, p = packed(sigma), np.array([column.mean() for column in sigma.T])
        del sigma
        for lane in self.lanes:
            lane.start(state, p)
        self.time = 0.0
        self._load_parameters(0)

    def _load_parameters(self, t: float) -> None:
        self.parameters = Parameters.of(in_force(self.experiment, t), self.parameters)

    def _plan(self, until: float) -> _Leg:
        changes = self.experiment.change
        position = bisect_left(changes, self.time, key=lambda change: change.time)
        if position < len(changes) and changes[position].time == self.time:
            for lane in self.lanes:
                lane.adopt_sample(self.time)
            self._load_parameters(self.time)
            position += 1
        end = min(until, self.samples.at(self.samples.index(self.time) + _MOST_SAMPLES))
        if position < len(changes):
            end = min(end, changes[position].time)
        duration = self.experiment.run.duration
        times = self.samples.between(self.time, end)
        times = times[times * (1 + 2 * SLACK) < duration]  # the last sample is the duration itself
        if len(times) and times[-1] == end:
            return self._new_leg(times, len(times))
        return self._new_leg(np.append(times, end), len(times) + (end == duration))

    def _new_leg(self, times: Floats, recorded: int) -> _Leg:
        traced, lanes = self.tracks.oscillators, len(self.lanes)
        out = np.empty((lanes, len(times), 1 + len(traced), self.experiment.system.dimension))
        return _Leg(times, recorded, traced, out, [0] * lanes)

    def _cross(self, leg: _Leg, budget: int) -> None:
        for n, lane in enumerate(self.lanes):
            if (done := leg.done[n]) == len(leg.times):
                continue
            if budget <= 0:
                return
            steps, effort = lane.steps, lane.effort
            times, out = leg.times[done:], leg.out[n, done:]
            leg.done[n] += lane.advance(self.parameters, times, leg.traced, out, budget)
            self.steps_taken += lane.steps - steps
            self.effort += lane.effort - effort
            budget -= lane.effort - effort
            if leg.done[n] < len(leg.times):
                return
        self._leg, self.time = None, float(leg.times[-1])
        samples = leg.out[:, : leg.recorded].swapaxes(0, 1)
        endless = self.experiment.run.duration == math.inf
        self.recording.budget = self._budget * 0.25 if endless else math.inf
        self.recording.extend(leg.times[: leg.recorded], samples[:, :, 0])
        if leg.traced is self.tracks.oscillators:
            self.tracks.extend(leg.times[: leg.recorded], samples[:, :, 1:])
        self.keyframes.offer(self.time)
