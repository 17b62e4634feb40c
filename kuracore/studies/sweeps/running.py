"""Handing a sweep's runs to this machine's cores, or to a Dask cluster."""

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter, sleep
from types import MappingProxyType

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError
from kuracore.experiment.allowed_code import refuse_declined_code
from kuracore.experiment.attachments.arrays_by_hash import stored_in
from kuracore.experiment.toml_form import to_toml
from kuracore.simulation.memory_check import check_memory, machine_memory
from kuracore.simulation.observables.choosing import to_measure
from kuracore.simulation.stacks import LargeStackPool
from kuracore.simulation.threads import cores
from kuracore.studies.sweeps.averages import Average, Averages
from kuracore.studies.sweeps.cautions import corners, where_in
from kuracore.studies.sweeps.cluster import Cluster, connected
from kuracore.studies.sweeps.jobs import JobResults, do_job, goes_in_batches, in_words
from kuracore.studies.sweeps.journal import Journal
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.refining import wanted_runs
from kuracore.studies.sweeps.results import SweepResults

_JOB_SECONDS = 0.2
_MOST_GROWTH = 16  # from one job to the next, since a few runs say little about the others
_MOST_SHRINKAGE = 25  # towards the end, since each job has a cost of its own
_LONGEST_WAIT = 0.1  # seconds between two yields
_CONNECTION_TIMEOUT = 5
_REPORT_INTERVAL = 0.2
_MOST_TIMES_GIVEN_UP = 10


def coarse_first(plan: Plan, runs: Indices) -> list[int]:
    """Order runs so that one seed covers the grid at halving spacings, and then the next does."""
    places, seeds = plan.places_and_seeds(runs)
    together = np.bitwise_or.reduce(places, axis=1, initial=2**40)
    spacing = together & -together  # the largest power of two that divides each position
    return list(map(int, runs[np.lexsort([-spacing, seeds])]))


class WaitingRuns:
    def __init__(self, plan: Plan) -> None:
        self.total = 0  # of the runs that are done, under way or waiting
        self._plan, self._runs, self._size = plan, deque[int](), 1

    def has_work(self, done: Mapping[int, Averages]) -> bool:
        """Whether any run is still to finish. Once all have, it lists those that they call for."""
        if len(done) >= self.total:
            self._runs += coarse_first(self._plan, wanted_runs(self._plan, done))
            self.total = len(done) + len(self._runs)
        return len(done) < self.total

    def __bool__(self) -> bool:
        return bool(self._runs)

    def next_job(self, jobs_at_once: int) -> list[int]:
        """Take a job's runs. Towards the end jobs get smaller, so that no core waits long."""
        least = min(self._size // _MOST_SHRINKAGE + 1, len(self._runs))
        size = max(min(self._size, len(self._runs) // jobs_at_once), least)
        return [self._runs.popleft() for _ in range(size)]

    def note(self, job: Sequence[int], outcome: JobResults) -> None:
        """Put the runs that a job left undone first, and size the next jobs by its speed."""
        left = [run for run in job if run not in outcome.finished and run not in outcome.errors]
        self._runs.extendleft(reversed(left))
        fitting = len(outcome) * _JOB_SECONDS / max(outcome.seconds, 1e-9)
        self._size = int(min(fitting, _MOST_GROWTH * len(outcome)))


@dataclass(frozen=True)
class _Pool:
    submit: Callable[[list[int]], Future[JobResults]]
    capacity: Callable[[], int]  # how many jobs to keep under way; 0 before it has any worker
    # Given the errors of the jobs that just ended, it raises InputError if the pool is at fault.
    check: Callable[[list[BaseException]], None] = lambda errors: None


def _memory_needed(plan: Plan, place: tuple[int, ...]) -> float:
    point = plan.at(place, 0)
    try:
        return check_memory(point, to_measure(point, []))
    except InputError as error:
        raise InputError("sweep.vary", f"at {where_in(plan, place)}, {error}") from None


@contextmanager
def _local(plan: Plan, workers: int | None, *, beside_window: bool) -> Iterator[_Pool]:
    """Make a pool on this machine. Threads are enough, since the kernels do not hold the GIL."""
    need = max(_memory_needed(plan, place) for place in corners(plan))
    count = workers or int(max(min(cores(), machine_memory() / 2 / need), 1))
    # One more thread keeps a core busy while another waits for the GIL. Runs that are not in
    # batches need the GIL so often that it would only be in their way, as it is in a window's.
    count += 1 < count == cores() and not beside_window and goes_in_batches(plan)
    cancelled, threads = threading.Event(), LargeStackPool(count)
    try:
        yield _Pool(lambda runs: threads.submit(do_job, plan, runs, cancelled), lambda: 2 * count)
    finally:
        cancelled.set()
        threads.shutdown(cancel_futures=True)


@contextmanager
def _cluster(plan: Plan, address: str, tell: Callable[[str], None] | None) -> Iterator[_Pool]:
    with connected(address, _CONNECTION_TIMEOUT) as client:
        cluster = Cluster(client, address, tell, stored_in(plan.experiment))
        submit = partial(cluster.submit, to_toml(plan.experiment))
        yield _Pool(submit, lambda: cluster.threads and max(3 * cluster.threads, 64), cluster.check)


def run_sweep(
    plan: Plan,
    journal: Journal | None = None,
    workers: int | None = None,
    scheduler: str = "",
    tell: Callable[[str], None] | None = None,
    known: Mapping[int, Averages] = MappingProxyType({}),
    *,
    beside_window: bool = False,
) -> Generator[SweepResults, None, None]:
    """Yield the results so far, again and again; the last are complete. To cancel, close it.

    It waits for a cluster's first worker.
    If it loses them all, `tell` is told and the sweep waits for new ones.
    With nobody to tell, it raises InputError instead.
    """
    refuse_declined_code(plan.experiment)  # a cluster runs whatever it is sent
    runs = _earlier_runs(journal, known)
    results = SweepResults(plan, MappingProxyType(dict(runs)))
    for _ in plan.check_points():
        yield results
    waiting, at_first = WaitingRuns(plan), len(runs)
    under_way: dict[Future[JobResults], list[int]] = {}
    deaths = Counter[int]()
    local = partial(_local, plan, workers, beside_window=beside_window)
    with _cluster(plan, scheduler, tell) if scheduler else local() as pool:
        began = reported = perf_counter()
        while waiting.has_work(runs):
            if not pool.capacity():
                sleep(_LONGEST_WAIT)
            if results.waits_for_workers != (not pool.capacity()):
                results, began = (
                    replace(results, waits_for_workers=not pool.capacity()),
                    perf_counter(),
                )
            while waiting and len(under_way) < pool.capacity():
                job = waiting.next_job(pool.capacity())
                under_way[pool.submit(job)] = job
            errors = []
            for future in wait(under_way, _LONGEST_WAIT, FIRST_COMPLETED).done:
                job = under_way.pop(future)
                outcome, error = _outcome_of(future, job, deaths)
                waiting.note(job, outcome)
                if journal:
                    journal.add(outcome.finished)
                runs |= outcome.finished
                runs |= {run: _failed(plan, run, words) for run, words in outcome.errors.items()}
                errors += [error] if error else []
            try:
                pool.check(errors)
            except InputError as fault:
                raise _with_note_of_journal(fault, plan, journal) from None
            now = perf_counter()
            if len(runs) > len(results.runs) and now - reported > _REPORT_INTERVAL:
                left = (now - began) / (len(runs) - at_first) * (waiting.total - len(runs))
                so_far = MappingProxyType(dict(runs))
                results, reported = SweepResults(plan, so_far, left, planned=waiting.total), now
            yield results
    yield SweepResults(plan, MappingProxyType(runs))


def _earlier_runs(journal: Journal | None, known: Mapping[int, Averages]) -> dict[int, Averages]:
    runs = journal.read() if journal else {}
    if journal:
        journal.add({run: averages for run, averages in known.items() if run not in runs})
    return {**runs, **known}


def _outcome_of(
    future: Future[JobResults], job: list[int], deaths: Counter[int]
) -> tuple[JobResults, BaseException | None]:
    """Return a job's results, and its error if it failed as a whole.

    Dask gives a job up after a few of its workers have died, which on a busy cluster says nothing
    about the job. So it is handed out again, until `deaths` shows that it kills them itself.
    """
    error = CancelledError("it was cancelled") if future.cancelled() else future.exception()
    if error is None:
        return future.result(), None
    if type(error).__name__ == "KilledWorker":
        deaths.update(job)
        job = [run for run in job if deaths[run] >= _MOST_TIMES_GIVEN_UP]
    return JobResults(errors=dict.fromkeys(job, in_words(error)), seconds=math.inf), error


def _failed(plan: Plan, run: int, error: str) -> Averages:
    """Make the rows of a run that raised. They are not stored, so a resume tries it again."""
    failed = Average(fault=f"failed: {error}")
    return [[failed] * len(plan.experiment.integrator) for _ in plan.points(run)]


def _with_note_of_journal(error: InputError, plan: Plan, journal: Journal | None) -> InputError:
    if not (kept := len(journal.read()) if journal else 0):
        return error
    note = f"{plan.counted(kept)} are kept, and the same sweep goes on from there"
    return InputError(error.where, f"{error.reason}. {note}")
