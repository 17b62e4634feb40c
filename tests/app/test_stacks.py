"""`rotation4` in 32 dimensions needs more stack than the 512 kB that a thread has on macOS."""

import gc
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from kuracore.simulation.stacks import on_large_stack

_ON_EVERY_KIND_OF_THREAD = """
import sys, threading
import numpy as np
from PySide6.QtCore import QCoreApplication
import kuracore
from kuracore.simulation.threads import ThreadChoice
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from kurascope.task import Task
from kurascope.worker import Load, RunToken, Seek, Worker
from tests.systems import experiment, true_final

system = experiment(32, 3, 0.04, 0.005, integrator=[{"method": "rotation4", "dt": 0.005}])
results = {}

def run(name):
    results[name] = kuracore.run(system).final[0]

run("main")

application = QCoreApplication()
task = Task(lambda: iter([run("task")]), application)
task.start()
task.wait()

worker = Worker(application)
worker.send(Load(system, RunToken(), frozenset(), playing=False))
worker.send(Seek(0.04, 1))
worker.start()
while not ((report := worker.take()) and report.frame.time == 0.04):
    worker.wait(10)
worker.stop()

*_, swept = run_sweep(Plan(system.edit({"sweep.vary": ["forcing.amplitude=0,1"]})))
assert swept.complete and not swept.faults()

alone, ThreadChoice.size = ThreadChoice.size, lambda choice: 2
run("team")
ThreadChoice.size = alone

def outlive_main():
    if sys.version_info[:2] != (3, 12):  # whose first releases start no thread after that
        threading.main_thread().join()
    run("own")
    true = true_final(system)
    print(*(name for name, final in results.items() if np.allclose(final, true, atol=1e-8)))
    print(threading.stack_size())

threading.stack_size(256 * 1024)
threading.Thread(target=outlive_main).start()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there, stacks are small as they are")
@pytest.mark.slow
def test_the_largest_kernel_runs_on_every_kind_of_thread_where_stacks_are_small():
    limited = ["sh", "-c", 'ulimit -s 512 && exec "$@"', "sh"]
    command = [*limited, sys.executable, "-c", _ON_EVERY_KIND_OF_THREAD]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], timeout=300)
    assert printed.decode().splitlines() == ["main task team own", str(256 * 1024)]


def test_the_thread_that_stands_in_passes_on_errors_and_ends_with_its_owner():
    seen = []

    def own():
        seen.extend(on_large_stack(threading.current_thread) for _ in range(2))
        try:
            on_large_stack(lambda: 1 / 0)
        except ZeroDivisionError as error:
            seen.append(str(error))

    owner = threading.Thread(target=own)
    owner.start()
    owner.join()
    gc.collect()
    first, second, message = seen
    assert first is second is not owner
    assert message == "division by zero"
    first.join(60)
    assert not first.is_alive()
