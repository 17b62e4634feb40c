import json
import os
import runpy
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import kuracore
from kuracore.cli import main
from kuracore.files import named_arrays
from kuracore.files.export import export_data
from kuracore.studies.runs.run import prepare
from tests.systems import arrays, experiment

NASTY = "=1+$a_b$ \\ \"<b>\" & ''' ü"
LANES = [
    {"method": "euler", "dt": 0.03, "name": NASTY},
    {"method": "rotation4", "tolerance": 1e-6},
    {"reference": True},
]
SYSTEM = experiment(duration=1.1, integrator=LANES, title=NASTY)


def export(folder, name, *flags):
    kuracore.save(SYSTEM, folder / "in.toml")
    assert main(["run", str(folder / "in.toml"), "--out", str(folder / name), *flags]) == 0
    return folder / name


def read(path):
    if path.suffix == ".mat":
        return {name: np.squeeze(values) for name, values in loadmat(path).items()}
    with np.load(path) if path.suffix == ".npz" else h5py.File(path) as file:
        return {name: file[name][()] for name in file if name not in ("drawn", "keyframes")}


@pytest.mark.parametrize("name", ["x.npz", "x.mat", "x.h5"])
def test_binary_formats_round_trip_with_everything_asked_for(name, tmp_path):
    path = export(tmp_path, name, "--trajectories", "--parameters", "--diagnostics=all")
    data, run = read(path), kuracore.run(SYSTEM, diagnostics=["axis"])
    start, W, K = arrays(SYSTEM)
    halfway = kuracore.run(SYSTEM.edit({"run.duration": 0.5})).final
    expected = {"t": run.t, "p": run.p, "final": run.final, "W": W, "K": K, "steps": run.steps}
    for key, values in (
        expected | {"dt": run.diagnostics["step"], "error_axis": run.diagnostics["axis"]}
    ).items():
        assert np.array_equal(data[key], values, equal_nan=True), key
    assert np.array_equal(data["sigma"][:, [0, -1]], np.stack([[start] * 3, run.final], 1))
    for lane, found, expected in zip(SYSTEM.integrator, data["sigma"][:, 2], halfway, strict=True):
        assert abs(found - expected).max() <= 20 * (lane.tolerance or 0)  # of dense output
    assert kuracore.__version__ in str(data["version"])
    assert kuracore.load(path) == SYSTEM


def test_csv_is_tidy_exact_and_inert(tmp_path):
    path = export(tmp_path, "x.csv", "--trajectories", "--parameters")
    table, run = pd.read_csv(path), kuracore.run(SYSTEM)
    assert list(table)[:7] == ["t", "lane", "name", "p1", "p2", "p3", "abs_p"]
    assert (table.name[0], table.error_largest.dtype) == ("'" + NASTY, float)
    exact = pd.read_csv(path, converters=dict.fromkeys(["p1", "p2", "p3"], float))
    assert np.array_equal(exact[["p1", "p2", "p3"]].to_numpy().reshape(run.p.shape), run.p)
    states = np.loadtxt(tmp_path / "x-oscillators.csv", delimiter=",", skiprows=1)
    assert np.array_equal(states[states[:, 0] == 1.1, 3:].reshape(run.final.shape), run.final)
    assert np.array_equal(
        np.loadtxt(tmp_path / "x-coupling.csv", delimiter=",", skiprows=1), arrays(SYSTEM)[2]
    )
    omega = np.loadtxt(tmp_path / "x-frequencies.csv", delimiter=",", skiprows=1)
    assert np.array_equal(omega, SYSTEM.frequencies.draw(SYSTEM.system))


@pytest.mark.parametrize("name", ["x.csv", "x.npz", "x.h5"])
def test_trajectories_written_in_pieces_keep_their_times_and_lanes(name, tmp_path, monkeypatch):
    run = kuracore.run(SYSTEM, trajectories=True)
    monkeypatch.setattr(named_arrays, "_PIECE_BYTES", 4 * run.final[0].nbytes)  # of 6 samples
    path = export(tmp_path, name, "--trajectories")
    if path.suffix == ".csv":
        rows = np.loadtxt(tmp_path / "x-oscillators.csv", delimiter=",", skiprows=1)
        lane, sample, oscillator = np.indices(run.sigma.shape[:3]).reshape(3, -1)
        assert np.array_equal(rows[:, :3].T, [run.t[sample], lane + 1, oscillator + 1])
        sigma = rows[:, 3:].reshape(run.sigma.shape)
    else:
        sigma = read(path)["sigma"]
    assert np.array_equal(sigma, run.sigma)


def test_the_script_is_short_and_gives_the_same_numbers(tmp_path):
    steered = SYSTEM.edit({"change": [{"time": 0.4, "coupling": {"kind": "scalar", "k": 1 / 3}}]})
    kuracore.save(steered, tmp_path / "s.py")
    assert np.array_equal(runpy.run_path(tmp_path / "s.py")["run"].p, kuracore.run(steered).p)
    assert len((tmp_path / "s.py").read_text(encoding="utf-8").splitlines()) < 50


@pytest.mark.slow
def test_the_script_prints_its_lanes_in_a_legacy_code_page(tmp_path):
    kuracore.save(SYSTEM.edit({"integrator.2.name": "Δt 😀"}), tmp_path / "s.py")
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "s.py"], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (done.returncode, done.stdout.count(b"ends at p =")) == (0, 3)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".npz", ".mat", ".h5"])
def test_cancelling_at_any_point_leaves_the_old_file_and_nothing_else(suffix, tmp_path):
    path = tmp_path / f"x{suffix}"

    def work():
        return export_data(prepare(SYSTEM), 1.1, path, trajectories=True, parameters=True)

    writing = sum(share > 0.9 for share in work())
    assert writing > 1
    for each in tmp_path.iterdir():
        each.unlink()
    path.write_text("old")
    for stop in range(writing + 1):
        export, seen = work(), 0
        assert next(export) < 0.95
        while seen < stop:
            seen += next(export) > 0.9
        export.close()
        assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
            (path.name, "old")
        ]


def test_a_kill_in_mid_save_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "x.h5"
    kuracore.save(kuracore.run(SYSTEM), path)
    before = path.read_bytes()
    program = f"""
import sys, kuracore
from pathlib import Path
from kuracore.files.export import Extras
from kuracore.files.export import write_data
work = write_data(kuracore.run(kuracore.load("fig2")), Path({json.dumps(str(path))}), Extras())
next(work), next(work), next(work)
print("writing", flush=True)
sys.stdin.read()
"""
    with subprocess.Popen([sys.executable, "-c", program], stdin=-1, stdout=-1) as child:
        assert child.stdout.readline().strip() == b"writing"
        child.kill()
    assert len(list(tmp_path.iterdir())) == 2  # it was caught with its temporary file open
    assert path.read_bytes() == before


def test_trajectories_that_cannot_fit_are_refused_before_the_run(tmp_path, capsys):
    flags = ["--trajectories", "--set=system.oscillators=1e5", f"--out={tmp_path / 'x.mat'}"]
    assert main(["run", "fig1b", *flags]) == 2
    assert "at most 2 GB" in capsys.readouterr().err
