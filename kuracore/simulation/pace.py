"""How far a playing run moves from one frame to the next."""

import math
from time import perf_counter

from kuracore.simulation.sampling import Grid
from kuracore.simulation.simulation import Simulation

FRAME_INTERVAL = 1 / 60  # seconds
# A run that cannot keep up slows down instead, and has fewer frames, to leave it the processor.
_LONGEST_WORK = 0.05  # for one frame
_LONGEST_GAP = 0.25  # a stall is not made up for


class Pace:
    def __init__(self) -> None:
        self._affordable = 0.0  # simulated time for one frame
        self._owed = 0.0  # lost by stopping at a round time
        self._began = -math.inf
        self._limited = False
        self._stride = 0.0

    def wait(self) -> float:
        """Seconds until the next frame is due."""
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
