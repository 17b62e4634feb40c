"""The strong and the weak error, against exact results and methods with known faults."""

import csv

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.linalg import expm

import kuracore
from kuracore import InputError
from kuracore.api.converging import study_of
from kuracore.cli import main
from kuracore.experiment.attachments.code import allowing, templates
from kuracore.experiment.lanes import Integrator
from kuracore.model.planes import antisymmetric
from kuracore.simulation.simulation import Simulation
from kuracore.studies.convergence import convergence, white_noise
from kuracore.studies.convergence.noise_findings import orders_in_white_noise
from kuracore.studies.convergence.path_statistics import bias_curve, distance_curve
from kuracore.studies.convergence.white_noise import measure_white_noise, plan_white_noise
from kuracore.studies.verdicts.one_step import inspect
from tests.own_methods import lane

T = 0.25
STEPS = np.array([0.5, 0.2, 0.1, 0.05, 0.02])
MARUYAMA = templates()["euler_maruyama.py"].code


def noisy(dimension=3, oscillators=200, k=0, duration=1, **values):
    system = kuracore.load("fig1b").resize(dimension=dimension, oscillators=oscillators)
    still = {"frequencies": {"kind": "identical", "mean": 0}, "coupling.k": k}
    return system.edit({**still, "noise.strength": T, "run.duration": duration} | values)


def in_white_noise(system, lanes, paths):
    lanes = {name: Integrator.from_dict(keys) for name, keys in lanes.items()}
    *_, study = measure_white_noise(plan_white_noise(system, system.run.duration), lanes, 1, paths)
    return study


def ours(*names):
    return {name: {"method": name, "dt": 1} for name in names}


def eulers_cosine(dt, D):
    """Of one step of noise alone. The kick is normal in the D − 1 directions along the sphere."""
    kick = stats.chi(D - 1, scale=np.sqrt(2 * T * dt))
    return integrate.quad(lambda x: np.cos(np.arctan(x)) * kick.pdf(x), 0, 20 * kick.mean())[0]


@pytest.mark.parametrize(("D", "strong_order"), [(2, 1), (3, 0.5)])
@pytest.mark.slow
def test_under_noise_alone_eulers_bias_and_orders_are_the_exact_ones(D, strong_order):
    study = in_white_noise(noisy(D, 1000), ours("euler", "rotation"), 30)
    euler, rotation = study.methods.values()
    exact = [eulers_cosine(dt, D) ** round(1 / dt) for dt in STEPS] - np.exp(-(D - 1) * T)
    biases, errors = np.array(euler.weak["overlap"].points).T
    assert (abs(biases - exact) < 4 * errors).all()
    assert (4 * errors < exact).all()
    slope = np.polyfit(np.log(STEPS[1:]), np.log(exact[1:]), 1)[0]
    assert euler.weak_order.value == pytest.approx(slope, abs=0.03 + 3 * euler.weak_order.error)
    assert euler.strong_order.value == pytest.approx(strong_order, abs=0.12)
    if D == 2:  # turns in one plane commute
        assert orders_in_white_noise(rotation) == "exact"
    else:
        assert rotation.strong_order.value == pytest.approx(0.5, abs=0.05)


def test_the_error_bar_of_an_order_is_its_scatter_although_the_steps_share_their_paths():
    random = np.random.default_rng(1)
    shape = (200, 100, len(STEPS))
    chance = random.normal(size=(*shape[:2], 1)) + 0.3 * random.normal(size=shape)
    samples = STEPS + 0.1 * np.sqrt(STEPS) * chance
    for curve, true in ((bias_curve, 1), (lambda dt, x: distance_curve(dt, abs(x) + dt), None)):
        orders, errors = np.array([curve(STEPS, each).order for each in samples]).T
        assert orders.std() == pytest.approx(errors.mean(), rel=0.2)
        assert orders.mean() == pytest.approx(true or 0.5, abs=0.02)


def test_no_order_is_fitted_to_chance_nor_across_a_change_of_sign():
    chance = np.random.default_rng(2).normal(size=(300, 8, len(STEPS)))
    assert not any(bias_curve(STEPS, each).order for each in chance)
    assert bias_curve(STEPS, STEPS * (STEPS - 0.07) + 1e-6 * chance[0]).order is None


def test_chance_seldom_makes_a_converging_method_seem_to_leave_the_path():
    squares = STEPS * np.random.default_rng(3).chisquare(2, (500, 8, len(STEPS)))
    assert sum(distance_curve(STEPS, each).levels_off for each in squares) <= 3


@pytest.mark.slow
def test_faults_of_the_law_are_told_from_other_increments_with_the_right_law():
    faults = {
        "right": "dB",
        "flipped": "-dB",
        "later": "system.increment(t + 100, sigma, dt)",
        "2T for T": "2**0.5 * dB",
        "a fifth too much": "1.1 * dB",
        "dt for its root": "dt**0.5 * dB",
        "no noise": "0 * dB",
    }
    # The coupling chooses the fault, so that one process serves them all.
    code = MARUYAMA.replace(
        "(dB @", f"([{', '.join(faults.values())}][round(10 * system.K[0, 0])] @"
    )
    with allowing([code]):
        studies = [in_white_noise(noisy(3, 300, n / 10), {"": lane(code)}, 8) for n in range(7)]
    right, *wrong = (orders_in_white_noise(study.methods[""]) for study in studies)
    assert right.startswith("strong order 0.5")
    assert wrong[:2] == ["wrong path by path, right on average"] * 2
    assert wrong[2:] == ["does not converge, also on average"] * 4


def test_too_few_paths_do_not_acquit_a_method_and_a_failing_step_is_left_out():
    code = MARUYAMA.replace("(dB @", "(-dB @").replace(
        "    drift =", "    assert dt < 0.3\n    drift ="
    )
    with allowing([code]):
        study = in_white_noise(noisy(oscillators=2), {"mine": lane(code)}, 8)
    assert orders_in_white_noise(study.methods["mine"]).endswith("undecided on average")
    assert study.methods["mine"].strong.steps == study.steps[1:]
    assert study.stops["mine"][0] == 0.5


def test_the_usual_order_is_fitted_only_to_steps_that_divide_the_noise_step(
    study_of_so_many_steps, tmp_path
):
    study_of_so_many_steps(7)
    system = noisy(oscillators=20, k=1, **{"noise.step": 0.003})
    result = kuracore.converge(system, ["euler", "rk4"], paths=8)
    assert result.orders["euler"] == pytest.approx(1, abs=0.1)
    assert result.orders["rk4"] == pytest.approx(4, abs=0.4)
    assert result.strong_orders["rk4"][0] == pytest.approx(0.5, abs=0.15)
    assert result.weak_orders["rk4"] is None
    assert "too small to measure: below" in str(result)
    assert "a noise step of its own, δ = 0.002 and not 0.003" in str(result)

    table = result.columns
    own = table["paths"] == 1
    ratios = np.maximum(table["dt"][own] / 0.003, 0.003 / table["dt"][own])
    assert ratios == pytest.approx(ratios.round())
    assert table["dt"][table["fitted"]].max() == pytest.approx(0.003)
    assert np.isnan(table["error"][~own]).all()
    assert "rk4, white noise" in result.to_xarray().series
    kuracore.save(result, tmp_path / "study.csv")
    with (tmp_path / "study.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["strong_order"]) == result.strong_orders["rk4"][0]

    (strong,) = kuracore.figure(result, ["strong"]).axes
    rows = ~own & (table["method"] == "euler")
    assert strong.lines[0].get_xydata() == pytest.approx(
        np.column_stack([table["dt"][rows], table["strong"][rows]])
    )
    assert len(kuracore.figure(result).axes) == 4


def test_noise_that_is_steered_on_is_studied_and_a_long_run_is_cut(
    study_of_so_many_steps, monkeypatch
):
    study_of_so_many_steps(1)
    monkeypatch.setattr(convergence, "MOST_NOISE_STEPS", 100)
    changes = [{"time": 2, "noise": {"strength": T}}, {"time": 4, "noise": {"strength": 0}}]
    system = noisy(oscillators=8, duration=5, change=changes, **{"noise.strength": 0})
    with pytest.warns(kuracore.Notice, match="only up to t = 3, not to 5. A study of one path"):
        result = kuracore.converge(system, ["euler"], paths=8)
    assert study_of(result).white.experiment.noise.strength == T
    assert "the K, W, F and T of t = 2" in str(result)


def test_a_reference_that_is_too_slow_is_named(monkeypatch):
    monkeypatch.setattr(white_noise, "_LONGEST_WAIT", -1e9)
    *_, study = convergence.converge(noisy(oscillators=8), ["euler"], None, 1e-6)
    assert "too slow" in study.white.obstacle
    assert not study.white.methods


def test_a_search_meets_its_target_on_the_path_and_tries_others():
    system = noisy(oscillators=20, k=1)
    search = kuracore.converge(system, ["rk4"], target=1e-5)
    lanes = [search.cheapest, {"reference": True}]
    run = kuracore.run(system.edit({"integrator": lanes}), diagnostics=["largest"])
    assert np.nanmax(run.diagnostics["largest"][0]) <= 1e-5
    assert "On 4 other paths" in search.findings[2]
    assert not search.strong_orders
    assert "one path of the noise" in run.verdicts()[0]


def test_paths_are_refused_where_they_mean_nothing(capsys):
    with pytest.raises(InputError, match="whole number from 8"):
        kuracore.converge(noisy(), paths=3)
    with pytest.raises(InputError, match="own path"):
        kuracore.converge(noisy(), paths=8, target=0.1)
    assert main(["converge", "fig1b", "--paths", "20"]) == 2
    assert "--paths: there is no noise" in capsys.readouterr().err


def test_only_a_step_within_one_value_of_the_noise_has_an_axis_error():
    lanes = [{"method": "rotation", "dt": dt} for dt in (0.01, 0.02)]
    system = noisy(oscillators=4, duration=0.1, integrator=lanes)
    axis = kuracore.run(system, diagnostics=["axis"]).diagnostics["axis"][:, 1:]
    assert axis[0].max() < 1e-6
    assert np.isnan(axis[1]).all()
    with pytest.raises(InputError, match="jagged"):
        kuracore.run(system.edit({"integrator": lanes[1:]}), diagnostics=["axis"])


def test_on_a_circle_the_error_of_noise_is_all_lag():
    lanes = [{"method": "euler", "dt": 0.01}, {"reference": True}]
    found = kuracore.run(noisy(2, 4, integrator=lanes), diagnostics=["rms", "lag"]).diagnostics
    assert found["lag"][0, 1:] == pytest.approx(found["rms"][0, 1:])


def test_the_inspected_arc_has_a_corner_at_each_change_of_the_noise():
    simulation = Simulation(noisy(oscillators=4))
    step = inspect(simulation, 0, 2, 0.07)
    assert step.noise_values == 7
    assert step.noise == pytest.approx(step.V)
    assert np.isnan(step.outcomes["euler"].axis_error)
    corner = step.sigma
    for n in range(7):
        omega = simulation.parameters.noise.mean(0.01 * n, 0.01)[2]
        corner = expm(0.01 * antisymmetric(omega)) @ corner
        assert np.linalg.norm(step.true_arc - corner, axis=1).min() < 1e-12
    assert not inspect(simulation, 0, 2, 0.01).jagged
