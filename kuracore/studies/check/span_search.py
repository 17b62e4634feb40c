"""The search among all candidates, for one length of the spans over which they are compared."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.steering import unsupported
from kuracore.model.terms.built_in import PAPERS_TERMS
from kuracore.studies.check import explanations
from kuracore.studies.check.cause import Cause
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    Parts,
    StateComparison,
)
from kuracore.studies.check.following import Work, by_scheme, cost_of, exactly
from kuracore.studies.check.judging import (
    Matches,
    RoundingAllowance,
    allowances,
    errors_allowed,
    judge,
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

_PATIENCE_WITH_RIVALS = 10  # further seconds, after which no method is named
_ROUND_STEPS = [digits * 10.0**power for power in range(-5, 1) for digits in (1, 2, 2.5, 5)]
_SAMPLE = 1000  # oscillators, or up to twice as many
_WORTH_SAMPLING = 4000
_MOST_TIMES = 100  # at which the mean is made to agree

Finding = tuple[Matches | None, Cause]  # the first is None if nothing matches


class SpanSearch:
    """Seeks candidates on a few intervals, the probes, and then judges them on many."""

    ranking: ModelRanking

    def __init__(self, comparison: FileComparison, patience: float) -> None:
        self.patience = patience
        self.share = 1 if comparison.stride == 1 else 1 / 3  # of the other limits on its work
        self.spent = self.deadline = self.rivals_deadline = 0.0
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
        self.screens: dict[Slips, Trials[_SampledInterval] | None] = {}
        self.rivals_tried: set[Candidate] = set()
        self.leader: Slips = ()
        self.cut_short = False
        self.judged: set[tuple[Candidate, RoundingAllowance]] = set()

    def spend(self, seconds: float) -> float:
        """Count and pass on the work that `run` has yielded. The deadlines go by that count."""
        self.spent += seconds
        return seconds

    def run(self) -> Work[Finding]:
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
        """Try our own methods, with the model that is nearest to the file."""
        self.leader = self.ranking.within(2)[0]
        self.probed = self._trials((yield from self._probes(self.leader)))
        self.deadline = self.spent + self.patience
        found = yield from self._by_interpolation([self.leader], self.rounds[:1])
        if not found and self.comparison.turn_in_unit(self.leader, self.probed.parts) > 3:
            self.deadline = self.spent + self.patience / 4
            return (yield from self._one_by_one([self.leader], self.rounds[:1]))
        return found

    def _all_others(self) -> Work[Matches | None]:
        """Try pairs of slips, the rarer schemes and the less likely models, while there is time."""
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
        """Find each scheme's best step from the power series of its error, and judge the best."""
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
        """Try each step that is too long for its error to follow a power series."""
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
        """Return the schemes that are worth a trial on all oscillators, with steps to begin at."""
        comparison, all_of_them = self.comparison, dict[Scheme, int | None].fromkeys(schemes)
        if not (isinstance(comparison, StateComparison) and _SampledInterval.pays(comparison)):
            return all_of_them
        if slips not in self.screens:
            sample = _SampledInterval(comparison, slips, self.probed.parts[0])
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
        """List the candidates whose steps are too long for interpolation, the likeliest first."""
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
        self.rivals_deadline = self.spent + self.share * _PATIENCE_WITH_RIVALS
        return found or (yield from self._judge_with_rivals(best, allowance))

    def _judge_exact(self, best: Candidate, allowance: RoundingAllowance) -> Work[Matches | None]:
        """Judge the exact motion if it does nearly as well, since every small step then fits."""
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
        """Judge the best candidate together with all that come near it on the probes."""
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
        unmistakable = trials.sizes[Candidate(best.slips)] > 1e5 * trials.sizes[best]
        untried = self.probed.too_long or (trials.too_long and self.comparison.stride > 1)
        return found and replace(found, untried=untried and not unmistakable)

    def _has_time_for_rivals(self) -> bool:
        """Whether rivals may still be tried. If not, it notes that some were left out."""
        self.probed.too_long |= self.spent > self.rivals_deadline
        return self.spent <= self.rivals_deadline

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
        """Whether a rival is near the best on the sample, or cannot be tried there."""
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


class _SampledInterval:
    """One interval with a sample of the oscillators, on which candidates are ruled out cheaply.

    The sample has weights with which its mean follows the whole system's p along the exact motion.
    A method then errs on it almost as on the whole.
    """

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
