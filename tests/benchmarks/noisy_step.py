"""The cost of a noisy 3D step at N = 10⁴, in nanoseconds for each oscillator."""

from functools import partial

import numpy as np

import kuracore
from tests.benchmarks import peers
from tests.benchmarks.step_cost import system
from tests.benchmarks.timing import on_one_core, print_table, side_by_side

N, T, OUR_STEPS, THEIR_STEPS = 10_000, 0.1, 2000, 100


def _velocity(sigma, omega, K, xp):
    q = K @ sigma.mean(axis=1)
    return peers.cross(omega, sigma, xp) + q[:, None] - (q @ sigma) * sigma


def _projected_step(sigma, omega, K, normals, xp):
    """Euler–Maruyama on (3, N) arrays. Force and noise share one projection."""
    push = peers.DT * (K @ sigma.mean(axis=1))[:, None] + np.sqrt(2 * T * peers.DT) * normals
    new = sigma + peers.DT * peers.cross(omega, sigma, xp)
    new += push - xp.einsum("cn,cn->n", push, sigma) * sigma
    return new / xp.sqrt(xp.einsum("cn,cn->n", new, new))


def with_numpy(sigma, omega, K):
    random = np.random.default_rng(1)
    for _ in range(THEIR_STEPS):
        sigma = _projected_step(sigma, omega, K, random.standard_normal(sigma.shape), np)
    return sigma


def with_jax():
    jax = peers.jax_in_double_precision()

    @jax.jit
    def loop(sigma, omega, K):
        def step(n, y):
            normals = jax.random.normal(jax.random.fold_in(jax.random.key(1), n), y.shape)
            return _projected_step(y, omega, K, normals, jax.numpy)

        return jax.lax.fori_loop(0, THEIR_STEPS, step, sigma)

    return loop


def with_diffrax(repeatable):
    """Its cheaper path cannot be asked twice for one time, as ours and its tree can."""
    jax = peers.jax_in_double_precision()
    import diffrax

    class Turn(diffrax.ControlTerm):
        def vf_prod(self, t, y, args, control):
            return np.sqrt(2 * T) * peers.cross(control, y, jax.numpy)

    @jax.jit
    def solve(sigma, omega, K):
        end, key = THEIR_STEPS * peers.DT, jax.random.key(1)
        if repeatable:
            path = diffrax.VirtualBrownianTree(0, end, peers.DT / 2, sigma.shape, key)
        else:
            path = diffrax.UnsafeBrownianPath(sigma.shape, key)
        drift = diffrax.ODETerm(lambda _, y, __: _velocity(y, omega, K, jax.numpy))
        terms = diffrax.MultiTerm(drift, Turn(lambda _, y, __: y, path))
        return diffrax.diffeqsolve(
            terms, diffrax.Heun(), 0, end, peers.DT, sigma, adjoint=diffrax.ForwardMode()
        ).ys[0]

    return solve


def _checked(peer, experiment):
    """All must forget the start equally fast, or they would not solve the same equation."""
    sigma, omega = (
        part.draw(experiment.system).T.copy()
        for part in (experiment.initial, experiment.frequencies)
    )
    ours = kuracore.run(experiment).final[0].T

    def work():
        return np.asarray(peer(sigma, omega, experiment.coupling.K(3)))

    assert abs(((work() - ours) * sigma).sum(axis=0).mean()) < 0.02
    return work


def main():
    def noisy(steps, method="rotation", strength=T):
        values = {"noise.strength": strength, "integrator.method": method, "frequencies.mean": 0}
        return system(N, steps).edit(values)

    with on_one_core():
        others = {
            "NumPy, projected Euler–Maruyama": with_numpy,
            "JAX, projected Euler–Maruyama": with_jax(),
            "diffrax Heun, `UnsafeBrownianPath`": with_diffrax(repeatable=False),
            "diffrax Heun, `VirtualBrownianTree`": with_diffrax(repeatable=True),
        }
        own = {
            "`rotation`": noisy(OUR_STEPS),
            "`euler`": noisy(OUR_STEPS, "euler"),
            "`heun`": noisy(OUR_STEPS, "heun"),
            "`rotation` without noise": noisy(OUR_STEPS, strength=0),
        }
        works = [partial(kuracore.run, each, threads=1) for each in own.values()]
        works += [_checked(peer, noisy(THEIR_STEPS)) for peer in others.values()]
        steps = np.repeat([OUR_STEPS, THEIR_STEPS], [len(own), len(others)])
        costs = side_by_side(*works, rounds=3) / steps / N * 1e9
    rows = zip([*own, *others], costs, strict=True)
    print_table(
        ["Step", "ns", "Over our noisy `rotation`"],
        [(name, f"{cost:.3g}", f"{cost / costs[0]:.3g}") for name, cost in rows],
    )
