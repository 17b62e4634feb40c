import numpy as np
import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QLineEdit, QSlider

import kuracore
from kuracore.simulation import memory_check
from tests.app.user import CTRL


@pytest.mark.parametrize(
    ("panel", "path", "text", "reason"),
    [
        ("Coupling K", "coupling.k", "2*coss(1)", "did you mean 'cos'"),
        ("Coupling K", "coupling.k", "1,250", "type 1250 or 1.250"),
        ("Integrators", "integrator.1.dt", "-1", "must be positive"),
        ("System", "system.dimension", "33", "must be from 2 to 32"),
        ("System", "system.oscillators", "1e7", "this machine has 1.0 GB"),
        ("Frequencies W", "frequencies.width", "-1", "must not be negative"),
    ],
)
def test_an_invalid_entry_is_explained_in_place_and_changes_nothing(
    launch, monkeypatch, panel, path, text, reason
):
    monkeypatch.setattr(memory_check, "machine_memory", lambda: 1e9)
    user = launch()
    user.open_panel(panel)
    user.type(path, text)
    field = user.find(path, QLineEdit)
    assert reason in user.fault(path)
    assert field.text() == text
    assert user.experiment == kuracore.load("fig1b")
    QTest.keyClick(field, Qt.Key.Key_Escape)
    assert (user.fault(path), user.document.undo_stack.count()) == ("", 0)


def test_a_locale_with_a_decimal_comma_is_shown_and_read(launch):
    user = launch()
    QLocale.setDefault(QLocale("de_DE"))
    user.type("coupling.k", "1,250")
    assert user.experiment.coupling.k == 1.25
    assert user.find("coupling.k", QLineEdit).text() == "1,25"


def test_the_wheel_changes_only_a_focused_field(launch):
    user = launch()
    text = user.find("coupling.k", QLineEdit)
    for widget in (
        user.find("coupling.k"),
        user.find("coupling.k", QSlider),
        user.find("coupling.kind", QComboBox),
    ):
        assert not user.scroll(widget, -1).isAccepted()
    assert user.experiment == kuracore.load("fig1b")
    text.setFocus()
    user.scroll(user.find("coupling.k"))
    assert user.experiment.coupling.k == 0.51


def test_undo_and_space_work_from_a_field_that_has_just_been_entered(launch):
    user = launch()
    user.type("coupling.k", "2")
    field = user.find("coupling.k", QLineEdit)
    QTest.keyClick(field, Qt.Key.Key_Z, CTRL)
    assert (user.experiment.coupling.k, field.text()) == (0.5, "0.5")
    QTest.keyClick(field, Qt.Key.Key_Space)
    assert user.player.playing


def test_k_goes_to_a_spreadsheet_and_back_with_every_digit(launch):
    user = launch("fig1c")
    K = user.experiment.coupling.K(3)
    user.choose("coupling.kind", "Full matrix")
    user.click("Copy")
    copied = QGuiApplication.clipboard().text()
    assert np.array_equal(np.loadtxt(copied.splitlines(), delimiter="\t"), K)
    QGuiApplication.clipboard().setText("1,5\tpi/4\r\n-2\t3e-1\r\n")
    QTest.keyClick(user.select_cell("coupling.matrix", 1, 1), Qt.Key.Key_V, CTRL)
    assert user.experiment.coupling.K(3)[1:, 1:].tolist() == [[1.5, np.pi / 4], [-2, 0.3]]
    QTest.keyClick(user.select_cell("coupling.matrix", 2, 2), Qt.Key.Key_V, CTRL)
    assert user.fault("coupling.matrix") == "2×2 cells do not fit 3×3 from row 3, column 3"
    QGuiApplication.clipboard().setText(copied)
    user.click("coupling paste")
    user.click("import accept")
    assert np.array_equal(user.experiment.coupling.K(3), K)
    assert "turns in the 1-2 plane, at a mean rate of 0.4794" in user.find("prediction").text()


def test_frequencies_are_edited_by_component_or_all_at_once_even_in_32d(launch):
    user = launch(kuracore.load("fig1b").edit({"integrator": [{"method": "euler", "dt": 0.1}]}))
    user.open_panel("System")
    user.open_panel("Frequencies W")
    user.type("system.dimension", "32")
    assert user.find("component", QComboBox).currentText() == "ω₄₉₆  plane 1-2"
    assert user.find("mean matrix").cells.array[1, 0] == 8
    user.type_in_cell("components", 300, 1, "2")
    assert user.experiment.frequencies.width[299:302] == (0.1, 2, 0.1)
    user.choose("component", "All at once")
    user.type("frequencies.width", "0.3")
    assert user.experiment.frequencies.width == 0.3
    user.choose("component", "ω₄₉₆  plane 1-2")
    user.settle()
    edges, counts = user.find("histogram").getPlotItem().items[0].getData()
    assert counts.sum() == 100
    assert 6.5 < edges[0] < 8 < edges[-1] < 9.5


def test_undo_brings_back_what_a_change_of_dimension_dropped(launch):
    user = launch("fig3")
    user.open_panel("System")
    user.type("system.dimension", "2")
    assert user.experiment.view.plots == ("|p|", "p1 x p2")
    user.settle()
    user.command("undo")
    assert user.experiment == kuracore.load("fig3")
    user.command("redo")
    assert user.experiment.system.dimension == 2


def test_a_new_seed_is_another_draw(launch):
    user = launch()
    before = user.frame.sigma
    user.open_panel("System")
    user.click("New seed")
    user.settle()
    assert not np.allclose(user.frame.sigma, before)


def test_the_state_on_screen_becomes_the_start_of_all_oscillators(launch):
    experiment = kuracore.load("fig1b").edit({"system.oscillators": 2500, "run.duration": 1})
    user = launch(experiment)
    user.go_to(1)
    user.open_panel("Start")
    user.click("Start from the state on screen")
    user.wait_for(lambda: user.experiment.initial.kind == "table")
    assert np.array_equal(user.experiment.initial.values.array, kuracore.run(experiment).final[1])
    user.settle(0)


def test_lanes_are_added_up_to_eight_each_with_a_look_of_its_own(launch):
    user = launch()
    user.click("Add")
    while user.find("Duplicate").isEnabled():
        user.click("Duplicate")
    user.settle()
    user.pixels()
    assert len({picture.style.colour for picture in user.window.spheres.scene.pictures}) == 8
    while user.find("Remove").isEnabled():
        user.click("Remove")
    assert len(user.experiment.integrator) == 1


def test_undoing_a_new_seed_leaves_the_view_alone(launch):
    user = launch()
    user.open_panel("System")
    user.click("New seed")
    user.command("trails")
    user.command("undo")
    assert (user.experiment.system.seed, user.experiment.view.trails) == (6, True)


def test_a_slider_shrinks_for_a_tiny_value_and_keeps_that_range_through_a_drag(launch):
    user = launch(kuracore.load("fig1b").edit({"coupling.k": 0.002}))
    user.open_panel("Coupling K")
    slider = user.find("coupling.k", QSlider)
    for _ in range(2):
        user.drag(slider, 0.5, 0.7, 0.9)
        assert 0.002 < user.document.shown.coupling.k < 0.1
    user.type("coupling.k", "1")
    user.drag(slider, 0.5, 0.7, 0.9)
    assert user.document.shown.coupling.k > 1
