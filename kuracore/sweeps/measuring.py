"""What a sweep takes from a run that needs a whole simulation."""

import threading
from dataclasses import replace

import numpy as np

from kuracore.analysis.exponents import Exponents
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import AVERAGE_OF, LYAPUNOV, LYAPUNOV_ERROR, group_column
from kuracore.observables.choosing import OBSERVABLES, to_measure
from kuracore.observables.group_order import P_GROUPS
from kuracore.observables.local_order import LOCAL_ORDER
from kuracore.simulation.merging import clusters_are_parting
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.sweeps.averages import Average, Averages, Averaging, averages_of, is_steady
from kuracore.sweeps.exponent_columns import exponents_in_windows


def measure(
    experiment: Experiment, windows: list[tuple[float, float]], cancelled: threading.Event | None
) -> Averages:
    """It is empty if it was cancelled."""
    simulation = Simulation(experiment, most_bytes=0)
    averagings = [Averaging.of(experiment, window) for window in windows]
    simulation.sample_only_at(np.concatenate([each.times() for each in averagings]))
    asked = (experiment.sweep and experiment.sweep.observables) or ()
    names = [name for name in asked if name != LYAPUNOV]
    wanted = {each for each in (P_GROUPS, LOCAL_ORDER) if not each.obstacle(experiment)}
    # One that does not apply at this point, as the axis error in 2D, is left empty.
    if applying := [name for name in names if not OBSERVABLES[name].obstacle(experiment)]:
        wanted |= to_measure(experiment, applying)
    if LOCAL_ORDER in wanted:
        applying = list(dict.fromkeys([LOCAL_ORDER.name, *applying]))
    if wanted:
        simulation.measure(wanted)
    lanes, found = range(len(simulation.lanes)), []
    for averaging in averagings:
        if (parting := _go_through(simulation, averaging.span, cancelled)) is None:
            return []
        point = [_of_lane(simulation, n, averaging, applying) for n in lanes]
        found.append(
            [replace(each, settled=False) if n in parting else each for n, each in enumerate(point)]
        )
    for n in lanes if LYAPUNOV in asked else ():
        if (exponents := exponents_in_windows(experiment, n, windows, cancelled)) is None:
            return []
        for point, each in zip(found, exponents, strict=True):
            point[n] = _with_exponent(point[n], each)
    return found


def _go_through(
    simulation: Simulation, span: tuple[float, float], cancelled: threading.Event | None
) -> list[int] | None:
    """The lanes in which a cluster that a change has made unstable breaks up; None if cancelled."""
    states = []
    for t in span:
        for _ in advance_in_slices(simulation, t):
            if cancelled and cancelled.is_set():
                return None
        states.append([lane.sigma() for lane in simulation.lanes if simulation.experiment.change])
    return [n for n, pair in enumerate(zip(*states, strict=True)) if clusters_are_parting(*pair)]


def _with_exponent(found: Average, exponents: Exponents) -> Average:
    if found.fault or exponents.fault:
        return Average(fault=found.fault or f"has no exponent: {exponents.fault}")
    columns = {LYAPUNOV: float(exponents.values[0]), LYAPUNOV_ERROR: float(exponents.errors[0])}
    return Average({**found.values, **columns}, found.settled and exponents.settled)


def _of_lane(simulation: Simulation, lane: int, averaging: Averaging, names: list[str]) -> Average:
    if (stop := simulation.lanes[lane].stop) and stop.time < averaging.span[1]:
        return Average(fault=str(stop), would_recur=not stop.may_be_the_machines)
    t, histories = averaging.times(), simulation.measurements.histories()
    measured = {name: each.at_times(t).values[:, lane] for name, each in histories.items()}
    p = simulation.recording.history.at_times(t)
    (of_p,) = averages_of(p.t, p.values[None, :, lane], [averaging])
    others = {AVERAGE_OF + name: float(measured[name].mean()) for name in names}
    orders = [measured[LOCAL_ORDER.name]] if LOCAL_ORDER.name in measured else []
    if groups := simulation.experiment.population.partition:
        sizes = np.linalg.norm(measured[P_GROUPS.name], axis=-1)
        columns = map(group_column, groups.names)
        others |= dict(zip(columns, sizes.mean(axis=0).tolist(), strict=True))
        orders += list(sizes.T)
    steady = not orders or is_steady(np.array(orders), np.std(orders, axis=1)).all()
    return Average({**of_p.values, **others}, of_p.settled and bool(steady))
