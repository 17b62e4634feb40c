"""The recent paths of a few oscillators, for trails."""

import numpy as np

from kuracore.arrays import Floats, Indices

TRACK_LENGTH = 60  # samples


class Tracks:
    """`t` is (S,) and `sigma` is (S, lanes, oscillators, D). Both are replaced, never changed."""

    def __init__(self, lanes: int, dimension: int) -> None:
        self._lanes, self._dimension = lanes, dimension
        self.follow(np.zeros(0, dtype=np.int64))

    def follow(self, oscillators: Indices) -> None:
        self.oscillators = oscillators
        self.clear()

    def clear(self) -> None:
        self.t = np.empty(0)
        self.sigma = np.empty((0, self._lanes, len(self.oscillators), self._dimension))

    def extend(self, t: Floats, sigma: Floats) -> None:
        if len(self.oscillators) and len(t):
            self.t = np.concatenate([self.t, t])[-TRACK_LENGTH:]
            self.sigma = np.concatenate([self.sigma, sigma[-TRACK_LENGTH:]])[-TRACK_LENGTH:]
