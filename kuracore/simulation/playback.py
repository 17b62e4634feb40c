"""The owner of time in the window: a simulation that is played, paused, stepped and scrubbed."""

import math
from collections.abc import Callable, Iterable
from enum import Enum, auto
from time import perf_counter

import numpy as np

from kuracore.arrays import Indices
from kuracore.experiment.resolution import usual_speed
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment
from kuracore.notation import time_span
from kuracore.simulation.frame import MOST_DRAWN, Frame, Subsample, evenly
from kuracore.simulation.lane_rerun import LaneRerun, lanes_to_rerun, with_code_of
from kuracore.simulation.observables.observable import Observable
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import TRACK_LENGTH
from kuracore.simulation.sampling import Grid
from kuracore.simulation.seek_progress import Progress, SeekProgress
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.threads import cores

FRAME_INTERVAL = 1 / 60  # seconds
# A run that cannot keep up slows down instead, and has fewer frames, to leave it the processor.
_LONGEST_WORK = 0.05  # for one frame
_LONGEST_GAP = 0.25  # a stall is not made up for
_SLICE = 0.008  # seconds
_MOST_TRAILS = 24
_LONG_WAIT = 1.5  # seconds, for a step in another process


class Pace:
    def __init__(self) -> None:
        self._affordable = 0.0  # simulated time for one frame
        self._owed = 0.0  # lost by stopping at a round time
        self._began = -math.inf
        self._limited = False
        self._stride = 0.0

    def wait(self) -> float:
        """Return the seconds until the next frame is due."""
        return 0 if self._limited else max(self._began + FRAME_INTERVAL - perf_counter(), 0)

    def target(self, simulation: Simulation, speed: float) -> float:
        now = perf_counter()
        elapsed = now - self._began if now - self._began < _LONGEST_GAP else FRAME_INTERVAL
        self._began = now
        live = [lane for lane in simulation.lanes if not lane.stop]
        self._affordable = max(self._affordable, min(lane.step_size for lane in live))
        samples = simulation.samples
        if listed := samples.is_listed(simulation.time):
            gap = samples.after(simulation.time) - simulation.time
            self._affordable = max(self._affordable, 1.001 * gap)
        wanted = speed * elapsed + self._owed
        self._limited = wanted > self._affordable
        self._stride = min(wanted, self._affordable)
        exact = target = simulation.time + self._stride
        if listed:  # a trajectory has no state in between, so the frame waits for its next sample
            target = max(samples.floor(exact), simulation.time)
            self._owed = 0.0 if self._limited else exact - target
            return min(target, simulation.experiment.run.duration)
        # Stopping at a sample, or at least after a whole step, saves a side step.
        steps = [step for lane in live if (step := lane.settings.fixed_step)]
        for grid in (samples, *(Grid(step) for step in sorted(steps)[:1])):
            if grid.interval_after(simulation.time) * (1 if self._limited else 4) <= self._stride:
                target = max(grid.floor(exact), grid.after(simulation.time))
                break
        self._owed = 0.0 if self._limited else max(exact - target, 0.0)
        return min(
            max(target, math.nextafter(simulation.time, math.inf)),
            simulation.experiment.run.duration,
        )

    def arrived(self) -> None:
        elapsed = perf_counter() - self._began
        if self._limited or elapsed > _LONGEST_WORK:
            self._affordable = self._stride * min(max(_LONGEST_WORK / elapsed, 0.25), 2)


class State(Enum):
    """In the first three, the lanes stand at the last frame, and their states can be read."""

    PAUSED = auto()
    FINISHED = auto()  # at the end of the run, or every lane has stopped
    WAITING = auto()  # playing, until the clock says that the next frame is due
    ADVANCING = auto()  # playing, on the way to that frame
    SEEKING = auto()  # on the way to a moment that was asked for, which may be far off
    RERUNNING = auto()  # a lane with new code is catching up with the others; then it seeks


_STANDING = (State.PAUSED, State.FINISHED, State.WAITING)


class Playback:
    """Commands return at once, and `work` carries them out in slices. Use it from one thread."""

    def __init__(
        self,
        experiment: Experiment,
        announce: Callable[[str], None],
        snapshot: Snapshot | None = None,
        before: Parameters | None = None,
        *,
        playing: bool = False,
    ) -> None:
        # A saved run with too few samples for plots is run again, unless that needs a user's code.
        too_few = bool(snapshot and snapshot.has_too_few_samples())
        for_plots = not too_few or all(lane.compiled for lane in experiment.integrator)
        self.simulation = Simulation(
            experiment, announce=announce, before=before, for_plots=for_plots
        )
        self.simulation.tracks.follow(_traced(experiment))
        self.simulation.use_threads(max(cores() - 1, 1))  # one core is left for drawing
        self.state = State.SEEKING
        self.moment = experiment.start_time  # of the frame that is under way, or else the last one
        self._whole_frames = False  # whether frames hold all oscillators
        self._counted_frames = False  # likewise, but packed for counting
        self._playing = playing  # whether it goes on after a frame
        self._pace = Pace()
        self._seek = SeekProgress()
        self._slicer = Slicer(_SLICE)
        self._subsample: Subsample | None = None
        self._subsample_of: tuple[object, ...] = ()
        self._rerun: LaneRerun | None = None
        self._saved_without_results = snapshot.lanes_now_allowed() if snapshot else set()
        if snapshot:
            if not (too_few and for_plots):
                snapshot.restore(self.simulation)
            self._plan_rerun(experiment)
            self.seek(snapshot.time)

    @property
    def stands_at_frame(self) -> bool:
        return self.state in _STANDING

    def set_playing(self, playing: bool) -> None:
        """Play or pause. A frame that is under way is completed first."""
        self._playing = playing
        if self.stands_at_frame:
            self._stand()

    def revise(self, experiment: Experiment) -> bool:
        """Stay at this moment with an edited experiment. False if that needs a new start."""
        simulation = self.simulation
        if not simulation.revise(with_code_of(simulation.experiment, experiment)):
            return False
        was_rerunning = self._rerun is not None
        self._plan_rerun(experiment)
        if not np.array_equal(traced := _traced(experiment), simulation.tracks.oscillators):
            simulation.tracks.follow(traced)
            self.seek(self.moment)
        elif (
            self.stands_at_frame
            or was_rerunning
            or self._rerun
            or self.moment > min(experiment.run.duration, simulation.destination)
        ):
            self._head_for(self.moment)
        return True

    def _plan_rerun(self, experiment: Experiment) -> None:
        lanes = lanes_to_rerun(self.simulation, experiment) | self._saved_without_results
        rerun = self._rerun
        if rerun and set(rerun.lanes) == lanes and same_run(rerun.experiment, experiment):
            rerun.experiment = experiment
        else:
            self._rerun = LaneRerun(self.simulation, experiment, lanes) if lanes else None

    def seek(self, t: float, *, lanes_replaced: bool = False) -> None:
        simulation = self.simulation
        self._head_for(t)
        # Where it is cheap, start early enough to have whole trails on arrival.
        cheap = simulation.experiment.system.oscillators <= 5 * MOST_DRAWN
        traced = len(simulation.tracks.oscillators) > 0
        lead = TRACK_LENGTH * simulation.samples.interval_after(t) if cheap and traced else 0
        simulation.rewind(max(self.moment - lead, 0), always=lanes_replaced)

    def step(self, direction: int) -> None:
        """Move by one step of the visible lane with the longest fixed step, forwards or back."""
        lanes = self.simulation.experiment.integrator
        steps = [lane.fixed_step for lane in lanes if lane.fixed_step and not lane.hidden]
        samples = self.simulation.samples
        grid = Grid(max(steps)) if steps and not samples.is_listed(self.moment) else samples
        self.seek(grid.after(self.moment) if direction > 0 else grid.before(self.moment))

    def measure(self, observables: Iterable[Observable]) -> None:
        self._head_for(self.moment)
        self.simulation.measure(observables)

    def make_frames_whole(self, whole: bool) -> None:
        """Have frames hold all oscillators, or not. The present frame comes again if need be."""
        if whole and not self._whole_frames and self.stands_at_frame:
            self._head_for(self.moment)
        self._whole_frames = whole

    def make_frames_counted(self, counted: bool) -> None:
        """Set whether frames carry the copy from which densities are counted."""
        if counted and not self._counted_frames and self.stands_at_frame:
            self._head_for(self.moment)
        self._counted_frames = counted

    def wait(self) -> float | None:
        """Return the seconds until there is work, or None if there is none to come."""
        if self.state is State.WAITING:
            return self._pace.wait()
        return None if self.stands_at_frame else 0

    def work(self) -> Frame | None:
        """Do one slice of work, once `wait` has run out. Returns the frame that it completes."""
        simulation = self.simulation
        if self._rerun:
            if self._rerun.work():
                self._rerun, self._saved_without_results = None, set()
                self.seek(self.moment, lanes_replaced=True)
            return None
        if self.state is State.WAITING:
            speed = simulation.experiment.view.speed or usual_speed(simulation.parameters.rates)
            self.moment = self._pace.target(simulation, speed)
            self.state = State.ADVANCING
        stop = self.moment
        if self.state is State.SEEKING:
            stop = self._seek.next_stop(simulation, self.moment)
        if not self._slicer.advance(simulation, stop) or stop < self.moment:
            return None
        if self.state is State.ADVANCING:
            self._pace.arrived()
        self._stand()
        return Frame.of(
            simulation, self._drawn(), whole=self._whole_frames, counted=self._counted_frames
        )

    def activity(self) -> str:
        """Say why there is no new frame; or nothing if one is simply on its way."""
        rerun = self._rerun
        for lane in (rerun.simulation if rerun else self.simulation).lanes:
            if lane.waiting > _LONG_WAIT:
                return f"Waiting for {lane.settings.scheme.label}…  {lane.waiting:.0f} s so far."
        if rerun:
            names = (rerun.experiment.integrator[n].scheme.label for n in rerun.lanes)
            return (
                f"Running {' and '.join(dict.fromkeys(names))} again…  {rerun.progress:.0%}. "
                "Until then, the old result is shown."
            )
        if self.state is State.SEEKING:
            t = self.simulation.time
            seconds = self._seek.seconds_left(t, self.moment)
            left = "" if seconds is None else f", about {time_span(seconds)} left"
            if t < self.moment:
                return f"Going to t = {self.moment:.4g}…  Now at {t:.4g}{left}."
        return ""

    def progress(self) -> Progress | None:
        """Return the progress of a seek or a rerun."""
        if self._rerun:
            return Progress(self._rerun.progress, can_stop=False)
        if self.state is State.SEEKING and self.simulation.time < self.moment:
            return Progress(self._seek.share(self.simulation.time, self.moment), can_stop=True)
        return None

    def stop_seeking(self) -> None:
        """Have the frame of the next moment at which the lanes stand together."""
        if self.state is State.SEEKING:
            self._head_for(min(self.moment, self.simulation.destination))

    def _head_for(self, t: float) -> None:
        samples, duration = self.simulation.samples, self.simulation.experiment.run.duration
        if t < duration and samples.is_listed(t):  # in between, a trajectory has nothing to show
            t = samples.floor(t)
        self.moment = min(max(t, 0.0), duration)
        self._seek.restart()
        self.state = State.RERUNNING if self._rerun else State.SEEKING

    def _stand(self) -> None:
        simulation = self.simulation
        self.moment = simulation.time
        ended = simulation.time >= simulation.experiment.run.duration
        if ended or all(lane.stop for lane in simulation.lanes):
            self.state = State.FINISHED
        else:
            self.state = State.WAITING if self._playing else State.PAUSED

    def _drawn(self) -> Subsample:
        parameters, traced = self.simulation.next_parameters(), self.simulation.tracks.oscillators
        sources = (parameters.experiment.frequencies, traced.tobytes())
        if self._subsample is None or sources != self._subsample_of:
            self._subsample, self._subsample_of = Subsample.of(parameters, traced), sources
        return self._subsample


def _traced(experiment: Experiment) -> Indices:
    view, drawn = experiment.view, evenly(experiment.system.oscillators, MOST_DRAWN)
    trails = drawn[evenly(len(drawn), _MOST_TRAILS)] if view.trails else drawn[:0]
    return np.union1d(trails, view.followed) if view.followed else trails
