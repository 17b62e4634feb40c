import io
import subprocess
import sys

import numpy as np
import pytest

import kuracore
from kuracore.cli import main


def test_presets_are_listed_name_first(capsys):
    assert main(["presets"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == kuracore.presets()


def test_run_writes_the_promised_arrays_without_qt(tmp_path):
    program = (
        "import sys; from kuracore.cli import main;"
        "main(['run', 'fig1b', '--set', 'run.duration=1.01', '--out', 'x.npz']);"
        "assert 'PySide6' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    expected = kuracore.run(kuracore.load("fig1b").edit({"run.duration": 1.01}))
    with np.load(tmp_path / "x.npz") as data:
        assert data["t"][[0, -1]].tolist() == [0, 1.01]
        assert (data["p"].shape, data["final"].shape) == ((3, 52, 3), (3, 100, 3))
        assert np.array_equal(data["p"], expected.p)
        assert np.array_equal(data["final"], expected.final)


def test_a_terminal_gets_a_progress_bar(tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    main(["run", "fig1b", "--out", str(tmp_path / "x.npz")])
    assert "%|" in sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fig1e --out x.npz", "no such file or preset; did you mean"),
        ("missing.toml --out x.npz", "missing.toml: cannot be read"),
        ("broken.toml --out x.npz", "broken.toml: is not valid TOML"),
        ("fig1b --out x.doc", "x.doc: the extension picks the format"),
        ("fig1b --out nowhere/x.npz", "the folder nowhere does not exist"),
        ("fig1b --set integrator.2.dt=-1 --out x.npz", "integrator.2.dt: must be positive"),
        ("fig1b --set run.duration=inf --out x.npz", "run.duration: a run with no end"),
        ("fig1b --set k --out x.npz", "not of the form PATH=VALUE"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.toml").write_text("[system")
    assert main(["run", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["broken.toml"]


@pytest.mark.parametrize(("lanes", "code"), [("integrator.1", 0), ("integrator", 1)])
def test_a_blow_up_is_reported_and_the_data_kept(lanes, code, tmp_path, capsys):
    edits = [f"--set={lanes}.{edit}" for edit in ("method=euler", "dt=0.5", "renormalise=false")]
    assert main(["run", "fig1b", *edits, "--out", str(tmp_path / "x.npz")]) == code
    assert "lane 1 (Euler  Δt 0.5, unnormalised) stopped at t =" in capsys.readouterr().err
    with np.load(tmp_path / "x.npz") as data:
        assert data["t_final"][0] < 50
        since_stop = data["t"] - data["t_final"][:, None]
        assert np.isfinite(data["p"][since_stop <= 0]).all()
        assert np.isnan(data["p"][since_stop >= 0.5]).all()  # from the step that failed
