"""A seek in short stretches, so that its progress is known and it can be stopped on the way.

The lanes cross a stretch one after another, and stand at one time only at its end.
"""

import math
from dataclasses import dataclass
from time import perf_counter

from kuracore.simulation.simulation import Simulation

_SECONDS = 0.25  # for one stretch
_FIRST_WORK, _MOST_FIRST_STEPS = 3e6, 200  # numbers stepped, and steps
_LEAST_FOR_ESTIMATE = 0.5  # seconds


@dataclass(frozen=True)
class Progress:
    share: float
    can_stop: bool


class SeekProgress:
    def __init__(self) -> None:
        self._stride = 0.0
        self._stop = -math.inf  # the end of the stretch that is under way
        self._stretch_began = (0.0, 0.0)  # the clock, and the simulated time
        self._began: tuple[float, float] | None = None  # likewise, of the seek

    def restart(self) -> None:
        self._began, self._stop = None, -math.inf

    def next_stop(self, simulation: Simulation, moment: float) -> float:
        """Return where the lanes head for now: a sample if it can be, to save side steps."""
        now, t, samples = perf_counter(), simulation.time, simulation.samples
        self._began = self._began or (now, t)
        if t < self._stop <= moment:
            return self._stop
        system = simulation.experiment.system
        shortest = min(lane.settings.first_step for lane in simulation.lanes)
        if not self._stride:
            steps = _FIRST_WORK / system.oscillators / system.dimension
            self._stride = shortest * min(steps, _MOST_FIRST_STEPS)
        elif t == self._stop:
            clock, start = self._stretch_began
            self._stride = min(_SECONDS * (t - start) / max(now - clock, 1e-9), 8 * self._stride)
        self._stride = max(self._stride, shortest, 1e-9 * t)
        stop = t + self._stride
        if samples.is_listed(t) or samples.interval_after(t) <= 8 * self._stride:
            stop = max(samples.floor(stop), samples.after(t))
        self._stop, self._stretch_began = min(stop, moment), (now, t)
        return self._stop

    def share(self, t: float, moment: float) -> float:
        start = self._began[1] if self._began else t
        return min(max((t - start) / (moment - start), 0), 1) if moment > start else 0.0

    def seconds_left(self, t: float, moment: float) -> float | None:
        """Estimate the seconds that the seek still needs; None until there is enough to go by."""
        if self._began is None or not (share := self.share(t, moment)):
            return None
        spent = self._stretch_began[0] - self._began[0]
        return spent * (1 - share) / share if spent >= _LEAST_FOR_ESTIMATE else None
