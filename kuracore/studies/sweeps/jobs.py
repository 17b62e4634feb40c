"""A job: some runs of a sweep, for one thread or one worker of a cluster.

Runs that fit go through the kernels in batches, and the others one by one.
"""

import math
import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import (
    AVERAGE_OF,
    LYAPUNOV,
    LYAPUNOV_ERROR,
    OF_STUDY,
)
from kuracore.model.terms.equation import (
    has_added_field,
    has_own_fields,
    term_kinds,
    time_analysis_of,
)
from kuracore.simulation.batches.batch import (
    Batch,
    BatchRun,
    fits_a_batch,
    most_runs,
)
from kuracore.simulation.merging import clusters_are_parting
from kuracore.simulation.observables.choosing import OBSERVABLES, to_measure
from kuracore.simulation.observables.group_order import P_GROUPS
from kuracore.simulation.observables.local_order import LOCAL_ORDER
from kuracore.simulation.sampling import uneven_samples
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.studies.chaos.exponents import Exponents, exponents_in_windows
from kuracore.studies.study import study_named
from kuracore.studies.sweeps.averages import Average, Averages, Averaging
from kuracore.studies.sweeps.hidden_order import OrderCurves, all_averages
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.refining import is_unsettled

LONGEST_JOB = 0.5  # seconds. Then it hands in what it has, so that a kill loses little.


def measure(
    experiment: Experiment, windows: list[tuple[float, float]], cancelled: threading.Event | None
) -> Averages:
    """Measure a run's averages. There are none if it was cancelled."""
    simulation = Simulation(experiment, most_bytes=0)
    averagings = [Averaging.of(experiment, window) for window in windows]
    simulation.sample_only_at(np.concatenate([each.times() for each in averagings]))
    asked = (experiment.sweep and experiment.sweep.observables) or ()
    names = [name for name in asked if name in OBSERVABLES]
    wanted = {each for each in (P_GROUPS, LOCAL_ORDER) if not each.obstacle(experiment)}
    # One that does not apply at this point, as the axis error in 2D, is left empty.
    if applying := [name for name in names if not OBSERVABLES[name].obstacle(experiment)]:
        wanted |= to_measure(experiment, applying)
    if wanted:
        simulation.measure(wanted)
    lanes, found = range(len(simulation.lanes)), []
    for averaging in averagings:
        if (states := _go_through(simulation, averaging, cancelled)) is None:
            return []
        found.append([_of_lane(simulation, n, averaging, applying, states[n]) for n in lanes])
    for n in lanes if LYAPUNOV in asked else ():
        if (exponents := exponents_in_windows(experiment, n, windows, cancelled)) is None:
            return []
        for point, each in zip(found, exponents, strict=True):
            point[n] = _with_exponent(point[n], each)
    return _with_studies(found, experiment, cancelled)


def _with_studies(
    found: Averages, experiment: Experiment, cancelled: threading.Event | None
) -> Averages:
    """Add the number of each study that is asked for. It is empty where that does not apply."""
    asked = (experiment.sweep and experiment.sweep.observables) or ()
    for column in (name for name in asked if name.startswith(OF_STUDY)):
        study, numbers = study_named(column.removeprefix(OF_STUDY)), [math.nan] * len(found[0])
        if not study.why_no_summary(experiment):
            for result in study.work(experiment, experiment.run.duration):  # noqa: B007 - the last
                if cancelled and cancelled.is_set():
                    return []
            numbers = study.summary(result).tolist()
        found[0] = [
            each if each.fault else replace(each, values={**each.values, column: number})
            for each, number in zip(found[0], numbers, strict=True)
        ]
    return found


def _go_through(
    simulation: Simulation, averaging: Averaging, cancelled: threading.Event | None
) -> list[list[Floats]] | None:
    """Return each lane's σ at the `uneven_samples`, where that is needed; None if cancelled."""
    states: list[list[Floats]] = [[] for _ in simulation.lanes]
    is_needed = simulation.experiment.change or not LOCAL_ORDER.obstacle(simulation.experiment)
    times = averaging.times()
    for t in times[uneven_samples(len(times)) if is_needed else [-1]].tolist():
        for _ in advance_in_slices(simulation, t):
            if cancelled and cancelled.is_set():
                return None
        for own, lane in zip(states, simulation.lanes if is_needed else (), strict=False):
            own.append(lane.sigma())
    return states


def _with_exponent(found: Average, exponents: Exponents) -> Average:
    if found.fault or exponents.fault:
        return Average(fault=found.fault or f"has no exponent: {exponents.fault}")
    columns = {LYAPUNOV: float(exponents.values[0]), LYAPUNOV_ERROR: float(exponents.errors[0])}
    return Average({**found.values, **columns}, found.settled and exponents.settled)


def _of_lane(
    simulation: Simulation, lane: int, averaging: Averaging, names: list[str], states: list[Floats]
) -> Average:
    if (stop := simulation.lanes[lane].stop) and stop.time < averaging.span[1]:
        return Average(fault=str(stop), would_recur=not stop.may_not_recur)
    t, histories = averaging.times(), simulation.measurements.histories()
    measured = {name: each.at_times(t).values[None, :, lane] for name, each in histories.items()}
    p = simulation.recording.history.at_times(t)
    orders = measured.get(P_GROUPS.name), measured.get(LOCAL_ORDER.name)
    curves = OrderCurves(p.t, p.values[None, :, lane], *orders, np.array([states]))
    (found,) = all_averages(curves, [averaging])
    others = {AVERAGE_OF + name: float(measured[name].mean()) for name in names}
    found = Average({**found.values, **others}, found.settled)
    is_parting = simulation.experiment.change and clusters_are_parting(states[0], states[-1])
    return found.unsettled() if is_parting else found


@dataclass
class JobResults:
    """A job's results and errors, by run. It did not get to the runs that are in neither."""

    finished: dict[int, Averages] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.finished) + len(self.errors)


def in_words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def do_job(plan: Plan, runs: Sequence[int], cancelled: threading.Event | None = None) -> JobResults:
    """Do at least one of the runs, unless cancelled. The caller has allowed any code."""
    outcome = _do_runs(plan, runs, cancelled, LONGEST_JOB)
    again = [n for n, x in outcome.finished.items() if plan.sweep.longer > 1 and is_unsettled(x)]
    if again:
        second = _do_runs(plan.lengthened, again, cancelled, math.inf)
        outcome.finished = {n: each for n, each in outcome.finished.items() if n not in again}
        for run, (lanes,) in second.finished.items():
            duration = {"duration": plan.lengthened.experiment.run.duration}
            outcome.finished[run] = [[replace(x, values={**x.values, **duration}) for x in lanes]]
        outcome.errors |= second.errors
        outcome.seconds += second.seconds
    return outcome


def _do_runs(
    plan: Plan, runs: Sequence[int], cancelled: threading.Event | None, seconds: float
) -> JobResults:
    outcome, began = JobResults(), perf_counter()

    def is_over(done_in_batch: int = 0) -> bool:
        is_late = perf_counter() - began > seconds and bool(outcome or done_in_batch)
        return is_late or bool(cancelled and cancelled.is_set())

    batches, singles = _sorted_into_batches(plan, runs)
    for batch in batches:
        if is_over():
            break
        with suppress(MemoryError):
            outcome.finished |= _of_batch(plan, batch, is_over)
            continue
        singles += batch
    with code_allowed(plan.experiment, True):
        for run in singles:
            if is_over():
                break
            try:
                windows = [(point.start, point.end) for point in plan.points(run)]
                if averages := measure(plan.experiment_of(run), windows, cancelled):
                    outcome.finished[run] = averages
            except Exception as error:
                outcome.errors[run] = in_words(error)
    outcome.seconds = perf_counter() - began
    return outcome


def goes_in_batches(plan: Plan) -> bool:
    """Whether the first and the last run fit a batch, and so most likely all do."""
    return not _sorted_into_batches(plan, [0, len(plan) - 1])[1]


def _sorted_into_batches(
    plan: Plan, runs: Sequence[int]
) -> tuple[list[dict[int, Averaging]], list[int]]:
    """Sort runs into batches, each with one size and the same samples, and those that fit none."""
    if plan.sweep.hysteresis or plan.sweep.observables or plan.experiment.change:
        return [], list(runs)
    span = plan.transient, plan.experiment.run.duration
    averagings = {run: Averaging.of(plan.at(*plan.first_place_and_seed(run)), span) for run in runs}
    shapes: dict[Hashable, Hashable | None] = {}  # None for a run that fits no batch
    alike: dict[Hashable, list[int]] = {}
    singles: list[int] = []
    for run, averaging in averagings.items():
        each = averaging.present
        size = each.system.dimension, each.system.oscillators, averaging.interval
        sections = each.forcing, each.integrator, each.network, each.groups, each.inertia
        key: tuple[Hashable, ...] = (size, *map(id, sections), *term_kinds(each))
        if each.network.has_links:  # the seed may decide how many there are
            key += (each.system.seed,)
        if has_added_field(each):  # its parameters may decide where a function of t breaks down
            key += (time_analysis_of(each),)
        if key not in shapes:
            fits = fits_a_batch(each, averaging.sample_count)
            groups = each.population.partition if fits else None
            kind = has_own_fields(each), each.has_velocities, groups and groups.names
            shapes[key] = (size, *kind) if fits else None
        (singles if shapes[key] is None else alike.setdefault(shapes[key], [])).append(run)
    batches = []
    for group in alike.values():
        most = most_runs(averagings[group[0]].present, averagings[group[0]].sample_count)
        for n in range(0, len(group), most):
            batches.append({run: averagings[run] for run in group[n : n + most]})
    return batches, singles


def _of_batch(
    plan: Plan, averagings: dict[int, Averaging], is_over: Callable[[int], bool]
) -> dict[int, Averages]:
    """Run a batch and average it. The transient has no samples, which changes no run."""
    listed, lanes = list(averagings.values()), len(plan.experiment.integrator)
    t = listed[0].times()
    work = BatchRun(Batch([each.present for each in listed], t, [x.rates for x in listed]))
    for done in work.in_slices():
        if is_over(done):
            break
    of_curves = [each for each in listed[:done] for _ in range(lanes)]
    if not done:
        return {}
    p: Any
    states: Any
    p, p_groups, local, states = (
        each[:done].reshape(done * lanes, *each.shape[2:]) if each.size else None
        for each in (work.p, work.p_groups, work.local_order, work.uneven_states)
    )
    local = None if LOCAL_ORDER.obstacle(listed[0].present) else local
    with np.errstate(all="ignore"):  # a lane may have blown up
        found = all_averages(OrderCurves(t, p, p_groups, local, states), of_curves)
    for run, lane in np.argwhere(work.stopped()[:done]):
        if (stop := work.stop(run, lane)) and stop.time < t[-1]:
            found[run * lanes + lane] = Average(fault=str(stop))
    numbered = zip(range(done), averagings, strict=False)
    return {run: [found[n * lanes : (n + 1) * lanes]] for n, run in numbered}
