"""Which method, step and slip made a trajectory."""

import math
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace

import numpy as np

from kuracore.causes import explanations
from kuracore.causes.cause import Cause
from kuracore.causes.comparisons import (
    Candidate,
    Comparison,
    OrderParameterComparison,
    Parts,
    StateComparison,
)
from kuracore.causes.following import Work
from kuracore.causes.judging import Allowance, Judgement, allowances, errors_allowed, judge
from kuracore.causes.schemes import Scheme, lookalikes, schemes_in_rounds
from kuracore.causes.slips import Slip, slips_of
from kuracore.causes.step_search import MOST_STEPS, Trials, rms
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.stored_trajectory import shape_fault
from kuracore.imported.trajectory import Trajectory

Slips = tuple[Slip, ...]

_PATIENCE = 10  # seconds of work, after which nothing new is begun
_LARGE = 1e-3  # beyond this residual, an error need not follow its power series
_ROUND_STEPS = [digits * 10.0**power for power in range(-5, 1) for digits in (1, 2, 2.5, 5)]


def find_cause(experiment: Experiment, trajectory: Trajectory) -> Generator[float, None, Cause]:
    """It yields the share done, often, and returns the cause.

    The experiment gives K, W and F at the file's times; and the start, if the file has only p.
    Raises InputError if N or D differ.
    """
    system = experiment.system
    if fault := shape_fault(trajectory, system.oscillators, system.dimension):
        raise InputError("trajectory", fault)
    if len(trajectory.t) < 2:
        return explanations.nothing_to_compare("the file has only one time")
    kind = OrderParameterComparison if trajectory.sigma is None else StateComparison
    comparison = kind(experiment, trajectory)
    if not comparison.parts:
        return explanations.no_usable_interval(comparison)
    if isinstance(comparison, OrderParameterComparison) and comparison.start_mismatch:
        return explanations.other_start(comparison)
    search = _Search(comparison)
    with closing(search.run()) as work:
        while True:
            try:
                search.spent += next(work)
            except StopIteration as end:
                cause: Cause = end.value
                return cause
            yield 1 - math.exp(-search.spent / 4)


class _Search:
    """Candidates are sought on a few intervals, the probes, and then judged on many."""

    def __init__(self, comparison: Comparison) -> None:
        self.spent, self.patience = 0.0, 0.0
        self.comparison, system = comparison, comparison.experiment.system
        models = comparison.models()
        self.slips = slips_of(models)
        self.allowances = allowances(comparison)
        force_varies = any(model.force_varies for model in models)
        self.rounds = schemes_in_rounds(
            system.dimension, comparison.renormalised, force_varies, system.oscillators == 1
        )
        self.everywhere = self.probed = Trials(comparison, comparison.parts)
        self.distances: dict[Slips, float] = {}  # of each model's exact motion from the file
        self.searched: set[tuple[Slips, Scheme]] = set()
        self.judged: set[tuple[Candidate, Allowance]] = set()
        self.cut_short = False

    def run(self) -> Work[Cause]:
        likely = yield from self._likely_models()
        self.probed = Trials(self.comparison, (yield from self._probes(likely[0])))
        nearest = [s for s in likely if self.distances[s] <= 2 * self.distances[likely[0]] + 1e-7]
        for method, models, share in (
            (self._by_interpolation, nearest[:6], 0.6),
            (self._one_by_one, nearest[:6], 0.7),
            (self._by_interpolation, likely, 0.85),
            (self._one_by_one, likely, 1),
        ):
            self.patience = max(share * _PATIENCE, self.spent + 0.1 * _PATIENCE)
            if found := (yield from method(models)):
                return explanations.of_match(found, self.probed)
        for slips in ((), likely[0]):
            yield from self.everywhere.residual(Candidate(slips))
        cut_short = self.cut_short or self.probed.too_long
        return explanations.of_no_match(self.everywhere, self.probed, self.distances, cut_short)

    def _by_interpolation(self, likely: list[Slips]) -> Work[Judgement | None]:
        for schemes in self.rounds:
            for slips in likely:
                yield from self._search(slips, schemes)
                if found := (yield from self._judge(self.allowances[0])):
                    return found
        for allowance in self.allowances[1:]:
            if found := (yield from self._judge(allowance)):
                return found
        return None

    def _one_by_one(self, likely: list[Slips]) -> Work[Judgement | None]:
        for candidate in self._long_steps(likely):
            if not self._has_time():
                break
            yield from self.probed.residual(candidate)
            for allowance in self.allowances:
                if found := (yield from self._judge(allowance, [candidate])):
                    return found
        return None

    def _has_time(self) -> bool:
        self.cut_short |= self.spent > self.patience
        return self.spent <= self.patience

    def _probes(self, slips: Slips) -> Work[Parts]:
        residual = yield from self.everywhere.residual(Candidate(slips))
        return self.comparison.probes(np.sqrt((residual**2).mean(axis=1)))

    def _likely_models(self) -> Work[list[Slips]]:
        """Those whose exact motion is near enough for a method's error to make up the rest."""
        parts = yield from self._probes(())
        if self.comparison.trajectory.sigma is not None:
            few = self.comparison.parts[: 4 if self.everywhere.observed.size < 1e5 else 1]
            parts = tuple(dict.fromkeys((*parts[:2], *few)))
        observed = self.comparison.observed(parts)

        def measure(models: Iterable[Slips]) -> Work[Slips]:
            for slips in models:
                motion = yield from self.comparison.predicted(Candidate(slips), parts, rough=True)
                # A few fast oscillators, which a method gets all wrong, must not hide the rest.
                self.distances[slips] = rms(abs(motion - observed) ** 0.25) ** 4
            return min(self.distances, key=lambda slips: self.distances[slips])

        best = yield from measure([(), *((slip,) for slip in self.slips)])
        if best and self.distances[best] > 1e-6:  # there may be a second slip
            others = [slip for slip in self.slips if not set(slip.part) & set(best[0].part)]
            best = yield from measure((*best, slip) for slip in others)
        least = self.distances[best]
        limit = math.inf if least > _LARGE else 5 * least + 1e-7
        likely = [slips for slips, distance in self.distances.items() if distance <= limit]
        # A second slip must earn its place.
        alone = min(size for slips, size in self.distances.items() if len(slips) < 2)
        likely = [s for s in likely if len(s) < 2 or self.distances[s] < 0.95 * alone]
        return sorted(likely, key=lambda slips: (self.distances[slips] + 1e-7) * 1.5 ** len(slips))

    def _tolerance(self, candidate: Candidate, allowance: Allowance) -> float:
        """About the residual of a match, if rounding does not grow."""
        comparison = self.comparison
        random, bias = errors_allowed(comparison, allowance, candidate, self.probed.parts)
        printed = comparison.trajectory.rounding + comparison.start_rounding
        return printed + float((random + bias).max())

    def _search(self, slips: Slips, schemes: list[Scheme], needed: bool = False) -> Work[None]:
        tolerance = self._tolerance(Candidate(slips), self.allowances[-1])
        for scheme in schemes:
            if (slips, scheme) not in self.searched and (needed or self._has_time()):
                self.searched.add((slips, scheme))
                yield from self.probed.search(slips, scheme, tolerance)

    def _long_steps(self, likely: list[Slips]) -> list[Candidate]:
        """The steps that are too long for interpolation to find, the likeliest first."""
        ranked: dict[Candidate, float] = {}
        unit, parts = self.comparison.grid.unit or 0, self.probed.parts
        usual = {round(n) for dt in _ROUND_STEPS if abs((n := unit / dt) - round(n)) < 1e-6}
        for rank, slips in enumerate(likely, 1):
            turn = self.comparison.turn_in_unit(slips, parts)
            counts = set(range(1, int(min(2 * turn, 200)) + 1))
            if self.distances[slips] > _LARGE or any(map(self.comparison.force_jumps, parts)):
                counts |= {n for n in usual if 0 < n <= min(100 * turn + 10, MOST_STEPS)}
            for rarity, schemes in enumerate(self.rounds):
                for candidate in (Candidate(slips, s, n) for s in schemes for n in counts):
                    if (cost := self.comparison.cost(candidate, parts)) < 1:
                        odds = rank * 3**rarity * (1 if candidate.steps in usual else 5)
                        ranked[candidate] = cost * odds
        return sorted((c for c in ranked if c not in self.probed.sizes), key=lambda c: ranked[c])

    def _judge(
        self, allowance: Allowance, among: Iterable[Candidate] | None = None
    ) -> Work[Judgement | None]:
        """Hold the best candidate so far, and all its rivals, against many intervals."""
        sizes = self.probed.sizes
        best = min(among or sizes, key=lambda candidate: sizes[candidate], default=None)
        if best is None or (best, allowance) in self.judged:
            return None
        tolerance = self._tolerance(best, allowance)
        if not sizes[best] <= 30 * tolerance:
            return None
        self.judged.add((best, allowance))
        yield from self._probe_rivals(best)
        best = min(sizes, key=lambda candidate: sizes[candidate])
        limit = 2 * sizes[best] + 0.3 * tolerance
        rivals = [candidate for candidate, size in sizes.items() if size <= limit]
        trials = Trials(self.comparison, self._affordable_parts(rivals))
        for slips in dict.fromkeys([(), *(rival.slips for rival in rivals)]):
            yield from trials.residual(Candidate(slips))
        for rival in rivals:
            yield from trials.residual(rival)
        for (slips, scheme), steps in _best_steps(rivals, self.probed).items():
            # If the probes cannot tell this step from the next, more intervals may move it.
            if sizes.get(Candidate(slips), math.inf) < 3 * limit * steps and steps > 1:
                yield from trials.search(slips, scheme, 0, steps)
        best = min(trials.sizes, key=lambda candidate: trials.sizes[candidate])
        for neighbour in _neighbours(best):
            if sizes.get(neighbour, 0) <= 30 * limit:
                yield from trials.residual(neighbour)
        return (yield from judge(trials, allowance))

    def _probe_rivals(self, best: Candidate) -> Work[None]:
        """All that could give the same numbers: other slips, steps and methods, ours or not."""
        others = [best.slips[:n] + best.slips[n + 1 :] for n in range(len(best.slips))]
        near = 5 * self.distances.get(best.slips, math.inf) + 1e-7
        others += [s for s, distance in self.distances.items() if not near < distance < math.inf]
        rivals = [
            replace(best, slips=slips) for slips in others if len(slips) <= max(len(best.slips), 1)
        ]
        if scheme := best.scheme:
            ours = [each for schemes in self.rounds for each in schemes]
            rivals += [replace(best, scheme=each) for each in ours if each.method == scheme.method]
            alike = [each for each in ours if each.updating.slip == scheme.updating.slip]
            foreign = lookalikes(scheme, self.comparison.experiment.system.dimension)
            yield from self._search(best.slips, [*self.rounds[0], *alike], needed=True)
            tolerance = self._tolerance(best, self.allowances[-1])
            for each in foreign:
                if scheme.updating.slip:  # then the slip fixes the step
                    rivals.append(replace(best, scheme=each))
                else:
                    yield from self.probed.search(best.slips, each, tolerance)
        for rival in [*rivals, *_neighbours(best)]:
            if rival not in self.probed.sizes:
                yield from self.probed.residual(rival)

    def _affordable_parts(self, rivals: list[Candidate]) -> Parts:
        parts = self.comparison.parts
        while len(parts) > 6 and sum(self.comparison.cost(each, parts) for each in rivals) > 1.5:
            parts = parts[: max(len(parts) * 2 // 3, 6)]
        if self.comparison.trajectory.sigma is None:
            return max(parts, self.probed.parts, key=len)
        return tuple(dict.fromkeys((*parts, *self.probed.parts)))


def _neighbours(candidate: Candidate) -> list[Candidate]:
    counts = (candidate.steps - 1, candidate.steps + 1) if candidate.scheme else ()
    return [replace(candidate, steps=steps) for steps in counts if steps]


def _best_steps(candidates: list[Candidate], trials: Trials) -> dict[tuple[Slips, Scheme], int]:
    worst_first = sorted(candidates, key=lambda candidate: -trials.sizes[candidate])
    return {(each.slips, each.scheme): each.steps for each in worst_first if each.scheme}
