"""The cost of a 3D rotation step on one core, beside vectorised NumPy.

python -m tests.benchmarks.step_cost
"""

import os
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import kuracore
from tests.benchmarks.timing import best_time, print_table, processor

DT = 0.01


def cross(a, b):
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def by_rows(sigma, omega, K, steps):
    """Rodrigues' formula on (N, 3) arrays, as most people would write it."""
    for _ in range(steps):
        Omega = omega + np.cross(sigma, K @ sigma.mean(axis=0))
        speed = np.linalg.norm(Omega, axis=1, keepdims=True)
        axis, angle = Omega / speed, speed * DT
        cosine = np.cos(angle)
        along = np.einsum("nc,nc->n", axis, sigma)[:, None] * (1 - cosine)
        sigma = sigma * cosine + np.cross(axis, sigma) * np.sin(angle) + axis * along
    return sigma


def by_components(sigma, omega, K, steps):
    """The same, tuned: contiguous (3, N) arrays, and the cross product written out."""
    sigma, omega = sigma.T.copy(), omega.T.copy()
    for _ in range(steps):
        Omega = omega + cross(sigma, K @ sigma.mean(axis=1))
        speed = np.sqrt(np.einsum("cn,cn->n", Omega, Omega))
        axis, angle = Omega / speed, speed * DT
        cosine = np.cos(angle)
        along = np.einsum("cn,cn->n", axis, sigma) * (1 - cosine)
        sigma = sigma * cosine + cross(axis, sigma) * np.sin(angle) + axis * along
    return sigma.T


def compare(count):
    def system(steps):
        run = {"duration": steps * DT, "sample_every": steps * DT}
        lanes = [{"method": "rotation", "dt": DT}]
        return kuracore.load("fig1b").edit(
            {"system.oscillators": count, "run": run, "integrator": lanes}
        )

    few, many = max(10**6 // count // 2, 10), max(10**8 // count, 500)
    short, long = system(few), system(many)
    sigma, omega = (part.draw(short.system) for part in (short.initial, short.frequencies))
    ours = best_time(lambda: kuracore.run(long)) / many / count * 1e9
    row = [f"{count:,}", f"{ours:.2f}"]
    for peer in (by_rows, by_components):
        work = partial(peer, sigma, omega, short.coupling.K(3), few)
        assert abs(work() - kuracore.run(short).final[0]).max() < 1e-9
        theirs = best_time(work) / few / count * 1e9
        row.append(f"{theirs:.0f} ({theirs / ours:.0f}×)")
    return row


if __name__ == "__main__":
    print(f"{processor()}; nanoseconds for one oscillator and step\n")
    header = ["N", "kuracore", "NumPy, (N, 3)", "NumPy, tuned"]
    print_table(header, [compare(10**n) for n in (2, 4, 6)])
