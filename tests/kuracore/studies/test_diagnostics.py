import numpy as np
import pytest
from scipy.linalg import expm

import kuracore
from kuracore import Run
from kuracore.model.exponential import angles, coefficients
from kuracore.simulation.observables.choosing import IN_ERRORS_TAB, to_measure
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR, trusted_until
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.verdicts.one_step import inspect
from kuracore.studies.verdicts.paths import scope, verdicts
from kuracore.studies.verdicts.step_warnings import step_warnings, warnings_of_run
from tests.kuracore.integrators.test_exponential import with_angles
from tests.systems import arrays, experiment, true_final, true_states

REFERENCE = {"reference": True}
ALL = {REFERENCE_ERROR, *(each for each in IN_ERRORS_TAB.values() if not each.reads_velocities)}


def finish(simulation, until=np.inf):
    while not simulation.advance(until, 10**5):
        pass
    return simulation


def measured(system, which=ALL):
    simulation = Simulation(system)
    simulation.measure(which)
    return finish(simulation).measurements.histories()


def values(histories, name):
    """(samples, lanes)"""
    return histories[name].values


def lone(*lanes, duration=0.2):
    lanes = [{"method": method, "dt": dt} for method, dt in lanes]
    edits = {"integrator": [*lanes, REFERENCE], "run": {"duration": duration, "sample_every": 0.1}}
    return kuracore.load("fig1a").edit(edits)


def test_eulers_axis_error_stays_while_its_drift_halves_with_the_step():
    system = lone(*(("euler", 0.001 / 2**n) for n in range(3)))
    found, height = measured(system), kuracore.run(system).p[:3, 1:, 2].T
    assert values(found, "axis")[:, :3] == pytest.approx(np.arcsin(height), abs=1e-7)
    drift = values(found, "drift")[-1, :3]
    assert drift[:-1] / drift[1:] == pytest.approx(2, abs=0.01)
    assert drift[0] == pytest.approx(np.arctan(0.75 * 1.000064**100) - np.arctan(0.75), rel=1e-3)


@pytest.mark.parametrize("method", ["rotation", "rotation2", "rotation4"])
def test_rotations_of_a_lone_oscillator_have_no_axis_error_and_no_drift(method):
    found = measured(lone((method, 0.1), (method, 0.001)))
    assert values(found, "axis")[:, :2].max() < 1e-9
    assert values(found, "drift")[:, :2].max() < 1e-14


def test_a_large_lag_is_not_mistaken_for_drift():
    on_the_equator = lone(("euler", 0.1), duration=1).edit({"initial.values": [[1, 0, 0]]})
    found = measured(on_the_equator)
    behind = 10 * (0.8 - np.arctan(0.8))
    assert values(found, "lag")[-1, 0] == pytest.approx(2 * np.sin(behind / 2))
    assert values(found, "drift").max() < 1e-14
    assert verdicts(on_the_equator, found)[0].endswith("after t = 0.1, mostly by lag.")


def test_the_norm_defect_is_taken_before_renormalising():
    found = measured(lone(("euler", 0.1), ("rotation", 0.1)).edit({"initial.values": [[1, 0, 0]]}))
    assert values(found, "norm")[-1, :2] == pytest.approx([np.hypot(1, 0.8) - 1, 0], abs=1e-15)


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_distances_are_those_from_scipys_solution(dimension):
    system = experiment(dimension, integrator=[{"method": "euler", "dt": 0.05}, REFERENCE])
    found, run = measured(system), kuracore.run(system)
    error = run.final[0] - true_final(system)
    apart = np.linalg.norm(error, axis=1)
    expected = {
        "p": np.linalg.norm(error.mean(axis=0)),
        "largest": apart.max(),
        "rms": np.sqrt(np.mean(apart**2)),
    }
    assert {name: values(found, name)[-1, 0] for name in expected} == pytest.approx(expected)
    assert np.hypot(values(found, "lag"), values(found, "drift")) == pytest.approx(
        values(found, "rms")
    )


def test_step_sizes_and_rejections_are_recorded():
    lanes = [{"method": "rk4", "dt": 0.05}, {"method": "rotation", "tolerance": 1e-7, "dt": 0.4}]
    found = measured(experiment(integrator=lanes), [])
    fixed, adaptive = values(found, "step").T
    assert fixed == pytest.approx([0.05] * 4)
    assert 1e-4 < adaptive[-1] < 9e-4
    mean_step = 1 / kuracore.run(experiment(integrator=lanes)).steps[1]
    assert adaptive == pytest.approx([mean_step] * 4, rel=0.25)
    assert (values(found, "rejected")[-1] > 0).tolist() == [False, True]


def test_the_cross_ratio_drifts_by_each_methods_order():
    lanes = [{"method": method, "dt": dt} for method in ("euler", "rk4") for dt in (0.01, 0.005)]
    system = experiment(
        frequencies={"kind": "identical", "mean": 1}, integrator=[*lanes, REFERENCE]
    )
    drift = values(measured(system), "cross_ratio").max(axis=0)
    assert np.log2(drift[[0, 2]] / drift[[1, 3]]) == pytest.approx([1, 4], abs=0.2)
    assert drift[4] < 1e-12
    spread = system.edit(
        {"change": [{"time": 0.5, "frequencies": {"kind": "gaussian", "width": 1}}]}
    )
    assert np.isnan(values(measured(spread), "cross_ratio")[:, 0]).tolist() == [0, 0, 1, 1]


def test_the_reference_is_the_closed_form_while_there_is_one():
    system = lone(duration=1000).edit({"run.sample_every": 500})
    start, W, _ = arrays(system)
    run = kuracore.run(system)
    assert run.steps == (0,)
    assert abs(run.final[0, 0] - [0.6 * np.cos(8000), 0.6 * np.sin(8000), 0.8]).max() < 1e-11
    push = {"forcing": {"kind": "constant", "vector": [1, 0, 0]}}
    pushed = system.edit({"run.duration": 2, "change": [{"time": 1} | push]})
    later = system.edit({"run.duration": 1, "initial.values": start @ expm(W[0]).T} | push)
    assert abs(kuracore.run(pushed).final[0] - true_final(later)).max() < 1e-11


def sensitive():
    """Five frustrated, forced oscillators whose motion is chaotic."""
    return experiment(
        2,
        5,
        duration=150,
        sample_every=1,
        coupling={"kind": "blocks", "k1": 3, "gamma": 1.5},
        frequencies={"kind": "uniform", "width": 1, "sampling": "quantiles"},
        forcing={"kind": "rotating", "amplitude": 2, "frequency": 1},
        integrator=[{"method": "dop853", "tolerance": 1e-13}, REFERENCE],
    )


def test_in_chaos_the_reference_gives_up_before_a_good_lane_is_blamed():
    system = sensitive()
    found = measured(system, to_measure(system, system.view.errors, with_distances=True))
    limit = trusted_until(found)
    assert 20 < limit < 150
    assert values(found, "largest")[:, 0].max() > 0.01
    said = verdicts(system, found)
    assert said[0].startswith("stays ")
    assert said[1].startswith(f"cannot be trusted after t = {limit:g}")
    first = scope(system, found, (None, None))
    assert first.startswith(f"These verdicts hold up to t = {limit - 1:g}. ")
    assert "too sensitive" in first
    until = system.edit({"run.duration": limit - 1})
    assert abs(kuracore.run(until).final[1] - true_states(until, [limit - 1])[0]).max() < 1e-2


def test_the_verdicts_on_fig1b_blame_eulers_drift_and_bound_rotation4s_error():
    lanes = [{"method": name, "dt": 0.01} for name in ("euler", "rotation4")] + [REFERENCE]
    system = kuracore.load("fig1b").edit({"integrator": lanes, "run.duration": 5})
    found = measured(system, to_measure(system, (), with_distances=True))
    euler, rotation4, reference = verdicts(system, found).values()
    assert euler == "is more than 0.01 from the reference after t = 0.08, mostly by drift."
    bound = float(rotation4.split()[2])
    assert bound / 2 < values(found, "largest")[:, 1].max() <= bound < 1e-6
    assert reference.startswith("is good to about")
    assert (
        scope(system, found, [None] * 3) == "These verdicts hold up to t = 5, the end of the run."
    )
    longer = system.edit({"run.duration": 9})
    assert scope(longer, found, [None] * 3).endswith("t = 5, as far as the run has come.")


def test_diagnostics_change_no_trajectory_and_catch_up_when_switched_on_late():
    lanes = [{"method": "euler", "dt": 0.03}, {"method": "rotation4", "tolerance": 1e-6}, REFERENCE]
    system = experiment(duration=2.1, integrator=lanes, change=[{"time": 0.6, "forcing": {}}])
    simulation = Simulation(system)
    for until, which in ((0.4, ()), (0.9, ALL), (1.8, ()), (2.1, ALL)):
        simulation.measure(which)
        finish(simulation, until)
    plain = kuracore.run(system)
    assert np.array_equal(Run(Snapshot.of(simulation)).p, plain.p)
    assert np.array_equal(Run(Snapshot.of(simulation)).final, plain.final)
    for name, history in measured(system).items():
        late = simulation.measurements.histories()[name]
        assert np.array_equal(late.t, plain.t[1:])
        assert late.values == pytest.approx(history.values, rel=1e-9, abs=1e-18, nan_ok=True)


def test_hidden_diagnostics_are_not_measured():
    assert to_measure(experiment(), ()) == set()
    assert to_measure(lone(), ()) == {REFERENCE_ERROR}


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"frequencies.mean": [0, 0, 120]}, "the fastest frequency, 120: use a Δt below 0.0083"),
        ({"forcing": {"kind": "rotating", "amplitude": 1, "frequency": -200}}, "frequency, 200"),
        ({"forcing": {"kind": "formula", "components": ["sin(500*t)", 0, 0]}}, "frequency, 500"),
        ({"coupling.k": 300}, "the coupling, 300"),
    ],
)
def test_a_step_that_is_too_long_is_warned_of(edits, words):
    system = kuracore.load("fig1b").edit(edits | {"integrator.2.dt": 1e-3})
    warnings = step_warnings(system, Parameters.of(system).fastest_frequency())
    assert list(warnings) == [0, 2]
    assert words in warnings[0]


def test_the_two_biased_lanes_of_the_noisy_preset_are_warned_of():
    assert list(step_warnings(kuracore.load("noise-bias"), 0)) == [0, 1]


def test_a_lane_that_returns_to_the_reference_is_said_to():
    lanes = [{"method": "euler", "dt": 0.2}, {"reference": True}]
    still = {"kind": "constant", "vector": [0, 0, 1]}  # it draws every run to one point
    edits = {"frequencies": {"kind": "identical"}, "forcing": still, "integrator": lanes}
    run = kuracore.run(kuracore.load("fig1b").edit(edits | {"run.duration": 20}))
    last_far = run.t[run.diagnostics["largest"][0] > 0.01][-1]
    assert f"back within that from t = {last_far + 0.02:.3g} on" in run.verdicts()[1]


@pytest.mark.parametrize("preset", [name for name in kuracore.presets() if name != "noise-bias"])
def test_no_other_preset_needs_a_warning(preset):
    system = kuracore.load(preset)
    assert step_warnings(system, Parameters.of(system).fastest_frequency()) == {}
    assert not system.noisy or not list(warnings_of_run(system))


def test_the_inspector_takes_fig1a_apart():
    step = inspect(Simulation(kuracore.load("fig1a")), 2, 0, 0.1)
    assert pytest.approx(np.array([[0, -8, 0], [8, 0, 0], [0, 0, 0]])) == step.V
    assert (step.alpha, step.beta) == (
        pytest.approx([8]),
        pytest.approx([1, np.sin(0.8) / 8, (1 - np.cos(0.8)) / 64]),
    )
    assert step.true_arc[-1] == pytest.approx([0.6 * np.cos(0.8), 0.6 * np.sin(0.8), 0.8])
    assert step.rotation_arc == pytest.approx(step.true_arc)
    assert step.outcomes["euler"].reached == pytest.approx([0.6, 0.48, 0.8])
    assert step.rk4_stages[0] == pytest.approx([0.6, 0.24, 0.8])
    assert step.outcomes["euler"].axis_error == pytest.approx(np.arcsin(0.8))
    assert step.outcomes["rotation"].error < 1e-15 < step.outcomes["rk4"].error


def test_the_inspected_step_is_one_of_the_whole_coupled_system():
    system = experiment(4, duration=0.3, integrator=[{"method": "rk4", "dt": 0.3}])
    step = inspect(Simulation(system), 0, 7, 0.3)
    assert step.true_arc[-1] == pytest.approx(true_final(system)[7], abs=1e-12)
    error = np.linalg.norm(kuracore.run(system).final[0, 7] - step.true_arc[-1])
    assert step.outcomes["rk4"].error == pytest.approx(error)


@pytest.mark.parametrize("spectrum", [[3, 1], [2, 2], [8, 0], [0, 0]])
@pytest.mark.parametrize("dimension", [2, 3, 4, 5])
def test_the_betas_sum_to_the_exponential_in_singular_cases_too(dimension, spectrum):
    V = with_angles(spectrum, dimension)
    assert angles(V) == pytest.approx(spectrum[: dimension // 2], abs=1e-13)
    total = sum(b * np.linalg.matrix_power(V, n) for n, b in enumerate(coefficients(V, 0.4)))
    assert total == pytest.approx(expm(0.4 * V), abs=1e-12)


@pytest.mark.parametrize(("preset", "warned"), [("fig1a", [0, 1]), ("fig1b", [0, 1, 2])])
def test_a_rotation_that_is_exact_gets_no_warning_of_a_long_step(preset, warned):
    assert list(step_warnings(kuracore.load(preset).edit({"integrator.dt": 0.5}), 8)) == warned
