"""The kernel that adds the noise to W. See model/noise.py for its definition.

It is compiled once, for all methods, fields and dimensions: their loops call it by its address.

Component m of oscillator i lies in row v = M ⌊i/8⌋ + m of the packs of W. On interval n it gets
normal number v mod 4 of the counter (8 ⌊v/4⌋ + i mod 8, realisation, n mod 2³², ⌊n/2³²⌋).
"""

import math
from functools import cache

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators.normal_numbers import normals, philox
from kuracore.integrators.simd.by_address import address_of
from kuracore.integrators.simd.compiler import entry_point, inline, kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.simd.packing import BLOCK, WIDTH, allocate
from kuracore.integrators.simd.pointers import local_packs, regrouped, view
from kuracore.integrators.simd.tracing import formula
from kuracore.integrators.step_size_control import in_noise_steps

_LOW_WORD = 2**32 - 1
_ROWS_AT_ONCE = 64  # short loops over a few rows keep the processor busier than one long loop


@formula
def _of_first_oscillator(a: Pack) -> Pack:
    return np.array([entry.of_first() for entry in a])


@kernel
def _fill_with_mean(
    mean: Packs, noise: Floats, first_row: int, rows: int, start: float, end: float
) -> None:
    """Some rows of the noise, averaged from `start` to `end`, which count in its steps."""
    key, realisation = (noise[at.KEY], noise[at.KEY + 1]), noise[at.REALISATION]
    words, eights = local_packs(1, _ROWS_AT_ONCE), (rows + 7) // 8
    for n in range(int(start), math.ceil(end)):
        weight = noise[at.DEVIATION] * ((min(end, n + 1) - max(start, n)) / (end - start))
        for four in range(2 * eights):
            counter = (WIDTH * (first_row // 4 + four), realisation, n & _LOW_WORD, n >> 32)
            regrouped(words, 4)[four] = philox(counter, key)
        for eight in range(eights):
            share = weight * normals(regrouped(words, 8)[eight])
            if n > int(start):
                share += regrouped(mean, 8)[eight]
            regrouped(mean, 8)[eight] = share


@inline
def _add_own(
    noise: Floats, span: tuple[float, float], w: Floats, out: Floats, first: int, end: int
) -> None:
    """To the rows from `first` to `end`. One pack of `w` may stand for all."""
    natural, noisy, rows = view(w, 1), view(out, 1), w.shape[0] * w.shape[1]
    mean, source = local_packs(1, _ROWS_AT_ONCE), first % rows
    for low in range(first, end, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, end - low)
        _fill_with_mean(mean, noise, low, count, *span)
        for n in range(count):
            noisy[low + n] = natural[source] + mean[n]
            source = source + 1 if source + 1 < rows else 0


@inline
def _add_common(
    noise: Floats, span: tuple[float, float], w: Floats, out: Floats, first: int, end: int
) -> None:
    """Every oscillator gets the noise that the first would have on its own."""
    natural, noisy, M = view(w, 1), view(out, 1), w.shape[1]
    mean = local_packs(1, _ROWS_AT_ONCE)
    for low in range(0, M, _ROWS_AT_ONCE):
        count = min(_ROWS_AT_ONCE, M - low)
        _fill_with_mean(mean, noise, low, count, *span)
        for row in range(first + low, end, M):
            source = row if len(w) > 1 else low
            for n in range(count):
                noisy[row + n] = natural[source + n] + _of_first_oscillator(mean[n])


def _add_noise(
    noise: Floats, t: float, h: float, w: Floats, out: Floats, first_block: int, end_block: int
) -> None:
    """out = W + the mean of the noise from t to t + h, in these blocks of oscillators."""
    start = in_noise_steps(t, noise[at.INTERVAL])
    end = in_noise_steps(t + h, noise[at.INTERVAL])
    if end <= math.floor(start) + 1:  # so that all steps inside one interval get the same bits
        start = np.floor(start)
        end = start + 1
    packs, M = out.shape[:2]
    first, last = M * min(first_block * BLOCK, packs), M * min(end_block * BLOCK, packs)
    if noise[at.COMMON]:
        _add_common(noise, (start, end), w, out, first, last)
    else:
        _add_own(noise, (start, end), w, out, first, last)
    if first < last == M * packs:  # the copies that fill the last pack have to stay copies
        final = (int(noise[at.OSCILLATORS]) - 1) % WIDTH
        for m in range(M):
            for place in range(final + 1, WIDTH):
                out[packs - 1, m, place] = out[packs - 1, m, final]


add_noise = entry_point(_add_noise, "noise")


@cache
def address_of_add_noise() -> int:
    """It compiles, or loads, on the first call."""
    nothing = allocate(0, 1)
    return address_of(add_noise, np.empty(0), 0.0, 0.0, nothing, nothing, 0, 0)
