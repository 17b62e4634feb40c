"""Sweeps with noise, the exact curves over them, and the presets that show them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import ive

import kuracore
from kuracore.api.sweep_result import results_of
from kuracore.cli import main
from kuracore.plots.studies.sweep import sweep_charts
from kuracore.plots.style import LIGHT
from kuracore.studies.study import study_named
from kuracore.studies.theory.noisy import stationary_level
from tests.noise import mean_over

MELTING = kuracore.load("melting")
SMALL = MELTING.edit({"system.oscillators": 20, "run.duration": 2, "sweep": None})
LORENTZIAN = {"kind": "lorentzian", "mean": 1, "width": 0.5, "sampling": "quantiles"}
PLANAR = SMALL.resize(dimension=2).edit({"frequencies": LORENTZIAN})
pytestmark = pytest.mark.filterwarnings("ignore:.*does not resolve the fastest")


def bessel(k, T, nu):
    def excess(p):
        return ive(nu + 1, k * p / T) / ive(nu, k * p / T) - p

    return brentq(excess, 1e-6, 1) if excess(1e-6) > 0 else 0


def overlays(sweep, quantity="mean_p"):
    (chart,) = sweep_charts(results_of(sweep), quantity, LIGHT)
    return {trace.label: trace for trace in chart.traces if trace.line == ":"}


@pytest.mark.parametrize("dimension", [2, 3, 5, 32])
def test_the_transition_of_identical_oscillators_is_the_bessel_curve(dimension):
    known = kuracore.transition(SMALL.resize(dimension=dimension).edit({"frequencies.mean": 2}))
    assert (known.critical, known.jump) == (dimension * 0.25, None)
    expected = [bessel(k, 0.25, dimension / 2 - 1) for k in known.k[5::12]]
    assert known.abs_p[5::12] == pytest.approx(expected, abs=1e-8)
    assert known.k[-1] == pytest.approx(10 * known.critical)


def test_the_lorentzian_curve_tends_to_the_one_with_no_noise():
    known = kuracore.transition(PLANAR.edit({"noise.strength": 1e-9}))
    assert known.abs_p[2:] == pytest.approx(np.sqrt(1 - 1 / known.k[2:]), abs=1e-6)


def test_runs_follow_the_lorentzian_curve_and_that_of_a_shared_w():
    for system in (PLANAR.edit({"coupling.k": 3}), SMALL.edit({"frequencies.mean": [1, 2, 3]})):
        large = system.edit({"system.oscillators": 2000, "run.duration": 36})
        sweep = kuracore.sweep(large, "noise.strength=0.1,0.3")
        theory = overlays(sweep)["theory"]
        assert sweep.columns["mean_p"] == pytest.approx(theory.y[[0, -1]], abs=0.02)
    assert kuracore.transition(PLANAR).critical == 2 * (0.5 + 0.25)


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ({"noise.common": True}, "not common noise"),
        ({"frequencies": {"kind": "gaussian", "width": 1}}, "with noise in 2D it needs identical"),
        ({"forcing": {"kind": "constant", "vector": [1, 0]}}, "a force"),
        ({"coupling": {"kind": "matrix", "matrix": [[1, 1], [0, 1]]}}, "scalar coupling"),
        ({"network": {"kind": "ring"}}, "a network"),
    ],
)
def test_what_does_not_hold_is_withheld_with_its_reason(edits, reason):
    with pytest.raises(kuracore.InputError, match=reason):
        kuracore.transition(PLANAR.edit(edits))
    assert stationary_level(PLANAR.edit(edits), 2) is None


def test_ott_and_antonsen_are_withheld_for_noise_that_comes_later_too():
    later = PLANAR.edit({"noise.strength": 0, "change": [{"time": 1, "noise": {"strength": 1}}]})
    for system in (PLANAR, later):
        with pytest.raises(kuracore.InputError, match="allow for independent noise"):
            kuracore.ott_antonsen(system)


@pytest.mark.parametrize(
    "edits", [{"noise.common": True}, {"frequencies": {"kind": "gaussian", "width": 1}}]
)
def test_a_sweep_that_starts_with_no_noise_shows_no_curve_that_needs_none(edits):
    system = PLANAR.edit({"noise.strength": 0} | edits)
    assert not overlays(kuracore.sweep(system, "noise.strength=0,0.5"))
    assert not overlays(kuracore.sweep(system, ["coupling.k=1,3", "noise.strength=0.2,0.5"]))


def test_each_strength_of_a_family_has_its_own_onset():
    system = PLANAR.edit({"noise.strength": 0})
    sweep = kuracore.sweep(system, ["coupling.k=1,3", "noise.strength=0,0.5"])
    assert set(overlays(sweep)) == {"theory", "critical k = 1", "critical k = 2"}
    for k in (1, 2):  # 2(Δ + T)
        assert list(overlays(sweep)[f"critical k = {k}"].x) == pytest.approx([k, k])


def test_order_melts_along_the_curve_and_the_susceptibility_peaks_there():
    sweep = kuracore.sweep(MELTING, "noise.strength=0:0.75:4", seeds=2)
    means = sweep.to_pandas().groupby("noise.strength")[["mean_p", "susceptibility"]].mean()
    assert means.mean_p[[0, 0.25]].tolist() == pytest.approx([1, 0.788887], abs=0.01)
    assert means.mean_p[0.75] < 2 / np.sqrt(1000)
    assert means.susceptibility.idxmax() == 0.5
    assert (sweep.columns["spread"][2:] > 0).all()
    lines = [line.get_xydata() for line in kuracore.figure(sweep).axes[0].lines]
    T, order = max(lines, key=len)[10:-3].T
    assert order == pytest.approx([bessel(1.5, each, 0.5) for each in T], abs=1e-6)
    assert overlays(sweep, "susceptibility").keys() == {"critical T = 0.5"}
    onset = overlays(sweep, "susceptibility")["critical T = 0.5"]
    assert list(onset.x) == pytest.approx([1.5 / 3] * 2)  # k/D


def test_the_susceptibility_has_each_points_own_n_in_every_table(tmp_path):
    kuracore.save(SMALL, tmp_path / "e.toml")
    for name in ("s.csv", "s.h5", "s.npz"):
        line = ["sweep", str(tmp_path / "e.toml"), "--vary", "system.oscillators=10,40"]
        assert main([*line, "--vary", "noise.strength=0.1,0.2", "--out", str(tmp_path / name)]) == 0
    sweep, expected = kuracore.load_sweep(tmp_path / "s.h5"), []
    for row in range(4):
        run = kuracore.run(sweep.experiment_of(row))
        expected.append(run.final.shape[1] * np.linalg.norm(run.p[0, run.t >= 1], axis=1).var())
    for table in (sweep.columns, pd.read_csv(tmp_path / "s.csv"), np.load(tmp_path / "s.npz")):
        assert list(table["susceptibility"]) == pytest.approx(expected)
    lines = kuracore.figure(sweep, ["susceptibility"]).axes[0].lines
    assert any(list(line.get_ydata()) == pytest.approx(expected[:2]) for line in lines)


def test_a_file_of_the_first_release_gains_the_susceptibility_after_its_own_columns():
    sweep = kuracore.load_sweep(Path(__file__).parents[2] / "fixtures" / "sweep-format-1.h5")
    assert "fault susceptibility" in " ".join(sweep.columns)


def test_hysteresis_steers_the_strength_there_and_back():
    sweep = kuracore.sweep(SMALL.edit({"noise.strength": 0}), "noise.strength=0,1", hysteresis=True)
    assert [change.noise.strength for change in sweep.experiment_of(0).change] == [1, 1, 0]
    run = kuracore.run(sweep.experiment_of(0))
    assert sweep.columns["mean_p"][-1] == np.linalg.norm(run.p[0, run.t >= 7], axis=1).mean()


@pytest.mark.parametrize("vary", ["noise.realisation=1,2", "noise.step=0.01,0.02"])
def test_the_path_and_the_step_can_be_swept_only_with_noise(vary):
    assert len(set(kuracore.sweep(SMALL, vary).columns["mean_p"])) == 2
    quiet = SMALL.edit({"noise.strength": 0})
    assert len(set(kuracore.sweep(quiet, [vary, "noise.strength=0,1"]).columns["mean_p"])) == 3
    with pytest.raises(kuracore.InputError, match="changes nothing while"):
        kuracore.sweep(quiet, vary)
    with pytest.raises(kuracore.InputError, match="that can be steered"):
        kuracore.sweep(SMALL, vary, hysteresis=True)


@pytest.mark.parametrize("interval", [0.05, 0.002])
def test_the_turning_rate_above_2d_leaves_the_jitter_out(interval):
    turning = {"kind": "blocks", "k1": 4, "gamma": 0.5, "k2": 0}
    edits = {"coupling": turning, "noise.strength": 0.01, "system.oscillators": 20}
    edits |= {"frequencies": {"kind": "identical"}, "forcing": {}}
    system = SMALL.edit(edits | {"run": {"duration": 40, "sample_every": interval}})
    rates = kuracore.sweep(system, "noise.strength=0,0.01").columns["turning_rate"]
    assert rates == pytest.approx(4 * np.sin(0.5), rel=0.02)


def test_the_level_follows_the_steering_and_is_drawn_only_for_the_length_of_p():
    force = {"kind": "constant", "vector": [1, 0, 0]}
    changes = [{"time": 0.5, "noise": {"strength": 0.4}}, {"time": 1, "forcing": force}]
    figure = kuracore.figure(kuracore.run(SMALL.edit({"change": changes})), ["|p|", "p1"])
    t, level = figure.axes[0].lines[0].get_xydata().T
    assert np.histogram(t, [0, 0.5, 1, 2])[0].all()
    assert (t.min(), t.max()) == (0, 2)
    assert level[t < 0.5] == pytest.approx(0.788887, abs=1e-6)
    assert level[(t > 0.5) & (t < 1)] == pytest.approx(bessel(1.5, 0.4, 0.5))
    assert np.isnan(level[t > 1]).all()
    assert len(figure.axes[1].lines) == len(figure.axes[0].lines) - 1
    assert "Exact stationary |p|" in [text.get_text() for text in figure.legends[0].texts]


def test_whole_turns_are_counted_however_far_the_noise_goes_between_samples():
    edits = {"coupling.k": 0, "noise": {"strength": 4, "step": 0.01}}
    edits |= {"run": {"duration": 4, "sample_every": 2}}
    system = PLANAR.edit(edits)
    *_, found = study_named("locking").work(system, 4)
    assert found.effective[0] == pytest.approx(found.natural + mean_over(system, 2, 2)[:, 0])
    assert found.scatter == 2


def test_only_common_noise_gathers_the_uncoupled_oscillators():
    def least_order(edits):
        run = kuracore.run(kuracore.load("common-noise").edit(edits))
        return np.linalg.norm(run.p[0, run.t >= 20], axis=1).min()

    assert least_order({}) > 0.99
    assert max(least_order({"noise.common": False}), least_order({"noise.strength": 0})) < 0.4


def test_the_long_steps_settle_where_the_note_says():
    run = kuracore.run(kuracore.load("noise-bias"))
    exact = bessel(1.2, 0.5, 0)
    assert exact == pytest.approx(0.545, abs=5e-4)
    means = np.linalg.norm(run.p[:, run.t > 20], axis=2).mean(axis=1)
    assert means == pytest.approx([0.59, 0.51, exact], abs=0.007)
