"""The kernels that draw the noise of a step. See model/noise.py for its definition.

They are compiled once, for all methods, fields and dimensions, whose loops call them by address.

Component m of oscillator i lies in row v = M ⌊i/8⌋ + m of the packs of W. On interval n it gets
normal number v mod 4 of the counter (8 ⌊v/4⌋ + i mod 8, realisation, n mod 2³², ⌊n/2³²⌋).
Component c of the common force gets the number of i = 0 and v = c. The numbers that halve the
intervals for the l-th time have 2²⁴ l added to the counter's last word.
"""

import math
from functools import cache

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators.normal_numbers import normals, philox
from kuracore.integrators.simd.compiler import address_of, entry_point, inline, kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.simd.packing import BLOCK, WIDTH, allocate
from kuracore.integrators.simd.pointers import local_packs, regrouped, view
from kuracore.integrators.simd.tracing import formula
from kuracore.integrators.step_size_control import in_noise_steps

_LOW_WORD = 2**32 - 1
_ROWS_AT_ONCE = 64  # short loops over a few rows keep the processor busier than one long loop


@kernel
def _add_normals(
    mean: Packs,
    noise: Floats,
    first_row: int,
    rows: int,
    n: int,
    level: int,
    weight: float,
    is_first: bool,
) -> None:
    """Add to `mean` some rows of the numbers for interval n of this level, times the weight."""
    key, realisation = (noise[at.KEY], noise[at.KEY + 1]), noise[at.REALISATION]
    words, eights = local_packs(1, _ROWS_AT_ONCE), (rows + 7) // 8
    low, high = n & _LOW_WORD, (n >> 32) + (level << 24)
    for four in range(2 * eights):
        counter = (WIDTH * (first_row // 4 + four), realisation, low, high)
        regrouped(words, 4)[four] = philox(counter, key)
    for eight in range(eights):
        share = weight * normals(regrouped(words, 8)[eight])
        if not is_first:
            share += regrouped(mean, 8)[eight]
        regrouped(mean, 8)[eight] = share


@inline
def _tent(x: float) -> float:
    """Integrate up to x what is 1 on the first half of [0, 1], and −1 on the second."""
    return max(min(x, 1 - x), 0.0)


@kernel
def _fill_with_mean(
    mean: Packs, noise: Floats, first_row: int, rows: int, start: float, end: float
) -> None:
    """Write some rows of the noise, averaged from `start` to `end`, which count in its steps.

    Halving an interval adds to one half what it takes from the other. So of each later level, only
    the intervals that hold an end of the span count.
    """
    halvings, deviation = int(noise[at.HALVINGS]), noise[at.DEVIATION]
    start, end = start / (1 << halvings), end / (1 << halvings)
    for level in range(halvings + 1):
        if level > 1:
            start, end, deviation = 2 * start, 2 * end, deviation * math.sqrt(2)
        first, last = int(start), math.ceil(end) - 1
        for n in range(first, last + 1, max(last - first, 1) if level else 1):
            part = _tent(end - n) - _tent(start - n) if level else min(end, n + 1) - max(start, n)
            if part:
                weight, is_first = deviation * (part / (end - start)), n == first and not level
                _add_normals(mean, noise, first_row, rows, n, level, weight, is_first)


@inline
def _span(noise: Floats, t: float, h: float) -> tuple[float, float]:
    """Return the start and the end of a step, counted in the steps of the noise."""
    start, end = in_noise_steps(t, noise[at.INTERVAL]), in_noise_steps(t + h, noise[at.INTERVAL])
    whole = float(np.floor(start))
    # All steps inside one interval get the same bits.
    return (whole, whole + 1) if end <= whole + 1 else (start, end)


def _add_noise(
    noise: Floats, t: float, h: float, w: Floats, out: Floats, first_block: int, end_block: int
) -> None:
    """out = W + the mean of the noise from t to t + h, in these blocks of oscillators.

    One pack of `w` may stand for all.
    """
    packs, M = out.shape[:2]
    first, end = M * min(first_block * BLOCK, packs), M * min(end_block * BLOCK, packs)
    natural, noisy, mean = view(w, 1), view(out, 1), local_packs(1, _ROWS_AT_ONCE)
    span, rows = _span(noise, t, h), len(w) * M
    source = first % rows
    for low in range(first, end, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, end - low)
        _fill_with_mean(mean, noise, low, count, *span)
        for n in range(count):
            noisy[low + n] = natural[source] + mean[n]
            source = source + 1 if source + 1 < rows else 0
    if first < end == M * packs:  # the copies that fill the last pack have to stay copies
        final = (int(noise[at.OSCILLATORS]) - 1) % WIDTH
        for m in range(M):
            for place in range(final + 1, WIDTH):
                out[packs - 1, m, place] = out[packs - 1, m, final]


@formula
def _of_first_oscillator(a: Pack) -> Pack:
    return a[0].first()


def _draw_force(noise: Floats, t: float, h: float, out: Floats) -> None:
    """out (D,) = the mean of the common noise from t to t + h."""
    mean = local_packs(1, _ROWS_AT_ONCE)  # more than there can be dimensions
    _fill_with_mean(mean, noise, 0, len(out), *_span(noise, t, h))
    for c in range(len(out)):
        out[c] = _of_first_oscillator(mean[c])


add_noise, draw_force = entry_point(_add_noise, "noise"), entry_point(_draw_force, "common_noise")


@cache
def address_of_noise(*, common: bool) -> int:
    """Return the address of `draw_force` or `add_noise`, which the first call compiles or loads."""
    numbers, packs = np.empty(0), allocate(0, 1)
    if common:
        return address_of(draw_force, numbers, 0.0, 0.0, numbers)
    return address_of(add_noise, numbers, 0.0, 0.0, packs, packs, 0, 0)
