"""What `run` gives to Python: trajectories, parameters, verdicts and labelled tables."""

import subprocess
import sys
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore.cli import main
from kuracore.files import run_reader, xlsx_writer
from tests.systems import experiment, true_states

LANES = [{"method": "rk4", "dt": 0.01}, {"method": "euler", "dt": 0.01}]
SYSTEM = experiment(duration=1.1, integrator=LANES)
WITH_REFERENCE = SYSTEM.edit({"integrator": [*LANES, {"reference": True}]})


@pytest.fixture(scope="module")
def run():
    return kuracore.run(WITH_REFERENCE, trajectories=True)


def test_trajectories_are_scipys_and_change_nothing_else(run):
    assert run.sigma.shape == (3, 6, 11, 3)
    errors = np.abs(run.sigma - true_states(SYSTEM, run.t)).max(axis=(1, 2, 3))
    assert errors[0] < 1e-8 < 1e-3 < errors[1]
    assert errors[2] < 1e-12
    assert np.array_equal(run.sigma[:, -1], run.final)
    plain = kuracore.run(WITH_REFERENCE)
    assert plain.sigma is None
    assert np.array_equal(plain.p, run.p)
    assert list(plain.diagnostics) == list(run.diagnostics)


@given(
    st.sampled_from([0.1, 0.07, 1 / 3, 5.0]),
    st.integers(1, 12),
    st.sampled_from([0, 1e-16, -1e-16, 1e-15, 3e-15, 1e-14, 1e-13, -1e-13, 1e-12, 1e-9, 0.3]),
)
def test_there_is_one_state_for_each_sample_wherever_the_run_ends(every, count, excess):
    timing = {"duration": min(every, 0.4) * count * (1 + excess), "sample_every": every}
    run = kuracore.run(SYSTEM.edit({"run": timing}), trajectories=True)
    assert run.sigma.mean(axis=2) == pytest.approx(run.p, abs=1e-14)
    assert run.sigma.flags.c_contiguous


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize("kept", [True, False])
@pytest.mark.parametrize(
    "edits",
    [
        {},
        {"run.duration": 2},
        {"run.duration": 0.6},
        {"system.oscillators": 5},
        {"change": [{"time": 0.6, "forcing": {"kind": "none"}}]},
        {"change": [{"time": 0.5, "forcing": {"kind": "none"}}]},
    ],
)
def test_a_resumed_run_has_the_trajectories_of_an_unbroken_one(edits, kept):
    first, edited = kuracore.run(SYSTEM, trajectories=kept), SYSTEM.edit(edits)
    resumed = kuracore.run(edited, resume=first, trajectories=True)
    assert np.array_equal(resumed.sigma, kuracore.run(edited, trajectories=True).sigma)


def test_resuming_does_not_compute_the_earlier_trajectories_again():
    first = kuracore.run(SYSTEM.edit({"run.duration": 1}), trajectories=True)
    first = kuracore.run(SYSTEM, resume=first, trajectories=True)
    first.sigma[0, 1] = 7
    assert (kuracore.run(SYSTEM, resume=first, trajectories=True).sigma[0, 1] == 7).all()


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_lane_that_stopped_has_no_trajectories_from_then_on():
    lanes = [{"method": "euler", "dt": 0.5, "renormalise": False}]
    run = kuracore.run(kuracore.load("fig1b").edit({"integrator": lanes}), trajectories=True)
    assert np.array_equal(np.isnan(run.sigma).all(axis=(2, 3)), np.isnan(run.p).all(axis=2))
    assert np.isnan(run.sigma[0, -1]).all()
    assert "1 lane stopped early" in repr(run)


def test_trajectories_that_cannot_fit_are_refused_before_the_run():
    large = SYSTEM.edit({"system.oscillators": 10**6, "run.duration": 1e5})
    with pytest.raises(kuracore.InputError, match=r"trajectories: 2 × 400,001 × 1,000,000 × 3.*GB"):
        kuracore.run(large, trajectories=True)


def test_trajectories_go_through_files(run, tmp_path):
    kuracore.save(run, tmp_path / "a.h5")
    kuracore.save(run, tmp_path / "a.npz", parameters=True)
    kuracore.save(run, tmp_path / "bare.h5", trajectories=False)
    assert main(["run", str(tmp_path / "bare.h5"), "--trajectories", f"--out={tmp_path}/b.h5"]) == 0
    for name in ("a.h5", "b.h5"):
        assert np.array_equal(kuracore.load_run(tmp_path / name).sigma, run.sigma)
    with np.load(tmp_path / "a.npz") as arrays:
        for name in ("sigma", "omega", "K"):
            assert np.array_equal(arrays[name], getattr(run, name))
    assert kuracore.load_run(tmp_path / "bare.h5").sigma is None
    assert kuracore.load_run(tmp_path / "a.h5", trajectories=False).sigma is None
    with pytest.raises(kuracore.InputError, match="this run has none"):
        kuracore.save(kuracore.run(SYSTEM), tmp_path / "c.h5", trajectories=True)


def test_a_file_opens_without_trajectories_that_are_too_large(run, tmp_path, monkeypatch):
    kuracore.save(run, tmp_path / "a.h5")
    monkeypatch.setattr(run_reader, "machine_memory", lambda: 1.9 * run.sigma.nbytes)
    with pytest.warns(kuracore.Notice, match="`sigma` is None"):
        loaded = kuracore.load_run(tmp_path / "a.h5")
    assert (loaded.sigma, np.array_equal(loaded.p, run.p)) == (None, True)


def test_trajectories_of_another_shape_are_damage(run, tmp_path):
    kuracore.save(run, tmp_path / "a.h5", trajectories=False)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["sigma"] = run.sigma[:, 1:]
    with pytest.raises(kuracore.InputError, match="'sigma' does not fit"):
        kuracore.load_run(tmp_path / "a.h5")


def test_a_format_with_no_room_for_the_trajectories_still_gets_the_run(run, tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx_writer, "_MOST_ROWS", 100)
    with pytest.raises(kuracore.InputError, match="a sheet holds"):
        kuracore.save(run, tmp_path / "a.xlsx", trajectories=True)
    with pytest.warns(kuracore.Notice, match="trajectories are left out.*a sheet holds"):
        kuracore.save(run, tmp_path / "a.xlsx")
    assert list(pd.read_excel(tmp_path / "a.xlsx", sheet_name=None)) == ["samples"]


def test_omega_and_k_give_the_velocity_of_the_trajectories():
    timing = {"duration": 2e-5, "sample_every": 1e-5}
    edits = {"run": timing, "forcing": {"kind": "none"}}
    run = kuracore.run(SYSTEM.edit(edits), trajectories=True)
    before, sigma, after = run.sigma[0]
    q = run.K @ sigma.mean(axis=0)
    velocity = np.cross(run.omega, sigma) + q - (sigma @ q)[:, None] * sigma
    assert (after - before) / 2e-5 == pytest.approx(velocity, abs=1e-7)


def test_identical_frequencies_still_have_a_row_each():
    run = kuracore.run(SYSTEM.edit({"frequencies": {"kind": "identical", "mean": [1, 2, 3]}}))
    assert run.omega.tolist() == [[1, 2, 3]] * 11


def test_the_data_frame_is_the_csv(run, tmp_path):
    kuracore.save(run, tmp_path / "a.csv")
    table = run.to_pandas()
    pd.testing.assert_frame_equal(table, pd.read_csv(tmp_path / "a.csv"), rtol=1e-12, atol=0)
    row = table[(table.lane == 2) & (table.t == 0.5)].iloc[0]
    assert (row.p3, row["name"]) == (run.p[1, 2, 2], "Euler  Δt 0.01")
    assert row.abs_p == pytest.approx(np.sqrt(row.p1**2 + row.p2**2 + row.p3**2))
    assert row.error_largest == run.diagnostics["largest"][1, 2]


def test_the_dataset_names_its_axes_and_counts_from_one(run):
    data = run.to_xarray()
    assert data.sigma.dims == ("lane", "t", "oscillator", "component")
    assert data.sigma.sel(lane=2, t=0.5, oscillator=4, component=3) == run.sigma[1, 2, 3, 2]
    assert np.allclose(data.sigma.mean("oscillator"), data.p)
    assert data.K.sel(row=1, column=2) == SYSTEM.coupling.matrix.array[0, 1]
    assert data.omega.sel(oscillator=11, plane=1) == run.omega[10, 0]
    assert data.error_largest.sel(lane=2, t=1.1) == run.diagnostics["largest"][1, -1]
    assert data.name.values.tolist() == ["RK4  Δt 0.01", "Euler  Δt 0.01", "Reference"]


@pytest.mark.parametrize("package", ["pandas", "xarray"])
def test_a_missing_extra_says_how_to_install_it(package, run, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"to_{package}\(\) needs {package}: install it with"):
        getattr(run, f"to_{package}")()


def test_verdicts_begin_with_how_far_they_hold(run, tmp_path):
    scope, rk4, euler, reference = run.verdicts()
    assert scope == "These verdicts hold up to t = 1.1, the end of the run."
    assert rk4.startswith(
        "Lane 1 (RK4  Δt 0.01) ends in the true state, with |p| = 0.677. It stays"
    )
    assert euler.startswith("Lane 2 (Euler")
    assert reference.startswith("Lane 3 (Reference) is good to about")
    kuracore.save(run, tmp_path / "a.h5")
    assert kuracore.load_run(tmp_path / "a.h5").verdicts() == run.verdicts()
    with pytest.raises(kuracore.InputError, match="verdicts need a reference"):
        kuracore.run(SYSTEM).verdicts()


def test_running_a_sweep_once_is_said_in_python_and_by_the_command(tmp_path, capsys):
    edits = {"run.duration": 0.1, "system.oscillators": 10}
    with pytest.warns(kuracore.Notice, match=r"one run.*`kuracore\.sweep`") as caught:
        run = kuracore.run(kuracore.load("sweep-transition").edit(edits))
    assert (run.t[-1], caught[0].filename) == (0.1, __file__)
    sets = [f"--set={path}={value}" for path, value in edits.items()]
    assert main(["run", "sweep-transition", *sets, f"--out={tmp_path / 'x.npz'}"]) == 0
    assert "use `kuracore sweep`" in capsys.readouterr().err
    with warnings.catch_warnings(action="error"):
        kuracore.run(run.experiment.edit({"sweep": None}))


def test_progress_is_a_bar_or_calls_and_otherwise_nothing(capsys):
    times = []
    kuracore.run(SYSTEM, times.append)
    kuracore.run(SYSTEM, progress=False)
    assert (times[-1], capsys.readouterr().err) == (1.1, "")
    kuracore.run(SYSTEM, progress=True)
    assert "%|" in capsys.readouterr().err


def test_resizing_keeps_what_still_makes_sense():
    plane = SYSTEM.resize(dimension=2, oscillators=5)
    assert (plane.system.dimension, plane.system.oscillators, plane.system.seed) == (2, 5, 3)
    assert np.array_equal(plane.coupling.matrix, SYSTEM.coupling.matrix.array[:2, :2])
    with pytest.raises(kuracore.InputError, match=r"system\.dimension: must be from 2"):
        SYSTEM.resize(dimension=1)


def test_summaries_are_short_and_escaped_whatever_the_experiment_holds(run):
    table = {"kind": "table", "values": np.ones((50_000, 3))}
    edits = {"system.oscillators": 50_000, "frequencies": table, "title": "<script>" * 99}
    large = SYSTEM.edit(edits | {"integrator.1.name": "<b>"})
    assert len(repr(large)) == len(str(large)) < 120
    page = large._repr_html_()
    assert "50,000 × 3 numbers" in page
    assert "<script>" not in page
    assert len(page) < 2000
    assert repr(run) == "<Run: D = 3, N = 11, 3 lanes, 6 samples to t = 1.1, with trajectories>"
    assert "(3, 6, 11, 3)" in run._repr_html_()


def test_importing_loads_nothing_heavy():
    program = (
        "import sys, kurascope; assert not {'numpy', 'PySide6'} & set(sys.modules);"
        "import kuracore;"
        "heavy = {'pandas', 'xarray', 'matplotlib', 'h5py', 'tqdm', 'distributed', 'PySide6'};"
        "print(sorted(heavy & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
