"""A run's averages with those of its groups and its local order, which may show what p hides."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import (
    BETWEEN_GROUPS,
    MEAN_LOCAL_ORDER,
    OF_EACH_GROUP,
    STATE,
    group_column,
)
from kuracore.model.motion import length
from kuracore.studies.sweeps.averages import Average, Averaging, averages_of, is_steady
from kuracore.studies.sweeps.states import Regime, regime_of_pattern


class OrderCurves(NamedTuple):
    """The samples of some lanes. What the experiment does not have is None."""

    t: Floats
    p: Floats  # (lanes, S, D)
    p_groups: Floats | None  # (lanes, S, groups, D)
    local_order: Floats | None  # (lanes, S)
    states: Floats  # (lanes, 4, N, D): σ at the `uneven_samples`, if it has a local order


def all_averages(curves: OrderCurves, averagings: Sequence[Averaging]) -> list[Average]:
    """Return each lane's averages. None depends, in any bit, on the other lanes."""
    of_p = averages_of(curves.t, curves.p, averagings)
    if curves.p_groups is None and curves.local_order is None:
        return of_p
    others, steady = [dict[str, float]() for _ in of_p], np.ones(len(of_p), bool)
    hidden: list[Regime | None] = [None] * len(of_p)  # the state of an order that p may not show
    if (local := curves.local_order) is not None:
        steady &= is_steady(local, local.std(axis=1))
        for values, mean in zip(others, local.mean(axis=1).tolist(), strict=True):
            values[MEAN_LOCAL_ORDER] = mean
    if curves.p_groups is not None:
        for n, (values, parts) in enumerate(_of_groups(curves.t, curves.p_groups, averagings)):
            others[n] |= values
            steady[n] &= all(each.settled for each in parts)
            hidden[n] = _state_of_groups(parts) if of_p[n][STATE] == Regime.DISORDERED else None
    found = []
    for n, (own, values, state) in enumerate(zip(of_p, others, hidden, strict=True)):
        if own[STATE] == Regime.DISORDERED:
            if local is not None and not state:
                state = _state_of_pattern(values[MEAN_LOCAL_ORDER], curves.states[n], averagings[n])
            values |= {} if state is None else {STATE: float(state)}
        average = Average({**own.values, **values}, own.settled)
        found.append(average if steady[n] else average.unsettled())
    return found


def _of_groups(
    t: Floats, p_groups: Floats, averagings: Sequence[Averaging]
) -> list[tuple[dict[str, float], list[Average]]]:
    """Return for each lane the groups' columns, and each group's averages."""
    by_group, found = np.ascontiguousarray(p_groups.swapaxes(1, 2)), []
    count, groups = by_group.shape[1], averagings[0].present.population.partition
    assert groups
    repeated = [each for each in averagings for _ in range(count)]
    parts = averages_of(t, by_group.reshape(-1, *by_group.shape[2:]), repeated, groups=count)
    directions = by_group / np.maximum(length(by_group), 1e-300)[..., None]
    keys = product(OF_EACH_GROUP, enumerate(groups.names))
    columns = {group_column(name, quantity): (n, quantity) for quantity, (n, name) in keys}
    for lane, between in enumerate(length(directions.mean(axis=1)).mean(axis=1).tolist()):
        own = parts[lane * count : (lane + 1) * count]
        values = {column: own[n][quantity] for column, (n, quantity) in columns.items()}
        found.append((values | {BETWEEN_GROUPS: between}, own))
    return found


def _state_of_groups(parts: list[Average]) -> Regime | None:
    """Name the state of groups whose p cancel; None if they are all disordered too."""
    states, rates = {Regime(int(x[STATE])) for x in parts}, [x["turning_rate"] for x in parts]
    if states == {Regime.DISORDERED}:
        return None
    is_rigid = states == {Regime.ROTATING} and np.ptp(rates) < 0.01 * abs(rates[0])
    return states.pop() if is_rigid or states == {Regime.STATIC} else Regime.UNSETTLED


def _state_of_pattern(local_order: float, states: Floats, averaging: Averaging) -> Regime | None:
    """Name the state of a pattern among neighbours; None if there is no pattern."""
    if (least := _least_local_order(averaging.present)) < 1 - 1e-9:
        return regime_of_pattern(states) if local_order > least else None
    # With one neighbour each, the local order is always 1. Then a pattern is what keeps its shape.
    state = regime_of_pattern(states) if averaging.rates.coupling and local_order else None
    return None if state is Regime.UNSETTLED else state


def _least_local_order(experiment: Experiment) -> float:
    """Return the local order of a pattern: half way from that of disorder to 1."""
    if not (graph := experiment.population.graph):
        return 1.0
    linked = graph.degrees > 0
    chance = np.sqrt((graph.matrix**2).sum(axis=1))[linked] / graph.degrees[linked]
    return (1 + float(chance.mean())) / 2 if linked.any() else 1.0
