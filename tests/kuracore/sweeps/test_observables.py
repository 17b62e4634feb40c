from pathlib import Path

import h5py
import pandas as pd
import pytest

import kuracore
from kuracore.cli import main
from kuracore.files.sweep_files import read_sweep
from tests.systems import experiment

LANES = [{"method": "euler", "dt": 0.01}, {"reference": True}]
SYSTEM = experiment(
    duration=2, sample_every=0.05, coupling={"kind": "scalar", "k": 1}, integrator=LANES
)


def swept(tmp_path, out, *options):
    kuracore.save(SYSTEM, tmp_path / "e.toml")
    command = ["sweep", str(tmp_path / "e.toml"), "--out", str(tmp_path / out)]
    return main([*command, "--vary=coupling.k=1,2", *options])


def test_a_sweep_averages_any_observable_by_its_name(tmp_path):
    assert swept(tmp_path, "s.csv", "--observables=largest,step") == 0
    row = pd.read_csv(tmp_path / "s.csv").set_index(["coupling.k", "lane"]).loc[2, 1]
    alone = kuracore.run(SYSTEM.edit({"coupling.k": 2}))
    expected = alone.diagnostics["largest"][0, alone.t >= 1].mean()
    assert (row["average.largest"], row["average.step"]) == pytest.approx((expected, 0.01))


def test_a_sweep_is_saved_in_the_newest_format(tmp_path):
    assert swept(tmp_path, "s.h5") == 0
    with h5py.File(tmp_path / "s.h5") as file:
        assert file.attrs["format"] == 2


def test_a_sweep_of_format_2_opens_whole():
    path = Path(__file__).parents[2] / "fixtures" / "sweep-format-2.h5"
    with h5py.File(path) as file:
        assert read_sweep(path).columns()["average.largest"] == list(file["average_largest"])


def test_an_observable_that_does_not_apply_is_refused(tmp_path, capsys):
    assert swept(tmp_path, "s.csv", "--observables=cross_ratio") == 2
    assert "needs identical frequencies" in capsys.readouterr().err
