"""Handing a sweep's runs to this machine's cores, or to a Dask cluster."""

import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from time import perf_counter
from types import MappingProxyType

from kuracore.errors import InputError
from kuracore.experiment.toml_form import to_toml
from kuracore.simulation.memory import check_memory, machine_memory
from kuracore.simulation.threads import cores
from kuracore.sweeps.journal import Journal
from kuracore.sweeps.measuring import Average, Averages, measure
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.results import Results

_HEARTBEAT = 0.1  # seconds
_CONNECTION_TIMEOUT = 5
_REPORT_INTERVAL = 0.2


@dataclass(frozen=True)
class _Pool:
    submit: Callable[[str, list[tuple[float, float]]], Future[Averages]]
    room: Callable[[], int]  # how many runs to keep under way; raises InputError if it is gone


@contextmanager
def _local(plan: Plan, workers: int | None) -> Iterator[_Pool]:
    """Threads are enough, since the kernels do not hold the GIL."""
    corners = [(0,) * len(plan.ranges), tuple(len(each.values) - 1 for each in plan.ranges)]
    need = max(check_memory(plan.at(place, 0)) for place in corners)
    count = workers or int(max(min(cores(), machine_memory() / 2 / need), 1))
    cancelled, threads = threading.Event(), ThreadPoolExecutor(count)
    try:
        yield _Pool(
            lambda toml, windows: threads.submit(measure, toml, windows, cancelled),
            lambda: 2 * count,
        )
    finally:
        cancelled.set()
        threads.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler", "a cluster needs Dask: `pip install distributed`") from None
    try:
        client = Client(address, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError("scheduler", f"cannot reach {address}: {error}") from None

    def room() -> int:
        if client.status != "running":
            raise InputError("scheduler", f"the connection to {address} was lost")
        return max(3 * threads, 64)

    with client:
        if not (threads := sum(client.nthreads().values())):
            raise InputError("scheduler", f"{address} has no workers")
        executor = client.get_executor(pure=False)
        yield _Pool(lambda toml, windows: executor.submit(measure, toml, windows), room)


def sweep(
    plan: Plan, journal: Journal | None = None, workers: int | None = None, scheduler: str = ""
) -> Generator[Results, None, None]:
    """The results so far, again and again; the last are complete. To cancel, close it."""
    runs = journal.read() if journal else {}
    results = Results(plan, MappingProxyType(dict(runs)))
    for _ in plan.check_points():
        yield results
    waiting, known = iter([run for run in range(len(plan)) if run not in runs]), len(runs)
    under_way: dict[Future[Averages], int] = {}
    with _cluster(scheduler) if scheduler else _local(plan, workers) as pool:
        began = reported = perf_counter()
        while len(runs) < len(plan):
            for run in islice(waiting, pool.room() - len(under_way)):
                windows = [(point.start, point.end) for point in plan.points(run)]
                under_way[pool.submit(to_toml(plan.experiment_of(run)), windows)] = run
            for future in wait(under_way, _HEARTBEAT, FIRST_COMPLETED).done:
                pool.room()  # a lost cluster is not the failure of a point
                run = under_way.pop(future)
                runs[run] = _outcome(future, plan, run, journal)
            now = perf_counter()
            if len(runs) > len(results.runs) and now - reported > _REPORT_INTERVAL:
                left = (now - began) / (len(runs) - known) * (len(plan) - len(runs))
                results, reported = Results(plan, MappingProxyType(dict(runs)), left), now
            yield results
    yield Results(plan, MappingProxyType(runs))


def _outcome(future: Future[Averages], plan: Plan, run: int, journal: Journal | None) -> Averages:
    """A run that raised is reported in its rows. It is not stored, so a resume tries it again."""
    try:
        averages = future.result()
    except Exception as error:
        failed = Average(fault=f"failed: {type(error).__name__}: {error}")
        return [[failed] * len(plan.experiment.integrator) for _ in plan.points(run)]
    if journal:
        journal.add(run, averages)
    return averages
