"""Code never runs unasked, and files that carry it stay complete."""

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore import InputError, Notice
from kuracore.cli import main
from kuracore.experiment.toml_form import from_toml, to_toml
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests.own_methods import EULER, RK4, lane
from tests.systems import experiment

SWEPT = {"coupling": {"kind": "scalar", "k": 1}, "sweep": {"vary": ["coupling.k=1,2"]}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """x.toml names mine.py, which leaves the file `ran` whenever it is loaded."""
    (tmp_path / "mine.py").write_text(f"{EULER}open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    text = to_toml(experiment(sample_every=0.05, **SWEPT))
    text += '\n[[integrator]]\nmethod = "python"\npath = "mine.py"\ndt = 0.03\n'
    (tmp_path / "x.toml").write_text(text)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    return tmp_path


@pytest.mark.parametrize(
    "words",
    [
        "run --out y.npz",
        "sweep --out y.csv",
        "converge --methods python --seconds 0.01",
        "figure --out y.png",
        "figure --out y.gif --frames 2 --dpi 50",
    ],
)
def test_every_command_needs_the_flag(words, folder, capsys):
    command, *flags = words.split()
    arguments = [command, str(folder / "x.toml"), *flags]
    assert main(arguments) == 2
    assert "--allow-code" in capsys.readouterr().err
    assert not (folder / "ran").exists()
    assert not list((folder / "elsewhere").iterdir())
    assert main([*arguments, "--allow-code"]) == 0
    assert (folder / "ran").exists()
    assert main(arguments) == 2  # it was allowed for that command alone


def test_every_function_needs_the_argument(folder):
    system = kuracore.load(folder / "x.toml")
    for call in (kuracore.run, kuracore.sweep, kuracore.converge, kuracore.figure):
        with pytest.raises(InputError, match=r"integrator\.2: .*mine\.py.*allow_code=True"):
            call(system)
    with pytest.raises(InputError, match="allow_code=True"):
        kuracore.film(system, "y.gif")
    with pytest.raises(InputError, match="must be True or False"):
        kuracore.run(system, allow_code="no")
    with pytest.raises(InputError, match="lane 2 has not been allowed"):
        next(run_sweep(Plan(system)))
    assert kuracore.converge(system, ["euler"], seconds=0.01).orders.keys() == {"euler"}
    assert not (folder / "ran").exists()


@pytest.mark.filterwarnings("ignore:this makes one run")
def test_results_carry_the_code_and_open_and_draw_without_running_it(folder):
    system = kuracore.load(folder / "x.toml")
    run = kuracore.run(system, allow_code=True)
    for suffix in ("h5", "npz", "mat"):
        kuracore.save(run, f"y.{suffix}")
    kuracore.save(kuracore.figure(run), "y.png")
    (folder / "mine.py").unlink()
    for suffix in ("h5", "npz", "mat", "png"):
        carried = kuracore.load(f"y.{suffix}").integrator[1]
        assert (carried.code, carried.path) == (system.integrator[1].code, None)
        assert carried.label == "mine.py  Δt 0.03"
    saved = kuracore.load_run("y.h5")
    drawn = [line.get_ydata() for line in kuracore.figure(saved, ["p3"]).axes[0].lines]
    assert any(np.array_equal(values, run.p[1, :, 2]) for values in drawn)
    for options in ({"at": 0.5}, {"panels": ["error-norm"]}, {"panels": ["step"]}):
        with pytest.raises(InputError, match="allow_code=True"):
            kuracore.figure(saved, **options)


def test_a_saved_experiment_follows_its_file_and_survives_without_it(folder):
    system = kuracore.load(folder / "x.toml")
    kuracore.save(system, folder / "y.toml")
    assert 'path = "mine.py"' in (folder / "y.toml").read_text(encoding="utf-8")
    assert kuracore.load(folder / "y.toml") == system
    (folder / "mine.py").write_text(RK4)
    assert system.edit({"integrator.dt": 0.1}).integrator[1].code == system.integrator[1].code
    with pytest.warns(Notice, match="mine.py has changed since this was saved"):
        changed = kuracore.load(folder / "y.toml")
    assert changed.integrator[1].code == RK4
    assert Plan(changed).fingerprint() != Plan(system).fingerprint()
    assert system.edit({"integrator.2.path": folder / "mine.py"}) == changed
    (folder / "mine.py").unlink()
    with pytest.warns(Notice, match="own copy of it is used"):
        alone = kuracore.load(folder / "y.toml")
    assert Plan(alone).fingerprint() == Plan(system).fingerprint()
    with pytest.raises(InputError, match=r"integrator\.2\.path: .*mine\.py: cannot be read"):
        kuracore.load(folder / "x.toml")


def test_a_changed_file_is_another_run():
    earlier = kuracore.run(experiment(integrator=[lane(EULER)]), allow_code=True)
    later = experiment(duration=2, integrator=[lane(RK4)])
    with pytest.warns(Notice, match="starts again from t = 0"):
        resumed = kuracore.run(later, resume=earlier, allow_code=True)
    assert np.array_equal(resumed.p, kuracore.run(later, allow_code=True).p)


def test_an_exported_script_does_not_allow_what_was_not_allowed(folder):
    kuracore.save(kuracore.load(folder / "x.toml"), "y.py")
    with pytest.raises(InputError, match="the code that the experiment carries"):
        runpy.run_path("y.py")
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"method": "python", "dt": 0.1}, r"1\.path: is missing"),
        ({"method": "python", "dt": 0.1, "path": "secret.txt"}, r"must be a Python file"),
        ({"method": "python", "code": EULER}, r"1\.dt: is missing"),
        (lane(EULER, tolerance=1e-6), "python has a fixed step"),
        (lane(3), r"1\.code: must be text"),
        ({"method": "euler", "dt": 0.1, "code": EULER}, 'applies only to method = "python"'),
    ],
)
def test_a_lane_that_makes_no_sense_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        experiment(integrator=[keys])


def test_code_inside_a_result_cannot_name_a_file(folder):
    with pytest.raises(InputError, match="only an experiment file can name other files"):
        from_toml((folder / "x.toml").read_text())


def test_another_method_drops_the_code():
    edited = experiment(integrator=[lane(EULER)]).edit({"integrator.1.method": "euler"})
    assert edited == experiment(integrator=[{"method": "euler", "dt": 0.03}])


_PIECES = ['"""', "'''", "\\", "\n", "[x]", "w = [\n    1,\n]", "\r", "\t", "σ", '"', "[" * 20, " "]


@given(st.lists(st.sampled_from(_PIECES) | st.text(max_size=3), min_size=1).map("".join))
def test_any_text_survives_the_file(code):
    system = experiment(integrator=[lane(code)])
    assert from_toml(to_toml(system)) == system
