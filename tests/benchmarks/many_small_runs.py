"""A sweep of many small runs, against their steps alone and against `jax.vmap`."""

import warnings
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

import kuracore
from tests.benchmarks.timing import on_one_core, print_table, side_by_side

POINTS, STEPS, DT = 5000, 500, 0.01
SAMPLE_EVERY = 2  # steps, as a sweep chooses for this frequency
EXPERIMENT = kuracore.load("fig1b").edit(
    {
        "system.oscillators": 100,
        "integrator": [{"method": "rk4", "dt": DT}],
        "run": {"duration": STEPS * DT, "sample_every": SAMPLE_EVERY * DT},
    }
)
SWEEPS = {
    "5,000 values of k": {"vary": [f"coupling.k=0:4:{POINTS}"]},
    "100 k × 50 widths": {"vary": ["coupling.k=0:4:100", "frequencies.width=0:1:50"]},
    "50 widths × 100 seeds": {"vary": ["frequencies.width=0:1:50"], "seeds": 100},
}


def sweep(options, workers):
    """With its journal, and its table written."""
    with TemporaryDirectory() as folder:
        return kuracore.sweep(EXPERIMENT, **options, workers=workers, out=f"{folder}/s.npz")


def vmapped():
    """The faster layout: components first, and batches of points that stay in the cache."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    start = jnp.array(EXPERIMENT.initial.draw(EXPERIMENT.population).T)
    w = jnp.array(kuracore.run(EXPERIMENT).omega.T)

    def velocity(k, s):
        q = k * s.mean(axis=1, keepdims=True)
        turned = [w[c - 2] * s[c - 1] - w[c - 1] * s[c - 2] for c in range(3)]
        return jnp.stack(turned) + q - (q[0] * s[0] + q[1] * s[1] + q[2] * s[2]) * s

    def step(k, _, s):
        k1 = velocity(k, s)
        k2 = velocity(k, s + DT / 2 * k1)
        k3 = velocity(k, s + DT / 2 * k2)
        s = s + DT / 6 * (k1 + 2 * k2 + 2 * k3 + velocity(k, s + DT * k3))
        return s / jnp.sqrt(s[0] ** 2 + s[1] ** 2 + s[2] ** 2)

    def point(k):
        def sample(s, _):
            s = jax.lax.fori_loop(0, SAMPLE_EVERY, partial(step, k), s)
            return s, jnp.linalg.norm(s.mean(axis=1))

        sizes = jax.lax.scan(sample, start, length=STEPS // SAMPLE_EVERY)[1]
        return sizes[len(sizes) // 2 - 1 :].mean()

    batch = jax.jit(jax.vmap(point))
    return lambda: np.concatenate([batch(k) for k in np.linspace(0, 4, POINTS).reshape(-1, 50)])


def main():
    warnings.simplefilter("ignore", kuracore.Notice)
    long_run = EXPERIMENT.edit({"run": {"duration": 1000 * STEPS * DT, "sample_every": 1e9}})
    with on_one_core():
        peer = vmapped()
        ours = sweep(SWEEPS["5,000 values of k"], 1).columns["mean_p"]
        assert abs(peer() - ours).max() < 1e-10
    rows = []
    for name, options in SWEEPS.items():
        works = [partial(sweep, options, workers) for workers in (1, 2)]
        steps, jax, one, two = side_by_side(partial(kuracore.run, long_run), peer, *works, rounds=5)
        ratios = one / POINTS / (steps / 1000), one / jax, one / two
        rows.append([name, f"{one / POINTS * 1e6:.0f}", *(f"{each:.2f}" for each in ratios)])
    print_table(["Sweep", "µs a point", "Over its steps", "Over `jax.vmap`", "Two cores"], rows)
