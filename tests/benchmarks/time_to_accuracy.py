"""The time to reach an error at t = 20: our best method against the best of other libraries."""

from functools import cache, partial

import numpy as np
from scipy.integrate import solve_ivp

import kuracore
from kuracore.model.planes import antisymmetric, planes
from tests.benchmarks import peers
from tests.benchmarks.timing import best_time, on_one_core, print_table, side_by_side

END, TARGETS = 20.0, (1e-6, 1e-9)
TOLERANCES = [10 ** (-n / 2) for n in range(6, 27)]


def slope(sigma, omega, K, xp):
    """On (D, N) arrays."""
    q = K @ sigma.mean(axis=1)
    rows = list(q[:, None] - (q @ sigma) * sigma)
    for w, (r, c, sign) in zip(omega, planes(len(K)), strict=True):
        rows[r], rows[c] = rows[r] + sign * w * sigma[c], rows[c] - sign * w * sigma[r]
    return xp.stack(rows)


def with_scipy(sigma, omega, K):
    def flat(_, y):
        return slope(y.reshape(sigma.shape), omega, K, np).ravel()

    def solve(tolerance):
        found = solve_ivp(
            flat, (0, END), sigma.ravel(), "DOP853", [END], rtol=tolerance, atol=tolerance
        )
        return found.y.reshape(sigma.shape).T

    return solve


def with_diffrax(name, sigma, omega, K):
    jax = peers.jax_in_double_precision()
    import diffrax

    @jax.jit
    def solve(y, w, tolerance):
        term = diffrax.ODETerm(lambda _, y, __: slope(y, w, K, jax.numpy))
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance)
        solver = getattr(diffrax, name)()
        return diffrax.diffeqsolve(
            term, solver, 0, END, 0.01, y, stepsize_controller=control, max_steps=None
        ).ys[0]

    return lambda tolerance: np.asarray(solve(sigma, omega, tolerance)).T


def with_heyoka(sigma, omega, K):
    import heyoka

    y = np.reshape(heyoka.make_vars(*(f"y{n}" for n in range(sigma.size))), sigma.shape)
    q = K @ np.array([heyoka.sum(list(row)) * (1 / len(row)) for row in y])
    rates = (antisymmetric(omega.T) @ y.T[..., None])[..., 0].T + q[:, None] - (q @ y) * y
    built = {}

    def solve(tolerance):
        if tolerance not in built:
            equations = list(zip(y.ravel(), rates.ravel(), strict=True))
            built[tolerance] = heyoka.taylor_adaptive(
                equations, sigma.ravel(), tol=tolerance, compact_mode=True
            )
        solver = built[tolerance]
        solver.time, solver.state[:] = 0.0, sigma.ravel()
        solver.propagate_until(END)
        return solver.state.reshape(sigma.shape).T

    return solve


def with_kuracore(system):
    @cache
    def described(tolerance):
        lane = {"method": "dop853", "tolerance": tolerance, "max_dt": END}  # as free as the others
        return system.edit({"integrator": [lane]})

    return lambda tolerance: kuracore.run(described(tolerance), threads=1).final[0]


def loosest(solve, settings, truth):
    """For each target that it can meet, `solve` at the loosest setting that does."""
    found = {}
    for setting in settings:
        error = np.linalg.norm(solve(setting) - truth, axis=1).max()
        found = {target: partial(solve, setting) for target in TARGETS if error <= target} | found
        if len(found) == len(TARGETS):
            break
    return found


def compare(preset, count):
    edits = {"system.oscillators": count, "run": {"duration": END, "sample_every": END}}
    system = kuracore.load(preset).edit(edits)
    truth = with_kuracore(system)(1e-14)
    arrays = (
        *(part.draw(system.system).T.copy() for part in (system.initial, system.frequencies)),
        system.coupling.K(truth.shape[1]),
    )
    others = {f"diffrax {name}": with_diffrax(name, *arrays) for name in ("Dopri8", "Tsit5")}
    others["SciPy"] = with_scipy(*arrays)
    if count <= 100:
        others["heyoka"] = with_heyoka(*arrays)
    theirs = {
        name: loosest(solve, TOLERANCES[:: 1 + (name == "heyoka")], truth)
        for name, solve in others.items()
    }
    ours = loosest(with_kuracore(system), TOLERANCES, truth)
    one_step = with_kuracore(system.edit({"run": {"duration": 1e-3, "sample_every": 1e-3}}))
    for target in TARGETS:
        able = {name: found[target] for name, found in theirs.items() if target in found}
        name = min(able, key=lambda name: best_time(able[name], 1, 0.3))
        own, set_up, other = side_by_side(ours[target], partial(one_step, 1e-6), able[name])
        times = f"{own * 1e3:.3g}", f"{set_up * 1e3:.2g}", name, f"{other * 1e3:.4g}"
        yield f"`{preset}`", f"{count:,}", target, *times, f"{other / own:.1f}"


def main():
    with on_one_core():
        rows = (
            row
            for preset in ("fig1b", "fig3")
            for count in (100, 10**4)
            for row in compare(preset, count)
        )
        print_table(
            [
                "System",
                "N",
                "Error",
                "`dop853`, ms",
                "Set-up in that",
                "Fastest other",
                "Its ms",
                "Ratio",
            ],
            rows,
        )
