"""Histograms of all the oscillators, of their phases or of their places in a picture.

The oscillators come as packs (P, D, W) with their number. For their phases, rows (N, D) will do as
packs with W = 1.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats, Indices
from kuracore.integrators.simd.packing import WIDTH

Packs = NDArray[np.floating]

_AT_A_TIME = 100 * WIDTH
_MOST_IN_NUMPY = 4096  # oscillators; so few are counted without waiting for Numba
_ONE_COLUMN = np.zeros((1, 1, WIDTH))


def phase_bins(oscillators: int) -> int:
    """Return a number of bins that is at most √N, so that counts are not noise, or else 12."""
    return next(n for n in (144, 72, 36, 24, 12) if oscillators >= n * n or n == 12)


def bin_centres(low: float, high: float, bins: int) -> Floats:
    return low + (high - low) * (np.arange(bins) + 0.5) / bins


@cache
def _phase_table(bins: int) -> tuple[Indices, Floats]:
    """Return the kernel's `first_bin` and `edges`, which find a bin without an arctangent."""
    angles = np.linspace(-np.pi, np.pi, bins + 1)
    x, y = np.cos(angles), np.sin(angles)
    edges = np.copysign(1 - x / (abs(x) + abs(y)), angles)
    edges[[0, -1]] = -np.inf, np.inf
    return edges.searchsorted(np.linspace(-2, 2, 4 * bins + 1), "right") - 1, edges


def phase_counts(
    packs: Packs,
    count: int,
    bins: int,
    origin: float = 0.0,
    omega: Floats = _ONE_COLUMN,
    omega_range: tuple[float, float] = (0, 1),
    columns: int = 1,
) -> Indices:
    """Count the phases θ − `origin` in equal bins from −π to π, as (columns, bins).

    The columns divide `omega_range` equally, and `omega` is packed like the oscillators.
    """
    if count <= _MOST_IN_NUMPY:
        x, y = packs.swapaxes(0, 1).reshape(2, -1)[:, :count]
        theta = np.angle((x + 1j * y).astype(complex) * np.exp(-1j * origin))
        each = np.resize(omega[:, 0], count)
        found = np.histogram2d(each, theta, (columns, bins), (omega_range, (-np.pi, np.pi)))
        return np.asarray(found[0], np.int64)
    from kuracore.simulation.observables.counting_kernels import (
        count_phases,  # Numba is slow to import
    )

    counts, (low, high) = np.zeros((columns, bins), np.int64), omega_range
    turn, per_omega = (math.cos(origin), math.sin(origin)), columns / (high - low)
    count_phases(packs, count, *turn, omega, float(low), per_omega, *_phase_table(bins), counts)
    return counts


def place_counts(
    packs: Packs,
    count: int,
    rows: Floats,
    shape: tuple[int, int, int],
    cells_a_unit: float,
    *,
    on_map: bool = False,
    squeeze: float = 0.0,
) -> Indices:
    """Count places as (sides, y, x) around the origin, with the near side first if there are two.

    `rows` (4, D) give right, up, nearness and, with a `squeeze`, the part along the stereographic
    pole. For the map, the first three give the point of the sphere.
    """
    from kuracore.simulation.observables.counting_kernels import count_places

    counts, rows = np.zeros(math.prod(shape) + 1, np.int32), np.ascontiguousarray(rows, np.float32)
    work, cells = np.zeros((6, _AT_A_TIME), np.float32), np.zeros(_AT_A_TIME, np.uint32)
    scales = np.float32(squeeze), np.float32(cells_a_unit)
    count_places(packs, count, rows, on_map, *scales, shape, work, cells, counts)
    return counts[:-1].reshape(shape).astype(np.int64)


@cache
def prepare_counting(planar: bool) -> None:
    """Load or compile the kernel now, so that the window's thread will not have to."""
    nothing = np.zeros((_MOST_IN_NUMPY // WIDTH + 1, 2, WIDTH), np.float32)
    if planar:
        phase_counts(nothing, _MOST_IN_NUMPY + 1, 12)
    else:
        place_counts(nothing, 1, np.zeros((4, 2)), (1, 1, 1), 1)


def prepare_counting_of_rows() -> None:
    """Compile the counting of the phases of samples, which come as rows in double precision."""
    phase_counts(np.zeros((_MOST_IN_NUMPY + 1, 2, 1)), _MOST_IN_NUMPY + 1, 12)
