"""Exponents in figures and as a column of sweeps."""

import numpy as np
import pytest

import kuracore
from kuracore.studies.chaos.chaos import until_decided
from kuracore.studies.verdicts.long_run_statistics import long_runs

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
FOUR = kuracore.load("chaos").edit({"integrator": [{"method": "rk4", "dt": 0.1}]})
# Pulled towards one point, a lone oscillator has the exponent −|F|.
PULLED = FOUR.resize(oscillators=1).edit(
    {
        "frequencies": {"kind": "identical", "mean": 0},
        "forcing": {"kind": "rotating", "amplitude": 1, "frequency": 0},
        "run.duration": 60,
    }
)


@pytest.mark.parametrize("hysteresis", [False, True])
def test_a_sweep_has_the_largest_exponent_as_a_column(hysteresis, tmp_path):
    vary = {"forcing.amplitude": [0.5, 1, 2]}
    sweep = kuracore.sweep(PULLED, vary, observables="lyapunov", hysteresis=hysteresis)
    kuracore.save(sweep, tmp_path / "x.h5")
    columns = kuracore.load_sweep(tmp_path / "x.h5").columns
    assert columns["lyapunov"] == pytest.approx(-columns["forcing.amplitude"], abs=1e-4)
    assert columns["lyapunov_error"] == pytest.approx((1 + np.log(2)) / 30, rel=0.01)
    axes = next(each for each in kuracore.figure(sweep, "lyapunov").axes if each.lines)
    assert axes.lines[0].get_ydata() == pytest.approx([-0.5, -1, -2], abs=1e-4)


def test_a_figure_draws_the_running_estimates():
    found = kuracore.lyapunov(FOUR, 2)
    for drawn, count in ((kuracore.figure(found), 2), (kuracore.figure(FOUR, "lyapunov"), 1)):
        axes = next(each for each in drawn.axes if each.lines)
        curves = [line.get_ydata() for line in axes.lines if len(line.get_ydata()) == len(found.t)]
        assert np.transpose(curves) == pytest.approx(found.running[0, :, :count])
    with pytest.raises(kuracore.InputError, match="need a reference"):
        kuracore.figure(found, "long-spectrum")


def test_the_long_run_of_a_sine_has_its_frequency_and_its_variance():
    t = np.arange(20_000) * 0.1
    (found,) = long_runs(t, np.multiply.outer(0.5 + 0.2 * np.sin(1.3 * t), [[0.6, 0.8]])).values()
    assert found.frequencies[found.power.argmax()] == pytest.approx(1.3, abs=0.03)
    assert np.trapezoid(found.power, found.frequencies) == pytest.approx(0.02, rel=0.01)
    variance = np.average((found.sizes - 0.5) ** 2, weights=found.density)
    assert variance == pytest.approx(0.02, rel=0.03)


def test_a_study_is_lengthened_until_it_can_tell_or_has_no_more_time():
    short = FOUR.edit({"run.duration": 50})
    *_, hurried = until_decided(short, 1, None, 0)
    *_, patient = until_decided(short, 1, None, 1e9)
    assert (hurried.span[1], hurried.too_short) == (50, True)
    assert "is chaotic" in patient.sentences()[0]
