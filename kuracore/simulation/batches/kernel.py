"""The compiled loop over the runs of a batch and their lanes.

It calls each lane's loop, that of integrators/driver.py, by its address. So it is compiled once
for all methods and dimensions, and a lane takes the very steps that it takes in a `Simulation`.
"""

import math
from collections.abc import Hashable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators import control_layout as at
from kuracore.integrators.compiled_fields import all_to_all, through_links
from kuracore.integrators.compiled_fields.all_to_all import SharedArrays
from kuracore.integrators.compiled_fields.through_links import LinkedArrays
from kuracore.integrators.driver import address_of_loop, dense_loop, driver
from kuracore.integrators.simd.compiler import call_at, entry_point, inline
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import numbers
from kuracore.integrators.step_context import LaneMemory, LoopModel, LoopSamples, Team
from kuracore.model.section import System
from kuracore.model.terms.equation import Equation
from kuracore.simulation.batches.orders import measure_orders

# `table` has a row for each run.
(
    START,  # which of the batch's starts it has
    FREQUENCIES,  # likewise
    MASSES,  # likewise
    ORDERS,  # likewise, of the records for `measure_orders`
    FIRST_LINE,  # its force begins at this one of the batch's lines,
    END_OF_LINES,  # and ends before this one
    NOISE_NUMBERS,  # how many numbers describe its noise; 0 if it has none
    DRAW_NOISE,  # the address of the noise's kernel
    LOOPS,  # from here on, the address of each lane's loop
) = range(9)

# The first row of `counters` says how far the batch has come. The others are a lane's `thread`
# and `barrier`.
LANES_DONE, SAMPLES_DONE = range(2)  # over all runs; and of the lane that is under way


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
    """Give the same vector for each oscillator of a pack."""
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
    masses: Floats,
    K_columns: Floats,
    force_lines: Floats,
    noises: Floats,
    no_limits: Floats,
    times: Floats,
    traced: Indices,
    orders: Indices,
    fill: int,
    records: Indices,
    controls: Floats,
    out_p: Floats,
    out_step_sizes: Floats,
    out_rejected: Floats,
    out_groups: Floats,
    out_local: Floats,
    out_uneven: Floats,
    uneven: Indices,
    sigma: Floats,
    states: Floats,
    means: Floats,
    K: Floats,
    noisy_w: Floats,
    sums: Floats,
    q: Floats,
    counters: Indices,
    most_steps: int,
) -> None:
    """Go on for about `most_steps` steps.

    `controls` and the arrays `out_…` are (runs, lanes, …). `states` and `means` are (lanes, …),
    and are used again for each run. A lane that stops leaves NaN in the rest of its samples.
    All oscillators are `traced` or none. `sigma` has room for some samples of them.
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
        w_in_step, noise = noisy_w if has_own_noise else w, noises[run][: row[NOISE_NUMBERS]]
        common = oscillators, padding, w_in_step, w, noise, row[DRAW_NOISE], masses[row[MASSES]]
        force = force_lines[row[FIRST_LINE] : row[END_OF_LINES]]
        p, step_sizes = out_p[run, lane][done:], out_step_sizes[run, lane][done:]
        first, wanted = done, times[done : done + len(sigma)]
        samples = LoopSamples(wanted, traced, p, sigma, step_sizes, rejected[done:])
        memory, team = LaneMemory(control, states[lane], means[lane]), Team(sums, thread, barrier)
        if fill:
            with_terms = LoopModel(*common, LinkedArrays(force, q, fill, records[run]), no_limits)
            call_at(row[LOOPS + lane], memory, with_terms, samples, team, most_steps)
        else:
            model = LoopModel(*common, SharedArrays(K, force), no_limits)
            call_at(row[LOOPS + lane], memory, model, samples, team, most_steps)
        most_steps -= int(control[at.EFFORT] - effort)
        while done < len(times) and not math.isnan(rejected[done]):
            if len(traced):
                sample, groups = sigma[done - first], out_groups[run, lane, done]
                out_local[run, lane, done] = measure_orders(orders[row[ORDERS]], sample, groups)
                for n in range(len(uneven)):
                    if done == uneven[n]:
                        _copy(sample, out_uneven[run, lane, n])
            done += 1
        if done == len(times) or control[at.FAILURE]:
            progress[LANES_DONE] += 1
            done = 0
        progress[SAMPLES_DONE] = done


advance_batch = entry_point(_advance_batch, "batch", __file__)


class Fields(NamedTuple):
    """The fields of a batch's runs, where q differs between oscillators."""

    fill: int  # the address of their kernel; 0 if there are none
    records: Indices  # a row for each run
    most_entries: int  # that a stage of any run goes through
    read_by_address: object  # what the records point to


def fields_of(equations: Iterable[Equation], system: System) -> Fields:
    """Lay out the field of each equation, which is then let go. It needs a large stack."""
    known: dict[Hashable, through_links.SharedLinks] = {}
    records, most_entries = [], 0
    for each in equations:
        records.append(through_links.field_record(each, system.oscillators, known=known))
        most_entries = max(most_entries, each.entries(system.oscillators))
    if not records:
        return Fields(0, np.empty((0, 0), np.int64), 0, None)
    fill = through_links.address_of_fill(system.dimension)
    return Fields(fill, np.array(records), most_entries, (records, known))


@cache
def addresses_of_loops(
    kernel: str, dimension: int, has_frequencies: bool, has_own_fields: bool, has_samples: bool
) -> tuple[int, int]:
    """Return where a lane's loop is, and that for any dense output. It needs a large stack."""
    field = through_links if has_own_fields else all_to_all
    kind = kernel, field.__name__, dimension, has_frequencies
    samples = address_of_loop(dense_loop(*kind), field) if has_samples else 0
    return address_of_loop(driver(*kind), field), samples
