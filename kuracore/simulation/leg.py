"""A stretch of time with constant parameters, which the lanes cross one after another."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.simulation.lane import Lane
from kuracore.simulation.parameters import Parameters


class Leg:
    def __init__(self, lanes: list[Lane], times: Floats, recorded: int, traced: Indices) -> None:
        """The first `recorded` times are samples. The `traced` oscillators are copied at each."""
        self.times, self.traced = times, traced
        self._lanes, self._recorded = lanes, recorded
        self._out = np.empty((len(lanes), len(times), 2 + len(traced), len(lanes[0].p)))
        self._done = [0] * len(lanes)

    def cross(self, parameters: Parameters, budget: int) -> bool:
        """Spend about `budget` steps. True once every lane has reached the last time."""
        for n, lane in enumerate(self._lanes):
            if (done := self._done[n]) < len(self.times) and budget > 0:
                before, out = lane.effort, self._out[n, done:]
                self._done[n] += lane.advance(
                    parameters, self.times[done:], self.traced, out, budget
                )
                budget -= lane.effort - before
        return min(self._done) == len(self.times)

    def samples(self) -> tuple[Floats, Floats, Floats, Floats]:
        """t (S,), p (S, lanes, D), step sizes and rejections (S, lanes, 2), and the traced σ."""
        rows = self._out[:, : self._recorded].swapaxes(0, 1)
        return self.times[: self._recorded], rows[:, :, 0], rows[:, :, 1, :2], rows[:, :, 2:]
