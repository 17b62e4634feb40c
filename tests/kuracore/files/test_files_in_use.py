"""Replacing a file that another program has open, which Windows forbids."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kuracore
from kuracore.cli import converge_command, figure_command, main
from kuracore.files import atomic
from kuracore.files.export import export_data
from kuracore.studies.runs.run import prepare
from tests.disks import windows_sharing
from tests.systems import experiment


@pytest.fixture
def hold(tmp_path, monkeypatch):
    """Makes an old file, and keeps it open in another program."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))
    in_use = windows_sharing(monkeypatch)

    def hold(name):
        (tmp_path / name).write_bytes(b"old")
        in_use.update({Path(name), tmp_path / name})
        return in_use

    return hold


def old_and_new(folder):
    names = sorted(path.name for path in folder.iterdir())
    old = [name for name in names if (folder / name).read_bytes() == b"old"]
    return old, [name for name in names if name not in old]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("run fig1b --out x.xlsx", "x.xlsx"),
        ("run fig1b --parameters --out x.csv", "x-coupling.csv"),
        ("sweep fig1b --vary coupling.k=0,1 --out x.csv", "x.csv"),
        ("figure fig1b --out x.pdf", "x.pdf"),
        ("converge fig1b --out x.csv", "x.csv"),
        ("paper --out .", "fig3.pdf"),
    ],
)
def test_a_file_in_use_is_refused_before_the_run(command, name, hold, tmp_path, capsys):
    """A refusal after the run would leave a kept file."""
    hold(name)
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert f"{name}: cannot be replaced (Access is denied); is it open in another" in err
    assert (out, old_and_new(tmp_path)) == ("", ([name], []))


def test_a_file_that_is_soon_let_go_is_replaced(hold, tmp_path, monkeypatch):
    in_use = hold("x.toml")
    monkeypatch.setattr(atomic.time, "sleep", lambda _: in_use.clear())
    kuracore.save(experiment(), "x.toml")
    assert old_and_new(tmp_path) == ([], ["x.toml"])


def test_a_finished_run_is_kept_under_a_name_that_is_free(hold, tmp_path):
    hold("x.h5")
    run = kuracore.run(experiment())
    for name in ("x-kept.h5", "x-kept-2.h5"):
        with pytest.raises(kuracore.InputError) as raised:
            kuracore.save(run, "x.h5")
        assert str(raised.value).endswith(f"is kept as {tmp_path / name}")
        assert np.array_equal(kuracore.load_run(name).p, run.p)
    assert old_and_new(tmp_path) == (["x.h5"], ["x-kept-2.h5", "x-kept.h5"])


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize("suffix", [".npz", ".xlsx"])
@pytest.mark.parametrize("study", [kuracore.lyapunov, kuracore.branch])
def test_a_finished_study_is_kept_if_its_file_is_in_use(study, suffix, hold, tmp_path):
    locking = {"coupling": {"kind": "scalar", "k": 5}, "forcing": {"kind": "none"}}
    result = study(experiment(2, duration=20, **locking))
    hold(f"x{suffix}")
    with pytest.raises(kuracore.InputError, match="is kept as"):
        kuracore.save(result, f"x{suffix}")
    assert old_and_new(tmp_path) == ([f"x{suffix}"], [f"x-kept{suffix}"])


def test_tables_that_belong_together_are_kept_together(hold, tmp_path):
    (tmp_path / "x.csv").write_bytes(b"old")
    work = export_data(prepare(experiment()), 1, tmp_path / "x.csv", parameters=True)
    next(work)
    hold("x-coupling.csv")
    with pytest.raises(kuracore.InputError, match=r"x-coupling\.csv: cannot be replaced"):
        list(work)
    assert old_and_new(tmp_path) == (
        ["x-coupling.csv", "x.csv"],
        ["x-kept-coupling.csv", "x-kept-frequencies.csv", "x-kept.csv"],
    )
    assert len(pd.read_csv("x-kept-frequencies.csv")) == 11


@pytest.mark.parametrize(
    ("module", "work", "command"),
    [
        (figure_command, "figure_data", "figure fig1b --set=run.duration=1 --out x.png"),
        (
            converge_command,
            "converge",
            "converge fig1b --set=run.duration=.1 --methods=rk4 --out x.csv",
        ),
    ],
)
def test_a_file_opened_during_the_run_costs_no_result(
    module, work, command, hold, tmp_path, monkeypatch, capsys
):
    path, real = Path(command.split()[-1]), getattr(module, work)
    monkeypatch.setattr(
        module, work, lambda *given, **named: (hold(path.name), real(*given, **named))[1]
    )
    assert main(command.split()) == 2
    assert f"kept as {tmp_path / 'x-kept'}{path.suffix}" in capsys.readouterr().err
    assert old_and_new(tmp_path) == ([path.name], [f"x-kept{path.suffix}"])


def test_a_file_made_read_only_during_the_run_is_called_that(hold, tmp_path, monkeypatch):
    work = export_data(prepare(experiment()), 1, tmp_path / "x.npz")
    next(work)
    hold("x.npz")
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # modes do not bind root
    with pytest.raises(kuracore.InputError, match=r"is read-only\. The new version is kept as"):
        list(work)


def test_a_result_that_cannot_be_renamed_at_all_stays_under_its_hidden_name(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(5, "Input/output error")

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refuse)
    with pytest.raises(kuracore.InputError) as raised:
        kuracore.save(experiment(), tmp_path / "x.toml")
    [kept] = tmp_path.iterdir()
    assert str(raised.value).endswith(f"kept as {kept}")
    assert kuracore.load(kept) == experiment()
