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
_GAUSS = (-(0.6**0.5), 5 / 9), (0.0, 8 / 9), (0.6**0.5, 5 / 9)  # nodes and weights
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
    LAST_JUMP,  # the knot whose kinks are smoothed, since steps do not end on them; or −1
    SHORT_RATE,  # the fastest that all links together can turn an oscillator
) = range(12)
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
def links_from(past: DelayArrays, delay: float) -> int:
    """Count the links whose delay is at least this."""
    low, high = 0, len(past.delays)
    while low < high:
        middle = (low + high) // 2
        if past.delays[middle] >= delay:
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
def _continued(
    past: DelayArrays, t: float, channel: int, latest: int, out: Any, like: Pack
) -> None:
    """Write P at a time in the present step, or in one of the last pieces up to `latest`."""
    count, D, terms = int(past.clock[COUNT]), size(like), past.pieces.shape[2]
    knots, pieces = numbers(past.knots), numbers(past.pieces)
    is_ahead, is_drafted = t > knots[count], past.clock[IS_DRAFTED] > 0
    piece = min(latest, count - 1 + (is_ahead and is_drafted))
    while piece > 0 and t <= knots[piece]:
        piece -= 1
    x = 2 * (t - knots[piece]) / (knots[piece + 1] - knots[piece]) - 1
    is_line = is_ahead and not is_drafted and is_beyond_reach(past)
    first, factor = (piece * len(past.shares) + channel) * terms * D, 1.0
    for c in range(D):
        out[c] = 0.0
    for power in range(terms):
        for c in range(D):
            out[c] += factor * pieces[first + power * D + c]
        factor = factor + (x - 1) if is_line else factor * x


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
def _add_short_links(past: DelayArrays, oscillators: int, t: float, points: State, p: Pack) -> None:
    """Add the links that are shorter than the step to the whole sum."""
    D, channels, first_short = size(p), len(past.shares), int(past.clock[LONG_LINKS])
    stage, seen = len(past.values) - 1, local_numbers(32)
    channel_means(past, oscillators, points, p, stage)
    ahead, out = numbers(past.values[stage]), numbers(past.kept[SUMS_KEPT])
    for channel in range(channels):
        _continued(past, t, channel, len(past.pieces), seen, p)
        for c in range(D):
            ahead[channel * D + c] -= seen[c]
    for link in range(first_short, len(past.delays)):
        target, source = past.ends[link, 0], past.ends[link, 1]
        _continued(past, t - past.delays[link], source, len(past.pieces), seen, p)
        for c in range(D):
            out[target * D + c] += past.weights[link] * (ahead[source * D + c] + seen[c])


@kernel
def _smooth_kinks(record: Indices, t: float, like: Pack) -> None:
    """Let each link that has its first kink in this step read the nearest parabola instead.

    That has the same integral and first moments, and a method can follow it.
    """
    past, D, seen = read_delay(record), size(like), local_numbers(32)
    jump, start = int(past.clock[LAST_JUMP]), past.knots[int(past.clock[COUNT])]
    h, since = past.clock[STEP_END] - start, start - past.knots[jump]
    x, out = 2 * (t - start) / h - 1, numbers(past.kept[SUMS_KEPT])
    last = min(links_from(past, since), int(past.clock[LONG_LINKS]))
    for link in range(links_from(past, since + h), last):
        target, source, delay = past.ends[link, 0], past.ends[link, 1], past.delays[link]
        kink = 2 * (delay - since) / h - 1
        for point in range(7):  # Gauss's three on each side of the kink, and last t itself
            y, share = x, -1.0
            if point < 6:
                (node, weight), end = _GAUSS[point % 3], 2.0 * (point // 3) - 1
                y = (kink + end) / 2 + node * (end - kink) / 2
                projection = 0.5 + 1.5 * x * y + 0.625 * (3 * x * x - 1) * (3 * y * y - 1)
                share = weight * abs(end - kink) / 2 * projection
            _continued(past, start + h * (y + 1) / 2 - delay, source, jump + 2, seen, like)
            for c in range(D):
                out[target * D + c] += share * past.weights[link] * seen[c]


@kernel
def pull_on_channels(record: Indices, oscillators: int, t: float, points: State, p: Pack) -> None:
    """Leave K times the sum over each channel's links in `rows`."""
    past, D = read_delay(record), size(p)
    if past.clock[IS_HELD]:
        t = past.knots[int(past.clock[COUNT])]
    elif abs(t - past.clock[STEP_END]) <= 4 * SLACK * t:  # so that the next step finds this sum
        t = past.clock[STEP_END]
    n, channels = _long_sum(record, t, p), len(past.shares)
    for channel in range(channels):
        for c in range(D):
            past.kept[SUMS_KEPT, channel, c] = past.kept[n, channel, c]
    if past.clock[LONG_LINKS] < len(past.delays):
        _add_short_links(past, oscillators, t, points, p)
    if past.clock[LAST_JUMP] >= 0:
        _smooth_kinks(record, t, p)
    _apply_K(past, p)


@inline
def _apply_K(past: DelayArrays, like: Pack) -> None:
    D, channels = size(like), len(past.shares)
    for channel in range(channels):
        own = channel if len(past.K) > 1 else 0
        for r in range(D):
            pull = 0.0
            for c in range(D):
                pull += past.K[own, r, c] * past.kept[SUMS_KEPT, channel, c]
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
