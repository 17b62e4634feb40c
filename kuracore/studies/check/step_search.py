"""Finding the steps, the speed and the slips with which a candidate comes nearest to the file."""

import math
from collections.abc import Iterable
from itertools import takewhile
from typing import Generic, Protocol, TypeVar

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    Nudge,
    Parts,
    StateComparison,
)
from kuracore.studies.check.following import Work
from kuracore.studies.check.schemes import Scheme
from kuracore.studies.check.slips import Slips, slips_of

MOST_STEPS = 20_000  # in one unit of the time grid
_COUNTS = np.unique(np.geomspace(1, MOST_STEPS, 300).round().astype(int))
_MOST_TRIALS = 10
MOST_SECONDS = 5  # for the trials of one scheme
_KEPT_NUMBERS = 2e7  # of residuals that are remembered
_CLEARLY_NEARER = 10  # times
ROUGH = 1e-7  # smaller distances are not told apart
LARGE = 1e-3  # beyond this, a method's error need not follow its power series


def rms(values: Floats) -> float:
    """Return the root mean square, which is infinite if a value is missing."""
    size = math.sqrt(float(np.vdot(values, values)) / values.size)
    return math.inf if math.isnan(size) else size


class Predictor(Protocol):
    """What trials need of a `FileComparison`."""

    def observed(self, parts: Parts) -> Floats: ...
    def predicted(self, candidate: Candidate, parts: Parts) -> Work[Floats]: ...
    def cost(self, candidate: Candidate, parts: Parts) -> float: ...
    def powers(self, scheme: Scheme) -> tuple[int, ...]: ...
    def turn_in_unit(self, slips: Slips, parts: Parts) -> float: ...


P = TypeVar("P", bound=Predictor)


class Trials(Generic[P]):
    """The candidates that were held against some parts of the file."""

    def __init__(self, comparison: P, parts: Parts, seconds: float = MOST_SECONDS) -> None:
        self.comparison, self.parts, self._seconds = comparison, parts, seconds
        self.observed = comparison.observed(parts)
        self.sizes: dict[Candidate, float] = {}  # the root mean square of each residual
        self.largest: dict[Candidate, float] = {}
        self.too_long = False  # whether a trial was left out for the time that it would take
        self._residuals: dict[Candidate, Floats] = {}

    def residual(self, candidate: Candidate) -> Work[Floats]:
        if (found := self._residuals.pop(candidate, None)) is None:
            found = (yield from self.comparison.predicted(candidate, self.parts)) - self.observed
            self.sizes[candidate], self.largest[candidate] = rms(found), float(abs(found).max())
        self._residuals[candidate] = found
        if len(self._residuals) > 4 + _KEPT_NUMBERS / found.size:
            del self._residuals[next(iter(self._residuals))]
        return found

    def nearest(self, slips: Slips, scheme: Scheme) -> Candidate | None:
        own = [each for each in self.sizes if (each.slips, each.scheme) == (slips, scheme)]
        return min(own, key=lambda each: self.sizes[each], default=None)

    def search(
        self, slips: Slips, scheme: Scheme, tolerance: float, first: int | None = None
    ) -> Work[None]:
        """Try numbers of steps until the best is found, or none can come within the tolerance.

        A scheme's error is a power series in its step, and zero at a step of zero. So the trials
        so far and the exact motion give its residual at every other step, by interpolation.
        """
        exact = yield from self.residual(Candidate(slips))
        if (signal := rms(exact)) == math.inf:
            return
        errors: dict[int, Floats] = {}
        turn = self.comparison.turn_in_unit(slips, self.parts)
        steps = first or min(math.ceil(turn / 0.6 + 1e-9), 512)
        powers = self.comparison.powers(scheme)
        needed = len(powers) if powers[0] < scheme.order else 2  # trials, before interpolating
        if first and powers[0]:
            needed = 1
        spent = 0.0
        for _ in range(_MOST_TRIALS):
            candidate = Candidate(slips, scheme, steps)
            if (spent := spent + self.comparison.cost(candidate, self.parts)) > self._seconds:
                self.too_long = True
                return
            residual = yield from self.residual(candidate)
            if signal < 1e-15:  # there is nothing to explain
                return
            if self.sizes[candidate] > 1e3:
                steps *= 3
                continue
            errors[steps] = (residual - exact).ravel()
            best, size, doubt = _interpolated(errors, exact.ravel(), powers, steps)
            if best in errors and self.sizes[Candidate(slips, scheme, best)] <= tolerance:
                return
            if len(errors) < needed:
                steps = min(best, 2 * max(errors))
                steps = steps if steps not in errors else max(errors) + 1
                continue
            hopeless = size - 3 * doubt > min(3 * tolerance, 0.8 * signal)
            steps = min(best, 8 * max(errors))
            # One that explains most of the error gets another trial, if that costs little.
            cheap = self.comparison.cost(Candidate(slips, scheme, steps), self.parts) < 0.1
            if best in errors or (hopeless and not (cheap and size < signal / 5)):
                return


def _interpolated(
    errors: dict[int, Floats], exact: Floats, powers: tuple[int, ...], near: int
) -> tuple[int, float, float]:
    """Estimate the best number of steps, its residual, and by how much that may be wrong."""
    known = sorted(errors, key=lambda steps: abs(math.log(steps / near)))[: len(powers)]
    vectors = np.array([errors[steps] for steps in known])
    products, along = vectors @ vectors.T, vectors @ exact

    def weights(counts: Indices, used: list[int]) -> Floats:
        exponents = np.array(powers[: len(used)])[:, None]
        at_known, wanted = (near / np.array(used)) ** exponents, (near / counts) ** exponents
        return np.asarray(np.linalg.solve(at_known, wanted))

    def best_of(counts: Indices) -> int:
        w = weights(counts, known)
        return int((2 * along @ w + (w * (products @ w)).sum(axis=0)).argmin())

    # Far below the trials the series means nothing.
    counts = _COUNTS[_COUNTS.searchsorted(min(known) // 4) :]
    place = best_of(counts)
    counts = np.arange(counts[max(place - 1, 0)], counts[min(place + 1, len(counts) - 1)] + 1)
    best = counts[best_of(counts) :][:1]
    error = weights(best, known)[:, 0] @ vectors
    simpler = weights(best, known[:-1])[:, 0] @ vectors[:-1] if len(known) > 1 else 0
    return int(best[0]), rms(exact + error), rms(error - simpler)


def wrong_speed(trials: Trials[FileComparison]) -> Work[float | None]:
    """Return the file's speed over the exact motion's, if that explains most of its error."""
    comparison, exact = trials.comparison, Candidate()
    parts = trials.parts[: 12 if trials.observed.size < 1e5 else 2]
    faint = trials.sizes[exact] < 10 * _CLEARLY_NEARER * comparison.trajectory.rounding
    if faint and isinstance(comparison, StateComparison):
        stride = min(16 * comparison.stride, len(comparison.file.t) - 1)
        longer = StateComparison(comparison.experiment, comparison.file, stride)
        if longer.parts and trials.observed.size < 1e5:
            comparison, parts = longer, longer.parts[:4]
    observed = comparison.observed(parts)
    residual = (yield from comparison.predicted(exact, parts)) - observed
    speed, change, at_first = 1.0, 1e-3, rms(residual)
    for _ in range(6):  # the secant method, in the sense of least squares
        speed += change
        if not 0.05 < speed < 20:
            return None
        before = residual
        residual = (yield from comparison.predicted(exact, parts, Nudge(speed=speed))) - observed
        slope = (residual - before) / change
        if not 0 < rms(slope) < math.inf:
            return None
        change = float(
            np.clip(-np.vdot(slope, residual) / np.vdot(slope, slope), -speed / 2, speed)
        )
        if abs(change) <= 1e-3 * abs(speed - 1):
            break
    return speed if _CLEARLY_NEARER * rms(residual) < at_first else None


class ModelRanking:
    """Ranks slips in the model by how near their exact motion comes to the file."""

    def __init__(self, comparison: FileComparison, parts: Parts) -> None:
        self._comparison, self._parts = comparison, parts
        self._observed = comparison.observed(parts)
        self._slips = slips_of(comparison.models())
        self.distances: dict[Slips, float] = {}

    def _measure(self, models: Iterable[Slips]) -> Work[None]:
        for slips in models:
            if slips not in self.distances:
                work = self._comparison.predicted(Candidate(slips), self._parts, rough=True)
                apart = abs((yield from work) - self._observed)
                # A few fast oscillators, which a method gets all wrong, must not hide the rest.
                self.distances[slips] = rms(apart**0.25) ** 4

    def try_single_slips(self) -> Work[None]:
        return self._measure([(), *((slip,) for slip in self._slips)])

    def try_pairs(self, rounds: int) -> Work[None]:
        """Try slips in pairs. Each round adds every other slip to one of those that lead."""
        paired = set()
        for done in range(rounds):
            ranked = sorted(self.distances, key=lambda slips: self.distances[slips])
            # Far from the file, a right slip alone need not beat having none.
            ahead = ranked if self.distances[ranked[0]] > 30 * LARGE else takewhile(bool, ranked)
            leading = [slip for slips in ahead for slip in slips]
            first = next((slip for slip in leading if slip not in paired), None)
            enough = max(self.distances[()] / 1000 if done else 0, ROUGH)
            if not first or self.distances[ranked[0]] < enough:
                return
            paired.add(first)
            others = [slip for slip in self._slips if not set(slip.part) & set(first.part)]
            pairs = (tuple(sorted((first, slip), key=self._slips.index)) for slip in others)
            yield from self._measure(pairs)

    def within(self, factor: float) -> list[Slips]:
        """Return the slips at most so many times as far as the nearest, the likeliest first."""
        distances = self.distances
        alone = min(size for slips, size in distances.items() if len(slips) < 2)
        # A second slip must earn its place.
        models = [s for s in distances if len(s) < 2 or distances[s] < 0.95 * alone]
        least = min(distances[slips] for slips in models)
        near = [slips for slips in models if distances[slips] <= factor * least + ROUGH]
        return sorted(near, key=lambda slips: (distances[slips] + ROUGH) * 1.5 ** len(slips))

    def not_followed(self) -> list[Slips]:
        """List the slips on which the reference gave up, unless another is near the file.

        A program with a fixed step may have gone on where the reference did not.
        """
        if min(self.distances.values()) < LARGE:
            return []
        return [slips for slips, size in self.distances.items() if size == math.inf]

    def like(self, slips: Slips) -> list[Slips]:
        """Return other slips that might do as well as these, and are no more in number."""
        near = 5 * self.distances.get(slips, math.inf) + ROUGH
        fewer = [slips[:n] + slips[n + 1 :] for n in range(len(slips))]
        others = (each for each, size in self.distances.items() if not near < size < math.inf)
        return [*fewer, *(each for each in others if len(each) <= max(len(slips), 1))]
