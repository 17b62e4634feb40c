"""The analysis of one force, which is extended to later times on demand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.force_analysis.breakdowns import FARTHEST_STOP, Breakdown, Search, search
from kuracore.model.force_analysis.limit_columns import AFTER_JUMP, BEFORE_JUMP, REACH, UNTIL
from kuracore.model.force_analysis.survey import Survey, survey
from kuracore.model.forcing import Forcing, RotatingForcing
from kuracore.model.formula import Program, depends_on_time
from kuracore.model.planes import MAX_DIMENSION

NO_LIMITS = np.empty((0, 4))
_MOST_KEPT = 8
_MOST_SEARCHES = 50
_MOST_SPOILT_KEPT = 1000


@dataclass(frozen=True)
class Allowance:
    """Where an adaptive step from some time ends at the latest, and where it may evaluate F."""

    reach: float
    earliest: float
    latest: float


class ForceAnalysis:
    """Finds a force's breakdowns, and the limits that it sets on adaptive steps.

    No answer depends on what was asked before, so threads and runs can share one.
    """

    def __init__(self, forcing: Forcing, of_terms: tuple[Program, ...]) -> None:
        """`of_terms` are the terms' functions of t. They are numbered from MAX_DIMENSION on."""
        # A rotating force has one frequency and nothing else to find, so it is not scanned.
        rotating = isinstance(forcing, RotatingForcing)
        programs = {} if rotating else forcing.programs()
        self.programs = {c: each for c, each in programs.items() if depends_on_time(each)}
        self.programs |= enumerate(of_terms, MAX_DIMENSION)
        self.frequency = 0.0
        if isinstance(forcing, RotatingForcing) and forcing.amplitude:
            self.frequency = abs(forcing.frequency)
        self._surveys: tuple[Survey, ...] = ()
        self._searches: dict[int, Search] = {}

    @property
    def longest_step(self) -> float:
        """The time for half a turn of a rotating force. After a whole one it would seem at rest."""
        return math.pi / self.frequency if self.frequency else math.inf

    def breakdown(self, start: float, end: float) -> Breakdown | None:
        """Return the first breakdown from `start` on that stops a run no later than `end`."""
        found = (self._search(c, start, end + FARTHEST_STOP).breakdown for c in self.programs)
        due = [each for each in found if each and each.stop <= end]
        return min(due, key=lambda each: each.stop, default=None)

    def searchable_until(self, start: float, end: float) -> float:
        """Return `end`, or an earlier time if the search for breakdowns would take too long."""
        for component in self.programs:
            found = self._search(component, start, end + FARTHEST_STOP, _MOST_SEARCHES)
            if not found.breakdown and found.end <= end + FARTHEST_STOP:
                end = max(found.end - 2 * FARTHEST_STOP, start)
        return end

    def spoilt_times(self, component: int, start: float, end: float) -> list[float]:
        """List the first times at which this component is 0/0, and rounding spoils its value."""
        return [t for t in self._search(component, start, end).spoilt if start <= t <= end]

    def _search(self, component: int, start: float, end: float, most: float = math.inf) -> Search:
        known = self._searches.get(component)
        if not known or not known.start <= start <= known.end:
            known = Search(start, start)
        while known.end <= end and not known.breakdown and most > 0:
            found, most = search(component, self.programs[component], known.end), most - 1
            spoilt = (known.spoilt + found.spoilt)[:_MOST_SPOILT_KEPT]
            known = Search(known.start, found.end, found.breakdown, spoilt)
        self._searches[component] = known
        return known

    def survey_at(self, t: float) -> Survey:
        for known in self._surveys:
            if known.has_limits_at(t) and t <= known.end:
                return known
        found = survey(self.programs, t)
        self._surveys = (found, *self._surveys[: _MOST_KEPT - 1])
        return found

    def surveys(self, start: float, end: float) -> Iterator[tuple[float, float, Survey]]:
        """Consecutive spans from `start` to `end`, each with its survey; none after a breakdown."""
        while self.programs and start < end:
            found = self.survey_at(start)
            until = min(found.end if found.breakdown else float(found.limits[-1, UNTIL]), end)
            yield start, until, found
            start = end if found.breakdown else until

    def step_limits(self, t: float) -> tuple[Floats, Breakdown | None]:
        """Return the limits on adaptive steps from t on, and any breakdown among them.

        The limits are (rows, 4), with the columns of limit_columns.py.
        """
        if not self.programs:
            return NO_LIMITS, None
        found = self.survey_at(t)
        # What cannot be followed is often the approach to a pole, which is then the cause to name.
        return found.limits, self.breakdown(t, found.end) or found.breakdown

    def allowance(self, t: float) -> Allowance:
        """Return the limits on one adaptive step from t, for code that is not compiled."""
        limits, breakdown = self.step_limits(t)
        end = breakdown.stop if breakdown else math.inf
        if not len(limits):
            return Allowance(end, 0, end)
        row = limits[limits[:, UNTIL].searchsorted(t, "right")]
        return Allowance(min(row[REACH], end), row[AFTER_JUMP], min(row[BEFORE_JUMP], end))


@lru_cache(maxsize=64)
def _analysis_of(forcing: Forcing, of_terms: tuple[Program, ...]) -> ForceAnalysis:
    return ForceAnalysis(forcing, of_terms)


def analysis_of(forcing: Forcing, of_terms: tuple[Program, ...] = ()) -> ForceAnalysis:
    """Return the shared analysis of this force and these functions of t."""
    return _analysis_of(
        forcing, of_terms
    )  # lru_cache would tell a default from the same value given
