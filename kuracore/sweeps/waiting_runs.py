"""The runs of a sweep that are still to be handed out: in which order, and how many to a job."""

from collections import deque
from collections.abc import Container, Sequence

import numpy as np

from kuracore.sweeps.jobs import Outcome
from kuracore.sweeps.plan import Plan

_JOB_SECONDS = 0.2
_MOST_GROWTH = 16  # from one job to the next, since a few runs say little about the others


def coarse_first(plan: Plan) -> list[int]:
    """Every run. The grid is covered at halving spacings with one seed, and then with the next."""
    runs = np.arange(len(plan))
    places, seeds = plan.places_and_seeds(runs)
    together = np.bitwise_or.reduce(places, axis=1, initial=2**40)
    spacing = together & -together  # the largest power of two that divides each position
    return list(map(int, runs[np.lexsort([-spacing, seeds])]))


class WaitingRuns:
    def __init__(self, plan: Plan, known: Container[int]) -> None:
        self._runs = deque(run for run in coarse_first(plan) if run not in known)
        self._size = 1

    def __bool__(self) -> bool:
        return bool(self._runs)

    def next_job(self, jobs_at_once: int) -> list[int]:
        """Towards the end they get smaller, so that no core waits long for another."""
        size = max(min(self._size, len(self._runs) // jobs_at_once), 1)
        return [self._runs.popleft() for _ in range(size)]

    def note(self, job: Sequence[int], outcome: Outcome) -> None:
        """What it left undone comes next."""
        left = [run for run in job if run not in outcome.finished and run not in outcome.errors]
        self._runs.extendleft(reversed(left))
        fitting = len(outcome) * _JOB_SECONDS / max(outcome.seconds, 1e-9)
        self._size = int(min(fitting, _MOST_GROWTH * len(outcome)))
