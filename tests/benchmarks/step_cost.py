"""The cost of a rotation step, in nanoseconds for each oscillator, beside other libraries."""

from functools import partial

import numba
import numpy as np

import kuracore
from tests.benchmarks import peers
from tests.benchmarks.timing import best_time, on_one_core, print_table


def system(count, steps, dimension=3, kind="gaussian"):
    mean = [0, 0, 8] if (dimension, kind) == (3, "gaussian") else 0
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": count},
            "coupling": {"kind": "scalar", "k": 0.5},
            "frequencies": {"kind": kind, "mean": mean, "width": 1},
            "run": {"duration": steps * peers.DT, "sample_every": steps * peers.DT},
            "integrator": [{"method": "rotation", "dt": peers.DT}],
        }
    )


def ours(count, dimension=3, kind="gaussian", threads=1):
    """Through the public interface. A run of one step stands for the set-up, which is taken off."""
    steps = max(int(2e9 / count / dimension**2), 60)
    short, long = (
        best_time(partial(kuracore.run, system(count, n, dimension, kind), threads=threads), 3)
        for n in (1, steps + 1)
    )
    return (long - short) / steps / count * 1e9


def theirs(peer, count, dimension=3):
    steps = 1 if peer is peers.with_expm else max(300_000 // count, 5)
    small = system(count, steps, dimension)
    sigma, omega = (part.draw(small.system) for part in (small.initial, small.frequencies))
    work = partial(peer, sigma, omega, small.coupling.K(dimension), steps)
    assert abs(work() - kuracore.run(small).final[0]).max() < 1e-9
    return best_time(work, 2) / steps / count * 1e9


def streaming(count):
    @numba.njit
    def stream(sigma, omega, out):
        for i in range(len(out)):
            out[i] = sigma[i] + omega[i]

    return best_time(partial(stream, *np.ones((3, 3 * count)))) / count * 1e9


def row(case, own, peer, other):
    return case, f"{own:.2f}", peer, f"{other:.3g}", f"{other / own:.3g}"


def main():
    rows = []
    with on_one_core():
        named = {
            "NumPy, (N, 3)": peers.by_rows,
            "NumPy, tuned": peers.by_components,
            "JAX": peers.jitted(),
        }
        for power in (2, 4, 6):
            own = ours(10**power)
            rows += [
                row(f"3D, N = 1e{power}", own, name, theirs(peer, 10**power))
                for name, peer in named.items()
            ]
        for D, name, peer in (
            (2, "NumPy", peers.in_the_plane),
            (4, "NumPy", peers.with_betas),
            (5, "`expm`", peers.with_expm),
            (8, "`expm`", peers.with_expm),
        ):
            rows.append(row(f"{D}D, N = 1e4", ours(10**4, D), name, theirs(peer, 10**4, D)))
        rows.append(
            row("3D, N = 1e4, Lorentzian", ours(10**4, kind="lorentzian"), "Gaussian", ours(10**4))
        )
        rows.append(row("3D, N = 1e7", ours(10**7), "streaming only", streaming(10**7)))
    for count in (4100, 10**5):
        rows.append(
            row(
                f"3D, N = {count:,}, two threads", ours(count, threads=2), "one thread", ours(count)
            )
        )
    print_table(["Case", "kuracore", "Against", "Its cost", "Ratio"], rows)
