"""Values against time, such as p(t) of every lane, and the recent paths of a few oscillators."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.control_layout import SLACK

TRACK_LENGTH = 60  # samples


@dataclass(frozen=True)
class History:
    """A snapshot that another thread may read: `t` is (S,) and `values` is (S, lanes, …).

    Snapshots with the same `lineage` differ only in that one has more samples at its end.
    """

    t: Floats
    values: Floats
    lineage: object

    def until(self, t: float) -> "History":
        count = self.t.searchsorted(t + SLACK * t, "right")
        return History(self.t[:count], self.values[:count], object())

    def at_times(self, t: Floats) -> "History":
        """Return the samples that it has at these times, up to rounding."""
        rows = self.t.searchsorted(t * (1 - 4 * SLACK))
        rows, t = rows[rows < len(self.t)], t[rows < len(self.t)]
        rows = np.unique(rows[self.t[rows] <= t * (1 + 4 * SLACK)])
        return History(self.t[rows], self.values[rows], object())


class Recording:
    """Samples are only ever added. Dropping any moves the rest to new arrays."""

    def __init__(self, shape: tuple[int, ...], most_bytes: float = math.inf) -> None:
        """`shape` is that of one sample. Over `most_bytes`, the older half is dropped."""
        self._t, self._values = np.empty(0), np.empty((0, *shape))
        self._count = 0
        self._lineage = object()
        self.most_bytes = most_bytes

    @property
    def history(self) -> History:
        return History(self._t[: self._count], self._values[: self._count], self._lineage)

    @property
    def end(self) -> float:
        return float(self._t[self._count - 1]) if self._count else -math.inf

    @property
    def nbytes(self) -> int:
        return self._t.nbytes + self._values.nbytes

    def extend(self, t: Floats, values: Floats) -> None:
        """Add the samples that are new; a replay brings the same ones again."""
        if len(t) and t[0] - SLACK * t[0] <= self.end:
            new = t - SLACK * t > self.end
            t, values = t[new], values[new]
        if self._count + len(t) > len(self._t):
            self._make_room(len(t))
        added = slice(self._count, self._count + len(t))
        self._t[added], self._values[added] = t, values
        self._count += len(t)

    def replace(self, history: History) -> None:
        self._t, self._values = history.t.copy(), history.values.copy()
        self._count, self._lineage = len(history.t), object()

    def truncate(self, t: float) -> None:
        """Forget what lies after t."""
        if self.end > t + SLACK * t:
            count = int(np.searchsorted(self.history.t, t + SLACK * t, "right"))
            self._move(0, count, len(self._t))

    def _make_room(self, extra: int) -> None:
        # Old and new arrays exist together for a moment, so each gets half of the room.
        most = self.most_bytes / 2 / (8 + 8 * math.prod(self._values.shape[1:]))
        needed = self._count + extra
        first = self._count // 2 if needed > most else 0
        self._move(first, self._count, int(max(min(2 * needed, most), needed - first)))

    def _move(self, first: int, end: int, capacity: int) -> None:
        t, values = np.empty(capacity), np.empty((capacity, *self._values.shape[1:]))
        t[: end - first], values[: end - first] = self._t[first:end], self._values[first:end]
        if end - first != self._count:
            self._lineage = object()
        self._t, self._values, self._count = t, values, end - first


class BoundedRecording(Recording):
    """A recording of large samples. When it is full, it keeps every second one from the start on.

    In a run with no end it drops the older half instead.
    """

    def __init__(self, shape: tuple[int, ...], most_samples: int) -> None:
        super().__init__(shape)
        self._most_samples = most_samples
        self._spacing = 0.0  # it keeps the first sample in each stretch of this length
        self._offered_until = -math.inf

    @property
    def end(self) -> float:
        return max(self._offered_until, super().end)

    def extend(self, t: Floats, values: Floats) -> None:
        new = np.flatnonzero(t - SLACK * t > self.end)
        while True:
            wanted = new[self._are_first(t[new], super().end)]
            if self._count + len(wanted) <= self._most_samples:
                break
            if self.most_bytes < math.inf:  # which only a run with no end has
                wanted = wanted[-self._most_samples :]
                first = max(self._count // 2, self._count + len(wanted) - self._most_samples)
                self._move(first, self._count, self._most_samples)
                break
            self._thin(np.append(self.history.t, t[new]))
        super().extend(t[wanted], values[wanted])
        self._offered_until = max(self._offered_until, float(t[-1]))

    def truncate(self, t: float) -> None:
        super().truncate(t)
        self._offered_until = min(self._offered_until, t)

    def _are_first(self, t: Floats, before: float) -> Any:
        """Say which of these times after the time `before` are the first in their stretch."""
        if not self._spacing:
            return np.ones(len(t), bool)
        stretches = np.floor(np.append(max(before, 0), t) / self._spacing + 1e-6)
        return np.diff(stretches) > 0

    def _thin(self, offered: Floats) -> None:
        self._spacing = 2 * (self._spacing or float(f"{np.median(np.diff(offered)):.9g}"))
        history = self.history
        kept = self._are_first(history.t, 0)
        self.replace(History(history.t[kept], history.values[kept], object()))

    def _make_room(self, extra: int) -> None:
        self._move(0, self._count, min(2 * (self._count + extra), self._most_samples))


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
