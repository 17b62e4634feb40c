"""Time and peak memory of a headless 3D rotation run against N, each in a process of its own."""

import multiprocessing
import resource
import sys
from time import perf_counter

import kuracore
from tests.benchmarks.step_cost import system
from tests.benchmarks.timing import print_table

STEPS = 100


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def measure(count):
    kuracore.run(system(100, 1))  # loads the kernel
    before, began = peak_bytes(), perf_counter()
    kuracore.run(system(count, STEPS), threads=1)
    seconds, peak = perf_counter() - began, peak_bytes()
    each = f"{seconds / count / STEPS * 1e9:.1f}", f"{(peak - before) / count:.0f}"
    return f"{count:,}", f"{seconds:.3g}", each[0], f"{peak / 1e6:,.0f}", each[1]


def main():
    kuracore.run(system(100, 1))  # so that no measured process compiles
    # A process inherits the peak of the one that it is forked from, so that one has to be small.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        rows = pool.map(measure, [10**5, 10**6, 10**7], 1)
    header = ["N", "Seconds", "ns an oscillator and step", "Peak, MB", "Added bytes an oscillator"]
    print_table(header, rows)
