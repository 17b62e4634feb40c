"""The compiled derivative of a lane's steps. One kernel serves every method, field and dimension.

A *bundle* is a state σ together with its tangent vectors, as an array (packs, V, D, WIDTH): vector
0 is the state, and the other V − 1 are the tangents. Each operation of a step acts on the state,
and its exact derivative on the tangents. Here a pack has one component, and a bundle is known by
the position of its first pack.
"""

import math
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.algebra import largest, sqrt, total
from kuracore.integrators.compiled_fields.link_sums import Lane
from kuracore.integrators.simd.addresses import address_in
from kuracore.integrators.simd.compiler import call_at, entry_point, inline, kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.pointers import view
from kuracore.integrators.simd.tracing import formula

_LARGEST_ANGLE = 2.0  # that the series is summed for; a larger one is halved, and squared after
_LAST_TERM = 1e-15
_MOST_STEPS_APART = 16  # of two orthonormalisations
_MOST_GROWTH = 3.0  # the logarithm of what a vector should grow or shrink by between them


class Sizes(NamedTuple):
    packs: int
    vectors: int  # V
    dimension: int
    components: int  # of W; 0 if it is zero


@formula
def _filled(number: Pack) -> Pack:
    return np.array([number[0]])


@inline
def _dot(x: Packs, a: int, b: int, count: int) -> Pack:
    result = _filled(0.0)
    for c in range(count):
        result += x[a + c] * x[b + c]
    return result


@kernel
def _mean_of_all(sizes: Sizes, x: Packs, y: int, out: int, counted: Packs, share: float) -> None:
    """Give every oscillator the mean of y. `counted` is 0 for the copies that fill a pack."""
    size = sizes.vectors * sizes.dimension
    for e in range(size):
        x[out + e] = _filled(0.0)
    for i in range(sizes.packs):
        for e in range(size):
            x[out + e] += counted[i] * x[y + i * size + e]
    for e in range(size):
        x[out + e] = share * total(x[out + e])
    for e in range(size, sizes.packs * size):
        x[out + e] = x[out + e - size]


@kernel
def _mean_over_links(
    sizes: Sizes,
    numbers: Floats,
    y: int,
    out: int,
    rows: Floats,
    bounds: Indices,
    sources: Indices,
    weights: Floats,
    places: Indices,
) -> None:
    """Give every oscillator its weighted sum of y over its links.

    The first rows get the oscillators of y, and the later ones are sums of those before them.
    """
    size, first_sum = sizes.vectors * sizes.dimension, len(places)
    for n in range(first_sum):
        for e in range(size):
            rows[n, e] = numbers[y + n // WIDTH * size + e, n % WIDTH]
    packs, length = view(rows, 1), rows.shape[1] // WIDTH
    for n in range(len(bounds) - 1):
        for part in range(length):
            summed = _filled(0.0)
            for link in range(bounds[n], bounds[n + 1]):
                summed += weights[link] * packs[sources[link] * length + part]
            packs[(first_sum + n) * length + part] = summed
    for n in range(first_sum):
        for e in range(size):
            numbers[out + n // WIDTH * size + e, n % WIDTH] = rows[places[n], e]


@kernel
def _make_field(
    sizes: Sizes, x: Packs, q: int, K: Floats, F: Floats, stage: int, forced: Packs, scratch: Packs
) -> None:
    """Turn the means m at `q` into the field q = K m − f F, with row `stage` of F."""
    D = sizes.dimension
    for i in range(sizes.packs):
        first = q + i * sizes.vectors * D
        for v in range(sizes.vectors):
            for r in range(D):
                pull = _filled(0.0)
                for c in range(D):
                    pull += K[r, c] * x[first + v * D + c]
                scratch[r] = pull
            for r in range(D):
                x[first + v * D + r] = scratch[r]
        for r in range(D):
            x[first + r] -= F[stage, r] * forced[i]


@kernel
def _make_slope(
    sizes: Sizes, x: Packs, y: int, q: int, w: Packs, w_stride: int, planes: Indices
) -> None:
    """Turn the field at `q` into the slope W y + q − (y·q) y."""
    D = sizes.dimension
    for i in range(sizes.packs):
        y0, q0 = y + i * sizes.vectors * D, q + i * sizes.vectors * D
        along = _dot(x, y0, q0, D)
        for v in range(sizes.vectors - 1, -1, -1):  # the state last, since the tangents read its q
            yv, qv = y0 + v * D, q0 + v * D
            change = _dot(x, yv, q0, D) + _dot(x, y0, qv, D) if v else _filled(0.0)
            for c in range(D):
                x[qv + c] -= along * x[yv + c] + change * x[y0 + c]
            for m in range(sizes.components):
                r, c, entry = planes[m, 0], planes[m, 1], planes[m, 2] * w[i * w_stride + m]
                x[qv + r] += entry * x[yv + c]
                x[qv + c] -= entry * x[yv + r]


@kernel
def _add_slopes(x: Packs, size: int, h: float, weights: Floats, row: int) -> None:
    """Bundle 1 becomes bundle 0 plus the weighted slopes, which are the bundles from 2 on."""
    start = 0
    for s in range(row + 1):
        if weights[row, s]:
            weight, slope = h * weights[row, s], (2 + s) * size
            for e in range(size):
                x[size + e] = x[start + e] + weight * x[slope + e]
            start = size


# A *pair* is a vector and then its derivative, 2D packs in all. A matrix is D pairs: its columns.


@kernel
def _multiply(scratch: Packs, D: int, scale: float, matrix: int, pair: int, out: int) -> None:
    """Put scale · matrix · pair at `out`, with its derivative by the product rule."""
    for r in range(D):
        value, change = _filled(0.0), _filled(0.0)
        for c in range(D):
            entry = matrix + 2 * D * c + r
            value += scratch[entry] * scratch[pair + c]
            change += (
                scratch[entry] * scratch[pair + D + c] + scratch[entry + D] * scratch[pair + c]
            )
        scratch[out + r], scratch[out + D + r] = scale * value, scale * change


@kernel
def _sum_series(scratch: Packs, D: int, scale: float, angle: float, pair: int) -> None:
    """The pair becomes exp(scale V) times itself. V begins at 4D, and what lies before is spare."""
    term, other, bound, k = 0, 2 * D, 1.0, 0
    for e in range(2 * D):
        scratch[term + e] = scratch[pair + e]
    while bound > _LAST_TERM:
        k += 1
        _multiply(scratch, D, scale / k, 4 * D, term, other)
        term, other, bound = other, term, bound * angle / k
        for e in range(2 * D):
            scratch[pair + e] += scratch[term + e]


@kernel
def _exponential(scratch: Packs, D: int, angle: float, pair: int) -> None:
    """The pair becomes exp(V) times itself. The two matrices after it are spare."""
    if not _LARGEST_ANGLE < angle < math.inf:
        _sum_series(scratch, D, 1.0, min(angle, _LARGEST_ANGLE), pair)
        return
    scale, power, other = 1.0, pair + 2 * D, pair + 2 * D + 2 * D * D
    while scale * angle > 1:
        scale /= 2
    for c in range(D):
        for e in range(2 * D):
            scratch[power + 2 * D * c + e] = _filled(1.0 if e == c else 0.0)
        _sum_series(scratch, D, scale, scale * angle, power + 2 * D * c)
    while scale < 1:
        for c in range(D):
            _multiply(scratch, D, 1.0, power, power + 2 * D * c, other + 2 * D * c)
        scale, power, other = 2 * scale, other, power
    _multiply(scratch, D, 1.0, power, pair, other)
    for e in range(2 * D):
        scratch[pair + e] = scratch[other + e]


@kernel
def _add_wedge(
    scratch: Packs, D: int, matrix: int, weight: float, x: Packs, q: int, y: int
) -> None:
    """Add weight (q yᵀ − y qᵀ)."""
    for r in range(D):
        for c in range(r):
            entry = weight * (x[q + r] * x[y + c] - x[y + r] * x[q + c])
            scratch[matrix + 2 * D * c + r] += entry
            scratch[matrix + 2 * D * r + c] -= entry


@kernel
def _turn(
    sizes: Sizes,
    x: Packs,
    h: float,
    weights: Floats,
    row: int,
    start: int,
    w: Packs,
    w_stride: int,
    planes: Indices,
    scratch: Packs,
) -> None:
    """Bundle `row + 1` becomes exp(V) times bundle `start`. The fields follow all the points."""
    D, size = sizes.dimension, sizes.packs * sizes.vectors * sizes.dimension
    V, pair, fields = 4 * D, 4 * D + 2 * D * D, (len(weights) + 1) * size
    for i in range(sizes.packs):
        first = i * sizes.vectors * D
        for v in range(1, sizes.vectors):
            for e in range(2 * D * D):
                scratch[V + e] = _filled(0.0)
            time = 0.0
            for s in range(weights.shape[1]):
                if weights[row, s]:
                    weight, y = h * weights[row, s], s * size + first
                    time += weight
                    _add_wedge(scratch, D, V, weight, x, fields + y, y)
                    _add_wedge(scratch, D, V + D, weight, x, fields + y + v * D, y)
                    _add_wedge(scratch, D, V + D, weight, x, fields + y, y + v * D)
            for m in range(sizes.components):
                r, c, entry = planes[m, 0], planes[m, 1], time * planes[m, 2] * w[i * w_stride + m]
                scratch[V + 2 * D * c + r] += entry
                scratch[V + 2 * D * r + c] -= entry
            squares = _filled(0.0)
            for c in range(D):
                squares += _dot(scratch, V + 2 * D * c, V + 2 * D * c, D)
                scratch[pair + c] = x[start * size + first + c]
                scratch[pair + D + c] = x[start * size + first + v * D + c]
            _exponential(scratch, D, math.sqrt(largest(squares) / 2), pair)
            for c in range(D):
                x[(row + 1) * size + first + c] = scratch[pair + c]
                x[(row + 1) * size + first + v * D + c] = scratch[pair + D + c]


@kernel
def _finish_step(sizes: Sizes, x: Packs, result: int, on_sphere: bool, lanes_own: Packs) -> float:
    """Bundle 0 becomes the result, with the lane's own state. Returns their squared distance."""
    D, distance = sizes.dimension, 0.0
    for i in range(sizes.packs):
        first = i * sizes.vectors * D
        y, scale, squares = result + first, _filled(1.0), _filled(0.0)
        if on_sphere:
            scale = 1.0 / sqrt(_dot(x, y, y, D))
        for c in range(D):
            x[y + c] *= scale
            x[first + c] = lanes_own[i * D + c]
            squares += (x[y + c] - x[first + c]) * (x[y + c] - x[first + c])
        distance = max(distance, largest(squares))
        for v in range(1, sizes.vectors):
            across = _dot(x, y, y + v * D, D) if on_sphere else _filled(0.0)
            for c in range(D):
                x[first + v * D + c] = scale * (x[y + v * D + c] - across * x[y + c])
    return distance


@kernel
def _orthonormalise(sizes: Sizes, x: Packs, counted: Packs, growth: Floats) -> float:
    """Apply Gram–Schmidt, add the lengths' logarithms to `growth`, and return the largest."""
    D, stride, most = sizes.dimension, sizes.vectors * sizes.dimension, 0.0
    for v in range(1, sizes.vectors):
        for u in range(1, v + 1):
            overlap = _filled(0.0)
            for i in range(sizes.packs):
                overlap += counted[i] * _dot(x, i * stride + u * D, i * stride + v * D, D)
            own, other = 1.0, largest(total(overlap))
            if u == v:
                length = max(math.sqrt(other), 1e-150)
                own, other = 1 / length, 0.0
                growth[v - 1] += math.log(length)
                most = max(most, abs(math.log(length)))
            for i in range(sizes.packs):
                for c in range(i * stride, i * stride + D):
                    x[c + v * D] = own * x[c + v * D] - other * x[c + u * D]
    return most


class TermsOfTangents(NamedTuple):
    """What terms/runner.py needs for the terms with a formula, and for their derivative."""

    runner: int = 0  # its address, or 0 if there are no such terms
    oscillators: int = 0
    field: Indices = np.empty(0, np.int64)  # a record, like the next two
    values: Indices = np.empty(0, np.int64)
    derivatives: Indices = np.empty(0, np.int64)
    padding: Floats = np.empty((0, 0))
    counters: Indices = np.empty((0, 0), np.int64)  # the `thread` and `barrier` of one thread


@kernel
def _add_terms(
    sizes: Sizes, x: Packs, y: int, q: int, t: float, terms: TermsOfTangents, scratch: Packs
) -> None:
    """Add the terms to the field of the state y, and their derivatives to those of its tangents."""
    if not terms.runner:
        return
    D, padding, pack = sizes.dimension, view(terms.padding, 1), 8 * WIDTH
    for c in range(D):
        summed = -padding[0] * x[y + (sizes.packs - 1) * sizes.vectors * D + c]
        for i in range(sizes.packs):
            summed += x[y + i * sizes.vectors * D + c]
        scratch[c] = total(summed) / terms.oscillators
    counters, step = terms.counters, sizes.vectors * D * pack
    lane = Lane(terms.field, sizes.packs, terms.oscillators, padding, counters[0], counters[1])
    for v in range(sizes.vectors):
        record = terms.derivatives if v else terms.values
        state, out = address_in(x) + y * pack, address_in(x) + (q + v * D) * pack
        places = address_in(scratch), state, state + v * D * pack, out, step, out, step
        call_at(terms.runner, lane, record, t, *places)


def _carry(
    sizes: Sizes,
    bundles: Floats,
    scratch: Floats,
    table: tuple[Floats, Indices, bool],
    coupling: tuple[Floats, Floats, Floats, float],
    links: tuple[Floats, Indices, Indices, Floats, Indices],
    frequencies: tuple[Floats, Floats, Indices, Floats, int],
    terms: TermsOfTangents,
    steps: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
    growth: Floats,
) -> float:
    """Take the tangents of bundle 0 through a lane's steps, and leave them orthonormal.

    `steps` has the start and length of each, the time and F of their stages, the common noise in
    each, and the state after each. It returns the largest distance between such a state and the
    table's own step.
    """
    weights, starts, on_sphere = table
    K, forced, counted, share = coupling
    rows, bounds, sources, strengths, places = links
    natural_w, noisy_w, planes, noise, add_noise = frequencies
    times, lengths, stage_times, F, common, states = steps
    x, w, spare = view(bundles, 1), view(noisy_w, 1), view(scratch, 1)
    w_stride = noisy_w.shape[1] if len(noisy_w) > 1 else 0
    size, stages = sizes.packs * sizes.vectors * sizes.dimension, weights.shape[1]
    distance, apart, since = 0.0, 1, 0
    for n in range(len(times)):
        if add_noise:
            call_at(add_noise, noise, times[n], lengths[n], natural_w, noisy_w, 0, sizes.packs)
        y = 0 * size  # not a constant, for which Numba would compile each part again
        for row in range(len(weights)):
            q = ((len(starts) if len(starts) else 1) + 1 + row) * size
            if row < stages:
                if len(places):
                    _mean_over_links(sizes, bundles, y, q, rows, bounds, sources, strengths, places)
                else:
                    _mean_of_all(sizes, x, y, q, view(counted, 1), share)
                _make_field(sizes, x, q, K, F, n * stages + row, view(forced, 1), spare)
                for i in range(sizes.packs):
                    for c in range(sizes.dimension):
                        x[q + i * sizes.vectors * sizes.dimension + c] += common[n, c]
                _add_terms(sizes, x, y, q, stage_times[n, row], terms, spare)
            if len(starts):
                _turn(sizes, x, lengths[n], weights, row, starts[row], w, w_stride, planes, spare)
                y = (row + 1) * size
            else:
                _make_slope(sizes, x, y, q, w, w_stride, planes)
                _add_slopes(x, size, lengths[n], weights, row)
                y = size
        distance = max(distance, _finish_step(sizes, x, y, on_sphere, view(states[n], 1)))
        since += 1
        if since == apart or n == len(times) - 1:
            most = _orthonormalise(sizes, x, view(counted, 1), growth)
            apart, since = min(2 * apart, _MOST_STEPS_APART) if 2 * most < _MOST_GROWTH else 1, 0
    return math.sqrt(distance)


carry = entry_point(_carry, "tangents", __file__)


def scratch_needed(dimension: int) -> int:
    """Count the packs of working memory: three pairs and three matrices."""
    return 6 * dimension + 6 * dimension**2
