"""Every method stays inside its memory. The checks are chosen on import, so they get a process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from kuracore.integrators.registry import METHODS

pytestmark = pytest.mark.slow
PROGRAM = """
import pathlib, sys, pytest, kuracore
from tests.kuracore.integrators.variants import add_variant
from tests.systems import EVERY_KIND_OF_LANE, experiment

for lane in EVERY_KIND_OF_LANE:
    # Two blocks, a last pack that is not full, and samples between the steps.
    result = kuracore.run(experiment(2, 1027, 0.5, 0.1, integrator=[lane]))
    print("ran", lane["method"], result.stops[0], flush=True)

# Reading one scratch state too far changes no result, and `scratch[n, i]` is not checked otherwise.
changes = {
    "k1: State, y: State": "k1: State, y: State, k",
    "y[i] = new": "y[i] = new\\n    k[int(h) + 2, i]",
    "p), sigma, k1, y)": "p), sigma, k1, y, context.scratch)",
}
name, file = add_variant(pytest.MonkeyPatch(), pathlib.Path(sys.argv[1]), changes)
try:
    kuracore.run(experiment(2, integrator=[{"method": name, "dt": 0.1}]))
except IndexError as error:
    print(error)
"""


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    command = [sys.executable, "-c", PROGRAM, tmp_path_factory.mktemp("variant")]
    # The checks are the same without LLVM's optimisation, which would take seconds.
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
    root = Path(__file__).parents[3]
    return subprocess.check_output(command, cwd=root, env=environment, text=True).splitlines()


def test_every_method_stays_in_bounds_with_a_fixed_and_an_adaptive_step(output):
    assert set(output[:-1]) == {f"ran {name} None" for name in METHODS}


def test_a_pack_out_of_bounds_is_caught_at_its_line(output):
    assert output[-1].endswith("variant0.py, line 20: a pack is out of bounds")
