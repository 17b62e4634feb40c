"""Checking another program's output in the window."""

import gc

import numpy as np
import pytest
from PySide6.QtWidgets import QMessageBox, QWidget

import kuracore
from kurascope.dialogs.importing.dialog import ImportDialog
from kurascope.window.autosave import _write, autosaved, remove
from tests.app.test_files import drop
from tests.app.user import answer_dialog, name_file
from tests.recorded import euler, write_text
from tests.systems import experiment

T = 2 + np.arange(31) / 10
MODEL = experiment(coupling={"kind": "scalar", "k": 1})
PROGRAM = MODEL.edit({"coupling.k": 1.5})
Answer = QMessageBox.StandardButton


def import_it(user, answer=None, asked=None):
    def reply(box):
        asked.append(box.text())
        box.button(answer).click()

    def accept(dialog):
        user.wait_for(dialog.findChild(QWidget, "import accept").isEnabled)
        if answer:
            answer_dialog(reply, QMessageBox)
        dialog.findChild(QWidget, "import accept").click()

    answer_dialog(accept, ImportDialog)


def says(user, name, words):
    user.wait_for(lambda: words in user.find(name).toPlainText())


def test_a_dropped_file_plays_above_its_floor_and_correcting_k_names_its_method(launch, tmp_path):
    sigma, user = euler(PROGRAM, T, 10), launch(MODEL)
    tabs = user.window.tabs
    assert not user.has_tab("check")
    import_it(user)
    drop(user, write_text(tmp_path / "out.txt", T, sigma))
    user.wait_for(lambda: user.experiment.trajectory)
    assert user.player.playing
    user.player.set_playing(False)
    user.go_to(5)
    np.testing.assert_allclose(user.frame.sigma[1], sigma[-1], atol=1e-8)
    says(user, "verdict", "It is more than 0.01 from the reference")
    t, floor = tabs.page("errors").time_plots.plots["error-largest"].floor.getData()
    np.testing.assert_allclose(t, T[1:])
    assert ((floor > -8.3) & (floor < -6)).all()
    user.command("tab check")
    says(user, "about the file", "31 samples of 11 oscillators")
    user.go_to(3)
    user.open_panel("Coupling K")
    user.type("coupling.k", "1.5")
    assert not user.experiment.change
    says(user, "cause", "This is Euler at Δt = 0.01")
    user.type("coupling.k", "1.4")
    assert "k 1.5 → 1.4" in tabs.page("check").stale.text
    for _ in range(3):
        user.command("undo")
    assert user.experiment.trajectory_lane is None


def test_a_search_can_be_cancelled_and_begun_again(launch):
    user = launch("check-output")
    user.command("tab check")
    cancel = user.window.findChild(QWidget, "cancel check")
    says(user, "cause", "RK4 at Δt = 0.05 with p frozen during its stages")
    user.document.edit({"coupling.k": -1.2})
    cancel.click()
    says(user, "cause", "Cancelled")
    assert "out of date" in user.find("stale cause").text()
    user.click("Find the cause")
    user.wait_for(lambda: not user.window.tabs.page("check").stale.text)
    assert "sign" in user.window.tabs.page("check").result.sentence


def test_a_file_of_another_size_brings_an_offer_to_fit_the_experiment(launch, tmp_path):
    user, asked = launch(MODEL.resize(oscillators=30)), []
    name_file(write_text(tmp_path / "out.txt", T, euler(MODEL, T, 10)))
    import_it(user, Answer.Yes, asked)
    user.command("check trajectory")
    user.wait_for(lambda: user.experiment.trajectory)
    assert "has N = 11 and D = 3, but the experiment has N = 30" in asked[0]
    assert user.experiment.trajectory.sigma.shape == (31, 11, 3)
    user.open_panel("System")
    user.type("system.oscillators", "12")
    assert "they must agree" in user.fault("system.oscillators")


def test_values_that_were_typed_while_playing_can_hold_from_the_start(launch, tmp_path):
    user, asked = launch(MODEL), []
    user.go_to(0.5)
    user.document.edit({"coupling.k": 1.5})
    import_it(user, Answer.No, asked)
    drop(user, write_text(tmp_path / "out.txt", T, euler(PROGRAM, T, 10)))
    user.wait_for(lambda: user.experiment.trajectory)
    assert "is steered at t = 0.5" in asked[0]
    assert (user.experiment.coupling.k, user.experiment.change) == (1.5, ())


def test_an_autosave_has_the_samples_once_and_brings_them_back_without_their_file(tmp_path):
    sigma, stem = euler(MODEL, T, 3), tmp_path / "stem"
    lane = {"method": "trajectory", "path": write_text(tmp_path / "out.txt", T, sigma)}
    with pytest.warns(kuracore.Notice, match="t = 2"):
        list(_write(stem, [MODEL.edit({"integrator": [lane], "run.duration": 5})], {}))
    assert stem.with_suffix(".toml").stat().st_size < sigma.nbytes / 3
    (tmp_path / "out.txt").unlink()
    gc.collect()
    with pytest.warns(kuracore.Notice, match="own copy"):
        np.testing.assert_allclose(
            autosaved(stem, {})[0].experiment.trajectory.sigma, sigma, atol=1e-8
        )
    remove(stem)
    assert not list(tmp_path.iterdir())
