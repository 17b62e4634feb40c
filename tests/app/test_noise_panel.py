"""Noise in the window: its panel, its warning, its level and its sweep."""

import numpy as np
import pytest
from PySide6.QtWidgets import QWidget

import kuracore
from kurascope.dialogs.importing.dialog import ImportDialog
from kurascope.window.central_area import WarningStrip
from tests.app.test_check_output import MODEL, T
from tests.app.test_files import drop
from tests.app.test_sweeps import run_sweep
from tests.app.user import answer_dialog
from tests.recorded import euler, write_text

SMALL = kuracore.load("melting").edit(
    {"system.oscillators": 30, "run.duration": 3, "view.tab": "p", "sweep": None}
)


def test_it_opens_only_for_an_experiment_with_noise(launch):
    user = launch()
    heading = user.window.panels.panels["Noise"].heading
    assert (heading.isChecked(), heading.summary) == (False, "None")
    user.choose_preset("common-noise")
    assert (heading.isChecked(), heading.summary) == (True, "T = 0.3, common")
    assert "Noise" not in user.window.panels.opened()
    user.choose_preset("fig1b")
    assert not heading.isChecked()


def test_the_strength_steers_and_another_path_restarts(launch):
    user = launch(SMALL)
    user.go_to(1)
    user.type("noise.strength", "0.125")
    assert [(each.time, each.noise.strength) for each in user.experiment.change] == [(1, 0.125)]
    assert user.find("noise convention").text().endswith("σ = 0.5")
    first = user.assert_run_equals_kuracores()
    t, level = user.window.tabs.order.time_plots.plots["|p|"].theory.getData()
    assert level[t < 1] == pytest.approx(0.788887, abs=1e-6)
    kappa = 1.5 * level[-1] / 0.125
    assert level[-1] == pytest.approx(1 / np.tanh(kappa) - 1 / kappa)
    user.click("another path")
    user.settle(0)
    second = user.assert_run_equals_kuracores()
    assert np.array_equal(first.p[:, 0], second.p[:, 0])
    assert not np.array_equal(first.p[:, 1], second.p[:, 1])


def test_a_long_noise_step_is_warned_of_and_common_noise_has_no_level(launch):
    user = launch(SMALL)
    strip = user.window.findChild(WarningStrip)
    assert not strip.isVisible()
    user.type("noise.step", "0.2")
    user.wait_for(lambda: "0.2 is too long to count as white" in strip.text())
    user.tick("noise.common")
    user.settle()
    assert not user.find("Theory").isEnabled()
    assert "not common noise" in user.find("Theory").toolTip()
    assert not len(user.window.tabs.order.time_plots.plots["|p|"].theory.getData()[0])


def test_the_form_sweeps_the_strength_from_no_noise(launch):
    user = launch(SMALL.edit({"noise.strength": 0, "view.tab": "sweep"}))
    user.choose("sweep path 1", "T (noise)")
    for values in ("-1,1", "1,-1"):
        user.type("sweep.vary.1", values)
        assert "at Strength T = -1" in run_sweep(user).remark.text()
    user.type("sweep.vary.1", "0:1:3")
    tab = run_sweep(user)
    assert [trace.label for trace in tab.view.charts[0].traces[1:]] == [
        "theory",
        "critical T = 0.5",
    ]
    user.pick(user.find("sweep quantity"), "susceptibility N·var|p|")
    expected = 30 * kuracore.sweep(user.experiment).columns["std_p"] ** 2
    assert tab.view.charts[0].traces[0].y == pytest.approx(expected)
    assert not tab.stale.text


def test_a_trajectory_is_refused_with_the_reason(launch, tmp_path):
    user, said = launch(MODEL.edit({"noise.strength": 0.1})), []

    def accept(dialog):
        button = dialog.findChild(QWidget, "import accept")
        user.wait_for(button.isEnabled)
        button.click()
        said.append(dialog.findChild(QWidget, "import refusal").text())
        dialog.reject()

    answer_dialog(accept, ImportDialog)
    drop(user, write_text(tmp_path / "out.txt", T, euler(MODEL, T, 10)))
    user.wait_for(lambda: said)
    assert "out.txt comes from another program, with random numbers of its own" in said[0]
    assert user.experiment.trajectory is None
