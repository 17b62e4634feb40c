"""Where the samples of another program's trajectory go when an experiment or a run is saved."""

import gc
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import kuracore
from kuracore import Experiment, InputError, Notice
from kuracore.experiment.sameness import same_run
from kuracore.experiment.toml_form import to_toml
from tests.recorded import euler, exact, write_text
from tests.systems import experiment

ROOT = Path(__file__).parents[3]
T = 1 + np.arange(41) / 20
MODEL = experiment(integrator=[{"reference": True}])
SIGMA = euler(MODEL, T, 5)


def written_by_hand(folder):
    """With no start and no timing, which come from the file."""
    write_text(folder / "out.txt", T, SIGMA)
    sections = to_toml(MODEL).split("\n\n")
    kept = [each for each in sections if not each.startswith(("[run]", "[initial]"))]
    lane = '[[integrator]]\nmethod = "trajectory"\npath = "out.txt"\n'
    (folder / "check.toml").write_text("\n\n".join([*kept, lane]))
    return folder / "check.toml"


def test_a_lane_that_names_a_file_takes_start_and_timing_from_it(tmp_path):
    run = kuracore.run(kuracore.load(written_by_hand(tmp_path)))
    np.testing.assert_allclose(run.t, T)
    np.testing.assert_allclose(run.p[1], SIGMA.mean(axis=1), atol=1e-8)
    np.testing.assert_allclose(run.final[0], exact(MODEL, T)[-1], atol=1e-7)


def test_a_saved_experiment_is_complete_when_it_is_moved(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    kuracore.save(kuracore.load(written_by_hand(tmp_path)), tmp_path / "saved.toml")
    moved = (tmp_path / "saved.toml").rename(tmp_path / "elsewhere/saved.toml")
    gc.collect()
    with pytest.warns(Notice, match="own copy of it is used"):
        opened = kuracore.load(moved)
    np.testing.assert_allclose(opened.trajectory.sigma, SIGMA, atol=1e-8)


def test_its_dict_is_complete_and_its_other_text_has_only_a_hash(tmp_path):
    loaded = kuracore.load(written_by_hand(tmp_path))
    text, short = json.dumps(loaded.to_dict()), to_toml(loaded)
    assert len(short) < SIGMA.nbytes / 3
    assert loaded.edit({"system.seed": 1}).trajectory is loaded.trajectory
    del loaded
    gc.collect()
    (tmp_path / "out.txt").unlink()
    again = Experiment.from_dict(json.loads(text))
    np.testing.assert_allclose(again.trajectory.sigma, SIGMA, atol=1e-8)


def test_a_changed_file_is_a_different_run_but_no_edit_takes_it_up(tmp_path):
    before = kuracore.load(written_by_hand(tmp_path))
    kuracore.save(before, tmp_path / "saved.toml")
    write_text(tmp_path / "out.txt", T, exact(MODEL, T))
    assert same_run(before, before.edit({"integrator.2.name": "mine"}))
    with pytest.warns(Notice, match="has changed since this was saved"):
        assert not same_run(before, kuracore.load(tmp_path / "saved.toml"))


def test_a_saved_run_reopens_whole_and_resumes_with_the_same_bits(tmp_path):
    loaded = kuracore.load(written_by_hand(tmp_path))
    whole = kuracore.run(loaded)
    verdicts, errors = whole.verdicts(), whole.diagnostics["largest"]
    half = kuracore.run(loaded.edit({"run.duration": 2}))
    kuracore.save(half, tmp_path / "run.h5")
    said = half.verdicts()
    del loaded, whole, half
    gc.collect()
    (tmp_path / "out.txt").unlink()
    saved = kuracore.load_run(tmp_path / "run.h5")
    assert saved.verdicts() == said
    resumed = kuracore.run(saved.experiment.edit({"run.duration": 3}), resume=saved)
    assert resumed.verdicts() == verdicts
    np.testing.assert_array_equal(resumed.diagnostics["largest"], errors)


@pytest.mark.parametrize("name", ["data.npz", "data.mat", "figure.svg"])
def test_an_export_too_small_for_the_samples_has_them_beside_it_and_otherwise_says_so(
    tmp_path, name, monkeypatch
):
    monkeypatch.setattr("kuracore.files.carried_experiment.stored_bytes", lambda _: 1e9)
    run = kuracore.run(kuracore.load(written_by_hand(tmp_path)))
    if name.startswith("data"):
        kuracore.save(run, tmp_path / name)
    else:
        kuracore.save(kuracore.figure(run, panels=["error-largest"]), tmp_path / name)
    p = run.p.copy()
    del run
    gc.collect()
    assert np.array_equal(kuracore.run(kuracore.load(tmp_path / name)).p, p)
    (tmp_path / f"{name}.toml").unlink()
    gc.collect()
    with pytest.warns(Notice, match=r"the samples of out\.txt are missing"):
        opened = kuracore.load(tmp_path / name)
    assert opened.coupling == MODEL.coupling
    run = kuracore.run(opened)
    assert "samples are missing" in run.stops[1].reason
    assert np.isfinite(run.p[0]).all()


def test_a_figure_and_the_data_have_the_same_floor(tmp_path):
    run = kuracore.run(kuracore.load(written_by_hand(tmp_path)))
    kuracore.save(run, tmp_path / "data.npz")
    with np.load(tmp_path / "data.npz") as data:
        floor = data["floor_largest"][1:]
    assert ((floor > 5e-9) & (floor < 1e-6)).all()
    (axes,) = kuracore.figure(run, panels=["error-largest"]).axes
    (line,) = (each for each in axes.lines if each.get_gid() == "floor")
    np.testing.assert_array_equal(line.get_ydata(), floor)


def test_damaged_samples_are_refused(tmp_path):
    kuracore.save(kuracore.load(written_by_hand(tmp_path)), tmp_path / "saved.toml")
    lines = (tmp_path / "saved.toml").read_text().split("\n")
    lines[-30] = lines[-30][::-1]
    (tmp_path / "saved.toml").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"integrator\.2\.data: is damaged"):
        kuracore.load(tmp_path / "saved.toml")


def test_an_exported_script_carries_the_samples(tmp_path):
    loaded = kuracore.load(written_by_hand(tmp_path))
    kuracore.save(loaded, tmp_path / "script.py")
    p = kuracore.run(loaded).p
    del loaded
    gc.collect()
    (tmp_path / "out.txt").unlink()
    assert np.array_equal(runpy.run_path(tmp_path / "script.py")["run"].p, p)


def test_a_sweep_and_a_study_say_why_they_leave_the_file_out(tmp_path):
    loaded = kuracore.load(written_by_hand(tmp_path))
    with pytest.raises(InputError, match=r"out\.txt was computed for one setting"):
        kuracore.sweep(loaded, vary={"forcing.amplitude": [0, 1]})
    with pytest.warns(Notice, match="left out.*first state at t = 0, not at t = 1"):
        kuracore.converge(loaded, methods=["euler"], seconds=0.01)


def test_the_presets_file_is_what_its_program_writes_and_its_slip_is_seen(tmp_path):
    runpy.run_path(ROOT / "docs/write_output.py")["main"](tmp_path / "output.txt")
    rows, run = np.loadtxt(tmp_path / "output.txt"), kuracore.run(kuracore.load("check-output"))
    np.testing.assert_allclose(run.final[0].ravel(), rows[-1, 1:], atol=2e-8)
    assert "more than 0.01 from the reference" in run.verdicts()[1]
