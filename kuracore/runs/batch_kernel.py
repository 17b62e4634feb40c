"""The compiled loop over the runs of a batch and their lanes.

It calls each lane's loop, that of integrators/driver.py, by its address. So it is compiled once
for all methods and dimensions, and a lane takes the very steps that it takes in a `Simulation`.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators import control_layout as at
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.compiled_fields.all_to_all import Arrays
from kuracore.integrators.driver import address_of_dense_loop, dense_loop, driver
from kuracore.integrators.method_check import check_method
from kuracore.integrators.simd.by_address import address_of, call_at
from kuracore.integrators.simd.compiler import entry_point, inline
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import numbers
from kuracore.runs import batch_layout
from kuracore.runs.batch_layout import (
    DRAW_NOISE,
    END_OF_LINES,
    FIRST_LINE,
    FREQUENCIES,
    LANES_DONE,
    LOOPS,
    NOISE_NUMBERS,
    SAMPLES_DONE,
    START,
)
from kuracore.tangents.kernel_names import cached_name


@inline
def _fill(array: Floats, value: float) -> None:
    entries = numbers(array)
    for e in range(array.size):
        entries[e] = value


@inline
def _copy(source: Floats, target: Floats) -> None:
    old, new = numbers(source), numbers(target)
    for e in range(source.size):
        new[e] = old[e]


@inline
def _spread(vector: Floats, pack: Floats) -> None:
    """The same vector for each oscillator of a pack."""
    entries = numbers(pack)
    for e in range(len(vector) * WIDTH):
        entries[e] = vector[e // WIDTH]


def _advance_batch(
    table: Indices,
    oscillators: int,
    padding: Floats,
    starts: Floats,
    start_means: Floats,
    nudges: Floats,
    frequencies: Floats,
    K_columns: Floats,
    force_lines: Floats,
    noises: Floats,
    no_limits: Floats,
    times: Floats,
    controls: Floats,
    out_p: Floats,
    out_step_sizes: Floats,
    out_rejected: Floats,
    no_sigma: Floats,
    states: Floats,
    means: Floats,
    K: Floats,
    noisy_w: Floats,
    sums: Floats,
    counters: Indices,
    most_steps: int,
) -> None:
    """Go on for about `most_steps` steps. See batch_layout.py for `table` and `counters`.

    `controls` and the arrays `out_…` are (runs, lanes, …). `states` and `means` are (lanes, …),
    and are used again for each run. A lane that stops leaves NaN in the rest of its samples.
    """
    runs, lanes = controls.shape[:2]
    progress, thread, barrier = counters[0], counters[1], counters[2]
    thread[at.THREAD_COUNT] = 1
    while progress[LANES_DONE] < runs * lanes and most_steps > 0:
        run, lane = progress[LANES_DONE] // lanes, progress[LANES_DONE] % lanes
        row, control, rejected = table[run], controls[run, lane], out_rejected[run, lane]
        if not (control[at.EFFORT] or progress[SAMPLES_DONE]):
            _fill(states[lane], 0.0)
            _copy(starts[row[START]], states[lane])
            if control[at.TOLERANCE]:
                _copy(nudges[row[START]], states[lane, at.NUDGE_BUFFER])
            _spread(start_means[row[START]], means[lane])
            _spread(K_columns[run], K)
            _fill(out_p[run, lane], math.nan)
            _fill(out_step_sizes[run, lane], math.nan)
            _fill(rejected, math.nan)
        w, done, effort = frequencies[row[FREQUENCIES]], progress[SAMPLES_DONE], control[at.EFFORT]
        has_own_noise = row[NOISE_NUMBERS] > 0 and not control[at.COMMON_NOISE]
        call_at(
            row[LOOPS + lane],
            control,
            states[lane],
            means[lane],
            oscillators,
            padding,
            noisy_w if has_own_noise else w,
            w,
            noises[run][: row[NOISE_NUMBERS]],
            row[DRAW_NOISE],
            Arrays(K, force_lines[row[FIRST_LINE] : row[END_OF_LINES]]),
            no_limits,
            times[done:],
            progress[:0],
            out_p[run, lane][done:],
            no_sigma,
            out_step_sizes[run, lane][done:],
            rejected[done:],
            most_steps,
            sums,
            thread,
            barrier,
        )
        most_steps -= int(control[at.EFFORT] - effort)
        while done < len(times) and not math.isnan(rejected[done]):
            done += 1
        if done == len(times) or control[at.FAILURE]:
            progress[LANES_DONE] += 1
            done = 0
        progress[SAMPLES_DONE] = done


advance_batch = entry_point(
    _advance_batch, cached_name(cached_name("batch", __file__), batch_layout.__file__)
)


def address_of_loop(method: str, dimension: int, has_frequencies: bool) -> int:
    """It compiles, or loads, on the first call, which needs a large stack."""
    check_method(method, dimension, has_frequencies)
    return _address(driver(method, all_to_all.__name__, dimension, has_frequencies))


def address_of_samples(method: str, dimension: int, has_frequencies: bool) -> int:
    """Likewise of the loop for an adaptive lane's dense output."""
    loop = dense_loop(method, all_to_all.__name__, dimension, has_frequencies)
    return address_of_dense_loop(loop, Arrays(np.empty(0), np.empty((0, 0))))


@cache
def _address(loop: Any) -> int:
    """For arguments of the types that `_advance_batch` passes."""
    one, two, three, four = (np.empty((0,) * axes) for axes in (1, 2, 3, 4))
    whole = np.empty(0, np.int64)
    model = 0, two, three, three, one, 0, Arrays(one, two), two
    task = one, whole, two, three, one, one, 0
    return address_of(loop, one, four, three, *model, *task, three, whole, whole)
