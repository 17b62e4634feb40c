"""A view that turns with the oscillators, so that fast rotation is no blur."""

import numpy as np

from kuracore.analysis.projections import carrying, spin
from kuracore.arrays import Floats
from kuracore.simulation.frame import Frame


class Turning:
    """Adds up the turn from frame to frame, so that steering never makes the picture jump.

    One rotation serves all lanes: they stay comparable, and a lane that lags is seen to lag.
    """

    def __init__(self, mode: str, frame: Frame, lane: int) -> None:
        self.mode = mode
        self._lane = lane  # whose p is held still
        self._time, self._p = frame.time, frame.p[lane]
        self.rotation = np.eye(frame.p.shape[1])

    def follow(self, frame: Frame) -> None:
        if self.mode != "none":
            self.rotation = self.rotation @ spin(frame.subsample.centre, self._time - frame.time)
        if self.mode == "p" and np.isfinite([self._p, frame.p[self._lane]]).all():
            # The mean frequency also removes the spin about p, which p itself cannot show.
            moved = spin(frame.subsample.centre, frame.time - self._time) @ self._p
            self.rotation = self.rotation @ carrying(frame.p[self._lane], moved)
        self._time, self._p = frame.time, frame.p[self._lane]

    def past(self, frame: Frame, t: Floats, points: Floats) -> Floats:
        """Points (T, …, D) of the times t (T,), each as it was seen then."""
        if self.mode == "none":
            return points
        rotations = spin(frame.subsample.centre, frame.time - t)
        if self.mode == "p":
            history, now = frame.history, frame.p[self._lane]
            rows = np.minimum(np.searchsorted(history.t, t), len(history.t) - 1)
            then = np.where((t == frame.time)[:, None], now, history.values[rows, self._lane])
            rotations = carrying(np.einsum("trc,tc->tr", rotations, then), now) @ rotations
        return np.asarray(np.einsum("trc,t...c->t...r", self.rotation @ rotations, points))
