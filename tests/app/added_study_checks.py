"""Run by test_following_the_docs.py, with the study of docs/contributing/adding-a-study.md."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from tests.app.user import name_file

PAGE = (Path(__file__).parents[2] / "docs/contributing" / "adding-a-study.md").read_text(
    encoding="utf-8"
)
FORCED = kuracore.load("forced").edit({"run.duration": 2})


def alignments(experiment):
    final = kuracore.run(experiment).final
    return np.einsum("lnc,lc->ln", final, final.mean(axis=1))


def column(path, name):
    with Path(path).open(encoding="utf-8") as file:
        return [float(row[name]) for row in csv.DictReader(file)]


def test_its_tab_measures_renews_and_exports(launch, tmp_path):
    user = launch(FORCED)
    assert "alignment" not in user.window.tabs.studies
    user.command("tab alignment")
    page = user.window.tabs.page("alignment")
    for edits in ({}, {"system.seed": 5}):
        user.document.edit(edits or {"title": "x"})
        user.wait_for(lambda: page.result and not page.stale.text)
        drawn = page.area.charts.view.charts[0].traces[0].y
        assert drawn == pytest.approx(alignments(user.experiment)[0])
    name_file(tmp_path / "table.csv")
    user.click("export alignment")
    assert column(tmp_path / "table.csv", "alignment")[: len(drawn)] == pytest.approx(drawn)


def test_python_and_the_commands_of_the_page_give_its_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"(?m)^kuracore (.*)", PAGE):
        assert main(shlex.split(line)) == 0
    true = alignments(FORCED).ravel()
    assert kuracore.study(FORCED, "alignment")["alignment"] == pytest.approx(true)
    assert column("alignment.csv", "alignment") == pytest.approx(true)
    shares = [(alignments(FORCED.edit({"coupling.k": k})) < 0).mean(axis=1) for k in (0, 2, 4)]
    assert column("shares.csv", "study.alignment") == pytest.approx(np.ravel(shares))


def test_a_sweep_plots_its_number_and_says_why_not_there_and_back():
    asked = FORCED.edit({"sweep.observables": ["study.alignment"]})
    figure = kuracore.figure(kuracore.sweep(asked, "coupling.k=0,2"), "study.alignment")
    assert "opposes" in figure.axes[0].get_ylabel()
    with pytest.raises(kuracore.InputError, match="not there and back"):
        kuracore.sweep(asked, "coupling.k=0,2", hysteresis=True)
