"""Run the benchmarks that are named, or all but `endless`, and print the docs' tables.

They need the extra `benchmark`.
"""

import importlib
import os
import sys

from tests.benchmarks.timing import processor

ALL = (
    "step_cost",
    "time_to_accuracy",
    "phase_package",
    "own_method",
    "network_step",
    "noisy_step",
    "terms",
    "delays",
    "inertia",
    "branches",
    "accuracy_cost",
    "dense_output",
    "scaling",
    "sweep_scaling",
    "many_small_runs",
    "sweep_equations",
    "window",
    "start_up",
)

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
print(processor(), "\n")
for name in sys.argv[1:] or ALL:
    importlib.import_module(f"tests.benchmarks.{name}").main()
