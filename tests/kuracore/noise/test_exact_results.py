"""Noisy runs against exact results, within four standard errors, each at two steps of the noise."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kuracore
from tests.noise import mean_over
from tests.systems import experiment, slow

in_every_dimension = pytest.mark.parametrize("D", [2, 3, 4, slow(5)])
at_two_steps = pytest.mark.parametrize("delta", [0.01, 0.004])
AT_TWICE_THE_CRITICAL_COUPLING = {2: 0.831462, 3: 0.788887, 4: 0.767895, 5: 0.755453}


def identical(D, N, k, T, delta, duration, **sections):
    plain = {
        "coupling": {"kind": "scalar", "k": k},
        "frequencies": {"kind": "identical", "mean": 0},
        "forcing": {"kind": "none"},
        "initial": {"kind": "cluster", "direction": np.eye(D)[0], "spread": 0},
        "noise": {"strength": T, "step": delta},
        "integrator": [{"method": "rotation2", "dt": delta}],
    }
    return experiment(D, N, duration, 0.2, **plain | sections)


def mean_and_error(samples, batches=12):
    means = [each.mean() for each in np.array_split(samples, batches)]
    return np.mean(means), np.std(means, ddof=1) / batches**0.5


@in_every_dimension
@at_two_steps
def test_noise_alone_makes_an_oscillator_forget_its_direction_at_the_exact_rate(D, delta):
    T = 1 / (D - 1)
    # Longer and shorter steps than the noise's have to feel the same strength.
    lanes = [{"method": "rotation2", "dt": share * delta} for share in (0.5, 1, 2.5)]
    run = kuracore.run(identical(D, 10_000, 0, T, delta, 0.6, integrator=lanes), threads=1)
    error = run.final[0, :, 0].std() / 100
    assert error < 0.006
    assert np.all(abs(run.p[..., 0] - np.exp(-(D - 1) * T * run.t)) < 4 * error)


@in_every_dimension
@at_two_steps
def test_identical_oscillators_settle_on_the_bessel_curve(D, delta):
    T = 1 / D
    run = kuracore.run(identical(D, 1000, 2 * D * T, T, delta, 40), threads=1)
    mean, error = mean_and_error(np.linalg.norm(run.p[0, run.t > 4], axis=-1))
    assert error < 0.003
    assert abs(mean - AT_TWICE_THE_CRITICAL_COUPLING[D]) < 4 * error


@in_every_dimension
@pytest.mark.parametrize("delta", [0.02, 0.01])
def test_below_the_transition_the_fluctuations_point_to_the_critical_coupling(D, delta):
    """Linear theory gives N⟨|p|²⟩ = 1/(1 − k/k_c), with k_c = D T."""
    T, N = 1 / (D - 1), 200
    system = identical(D, N, D * T / 2, T, delta, 2000 / D, initial={"kind": "uniform"})
    mean, error = mean_and_error(N * (kuracore.run(system).p[0] ** 2).sum(axis=-1))
    assert error < 0.15
    assert abs(mean - 2) < 4 * error


@at_two_steps
@pytest.mark.parametrize("share", [0.7, 1.4])
@pytest.mark.filterwarnings("ignore:.*does not resolve the fastest frequency")
def test_lorentzian_oscillators_gather_above_twice_the_width_plus_the_noise(delta, share):
    """For N → ∞, the means zₙ of exp(inθ) obey a chain of equations, which gives all of p(t)."""
    width, T, N, n = 0.6, 0.4, 10_000, np.arange(1, 60)
    k = share * 2 * (width + T)

    def slope(t, z):
        below, above = np.append(1, z[:-1]), np.append(z[1:], 0)
        return -(n * width + n * n * T) * z + n * k / 2 * z[0] * (below - above)

    lorentzian = {"kind": "lorentzian", "mean": 0, "width": width, "sampling": "quantiles"}
    run = kuracore.run(identical(2, N, k, T, delta, 10, frequencies=lorentzian), threads=1)
    exact = solve_ivp(slope, (0, 10), np.ones(len(n)), "LSODA", run.t, rtol=1e-8, atol=1e-10).y[0]
    assert exact[-1] > 0.5 if share > 1 else exact[-1] < 0.05
    error = 1 / np.sqrt(2 * N * min(abs(1 - share), 1))
    assert abs(np.linalg.norm(run.p[0], axis=-1) - exact).max() < 4 * error


def test_in_the_plane_the_noise_is_added_to_the_angle():
    system = identical(2, 50, 0, 0.7, 0.01, 3, frequencies={"kind": "identical", "mean": 1.5})
    angles = 3 * (1.5 + mean_over(system, 0, 3)[:, 0])
    expected = np.column_stack([np.cos(angles), np.sin(angles)])
    assert np.allclose(kuracore.run(system).final[0], expected, 0, 1e-12)


@in_every_dimension
@at_two_steps
def test_common_noise_draws_neighbours_together_at_the_exact_rate(D, delta):
    """The logarithm of their distance has the mean −(D − 1)Tt and the variance 2Tt."""
    T, duration, paths = 1 / (D - 1), 4, 60
    start = {"kind": "table", "values": np.eye(D)[0] + [[0], [1e-6]] * np.eye(D)[1]}
    system = identical(D, 2, 0, T, delta, duration, initial=start).edit({"noise.common": True})
    ends = [kuracore.run(system.edit({"noise.realisation": n + 1})).final[0] for n in range(paths)]
    growth = np.log([np.linalg.norm(a - b) / 1e-6 for a, b in ends])
    assert abs(growth.mean() + (D - 1) * T * duration) < 4 * np.sqrt(2 * T * duration / paths)


@pytest.mark.parametrize(
    ("method", "D"), [("rotation", 3), ("rotation2", 2), ("rotation2", 5), ("rotation4", 4)]
)
@pytest.mark.slow
def test_rotations_stay_on_the_sphere_over_a_million_noisy_steps(method, D):
    lane = {"method": method, "dt": 0.01, "renormalise": False}
    system = experiment(
        D, 8, 1e4, 1e3, integrator=[lane], noise={"strength": 1}, forcing={"kind": "none"}
    )
    run = kuracore.run(system)
    assert run.steps[0] == 10**6
    assert abs(np.linalg.norm(run.final[0], axis=1) - 1).max() < 1e-11
