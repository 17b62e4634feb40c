import gc
import os
from itertools import islice
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
gc.set_threshold(20_000)
_PATHS = [str(Path(__file__).with_name("started_processes")), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _PATHS))
# The tests keep every core busy, and these libraries' own threads spin while they wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LP_NUM_THREADS", "0")  # Mesa's software OpenGL
os.environ["KURASCOPE_NO_IDLE_COMPILING"] = "1"


@pytest.fixture(autouse=True)
def _collect_only_this_tests_garbage():
    """Compiling leaves millions of objects, which every later collection would search again."""
    yield
    gc.collect()
    gc.freeze()


@pytest.fixture
def study_of_so_many_steps(monkeypatch):
    """Ends each method of a study after a number of trials, so that no clock decides it."""
    from kuracore.studies.convergence import convergence

    def limit(count):
        settings_to_try = convergence._settings
        monkeypatch.setattr(convergence, "_settings", lambda *a: islice(settings_to_try(*a), count))
        monkeypatch.setattr(convergence, "SECONDS_FOR_A_RUN", 1e3)

    return limit
