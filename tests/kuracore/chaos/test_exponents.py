"""Lyapunov exponents against exact results, and what is said of them."""

import csv

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.signal import lfilter

import kuracore
from kuracore.cli import main
from kuracore.notation import with_error
from kuracore.studies.verdicts.long_run_statistics import time_average
from tests import own_methods
from tests.systems import experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
RK4 = [{"method": "rk4", "dt": 0.1}]
FOUR = kuracore.load("chaos").edit({"integrator": RK4})


def identical(dimension, oscillators, k, duration, **sections):
    plain = {
        "coupling": {"kind": "scalar", "k": k},
        "frequencies": {"kind": "identical", "mean": 0.3},
        "forcing": {"kind": "none"},
        "integrator": RK4,
    }
    return experiment(dimension, oscillators, duration, **(plain | sections))


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_synchrony_has_a_zero_for_each_way_to_move_together_and_otherwise_minus_k(dimension):
    count = 3 * (dimension - 1)
    found = kuracore.lyapunov(identical(dimension, 3, 0.7, 300), count, transient=100)
    expected = [0] * (dimension - 1) + [-0.7] * (count - dimension + 1)
    assert found.exponents[0] == pytest.approx(expected, abs=1e-5)
    assert found.motions == ("undecided",)  # 200 units of time cannot rule out a slow chaos
    assert kuracore.lyapunov(identical(dimension, 3, 0.7, 1000)).motions == ("regular",)


@pytest.mark.parametrize(("method", "factor"), [("euler", 1 - 0.7 * 0.5), ("rotation", 0.65)])
def test_a_lanes_exponents_are_those_of_its_own_step(method, factor):
    lanes = [{"method": method, "dt": 0.5}]
    system = identical(2, 3, 0.7, 300, integrator=lanes).edit({"frequencies.mean": 0})
    found = kuracore.lyapunov(system, 2, transient=100)
    assert found.exponents[0] == pytest.approx([0, np.log(factor) / 0.5], abs=1e-9)


def test_a_synchronised_ring_has_the_eigenvalues_of_its_laplacian():
    start = {"kind": "table", "values": [[0, 0.6, 0.8]] * 6}
    system = identical(3, 6, 1, 400, network={"kind": "ring", "neighbours": 1}, initial=start)
    expected = np.sort(np.repeat(np.cos(np.arange(6) * np.pi / 3) - 1, 2))[::-1]
    found = kuracore.lyapunov(system, 12, transient=100)
    assert found.exponents[0] == pytest.approx(expected, abs=1e-4)


def test_in_2d_all_exponents_sum_to_the_mean_divergence():
    system = FOUR.edit({"run.duration": 400, "run.sample_every": 0.1})
    run, found = kuracore.run(system), kuracore.lyapunov(system, 4, transient=0)
    mean_square = np.trapezoid((run.p[0] ** 2).sum(axis=1), run.t) / 400
    assert found.exponents.sum() == pytest.approx(1.2 * (1 - 4 * mean_square), abs=1e-5)


def test_four_oscillators_are_chaotic_with_two_zeros():
    found = kuracore.lyapunov(FOUR.edit({"run.duration": 20_000}), 4)
    assert found.motions == ("chaotic",)
    assert found.errors.max() < 0.006
    misses = abs(found.exponents[0] - [0.073, 0, 0, -0.124])
    assert (misses < 3 * np.hypot(found.errors[0], [0.003, 0, 0, 0.003])).all()
    assert found.running[0, -1] == pytest.approx(found.exponents[0])


def test_two_nearby_runs_part_at_the_rate_of_the_largest_exponent():
    system = FOUR.edit({"run.duration": 180})
    angles = np.angle(system.initial.draw(system.population) @ [1, 1j]) + 1e-11 * np.arange(4)
    start = {"kind": "table", "values": np.column_stack([np.cos(angles), np.sin(angles)])}
    one, other = (
        kuracore.run(each, trajectories=True) for each in (system, system.edit({"initial": start}))
    )
    apart = np.linalg.norm(one.sigma[0] - other.sigma[0], axis=(1, 2))
    rate = np.log(apart[-1] / apart[one.t == 100][0]) / 80
    assert rate > 0.02
    assert kuracore.lyapunov(system, transient=100).exponents[0, 0] == pytest.approx(rate, rel=0.03)


@pytest.mark.parametrize("dimension", [2, 3])
def test_independent_noise_alone_turns_each_sphere_rigidly_and_so_has_only_zeros(dimension):
    system = identical(dimension, 3, 0, 20, noise={"strength": 0.5})
    lanes = [{"method": "rotation", "dt": 0.1}]
    assert abs(kuracore.lyapunov(system.edit({"integrator": lanes}), 2).exponents).max() < 1e-12


@pytest.mark.parametrize("dimension", [2, 3])
def test_common_noise_alone_has_the_exponent_minus_t_for_each_dimension_of_the_sphere(dimension):
    noise, lanes = {"strength": 0.25, "common": True, "step": 0.02}, [{"method": "rk4", "dt": 0.02}]
    found = kuracore.lyapunov(identical(dimension, 1, 0, 2000, noise=noise, integrator=lanes))
    assert abs(found.exponents[0, 0] + 0.25 * (dimension - 1)) < 3 * found.errors[0, 0] < 0.08


def test_with_a_force_noise_makes_the_largest_exponent_negative():
    """For dθ = −a sin θ dt + √(2T) dB it is −a⟨cos θ⟩ = −a I₁(a/T)/I₀(a/T)."""
    from scipy.special import iv

    sections = {
        "noise": {"strength": 0.5, "step": 0.02},
        "forcing": {"kind": "constant", "vector": [1, 0]},
        "integrator": [{"method": "rk4", "dt": 0.02}],
    }
    found = kuracore.lyapunov(identical(2, 1, 0, 2000, **sections).edit({"frequencies.mean": 0}))
    assert found.motions == ("stable",)
    assert abs(found.exponents[0, 0] + iv(1, 2) / iv(0, 2)) < 3 * found.errors[0, 0] < 0.07


def test_a_steered_run_is_averaged_after_its_last_change_unless_told_otherwise():
    change = [{"time": 100, "coupling": {"kind": "scalar", "k": 2}}]
    system = identical(2, 2, 1, 200, change=change)
    late, mixed = kuracore.lyapunov(system, 2), kuracore.lyapunov(system, 2, transient=50)
    assert (late.transient, late.exponents[0, 1]) == (110, pytest.approx(-2, abs=1e-3))
    assert mixed.exponents[0, 1] == pytest.approx(-(50 + 2 * 100) / 150, abs=1e-3)
    assert "mix different systems" in mixed.findings[0]
    assert "mix" not in late.findings[0]


def test_a_short_run_says_so():
    with pytest.warns(kuracore.Notice, match="too short to tell; try a duration of"):
        assert kuracore.lyapunov(FOUR.edit({"run.duration": 60})).motions == ("undecided",)


def test_chaos_that_ends_is_not_called_chaos():
    change = [{"time": 1500, "coupling": {"kind": "scalar", "k": 3}}]
    found = kuracore.lyapunov(FOUR.edit({"run.duration": 3000, "change": change}), transient=0)
    assert found.exponents[0, 0] > 0.02
    assert found.motions == ("undecided",)


def test_errors_allow_for_correlation_in_time():
    """The mean of xₙ = 0.95 xₙ₋₁ + ξₙ has 1/(1 − 0.95) times the error of that of the ξₙ."""
    x = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=(8000, 200)), axis=0)
    found = time_average(x)
    assert np.mean(found.error) == pytest.approx(20 / np.sqrt(8000), rel=0.2)
    assert np.mean(abs(found.mean) < 3 * found.error) > 0.97
    assert found.drifting.mean() < 0.02
    assert time_average(x.cumsum(axis=0)).drifting.mean() > 0.9


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.07312, 0.0031, "0.073 ± 0.003"), (-1e-5, 0.0014, "0.0000 ± 0.0014"), (-12.3, 4, "−12 ± 4")],
)
def test_a_value_has_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (kuracore.load("check-output"), "a file holds one path"),
        (FOUR.edit({"run.duration": 1}), "fewer than 32 steps"),
        (
            FOUR.edit({"forcing": {"kind": "formula", "components": ["1/(t - 80)", "0"]}}),
            "it stopped at t = ",
        ),
        (
            FOUR.edit(
                {
                    "run.duration": 2,
                    "integrator": [
                        own_methods.lane(
                            own_methods.euler_with("sigma = sigma.astype('f4').astype(float)")
                        )
                    ],
                }
            ),
            "its step is not smooth",
        ),
    ],
    ids=["trajectory", "few steps", "pole", "single precision"],
)
def test_a_lane_without_exponents_says_why(system, words):
    with pytest.warns(kuracore.Notice, match=f"has no exponents: .*{words}"):
        found = kuracore.lyapunov(system, allow_code=True)
    assert np.isnan(found.exponents[system.trajectory_lane or 0]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--count", "5"], "--count: must be a whole number from 1 to N(D − 1) = 4"),
        (["--count", "0"], "--count: must be"),
        (["--transient", "500"], "--transient: must be at least 0 and less than the duration"),
        (["--transient", "nan"], "--transient: must be"),
        (["--set", "run.duration=inf"], "give a duration"),
        (["--out", "x.png"], ".npz"),
    ],
)
def test_the_command_refuses_bad_input(arguments, message, capsys):
    assert main(["lyapunov", "chaos", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_the_command_writes_the_first_lanes_exponents_in_every_format(tmp_path, capsys):
    system = identical(2, 3, 0.7, 200, integrator=[*RK4, {"method": "euler", "dt": 0.5}])
    kuracore.save(system, file := tmp_path / "x.toml")
    for suffix in ("npz", "mat", "csv"):
        flags = ["--count", "2", "--transient", "100", "--out", str(tmp_path / f"L.{suffix}")]
        assert main(["lyapunov", str(file), *flags]) == 0
    assert "λ₂ = −0.700 ± 0.017" in capsys.readouterr().out
    with np.load(tmp_path / "L.npz") as data:
        assert data["exponents"] == pytest.approx([0, -0.7], abs=1e-5)
        assert data["lane_running"].shape == (2, len(data["t"]), 2)
        both = data["lane_exponents"]
    assert np.array_equal(loadmat(tmp_path / "L.mat")["lane_exponents"], both)
    with (tmp_path / "L.csv").open(encoding="utf-8") as table:
        assert [float(row["exponent"]) for row in csv.DictReader(table)] == both.ravel().tolist()
    assert kuracore.load(tmp_path / "L.npz") == system


def test_the_command_runs_no_code_unasked(tmp_path, capsys):
    code = own_methods.EULER + "# for its exponents\n"
    system = FOUR.edit({"run.duration": 2, "integrator": [own_methods.lane(code)]})
    kuracore.save(system, file := tmp_path / "x.toml")
    assert main(["lyapunov", str(file)]) == 2
    assert "--allow-code" in capsys.readouterr().err
    assert main(["lyapunov", str(file), "--allow-code"]) == 0
    assert "come from nearby runs" in capsys.readouterr().out


def test_at_rest_adaptive_lanes_still_have_the_exponents_of_the_equations():
    """At the pole, z = σ₁ + iσ₂ follows żᵢ = iωᵢzᵢ + k (mean z − zᵢ), and any step is exact."""
    lanes = [{"reference": True}, {"method": "dop853", "tolerance": 1e-9}]
    system = kuracore.load("false-chaos").edit({"integrator": lanes})
    omega = system.frequencies.draw(system.population)[:, 2]
    rates = np.linalg.eigvals(np.diag(1j * omega) + 1.15 * (1 / 4 - np.eye(4))).real
    assert kuracore.lyapunov(system).exponents[:, 0] == pytest.approx(rates.max(), abs=1e-3)
