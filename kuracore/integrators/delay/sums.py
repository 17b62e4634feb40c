"""The delayed pull in compiled code. See past.py for what it computes.

Links go from the longest delay to the shortest, so a sum goes through the past in order. The
sum over the links that are no shorter than the step depends only on t, and the last few are kept.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.control_layout import SLACK
from kuracore.integrators.delay.past import FARTHEST_REACH, HIGH_DEGREE
from kuracore.integrators.simd.compiler import address_of, entry_point, inline, kernel
from kuracore.integrators.simd.node_rows import pack_of_rows, store_as_rows
from kuracore.integrators.simd.pack_types import Pack, PackType, State, StateType, pack_index, size
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import local_numbers, numbers
from kuracore.integrators.simd.records import record_reader

SUMS_KEPT = 4
(  # the entries of `clock`
    COUNT,  # of the finished pieces
    IS_DRAFTED,  # whether the piece after those holds an estimate of the present step
    STEP_END,
    END_LEVEL,  # of the knot there
    LONG_LINKS,  # how many are no shorter than the present step
    IS_HELD,  # whether the pull of a step's start holds for all of it
    NEXT_SUM,  # the kept sum that is replaced next
    HIGHEST_LEVEL,  # of the kinks that steps end on
    NOISE_IS_ROUGH,  # whether the noise's borders count as jumps
    FORCED_END,  # a step has to end here; infinite if none
    SHORT_RATE,  # the fastest that all links together can turn an oscillator
) = range(11)
CLOCK_SIZE = SHORT_RATE + 1


class DelayArrays(NamedTuple):
    clock: Floats
    knots: Floats
    levels: Floats
    pieces: Floats  # (room, channels, degree + 1, D)
    places: Any  # (packs × WIDTH,): the channel of each oscillator, as int32
    shares: Floats  # (channels,): 1 over the size of each
    ends: Any  # (links, 2): the target and the source, as int32
    weights: Floats
    delays: Floats
    recent: Any  # (links,): the piece that each read last, as int32
    distinct: Floats  # the delays that kinks follow
    K: Floats  # (1 or channels, D, D)
    kept: Floats  # (SUMS_KEPT + 1, channels, D); the last is the whole sum
    kept_for: Floats  # (SUMS_KEPT, 2): the time, and the number of links
    rows: Floats  # (packs × WIDTH, row size): a state, or the pull on each channel
    values: Floats  # (nodes, channels, D): room for a piece's values; one more for a stage
    nodes: Floats  # the x of those
    fit: Floats


def _empty(axes: int, kind: Any = float) -> Any:
    return np.empty((0,) * axes, kind)


_AXES = 1, 1, 1, 4, -1, 1, -2, 1, 1, -1, 1, 3, 3, 2, 2, 3, 1, 2  # negative for whole numbers
read_delay = record_reader(
    DelayArrays(*(_empty(abs(n), np.int32 if n < 0 else float) for n in _AXES))
)


@inline
def first_knot_from(past: DelayArrays, t: float) -> int:
    """Return the first finished knot at or after t, or else the last."""
    low, high = 0, int(past.clock[COUNT])
    while low < high:
        middle = (low + high) // 2
        if past.knots[middle] < t:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def channel_means(past: DelayArrays, oscillators: int, state: State, like: Pack, n: int) -> None:
    """Write the mean of a state over each channel into `values[n]`."""
    for i in range(len(past.places) // WIDTH):
        store_as_rows(numbers(past.rows), 0, pack_index(i), state[pack_index(i)])
    for channel in range(len(past.shares)):
        for c in range(size(like)):
            past.values[n, channel, c] = 0.0
    for i in range(oscillators):
        for c in range(size(like)):
            past.values[n, past.places[i], c] += past.rows[i, c]
    for channel in range(len(past.shares)):
        for c in range(size(like)):
            past.values[n, channel, c] *= past.shares[channel]


@kernel
def _piece_at(record: Indices, t: float) -> int:
    return max(first_knot_from(read_delay(record), t) - 1, 0)


@inline
def _add_polynomials(record: Indices, t: float, end: int, terms: int, out: Any, like: Pack) -> None:
    """Add the links up to `end`. Most need the piece that they read last, or the next."""
    past, D = read_delay(record), size(like)
    pieces, knots, ends = numbers(past.pieces), numbers(past.knots), numbers(past.ends)
    delays, weights, recent = numbers(past.delays), numbers(past.weights), numbers(past.recent)
    last, channels, sums = int(past.clock[COUNT]) - 1, len(past.shares), local_numbers(32)
    for link in range(end):
        then, piece = t - delays[link], min(recent[link], last)
        piece = max(min(piece + (knots[piece + 1] < then) - (then <= knots[piece]), last), 0)
        if (then <= knots[piece]) | (knots[piece + 1] < then):
            piece = _piece_at(record, then)
        recent[link], start = piece, knots[piece]
        x = 2 * (then - start) / (knots[piece + 1] - start) - 1
        first, target = (piece * channels + ends[2 * link + 1]) * terms * D, ends[2 * link] * D
        for c in range(D):
            sums[c] = pieces[first + (terms - 1) * D + c]
        for power in range(terms - 2, -1, -1):
            for c in range(D):
                sums[c] = sums[c] * x + pieces[first + power * D + c]
        for c in range(D):
            sums[c] = out[target + c] + weights[link] * sums[c]
        for c in range(D):
            out[target + c] = sums[c]


@inline
def _continued(past: DelayArrays, t: float, channel: int, c: int) -> float:
    """Return P at any time up to the end of the present step."""
    count = int(past.clock[COUNT])
    is_ahead, is_drafted = t > past.knots[count], past.clock[IS_DRAFTED] > 0
    piece = count - 1 + is_drafted if is_ahead else max(first_knot_from(past, t) - 1, 0)
    length = past.knots[piece + 1] - past.knots[piece]
    x, value, slope = 2 * (t - past.knots[piece]) / length - 1, 0.0, 0.0
    at = 1.0 if is_ahead and not is_drafted and is_beyond_reach(past) else x
    for power in range(past.pieces.shape[2] - 1, -1, -1):
        value, slope = value * at + past.pieces[piece, channel, power, c], slope * at + value
    return float(value + (x - at) * slope)


@inline
def is_beyond_reach(past: DelayArrays) -> bool:
    """Whether the last piece is too short to be continued over the present step."""
    count = int(past.clock[COUNT])
    last = past.knots[count]
    return bool(past.clock[STEP_END] - last > FARTHEST_REACH * (last - past.knots[count - 1]))


@inline
def _long_sum(record: Indices, t: float, like: Pack) -> int:
    """Return which of the kept sums is that over the long links at time t."""
    past = read_delay(record)
    end, terms = int(past.clock[LONG_LINKS]), past.pieces.shape[2]
    for n in range(SUMS_KEPT):
        if past.kept_for[n, 0] == t and past.kept_for[n, 1] == end:
            return n
    n = int(past.clock[NEXT_SUM])
    past.clock[NEXT_SUM], past.kept_for[n, 0], past.kept_for[n, 1] = (n + 1) % SUMS_KEPT, t, end
    out, last = numbers(past.kept[n]), past.knots[int(past.clock[COUNT])]
    for entry in range(len(past.shares) * size(like)):
        out[entry] = 0.0
    if terms == 4:  # as a constant, so that the loop is unrolled
        _add_polynomials(record, t, end, 4, out, like)
    elif terms == HIGH_DEGREE + 1:
        _add_polynomials(record, t, end, HIGH_DEGREE + 1, out, like)
    else:
        _add_polynomials(record, t, end, terms, out, like)
    if end and t - past.delays[end - 1] > last:  # by rounding; the next piece would differ
        past.kept_for[n, 0] = np.nan
    return n


@inline
def _add_short_links(
    past: DelayArrays, oscillators: int, t: float, points: State, p: Pack, n: int
) -> None:
    """Write the whole sum: the kept one, n, and the links that are shorter than the step."""
    D, channels, first_short = size(p), len(past.shares), int(past.clock[LONG_LINKS])
    stage = len(past.values) - 1
    channel_means(past, oscillators, points, p, stage)
    for channel in range(channels):
        for c in range(D):
            past.values[stage, channel, c] -= _continued(past, t, channel, c)
            past.kept[SUMS_KEPT, channel, c] = past.kept[n, channel, c]
    for link in range(first_short, len(past.delays)):
        target, source, then = past.ends[link, 0], past.ends[link, 1], t - past.delays[link]
        for c in range(D):
            seen = past.values[stage, source, c] + _continued(past, then, source, c)
            past.kept[SUMS_KEPT, target, c] += past.weights[link] * seen


@kernel
def pull_on_channels(record: Indices, oscillators: int, t: float, points: State, p: Pack) -> None:
    """Leave K times the sum over each channel's links in `rows`."""
    past, D = read_delay(record), size(p)
    if past.clock[IS_HELD]:
        t = past.knots[int(past.clock[COUNT])]
    elif abs(t - past.clock[STEP_END]) <= 4 * SLACK * t:  # so that the next step finds this sum
        t = past.clock[STEP_END]
    n, channels = _long_sum(record, t, p), len(past.shares)
    if past.clock[LONG_LINKS] < len(past.delays):
        _add_short_links(past, oscillators, t, points, p, n)
        n = SUMS_KEPT
    for channel in range(channels):
        own = channel if len(past.K) > 1 else 0
        for r in range(D):
            pull = 0.0
            for c in range(D):
                pull += past.K[own, r, c] * past.kept[n, channel, c]
            past.rows[channel, r] = pull


@cache
def adding_kernel(dimension: int) -> Any:
    """Make the kernel that adds the delayed pull to every qᵢ."""

    def add(record: Indices, oscillators: int, t: float, points: State, p: Pack, q: State) -> None:
        pull_on_channels(record, oscillators, t, points, p)
        past = read_delay(record)
        for i in range(len(past.places) // WIDTH):
            pull = pack_of_rows(numbers(past.rows), numbers(past.places), pack_index(i), p)
            q[pack_index(i)] = q[pack_index(i)] + pull

    return entry_point(add, f"delayed_pull_{dimension}d", from_python=False)


@cache
def address_of_adding(dimension: int) -> int:
    state, record = StateType(dimension), np.empty(0, np.int64)
    return address_of(adding_kernel(dimension), record, 0, 0.0, state, PackType(dimension), state)
