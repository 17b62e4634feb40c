"""A study uses what the screen shows, and says when its result is of an earlier experiment."""

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QLineEdit, QListWidget, QMessageBox

import kuracore
from kuracore.studies.study import study_named
from tests.app.test_files import written
from tests.app.test_sweeps import run_sweep
from tests.app.user import answer_question, in_figure_dialog, name_file

SMALL = kuracore.load("fig1b").edit(
    {
        "run.duration": 4,
        "view.tab": "sweep",
        "integrator": [{"method": "rk4", "dt": 0.02}],
        "sweep": {"vary": ["coupling.k=0,1"]},
    }
)
YES, NO = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No


def notice(user, name):
    strip = user.window.findChild(QLabel, f"stale {name}")
    return strip.text() if strip.isVisible() else ""


def export_figure(user, path):
    user.wait_for(lambda: user.find("Export…").isEnabled())
    name_file(path)
    user.click("Export…")


def test_a_sweep_after_steering_takes_the_values_in_the_panels_and_says_so(launch, tmp_path):
    user = launch(SMALL)
    assert not user.window.findChild(QLabel, "sweep steering").isVisible()
    user.go_to(1)
    user.open_panel("Frequencies W")
    user.type("frequencies.width", "3")
    assert "values now in the panels" in user.find("sweep steering").text()
    tab = run_sweep(user)
    width = user.document.shown.frequencies.width
    assert width != SMALL.frequencies.width
    run = kuracore.run(SMALL.edit({"frequencies.width": width, "coupling.k": 1}))
    expected = np.linalg.norm(run.p[0, run.t >= 2], axis=1).mean()
    assert tab.view.charts[0].traces[0].y[1] == pytest.approx(expected, rel=1e-12)
    assert not notice(user, "sweep")
    in_figure_dialog(user, lambda _: export_figure(user, tmp_path / "x.png"))
    carried = kuracore.load(written(user, tmp_path / "x.png"))
    assert (carried.frequencies.width, carried.change) == (width, ())
    user.go_to(0.5)  # the panels show the old width again
    assert "frequencies width" in notice(user, "sweep")
    user.go_to(2)
    tab.view.picked.emit(list(tab.result.entries())[1])
    assert (user.experiment.frequencies.width, user.experiment.coupling.k) == (width, 1)


def test_the_sweep_form_offers_the_parameters_and_ranges_of_the_moment(launch):
    user = launch(SMALL.replace(sweep=None))
    user.go_to(1)
    user.type("coupling.k", "5")
    assert user.find("sweep.vary.1", QLineEdit).text() == "0:10:21"
    user.type("sweep.seeds", "2")
    assert user.experiment.sweep.vary == ("coupling.k=0:10:21",)
    user.open_panel("Forcing F")
    user.choose("forcing.kind", "Constant")
    user.choose("sweep path 1", "F₂ (force)")
    user.type("sweep.vary.1", "0,1")
    assert len(run_sweep(user).result.runs) == 4


def test_a_button_takes_what_is_typed_but_not_entered_and_waits_if_that_is_refused(launch):
    user = launch(SMALL)
    field = user.find("sweep.vary.1", QLineEdit)
    field.setFocus()
    QTest.keyClick(field, Qt.Key.Key_End)
    QTest.keyClicks(field, ",2")
    tab = run_sweep(user)
    assert list(tab.view.charts[0].traces[0].x) == [0, 1, 2]
    results = tab.result
    QTest.keyClicks(field, ":x")
    assert "marked red" in run_sweep(user).remark.text()
    assert tab.result is results


def test_an_edit_marks_the_sweep_undo_unmarks_it_and_looks_do_not_count(launch):
    user = launch(SMALL)
    user.open_panel("System")
    tab = run_sweep(user)
    user.type("title", "Mine")
    user.type("integrator.1.name", "Best")
    user.type("coupling.k", "0.7")  # which the sweep varies anyway
    user.command("trails")
    user.pick(user.find("sweep quantity"), "fluctuation of |p|")
    assert not notice(user, "sweep")
    assert tab.view.charts[0].traces[0].label == "Best"
    for field, text, said in (
        ("system.oscillators", "50", "oscillators N 100 → 50"),
        ("run.duration", "5", "duration 4 → 5"),
        ("integrator.1.dt", "0.01", "lane 1 RK4 Δt 0.02 → RK4 Δt 0.01"),
        ("sweep.seeds", "3", "seeds 1 → 3"),
    ):
        user.type(field, text)
        assert notice(user, "sweep") == f"This sweep is out of date. Changed since: {said}."
        user.command("undo")
        assert not notice(user, "sweep")


@pytest.mark.parametrize(
    ("vary", "edits", "said"),
    [
        ("frequencies.mean.3=0,1", {"frequencies.mean.3": 5}, []),
        ("frequencies.mean.3=0,1", {"frequencies.mean.1": 5}, ["frequencies mean [1] 0 → 5"]),
        ("integrator.dt=0.1,0.01", {"integrator.dt": 0.05}, []),
        ("system.oscillators=5,10", {"system.oscillators": 7}, []),
        ("coupling.k=0,1", {"sweep.vary": ["coupling.k=0:1:2"], "sweep.transient": 2}, []),
        ("coupling.k=0,1", {"frequencies.width": [0.1] * 3, "integrator.1.hidden": True}, []),
        ("coupling.k=0,1", {"sweep.hysteresis": True}, ["there and back off → on"]),
        ("coupling.k=0,1", {"run.sample_every": 0.25}, ["sample every 0.02 → 0.25"]),
        ("coupling.k=0,1", {"run.duration": np.inf}, ["duration 4 → inf"]),
        ("coupling.k=0,1", {"integrator.1.max_dt": 0.1}, ["lane 1 largest Δt 0.5 → 0.1"]),
        ("coupling.k=0,1", {"frequencies.kind": "uniform"}, ["frequencies Gaussian → Uniform"]),
    ],
)
def test_only_what_changes_a_sweeps_numbers_is_named(vary, edits, said):
    old = SMALL.edit({"sweep.vary": [vary], "run.sample_every": 0.02})
    assert study_named("sweep").differences(old, old.edit(edits), None) == said


def test_an_opened_point_belongs_to_its_sweep_until_it_is_edited(launch):
    user = launch(SMALL.edit({"sweep.hysteresis": True, "sweep.seeds": 2}))
    tab = run_sweep(user)
    tab.view.picked.emit(list(tab.result.entries())[-1])
    assert (user.experiment.run.duration, user.experiment.system.seed) == (
        16,
        SMALL.system.seed + 1,
    )
    assert not notice(user, "sweep")
    user.type("integrator.1.dt", "0.01")
    assert "Δt 0.01" in notice(user, "sweep")


def test_after_new_a_sweep_is_marked_and_leaves_the_window_only_knowingly(launch, tmp_path):
    user = launch(SMALL)
    run_sweep(user)
    user.command("new")
    user.command("tab sweep")
    user.settle()
    assert "out of date" in notice(user, "sweep")
    QGuiApplication.clipboard().setText("untouched")
    for command in ("sweep table", "copy plots"):
        asked = answer_question(NO)
        user.command(command)
        assert "earlier experiment" in asked[0]
    assert QGuiApplication.clipboard().text() == "untouched"
    answer_question(YES, lambda: name_file(tmp_path / "x.csv"))
    user.click("Export table…")
    assert list(pd.read_csv(written(user, tmp_path / "x.csv"))["coupling.k"]) == [0, 1]

    def mix_and_unmix(dialog):
        assert "earlier experiment" in dialog.note.text()
        panels = user.find("panels", QListWidget)
        spheres = panels.findItems("Spheres", Qt.MatchFlag.MatchExactly)[0]
        spheres.setCheckState(Qt.CheckState.Checked)
        assert "a figure shows only one" in dialog.fault.text()
        assert not user.find("Export…").isEnabled()
        spheres.setCheckState(Qt.CheckState.Unchecked)
        export_figure(user, tmp_path / "x.png")

    in_figure_dialog(user, mix_and_unmix)
    assert kuracore.load(written(user, tmp_path / "x.png")) == SMALL


def test_a_sweep_that_another_ones_preset_put_aside_can_be_shown_again(launch):
    user = launch(SMALL)
    results = run_sweep(user).result
    user.choose_preset("sweep-euler")
    user.click("Show the earlier sweep")
    assert user.window.tabs.page("sweep").result is results
    assert "out of date" in notice(user, "sweep")


def test_a_sweep_that_is_refused_leaves_the_earlier_one_on_screen(launch):
    user = launch(SMALL.edit({"sweep.vary": ["frequencies.width=0,1"]}))
    results = run_sweep(user).result
    user.type("sweep.vary.1", "1,-1")
    assert run_sweep(user).result is results
    assert "width=0,1 → frequencies.width=1,-1" in notice(user, "sweep")


def test_an_edit_while_a_sweep_runs_marks_it_at_once(launch):
    user = launch(SMALL.edit({"run.duration": 1e6, "run.sample_every": 100}))
    user.click("Run sweep")
    user.type("integrator.1.dt", "0.01")
    assert user.find("Run sweep").text() == "Cancel"
    assert "Δt 0.01" in notice(user, "sweep")


def search_with_rk4(user):
    user.choose_methods("RK4")
    user.click("Find settings")


def test_a_study_minds_steering_and_the_duration_but_not_the_lanes(launch, tmp_path):
    user = launch(SMALL.edit({"view.tab": "convergence"}))
    user.open_panel("System")
    search_with_rk4(user)
    user.wait_for(lambda: len(user.experiment.integrator) == 2)
    user.type("run.sample_every", "0.5")
    assert not notice(user, "study")
    user.type("run.duration", "5")
    assert "duration 4 → 5" in notice(user, "study")
    user.command("undo")
    user.go_to(1)
    user.type("coupling.k", "2")
    assert "coupling k 0.5 → 2 from t = 1" in notice(user, "study")
    assert "with its steering" in user.find("study steering").text()
    asked = answer_question(YES, lambda: name_file(tmp_path / "x.csv"))
    user.command("study table")
    assert "k 0.5 → 2" in asked[0]
    assert len(pd.read_csv(tmp_path / "x.csv")) == len(
        user.window.tabs.page("convergence").result.trials
    )
    in_figure_dialog(user, lambda _: export_figure(user, tmp_path / "x.png"))
    assert kuracore.load(written(user, tmp_path / "x.png")).change == ()


def test_a_search_adds_no_lane_to_an_experiment_that_was_edited_meanwhile(launch):
    user = launch(SMALL.edit({"view.tab": "convergence"}))
    field = user.find("coupling.k", QLineEdit)
    search_with_rk4(user)
    field.entered.emit("2")  # with no turn of the event loop, in which the search might end
    user.wait_for(lambda: user.find("Run study").isEnabled())
    assert len(user.experiment.integrator) == 1
    assert "No lane was added" in user.find("findings").toPlainText()
    assert "k 0.5 → 2" in notice(user, "study")


def test_locking_is_marked_until_it_has_been_measured_again(launch):
    user = launch(kuracore.load("forced").edit({"run.duration": 4, "view.tab": "locking"}))
    tab = user.window.tabs.page("locking")
    user.wait_for(lambda: tab.result)
    user.document.edit({"run.duration": 1e6, "run.sample_every": 100})
    user.wait_for(lambda: "duration 4 → 1e6" in notice(user, "plot"))
    assert tab.area.charts.isVisible()
    user.document.edit({"run.duration": 6, "run.sample_every": 0.05})
    user.wait_for(lambda: tab.result.span == (3, 6))
    assert not notice(user, "plot")


def test_an_inspected_step_is_stale_from_an_edit_until_its_renewal(launch):
    user = launch(SMALL.edit({"view.tab": "step"}))
    inspector = user.window.tabs.page("step")
    user.wait_for(lambda: inspector.result)
    before = inspector.result
    user.document.edit({"coupling.k": 3})
    asked = answer_question(NO)
    user.command("copy plots")
    assert "This step is out of date. Changed since: coupling k 0.5 → 3." in asked[0]
    user.wait_for(lambda: not inspector.stale.text)
    assert not np.allclose(inspector.result.V, before.V)
    assert not notice(user, "step")
