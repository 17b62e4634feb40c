"""Whatever is written of a noisy run gives that run again."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from kuracore.files.script import run_script
from tests.noise import mean_over

FIXTURE = Path(__file__).parents[2] / "fixtures" / "experiment-format-2-noise.toml"
NOISY = kuracore.load(FIXTURE)


def test_the_fixture_turns_by_its_path_of_noise():
    run = kuracore.run(NOISY, trajectories=True)
    stronger = NOISY.edit({"noise.strength": 0.3})
    angle = 1 + 0.4 * mean_over(NOISY, 0, 0.4) + 0.6 * mean_over(stronger, 0.4, 0.6)
    first, last = run.sigma[0, [0, -1]] @ [1, 1j]
    assert last == pytest.approx(first * np.exp(1j * angle[:, 0]), abs=1e-10)


@pytest.mark.parametrize("suffix", ["toml", "npz", "mat", "h5", "png", "svg", "pdf"])
def test_a_file_reproduces_the_run(suffix, tmp_path):
    run, path = kuracore.run(NOISY), tmp_path / f"noisy.{suffix}"
    is_a_figure = suffix in ("png", "svg", "pdf")
    kuracore.save(kuracore.figure(run) if is_a_figure else NOISY if suffix == "toml" else run, path)
    again = kuracore.load(path)
    assert (again.noise, again.change) == (NOISY.noise, NOISY.change)
    assert np.array_equal(kuracore.run(again).p, run.p)


def test_the_exported_script_reproduces_the_run(tmp_path):
    (tmp_path / "script.py").write_text(run_script(NOISY), encoding="utf-8")
    assert np.array_equal(runpy.run_path(tmp_path / "script.py")["run"].p, kuracore.run(NOISY).p)


def test_check_says_why_it_cannot_follow_another_programs_noise(tmp_path, capsys):
    run = kuracore.run(NOISY, trajectories=True)
    np.savez(tmp_path / "theirs.npz", t=run.t, sigma=run.sigma[0])
    line = ["check", str(FIXTURE), "--trajectory", str(tmp_path / "theirs.npz")]
    assert main([*line, "--out", str(tmp_path / "r.json")]) == 2
    assert "random numbers of its own" in capsys.readouterr().err
