"""Run by test_following_the_docs.py, with the view of docs/contributing/adding-a-view.md."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QScrollArea

import kuracore
from kuracore.cli import main
from kurascope.dialogs.figure_export import FigureDialog
from tests.app.user import answer_dialog
from tests.plotted import UNCOUPLED

PAGE = (Path(__file__).parents[2] / "docs/contributing" / "adding-a-view.md").read_text(
    encoding="utf-8"
)


def offsets_at(t):
    final = kuracore.run(UNCOUPLED.edit({"run.duration": t})).final[0]
    theta, psi = (np.arctan2(v[..., 1], v[..., 0]) for v in (final, final.mean(axis=0)))
    return (theta - psi + np.pi) % (2 * np.pi) - np.pi


def test_its_tab_follows_the_run_and_measures_only_while_it_is_shown(launch):
    user = launch(UNCOUPLED)
    tabs, page = user.window.tabs, user.window.tabs.page("offsets")
    user.window.resize(900, 500)
    user.go_to(1)
    assert "norm" not in user.frame.measured
    keys = user.window.actions_by_name["tab offsets"].shortcut()
    QTest.keySequence(user.window, keys)
    assert tabs.tabText(tabs.currentIndex()) == "Offsets"
    user.wait_for(lambda: page.area.charts)
    for t in (1, 2):
        user.go_to(t)
        (points,) = page.area.charts.view.plots[0].listDataItems()
        assert points.getData()[1] == pytest.approx(offsets_at(t))
        assert page.area.time_plots.plots["offsets 2"].lanes[0].getData()[0][-1] == t
    user.qtbot.wait(50)
    assert user.window.size().toTuple() == (900, 500)
    for area in page.findChildren(QScrollArea):
        assert area.horizontalScrollBar().maximum() == area.verticalScrollBar().maximum() == 0
    chosen = []

    def look(dialog):
        chosen.extend(dialog.options.chosen.panels)
        QTest.keyClick(dialog, Qt.Key.Key_Escape)

    answer_dialog(look, FigureDialog)
    user.command("figure")
    assert chosen == ["offsets"]
    user.command("tab p")
    user.wait_for(lambda: "norm" not in user.frame.measured)


def test_where_it_does_not_apply_it_has_no_tab_and_says_why(launch, tmp_path, capsys):
    user = launch("fig1b")
    page = user.window.tabs.page("offsets")
    assert not user.has_tab("offsets")
    user.command("tab offsets")
    assert page.area.message.isVisible()
    assert page.area.message.text() == "Phases exist only in 2D."
    assert main(["figure", "fig1b", "--panels=offsets", "--out", str(tmp_path / "x.pdf")]) == 2
    assert "Phases exist only in 2D." in capsys.readouterr().err


def test_a_figure_draws_it():
    run = kuracore.run(UNCOUPLED.edit({"view.tab": "offsets"}), diagnostics=["norm"])
    scatter, against_time = kuracore.figure(run, at=1).axes
    omega, offsets = np.asarray(scatter.collections[0].get_offsets()).T
    assert np.array_equal(omega, run.omega.ravel())
    assert offsets == pytest.approx(offsets_at(1))
    expected = np.maximum(run.diagnostics["norm"][0, 1:], 1e-16)
    assert np.array_equal(against_time.lines[0].get_ydata(), expected)


def test_the_pages_commands_draw_it_and_it_moves_in_a_film(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"(?m)^kuracore (.*)", PAGE):
        assert main([*shlex.split(line), "--dpi=80"]) == 0
    assert Path("offsets.png").exists()
    with Image.open("offsets.gif") as film:
        first = np.array(film.convert("L"), int)
        film.seek(2)
        changed = abs(np.array(film.convert("L")) - first) > 60
    rows, columns = changed.shape
    assert changed[-rows // 3 :, : columns // 2].sum() > 30  # the scatter plot
