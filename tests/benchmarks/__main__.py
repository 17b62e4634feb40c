"""Run the benchmarks that are named, or all of them, and print the tables of docs/performance.md.

They need the extra `benchmark`.
"""

import importlib
import os
import sys

from tests.benchmarks.timing import processor

os.environ["OPENBLAS_NUM_THREADS"] = "1"
print(processor(), "\n")
for name in sys.argv[1:] or (
    "step_cost",
    "time_to_accuracy",
    "accuracy_cost",
    "sweep_scaling",
    "window",
):
    importlib.import_module(f"tests.benchmarks.{name}").main()
