"""A 2D run beside the PyPI package `kuramoto`, which sums over all pairs of a network."""

from functools import partial

import numpy as np
from kuramoto import Kuramoto

import kuracore
from tests.benchmarks.timing import best_time, on_one_core, print_table, run_anew

COUNT, K, END, SAMPLES = 500, 3.0, 10.0, 1000


def main():
    system = kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": COUNT},
            "coupling": {"kind": "scalar", "k": K},
            "frequencies": {"kind": "gaussian", "width": 1},
            "run": {"duration": END, "sample_every": END / SAMPLES},
            "integrator": [{"method": "dop853", "tolerance": 1e-9}],
        }
    )
    start, omega = (part.draw(system.system) for part in (system.initial, system.frequencies))
    # With the diagonal, it divides by N as we do, and not by N − 1.
    model = Kuramoto(coupling=K, dt=END / SAMPLES, T=END, natfreqs=omega[:, 0])
    theirs = partial(model.run, np.ones((COUNT, COUNT)), np.angle(start @ [1, 1j]))
    ours = partial(run_anew, system, threads=1)
    apart = abs(np.exp(1j * theirs()[:, -1]) - ours().final[0] @ [1, 1j]).max()
    with on_one_core():
        own, other = best_time(ours), best_time(theirs, 1)
    print_table(
        ["kuracore", "`kuramoto`", "Ratio", "Largest distance at the end"],
        [(f"{own * 1e3:.3g} ms", f"{other:.3g} s", f"{other / own:.0f}", f"{apart:.1e}")],
    )
