"""An RK4 step on a network with 10 links a node, beside SciPy's CSR by hand; and how it grows."""

import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

import kuracore
from kuracore.simulation.simulation import Simulation
from tests.benchmarks.timing import best_time, on_one_core, print_table, side_by_side

DT = 0.01
RANDOM = {"kind": "random", "degree": 10}


def system(count, steps, dimension=2, network=RANDOM):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": count},
            "network": network,
            "coupling": {"kind": "scalar", "k": 1},
            "frequencies": {"kind": "gaussian", "width": 1},
            "run": {"duration": steps * DT, "sample_every": steps * DT},
            "integrator": [{"method": "rk4", "dt": DT}],
        }
    )


def by_hand(experiment, steps):
    """With the components apart, the divisor folded into the matrix, and in 2D on the angles."""
    population = experiment.population
    graph, omega = population.graph, experiment.frequencies.draw(population).T.copy()
    A = graph.matrix.multiply(1 / np.maximum(graph.degrees, 1)[:, None]).tocsr()
    start = experiment.initial.draw(population).T.copy()

    def of_angles(theta):
        cos, sin = np.cos(theta), np.sin(theta)
        return omega[0] + cos * (A @ sin) - sin * (A @ cos)

    def of_vectors(sigma):
        q = np.array([A @ component for component in sigma])
        slope = q - np.einsum("cn,cn->n", sigma, q) * sigma
        if len(sigma) == 2:
            slope[0] -= omega[0] * sigma[1]
            slope[1] += omega[0] * sigma[0]
        else:
            for a, b, c in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                slope[a] += omega[b] * sigma[c] - omega[c] * sigma[b]
        return slope

    def rk4(slope, y):
        for _ in range(steps):
            a = slope(y)
            b = slope(y + DT / 2 * a)
            c = slope(y + DT / 2 * b)
            y = y + DT / 6 * (a + 2 * (b + c) + slope(y + DT * c))
            if y.ndim == 2:
                y /= np.sqrt(np.einsum("cn,cn->n", y, y))
        return y

    ways = [partial(rk4, of_vectors, start)]
    assert abs(ways[0]().T - kuracore.run(experiment).final[0]).max() < 1e-9
    if len(start) == 2:
        ways.append(partial(rk4, of_angles, np.arctan2(start[1], start[0])))
    return ways


def ours(count, steps, *rest):
    """A long run, and one of a single step that stands for the set-up."""
    return [partial(kuracore.run, system(count, n, *rest), threads=1) for n in (steps + 1, 1)]


def against_scipy():
    for dimension, count in ((2, 10**4), (3, 10**4), (2, 10**5), (3, 10**5)):
        steps = 3_000_000 // count
        peers = by_hand(system(count, steps // 6, dimension), steps // 6)
        long, short, *theirs = side_by_side(*ours(count, steps, dimension), *peers, rounds=4)
        a, b = (long - short) / steps, min(theirs) / (steps // 6)
        costs = (f"{each / count / 40 * 1e9:.2f}" for each in (a, b))
        yield f"{dimension}D", f"{count:,}", *costs, f"{b / a:.1f}"


def growth():
    for name, network in (
        ("Random", RANDOM),
        ("Small world", {"kind": "small-world", "neighbours": 5}),
    ):
        for count in (10**5, 10**6):
            steps = 5_000_000 // count
            simulation = Simulation(system(count, 10**6, 2, network), most_bytes=0)
            seconds = best_time(partial(simulation.advance, 1e4, steps))
            command = [sys.executable, "-m", __name__, str(count), repr(network)]
            peak = float(subprocess.check_output(command))
            cost = seconds / steps / count * 1e9
            yield name, f"{count:,}", f"{cost:.0f}", f"{peak / count:.0f}"


def added_memory(count, network):
    def peak():  # on Linux; `getrusage` would give that of the parent process
        status = Path("/proc/self/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    kuracore.run(system(100, 1, 2, network))
    before = peak()
    kuracore.run(system(count, 2, 2, network), threads=1)
    return peak() - before


def main():
    with on_one_core():
        print_table(["D", "N", "kuracore", "SciPy by hand", "Ratio"], against_scipy())
        print_table(["Network", "N", "ns a node and step", "Peak bytes a node"], growth())


if __name__ == "__main__":
    import ast

    print(added_memory(int(sys.argv[1]), ast.literal_eval(sys.argv[2])))
