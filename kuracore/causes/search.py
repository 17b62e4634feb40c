"""Which method, step and slip made a trajectory."""

import math
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from itertools import takewhile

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
from kuracore.causes.screening import SampledInterval
from kuracore.causes.slips import Slip, slips_of
from kuracore.causes.step_search import MOST_STEPS, Trials, rms
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.stored_trajectory import shape_fault
from kuracore.imported.trajectory import Trajectory

Slips = tuple[Slip, ...]

_PATIENCE = 6  # seconds of work on the likeliest candidates, after which no other is begun
_PATIENCE_WITH_RIVALS = 15  # further seconds, after which no method is named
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
        self.spent, self.deadline = 0.0, 0.0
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
        self.screens: dict[Slips, Trials[SampledInterval] | None] = {}
        self.judged: set[tuple[Candidate, Allowance]] = set()

    def run(self) -> Work[Cause]:
        likely = yield from self._likely_models()
        self.probed = Trials(self.comparison, (yield from self._probes(likely[0])))
        nearest = [s for s in likely if self.distances[s] <= 2 * self.distances[likely[0]] + 1e-7]
        self.deadline = self.spent + _PATIENCE
        if found := (yield from self._by_interpolation(nearest[:6])):
            return explanations.of_match(found)
        cut_short = not self._has_time() or self.probed.too_long
        for way, models in (
            (self._one_by_one, nearest[:6]),
            (self._by_interpolation, likely),
            (self._one_by_one, likely),
        ):
            self.deadline = self.spent + _PATIENCE / 5
            if found := (yield from way(models)):
                return explanations.of_match(found)
        for slips in ((), likely[0]):
            yield from self.everywhere.residual(Candidate(slips))
        yield from self._for_the_table(self.everywhere)
        return explanations.of_no_match(self.everywhere, self.distances, cut_short)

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
        return self.spent <= self.deadline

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

        def measure(models: Iterable[Slips]) -> Work[list[Slips]]:
            for slips in models:
                motion = yield from self.comparison.predicted(Candidate(slips), parts, rough=True)
                # A few fast oscillators, which a method gets all wrong, must not hide the rest.
                self.distances[slips] = rms(abs(motion - observed) ** 0.25) ** 4
            return sorted(self.distances, key=lambda slips: self.distances[slips])

        ranked = yield from measure([(), *((slip,) for slip in self.slips)])
        paired: set[Slip] = set()
        for rank in range(4):  # there may be a second slip, and then the first may have misled
            leading = [slip for slips in takewhile(bool, ranked) for slip in slips]
            first = next((slip for slip in leading if slip not in paired), None)
            enough = max(self.distances[()] / 1000 if rank else 0, 1e-7)
            if not first or self.distances[ranked[0]] < enough or self.spent > _PATIENCE / 3:
                break
            paired.add(first)
            others = [slip for slip in self.slips if not set(slip.part) & set(first.part)]
            pairs = (tuple(sorted((first, slip), key=self.slips.index)) for slip in others)
            ranked = yield from measure(pair for pair in pairs if pair not in self.distances)
        least = self.distances[ranked[0]]
        likely = [slips for slips in ranked if self.distances[slips] <= 8 * least + 1e-7]
        if _LARGE < least < math.inf:  # a step may get through where the reference gave up
            likely += [slips for slips in ranked if self.distances[slips] == math.inf]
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
        schemes = [each for each in schemes if (slips, each) not in self.searched]
        if not (needed or self._has_time()):
            return
        for scheme, first in (yield from self._screened(slips, schemes, tolerance)).items():
            if needed and self.spent > self.deadline + _PATIENCE_WITH_RIVALS:
                self.probed.too_long = True
            elif needed or self._has_time():
                self.searched.add((slips, scheme))
                yield from self.probed.search(slips, scheme, tolerance, first)

    def _screened(
        self, slips: Slips, schemes: list[Scheme], tolerance: float
    ) -> Work[dict[Scheme, int | None]]:
        """The schemes that are worth a trial on all oscillators, with the steps to begin at."""
        comparison, all_of_them = self.comparison, dict[Scheme, int | None].fromkeys(schemes)
        if not (isinstance(comparison, StateComparison) and SampledInterval.pays(comparison)):
            return all_of_them
        if slips not in self.screens:
            sample = SampledInterval(comparison, slips, self.probed.parts[0])
            ready = yield from sample.prepare()
            self.screens[slips] = Trials(sample, self.probed.parts[:1]) if ready else None
        if not (screen := self.screens[slips]):
            return all_of_them
        for scheme in schemes:
            if scheme.step:
                yield from screen.search(slips, scheme, tolerance)
        signal = screen.sizes.get(Candidate(slips), math.inf)
        limit = min(3 * min(screen.sizes.values(), default=0), signal / 2) + 2 * tolerance
        kept: dict[Scheme, int | None] = {}
        for scheme in schemes:
            # The sample has its own order, so it is a poor guide to updates in place.
            if not scheme.step or (scheme.updating.in_place and scheme.order == 1):
                kept[scheme] = None
            elif (near := screen.nearest(slips, scheme)) and screen.sizes[near] <= limit:
                kept[scheme] = near.steps
        return kept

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
        self.probed.too_long = False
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
        if found := (yield from judge(trials, allowance)):
            yield from self._for_the_table(trials)
            return replace(found, untried=self.probed.too_long)
        return None

    def _for_the_table(self, trials: Trials[Comparison]) -> Work[None]:
        """Take the nearest step of our nearest methods through the same intervals."""
        nearest: dict[str, Candidate] = {}
        for candidate in sorted(self.probed.sizes, key=lambda each: self.probed.sizes[each]):
            if candidate.scheme and candidate.scheme.method:
                nearest.setdefault(candidate.scheme.method, candidate)
        for candidate in list(nearest.values())[:3]:
            if self.comparison.cost(candidate, trials.parts) < 0.5:
                yield from trials.residual(candidate)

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
            if scheme.updating.slip:  # then the slip fixes the step
                rivals += [replace(best, scheme=each) for each in foreign]
                foreign = []
            schemes = list(dict.fromkeys([*self.rounds[0], *alike, *foreign]))
            yield from self._search(best.slips, schemes, needed=True)
        for rival in [*rivals, *_neighbours(best)]:
            if rival not in self.probed.sizes and (yield from self._may_rival(rival, best)):
                yield from self.probed.residual(rival)

    def _may_rival(self, rival: Candidate, best: Candidate) -> Work[bool]:
        screen, scheme = self.screens.get(best.slips), rival.scheme
        if not (screen and scheme and scheme.step and best.scheme and best.scheme.step):
            return True
        if rival.slips != best.slips:
            return True
        apart = (yield from screen.residual(rival)) - (yield from screen.residual(best))
        return rms(apart) < 30 * self._tolerance(best, self.allowances[-1])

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


def _best_steps(
    candidates: list[Candidate], trials: Trials[Comparison]
) -> dict[tuple[Slips, Scheme], int]:
    worst_first = sorted(candidates, key=lambda candidate: -trials.sizes[candidate])
    return {(each.slips, each.scheme): each.steps for each in worst_first if each.scheme}
