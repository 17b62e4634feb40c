"""What a sweep takes from a run that needs a whole simulation."""

import threading
from dataclasses import replace

import numpy as np

from kuracore.analysis.exponents import Exponents
from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import AVERAGE_OF, LYAPUNOV, LYAPUNOV_ERROR, group_column
from kuracore.observables.choosing import OBSERVABLES, to_measure
from kuracore.observables.group_order import P_GROUPS
from kuracore.observables.local_order import LOCAL_ORDER
from kuracore.simulation.observable import Observable, SampleBlock
from kuracore.simulation.recording import History
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.sweeps.averages import Average, Averages, averages_of
from kuracore.sweeps.exponent_columns import exponents_in_windows


def measure(
    experiment: Experiment, windows: list[tuple[float, float]], cancelled: threading.Event | None
) -> Averages:
    """It is empty if it was cancelled."""
    simulation = Simulation(experiment, most_bytes=0)
    asked = (experiment.sweep and experiment.sweep.observables) or ()
    names = [name for name in asked if name != LYAPUNOV]
    wanted = {each for each in (P_GROUPS, LOCAL_ORDER) if not each.obstacle(experiment)}
    # One that does not apply at this point, as the axis error in 2D, is left empty.
    if applying := [name for name in names if not OBSERVABLES[name].obstacle(experiment)]:
        wanted |= to_measure(experiment, applying)
    if LOCAL_ORDER in wanted:
        applying = list(dict.fromkeys([LOCAL_ORDER.name, *applying]))
    if wanted:
        simulation.measure(_only_within(each, windows) for each in wanted)
    for _ in advance_in_slices(simulation, experiment.run.duration):
        if cancelled and cancelled.is_set():
            return []
    lanes = range(len(simulation.lanes))
    found = [[_of_lane(simulation, n, window, applying) for n in lanes] for window in windows]
    for n in lanes if LYAPUNOV in asked else ():
        if (exponents := exponents_in_windows(experiment, n, windows, cancelled)) is None:
            return []
        for point, each in zip(found, exponents, strict=True):
            point[n] = _with_exponent(point[n], each)
    return found


def _with_exponent(found: Average, exponents: Exponents) -> Average:
    if found.fault or exponents.fault:
        return Average(fault=found.fault or f"has no exponent: {exponents.fault}")
    columns = {LYAPUNOV: float(exponents.values[0]), LYAPUNOV_ERROR: float(exponents.errors[0])}
    return Average({**found.values, **columns}, found.settled and exponents.settled)


def _only_within(observable: Observable, windows: list[tuple[float, float]]) -> Observable:
    """Local order follows every link, so the transient is spared that."""
    if observable is not LOCAL_ORDER:
        return observable

    def measure(block: SampleBlock) -> Floats:
        if any(block.t[-1] >= start and block.t[0] <= end for start, end in windows):
            return observable.measure(block)
        return np.full(block.step_sizes.shape, np.nan)

    return replace(observable, measure=measure)


def _of_lane(
    simulation: Simulation, lane: int, window: tuple[float, float], names: list[str]
) -> Average:
    def inside(history: History) -> tuple[Floats, Floats]:
        wanted = (history.t >= window[0]) & (history.t <= window[1])
        return history.t[wanted], history.values[wanted, lane]

    if (stop := simulation.lanes[lane].stop) and stop.time < window[1]:
        return Average(fault=str(stop))
    t, p = inside(simulation.recording.history)
    (of_p,), measured = averages_of(t, p[None]), simulation.measurements.histories()
    others = {AVERAGE_OF + name: float(inside(measured[name])[1].mean()) for name in names}
    if groups := simulation.experiment.population.partition:
        sizes = np.linalg.norm(inside(measured[P_GROUPS.name])[1], axis=-1).mean(axis=0)
        others |= dict(zip(map(group_column, groups.names), sizes.tolist(), strict=True))
    return Average({**of_p.values, **others}, of_p.settled)
