"""All lanes of an experiment, taken through time together."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import cast

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.keys import STEERABLE
from kuracore.experiment.resolution import automatic_steps
from kuracore.experiment.sameness import agree_until
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.integrators.control_layout import SLACK
from kuracore.integrators.delay.past import FirstPast
from kuracore.simulation.keyframes import Keyframes
from kuracore.simulation.measurements import Measurements
from kuracore.simulation.memory_check import check_memory
from kuracore.simulation.observables.observable import Observable, SampleBlock
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import Recording, Tracks
from kuracore.simulation.sampling import ListedTimes, sample_times
from kuracore.simulation.steppers.delayed import first_past, horizon_of
from kuracore.simulation.steppers.factory import make_stepper, stepped_lanes
from kuracore.simulation.steppers.stepper import Samples, Stepper, first_state

MOST_BYTES = 512e6  # for keyframes, and for the samples of a run with no end
_MOST_SAMPLES = 1024  # in one segment
_MOST_SAMPLES_MEASURED, _MOST_NUMBERS_COPIED = 64, 100_000  # so that measuring works in slices


class Segment:
    def __init__(
        self,
        lanes: list[Stepper],
        t: Floats,
        recorded: int,
        traced: Indices,
        duration: float,
        *,
        with_pulls: bool,
    ) -> None:
        """The lanes are sampled at the times `t`, of which the first `recorded` are kept.

        The `traced` oscillators are copied at each. The end of the run, at `duration`, is
        reached by a step, so that the final state is as exact as any.
        """
        self.end, self.traced, N = float(t[-1]), traced, lanes[0].system.oscillators
        with_velocities = lanes[0].has_velocities and len(traced) == N
        self._rows = np.append(traced, N + traced) if with_velocities else traced
        self._lanes, self._t, self._recorded = lanes, t, recorded
        size, D = (len(lanes), len(t)), lanes[0].system.dimension
        self._arrays = [np.empty(size + shape) for shape in ((D,), (len(self._rows), D), (), ())]
        self._pulls = np.full((*size, len(traced), D), np.nan) if with_pulls else None
        self._duration = duration
        self._done = [0] * len(lanes)

    def cross(self, parameters: Parameters, most_steps: int) -> bool:
        """Take about `most_steps` steps in all. True once every lane has reached the end."""
        for n, lane in enumerate(self._lanes):
            if (done := self._done[n]) < len(self._t) and most_steps > 0:
                p, sigma, steps, rejected = (a[n, done:] for a in self._arrays)
                pulls = None if self._pulls is None else self._pulls[n, done:]
                left = Samples(
                    self._t[done:], self._rows, p, sigma, steps, rejected, self._duration, pulls
                )
                before = lane.effort
                self._done[n] += lane.advance(parameters, left, most_steps)
                most_steps -= lane.effort - before
        return min(self._done) == len(self._t)

    def block(self, experiment: Experiment, parameters: Parameters) -> SampleBlock:
        """Return the samples that are kept, once it has been crossed."""
        t = self._t[: self._recorded]
        p, sigma, step_sizes, rejected = (a[:, : len(t)].swapaxes(0, 1) for a in self._arrays)
        pulls = None if self._pulls is None else self._pulls[:, : len(t)].swapaxes(0, 1)
        sigma, v = np.split(sigma, [len(self.traced)], axis=2)
        rest = step_sizes, rejected, pulls, v if v.size else None
        return SampleBlock(experiment, parameters, t, p, sigma, *rest)


class Simulation:
    """Integrates all lanes to the time that it is told, a limited number of steps a call.

    It does not know whether the run is playing or paused; see `Playback` for that.
    """

    def __init__(
        self,
        experiment: Experiment,
        most_bytes: float = MOST_BYTES,
        announce: Callable[[str], None] = lambda kernel: None,
        before: Parameters | None = None,
        *,
        for_plots: bool = False,
    ) -> None:
        """The parameters of the simulation `before` may save drawing the frequencies again.

        With `for_plots`, it takes as many more samples than `sample_every` as a curve needs.
        """
        check_memory(experiment, watched=for_plots)
        self.experiment = experiment
        self._start_time = start = experiment.start_time
        self.for_plots = for_plots
        self.samples = sample_times(experiment, for_plots=for_plots)
        self.parameters = self._newest = Parameters.of(in_force(experiment, start), before)
        # The lanes, and the twin of a reference.
        self.stepped = [
            make_stepper(lane, experiment.system, announce) for lane in stepped_lanes(experiment)
        ]
        self.lanes = self.stepped[: len(experiment.integrator)]
        self.announce = announce
        self.recording = Recording((len(self.lanes), experiment.system.dimension))
        self.measurements = Measurements(experiment)
        self.keyframes = Keyframes(self.stepped, most_bytes * 0.75)
        self._give_past()
        self.tracks = Tracks(len(self.lanes), experiment.system.dimension)
        self.time = start  # every lane has been sampled here
        self.steps_taken = 0  # by all lanes, replays included
        self.effort = 0  # likewise, with rejected steps and side steps
        self._most_bytes = most_bytes
        self._segment: Segment | None = None
        self._start()
        self.recording.extend(np.array([start]), np.array([[lane.p for lane in self.lanes]]))

    @property
    def lanes_aligned(self) -> bool:
        """Whether all lanes stand at `time`, so that their states can be read."""
        return self._segment is None

    @property
    def destination(self) -> float:
        """The time that the lanes are on their way to."""
        return self.time if self._segment is None else self._segment.end

    def next_parameters(self) -> Parameters:
        """Return the next step's parameters.

        They differ from the last if a change falls on `time`.
        """
        return self._parameters_after(self.time)

    def advance(self, until: float, most_steps: int) -> bool:
        """Go towards `until` by about `most_steps` steps. True once there."""
        until = min(until, self.experiment.run.duration)
        if self._segment is None and self.time < until:
            self._segment = self._plan(until)
        if self._segment is not None:
            self._cross(self._segment, most_steps)
        return self._segment is None and self.time >= until

    def rewind(self, t: float, *, always: bool = False) -> None:
        """Go to the last keyframe at or before t, unless the present is a better place to go on.

        It goes there `always` after a lane was replaced, which stands somewhere else.
        """
        if (measured := self.measurements.end) < self.experiment.run.duration:
            unmeasured = min(self.samples.after(measured), self.experiment.run.duration)
            t = min(t, unmeasured * (1 - 4 * SLACK))  # no sample may be skipped
        t = max(t, self._start_time)
        keyframe = self.keyframes.before(t)
        if not always and (keyframe.time if keyframe else 0) <= self.destination <= t:
            return
        self._segment = None
        self.tracks.clear()
        if keyframe is None:
            self._start()
            return
        for lane, checkpoint in zip(self.stepped, keyframe.lanes, strict=True):
            lane.restore(checkpoint)
        self.time = keyframe.time
        self._load_parameters(math.nextafter(self.time, 0))
        # A keyframe holds each lane's own last step. Its sample has to be taken again.
        self._segment = self._new_segment(np.array([self.time]), 0)

    def revise(self, experiment: Experiment) -> bool:
        """Take on an edited experiment, going back as far as it differs.

        False if it differs from the start, and so needs a new simulation.
        """
        same = agree_until(self.experiment, experiment)
        if same == 0 or experiment.has_velocities != self.experiment.has_velocities:
            return False
        check_memory(experiment, self.measurements.active, watched=self.for_plots)
        if experiment.run.duration != self.experiment.run.duration:
            as_before = experiment.model_copy(update={"run": self.experiment.run})
            if automatic_steps(experiment) != automatic_steps(as_before):
                return False
            # The sample at the end may lie off the grid, so it goes, or has yet to be taken.
            end = min(experiment.run.duration, self.experiment.run.duration)
            same = min(same, self.samples.before(end))
        self.experiment = experiment
        if same < math.inf:
            self.samples = sample_times(experiment, for_plots=self.for_plots)
            self.recording.truncate(same)
            self.measurements.truncate(same)
            self.keyframes.truncate(same)
            for lane in self.lanes:
                lane.forget_after(same)
            if horizon_of(experiment) > self._horizon:  # the lanes have forgotten too much
                self._give_past()
                self.keyframes.replace([])
                self.rewind(self._start_time, always=True)
            elif self.destination > same:
                self.rewind(same)
        return True

    def _give_past(self) -> None:
        first = first_past(self.experiment)
        self._horizon = first.horizon if first else 0.0
        for lane in self.stepped if first else ():
            lane.use_past(cast(FirstPast, first))

    def sample_only_at(self, times: Floats) -> None:
        """Set the sample times, before the first step. A trajectory keeps its own times."""
        if self.experiment.trajectory is None:
            self.samples = ListedTimes(np.union1d([self._start_time], times), self.samples.interval)

    def use_threads(self, count: int) -> None:
        for lane in self.stepped:
            lane.use_threads(count)

    def measure(self, observables: Iterable[Observable]) -> None:
        """Measure these from now on, going back as far as one of them has missed samples."""
        observables, samples = tuple(observables), math.inf
        if (end := self.experiment.run.duration) < math.inf:
            samples = self.samples.index(end) - self.samples.index(self._start_time)
        check_memory(self.experiment, observables, samples=samples, watched=self.for_plots)
        self.measurements.activate(observables)
        self.rewind(self.destination)

    def _start(self) -> None:
        state = first_state(self.experiment)
        for lane in self.stepped:
            lane.start(state, self._start_time)
            if self._start_time:
                lane.join_grid(self._start_time)
        self.time = self._start_time
        self._load_parameters(self.time)

    def _load_parameters(self, t: float) -> None:
        self.parameters = self._parameters_after(t)

    def _parameters_after(self, t: float) -> Parameters:
        wanted, known = in_force(self.experiment, t), self._newest.experiment
        if any(getattr(wanted, name) is not getattr(known, name) for name in STEERABLE):
            self._newest = Parameters.of(wanted, self._newest)
        return self._newest

    def _plan(self, until: float) -> Segment:
        changes = self.experiment.change
        position = bisect_left(changes, self.time, key=lambda change: change.time)
        if position < len(changes) and changes[position].time == self.time:
            for lane in self.stepped:
                lane.continue_from_sample(self.time)
            self._load_parameters(self.time)
            position += 1
        end = min(until, self.samples.at(self.samples.index(self.time) + self._segment_length()))
        if position < len(changes):
            end = min(end, changes[position].time)
        duration = self.experiment.run.duration
        times = self.samples.between(self.time, end)
        times = times[times * (1 + 2 * SLACK) < duration]  # the last sample is the duration itself
        if len(times) and times[-1] == end:
            return self._new_segment(times, len(times))
        return self._new_segment(
            np.append(times, end), len(times) + 1 if end == duration else len(times)
        )

    def _new_segment(self, times: Floats, recorded: int) -> Segment:
        measuring = recorded and self.measurements.end < times[recorded - 1]
        traced = (
            np.arange(self.experiment.system.oscillators) if measuring else self.tracks.oscillators
        )
        end, with_pulls = self.experiment.run.duration, bool(measuring and self.experiment.delay)
        return Segment(self.stepped, times, recorded, traced, end, with_pulls=with_pulls)

    def _segment_length(self) -> int:
        """Return the most samples in a segment.

        Observables need a copy of all oscillators at each.
        """
        if not self.measurements.active:
            return _MOST_SAMPLES
        system = self.experiment.system
        numbers = len(self.stepped) * system.oscillators * system.dimension
        return min(_MOST_NUMBERS_COPIED // numbers + 1, _MOST_SAMPLES_MEASURED)

    def _cross(self, segment: Segment, most_steps: int) -> None:
        steps, effort = self._counts()
        arrived = segment.cross(self.parameters, most_steps)
        steps_now, effort_now = self._counts()
        self.steps_taken += steps_now - steps
        self.effort += effort_now - effort
        if arrived:
            self._segment, self.time = None, segment.end
            self._record(segment)
            self.keyframes.offer(self.time)

    def _counts(self) -> tuple[int, int]:
        return sum(lane.steps for lane in self.lanes), sum(lane.effort for lane in self.stepped)

    def _record(self, segment: Segment) -> None:
        block, count = segment.block(self.experiment, self.parameters), len(self.lanes)
        if not len(block.t):
            return
        endless = self.experiment.run.duration == math.inf
        self.recording.most_bytes = self._most_bytes * 0.125 if endless else math.inf
        self.recording.extend(block.t, block.p[:, :count])
        self.measurements.take(block, self.recording.most_bytes)
        if len(segment.traced) == self.experiment.system.oscillators:
            self.tracks.extend(block.t, block.sigma[:, :count, self.tracks.oscillators])
        elif segment.traced is self.tracks.oscillators:
            self.tracks.extend(block.t, block.sigma[:, :count])
