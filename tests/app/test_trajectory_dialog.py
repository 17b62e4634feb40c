import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox, QWidget

from kurascope.dialogs.importing.dialog import ImportDialog
from tests.app.user import LEFT, answer_dialog
from tests.printed_runs import by_time, phases, row, turning
from tests.tables import bare_experiment

T, SIGMA = turning()


class Preview:
    def __init__(self, qtbot, dialog, document):
        self._qtbot, self.dialog, self.document = qtbot, dialog, document

    def __getitem__(self, name):
        progress = self.dialog.findChild(QWidget, "import progress")
        self._qtbot.waitUntil(progress.isHidden, timeout=30_000)
        return self.dialog.findChild(QWidget, f"import {name}")

    def click(self, name):
        QTest.mouseClick(self[name], LEFT)

    def type(self, name, text):
        self[name].selectAll()
        QTest.keyClicks(self[name], text)
        QTest.keyClick(self[name], Qt.Key.Key_Return)


@pytest.fixture
def preview(qtbot, launch, tmp_path):
    def preview(text, dimension=3, oscillators=5):
        (path := tmp_path / "out.dat").write_text(text)
        user = launch(bare_experiment(dimension, oscillators))
        (dialog := ImportDialog(user.document, user.window, path, "trajectory")).open()
        return Preview(qtbot, dialog, user.document)

    return preview


def test_the_preview_says_how_the_file_was_read_and_hands_it_over(preview):
    shown = preview("# t x y z ...\n" + by_time(T, SIGMA))
    assert "21 samples of 5 oscillators in 3D" in shown["account"].text()
    assert "9 digits" in shown["account"].text()
    assert shown["rows"].headings[:3] == ["1: t\ntime", "2\nσ₁ of 1", "3\nσ₂ of 1"]
    assert_allclose(shown["plot"].curve[:, 1], np.linalg.norm(SIGMA.mean(axis=1), axis=1))
    assert shown["notices"].isHidden()
    shown.click("accept")
    assert_allclose(shown.document.experiment.trajectory.sigma, SIGMA, atol=1e-9)


def test_an_ambiguous_file_cannot_be_imported_until_an_answer_is_clicked(preview):
    t, theta, circle = phases()
    shown = preview(by_time(t, np.degrees(theta)), 2)
    assert "What is their unit?" in shown["question"].text()
    QTest.keyClick(shown.dialog, Qt.Key.Key_Return)
    assert shown.dialog.isVisible()
    assert not shown["accept"].isEnabled()
    shown.click("answer 1")
    assert shown["degrees menu"].currentText() == "Degrees"
    shown.click("reset")
    assert not shown["accept"].isEnabled()
    shown.click("answer 1")
    shown.click("accept")
    assert shown.document.experiment.integrator[shown.document.experiment.trajectory_lane].degrees
    assert_allclose(shown.document.experiment.trajectory.sigma, circle, atol=1e-7)


def test_a_file_with_no_times_is_read_once_a_sound_interval_is_typed(preview):
    shown = preview("".join(row(state) + "\n" for state in SIGMA))
    assert "has no times" in shown["refusal"].text()
    shown.type("interval typed", "soon")
    assert shown["refusal"].text() == "out.dat: interval: must be a number above 0"
    shown.type("interval typed", "0.05")
    assert shown.dialog.isVisible()
    shown.click("accept")
    assert_allclose(shown.document.experiment.trajectory.t, T)


def test_another_size_than_the_experiments_is_pointed_out_and_can_be_declined(preview):
    shown = preview(by_time(T, SIGMA), 4, 100)
    assert shown["notices"].text() == (
        "The file has N = 5 and D = 3, but the experiment has N = 100 and D = 4."
    )
    answer_dialog(lambda box: box.button(QMessageBox.StandardButton.No).click(), QMessageBox)
    shown.click("accept")
    assert shown.dialog.isVisible()  # with the user's choices, to read the file in another way
    shown.dialog.reject()
    assert shown.document.experiment.trajectory is None
