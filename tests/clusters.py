"""A real Dask cluster on loopback, whose processes can each have a Kurascope of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from distributed import Client

import kuracore

_LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def without_kurascope(folder):
    (folder / "none").mkdir(exist_ok=True)
    (folder / "none" / "kuracore.py").write_text("raise ModuleNotFoundError('no kuracore here')")
    return folder / "none"


def _copy(folder):
    return shutil.copytree(Path(kuracore.__file__).parent, folder / "kuracore")


def with_other_source(folder):
    """Return the folder of a kuracore that has the same version but doubles every mean."""
    path = _copy(folder / "other") / "studies" / "sweeps" / "averages.py"
    text = path.read_text(encoding="utf-8")
    assert "[size.mean(" in text
    path.write_text(text.replace("[size.mean(", "[2 * size.mean("), encoding="utf-8")
    return folder / "other"


def with_version_0_1(folder):
    """Return the folder of a kuracore that, like release 0.1, cannot check its client."""
    package = _copy(folder / "old")
    (package / "version.py").write_text('__version__ = "0.1.0"')
    (package / "studies" / "sweeps" / "cluster.py").unlink()
    return folder / "old"


class LocalCluster:
    """A cluster that starts with no workers, and whose scheduler cannot import kuracore."""

    def __init__(self, folder):
        self._folder, self._workers = folder, []
        self._file = folder / "scheduler.json"
        self.scheduler = self._start(["scheduler", "--port=0"], without_kurascope(folder))
        try:
            self._client = Client(scheduler_file=str(self._file), timeout=90, set_as_default=False)
        except BaseException:
            self.scheduler.kill()
            raise
        self.address = self._client.scheduler.address

    def _start(self, words, first_on_path):
        path = [first_on_path, os.environ.get("PYTHONPATH")]
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(str(p) for p in path if p)}
        command = [sys.executable, "-m", "dask", *words, *_LOOPBACK]
        command.append(f"--scheduler-file={self._file}")
        return subprocess.Popen(command, env=variables, cwd=self._folder, stderr=subprocess.DEVNULL)

    def add_worker(self, first_on_path=None):
        count = len(self._client.nthreads())
        self._workers.append(self._start(["worker", "--nthreads=1", "--no-nanny"], first_on_path))
        self._client.wait_for_workers(count + 1, timeout=90)
        return self._workers[-1]

    def kill_worker(self, worker):
        count = len(self._client.nthreads())
        worker.kill()
        worker.wait()
        while len(self._client.nthreads()) == count:
            pass

    def jobs_under_way(self):
        return sum(self._client.run(lambda dask_worker: len(dask_worker.active_keys)).values())

    def close(self):
        self._client.close()
        for process in (*self._workers, self.scheduler):
            process.kill()
            process.wait()
