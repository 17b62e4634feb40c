"""Keeping runs in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QInputDialog, QLineEdit, QMessageBox, QSlider

import kuracore
from kuracore.experiment import kept_edits
from tests.app.user import LEFT, answer_dialog, name_file

WEAK = kuracore.load("fig1b").edit({"run.duration": 2, "run.sample_every": 0.1})
STRONG = WEAK.edit({"coupling.k": 1.5})


def listed(user):
    row = user.window.tabs.order.area.kept
    return [entry.text().strip() for entry in row.entries] if row.isVisible() else []


def choose(user, position, text):
    menu = user.window.tabs.order.area.kept.entries[position].menu()
    next(each for each in menu.actions() if each.text().replace("&", "") == text).trigger()


def drawn(user):
    return [line.yData for line in user.window.tabs.order.time_plots.plots["p3"].kept.lines]


def wait_until_done(user):
    user.wait_for(lambda: not user.window.keeper.busy)
    user.settle()


def keep_and_change(user, k="1.5"):
    user.click("Keep")
    wait_until_done(user)
    user.type("coupling.k", k)
    user.settle()


def ask_for_seeds(user, count):
    answer_dialog(lambda box: (box.setIntValue(count), box.accept()), QInputDialog)
    user.command("more seeds")


def test_a_kept_run_is_finished_labelled_and_painted_under_the_next(launch):
    user = launch(WEAK)
    assert listed(user) == []
    keep_and_change(user)
    assert listed(user) == ["k = 0.5"]
    assert "k = 1.5" in user.window.tabs.order.area.kept.now.text()
    assert np.array_equal(drawn(user), kuracore.run(WEAK).p[:, :, 2])
    plots = user.window.tabs.order.time_plots
    colour = QColor(plots.plots["p3"]._chart.kept[0].style.colour).getRgb()[:3]
    assert (abs(user.pixels(plots) - colour).max(axis=2) < 12).sum() > 300
    user.command("undo")
    assert user.experiment.kept[0].finished
    user.command("undo")
    assert (listed(user), user.experiment) == ([], WEAK)


def test_what_is_steered_after_keeping_is_compared_with_what_would_have_been(launch):
    user = launch(WEAK)
    user.click("Keep")
    wait_until_done(user)
    user.go_to(1)
    user.type("coupling.k", "3")
    user.settle()
    assert "k → 3 at t = 1" in user.window.tabs.order.area.kept.now.text()
    assert np.array_equal(drawn(user), kuracore.run(WEAK).p[:, :, 2])
    user.assert_run_equals_kuracores()


def test_renaming_hiding_removing_and_going_back_can_be_undone(launch):
    user = launch(WEAK)
    keep_and_change(user)
    before = user.experiment
    answer_dialog(lambda box: (box.setTextValue("weak"), box.accept()), QInputDialog)
    choose(user, 0, "Rename…")
    assert listed(user) == ["weak"]
    QTest.mouseClick(user.window.tabs.order.area.kept.entries[0], LEFT)
    assert drawn(user) == []
    choose(user, 0, "Go Back to It")
    wait_until_done(user)
    assert (user.experiment.coupling.k, listed(user)) == (0.5, ["weak", "k = 1.5"])
    assert np.array_equal(drawn(user), kuracore.run(STRONG).p[:, :, 2])
    choose(user, 0, "Remove")
    assert listed(user) == ["k = 1.5"]
    for _ in range(4):
        user.command("undo")
    assert user.experiment == before


def test_kept_runs_are_saved_and_recovered_and_never_dropped_unasked(launch, tmp_path):
    user, asked = launch(WEAK), []
    keep_and_change(user)
    kept = user.experiment.kept
    user.choose_preset("fig1c")
    assert user.experiment.kept == kept
    answer_dialog(lambda box: (asked.append(box.text()), box.reject()), QMessageBox)
    user.command("new")
    assert asked == ["Save the changes to this experiment, with its kept runs?"]
    user.settle()
    name_file(tmp_path / "run.h5")
    user.command("save run")
    user.wait_for((tmp_path / "run.h5").exists)
    name_file(tmp_path / "work.toml")
    user.command("save")
    assert kuracore.load(tmp_path / "run.h5").kept == kept
    assert kuracore.load(tmp_path / "work.toml").kept == kept
    notes = tmp_path / "state" / "recovery"
    user.wait_for(lambda: any("work.toml" in each.read_text() for each in notes.glob("[!.]*.json")))
    user.window.shut_down()  # as when it is killed
    later = launch("fig2")
    later.click("Restore")
    assert later.experiment.kept == kept


def test_a_saved_run_opens_as_a_kept_one_and_is_measured_on_request(launch, tmp_path):
    kuracore.save(kuracore.run(WEAK), tmp_path / "weak.h5")
    user = launch(STRONG.edit({"view.errors": ["norm"]}))
    name_file(tmp_path / "weak.h5")
    user.command("open as kept")
    assert listed(user) == ["k = 0.5"]
    assert np.array_equal(drawn(user), kuracore.run(WEAK).p[:, :, 2])
    user.command("tab errors")
    user.go_to(2)
    offer = user.window.tabs.page("errors").area.kept.measuring
    QTest.mouseClick(offer, LEFT)
    wait_until_done(user)
    expected = kuracore.run(WEAK, diagnostics=["norm"]).diagnostics["norm"][0, 1:]
    euler = user.window.tabs.page("errors").time_plots.plots["error-norm"].kept.lines[0]
    assert euler.yData == pytest.approx(np.log10(expected))
    assert not offer.isVisible()


def test_the_list_says_which_runs_a_plot_leaves_out(launch):
    user = launch(kuracore.compare([WEAK.resize(dimension=2), WEAK]).experiment)
    assert listed(user) == ["D = 2 (not in these plots)"]
    user.click("|p|")
    assert listed(user) == ["D = 2"]


def test_more_seeds_draw_their_mean_and_a_band(launch):
    user = launch(WEAK)
    ask_for_seeds(user, 3)
    wait_until_done(user)
    runs = [kuracore.run(WEAK.edit({"system.seed": seed})).p[:, :, 2] for seed in (6, 7, 8)]
    assert listed(user) == ["mean ± s.d. of 3 seeds"]
    assert np.allclose(drawn(user), np.mean(runs, axis=0), 0, 1e-15)
    outline, _ = user.window.tabs.order.time_plots.plots["p3"].kept.bands[0]
    highest = (np.mean(runs, axis=0) + np.std(runs, axis=0, ddof=1))[0].max()
    assert outline.boundingRect().bottom() == pytest.approx(highest)


def test_cancelling_keeps_the_seeds_that_are_done(launch):
    user = launch(WEAK.edit({"run.duration": 500, "run.sample_every": 5}))
    ask_for_seeds(user, 200)
    user.wait_for(lambda: int(user.window.keeper.progress.bar.format().split()[1]) > 2)
    user.click("Cancel kept runs")
    assert not user.window.keeper.progress.isVisible()
    assert 2 <= user.experiment.kept[0].seeds < 200


def test_undo_brings_back_the_curves_that_the_store_has_room_for(launch, monkeypatch):
    user = launch(kuracore.compare([WEAK, WEAK.edit({"coupling.k": 1}), STRONG]).experiment)
    monkeypatch.setattr(kept_edits, "MOST_STORED_BYTES", 1.5 * user.experiment.kept[0].nbytes)
    for _ in range(2):
        choose(user, 0, "Remove")
    assert not user.document.undo_stack.command(0)._state.experiment.kept[0].curves
    for _ in range(2):
        user.command("undo")
    assert [bool(each.recordings) for each in user.experiment.kept] == [False, True]
    assert listed(user) == ["k = 0.5 (not in these plots)", "k = 1"]


def test_in_fig_3_both_lanes_show_where_they_coincide(launch):
    user = launch(kuracore.load("fig3").edit({"run.duration": 0.5, "view.plots": ["|p|"]}))
    user.go_to(0.5)
    pixels = user.pixels(user.window.tabs.order.time_plots)
    for colour in ("#d55e00", user.window.theme.colours.underlay):
        near = abs(pixels - QColor(colour).getRgb()[:3]).max(axis=2) < 25
        assert near.any(axis=0).mean() > 0.7


@pytest.mark.parametrize("by", ["typing", "dragging", "typing after a seek"])
def test_the_change_after_keep_holds_from_the_start_unless_a_moment_was_chosen(launch, by):
    user = launch(WEAK.edit({"run.duration": 1e3}))
    user.go_to(1)
    field = user.find("coupling.k", QLineEdit)
    field.setFocus()
    field.setCursorPosition(0)
    QTest.keyClick(field, Qt.Key.Key_K, Qt.KeyboardModifier.ControlModifier)
    assert (field.text(), len(user.experiment.kept)) == ("0.5", 1)
    if by == "dragging":
        user.player.set_playing(True)
        slider = user.find("coupling.k", QSlider)
        user.drag(slider, 0.5, 0.6, 0.7, between=lambda: user.wait_for(lambda: moved(user)))
    else:
        if by != "typing":
            user.go_to(0.5)
        user.type("coupling.k", "2")
    steered = by == "typing after a seek"
    assert [change.time for change in user.experiment.change] == ([0.5] if steered else [])
    assert (user.experiment.coupling.k == 0.5) == steered
    choose(user, 0, "Remove All")
    assert user.experiment.kept is None


def moved(user):
    return user.player.frame and user.player.frame.time > 0
