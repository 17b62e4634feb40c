"""A sweep's runs on a Dask cluster, whose workers have to compute what this Kurascope would."""

import hashlib
import pickle
import pkgutil
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.toml_form import from_toml
from kuracore.shell import how_to_install
from kuracore.studies.sweeps.jobs import JobResults, do_job
from kuracore.studies.sweeps.plan import Plan
from kuracore.version import __version__

_NOT_NUMERICAL = ("api", "cli", "plots", "files")  # packages that no run goes through
_COUNT_INTERVAL = 1.0  # seconds between counts of the workers
_ANSWER_TIMEOUT = 5.0
_RESTART_TIME = 10.0  # what Dask may need to start a worker again by itself
_MOST_WORKERS_NAMED = 3


def _source_hash() -> str:
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):  # Windows would ignore case
        parts = path.relative_to(package).with_suffix("").parts
        is_module = all(part.isidentifier() for part in parts)  # and no editor's leftover
        if is_module and parts[0] not in _NOT_NUMERICAL:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))  # as Git writes on Windows
    return digest.hexdigest()[:10]


# Copies of the repository from different days have the same version, but not the same source.
IDENTITY = f"{__version__} (source {_source_hash()})"


class OtherVersionError(Exception):
    """Raised on a worker. Its message is that worker's IDENTITY."""


class _JobCancelled(threading.Event):
    """A flag on a worker, set once no client wants the job that this thread is doing."""

    def __init__(self) -> None:
        from distributed import get_worker

        super().__init__()
        worker = get_worker()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        return bool(self._task.state == "cancelled")


def measure_as(identity: str, toml: str, runs: list[int]) -> JobResults:
    """Do a job on a worker. Other versions call it too, so its name and arguments must stay."""
    if identity != IDENTITY:
        raise OtherVersionError(IDENTITY)
    return do_job(Plan(from_toml(toml)), runs, _JobCancelled())


@dataclass(frozen=True)
class _Job:
    """Unpickling it does the runs. The scheduler sees only the bytes, so it needs no Kurascope."""

    toml: str
    runs: list[int]

    def __reduce__(self) -> tuple[Any, ...]:
        return measure_as, (IDENTITY, self.toml, self.runs)


@contextmanager
def connected(address: str, timeout: float) -> Iterator[Any]:
    """Connect a Dask client. Raises InputError if Dask or the scheduler cannot be had."""
    try:
        from distributed import Client
    except ImportError:
        advice = how_to_install("distributed")
        raise InputError("scheduler", f"a cluster needs Dask: {advice}") from None
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError("scheduler", f"cannot reach {address}: {error}") from None
    with client:
        yield client


async def _fetch(remote: Any) -> JobResults:
    outcome: JobResults = await remote
    return outcome


class Cluster:
    def __init__(
        self,
        client: Any,
        address: str,
        tell: Callable[[str], None] | None,
        stored: Iterable[StoredArrays] = (),
    ) -> None:
        """The `stored` arrays are sent once, and the jobs name them by their hash."""
        self._client, self._address, self._tell = client, address, tell
        self._counted = monotonic()
        self._empty_since: float | None = None
        with self._reporting_loss():
            self.threads: int = sum(client.nthreads().values())
        if not self.threads and tell:
            tell(f"{address} has no workers yet; waiting for one")
        self._refuse_other_versions()
        with self._reporting_loss(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # so it survives its workers
            self._stored = [client.submit(pickle.loads, pickle.dumps(each)) for each in set(stored)]

    def submit(self, toml: str, runs: list[int]) -> Future[JobResults]:
        """Start a job.

        Dask's own executor would log a traceback if it were cancelled on arrival.
        """
        import asyncio

        job = pickle.dumps(_Job(toml, runs))
        with self._reporting_loss():
            # Unpickling has no use for `buffers`, but Dask brings them to the worker first.
            remote = self._client.submit(pickle.loads, job, buffers=self._stored, pure=False)
            return asyncio.run_coroutine_threadsafe(_fetch(remote), self._client.loop.asyncio_loop)

    def check(self, errors: list[BaseException]) -> None:
        """Raise InputError if the cluster is at fault, and not the jobs that gave these errors."""
        if self._client.status != "running":
            raise self._lost()
        # A worker that joined late. An older Kurascope, or none, fails to import this module.
        for error in errors:
            if isinstance(error, OtherVersionError | ImportError):
                self._refuse_other_versions()
                if isinstance(error, OtherVersionError):  # it has left already
                    raise _other_versions([f"a worker has Kurascope {error}"])
                break
        if monotonic() - self._counted > _COUNT_INTERVAL:
            self._count_workers()

    def _lost(self) -> InputError:
        return InputError("scheduler", f"the connection to {self._address} was lost")

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a closed Dask client raises errors of many kinds
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def _ask_workers(self, name: str) -> dict[str, Any]:
        """Return each worker's value of `module:attribute`, or the error that it got instead."""
        with self._reporting_loss():
            return dict(self._client.run(pkgutil.resolve_name, name, on_error="return"))

    def _refuse_other_versions(self) -> None:
        findings = []
        versions = self._ask_workers("kuracore:__version__")
        for worker, identity in self._ask_workers(f"{__name__}:IDENTITY").items():
            version = versions.get(worker)
            if isinstance(identity, str):
                if identity != IDENTITY:
                    findings.append(f"worker {worker} has Kurascope {identity}")
            elif isinstance(identity, ImportError) and isinstance(version, str):
                findings.append(f"worker {worker} has Kurascope {version}")
            elif isinstance(identity, ImportError):
                findings.append(f"worker {worker} cannot import Kurascope ({identity})")
        if findings:
            raise _other_versions(findings)

    def _count_workers(self) -> None:
        with self._reporting_loss():
            try:
                workers = self._client.nthreads(callback_timeout=_ANSWER_TIMEOUT)
            except TimeoutError:  # a busy scheduler
                return
            finally:
                self._counted = monotonic()
        self.threads = max(self.threads, sum(workers.values()))
        if not self.threads:  # they may wait in a queue for long
            return
        gone = f"every worker of {self._address} is gone"
        if workers:
            if self._empty_since is not None and self._tell:
                self._tell("the cluster has a worker again, and the sweep goes on")
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = monotonic()
            if self._tell:
                self._tell(f"{gone}. Finished runs are kept; waiting for a new worker")
        elif not self._tell and monotonic() - self._empty_since > _RESTART_TIME:
            raise InputError("scheduler", f"{gone}. Start one, or sweep without the cluster")


def _other_versions(findings: list[str]) -> InputError:
    named, more = findings[:_MOST_WORKERS_NAMED], len(findings) - _MOST_WORKERS_NAMED
    if more > 0:
        named.append(f"and {more:,} more differ")
    return InputError(
        "scheduler",
        f"this is Kurascope {IDENTITY}, but {'; '.join(named)}. "
        "Install this same Kurascope on every worker, and restart them",
    )
