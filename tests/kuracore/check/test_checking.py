"""`kuracore check` and `kuracore.check`."""

import json

import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from tests.kuracore.check.cases import Case
from tests.kuracore.check.other_program import write_text

CASE = Case()
T, SIGMA = CASE.output("euler", "coupling sign")
TRUE = CASE.output("rk45", tolerance=1e-12)[1]
COMMAND = ["check", "model.toml", "--trajectory", "out.txt", "--out", "found.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Neither its start nor its duration is the file's.
    kuracore.save(CASE.experiment.edit({"initial": {"kind": "uniform"}}), "model.toml")
    write_text("out.txt", T, SIGMA)
    return tmp_path


def findings(folder):
    return json.loads((folder / "found.json").read_text(), parse_constant=pytest.fail)


def test_the_command_prints_and_writes_the_error_and_the_cause(folder, capsys):
    assert main(COMMAND) == 0
    found, printed = findings(folder), capsys.readouterr().out
    assert found["largest_error"] == pytest.approx(np.linalg.norm(SIGMA - TRUE, axis=2).max(), 1e-6)
    assert [found[key] for key in ("until", "method", "dt", "slip")] == [
        1.2,
        "euler",
        0.05,
        "coupling sign reversed",
    ]
    for part in ("13 samples", "up to t = 1.2", "out.txt is more than", "5e-9", "This is Euler at"):
        assert part in printed


def test_the_json_has_nulls_where_nothing_matches(folder):
    t, sigma = CASE.output("ralston", saved=range(8))
    np.savez("out.npz", t=t, sigma=sigma)
    assert main([*COMMAND, "--trajectory", "out.npz"]) == 0
    found = findings(folder)
    assert (found["method"], found["dt"], found["slip"]) == (None, None, None)
    assert 0 < found["largest_error"] < 0.01


def test_a_file_that_blows_up_is_checked_as_far_as_it_is_finite(folder):
    sigma = SIGMA.copy()
    sigma[9:] = np.nan
    write_text("out.txt", T, sigma)
    assert main(COMMAND) == 0
    assert (findings(folder)["until"], findings(folder)["method"]) == (0.8, "euler")


def test_another_size_is_refused_with_both_numbers_and_nothing_is_written(folder, capsys):
    np.savez("out.npz", t=T, sigma=SIGMA[:, :5])
    assert main([*COMMAND, "--trajectory", "out.npz"]) == 2
    assert "N = 5 and D = 3, but the experiment has N = 7" in capsys.readouterr().err
    assert not (folder / "found.json").exists()


def test_a_doubtful_file_is_refused_with_the_flags_that_settle_it(folder, capsys):
    np.savez("two.npz", t=T, first=SIGMA, second=TRUE)
    command = [*COMMAND, "--trajectory", "two.npz"]
    assert main(command) == 2
    assert "--variable first" in capsys.readouterr().err
    assert main([*command, "--variable", "first"]) == 0
    assert findings(folder)["method"] == "euler"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "found.csv"], "use .json"),
        (["--layout", "vektors"], "--layout: cannot be 'vektors'"),
        (["--trajectory", "missing.txt"], "missing.txt"),
        (["--trajectory", "found.json"], "--out: is the trajectory itself"),
    ],
)
def test_bad_flags_are_named(flags, message, capsys):
    assert main([*COMMAND, *flags]) == 2
    assert message in capsys.readouterr().err


def test_the_experiments_own_code_is_not_run(folder):
    (folder / "mine.py").write_text(
        "open('ran', 'w').close()\ndef step(system, t, sigma, dt):\n    return sigma\n"
    )
    lane = '\n[[integrator]]\nmethod = "python"\npath = "mine.py"\ndt = 0.1\n'
    (folder / "model.toml").write_text((folder / "model.toml").read_text() + lane)
    assert main(COMMAND) == 0
    assert not (folder / "ran").exists()


def test_arrays_give_a_result_whose_run_has_the_file_beside_the_reference():
    shares = []
    found = kuracore.check(CASE.experiment, (T, SIGMA), progress=shares.append)
    assert (found.method, found.slip) == ("euler", "coupling sign reversed")
    assert found.run.p == pytest.approx(np.array([SIGMA, TRUE]).mean(axis=2), abs=1e-9)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert {found.verdict, found.cause} < set(found.findings)
    assert "euler, Δt = 0.05, coupling sign reversed>" in repr(found)
    assert "coupling&#x27;s sign" in found._repr_html_()
    public = {name for name in dir(found) if not name.startswith("_")}
    assert public == {
        *("largest_error", "until", "method", "dt", "slip", "verdict", "cause", "findings", "run")
    }
    kuracore.save(found.run, "checked.h5")
    assert np.array_equal(kuracore.load_run("checked.h5").p, found.run.p)


def test_the_error_of_p_from_another_start_is_not_given_as_the_programs():
    with pytest.warns(kuracore.Notice, match="does not begin at the experiment's start"):
        found = kuracore.check(kuracore.load("model.toml"), (T, SIGMA.mean(axis=1)), layout="p")
    assert (found.largest_error, found.method) == (None, None)
