"""A sweep on two cores against one, and its memory against the number of points."""

import tracemalloc
from collections import deque
from functools import partial

import kuracore
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests.benchmarks.timing import best_time


def finish(plan, workers):
    return deque(run_sweep(plan, workers=workers), maxlen=1)[0]


def peak_bytes(points):
    edits = {"run.duration": 1, "sweep": {"vary": [f"coupling.k=0:4:{points}"]}}
    plan = Plan(kuracore.load("sweep-dimensions").edit(edits))
    tracemalloc.start()
    finish(plan, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    plan = Plan(kuracore.load("sweep-transition").edit({"sweep.vary": ["coupling.k=0:1.5:6"]}))
    one, two = (best_time(partial(finish, plan, workers), 2) for workers in (1, 2))
    print(f"{one:.2f} s on one core, {two:.2f} s on two: {one / two:.2f} times faster")
    _, few, many = (peak_bytes(points) for points in (2, 100, 1100))
    print(f"Peak memory grows by {(many - few) / 1000:.0f} bytes a point")
