"""Oscillators with mass in 3D: a step against NumPy, and the time to an error against diffrax."""

from functools import partial

import numpy as np

import kuracore
from tests.benchmarks import peers
from tests.benchmarks.time_to_accuracy import END, TOLERANCES, loosest, slope, with_kuracore
from tests.benchmarks.timing import on_one_core, print_table, run_anew, side_by_side

N, K, MASS, DAMPING, STEPS = 10**4, 2.0, 0.7, 0.4, 1000
MODEL = kuracore.Experiment.from_dict(
    {
        "system": {"dimension": 3, "oscillators": N},
        "coupling": {"kind": "scalar", "k": K},
        "frequencies": {"kind": "gaussian", "width": 0.5},
        "inertia": {"mass": MASS, "damping": DAMPING},
        "run": {"duration": STEPS * peers.DT, "sample_every": STEPS * peers.DT},
        "integrator": [{"method": "verlet", "dt": peers.DT}],
    }
)


def by_rows(sigma, omega):
    """On (N, 3) arrays, with one new f a step."""
    sigma, omega = sigma.T.copy(), omega.T.copy()
    h, v = peers.DT, np.zeros_like(sigma)
    kept = np.exp(-DAMPING * h / 2 / MASS)

    def force(sigma):
        q = K * sigma.mean(axis=0)
        return np.cross(omega, sigma) + q - (sigma @ q)[:, None] * sigma

    f = force(sigma)
    for _ in range(STEPS):
        v = kept * v + (1 - kept) / DAMPING * f
        speed = np.linalg.norm(v, axis=1, keepdims=True)
        cosine, sine = np.cos(speed * h), np.sin(speed * h)
        sigma, v = sigma * cosine + v * (sine / speed), v * cosine - sigma * (speed * sine)
        f = force(sigma)
        v = kept * v + (1 - kept) / DAMPING * f
    return sigma


def by_components(sigma, omega):
    """The same, tuned: contiguous (3, N) arrays, and the cross product written out."""
    h, v = peers.DT, np.zeros_like(sigma)
    kept = np.exp(-DAMPING * h / 2 / MASS)

    def force(sigma):
        q = K * sigma.mean(axis=1)
        return peers.cross(omega, sigma) + q[:, None] - (q @ sigma) * sigma

    f = force(sigma)
    for _ in range(STEPS):
        v = kept * v + (1 - kept) / DAMPING * f
        speed = np.sqrt(np.einsum("cn,cn->n", v, v))
        cosine, sine = np.cos(speed * h), np.sin(speed * h)
        sigma, v = sigma * cosine + v * (sine / speed), v * cosine - sigma * (speed * sine)
        f = force(sigma)
        v = kept * v + (1 - kept) / DAMPING * f
    return sigma.T


def with_diffrax(sigma, omega):
    jax = peers.jax_in_double_precision()
    import diffrax

    def newtons_law(_, y, w):
        sigma, v = y
        f = slope(sigma, w, K * np.eye(3), jax.numpy)
        return v, (f - DAMPING * v) / MASS - (v * v).sum(axis=0) * sigma

    @jax.jit
    def solve(y, w, tolerance):
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance)
        term, solver = diffrax.ODETerm(newtons_law), diffrax.Dopri8()
        return diffrax.diffeqsolve(
            term, solver, 0, END, 0.01, y, w, stepsize_controller=control, max_steps=None
        ).ys[0][0]

    return lambda tolerance: np.asarray(solve((sigma, 0 * sigma), omega, tolerance)).T


def main():
    arrays = [part.draw(MODEL.system).T.copy() for part in (MODEL.initial, MODEL.frequencies)]
    by_hand = {"NumPy, (N, 3)": by_rows, "NumPy, tuned": by_components}
    for steps in by_hand.values():
        assert abs(steps(*arrays) - kuracore.run(MODEL).final[0]).max() < 1e-11
    long = MODEL.edit({"run": {"duration": END, "sample_every": END}})
    truth = with_kuracore(long)(1e-14)
    with on_one_core():
        ours = partial(run_anew, MODEL, threads=1)
        pairs = {
            f"`verlet`, against {name}": (ours, partial(steps, *arrays))
            for name, steps in by_hand.items()
        }
        for target in (1e-6, 1e-9):
            pairs[f"An error of {target:g} by `dop853`, against Dopri8"] = [
                loosest(solve, TOLERANCES, truth, [target])[target]
                for solve in (with_kuracore(long), with_diffrax(*arrays))
            ]
        times = {name: side_by_side(*pair, rounds=3) for name, pair in pairs.items()}
    rows = [
        (name, f"{a * 1e3:.3g}", f"{b * 1e3:.4g}", f"{b / a:.1f}") for name, (a, b) in times.items()
    ]
    print_table(["", "Ours, ms", "Theirs, ms", "Ratio"], rows)
