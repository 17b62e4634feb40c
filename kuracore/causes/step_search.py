"""Finding the number of steps at which a scheme comes nearest to the file, in a few trials."""

import math
from typing import Generic, Protocol, TypeVar

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.causes.comparisons import Candidate, Parts
from kuracore.causes.following import Work
from kuracore.causes.schemes import Scheme
from kuracore.causes.slips import Slips

MOST_STEPS = 20_000  # in one unit of the time grid
_COUNTS = np.unique(np.geomspace(1, MOST_STEPS, 300).round().astype(int))
_MOST_TRIALS = 10
MOST_SECONDS = 5  # for the trials of one scheme
_KEPT_NUMBERS = 2e7  # of residuals that are remembered


def rms(values: Floats) -> float:
    """The root mean square; infinite if a value is missing."""
    size = math.sqrt(float(np.vdot(values, values)) / values.size)
    return math.inf if math.isnan(size) else size


class Predictor(Protocol):
    """What trials need of a `Comparison`."""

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
        needed = 1 if first and powers[0] else len(powers) if powers[0] < scheme.order else 2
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
    """The best number of steps, its residual, and by how much that may be wrong."""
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
