"""Delayed lanes against SciPy by the method of steps, and against what is known exactly."""

import numpy as np
import pytest
from scipy.optimize import brentq

import kuracore
from kuracore.integrators.registry import METHODS
from tests import own_methods
from tests.kuracore.delays.by_scipy import true_final
from tests.kuracore.terms.test_exact_results import plain
from tests.systems import experiment, slow

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
N = 6
EVEN = np.full((N, N), 1 / N)
LENGTHS = np.random.default_rng(0).choice([0.2371, 0.4113, 0.77], (N, N)) * (1 - np.eye(N))
DELAYS = {
    "one": ({"tau": 0.3171}, 0.3171),
    "a few": ({"lengths": 2 * LENGTHS, "speed": 2, "past": "still"}, LENGTHS),
}
TIGHT = {"method": "dop853", "tolerance": 1e-12}


def final(model, lane):
    return kuracore.run(model.edit({"integrator": [lane]}), allow_code=True).final[0]


def order(model, true, lane, dt=0.02, halvings=2):
    errors = [abs(final(model, lane | {"dt": h}) - true).max() for h in (dt, dt / 2**halvings)]
    return np.log2(errors[0] / errors[1]) / halvings


@pytest.mark.parametrize("delays", DELAYS)
@pytest.mark.parametrize(
    ("D", "names"),
    [(2, ["rk4"]), slow(2, METHODS), slow(3, METHODS), slow(4, ["rk4", "rotation2"])],
)
def test_methods_keep_their_order_and_dop853_meets_its_tolerance(D, names, delays):
    section, matrix = DELAYS[delays]
    model = experiment(D, N, 1.5, delay=section)
    true = true_final(model, EVEN, matrix)
    for method in (METHODS[name] for name in names if METHODS[name].fixed_step):
        # The error's constant varies by half, with the place of the delay within a step.
        found = order(model, true, {"method": method.name}, halvings=2 if method.order > 2 else 6)
        assert found == pytest.approx(method.order, abs=0.2)
    for tolerance in (1e-6, 1e-10):
        assert abs(final(model, TIGHT | {"tolerance": tolerance}) - true).max() < tolerance
    assert abs(final(model, {"reference": True}) - true).max() < 1e-12


def test_with_too_many_kinks_to_follow_the_order_stays_above_three():
    lengths = np.random.default_rng(0).uniform(0.2, 1, (24, 24))
    model = experiment(2, 24, 1.5, delay={"lengths": lengths, "speed": 1, "past": "still"})
    assert order(model, final(model, TIGHT), {"method": "rk4"}, dt=0.04) > 3


def test_other_programs_ways_lose_the_order():
    model = experiment(2, N, 1.5, delay={"tau": 0.32})
    true = true_final(model, EVEN, 0.32)
    for delays, expected in (("linear", 2), ("rounded", 1)):
        found = order(model, true, {"method": "rk4", "delays": delays})
        assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("delays", DELAYS)
def test_a_users_step_gets_the_delayed_field(delays):
    model = experiment(2, N, 1.5, 0.07, delay=DELAYS[delays][0], noise={"strength": 0.1})
    model = model.edit({"change": [{"time": 0.555, "coupling": {"kind": "scalar", "k": 2}}]})
    lanes = [{"method": "rk4", "dt": 0.01}, own_methods.lane(own_methods.RK4, 0.01)]
    run = kuracore.run(model.edit({"integrator": lanes}), allow_code=True)
    assert abs(run.p[0] - run.p[1]).max() < 1e-11


def test_a_delay_shorter_than_the_step_is_right_and_does_not_limit_the_step():
    model = experiment(2, N, 0.6, delay={"tau": 0.0031})
    true = true_final(model, EVEN, 0.0031)
    assert abs(final(model, {"method": "rk4", "dt": 0.05}) - true).max() < 3e-7
    run = kuracore.run(model.edit({"integrator": [TIGHT | {"tolerance": 1e-10}]}))
    assert abs(run.final[0] - true).max() < 1e-10
    assert run.steps[0] < 0.2 * 0.6 / 0.0031


@pytest.mark.parametrize("network", [{"kind": "all"}, {"kind": "ring", "neighbours": 2}])
def test_no_delay_and_a_tiny_one_equal_none(network):
    keys = {"network": network, "term": [{"phase": "sin(theta)"}], "noise": {"strength": 0.1}}
    model, lane = experiment(2, 11, **keys), {"method": "rk4", "dt": 0.01}
    for tau, limit in ((0, 1e-14), (1e-9, 1e-7)):
        assert abs(final(model.edit({"delay.tau": tau}), lane) - final(model, lane)).max() < limit


def test_groups_have_their_own_delays_and_couplings():
    tau, weights = np.array([[0, 0.4], [0.27, 0.13]]), np.array([[1, 0.5], [-0.3, 2]])
    network, groups = {"kind": "groups", "weights": weights}, {"sizes": [2, 4]}
    model = experiment(2, N, network=network, groups=groups, delay={"tau": tau})
    pairs = np.ix_(*[[0, 0, 1, 1, 1, 1]] * 2)
    true = true_final(model, (weights / [2, 4])[pairs], tau[pairs])
    assert abs(final(model, TIGHT) - true).max() < 1e-11
    K = model.coupling.K(2)
    parts = [{"kind": "matrix", "matrix": 2 * K}, {"kind": "matrix", "matrix": K}]
    edits = {
        "coupling": {"kind": "groups", "parts": parts},
        "network.weights": weights / [[2], [1]],
    }
    assert abs(final(model.edit(edits), TIGHT) - true).max() < 1e-11


def test_a_steered_delay_reaches_further_into_the_past():
    change = [{"time": 0.913, "delay": {"tau": 1.3}}]
    model = experiment(2, N, 2.5, delay={"tau": 0.3171}, change=change)
    true = true_final(model, EVEN, 0.3171, changes=[(0.913, 1.3)])
    assert abs(final(model, TIGHT) - true).max() < 1e-11
    assert order(model, true, {"method": "rk4"}) == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize("D", [2, slow(4)])
def test_up_to_the_delay_a_still_past_is_a_constant_field(D):
    model = plain(D, 5, k=1.7, delay={"tau": 1, "past": "still"})
    start = model.initial.draw(model.population)
    q = 1.7 * start.mean(axis=0)
    size = np.linalg.norm(q)
    expected = np.tanh(size + np.arctanh(start @ q / size))
    assert final(model, TIGHT) @ q / size == pytest.approx(expected, abs=1e-11)


def turning_rate(model):
    run = kuracore.run(model)
    late = run.t >= 0.8 * run.t[-1]
    angle = np.unwrap(np.arctan2(*run.p[0, late].T[::-1]))
    return (angle[-1] - angle[0]) / np.ptp(run.t[late]), np.linalg.norm(
        run.p[0, late], axis=1
    ).mean()


def together(N, mean, duration, **sections):
    start = {"kind": "table", "values": [[1, 0]] * N}
    frequencies = {"kind": "identical", "mean": mean}
    return plain(2, N, 1, duration, frequencies=frequencies, initial=start, **sections)


@pytest.mark.parametrize(("past", "rate"), [("still", 0.1891280909), ("free", 1.2135878439)])
def test_two_pasts_give_two_rhythms(past, rate):
    found, _ = turning_rate(together(3, 1, 800, delay={"tau": 5, "past": past}))
    assert found == pytest.approx(rate, abs=1e-7)
    assert rate == pytest.approx(1 - np.sin(5 * rate), abs=1e-9)  # Ω = ω − k sin Ωτ


def test_a_ring_with_delays_by_distance_turns_at_its_self_consistent_rate():
    ring, delay = {"kind": "ring", "neighbours": 2}, {"lengths": "distance", "speed": 1 / 0.2371}
    found, _ = turning_rate(together(12, 2, 60, network=ring, delay=delay))
    rate = brentq(lambda x: 2 - np.sin(x * 0.2371 * np.array([1, 2])).mean() - x, 1, 2)
    assert found == pytest.approx(rate, abs=1e-9)


def lorentzian(mean, width, k, tau, duration, lane):
    frequencies = {"kind": "lorentzian", "mean": mean, "width": width, "sampling": "quantiles"}
    start = {"kind": "cluster", "direction": [1, 0], "spread": 0.5}
    keys = {"frequencies": frequencies, "initial": start, "integrator": [lane]}
    return plain(2, 2000, k, duration, delay={"tau": tau}, **keys)


@pytest.mark.slow
def test_lorentzian_frequencies_have_their_rate_and_order():
    found = turning_rate(lorentzian(3, 0.1, 1, 0.4, 200, {"method": "rotation4", "dt": 0.02}))
    assert found == pytest.approx((2.331630, 0.815024), abs=1e-3)


@pytest.mark.slow
def test_at_40_hz_rounding_to_whole_milliseconds_loses_the_order():
    def size(lane):
        model = lorentzian(0.08 * np.pi, 0.002, 0.02, 5.6, 20_000, {"method": "rotation4"} | lane)
        return turning_rate(model.edit({"run.sample_every": 2}))[1]

    assert size({"dt": 1}) == pytest.approx(0.310912, abs=0.01)
    assert size({"dt": 1, "delays": "rounded"}) < 0.04


def test_in_3d_all_spiral_to_the_pole():
    start = {"kind": "cluster", "direction": [0.3, 0, 1], "spread": 0.01}
    frequencies = {"kind": "identical", "mean": [0, 0, 2]}
    run = kuracore.run(
        plain(3, 4, 1, 80, frequencies=frequencies, initial=start, delay={"tau": 0.5})
    )
    late = run.t >= 60
    z = run.p[0, late, 0] + 1j * run.p[0, late, 1]
    rate = complex(np.log(abs(z[-1] / z[0])), np.ptp(np.unwrap(np.angle(z)))) / 20
    assert rate == pytest.approx(-0.151955 + 1.332971j, abs=2e-6)


def test_one_delay_conserves_the_cross_ratio():
    model = experiment(2, N, 5, frequencies={"kind": "identical", "mean": 1}, delay={"tau": 0.4})
    run = kuracore.run(model.edit({"integrator": [TIGHT]}), diagnostics=["cross_ratio"])
    assert np.nanmax(run.diagnostics["cross_ratio"]) < 1e-9


def test_the_largest_exponent_of_two_locked_oscillators_is_the_leading_root():
    """With a force, they rest. Together they obey λ = −F − k + k exp(−λτ), and apart λ = −F − k."""
    force = {"kind": "constant", "vector": [-0.5, 0]}
    model = together(2, 0, 100, delay={"tau": 1.3}, forcing=force)
    expected = brentq(lambda x: -1.5 + np.exp(-1.3 * x) - x, -1, 0)
    for lane in ({"method": "rk4", "dt": 0.05}, TIGHT):
        found = kuracore.lyapunov(model.edit({"integrator": [lane]}))
        assert found.exponents[0][0] == pytest.approx(expected, abs=1e-4)
