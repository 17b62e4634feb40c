"""Timing that the benchmarks share."""

import os
import platform
import sys
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from time import perf_counter

import kuracore


@cache
def _bounded_caches():
    modules = [module for name, module in sys.modules.items() if name.startswith("kuracore.")]
    found = {f for m in modules for f in vars(m).values() if hasattr(f, "cache_parameters")}
    return [each for each in found if each.cache_parameters()["maxsize"]]


def run_anew(experiment, **options):
    """Run it as a user's first run is, with nothing that an earlier one has worked out."""
    for each in _bounded_caches():
        each.cache_clear()
    return kuracore.run(experiment.model_copy(), **options)


def best_time(work, repeats=5, seconds=0.0):
    """The shortest of several runs, after one that is not timed and so pays for compiling.

    Short work is repeated until `seconds` have been spent.
    """
    work()
    times = []
    while len(times) < repeats or sum(times) < seconds:
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return min(times)


def side_by_side(*works, rounds=8):
    """The shortest time of each. They take turns, since a shared host's speed comes and goes."""
    times = [[best_time(work, 1, 0.1) for work in works] for _ in range(rounds)]
    return [min(each) for each in zip(*times, strict=True)]


@contextmanager
def on_one_core():
    """Linux can hold a library's own threads to it too, if they start inside the block."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if allowed:
        os.sched_setaffinity(0, [min(allowed)])
    yield
    if allowed:
        os.sched_setaffinity(0, allowed)


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def print_table(header, rows):
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
