"""Which runs a sweep still needs, where it refines its grid along the boundaries between states."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from kuracore.arrays import Indices
from kuracore.experiment.sweep_settings import STATE
from kuracore.studies.sweeps.averages import Averages
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.states import Regime

_UNKNOWN = -1


def wanted_runs(plan: Plan, runs: Mapping[int, Averages]) -> Indices:
    """Return the runs to do next. Their results may call for more."""
    is_done = np.zeros(len(plan), bool)
    is_done[list(runs)] = True
    if not plan.sweep.refine:
        return np.flatnonzero(~is_done)
    shape = [len(each.values) for each in plan.ranges]
    # Runs are numbered by their seed first, and then along the first range.
    is_complete = is_done.reshape(*reversed(shape), -1).all(axis=-1).T
    states = np.where(is_complete, _states_found(plan, runs).reshape(shape[::-1]).T, _UNKNOWN)
    wanted = np.zeros(shape, bool)
    coarse = tuple(slice(None, None, stride) for stride in plan.strides)
    wanted[coarse] = states[coarse] == _UNKNOWN
    for level in range(1, plan.sweep.refine + 1):
        if not wanted.any():
            finer = tuple(slice(None, None, max(stride >> level, 1)) for stride in plan.strides)
            _halve(states[finer], wanted[finer], [stride > 1 for stride in plan.strides])
    return np.flatnonzero(wanted.T.ravel().repeat(plan.sweep.seeds) & ~is_done)


def _states_found(plan: Plan, runs: Mapping[int, Averages]) -> Indices:
    """Return a number for each point, with a bit for each lane and state that any seed ends in."""
    found, count = [0] * (len(plan) // plan.sweep.seeds), len(Regime)
    for run, (lanes,) in runs.items():
        for n, each in enumerate(lanes):
            found[run // plan.sweep.seeds] |= 1 << (count * n + int(each.values.get(STATE, 0)))
    return np.array(found)


def _halve(states: Indices, wanted: np.ndarray, is_halved: list[bool]) -> None:
    """Want the points of each cell that has two states on it, and fill the other cells in.

    Every second point is known, along the axes that are halved. A point found on an edge counts for
    the cells on both sides of it, so a boundary is followed into a cell whose corners agree.
    """
    three = [slice(0, -2, 2), slice(1, -1, 2), slice(2, None, 2)]
    points = list(product(*(three if halved else [slice(None)] for halved in is_halved)))
    corner = states[points[0]].copy()
    is_mixed = np.any([(states[x] != corner) & (states[x] != _UNKNOWN) for x in points], axis=0)
    for point in points:
        wanted[point] |= is_mixed & (states[point] == _UNKNOWN)
    for point in points:
        states[point] = np.where(states[point] == _UNKNOWN, corner, states[point])


def carried_over(old: Plan, runs: Mapping[int, Averages], new: Plan) -> dict[int, Averages]:
    """Renumber runs for a plan that differs only in `refine` and `longer`.

    If `longer` differs, a run stays only where it settled in the usual time.
    """
    places, seeds = old.places_and_seeds(np.array(list(runs), np.int64))
    places, rests = np.divmod(places * new.strides, old.strides)
    shape = [len(each.values) for each in new.ranges]
    cells = np.ravel_multi_index(tuple(places.T), shape, order="F")
    numbers = cells * new.sweep.seeds + seeds - old.first_seed
    return {
        number: averages
        for number, is_on, averages in zip(
            numbers.tolist(), rests.sum(axis=1) == 0, runs.values(), strict=True
        )
        if is_on
        and all(STATE in each.values for each in averages[0])
        and (old.sweep.longer == new.sweep.longer or not _needs_more_time(averages))
    }


def is_unsettled(averages: Averages) -> bool:
    """Whether any lane of a run has no state yet, though it has not failed."""
    return any(each.values.get(STATE) == Regime.UNSETTLED for each in averages[0])


def _needs_more_time(averages: Averages) -> bool:
    return is_unsettled(averages) or any("duration" in each.values for each in averages[0])
