"""The time to reach an error at t = 20: our best method against the best of other libraries."""

from functools import cache, partial

import numpy as np
from scipy.integrate import solve_ivp

import kuracore
from kuracore.model.planes import antisymmetric, planes
from tests.benchmarks import peers
from tests.benchmarks.timing import best_time, on_one_core, print_table, run_anew, side_by_side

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


def with_kuracore(system, method="dop853"):
    @cache
    def described(tolerance):
        lane = {"method": method, "tolerance": tolerance, "max_dt": END}  # as free as the others
        return system.edit({"integrator": [lane]})

    return lambda tolerance: run_anew(described(tolerance), threads=1).final[0]


def loosest(solve, settings, truth, targets):
    """For each target that it can meet, `solve` at the loosest setting that does."""
    found = {}
    for setting in settings:
        error = np.linalg.norm(solve(setting) - truth, axis=1).max()
        found = {target: partial(solve, setting) for target in targets if error <= target} | found
        if len(found) == len(targets):
            break
    return found


def fastest(candidates, target):
    able = {name: found[target] for name, found in candidates.items() if target in found}
    name = min(able, key=lambda name: len(able) > 1 and best_time(able[name], 1, 0.3))
    return name, able[name]


def compare(label, system, thorough):
    """If it is `thorough`, at both targets and against all; otherwise at 1e-6 against Dopri8."""
    system = system.edit({"run": {"duration": END, "sample_every": END}})
    truth, count = with_kuracore(system)(1e-14), system.system.oscillators
    targets = TARGETS if thorough else TARGETS[:1]
    arrays = (
        *(part.draw(system.system).T.copy() for part in (system.initial, system.frequencies)),
        system.coupling.K(truth.shape[1]),
    )
    others = {"diffrax Dopri8": with_diffrax("Dopri8", *arrays)}
    if thorough:
        others |= {"diffrax Tsit5": with_diffrax("Tsit5", *arrays), "SciPy": with_scipy(*arrays)}
    if thorough and count <= 100:
        others["heyoka"] = with_heyoka(*arrays)
    theirs = {
        name: loosest(solve, TOLERANCES[:: 1 + (name == "heyoka")], truth, targets)
        for name, solve in others.items()
    }
    methods = ("dop853", "lawson8") if system.system.dimension <= 4 else ("dop853",)
    ours = {m: loosest(with_kuracore(system, m), TOLERANCES, truth, targets) for m in methods}
    for target in targets:
        (method, our_run), (name, their_run) = fastest(ours, target), fastest(theirs, target)
        own, other = side_by_side(our_run, their_run, rounds=4)
        times = f"{own * 1e3:.3g}", name, f"{other * 1e3:.4g}"
        yield label, f"{count:,}", target, f"`{method}`", *times, f"{other / own:.1f}"


def systems():
    def scalar(dimension, count, k, **frequencies):
        values = {"coupling": {"kind": "scalar", "k": k}, "frequencies": frequencies}
        return kuracore.load("fig3").resize(dimension=dimension, oscillators=count).edit(values)

    for preset in ("fig1b", "fig3"):
        for count in (100, 10**4):
            yield f"`{preset}`", kuracore.load(preset).resize(oscillators=count), True
    for count in (100, 10**4):
        spinning = scalar(3, count, 2, kind="gaussian", mean=[5, 10, 15], width=0.5)
        yield "3D, fast common spin", spinning, False
    for count in (100, 1000):
        lorentzian = scalar(2, count, 3, kind="lorentzian", width=1, sampling="quantiles")
        yield "2D, Lorentzian", lorentzian, False
    for dimension, count in ((4, 100), (4, 10**4), (8, 1000)):
        yield (
            f"{dimension}D, Gaussian",
            scalar(dimension, count, 3, kind="gaussian", width=1),
            False,
        )


def main():
    with on_one_core():
        header = "System", "N", "Error", "Method", "ms", "Fastest other", "Its ms"
        print_table([*header, "Ratio"], (row for each in systems() for row in compare(*each)))
