"""A simulation that is played, paused, stepped, scrubbed and edited while it runs."""

from collections.abc import Callable, Iterable

import numpy as np

from kuracore.arrays import Indices
from kuracore.experiment.schema import Experiment
from kuracore.simulation.frame import MOST_DRAWN, Frame, Subsample, evenly
from kuracore.simulation.gauges import Gauge
from kuracore.simulation.pace import Pace
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.sampling import Grid
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.threads import cores
from kuracore.simulation.tracks import TRACK_LENGTH

_SLICE = 0.008  # seconds
_MOST_TRAILS = 24


class Playback:
    """For one thread. Commands return at once, and `work` carries them out a slice at a time."""

    def __init__(
        self,
        experiment: Experiment,
        announce: Callable[[str], None],
        snapshot: Snapshot | None = None,
        before: Parameters | None = None,
    ) -> None:
        self.simulation = Simulation(experiment, announce=announce, before=before)
        self.simulation.tracks.follow(_traced(experiment))
        self.simulation.use_threads(max(cores() - 1, 1))  # one core is left for drawing
        self._pace = Pace()
        self._slicer = Slicer(_SLICE)
        self._goal: float | None = 0.0  # the time of the next frame
        self._paced = False
        self._subsample: Subsample | None = None
        self._subsample_of: tuple[object, ...] = ()
        if snapshot:
            snapshot.restore(self.simulation)
            self.seek(snapshot.time)

    @property
    def moment(self) -> float:
        """The time of the next frame if one is under way, and otherwise of the last."""
        return self.simulation.time if self._goal is None else self._goal

    def revise(self, experiment: Experiment) -> bool:
        """Stay at this moment with an edited experiment. False if that needs a new start."""
        moment, simulation = self.moment, self.simulation
        if not simulation.revise(experiment):
            return False
        if not np.array_equal(traced := _traced(experiment), simulation.tracks.oscillators):
            simulation.tracks.follow(traced)
            self.seek(moment)
        elif self._goal is None or moment > min(experiment.run.duration, simulation.horizon):
            self._goal, self._paced = min(moment, experiment.run.duration), False
        return True

    def seek(self, t: float) -> None:
        simulation = self.simulation
        self._goal, self._paced = min(max(t, 0.0), simulation.experiment.run.duration), False
        # Where it is cheap, start early enough to have whole trails on arrival.
        cheap = simulation.experiment.system.oscillators <= 5 * MOST_DRAWN
        traced = len(simulation.tracks.oscillators) > 0
        lead = TRACK_LENGTH * simulation.samples.interval if cheap and traced else 0
        simulation.rewind(max(self._goal - lead, 0))

    def step(self, direction: int) -> None:
        """One step of the visible lane with the longest fixed step, forwards or backwards."""
        lanes = self.simulation.experiment.integrator
        steps = [lane.fixed_step for lane in lanes if lane.fixed_step and not lane.hidden]
        grid = Grid(max(steps)) if steps else self.simulation.samples
        self.seek(grid.after(self.moment) if direction > 0 else grid.before(self.moment))

    def measure(self, gauges: Iterable[Gauge]) -> None:
        self._goal, self._paced = self.moment, False
        self.simulation.measure(gauges)

    @property
    def at_rest(self) -> bool:
        """Whether the lanes stand at the last frame's moment, so that their states can be read."""
        return self._goal is None

    @property
    def catching_up(self) -> bool:
        """Whether it is on its way to a moment that was asked for, which may be far off."""
        return self._goal is not None and not self._paced

    def wait(self, playing: bool) -> float | None:
        """Seconds until there is work, or None if there is none to come."""
        if self._goal is not None:
            return 0
        simulation = self.simulation
        ended = simulation.time >= simulation.experiment.run.duration
        if not playing or ended or all(lane.stop for lane in simulation.lanes):
            return None
        return self._pace.wait()

    def work(self) -> Frame | None:
        """One slice of work, once `wait` has run out. It returns the frame that it completes."""
        simulation = self.simulation
        if self._goal is None:
            self._goal = self._pace.target(simulation, simulation.experiment.view.speed)
            self._paced = True
        if not self._slicer.advance(simulation, self._goal):
            return None
        if self._paced:
            self._pace.arrived()
        self._goal = None
        return Frame.of(simulation, self._drawn())

    def _drawn(self) -> Subsample:
        parameters, traced = self.simulation.next_parameters(), self.simulation.tracks.oscillators
        sources = (parameters.experiment.frequencies, traced.tobytes())
        if self._subsample is None or sources != self._subsample_of:
            self._subsample, self._subsample_of = Subsample.of(parameters, traced), sources
        return self._subsample


def _traced(experiment: Experiment) -> Indices:
    view, drawn = experiment.view, evenly(experiment.system.oscillators, MOST_DRAWN)
    trails = drawn[evenly(len(drawn), _MOST_TRAILS)] if view.trails else drawn[:0]
    return np.union1d(trails, [view.follow - 1]) if view.follow else trails
