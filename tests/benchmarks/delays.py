"""Time to a given error on a made-up connectome with 94 nodes, against jitcdde."""

import warnings
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

import kuracore
from tests.benchmarks.timing import best_time, on_one_core, print_table, run_anew

N, K, OMEGA, SPEED, DURATION = 94, 0.1, 2 * np.pi * 0.04, 5, 100
TARGETS = (1e-4, 1e-6)


def connectome():
    """Nodes in a box of a brain's size in mm, with weights over six decades."""
    random = np.random.default_rng(0)
    places = random.uniform(0, 1, (N, 3)) * [130, 170, 110]
    lengths = np.linalg.norm(places[:, None] - places, axis=-1) * random.uniform(1, 1.5, (N, N))
    weights = np.exp(1.5 * random.standard_normal((N, N)) - lengths / 30) * (lengths > 0)
    return weights / weights.sum(axis=1).mean(), lengths, random.uniform(-np.pi, np.pi, N)


def ours(weights, lengths, start, lane):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": N},
            "network": {"values": weights, "divide_by": "none"},
            "delay": {"lengths": lengths, "speed": SPEED, "past": "still"},
            "coupling": {"kind": "scalar", "k": K},
            "frequencies": {"kind": "identical", "mean": OMEGA},
            "initial": {"kind": "table", "values": np.column_stack([np.cos(start), np.sin(start)])},
            "run": {"duration": DURATION, "sample_every": DURATION},
            "integrator": [lane],
        }
    )


def with_jitcdde(weights, lengths, start):
    """Compile it, and return the function that integrates at a tolerance."""
    from jitcdde import jitcdde, t, y
    from symengine import sin

    def slopes():
        for i in range(N):
            pulls = (
                weights[i, j] * sin(y(j, t - lengths[i, j] / SPEED) - y(i))
                for j in range(N)
                if j != i
            )
            yield OMEGA + K * sum(pulls)

    solver = jitcdde(slopes, n=N, max_delay=lengths.max() / SPEED, verbose=False)
    with TemporaryDirectory() as folder, chdir(folder):  # or setuptools would build this project
        solver.compile_C(simplify=False, do_cse=False, chunk_size=1)

    def integrate(tolerance):
        solver.purge_past()
        solver.constant_past(start)
        solver.set_integration_parameters(atol=tolerance, rtol=0)
        solver.adjust_diff()
        return np.exp(1j * solver.integrate(DURATION))

    return integrate


def _soonest(works, true):
    """For each target, the time of the first setting that meets it. They go from coarse to fine."""
    found = {}
    for work in works:
        error = abs(work() - true).max()
        for target in (each for each in TARGETS if error <= each and each not in found):
            found[target] = best_time(work, 2)
        if len(found) == len(TARGETS):
            break
    return found


def main():
    warnings.simplefilter("ignore")
    model = connectome()

    def final(experiment):
        return run_anew(experiment).final[0] @ [1, 1j]

    with on_one_core():
        true = final(ours(*model, {"method": "rk4", "dt": 0.04}))
        lanes = ({"method": "rk4", "dt": DURATION / round(100 * 1.2**n)} for n in range(16))
        here = _soonest((partial(final, ours(*model, lane)) for lane in lanes), true)
        integrate = with_jitcdde(*model)
        there = _soonest((partial(integrate, 10 ** (-n / 2)) for n in range(7, 22)), true)
    rows = [
        (f"{x:g}", f"{here[x]:.3f}", f"{there[x]:.2f}", f"{there[x] / here[x]:.1f}")
        for x in TARGETS
    ]
    print_table(["Error", "Ours, s", "jitcdde, s", "Ratio"], rows)
