"""Splitting time into ever shorter intervals, wherever a question is still open.

The intervals form one fixed tree, whose roots are [0, 16], [16, 32], [32, 64] and so on. So what
is found about a time depends neither on the run's duration nor on where the search began.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats

_FIRST_ROOT = 16.0
_EARLY = 2.0**-20  # before this time, numbers lie closer together than any step can follow

IntervalTest = Callable[[Floats, Floats], NDArray[np.bool_]]


@dataclass(frozen=True)
class Subdivision:
    end: float  # how far it came
    borders: Floats  # where the intervals begin, in order
    unsettled: Floats  # (n, 2): the intervals that are still open, and too short to be split


def resolution(t: Floats | float) -> Floats:
    """Return the length of the shortest interval at t: the spacing of floating-point numbers."""
    return np.asarray(np.spacing(np.maximum(t, _EARLY)))


def subdivide(is_open: IntervalTest, start: float, parts: int, most: int) -> Subdivision:
    """Split each open interval after `start` into `parts`, a power of two.

    It splits at most `most` at a time, and gives up the times after those.
    """
    last = 3 + math.ceil(math.log2(max(start / _FIRST_ROOT, 1)))  # a step looks two roots ahead
    grid = np.append(0, _FIRST_ROOT * 2.0 ** np.arange(last + 1))[None]
    end, borders, unsettled = float(grid[0, -1]), [], [np.empty((0, 2))]
    while len(grid):
        left, right = grid[:, :-1].ravel(), grid[:, 1:].ravel()
        wanted = (right > start) & (right > left)
        left, right = left[wanted], right[wanted]
        still_open = np.broadcast_to(is_open(left, right), left.shape)
        split = still_open & (right - left > resolution(left))
        borders.append(left[~split])
        unsettled.append(np.column_stack([left, right])[still_open & ~split])
        left, right = left[split], right[split]
        if len(left) > most:
            end, left, right = float(left[most]), left[:most], right[:most]
        grid = left[:, None] + (right - left)[:, None] * (np.arange(parts + 1) / parts)
    found, stuck = np.sort(np.concatenate(borders)), np.concatenate(unsettled)
    return Subdivision(end, found[found < end], stuck[stuck[:, 0] < end])


def joined_intervals(intervals: Floats) -> Floats:
    """Return the intervals (n, 2) in order, with those that touch or overlap made one."""
    if not len(intervals):
        return intervals
    left, right = intervals[np.argsort(intervals[:, 0])].T
    right = np.maximum.accumulate(right)
    apart = left[1:] > right[:-1]
    return np.column_stack([left[np.append(True, apart)], right[np.append(apart, True)]])
