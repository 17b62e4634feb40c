"""One force, scanned as far as anyone has asked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.clock import AFTER_JUMP, BEFORE_JUMP, REACH, UNTIL
from kuracore.model.forcing import Forcing, RotatingForcing
from kuracore.model.formula import depends_on_time
from kuracore.scan.breakdowns import FARTHEST_STOP, Breakdown, search
from kuracore.scan.survey import Survey, survey

NO_LIMITS = np.empty((0, 4))
_MOST_KEPT = 8


@dataclass(frozen=True)
class Allowance:
    """For an adaptive step from some time: where it ends at the latest, and where it may take F."""

    reach: float
    earliest: float
    latest: float


@dataclass(frozen=True)
class _Search:
    """There is no breakdown from `start` to `end`, except for this one."""

    start: float
    end: float
    breakdown: Breakdown | None


class ForceScan:
    """No answer depends on what was asked before, so threads and runs can share one."""

    def __init__(self, forcing: Forcing) -> None:
        # A rotating force has one frequency and nothing else to find, so it is not scanned.
        rotating = isinstance(forcing, RotatingForcing)
        programs = {} if rotating else forcing.programs()
        self.programs = {c: each for c, each in programs.items() if depends_on_time(each)}
        self.frequency = 0.0
        if isinstance(forcing, RotatingForcing) and forcing.amplitude:
            self.frequency = abs(forcing.frequency)
        self._surveys: tuple[Survey, ...] = ()
        self._searches: dict[int, _Search] = {}

    @property
    def longest_step(self) -> float:
        """Half a turn of a rotating force. After a whole one, it would seem not to have moved."""
        return math.pi / self.frequency if self.frequency else math.inf

    def breakdown(self, start: float, end: float) -> Breakdown | None:
        """The first one from `start` on that stops a run no later than `end`."""
        found = (self._breakdown_of(c, start, end + FARTHEST_STOP) for c in self.programs)
        due = [each for each in found if each and each.stop <= end]
        return min(due, key=lambda each: each.stop, default=None)

    def _breakdown_of(self, component: int, start: float, end: float) -> Breakdown | None:
        known = self._searches.get(component)
        if not known or not known.start <= start <= known.end:
            known = _Search(start, start, None)
        while known.end <= end and not known.breakdown:
            found, reached = search(component, self.programs[component], known.end)
            known = replace(known, end=found.time if found else reached, breakdown=found)
        self._searches[component] = known
        return known.breakdown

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
        """The table for adaptive steps from t on, and what stops them within it, if anything."""
        if not self.programs:
            return NO_LIMITS, None
        found = self.survey_at(t)
        # What cannot be followed is often the approach to a pole, which is then the cause to name.
        return found.limits, self.breakdown(t, found.end) or found.breakdown

    def allowance(self, t: float) -> Allowance:
        """What compiled step control reads from `step_limits`, for code that is not compiled."""
        limits, breakdown = self.step_limits(t)
        end = breakdown.stop if breakdown else math.inf
        if not len(limits):
            return Allowance(end, 0, end)
        row = limits[limits[:, UNTIL].searchsorted(t, "right")]
        return Allowance(min(row[REACH], end), row[AFTER_JUMP], min(row[BEFORE_JUMP], end))


@lru_cache(maxsize=64)
def scan_of(forcing: Forcing) -> ForceScan:
    return ForceScan(forcing)
