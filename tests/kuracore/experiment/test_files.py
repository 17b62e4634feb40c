import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore.experiment.toml_form import from_toml, to_toml
from tests.systems import experiment

FIXTURE = Path(__file__).parents[2] / "fixtures" / "experiment-format-1.toml"
FORMAT_2 = FIXTURE.with_name("experiment-format-2.toml")


def test_format_1_opens_whole():
    loaded = kuracore.load(FIXTURE)
    assert loaded.title == "A forced, frustrated sphere"
    assert loaded.coupling.K(3)[1].tolist() == [-0.5, 0.9, 0]
    assert loaded.initial.values.array[2].tolist() == [-0.28, 0.96, 0]
    assert (loaded.frequencies.mean, loaded.forcing.plane) == ((0, 0, 8), (1, 2))
    assert [lane.label for lane in loaded.integrator] == ["Euler  Δt 0.01", "Rotation  tol 1e-6"]
    assert (loaded.change[0].time, loaded.change[0].coupling.k) == (1.5, 2)
    assert loaded.view.plots == ("|p|", "p1 x p2")


def test_format_2_opens_whole():
    loaded = kuracore.load(FORMAT_2)
    assert loaded.title == "A kicked sphere"
    assert (loaded.system.dimension, loaded.system.oscillators, loaded.system.seed) == (3, 4, 1)
    assert (loaded.coupling.k, loaded.run.duration) == (1.5, 2)
    assert (loaded.frequencies.mean, loaded.frequencies.width) == ((0, 0, 2), 0.1)
    assert [(lane.method, lane.dt) for lane in loaded.integrator] == [("heun", 0.01)]
    F = loaded.forcing.F(np.array([0.4, 0.7, 0.8, 1.2, 1.75]), 3)
    assert F.tolist() == [[0, 0, 0], [5, 0, 0], [0, 0, 0], [0, 1, 0], [0, 1, 1.75]]
    assert (loaded.sweep.vary, loaded.sweep.seeds) == (("coupling.k=0:2:3",), 2)
    assert (loaded.sweep.observables, loaded.sweep.show) == (("norm", "step"), "average.norm")


@pytest.mark.parametrize("source", [FIXTURE, FORMAT_2, *kuracore.presets()])
def test_a_saved_experiment_is_complete_on_its_own(source, tmp_path):
    kuracore.save(kuracore.load(source), tmp_path / "copy.toml")
    original = kuracore.load(source)
    lanes = [lane.replace(path=None) for lane in original.integrator]
    assert kuracore.load(tmp_path / "copy.toml") == original.replace(integrator=lanes)


@given(st.text(), st.floats(-1e15, 1e15))
def test_any_title_and_number_survive_the_file(title, k):
    edits = {"title": title, "integrator.name": title, "coupling.matrix.1.2": k}
    edited = experiment().edit(edits)
    assert from_toml(to_toml(edited)) == edited


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_survive_windows_and_capitals(encoding, tmp_path):
    shutil.copy(FIXTURE.with_name("start.csv"), tmp_path)
    text = FIXTURE.read_text().replace("[system]", "[System] # é").replace("euler", "Euler")
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert kuracore.load(tmp_path / "a.toml") == kuracore.load(FIXTURE)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (None, r"initial.path: .*start.csv: cannot be read: No such file"),
        ("1,0\n" * 4, "initial.path: start.csv needs 3 columns"),
        ("1,0,0\n1,x,0\n", "start.csv: line 2: 'x' is not a finite number"),
        ("1,0,0\n1,0\n", "line 2: has 2 columns, but line 1 has 3"),
    ],
)
def test_a_bad_table_is_named(table, cause, tmp_path):
    if table:
        (tmp_path / "start.csv").write_text(table)
    with pytest.raises(kuracore.InputError, match=cause):
        kuracore.load(shutil.copy(FIXTURE, tmp_path))


def test_every_preset_says_what_to_watch():
    assert kuracore.presets()[:6] == ["fig1a", "fig1b", "fig1c", "fig1d", "fig2", "fig3"]
    for name in kuracore.presets():
        assert kuracore.load(name).note.endswith(".")
