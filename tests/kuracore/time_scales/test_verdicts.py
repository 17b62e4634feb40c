"""Exponents, orders and verdicts that are right, or else undecided."""

import numpy as np
import pytest

import kuracore
from kuracore.studies.chaos.exponents import PARTS, Exponents, Motion, _judged
from kuracore.studies.convergence.convergence import converge
from kuracore.studies.convergence.findings import order_in_words
from tests.defaults import DEFAULT_LANE, REFERENCE, identical, physics


@pytest.mark.parametrize("k", [1, 10, 50])
def test_an_adaptive_lane_at_rest_has_the_exponent_of_the_equations(k):
    """All sit at −F/|F|. A turn of the whole cluster decays at |F|, whatever k is."""
    lanes = [DEFAULT_LANE, *({"method": m, "tolerance": 1e-3} for m in ("rotation", "lawson8"))]
    force = {"kind": "constant", "vector": [3, 0]}
    found = kuracore.lyapunov(physics(2, 200, k, 20, forcing=force, integrator=lanes), transient=8)
    assert found.exponents[:, 0] == pytest.approx(-3, abs=0.01)


@pytest.mark.parametrize(
    ("value", "motion"),
    [(0.003, Motion.REGULAR), (0.019, Motion.UNDECIDED), (0.05, Motion.CHAOTIC)],
)
def test_an_exponent_that_may_be_positive_is_not_called_regular(value, motion):
    running = np.full((PARTS, 1), value)
    found = Exponents(np.array([value]), np.array([0.007]), running, settled=True)
    assert _judged(found, 1000, 10).motion is motion


@pytest.mark.parametrize(("force", "duration"), [(0.99, 100), (1, 100), (1.001, 200)])
@pytest.mark.slow
def test_near_a_saddle_node_an_order_is_the_methods_own_or_undecided(
    force, duration, study_of_so_many_steps
):
    study_of_so_many_steps(11)
    forcing = {"kind": "constant", "vector": [force, 0]}
    system = physics(2, 1, 0, duration, identical(1), forcing=forcing)
    *_, study = converge(system, ["dop853", "lawson8", "rotation4"])
    for series in study.series:
        assert study.order(series) in (None, pytest.approx(series.scheme.order, rel=0.15))
    assert any("undecided" in order_in_words(study, series) for series in study.series)


def verdict_on(lane, system):
    return (
        kuracore.run(system.edit({"integrator": [lane, REFERENCE]}))
        .verdicts()[1]
        .partition(") ")[2]
    )


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_verdict_tells_a_harmless_error_from_a_fatal_one():
    frequencies = {"kind": "gaussian", "mean": [0, 0, 6], "width": 0.1}
    system = physics(3, 100, 0.8, 100, frequencies)
    harmless = verdict_on({"method": "euler", "dt": 0.01}, system)
    fatal = verdict_on({"method": "euler", "dt": 0.04}, system.edit({"frequencies.width": 0.5}))
    assert harmless.startswith("ends at the true |p| = 0.993")
    assert fatal.startswith("ends in a wrong state: |p| = 0.")
    assert all("more than 0.01 from the reference" in each for each in (harmless, fatal))


def test_a_lane_that_only_lags_ends_in_the_true_state():
    system = physics(2, 50, 2, 100, {"kind": "gaussian", "mean": 6, "width": 0.3})
    said = verdict_on({"method": "heun", "dt": 0.02}, system)
    assert said.startswith("ends in the true state")
    assert "more than 0.01 from the reference" in said


def test_the_true_order_in_another_place_is_not_called_the_true_state():
    """From (0.6, 0, 0.8), Euler's tan θ grows by (1 + ω²Δt²)^(n/2)."""
    said = verdict_on({"method": "euler", "dt": 0.0005}, kuracore.load("fig1a"))
    assert said.startswith("ends at the true |p| = 1.000, but not in the true direction: p₃ = 0.3")


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.slow
def test_another_twist_is_not_taken_for_the_true_state():
    said = kuracore.run(kuracore.load("false-twist")).verdicts()
    assert "true state" not in said[1]
    assert "ends in a wrong state: |p| = 0.0" in said[1]


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_drift_against_the_axis_of_a_typed_term_is_not_the_true_state():
    start = {"kind": "cluster", "direction": [0.6, 0, 0.8], "spread": 0.1}
    lanes = [{"method": "euler", "dt": 0.01}, {"method": "rk4", "dt": 0.01}, REFERENCE]
    term = {"field": "8*cross(e3, sigma)"}
    system = physics(3, 20, 1, 50, frequencies=identical(0), initial=start, term=[term])
    _, euler, rk4, _ = kuracore.run(system.edit({"integrator": lanes})).verdicts()
    assert "not in the true direction: p₃ = 0.000, where the reference has 0.79" in euler
    assert "ends in the true state" in rk4


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_lane_that_ends_in_another_rhythm_is_not_in_the_true_state():
    rk4 = {"method": "rk4", "dt": 0.05}
    lanes = [rk4 | {"delays": "rounded"}, rk4, REFERENCE]
    system = kuracore.load("two-pasts").edit({"frequencies.mean": 1.27, "integrator": lanes})
    _, rounded, accurate, _ = kuracore.run(system).verdicts()
    assert "p turns at the rate 1.25, where the reference has 0.283" in rounded
    assert "ends in the true state" in accurate
