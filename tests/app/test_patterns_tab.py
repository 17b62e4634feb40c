"""The tab Patterns, as a user works it."""

import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox, QWidget

import kuracore
from tests.app.user import answer_dialog, name_file
from tests.kuracore.plots.test_patterns import DEGREES, LABELS, complex_states, on_network

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


def charts(user):
    area = user.window.tabs.page("patterns").area.charts
    return area.view.charts if area else []


def shows_phases(user, order):
    phases = np.angle(complex_states(user.experiment))[0, 1:, order]

    def matches():
        drawn = charts(user)[0].image.values if charts(user) else np.zeros(0)
        return drawn.shape == phases.shape and np.allclose(drawn, phases)

    user.wait_for(matches)


def test_all_to_all_has_the_tab_only_when_it_is_chosen_from_the_menu(launch):
    user = launch(kuracore.load("fig1b").edit({"run.duration": 1}))
    assert not user.has_tab("patterns")
    user.command("tab patterns")
    user.go_to(1)
    user.wait_for(lambda: [chart.y_label for chart in charts(user)] == ["rank by frequency"] * 3)
    assert "needs groups" in user.find("pattern groups").toolTip()


def test_sorting_runs_nothing_again_and_steering_redraws_what_follows(launch, tmp_path):
    user = launch(on_network().edit({"view.tab": "patterns"}))
    user.go_to(2)
    shows_phases(user, np.argsort(LABELS, kind="stable"))
    steps, by_degree = user.player.steps, np.argsort(DEGREES, kind="stable")
    user.pick(user.find("sort nodes", QComboBox), "Degree")
    shows_phases(user, by_degree)
    user.settle()
    assert user.player.steps == steps
    user.go_to(1)
    user.wait_for(lambda: charts(user)[0].moment == 1)
    user.document.edit({"coupling": {"kind": "scalar", "k": -3}})
    assert user.experiment.change
    user.go_to(2)
    shows_phases(user, by_degree)
    name_file(tmp_path / "numbers.npz")
    user.click("Numbers…")
    user.wait_for((tmp_path / "numbers.npz").exists)
    assert np.array_equal(np.load(tmp_path / "numbers.npz")["node"], by_degree + 1)


def test_a_third_plot_replaces_the_one_that_was_chosen_first(launch):
    user = launch(on_network().edit({"view.tab": "patterns"}))
    user.go_to(2)
    user.click("pattern groups")
    user.click("pattern local-profile")
    user.pick(user.find("of each group", QComboBox), "p₂")
    curves = user.window.tabs.page("patterns").area.time_plots
    user.wait_for(lambda: [chart.label for chart in curves.charts] == ["p₂", "p₂"])
    assert [chart.y_label for chart in charts(user)] == ["local order"]
    assert not user.find("pattern space-time").isChecked()


def test_the_figure_dialog_starts_from_the_plots_on_screen(launch):
    user = launch(on_network(plots=["space-time", "coherence"]).edit({"view.tab": "patterns"}))
    user.go_to(2)
    user.wait_for(lambda: len(charts(user)) == 5)
    seen = []

    def look(dialog):
        user.wait_for(lambda: not dialog.page.image.isNull() or dialog.fault.text())
        seen.append((dialog.options.chosen.panels, dialog.fault.text()))
        dialog.reject()

    answer_dialog(look)
    user.window.exports.figure()
    assert seen == [(("space-time", "coherence"), "")]


def test_averages_can_be_cancelled_are_marked_stale_and_are_renewed(launch):
    user = launch(on_network(plots=["frequencies"]).edit({"view.tab": "patterns"}))
    page = user.window.tabs.page("patterns")
    user.wait_for(lambda: charts(user) and charts(user)[0].title == "From t = 1 to 2")
    user.document.edit({"run.duration": 10_000})
    assert "duration" in page.stale.text
    cancel = page.findChild(QWidget, "cancel patterns")
    user.wait_for(cancel.isVisible)
    user.click("cancel patterns")
    assert (page.remark.text(), page.result.span) == ("Cancelled.", (1, 2))
    user.document.edit({"run.duration": 4})
    user.type("average from", "3")
    user.wait_for(lambda: charts(user)[0].title == "From t = 3 to 4")
    assert not page.stale.text


def test_a_start_of_the_averages_that_is_not_a_number_is_marked_and_explained(launch):
    user = launch(on_network(plots=["frequencies"]).edit({"view.tab": "patterns"}))
    user.wait_for(lambda: charts(user))
    user.type("average from", "soon")
    assert user.find("average from").text.refused
    assert user.window.tabs.page("patterns").remark.text().startswith("Average from t: ")
