import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QTextDocument
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QMessageBox, QTextBrowser

import kuracore
from kurascope.controls.base_control import Control
from tests.app.user import LEFT, answer_dialog, name_file
from tests.systems import slow


@pytest.mark.parametrize("preset", ["forced", "fig1c", "fig3", slow("sphere8d")])
def test_the_window_fits_a_small_laptop_and_every_control_explains_itself(launch, preset):
    user = launch(preset)
    for title in user.window.panels.panels:
        user.open_panel(title)
    user.qtbot.wait(50)
    smallest = user.window.minimumSizeHint()
    assert smallest.width() <= 1366
    assert smallest.height() <= 700
    assert user.window.panels.horizontalScrollBar().maximum() == 0
    assert [
        c.objectName() for c in user.window.panels.findChildren(Control) if not c.toolTip()
    ] == []
    for label in user.window.panels.findChildren(QLabel):
        assert not label.isVisible() or label.height() >= label.heightForWidth(label.width())


@pytest.mark.slow
def test_docks_float_are_remembered_and_can_be_reset(launch):
    first = launch("fig3")
    first.go_to(5)
    first.window.docks.plots.setFloating(True)
    first.qtbot.wait(50)
    assert first.pixels(first.window.tabs.order.portraits["p1 x p2 x p3"]).min() < 100
    first.open_panel("Start")
    first.command("dark")
    first.window.close()
    second = launch()
    assert second.window.docks.plots.isFloating()
    assert "Start" in second.window.panels.opened()
    assert np.median(second.pixels()) < 50
    second.command("reset layout")
    second.command("light")
    assert not second.window.docks.plots.isFloating()
    assert np.median(second.pixels()) == np.median(second.pixels(second.window.tabs.order)) == 255


def test_no_two_actions_share_a_shortcut(launch):
    actions = launch().window.actions_by_name.values()
    keys = [keys.toString() for action in actions for keys in action.shortcuts()]
    assert len(keys) == len(set(keys)) > 20


def test_tab_goes_through_a_panel_in_order(launch):
    user = launch()
    user.command("System")
    names = []
    for _ in range(5):
        names.append(QApplication.focusWidget().accessibleName())
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
    assert names == ["Dimension D", "Oscillators N", "Seed", "New seed", "Duration"]


def test_dragging_one_sphere_turns_all_and_a_click_follows_an_oscillator(launch):
    user = launch()
    spheres = user.window.spheres
    user.pixels()
    before = spheres.cells[2].picture.oscillators
    user.drag(spheres, 0.1, 0.15, 0.2)
    user.pixels()
    first, _, last = (cell.picture.oscillators for cell in spheres.cells)
    assert np.array_equal(first, last)
    assert not np.allclose(last, before)
    nearest = first[0, :, 2].argmax()
    QTest.mouseClick(
        spheres,
        LEFT,
        pos=QPoint(*spheres.cells[0].pixels(first[0, nearest, :2]).round().astype(int)),
    )
    assert user.experiment.view.follow == nearest + 1
    user.settle()
    pink = abs(user.pixels() - [0xD6, 0, 0x7A]).max(axis=-1) < 40
    assert all(third.sum() > 15 for third in np.array_split(pink, 3, axis=1))


def test_help_has_typeset_equations_and_the_shortcuts(launch):
    user = launch()
    user.command("help")
    page = user.find("help", QTextBrowser)
    assert "Space" in page.toPlainText()
    assert "$$" not in page.toPlainText()
    name = page.toHtml().split('<img src="')[1].split('"')[0]
    assert (
        page.document().resource(QTextDocument.ResourceType.ImageResource, QUrl(name)).width() > 300
    )


def test_an_experiment_is_saved_and_opened_and_closing_asks_first(launch, tmp_path):
    user = launch()
    user.type("coupling.k", "2")
    answer_dialog(lambda box: box.button(QMessageBox.StandardButton.Cancel).click())
    assert not user.window.close()
    name_file(tmp_path / "mine")
    user.command("save")
    assert kuracore.load(tmp_path / "mine.toml") == user.experiment
    assert not user.window.isWindowModified()
    user.command("new")
    assert user.document.path is None
    name_file(tmp_path / "mine.toml")
    user.command("open")
    assert user.experiment.coupling.k == 2
    user.type("coupling.k", "3")
    answer_dialog(lambda box: box.button(QMessageBox.StandardButton.Cancel).click())
    user.document.load(kuracore.load("fig3"))
    assert user.document.shown.coupling.k == 3
