"""A job: some runs of a sweep, for one thread or one worker of a cluster.

Runs that fit go through the kernels in batches, and the others one by one.
"""

import threading
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from kuracore.experiment.allowed_code import code_allowed
from kuracore.runs.batches import Batch, BatchRun, fits_a_batch, most_runs
from kuracore.sweeps.averages import Average, Averages, Averaging, averages_of
from kuracore.sweeps.measuring import measure
from kuracore.sweeps.plan import Plan
from kuracore.terms.equation import term_kinds

LONGEST_JOB = 0.5  # seconds. Then it hands in what it has, so that a kill loses little.


@dataclass
class Outcome:
    """By run. The job did not get to those that are in neither."""

    finished: dict[int, Averages] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    seconds: float = 0.0

    def __len__(self) -> int:
        return len(self.finished) + len(self.errors)


def in_words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def do_job(plan: Plan, runs: Sequence[int], cancelled: threading.Event | None = None) -> Outcome:
    """At least one run is done, unless it is cancelled. Whoever calls has allowed the code."""
    outcome, began = Outcome(), perf_counter()

    def is_over(done_in_batch: int = 0) -> bool:
        is_late = perf_counter() - began > LONGEST_JOB and bool(outcome or done_in_batch)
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


def _sorted_into_batches(
    plan: Plan, runs: Sequence[int]
) -> tuple[list[dict[int, Averaging]], list[int]]:
    """The batches, whose runs have the same size and samples, and the runs that fit none."""
    if plan.sweep.hysteresis or plan.sweep.observables or plan.experiment.change:
        return [], list(runs)
    span = plan.transient, plan.experiment.run.duration
    averagings = {run: Averaging.of(plan.at(*plan.first_place_and_seed(run)), span) for run in runs}
    fits: dict[Hashable, bool] = {}
    alike: dict[Hashable, list[int]] = {}
    singles: list[int] = []
    for run, averaging in averagings.items():
        each = averaging.present
        shape = each.system.dimension, each.system.oscillators, averaging.interval
        if (key := (shape, id(each.forcing), id(each.integrator), *term_kinds(each))) not in fits:
            fits[key] = fits_a_batch(each, averaging.sample_count)
        (alike.setdefault(shape, []) if fits[key] else singles).append(run)
    batches = []
    for group in alike.values():
        most = most_runs(averagings[group[0]].present, averagings[group[0]].sample_count)
        for n in range(0, len(group), most):
            batches.append({run: averagings[run] for run in group[n : n + most]})
    return batches, singles


def _of_batch(
    plan: Plan, averagings: dict[int, Averaging], is_over: Callable[[int], bool]
) -> dict[int, Averages]:
    """Sampling never changes a run, so the transient has no samples."""
    listed, lanes = list(averagings.values()), len(plan.experiment.integrator)
    t = listed[0].times()
    work = BatchRun(Batch([each.present for each in listed], t))
    for done in work.in_slices():
        if is_over(done):
            break
    of_curves = [each for each in listed[:done] for _ in range(lanes)]
    found = averages_of(t, work.p[:done].reshape(-1, *work.p.shape[2:]), of_curves)
    for run, lane in np.argwhere(work.stopped()[:done]):
        if (stop := work.stop(run, lane)) and stop.time < t[-1]:
            found[run * lanes + lane] = Average(fault=str(stop))
    numbered = zip(range(done), averagings, strict=False)
    return {run: [found[n * lanes : (n + 1) * lanes]] for n, run in numbered}
