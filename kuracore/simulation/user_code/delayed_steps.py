"""A user's steps with a delay: split at kinks and added to the past, like built-in ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.delay.past import LONGEST_MOVE, FirstPast, Past, hermite, highest_level
from kuracore.model.motion import length
from kuracore.model.terms.built_in import Delayed

_ASSUMED_ORDER = 4

Slope = Callable[[float, Floats], Floats]
Step = Callable[[float, Floats, float], tuple[Floats, Slope]]  # gives the result, and σ̇ in the step


@dataclass
class DelayedSteps:
    term: Delayed
    first: FirstPast
    past: Past
    end: float = 0.0  # of the step under way

    def __post_init__(self) -> None:
        delays = np.unique(self.term.links.delays[self.term.links.delays > 0])
        self._highest = highest_level(_ASSUMED_ORDER, len(delays))
        self._distinct = delays if self._highest else delays[:0]

    def pull(self, t: float, sigma: Floats) -> Floats:
        """Return the delayed part of each qᵢ."""
        sums = self.past.pull(self.term.links, t, self.first.means(sigma), max(self.end, t))
        return self.term.on_oscillators(sums)

    def take(self, step: Step, t: float, sigma: Floats, dt: float) -> Floats:
        """Take a step from the last knot, in as many parts as there are kinks within it."""
        last = t + dt
        while t < last:
            self.end, level = self.past.next_kink(last, self._distinct, self._highest)
            h = dt if self.end == last == t + dt else self.end - t
            new, slope = step(t, sigma, h)
            moves = [h * slope(time, state) for time, state in ((t, sigma), (self.end, new))]
            moves = [x / np.maximum(length(x)[:, None] / LONGEST_MOVE, 1) for x in moves]
            piece = hermite(
                *map(self.first.means, (sigma[: len(moves[0])], new[: len(moves[0])], *moves))
            )
            self.past.append(self.end, level, piece, self.first.horizon)
            t, sigma = self.end, new
        return sigma
