import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox
from scipy.integrate import solve_ivp

import kuracore
from kuracore.plots.charts import MARKERS
from kurascope.task import Task
from tests.app.test_files import written
from tests.app.user import LEFT, answer_dialog, answer_question, name_file

SHORT = kuracore.load("fig1b").edit({"run.duration": 4, "view.tab": "sweep"})


def run_sweep(user):
    user.click("Run sweep")
    user.wait_for(lambda: user.find("Run sweep").text() == "Run sweep")
    return user.window.tabs.page("sweep")


def click_at(view, x, y):
    view.grab()  # so that it is laid out
    position = view.mapFromScene(view.plots[0].vb.mapViewToScene(QPointF(x, y)))
    QTest.mouseClick(view.viewport(), LEFT, pos=position)


def test_one_click_sweeps_k_and_a_click_on_a_point_opens_that_very_run(launch, tmp_path):
    user = launch(SHORT)
    tab = run_sweep(user)
    trace = tab.view.charts[0].traces[1]
    assert (len(trace.x), trace.x[-1]) == (21, 4)
    user.qtbot.wait(100)
    click_at(tab.view, trace.x[10], trace.y[10])
    assert user.experiment.coupling.k == 2
    run = user.assert_run_equals_kuracores()
    assert np.linalg.norm(run.p[1, run.t >= 2], axis=1).mean() == pytest.approx(
        trace.y[10], rel=1e-14
    )
    name_file(tmp_path / "s.h5")
    user.click("Export table…")
    runs = tab.result.runs
    written(user, tmp_path / "s.h5")
    user.choose_preset("sweep-euler")
    assert tab.result is None
    user.window.files.open_path(tmp_path / "s.h5")
    assert tab.result.runs == runs
    assert np.array_equal(tab.view.charts[0].traces[1].y, trace.y)


def test_two_parameters_give_a_heat_map_for_each_lane(launch):
    user = launch(SHORT)
    user.type("sweep.vary.1", "0,1,2")
    user.choose("sweep path 2", "Width")
    user.type("sweep.vary.2", "0:3:7")
    tab = run_sweep(user)
    assert [chart.image.values.shape for chart in tab.view.charts] == [(7, 3)] * 3
    user.qtbot.wait(100)
    click_at(tab.view, 2, 5)
    assert (user.experiment.coupling.k, user.experiment.frequencies.width) == (2, 2.5)
    run = kuracore.run(SHORT.edit({"coupling.k": 2, "frequencies.width": 2.5}))
    means = np.linalg.norm(run.p[:, run.t >= 2], axis=-1).mean(axis=1)
    assert [chart.image.values[5, 2] for chart in tab.view.charts] == pytest.approx(means, rel=1e-9)


def test_the_live_run_goes_on_during_a_sweep_and_cancel_ends_it(launch):
    user = launch(SHORT.edit({"run.duration": 1e6, "run.sample_every": 100}), playing=True)
    user.click("Run sweep")
    then = user.frame.time
    user.wait_for(lambda: user.frame.time > then + 0.5)
    user.click("Run sweep")
    assert user.window.tabs.page("sweep").remark.text().startswith("Cancelled")
    user.wait_for(lambda: not user.window.tabs.page("sweep").findChildren(Task))


def test_a_value_that_is_invalid_at_some_point_is_reported(launch):
    user = launch(SHORT.edit({"sweep": {"vary": ["frequencies.width=1,-1"]}}))
    assert "must not be negative" in run_sweep(user).remark.text()


def forced_ott_antonsen(t, z):
    """ż = −Δz + (q − q̄z²)/2, with Δ, k and the force of the preset `forced`."""
    q = 5 * z - 3 * np.exp(2j * t)
    return -z + (q - q.conj() * z**2) / 2


def test_theory_and_locking_are_offered_only_where_they_hold(launch):
    user = launch(kuracore.load("forced").edit({"run.duration": 6}))
    tabs = user.window.tabs
    curve = tabs.order.time_plots.plots["|p|"].theory
    user.wait_for(lambda: len(curve.getData()[0]))
    t, drawn = curve.getData()
    start = user.experiment.initial.draw(user.experiment.population).mean(axis=0) @ [1, 1j]
    exact = solve_ivp(forced_ott_antonsen, (0, 6), [start], "DOP853", t, rtol=1e-12, atol=1e-14)
    assert (t[0], t[-1]) == (0, 6)
    assert drawn == pytest.approx(abs(exact.y[0]))
    user.command("tab locking")
    user.wait_for(lambda: tabs.page("locking").area.charts)
    assert np.median(tabs.page("locking").area.charts.view.charts[0].traces[1].y) == pytest.approx(
        2, abs=0.05
    )
    user.choose_preset("fig1b")
    user.settle()
    assert not user.has_tab("locking")
    assert not tabs.order.findChild(type(user.find("p1")), "Theory").isVisible()


def test_undo_brings_a_sweeps_results_back(launch):
    user = launch(SHORT.edit({"sweep.vary": ["coupling.k=0,1"]}))
    tab = run_sweep(user)
    results = tab.result
    tab.view.picked.emit(next(iter(results.entries())))
    user.command("undo")
    assert tab.result is results
    user.choose_preset("sweep-euler")
    assert tab.result is None
    user.command("undo")
    assert tab.result is results


TWO_POINTS = SHORT.edit({"sweep.vary": ["coupling.k=-1.5,1"]})


def rings(tab):
    return [(spot.pos().x(), spot.pos().y()) for spot in tab.view.marks[0].points()]


def test_a_clicked_point_is_ringed_and_named_by_its_symbol_until_the_run_is_another(launch):
    user = launch(TWO_POINTS)
    tab = run_sweep(user)
    assert rings(tab) == []
    tab.view.picked.emit(next(tab.result.entries()))
    assert rings(tab) == [(-1.5, trace.y[0]) for trace in tab.view.charts[0].traces[:3]]
    assert user.window.windowTitle().startswith("Run at k = −1.5")
    assert user.window.files.proposal().name == "run-at-k-minus-1-5"
    user.document.edit({"system.seed": 9})
    assert rings(tab) == []


def test_unsaved_work_is_asked_about_on_closing_and_not_on_a_click(launch, tmp_path):
    user = launch(TWO_POINTS)
    user.document.save(tmp_path / "mine.toml")
    user.document.edit({"system.seed": 9})
    tab, asked = run_sweep(user), []
    user.document.may_discard = lambda: asked.append(True)
    for entry in list(tab.result.entries())[::3]:
        tab.view.picked.emit(entry)
    assert (user.experiment.coupling.k, asked) == (1, [])
    answer_dialog(lambda box: box.button(box.StandardButton.Save).click())
    assert user.window.files.may_close()
    saved = kuracore.load(tmp_path / "mine.toml")
    assert (saved.system.seed, saved.coupling.k, saved.title) == (9, 0.5, SHORT.title)


def test_the_ring_goes_round_a_hysteresis_loop_whose_branches_differ(launch):
    user = launch(TWO_POINTS.edit({"sweep.hysteresis": True, "integrator": SHORT.integrator[:1]}))
    tab = run_sweep(user)
    up, down = tab.view.charts[0].traces[:2]
    assert (MARKERS[up.marker], MARKERS[down.marker]) == ("▶", "◀")
    assert (up.arrow(), down.arrow()) == ((0, 1), (1, 0))
    assert up.colour != down.colour
    tab.view.picked.emit(up.entries[1])
    user.settle()
    user.player.set_playing(False)
    user.go_to(5)
    assert rings(tab) == [(1, up.y[1])]
    user.go_to(13)
    assert rings(tab) == [(-1.5, down.y[0])]
    assert run_sweep(user).result.plan.experiment.run.duration == 4  # not that of the whole loop


def test_the_fields_of_a_sweep_have_a_box_in_the_dark_theme(launch):
    user = launch(TWO_POINTS)
    user.command("dark")
    row = user.pixels(user.find("scheduler"))[8]
    assert row[0].min() > row[-4].max() + 30


def test_edits_of_a_clicked_run_are_asked_about_after_another_click(launch, tmp_path):
    user = launch(TWO_POINTS)
    user.document.save(tmp_path / "mine.toml")
    user.document.edit({"system.seed": 9})
    tab = run_sweep(user)
    first, *_, last = tab.result.entries()
    tab.view.picked.emit(first)
    user.document.edit({"system.seed": 10})
    tab.view.picked.emit(last)
    heard = answer_question(QMessageBox.StandardButton.Cancel)
    assert not user.window.files.may_close()
    assert "before you clicked a point" in heard[0]
    assert user.experiment.system.seed == 10
