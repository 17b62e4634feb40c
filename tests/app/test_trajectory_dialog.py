import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QWidget

from kurascope.dialogs.table_reading import ReadingTask
from kurascope.dialogs.trajectory_import import TrajectoryImportDialog
from tests.app.user import LEFT
from tests.printed_runs import by_time, phases, row, system, turning

T, SIGMA = turning()


class Preview:
    def __init__(self, qtbot, dialog):
        self._qtbot, self.dialog = qtbot, dialog

    def __getitem__(self, name):
        progress = self.dialog.findChild(QWidget, "trajectory progress")
        self._qtbot.waitUntil(progress.isHidden, timeout=30_000)
        return self.dialog.findChild(QWidget, f"trajectory {name}")

    def click(self, name):
        QTest.mouseClick(self[name], LEFT)

    def type(self, name, text):
        self[name].selectAll()
        QTest.keyClicks(self[name], text)
        QTest.keyClick(self[name], Qt.Key.Key_Return)


@pytest.fixture
def preview(qtbot, tmp_path):
    qtbot.addWidget(window := QWidget())

    def preview(text, dimension=3, oscillators=5):
        (path := tmp_path / "out.dat").write_text(text)
        dialog = TrajectoryImportDialog(window, path, system(dimension, oscillators))
        dialog.open()
        return Preview(qtbot, dialog)

    yield preview
    for task in window.findChildren(ReadingTask):
        task.wait()


def test_the_preview_says_how_the_file_was_read_and_hands_it_over(preview):
    shown = preview("# t x y z ...\n" + by_time(T, SIGMA))
    assert "21 samples of 5 oscillators in 3D" in shown["account"].text()
    assert "9 digits" in shown["account"].text()
    assert shown["rows"].headings[:3] == ["1: t\ntime", "2\nσ₁ of 1", "3\nσ₂ of 1"]
    assert_allclose(shown["plot"].curve[:, 1], np.linalg.norm(SIGMA.mean(axis=1), axis=1))
    assert shown["size"].isHidden()
    assert shown.dialog.reading is None
    shown.click("accept")
    assert_allclose(shown.dialog.reading.trajectory.sigma, SIGMA, atol=1e-9)


def test_an_ambiguous_file_cannot_be_imported_until_an_answer_is_clicked(preview):
    t, theta, circle = phases()
    shown = preview(by_time(t, np.degrees(theta)), 2)
    assert "What is their unit?" in shown["question"].text()
    QTest.keyClick(shown.dialog, Qt.Key.Key_Return)
    assert shown.dialog.isVisible()
    assert not shown["accept"].isEnabled()
    shown.click("answer 1")
    assert shown["degrees"].findChild(QComboBox).currentText() == "Degrees"
    shown.click("reset")
    assert not shown["accept"].isEnabled()
    shown.click("answer 1")
    shown.click("accept")
    assert shown.dialog.reading.choices.degrees
    assert_allclose(shown.dialog.reading.trajectory.sigma, circle, atol=1e-7)


def test_a_file_with_no_times_is_read_once_a_sound_interval_is_typed(preview):
    shown = preview("".join(row(state) + "\n" for state in SIGMA))
    assert "has no times" in shown["refusal"].text()
    shown.type("interval", "soon")
    assert shown["refusal"].text() == "The interval must be a number above 0."
    shown.type("interval", "0.05")
    assert shown.dialog.isVisible()
    shown.click("accept")
    assert_allclose(shown.dialog.reading.trajectory.t, T)


def test_another_size_than_the_experiments_is_pointed_out(preview):
    shown = preview(by_time(T, SIGMA), 4, 100)
    assert shown["size"].text() == (
        "The file has N = 5 and D = 3, but the experiment has N = 100 and D = 4."
    )
    shown.dialog.reject()
    assert shown.dialog.reading is None
