"""An unset noise step is halved until the noise counts as white, on the same path."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import i0, i1

import kuracore
from kuracore.experiment.resolution import noise_path
from kuracore.integrators.noise_path import NoisePath
from tests.defaults import FORTY_HERTZ, REFERENCE, identical, late_order, physics, scalar

NOISY = physics(3, 9, 2, 0.2, noise={"strength": 0.8})


@pytest.mark.parametrize(
    ("edits", "halvings"),
    [
        ({}, 0),
        ({"frequencies.mean": [0, 0, 8]}, 0),
        ({"coupling.k": 50}, 4),
        ({"noise.strength": 24}, 5),
        ({"frequencies.mean": [0, 0, FORTY_HERTZ]}, 4),
        ({"forcing": {"kind": "constant", "vector": [0, 0, 17]}}, 2),
    ],
)
def test_the_step_follows_the_rates(edits, halvings):
    assert noise_path(NOISY.edit(edits)).step == 0.01 / 2**halvings
    assert noise_path(NOISY.edit(edits | {"noise.step": 0.02})).step == 0.02


def test_where_the_usual_step_is_enough_the_run_has_its_bits():
    usual = NOISY.edit({"noise.step": 0.01})
    assert np.array_equal(kuracore.run(NOISY).final, kuracore.run(usual).final)


@given(
    st.integers(0, 6), st.integers(1, 5), st.integers(0, 3000), st.integers(1, 200), st.booleans()
)
def test_halving_keeps_the_mean_over_every_longer_interval(coarse, more, first, count, common):
    noise = NOISY.noise.replace(common=common)
    paths = [NoisePath(noise, NOISY.system, n) for n in (coarse, coarse + more)]
    span = first * paths[0].step, count * paths[0].step
    old, new = (path.force(*span) if common else path.mean(*span) for path in paths)
    assert new == pytest.approx(old, abs=1e-9)


@given(st.integers(1, 6), st.integers(0, 3000), st.integers(1, 40))
def test_the_mean_over_a_span_is_that_of_its_intervals(halvings, first, count):
    path = NoisePath(NOISY.noise, NOISY.system, halvings)
    each = [path.mean((first + n) * path.step, path.step) for n in range(count)]
    assert path.mean(first * path.step, count * path.step) == pytest.approx(
        np.mean(each, axis=0), abs=1e-9
    )


def test_the_halved_intervals_are_independent_and_have_the_variance_of_their_length():
    path = NoisePath(NOISY.noise, NOISY.system.replace(oscillators=20_000), 3)
    values = np.array([path.mean(n * path.step, path.step).ravel() for n in range(16)])
    assert np.cov(values) * path.step / (2 * 0.8) == pytest.approx(np.eye(16), abs=0.025)


def test_a_change_of_the_step_leaves_the_past_and_the_path_as_they_were():
    """In 2D a single oscillator feels no coupling, so its angle is the path itself."""
    alone = physics(2, 1, 1, 1, noise={"strength": 0.5}).edit({"run.sample_every": 0.05})
    steered = alone.edit({"change": [{"time": 0.503, "coupling": scalar(300)}]})
    before, after = (
        kuracore.run(each).p[0] for each in (alone, steered.edit({"change.1.time": 0.5}))
    )
    assert np.array_equal(before[:11], after[:11])
    assert after == pytest.approx(before, abs=1e-7)
    assert kuracore.run(alone.edit({"coupling.k": 300})).p[0] == pytest.approx(before, abs=1e-7)


def test_all_lanes_feel_the_halved_path():
    lanes = [REFERENCE, {"method": "rk4", "dt": 0.000625 / 8}]
    run = kuracore.run(NOISY.edit({"coupling.k": 50, "integrator": lanes}))
    assert run.final[0] == pytest.approx(run.final[1], abs=1e-7)


def test_noise_melts_order_in_3d_whatever_the_spin():
    """The critical coupling is 3T = 2.4, and a spin that all share does not alter it."""
    fast = physics(3, 500, 2, 6, identical([0, 0, FORTY_HERTZ]), noise={"strength": 0.8})
    start = {"kind": "cluster", "direction": [0, 0, 1], "spread": 2}
    assert late_order(kuracore.run(fast.edit({"initial": start}))) < 0.2


def test_strong_coupling_and_noise_give_the_stationary_order():
    true = brentq(lambda p: i1(50 / 24 * p) / i0(50 / 24 * p) - p, 0.1, 1)
    start = {"kind": "cluster", "direction": [1, 0], "spread": 2.2}
    system = physics(2, 6000, 50, 2, noise={"strength": 24}, initial=start)
    assert true == pytest.approx(0.28, abs=0.005)
    assert late_order(kuracore.run(system)) == pytest.approx(true, abs=0.04)


def test_a_longer_duration_that_needs_another_step_gives_the_unbroken_run():
    growing = NOISY.edit({"forcing": {"kind": "formula", "components": ["10*t", "0", "0"]}})
    longer = growing.edit({"run.duration": 2})
    assert noise_path(longer).step < noise_path(growing).step
    resumed = kuracore.run(longer, resume=kuracore.run(growing))
    assert np.array_equal(resumed.p, kuracore.run(longer).p)


def test_a_pulse_of_force_in_a_long_run_gets_a_step_that_suits_it():
    pulse = {"kind": "formula", "components": ["500*pulse(t,0,0.04)", "0"]}
    system = physics(2, 500, 0, 2.5, forcing=pulse, noise={"strength": 1})
    run = kuracore.run(system.edit({"run.sample_every": 0.04, "integrator.tolerance": 1e-4}))
    assert 1 - np.linalg.norm(run.p[0, 1]) == pytest.approx(1 / 1000, rel=0.15)
