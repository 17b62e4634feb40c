"""What a point of a sweep costs with each kind of equation, against its steps alone."""

import warnings
from functools import partial
from tempfile import TemporaryDirectory

import kuracore
from tests.benchmarks.many_small_runs import DT, EXPERIMENT, STEPS
from tests.benchmarks.timing import print_table, side_by_side

POINTS, LONGER = 3000, 100
EQUATIONS = {
    "Small world": {"network": {"kind": "small-world", "neighbours": 3, "rewiring": 0.1}},
    "Two groups": {
        "groups": {"sizes": [50, 50]},
        "network": {"kind": "groups", "weights": [[0.6, 0.4], [0.4, 0.6]]},
    },
    "Noise": {"noise.strength": 0.1},
    "Three-body term": {"higher_order.triplet": 1},
    "Typed term": {"parameters": {"a": 1}, "term": [{"field": "a*dot(sigma, p)*p"}]},
    "Inertia": {"inertia.mass": 0.5},
    "Delay": {"delay.tau": 0.3},
}


def sweep(experiment, workers):
    """With its journal, and its table written."""
    with TemporaryDirectory() as folder:
        vary = f"coupling.k=0:4:{POINTS}"
        return kuracore.sweep(experiment, vary, workers=workers, out=f"{folder}/s.npz")


def row(name):
    experiment = EXPERIMENT.edit(EQUATIONS[name])
    long_run = experiment.edit({"run": {"duration": LONGER * STEPS * DT, "sample_every": 1e9}})
    works = [partial(sweep, experiment, workers) for workers in (1, 2)]
    steps, one, two = side_by_side(partial(kuracore.run, long_run), *works, rounds=3)
    ratios = one / POINTS / (steps / LONGER), one / two
    return [name, f"{one / POINTS * 1e6:.0f}", *(f"{each:.2f}" for each in ratios)]


def main():
    warnings.simplefilter("ignore", kuracore.Notice)
    print_table(["Equation", "µs a point", "Over its steps", "Two cores"], map(row, EQUATIONS))
