"""A sweep whose journal or output cannot be written."""

import io
import shutil

import pandas as pd
import platformdirs
import pytest

from kuracore.api import sweeping
from kuracore.cli import main
from kuracore.studies.sweeps import running
from tests.disks import room_for, windows_sharing

SWEEP = ["sweep", "fig1b", "--set=run.duration=2", "--vary=coupling.k=0:2:6"]


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_state_path", lambda *_, **__: tmp_path / "state")
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def expected(tmp_path, out, capsys):
    assert main([*SWEEP, f"--out={tmp_path / 'expected.csv'}"]) == 0
    capsys.readouterr()
    return pd.read_csv(tmp_path / "expected.csv")


def around_the_runs(monkeypatch, block):
    def sweep(*arguments):
        with block:
            yield from running.run_sweep(*arguments)

    monkeypatch.setattr(sweeping, "run_sweep", sweep)


def before_the_runs(monkeypatch, act):
    monkeypatch.setattr(sweeping, "run_sweep", lambda *given: (act(), running.run_sweep(*given))[1])


def assert_written_without_running(path, expected, monkeypatch):
    monkeypatch.setattr(sweeping, "run_sweep", running.run_sweep)
    monkeypatch.setattr(running, "do_job", None)
    assert main([*SWEEP, f"--out={path}"]) == 0
    assert pd.read_csv(path).equals(expected)
    assert not list(path.parents[1].glob("**/*.partial"))


@pytest.mark.parametrize("room", [0, 1000])
def test_a_sweep_goes_on_without_its_journal_and_says_so_once(
    room, out, expected, monkeypatch, capsys
):
    around_the_runs(monkeypatch, room_for(room))
    assert main([*SWEEP, f"--out={out / 'x.csv'}"]) == 0
    said = capsys.readouterr().err
    assert (said.count("The sweep goes on"), "broke off" in said) == (1, False)
    assert pd.read_csv(out / "x.csv").equals(expected)
    assert [path.name for path in out.iterdir()] == ["x.csv"]


def test_the_runs_are_kept_when_the_folder_of_the_output_has_gone(
    out, expected, monkeypatch, capsys
):
    def sweep(*arguments):
        yield from running.run_sweep(*arguments)
        shutil.rmtree(out)

    monkeypatch.setattr(sweeping, "run_sweep", sweep)
    assert main([*SWEEP, f"--out={out / 'x.csv'}"]) == 2
    assert "the runs are kept" in capsys.readouterr().err
    out.mkdir()
    assert_written_without_running(out / "x.csv", expected, monkeypatch)


def test_with_no_room_anywhere_the_table_is_printed(out, expected, capsys):
    with room_for(100):
        code = main([*SWEEP, f"--out={out / 'x.h5'}"])
    printed, said = capsys.readouterr()
    assert (code, "goes to standard output" in said) == (2, True)
    assert pd.read_csv(io.StringIO(printed)).equals(expected)


def test_an_output_opened_during_the_sweep_is_kept_under_another_name(
    out, expected, monkeypatch, capsys
):
    in_use = windows_sharing(monkeypatch)
    (out / "x.csv").write_bytes(b"old")
    before_the_runs(monkeypatch, lambda: in_use.add(out / "x.csv"))
    assert main([*SWEEP, f"--out={out / 'x.csv'}"]) == 2
    assert f"kept as {out / 'x-kept.csv'}" in capsys.readouterr().err
    assert pd.read_csv(out / "x-kept.csv").equals(expected)
    in_use.clear()
    assert_written_without_running(out / "x.csv", expected, monkeypatch)
