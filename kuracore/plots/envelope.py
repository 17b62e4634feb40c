"""Thinning a long curve to the width of the screen without hiding a peak."""

import numpy as np

from kuracore.arrays import Floats, Indices


class Envelope:
    """A growing curve, with the lowest and highest sample of every block of 2, 4, 8, … samples.

    Adding samples costs in proportion to their number, and thinning in proportion to the width.
    """

    def __init__(self) -> None:
        self._values = np.empty(0)
        self._count = 0
        self._levels: list[Indices] = []  # level k: (blocks, 2) for blocks of 2^(k+1) samples
        self._indexed = 0

    def __len__(self) -> int:
        return self._count

    @property
    def values(self) -> Floats:
        return self._values[: self._count]

    def extend(self, values: Floats) -> None:
        end = self._count + len(values)
        if end > len(self._values):
            self._values = np.resize(self._values, 2 * end)
        self._values[self._count : end] = values
        self._count = end

    def thinned(self, start: int, end: int, columns: int) -> Indices:
        """Choose samples of [start, end), in order, that reach the extremes of every column."""
        level = int(np.log2(max((end - start) / columns, 1))) - 1
        if level < 1:
            return np.arange(start, end)
        self._index()
        return np.concatenate([[start], *self._cover(level, start, end), [end - 1]])

    def _cover(self, level: int, start: int, end: int) -> list[Indices]:
        """Return the extreme samples of [start, end), from blocks of this level or smaller."""
        if level < 0 or start >= end:
            return [np.arange(start, end)]
        size = 2 << level
        first, last = -(-start // size), end // size
        if first >= last:
            return self._cover(level - 1, start, end)
        return [
            *self._cover(level - 1, start, first * size),
            self._levels[level][first:last].ravel(),
            *self._cover(level - 1, last * size, end),
        ]

    def _index(self) -> None:
        """Find the extremes of the blocks that new samples have completed."""
        for level in range(self._count.bit_length() - 1):
            first, last = self._indexed >> (level + 1), self._count >> (level + 1)
            if first == last:
                break
            if level == len(self._levels):
                self._levels.append(np.empty((0, 2), dtype=np.int64))
            if last > len(self._levels[level]):
                self._levels[level] = np.resize(self._levels[level], (2 * last, 2))
            below = (
                self._levels[level - 1][2 * first : 2 * last]
                if level
                else np.arange(2 * first, 2 * last)
            )
            candidates = below.reshape(last - first, -1)
            values = self._values[candidates]
            # A stopped lane's NaN must not win over the last real samples.
            lowest = np.where(np.isnan(values), np.inf, values).argmin(axis=1)
            highest = np.where(np.isnan(values), -np.inf, values).argmax(axis=1)
            picks = np.sort(np.column_stack([lowest, highest]), axis=1)
            self._levels[level][first:last] = np.take_along_axis(candidates, picks, axis=1)
        self._indexed = self._count
