"""A stretch of time with constant parameters, which the lanes cross one after another."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.simulation.observable import SampleBlock
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stepper import Samples, Stepper


class Segment:
    def __init__(
        self, lanes: list[Stepper], t: Floats, recorded: int, traced: Indices, duration: float
    ) -> None:
        """The lanes are sampled at the times `t`, of which the first `recorded` are kept.

        The `traced` oscillators are copied at each. The end of the run, at `duration`, is
        reached by a step, so that the final state is as exact as any.
        """
        self.end, self.traced = float(t[-1]), traced
        self._lanes, self._t, self._recorded = lanes, t, recorded
        size, D = (len(lanes), len(t)), lanes[0].system.dimension
        self._arrays = [np.empty(size + shape) for shape in ((D,), (len(traced), D), (), ())]
        self._duration = duration
        self._done = [0] * len(lanes)

    def cross(self, parameters: Parameters, most_steps: int) -> bool:
        """Take about `most_steps` steps in all. True once every lane has reached the end."""
        for n, lane in enumerate(self._lanes):
            if (done := self._done[n]) < len(self._t) and most_steps > 0:
                p, sigma, steps, rejected = (a[n, done:] for a in self._arrays)
                left = Samples(
                    self._t[done:], self.traced, p, sigma, steps, rejected, self._duration
                )
                before = lane.effort
                self._done[n] += lane.advance(parameters, left, most_steps)
                most_steps -= lane.effort - before
        return min(self._done) == len(self._t)

    def block(self, experiment: Experiment, parameters: Parameters) -> SampleBlock:
        """The samples that are kept, once it has been crossed."""
        t = self._t[: self._recorded]
        p, sigma, step_sizes, rejected = (a[:, : len(t)].swapaxes(0, 1) for a in self._arrays)
        return SampleBlock(experiment, parameters, t, p, sigma, step_sizes, rejected)
