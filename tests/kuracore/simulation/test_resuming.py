import warnings

import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from tests.defaults import scalar
from tests.systems import experiment

STEERED = experiment(duration=4, coupling=scalar(1), change=[{"time": 2, "coupling": scalar(3)}])


@pytest.fixture
def saved(tmp_path):
    kuracore.save(kuracore.run(STEERED), tmp_path / "saved.h5")
    return tmp_path / "saved.h5"


def command(saved, *options):
    return main(["run", str(saved), "--out", str(saved.with_name("out.npz")), *options])


def test_starting_again_is_said(saved, capsys):
    assert command(saved, "--set=coupling.k=5", "--set=run.duration=8") == 0
    said = capsys.readouterr().err
    assert "starts again from t = 0, not from t = 4" in said
    assert "--from-end" in said
    with pytest.warns(kuracore.Notice, match="again from t = 2, not from t = 4.*from_end"):
        kuracore.run(STEERED.edit({"change.1.coupling.k": 9}), resume=kuracore.load_run(saved))


def test_going_on_unchanged_says_nothing(saved, capsys):
    assert command(saved, "--set=run.duration=8", "--set=title=Longer") == 0
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("k", [5, 1])
def test_values_can_hold_from_the_end_of_the_saved_run(saved, capsys, k):
    changes = [*STEERED.change, {"time": 4, "coupling": scalar(k)}]
    unbroken = kuracore.run(STEERED.edit({"change": changes, "run.duration": 8}))
    assert command(saved, f"--set=coupling.k={k}", "--set=run.duration=8", "--from-end") == 0
    assert capsys.readouterr().err == ""
    assert np.array_equal(np.load(saved.with_name("out.npz"))["p"], unbroken.p)
    earlier, values = kuracore.load_run(saved), {"coupling.k": k, "run.duration": 8}
    with warnings.catch_warnings(action="error"):
        resumed = kuracore.run(earlier.experiment, resume=earlier, from_end=values)
    assert np.array_equal(resumed.p, unbroken.p)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set=coupling.k=5"], "run.duration: the saved run ends at t = 4"),
        (["--set=run.duration=8", "--set=integrator.dt=0.1"], "integrator.dt: cannot change"),
    ],
)
def test_what_cannot_hold_from_the_end_is_refused(saved, capsys, options, words):
    assert command(saved, "--from-end", *options) == 2
    assert words in capsys.readouterr().err


def test_from_the_end_needs_a_saved_run(tmp_path, capsys):
    assert main(["run", "fig1b", "--from-end", "--out", str(tmp_path / "out.npz")]) == 2
    assert "needs a saved run" in capsys.readouterr().err
    with pytest.raises(kuracore.InputError, match="needs a run to go on from"):
        kuracore.run(STEERED, from_end={"coupling.k": 2})
