"""A large system's interval, played by a small sample of its oscillators.

The sample has weights with which its mean follows the whole system's p along the exact motion.
A method then errs on it almost as on the whole, so most candidates can be ruled out cheaply.
"""

from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.causes.comparisons import Candidate, Parts, StateComparison
from kuracore.causes.following import Work, by_scheme, cost_of, exactly
from kuracore.causes.schemes import Scheme
from kuracore.causes.slips import Slips
from kuracore.experiment.steering import unsupported
from kuracore.terms.built_in import PAPERS_TERMS

_SAMPLE = 1000  # oscillators, or up to twice as many
_WORTH_SAMPLING = 4000
_MOST_TIMES = 100  # at which the mean is made to agree


class SampledInterval:
    def __init__(self, whole: StateComparison, slips: Slips, k: int) -> None:
        self._whole, self._k = whole, k
        self._model = whole.model(slips, whole.periods[k])
        N = whole.sigma.shape[1]
        self._chosen = np.arange(0, N, max(N // _SAMPLE, 1))
        self._start = whole.sigma[k, self._chosen]
        self._end: Floats = np.full_like(self._start, np.nan)

    @staticmethod
    def pays(comparison: StateComparison) -> bool:
        experiment = comparison.experiment
        is_large = experiment.system.oscillators >= _WORTH_SAMPLING
        return is_large and not unsupported(experiment, PAPERS_TERMS)

    def prepare(self) -> Work[bool]:
        """Find the weights. False if the exact motion cannot be followed."""
        whole, k, model = self._whole, self._k, self._model
        span, start = whole.grid.spans[k], whole.starts(np.array([k]))
        count = min(int(model.rate * span) + 14, _MOST_TIMES)
        spans = span * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        work = exactly(model, start, whole.grid.starts[[k]], spans[None], self._chosen)
        (p,), (paths,) = yield from work
        if not np.isfinite(paths).all():
            return False
        even = np.full(len(self._chosen), 1 / len(self._chosen))
        rows = paths.transpose(0, 2, 1).reshape(-1, len(even))
        weights = even + np.linalg.lstsq(rows, p.ravel() - rows @ even, rcond=1e-11)[0]
        omega = model.omega if len(model.omega) == 1 else model.omega[self._chosen]
        self._model, self._end = replace(model, omega=omega, weights=weights), paths[-1]
        self._start = start[0, self._chosen]
        return True

    def observed(self, parts: Parts) -> Floats:
        end: Floats = self._whole.sigma[self._k + 1, self._chosen]
        return end.reshape(1, -1)

    def predicted(self, candidate: Candidate, parts: Parts) -> Work[Floats]:
        if not (scheme := candidate.scheme):
            return self._end.reshape(1, -1)
        grid, ks = self._whole.grid, [self._k]
        h, stops = grid.units[ks] / candidate.steps, grid.multiples[ks] * candidate.steps
        work = by_scheme(self._model, scheme, self._start[None], grid.starts[ks], h, stops, False)
        return (yield from work).reshape(1, -1)

    def turn_in_unit(self, slips: Slips, parts: Parts) -> float:
        return self._whole.turn_in_unit(slips, parts)

    def powers(self, scheme: Scheme) -> tuple[int, ...]:
        return self._whole.powers(scheme)

    def cost(self, candidate: Candidate, parts: Parts) -> float:
        steps = candidate.steps * int(self._whole.grid.multiples[self._k])
        return cost_of(candidate.scheme, (1, *self._start.shape), steps) if candidate.scheme else 0
