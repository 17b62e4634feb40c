"""The warnings of a chosen noise step that is not white, and of kicks that are too large."""

import re

import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from kuracore.studies.verdicts.step_warnings import warnings_of_run

QUIET = kuracore.load("melting").edit({"run.duration": 1, "system.oscillators": 50, "sweep": None})
QUIET = QUIET.edit({"noise.step": 0.01})
SHORT_STEP = {"integrator.dt": 1e-4}


def warnings(edits, experiment=QUIET):
    return list(warnings_of_run(experiment.edit(edits)))


@pytest.mark.parametrize(
    ("edits", "words", "longest"),
    [
        ({"coupling.k": 20}, "the coupling, 20", 0.0025),
        (
            {"coupling.k": 6, "forcing": {"kind": "constant", "vector": [0, 0, 6.5]}},
            "the coupling and the force, 12",
            0.004,
        ),
        (
            {"coupling.k": 0, "forcing": {"kind": "formula", "components": ["0", "0", "25.5*t"]}},
            "the force, 25",
            0.0019,
        ),
        ({"noise.strength": 10}, "its own rate (D − 1)T, 20", 0.0012),
        ({"frequencies.mean": [0, 0, 100]}, "the frequencies, 100", 0.0025),
    ],
)
def test_the_warning_names_what_is_fast_and_advises_a_step_that_is_enough(edits, words, longest):
    (warning,) = warnings(edits | SHORT_STEP)
    assert words in warning
    assert warning.endswith(f"at most {longest}")
    assert not warnings(edits | SHORT_STEP | {"noise.step": longest})
    assert not warnings(edits | SHORT_STEP | {"noise.step": "auto"})


def test_neither_a_few_fast_oscillators_nor_any_in_2d_nor_a_step_with_no_noise_matter():
    adaptive = {"integrator": [{"reference": True}]}
    assert not warnings(adaptive | {"frequencies": {"kind": "lorentzian", "width": 10}})
    assert not warnings(adaptive | {"frequencies.mean": 500}, QUIET.resize(dimension=2))
    assert not warnings(adaptive | {"noise": {"step": 5}})


def test_at_the_limit_the_variance_is_a_few_per_cent_low():
    """About full synchrony in 3D, white noise gives 1 − |p| = T/k."""
    edits = {"coupling.k": 1, "noise": {"strength": 0.002, "step": 0.1}, "integrator.dt": 0.02}
    edits |= {"run": {"duration": 60, "sample_every": 0.037}, "system.oscillators": 500}
    system = QUIET.edit(edits | {"initial": {"kind": "cluster", "direction": [0, 0, 1]}})
    assert not warnings({}, system)
    assert warnings({"noise.step": 0.11}, system)
    run = kuracore.run(system)
    share = (1 - np.linalg.norm(run.p[0, run.t > 6], axis=1)).mean() / 0.002
    assert share == pytest.approx(1 - 0.1 / 3, abs=0.02)


def test_a_later_change_is_warned_of_once_even_with_no_fixed_step():
    changes = [{"time": t, "noise": {"strength": 30}} for t in (0.5, 0.7)]
    edits = {"noise.strength": 0, "change": changes, "integrator": [{"reference": True}]}
    (warning,) = warnings(edits)
    assert warning.startswith("from t = 0.5 on the noise step 0.01 is too long")


@pytest.mark.parametrize("noise_step", [0.001, 0.025])
def test_eulers_kicks_are_warned_of_before_those_of_a_better_method(noise_step):
    lanes = [{"method": method, "dt": 0.05} for method in ("euler", "rotation2")]
    system = QUIET.edit({"integrator": lanes, "noise": {"strength": 1, "step": noise_step}})
    (warning,) = warnings({}, system)
    assert re.match(r"lane 1 .* the noise's kicks, 0.45 rad a step", warning)
    advised = float(warning.split()[-1])
    assert not warnings({"integrator.1.dt": advised}, system)
    assert warnings({"integrator.1.dt": 1.1 * advised}, system)
    assert len(warnings({"integrator.dt": 0.3}, system)) == 2


@pytest.mark.parametrize("method", ["euler", "heun", "rotation", "rk4", "rotation2", "rotation4"])
def test_at_the_longest_step_with_no_warning_the_stationary_order_is_a_few_per_cent_off(method):
    edits = {"coupling.k": 4, "noise": {"strength": 1, "step": 0.005}, "system.oscillators": 1000}
    edits |= {"run": {"duration": 25, "sample_every": 0.25}}
    system = QUIET.edit(edits | {"integrator": [{"method": method, "dt": 0.2}]})
    longest = float(warnings({}, system)[0].split()[-1])
    lanes = [{"method": method, "dt": longest}, {"method": "rotation2", "dt": 0.005}]
    run = kuracore.run(system.edit({"integrator": lanes}))
    ours, true = np.linalg.norm(run.p[:, run.t > 8], axis=2).mean(axis=1)
    assert 0.01 < abs(ours / true - 1) < 0.05


def test_the_warning_reaches_python_the_command_line_and_a_sweep(tmp_path, capsys):
    with pytest.warns(kuracore.Notice, match="count as white"):
        kuracore.run(QUIET.edit({"noise.step": 0.5}))
    with pytest.warns(kuracore.Notice, match="At noise.strength = 8, the noise step"):
        kuracore.sweep(QUIET.edit({"noise.strength": 0}), {"noise.strength": [0, 8]})
    kuracore.save(QUIET, tmp_path / "e.toml")
    line = ["run", str(tmp_path / "e.toml"), "--set", "noise.step=0.5"]
    assert main([*line, "--out", str(tmp_path / "r.npz")]) == 0
    assert "count as white" in capsys.readouterr().err
