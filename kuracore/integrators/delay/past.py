"""A lane's past: for each step and channel, a polynomial in x, which goes from −1 to 1 in the step.

Each knot has a level. At level n the derivative of order n + 1 jumps, as σ̇ does at t = 0. One delay
later there is a kink of level n + 1. A method of order P must end its steps on levels up to P − 2.

A link whose delay is shorter than the step reads σⱼ(t) + P(t − τ) − P(t), where σⱼ(t) is the
stage's own point and P continues the past into the step. At τ = 0 it is the method as it was.

The kernels in this folder do what the methods here do, which serve users' steps.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.model.delay import DelayedLinks

SMOOTH = 99.0  # the level of a knot that is no kink
SAME_TIME = 1e-12  # relative; a kink this close to a step's end is taken to lie on it
LONGEST_MOVE = 2.0  # of an oscillator that a step does not resolve, so that its cubic stays bounded
FARTHEST_REACH = 4.5  # of a piece beyond its end, in its own lengths; further on, P is a line
HIGH_DEGREE = 7  # of an adaptive lane's pieces
PAST_ARRAYS = ("past_knots", "past_levels", "past_pieces")
_NUMBERS_AT_ONCE = 1_000_000
_LEAST_SPARE = 40_000  # numbers, so that a small past is seldom moved
_MOST_KINKS, _MOST_KINKS_IN_NOISE = 500, 8  # that follow from one jump


@cache
def nodes_and_fit(degree: int) -> tuple[Floats, Floats]:
    """Return Chebyshev's x with both ends, and the matrix from values there to coefficients."""
    x = -np.cos(np.pi * np.arange(degree + 1) / degree)
    return x, np.linalg.inv(np.vander(x, increasing=True))


def longest_piece(rate: float, tolerance: float) -> float:
    """Return the time over which a piece of high degree follows a turning at this rate."""
    return 4 * (1e4 * min(tolerance, 1e-5)) ** 0.125 / rate if rate else math.inf


def highest_level(order: int, delays: int, *, in_noise: bool = False) -> int:
    """Return the level up to which kinks are followed, as far as they are not too many."""
    most = _MOST_KINKS_IN_NOISE if in_noise else _MOST_KINKS
    return max(n for n in range(max(order - 1, 1)) if not n or math.comb(delays + n, n) <= most)


@dataclass(frozen=True, eq=False)
class FirstPast:
    """What the oscillators did before the start, and how far back a lane has to remember."""

    labels: Indices
    W: Floats | None  # (N or 1, D, D), or None if they stood still
    horizon: float
    fastest: float  # the largest frequency of any W
    _latest: dict[object, dict[str, Floats]] = field(default_factory=dict)  # if it is small

    @cached_property
    def _averaging(self) -> Floats:
        from scipy.sparse import csr_array

        shares = 1 / np.bincount(self.labels)[self.labels]
        return csr_array((shares, (self.labels, np.arange(len(shares)))))  # type: ignore[return-value]

    def means(self, values: Floats) -> Floats:
        """Average (N, …) over each channel."""
        flat = self._averaging @ values.reshape(len(values), -1)
        return np.asarray(flat.reshape(-1, *values.shape[1:]))

    def past(self, sigma: Floats, t: float, degree: int, step: float) -> "Past":
        """Return the past that ends in σ at time t, in pieces of this step."""
        key = sigma.tobytes(), t, degree, step
        if (arrays := self._latest.get(key)) is None:
            made = self._made(sigma, t, degree, step)
            arrays = dict(zip(PAST_ARRAYS, (made.knots, made.levels, made.pieces), strict=True))
            self._latest.clear()
            if made.pieces.size <= _NUMBERS_AT_ONCE:
                self._latest[key] = arrays
        return Past.from_arrays(arrays)

    def _made(self, sigma: Floats, t: float, degree: int, step: float) -> "Past":
        if self.W is None or not self.W.any():
            pieces = np.zeros((1, self.labels.max() + 1, degree + 1, sigma.shape[1]))
            pieces[0, :, 0] = self.means(sigma)
            return Past(np.array([t - self.horizon - step, t]), np.array([SMOOTH, 0]), pieces)
        count, (x, fit) = math.ceil(self.horizon / step) + 1, nodes_and_fit(degree)
        frequencies, vectors = np.linalg.eigh(1j * self.W)  # exp(tW) = V exp(−iλt) V†
        modes = (
            vectors
            * np.einsum(
                "nrm,nr->nm", np.broadcast_to(vectors.conj(), (*sigma.shape, sigma.shape[1])), sigma
            )[:, None]
        )
        within = np.exp(-0.5j * step * frequencies[..., None] * (x + 1)) @ fit.T
        starts, parts = step * np.arange(-count, 0), []
        for some in np.array_split(starts, 1 + count * sigma.size * len(x) // _NUMBERS_AT_ONCE):
            turns = np.exp(-1j * frequencies[..., None] * some)[..., None] * within[:, :, None]
            flat = turns.reshape(*turns.shape[:2], -1)
            parts.append(self.means((modes @ flat).real.reshape(*sigma.shape, len(some), len(x))))
        pieces = np.ascontiguousarray(np.concatenate(parts, axis=2).transpose(2, 0, 3, 1))
        return Past(t + np.append(starts, 0), np.append(np.full(count, SMOOTH), 0), pieces)


class Past:
    """Piece n lies between the knots n and n + 1. There is room after the first `count`."""

    def __init__(self, knots: Floats, levels: Floats, pieces: Floats) -> None:
        self.knots, self.levels, self.pieces = knots, levels, pieces  # (n, channels, degree + 1, D)
        self.count = len(pieces)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Floats]) -> "Past":
        """Make a past that has no spare capacity, and so never writes to these arrays."""
        knots, levels, pieces = (arrays[name] for name in PAST_ARRAYS)
        return cls(knots, levels.copy(), pieces)

    def arrays(self, horizon: float) -> dict[str, Floats]:
        """Copy as much of it as delays up to `horizon` can reach."""
        end = self.count
        first = max(int(self.knots[: end + 1].searchsorted(self.knots[end] - horizon)) - 2, 0)
        parts = self.knots[first : end + 1], self.levels[first : end + 1], self.pieces[first:end]
        return {name: part.copy() for name, part in zip(PAST_ARRAYS, parts, strict=True)}

    def make_room(self, horizon: float) -> None:
        """If it is full, forget what is out of reach, and leave as much room as is in use."""
        if self.count < len(self.pieces):
            return
        kept = list(self.arrays(horizon).values())
        self.count = len(kept[2])
        room = max(self.count, _LEAST_SPARE // kept[2][0].size, 4)
        self.knots, self.levels, self.pieces = (
            np.concatenate([part, np.zeros((room, *part.shape[1:]))]) for part in kept
        )

    def mark_jump(self) -> None:
        """Note that σ̇ jumps at the last knot."""
        self.levels[self.count] = 0

    def append(self, end: float, level: float, piece: Floats, horizon: float) -> None:
        self.make_room(horizon)
        self.pieces[self.count] = piece
        self.count += 1
        self.knots[self.count], self.levels[self.count] = end, level

    def next_kink(self, end: float, delays: Floats, highest: int) -> tuple[float, float]:
        """Return where a step from the last knot has to end, if not at `end`, and its level."""
        knots, levels = self.knots[: self.count + 1], self.levels[: self.count + 1]
        rough = levels < highest
        times, levels = (knots[rough, None] + delays).ravel(), levels[rough].repeat(len(delays)) + 1
        ahead = times > knots[-1] + (slack := SAME_TIME * end)
        first = times[ahead].min(initial=end)
        end = end if first >= end - slack else first
        return float(end), float(levels[ahead & (times <= end + slack)].min(initial=SMOOTH))

    def values(self, times: Floats, channels: Indices, end: float) -> Floats:
        """Return P, a row for each time and channel, during the step that ends at `end`."""
        knots = self.knots[: self.count + 1]
        n = (knots.searchsorted(times) - 1).clip(0, self.count - 1)
        x = (2 * (times - knots[n]) / (knots[n + 1] - knots[n]) - 1)[:, None]
        powers = np.arange(self.pieces.shape[2])
        basis = x**powers
        if end - knots[-1] > FARTHEST_REACH * (knots[-1] - knots[-2]):
            basis = np.where(x > 1, 1 + (x - 1) * powers, basis)
        return np.asarray(np.einsum("lg,lgc->lc", basis, self.pieces[n, channels]))

    def pull(self, links: DelayedLinks, t: float, means: Floats, end: float) -> Floats:
        """Return each channel's sum over its links. `means` are the channels at this stage."""
        seen = self.values(t - links.delays, links.sources, end)
        if (short := links.delays < (end - self.knots[self.count]) * (1 - SAME_TIME)).any():
            ahead = means - self.values(np.full(len(means), t), np.arange(len(means)), end)
            seen[short] += ahead[links.sources[short]]
        sums = (np.bincount(links.targets, links.weights * x, len(means)) for x in seen.T)
        return np.column_stack(list(sums))


def hermite(start: Floats, end: Floats, first_move: Floats, last_move: Floats) -> Floats:
    """Return the cubic (channels, 4, D) with these ends. A move is the step times σ̇."""
    change, bend, moves = end - start, (last_move - first_move) / 8, first_move + last_move
    parts = (start + end) / 2 - bend, 0.75 * change - moves / 8, bend, moves / 8 - change / 4
    return np.stack(parts, axis=1)
