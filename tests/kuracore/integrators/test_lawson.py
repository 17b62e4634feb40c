"""Lawson's method, on the large frequencies that it is for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import kuracore
from tests.systems import arrays, experiment, slow, true_final


def lanes(tolerance, *methods):
    return [{"method": name, "tolerance": tolerance, "max_dt": 10} for name in methods]


@pytest.mark.parametrize("dimension", [2, 3, 4, slow(5)])
def test_it_agrees_with_scipy_also_where_some_oscillators_stand_still(dimension):
    omega = 6 * np.random.default_rng(1).normal(size=(11, dimension * (dimension - 1) // 2))
    omega[0], omega[1, 1:], omega[2] = 0, 0, 1e-160
    table = {"kind": "table", "values": omega}
    system = experiment(dimension, frequencies=table, integrator=lanes(1e-13, "lawson8"))
    assert abs(kuracore.run(system).final[0] - true_final(system)).max() < 2e-12


@pytest.mark.parametrize("dimension", [2, 3, 4, slow(5)])
def test_with_no_pull_it_is_exact_at_any_step(dimension):
    calm = {"coupling": {"kind": "scalar", "k": 0}, "forcing": {"kind": "none"}}
    fast = {"kind": "gaussian", "width": 20}
    system = experiment(
        dimension, 11, 10, 10, frequencies=fast, integrator=lanes(1e-12, "lawson8"), **calm
    )
    sigma, W, _ = arrays(system)
    run = kuracore.run(system)
    assert run.steps[0] < 10
    assert abs(run.final[0] - np.einsum("nrc,nc->nr", expm(10 * W), sigma)).max() < 1e-11


@settings(max_examples=25)
@given(st.integers(2, 4), st.floats(-5, 0.5), st.floats(0, 2.3), st.integers(5, 10))
def test_a_weak_but_fast_pull_does_not_escape_its_error_estimate(D, log_k, log_width, digits):
    system = experiment(
        D,
        sample_every=1,
        coupling={"kind": "scalar", "k": 10**log_k},
        frequencies={"kind": "gaussian", "width": 10**log_width},
        forcing={"kind": "none"},
        integrator=[*lanes(10.0**-digits, "lawson8"), {"reference": True}],
    )
    run = kuracore.run(system)
    assert abs(run.final[0] - run.final[1]).max() < 3 * run.steps[0] * 10.0**-digits


def test_it_is_closer_in_far_fewer_steps_than_dop853_on_the_papers_figure():
    values = {"run": {"duration": 20, "sample_every": 20}}
    system = kuracore.load("fig1b").edit(values | {"integrator": lanes(1e-8, "lawson8", "dop853")})
    run = kuracore.run(system)
    errors = abs(run.final - true_final(system)).max(axis=(1, 2))
    assert errors[0] < errors[1]
    assert run.steps[0] < run.steps[1] / 2.5
