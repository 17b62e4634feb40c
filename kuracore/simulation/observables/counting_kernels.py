"""The compiled loops of `counting`. Points are packs (P, D, W), of which the first `count` count.

A point that is not finite, or has no length, fails every comparison and is left out.
"""

import math
from typing import Any

import numpy as np

from kuracore.integrators.simd.compiler import entry_point, kernel
from kuracore.integrators.simd.packing import WIDTH

_ZERO, _ONE, _TWO, _TINY = np.float32(0), np.float32(1), np.float32(2), np.float32(1e-7)


def _phases(
    packs: Any,
    count: int,
    cos: float,
    sin: float,
    omega: Any,
    low: float,
    per_omega: float,
    first_bin: Any,
    edges: Any,
    counts: Any,
) -> None:
    """Add each point to `counts` (columns, bins), by its ω and its phase.

    `edges` are in ±(1 − x/(|x| + |y|)), which rises with the phase and needs no arctangent.
    `first_bin` has the bin in which each of equal steps of that measure, from −2 to 2, begins.
    """
    width, per_unit = packs.shape[2], (len(first_bin) - 1) / 4
    for n in range(len(packs)):
        row = min(n, len(omega) - 1)
        for w in range(min(width, count - n * width)):
            x = cos * packs[n, 0, w] + sin * packs[n, 1, w]
            y = cos * packs[n, 1, w] - sin * packs[n, 0, w]
            turn = math.copysign(1 - x / (abs(x) + abs(y)), y)
            column = (omega[row, 0, w] - low) * per_omega
            if abs(turn) <= 2 and 0 <= column < len(counts):
                k = first_bin[int((turn + 2) * per_unit)]
                counts[int(column), k + (turn >= edges[k + 1])] += 1


@kernel
def _gather(packs: Any, component: int, values: Any) -> None:
    for n in range(len(packs)):
        for w in range(WIDTH):
            values[n * WIDTH + w] = packs[n, component, w]


@kernel
def _project(packs: Any, rows: Any, work: Any) -> None:
    """The first four rows of `work` become `rows` times the points, brought to unit length."""
    x, y, z, along, square, values = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(len(x)):
        x[i] = y[i] = z[i] = along[i] = square[i] = 0
    for c in range(packs.shape[1]):
        _gather(packs, c, values)
        for r in range(4):
            target, weight = work[r], rows[r, c]
            for i in range(len(x)):
                target[i] += weight * values[i]
        for i in range(len(x)):
            square[i] += values[i] * values[i]
    for i in range(len(x)):
        square[i] = _ONE / np.sqrt(square[i])
    for r in range(4):
        target = work[r]
        for i in range(len(x)):
            target[i] *= square[i]


@kernel
def _to_map(x: Any, y: Any, z: Any) -> None:
    """Replace x and y by Hammer's projection, with its half angles written as square roots."""
    for i in range(len(x)):
        ring = np.sqrt(x[i] * x[i] + y[i] * y[i])
        shrink = _ONE / np.sqrt(_ONE + np.sqrt(abs(ring * (ring + x[i])) / _TWO))
        x[i] = np.copysign(np.sqrt(abs(_TWO * ring * (ring - x[i]))), y[i]) * shrink
        y[i] = z[i] * shrink


@kernel
def _to_stereographic(x: Any, y: Any, along: Any, squeeze: Any) -> None:
    """Project with the rim at 1. The pole itself has no direction, and is given one."""
    for i in range(len(x)):
        gap = _ONE - along[i]
        gap = gap if gap > _TWO * _TINY else _TINY * _TINY
        right = x[i] + _TINY if along[i] > 0 else x[i]
        beyond = max(np.sqrt(right * right + y[i] * y[i]) / gap, _ONE) - _ONE
        scale = _ONE + squeeze * beyond / (beyond + squeeze)
        scale /= (_ONE + beyond) * gap * (_ONE + squeeze)
        x[i], y[i] = right * scale, y[i] * scale


@kernel
def _to_cells(
    x: Any, y: Any, z: Any, per_unit: Any, shape: tuple[int, int, int], cells: Any
) -> None:
    height, across = np.float32(shape[1]), np.float32(shape[2])
    far_side, outside = np.float32(shape[0] - 1) * height, np.float32(shape[0]) * height * across
    for i in range(len(x)):
        column, row = across / _TWO + x[i] * per_unit, height / _TWO + y[i] * per_unit
        inside = (column >= 0) & (column < across) & (row >= 0) & (row < height)
        cell = (np.floor(row) + (far_side if z[i] < 0 else _ZERO)) * across + np.floor(column)
        cells[i] = np.int32(cell if inside else outside)


def _places(
    packs: Any,
    count: int,
    rows: Any,
    on_map: bool,
    squeeze: Any,
    per_unit: Any,
    shape: tuple[int, int, int],
    work: Any,
    cells: Any,
    counts: Any,
) -> None:
    """Place as many points at a time as `work` has room for, so that the loops vectorise.

    `counts` is flat, and has one more cell at its end for the points outside.
    """
    x, y, z = work[0], work[1], work[2]
    for first in range(0, count, len(x)):
        _project(packs[first // WIDTH : (first + len(x)) // WIDTH], rows, work)
        if on_map:
            _to_map(x, y, z)
        elif squeeze:
            _to_stereographic(x, y, work[3], squeeze)
        _to_cells(x, y, z, per_unit, shape, cells)
        for i in range(min(len(x), count - first)):
            counts[cells[i]] += 1


count_phases = entry_point(_phases, "count_phases", __file__)
count_places = entry_point(_places, "count_places", __file__)
