"""Which method, step and slip made a trajectory."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.attachments.stored_trajectory import shape_fault
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.terms.built_in import NOISELESS_TERMS, Delayed
from kuracore.model.terms.term import FieldTerm
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.studies.check import explanations
from kuracore.studies.check.cause import Cause
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    OrderParameterComparison,
    StateComparison,
)
from kuracore.studies.check.following import Work
from kuracore.studies.check.judging import (
    FEWEST_NUMBERS,
    Matches,
    within_rounding,
)
from kuracore.studies.check.span_search import Finding, SpanSearch
from kuracore.studies.check.step_search import (
    Trials,
    wrong_speed,
)
from kuracore.studies.check.with_delays import find_cause_with_delay
from kuracore.studies.study import relayed

_PATIENCE = 5  # seconds of work on the likeliest candidates, after which no other is begun
_PATIENCE_WITH_SPANS = 6  # seconds that the searches over longer spans are expected to take
_LONGER = 4  # each span is so many times the one before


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
        if experiment.change or experiment.delay.longest(experiment.population):
            return (yield from find_cause_with_delay(experiment, trajectory))
        experiment = experiment.replace(delay=None, integrator=[{"reference": True}])
    kind = OrderParameterComparison if trajectory.sigma is None else StateComparison
    comparison = kind(experiment, trajectory)
    if not comparison.parts:
        return explanations.no_usable_interval(comparison)
    if len(np.unique(comparison.observed(comparison.parts)[:, :1000])) < FEWEST_NUMBERS:
        return explanations.nothing_to_compare("the file has too few different numbers to go by")
    if isinstance(comparison, OrderParameterComparison) and comparison.start_mismatch:
        return explanations.other_start(comparison)
    search = _SearchOverSpans(comparison)
    return (yield from relayed(search.run(), search.progress_after))


class _SearchOverSpans:
    """Searches over ever longer spans, since a short one can hide an error in its rounding."""

    def __init__(self, comparison: FileComparison) -> None:
        self.comparison, self.spent = comparison, 0.0
        self.last_search = self.last_check = 0.0  # the work that they took
        self.deadline = 0.0
        self.first_distance = 0.0  # of the exact motion, from one state to the next

    def progress_after(self, seconds: float) -> float:
        """Count this much more work as done, and estimate the share of the search that is over."""
        self.spent += seconds
        return 1 - math.exp(-self.spent / 4)

    def run(self) -> Work[Cause]:
        found, cause = yield from self._search(self.comparison, _PATIENCE)
        if found and found.exact:
            self.first_distance = found.trials.sizes[found.exact]
        self.deadline = self.spent + _PATIENCE_WITH_SPANS
        for longer in self._longer() if found and not cause.method else ():
            assert found
            if not (finding := (yield from self._over(longer, found, cause))):
                break
            found, cause = finding
            if not found or cause.method:
                return cause
        if found and found.exact == Candidate() and not found.allowance.strict:
            return explanations.with_speed(cause, (yield from wrong_speed(found.trials)))
        return cause

    def _over(self, longer: FileComparison, found: Matches, cause: Cause) -> Work[Finding | None]:
        """Update a finding with the evidence of a longer span. None if that cannot be judged."""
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
        """Yield comparisons of every 4th state, every 16th and so on, up to the whole span."""
        first, stride = self.comparison, 1
        while isinstance(first, StateComparison) and stride < (whole := max(first.parts) + 1):
            stride = min(stride * _LONGER, whole)
            longer = StateComparison(first.experiment, first.trajectory, stride)
            if not longer.parts:
                return
            yield longer

    def _search(self, comparison: FileComparison, patience: float) -> Work[Finding]:
        search = SpanSearch(comparison, patience)
        finding = yield from relayed(search.run(), search.spend)
        self.last_search = search.spent
        return finding


def _tells_more(longer: Matches, said: Cause, shorter: Matches, before: Cause) -> bool:
    """Whether a longer span's finding keeps all that the shorter one has shown."""
    if longer.exact:
        stricter = longer.allowance.strict and not shorter.allowance.strict
        return bool(shorter.exact) and not stricter and said.slip == before.slip
    if longer.trials.comparison.grid.unit is None:
        return False
    return bool((said.slip or not before.slip) and (said.dt or not before.dt))
