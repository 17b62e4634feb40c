"""Which method, step and slip made a trajectory."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.attachments.stored_trajectory import shape_fault
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.terms.built_in import NOISELESS_TERMS, PAPERS_TERMS, Delayed
from kuracore.model.terms.term import FieldTerm
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.studies.check import explanations
from kuracore.studies.check.cause import Cause
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    OrderParameterComparison,
    Parts,
    StateComparison,
)
from kuracore.studies.check.following import Work
from kuracore.studies.check.judging import (
    FEWEST_NUMBERS,
    Matches,
    RoundingAllowance,
    SampledInterval,
    allowances,
    errors_allowed,
    judge,
    within_rounding,
)
from kuracore.studies.check.schemes import Scheme, lookalikes, schemes_in_rounds
from kuracore.studies.check.slips import Slips
from kuracore.studies.check.step_search import (
    LARGE,
    MOST_SECONDS,
    MOST_STEPS,
    ModelRanking,
    Trials,
    rms,
    wrong_speed,
)
from kuracore.studies.check.with_delays import find_cause_with_delay

_PATIENCE = 5  # seconds of work on the likeliest candidates, after which no other is begun
_PATIENCE_WITH_RIVALS = 10  # further seconds, after which no method is named
_PATIENCE_WITH_SPANS = 6  # seconds that the searches over longer spans are expected to take
_LONGER = 4  # each span is so many times the one before
_ROUND_STEPS = [digits * 10.0**power for power in range(-5, 1) for digits in (1, 2, 2.5, 5)]

_Outcome = tuple[Matches | None, Cause]  # with no judgement, nothing matches


def find_cause(experiment: Experiment, trajectory: Trajectory) -> Generator[float, None, Cause]:
    """Return what made a trajectory, and meanwhile yield the share done.

    The experiment gives K, W and F at the file's times; and the start, if the file has only p.
    Raises InputError if N or D differ.
    """
    system = experiment.system
    if fault := shape_fault(trajectory, system.oscillators, system.dimension):
        raise InputError("trajectory", fault)
    if len(trajectory.t) < 2:
        return explanations.nothing_to_compare("the file has only one time")
    if reason := unsupported(experiment, (*NOISELESS_TERMS, FieldTerm, Delayed)):
        return explanations.nothing_to_compare(reason.replace("it", "the search", 1))
    if experiment.delay:
        return (yield from find_cause_with_delay(experiment, trajectory))
    kind = OrderParameterComparison if trajectory.sigma is None else StateComparison
    comparison = kind(experiment, trajectory)
    if not comparison.parts:
        return explanations.no_usable_interval(comparison)
    if len(np.unique(comparison.observed(comparison.parts)[:, :1000])) < FEWEST_NUMBERS:
        return explanations.nothing_to_compare("the file has too few different numbers to go by")
    if isinstance(comparison, OrderParameterComparison) and comparison.start_mismatch:
        return explanations.other_start(comparison)
    spans = _SearchOverSpans(comparison)
    with closing(spans.run()) as work:
        while True:
            try:
                spans.spent += next(work)
            except StopIteration as end:
                cause: Cause = end.value
                return cause
            yield 1 - math.exp(-spans.spent / 4)


class _SearchOverSpans:
    """A short interval can hide an error in its rounding, so longer ones follow until one tells."""

    def __init__(self, comparison: FileComparison) -> None:
        self.comparison, self.spent = comparison, 0.0
        self.last_search = self.last_check = 0.0  # the work that they took
        self.deadline = 0.0
        self.first_distance = 0.0  # of the exact motion, from one state to the next

    def run(self) -> Work[Cause]:
        found, cause = yield from self._search(self.comparison, _PATIENCE)
        if found and found.exact:
            self.first_distance = found.trials.sizes[found.exact]
        self.deadline = self.spent + _PATIENCE_WITH_SPANS
        for longer in self._longer() if found and not cause.method else ():
            assert found
            if not (outcome := (yield from self._over(longer, found, cause))):
                break
            found, cause = outcome
            if not found or cause.method:
                return cause
        if found and found.exact == Candidate() and not found.allowance.strict:
            return explanations.with_speed(cause, (yield from wrong_speed(found.trials)))
        return cause

    def _over(self, longer: FileComparison, found: Matches, cause: Cause) -> Work[_Outcome | None]:
        """What holds after this span too. None if it cannot be judged."""
        if self.spent + _LONGER * self.last_check > self.deadline + _PATIENCE_WITH_SPANS / 2:
            return None
        trials, before = Trials(longer, longer.parts), self.spent
        motion = found.exact or Candidate(found.fitting[0].slips)
        holds = yield from within_rounding(trials, found.allowance, motion)
        self.last_check = self.spent - before
        if holds is None:
            return None
        # While the distance from the exact motion does not grow, there is nothing to name.
        hidden = holds and trials.sizes[motion] < 1.3 * self.first_distance
        affordable = self.spent + 2 * self.last_search < self.deadline
        if not hidden and affordable and len(longer.parts) >= 3:
            other, said = yield from self._search(longer, _PATIENCE / 6)
            if other and _tells_more(other, said, found, cause):
                return other, said
            if not other and found.exact and not holds and said.slip == cause.slip:
                return None, said
        if not found.exact:
            return found, cause
        alike = [each for each in found.fitting if not each.scheme]
        for each in (Candidate(), *alike):
            yield from trials.residual(each)
        if not holds:
            speed = yield from wrong_speed(trials)
            return None, explanations.of_slow_departure(found, trials, speed)
        alike = [each for each in alike if trials.sizes[each] <= 2 * trials.sizes[motion]]
        found = replace(found, fitting=alike, trials=trials, between=False)
        return found, explanations.of_match(found)

    def _longer(self) -> Iterator[FileComparison]:
        """Every 4th state, every 16th and so on; at last, only the first and the last."""
        first, stride = self.comparison, 1
        while isinstance(first, StateComparison) and stride < (whole := max(first.parts) + 1):
            stride = min(stride * _LONGER, whole)
            longer = StateComparison(first.experiment, first.trajectory, stride)
            if not longer.parts:
                return
            yield longer

    def _search(self, comparison: FileComparison, patience: float) -> Work[_Outcome]:
        search = _Search(comparison, patience)
        with closing(search.run()) as work:
            while True:
                try:
                    seconds = next(work)
                except StopIteration as end:
                    self.last_search = search.spent
                    outcome: _Outcome = end.value
                    return outcome
                search.spent += seconds
                yield seconds


def _tells_more(longer: Matches, said: Cause, shorter: Matches, before: Cause) -> bool:
    """A longer span may add to what a shorter one has shown, but not take it back."""
    if longer.exact:
        stricter = longer.allowance.strict and not shorter.allowance.strict
        return bool(shorter.exact) and not stricter and said.slip == before.slip
    if longer.trials.comparison.grid.unit is None:
        return False
    return bool((said.slip or not before.slip) and (said.dt or not before.dt))


class _Search:
    """Candidates are sought on a few intervals, the probes, and then judged on many."""

    ranking: ModelRanking

    def __init__(self, comparison: FileComparison, patience: float) -> None:
        self.patience = patience
        self.share = 1 if comparison.stride == 1 else 1 / 3  # of the other limits on its work
        self.spent = self.deadline = self.last_deadline = 0.0
        self.comparison, system = comparison, comparison.experiment.system
        models = comparison.models()
        # What is allowed for single precision grows with the span, and would cover a wrong method.
        self.allowances = [
            a for a in allowances(comparison) if comparison.stride == 1 or not a.single
        ]
        force_varies = any(model.force_varies for model in models)
        in_place = system.oscillators > 1 and not unsupported(comparison.experiment, PAPERS_TERMS)
        self.rounds = schemes_in_rounds(
            system.dimension, comparison.renormalised, force_varies, in_place
        )
        self.everywhere = self.probed = Trials(comparison, comparison.parts)
        self.searched: set[tuple[Slips, Scheme]] = set()
        self.screens: dict[Slips, Trials[SampledInterval] | None] = {}
        self.rivals_tried: set[Candidate] = set()
        self.leader: Slips = ()
        self.cut_short = False
        self.judged: set[tuple[Candidate, RoundingAllowance]] = set()

    def run(self) -> Work[_Outcome]:
        yield from self._rank_models()
        if found := (yield from self._likeliest()) or (yield from self._all_others()):
            return found, explanations.of_match(found)
        for slips in ((), self.ranking.within(2)[0]):
            yield from self.everywhere.residual(Candidate(slips))
        yield from self._for_the_table(self.everywhere)
        speed, distances = (yield from wrong_speed(self.everywhere)), self.ranking.distances
        return None, explanations.of_no_match(self.everywhere, distances, self.cut_short, speed)

    def _rank_models(self) -> Work[None]:
        parts = yield from self._probes(())
        if self.comparison.trajectory.sigma is not None:
            few = self.comparison.parts[: 4 if self.everywhere.observed.size < 1e5 else 1]
            parts = tuple(dict.fromkeys((*parts[:1], *few)))
        self.ranking = ModelRanking(self.comparison, parts)
        yield from self.ranking.try_single_slips()

    def _likeliest(self) -> Work[Matches | None]:
        """Our own methods, on the nearest model."""
        self.leader = self.ranking.within(2)[0]
        self.probed = self._trials((yield from self._probes(self.leader)))
        self.deadline = self.spent + self.patience
        found = yield from self._by_interpolation([self.leader], self.rounds[:1])
        if not found and self.comparison.turn_in_unit(self.leader, self.probed.parts) > 3:
            self.deadline = self.spent + self.patience / 4
            return (yield from self._one_by_one([self.leader], self.rounds[:1]))
        return found

    def _all_others(self) -> Work[Matches | None]:
        ranking = self.ranking
        yield from ranking.try_pairs(6 if self.spent < 3 else 1)
        nearest, likely = ranking.within(2)[:3], ranking.within(8) + ranking.not_followed()
        if nearest[0] != self.leader:
            self.probed = self._trials((yield from self._probes(nearest[0])))
            self.searched.clear()
            self.screens.clear()
            self.rivals_tried.clear()
        self.deadline = self.spent + self.patience
        if found := (yield from self._by_interpolation(nearest, self.rounds)):
            return found
        self.cut_short = not self._has_time() or self.probed.too_long
        patience = min(self.spent / 2, self.patience / 4)
        for attempt in (
            self._one_by_one(nearest, self.rounds),
            self._by_interpolation(likely, self.rounds),
            self._one_by_one(likely, self.rounds),
        ):
            self.deadline = self.spent + patience
            if found := (yield from attempt):
                return found
        return None

    def _by_interpolation(
        self, models: list[Slips], rounds: list[list[Scheme]]
    ) -> Work[Matches | None]:
        for schemes in rounds:
            for slips in models:
                yield from self._search(slips, schemes)
                if found := (yield from self._judge(self.allowances[0])):
                    return found
        # Only when all else has been tried is more allowed for than the printed digits.
        for allowance in self.allowances[1:] if rounds == self.rounds else ():
            if found := (yield from self._judge(allowance)):
                return found
        return None

    def _one_by_one(self, models: list[Slips], rounds: list[list[Scheme]]) -> Work[Matches | None]:
        for candidate in self._long_steps(models, rounds):
            if not self._has_time():
                break
            yield from self.probed.residual(candidate)
            for allowance in self.allowances:
                if found := (yield from self._judge(allowance, [candidate])):
                    return found
        return None

    def _trials(self, parts: Parts) -> Trials[FileComparison]:
        return Trials(self.comparison, parts, self.share**2 * MOST_SECONDS)

    def _has_time(self) -> bool:
        return self.spent <= self.deadline

    def _probes(self, slips: Slips) -> Work[Parts]:
        residual = yield from self.everywhere.residual(Candidate(slips))
        return self.comparison.probes(np.sqrt((residual**2).mean(axis=1)))

    def _tolerance(self, candidate: Candidate, allowance: RoundingAllowance) -> float:
        """Estimate the residual of a match, if rounding does not grow."""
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
            if self._has_time_for_rivals() if needed else self._has_time():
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

    def _long_steps(self, models: list[Slips], rounds: list[list[Scheme]]) -> list[Candidate]:
        """The steps that are too long for interpolation to find, the likeliest first."""
        ranked: dict[Candidate, float] = {}
        unit, parts = self.comparison.grid.unit or 0, self.probed.parts
        usual = {round(n) for dt in _ROUND_STEPS if abs((n := unit / dt) - round(n)) < 1e-6}
        for rank, slips in enumerate(models, 1):
            turn = self.comparison.turn_in_unit(slips, parts)
            counts = set(range(1, int(min(2 * turn, 200)) + 1))
            if self.ranking.distances[slips] > LARGE or any(
                map(self.comparison.force_jumps, parts)
            ):
                counts |= {n for n in usual if 0 < n <= min(100 * turn + 10, MOST_STEPS)}
            for rarity, schemes in enumerate(rounds):
                for candidate in (Candidate(slips, s, n) for s in schemes for n in counts):
                    if (cost := self.comparison.cost(candidate, parts)) < 1:
                        odds = rank * 3**rarity * (1 if candidate.steps in usual else 30)
                        ranked[candidate] = cost * odds
        return sorted((c for c in ranked if c not in self.probed.sizes), key=lambda c: ranked[c])

    def _judge(
        self, allowance: RoundingAllowance, among: Iterable[Candidate] | None = None
    ) -> Work[Matches | None]:
        """Hold the best candidate so far, and all its rivals, against many intervals."""
        sizes = self.probed.sizes
        best = min(among or sizes, key=lambda candidate: sizes[candidate], default=None)
        if best is None or (best, allowance) in self.judged:
            return None
        # An unstable step can magnify the rounding far more than the motion does.
        exact = min(sizes.get(Candidate(best.slips), 1), 1)
        if not sizes[best] <= max(30 * self._tolerance(best, allowance), 1e-4 * exact):
            return None
        self.judged.add((best, allowance))
        found = yield from self._judge_exact(best, allowance)
        self.probed.too_long = False
        self.last_deadline = self.spent + self.share * _PATIENCE_WITH_RIVALS
        return found or (yield from self._judge_with_rivals(best, allowance))

    def _judge_exact(self, best: Candidate, allowance: RoundingAllowance) -> Work[Matches | None]:
        """If the exact motion does nearly as well, every small step fits: spare their trials."""
        sizes, exact = self.probed.sizes, Candidate(best.slips)
        if not sizes.get(exact, math.inf) < 2 * sizes[best]:
            return None
        trials = Trials(self.comparison, self._affordable_parts([best]))
        models = [(), best.slips, *self.ranking.like(best.slips)]
        for candidate in (best, *map(Candidate, models)):
            yield from trials.residual(candidate)
        found = yield from judge(trials, allowance)
        return found if found and not found.fitting[0].scheme else None

    def _judge_with_rivals(
        self, best: Candidate, allowance: RoundingAllowance
    ) -> Work[Matches | None]:
        sizes, tolerance = self.probed.sizes, self._tolerance(best, allowance)
        while best not in self.rivals_tried:  # a rival that does better has rivals of its own
            yield from self._probe_rivals(best)
            self.rivals_tried.add(best)
            best = min(sizes, key=lambda candidate: sizes[candidate])
        limit = 2 * min(sizes.values()) + 0.3 * tolerance
        rivals = sorted((each for each in sizes if sizes[each] <= limit), key=lambda c: sizes[c])
        trials = self._trials(self._affordable_parts(rivals))
        for slips in dict.fromkeys([(), *(rival.slips for rival in rivals)]):
            yield from trials.residual(Candidate(slips))
        for rival in rivals:
            if rival is rivals[0] or self._has_time_for_rivals():
                yield from trials.residual(rival)
        for (slips, scheme), steps in _best_steps(rivals, self.probed).items():
            # If the probes cannot tell this step from the next, more intervals may move it.
            unsure = steps > 1 and sizes.get(Candidate(slips), math.inf) < 3 * limit * steps
            if unsure and self._has_time_for_rivals():
                yield from trials.search(slips, scheme, 0, steps)
        best = min(trials.sizes, key=lambda candidate: trials.sizes[candidate])
        for neighbour in _neighbours(best):
            if sizes.get(neighbour, 0) <= 30 * limit:
                yield from trials.residual(neighbour)
        yield from self._for_the_table(trials)
        found = yield from judge(trials, allowance)
        if found and (named := found.fitting[0]).scheme and named not in self.rivals_tried:
            yield from self.probed.residual(named)
            return (yield from self._judge_with_rivals(named, allowance))
        # So close a fit is no chance, and the methods that could share it were tried at its step.
        plain = trials.sizes[Candidate(best.slips)] > 1e5 * trials.sizes[best]
        untried = self.probed.too_long or (trials.too_long and self.comparison.stride > 1)
        return found and replace(found, untried=untried and not plain)

    def _has_time_for_rivals(self) -> bool:
        self.probed.too_long |= self.spent > self.last_deadline
        return self.spent <= self.last_deadline

    def _for_the_table(self, trials: Trials[FileComparison]) -> Work[None]:
        """Take the nearest step of our nearest methods through the same intervals."""
        nearest: dict[str, Candidate] = {}
        for candidate in sorted(self.probed.sizes, key=lambda each: self.probed.sizes[each]):
            if candidate.scheme and candidate.scheme.method:
                nearest.setdefault(candidate.scheme.method, candidate)
        for candidate in list(nearest.values())[:3]:
            if self.comparison.cost(candidate, trials.parts) < 0.5:
                yield from trials.residual(candidate)

    def _probe_rivals(self, best: Candidate) -> Work[None]:
        """Try all that could give the same numbers: other slips, steps and methods, ours or not."""
        rivals = [replace(best, slips=slips) for slips in self.ranking.like(best.slips)]
        if scheme := best.scheme:
            ours = [each for schemes in self.rounds for each in schemes]
            rivals += [replace(best, scheme=each) for each in ours if each.method == scheme.method]
            alike = [each for each in ours if each.updating.slip == scheme.updating.slip]
            foreign = lookalikes(scheme, self.comparison.experiment.system.dimension)
            rivals += [
                replace(best, scheme=each)
                for each in foreign
                if each.order >= scheme.order or scheme.updating.slip
            ]
            if scheme.updating.slip:  # then the slip fixes the step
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
    candidates: list[Candidate], trials: Trials[FileComparison]
) -> dict[tuple[Slips, Scheme], int]:
    worst_first = sorted(candidates, key=lambda candidate: -trials.sizes[candidate])
    return {(each.slips, each.scheme): each.steps for each in worst_first if each.scheme}
