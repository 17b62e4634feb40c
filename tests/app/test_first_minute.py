"""What a newcomer meets: the gallery, the tour, the words, and the room for plots."""

import math

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QListWidget

import kuracore
from kuracore.locations import resource
from kurascope.dialogs.figure_export import FigureDialog
from kurascope.panel_words import in_panel_words
from kurascope.window.tour import STOPS
from tests.app.user import LEFT, answer_dialog
from tests.systems import experiment


def titles(gallery):
    return [gallery.cards.item(n).text() for n in range(gallery.cards.count())]


def test_each_preset_has_a_picture_and_each_picture_a_preset():
    assert {path.stem for path in resource("gallery").iterdir()} == set(kuracore.presets())


def test_the_gallery_opens_on_start_here_and_finds_a_preset_by_its_sentence(launch):
    user = launch()
    user.command("presets")
    gallery = QApplication.activeModalWidget()
    assert gallery.subjects.currentItem().text() == "Start here"
    assert titles(gallery)[0] == "Two oscillators"
    found = set()
    for row in range(1, gallery.subjects.count()):
        gallery.subjects.setCurrentRow(row)
        found |= set(titles(gallery))
    assert len(found) == len(kuracore.presets())
    QTest.keyClicks(gallery.search, "GENERATOR power")
    assert titles(gallery) == [kuracore.load("grid").title]
    QTest.mouseClick(gallery.cards.viewport(), LEFT, pos=QPoint(30, 30))
    assert user.experiment == kuracore.load("grid")


def test_the_tour_is_offered_once_and_leads_to_eulers_artifact(launch, tmp_path):
    user, settings = launch(), QSettings(str(tmp_path / "tour.ini"), QSettings.Format.IniFormat)
    tour = user.window.tour
    tour.offer_once(settings)
    for n, stop in enumerate(STOPS):
        user.click("Next")
        assert stop.text in tour.text.text()
        assert user.experiment.title == kuracore.load(stop.preset).title
        if n == 2:  # as it asks
            user.player.set_playing(False)
            user.type("coupling.k", "2")
            user.go_to(50)
            assert np.linalg.norm(user.frame.p) == pytest.approx(math.cos(math.asin(1 / 2) / 2))
    user.click("Next")
    assert user.experiment == kuracore.load("fig1b")
    tour.offer_once(settings)
    assert tour.isHidden()


def test_the_tour_ends_when_it_is_skipped_or_left(launch):
    user = launch()
    for leave in (lambda: user.click("Skip"), lambda: user.command("undo")):
        user.command("tour")
        assert user.window.tour.isVisible()
        leave()
        assert user.window.tour.isHidden()


def test_the_first_screen_says_what_it_shows(launch):
    user = launch()
    assert "Each dot is an oscillator" in user.window.spheres.hint()
    assert "3 spheres are one system" in user.window.spheres.hint()
    assert all(panel.heading.toolTip() for panel in user.window.panels.panels.values())
    assert all(map(user.window.tabs.tabToolTip, range(user.window.tabs.count())))


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("coupling.matrix.1.2: is too large", "K₁₂: is too large"),
        ("At coupling.k = 3, integrator.2.dt is long.", "At k = 3, Step Δt of lane 2 is long."),
        ("change.2.parameters.a: no", "a in change 2: no"),
        (
            "initial: has 4 rows, but system.oscillators is 5",
            "Start: has 4 rows, but Oscillators N is 5",
        ),
        (
            "network.csv: 'run.duration' in a/noise.step",
            "network.csv: 'run.duration' in a/noise.step",
        ),
    ],
)
def test_keys_become_the_panels_words_and_a_users_text_stays(message, shown):
    assert in_panel_words(message) == shown


def test_a_refused_field_or_cell_turns_red(launch):
    def redness(name):
        pixels = user.pixels(user.find(name))
        return (pixels[..., 0] - pixels[..., 1]).mean()

    user = launch(experiment())
    user.open_panel("System")
    before = redness("run.duration"), redness("coupling.matrix")
    user.type("run.duration", "-1")
    user.type_in_cell("coupling.matrix", 0, 1, "1e99")
    assert user.fault("coupling.matrix").startswith(("K₁₂: ", "row 1, column 2: "))
    assert redness("run.duration") > before[0] + 20
    assert redness("coupling.matrix") > before[1] + 3


def test_a_field_shows_a_formula_in_the_place_of_many_digits(launch):
    user = launch(experiment(duration=2 * math.pi / 3))
    user.open_panel("System")
    field = user.find("run.duration", QLineEdit)
    assert field.text() == "2*pi/3"
    user.type("run.duration", "sqrt(2)")
    assert (field.text(), user.experiment.run.duration) == ("sqrt(2)", math.sqrt(2))
    user.command("undo")
    assert field.text() == "2*pi/3"


def test_a_caution_does_not_move_the_sweeps_form(launch):
    user = launch("sweep-transition")
    page, field = user.window.tabs.page("sweep"), user.find("sweep.vary.1")
    user.qtbot.wait(50)
    place = field.mapToGlobal(QPoint())
    user.document.edit({"run.duration": 1})
    user.wait_for(page.caution.isVisible)
    user.qtbot.wait(50)
    assert "The point k = " in page.caution.text()
    assert field.mapToGlobal(QPoint()) == place


@pytest.mark.parametrize("size", [(1366, 730), (910, 500)])
def test_a_sweep_gets_room_and_gives_it_back(launch, size):
    user = launch()
    user.window.resize(*size)
    user.qtbot.wait(50)
    usual = user.window.tabs.height()
    user.command("tab sweep")
    user.wait_for(lambda: user.window.tabs.height() > 400)
    assert user.window.spheres.isVisible() == (size[1] > 600)
    user.command("tab p")
    user.wait_for(lambda: abs(user.window.tabs.height() - usual) < 3)
    assert user.window.spheres.isVisible()


def test_the_network_zooms_about_the_mouse_and_its_nodes_can_still_be_clicked(launch):
    user = launch("grid")
    view = user.window.network
    user.wait_for(lambda: user.pixels(view).any() and view.cells)
    (cell,), whole = view.cells, user.pixels(view)
    node = QPointF(
        *cell.pixels(max((getattr(x, "centres", ()) for x in cell.picture.shapes), key=len)[2])
    ).toPoint()
    QTest.mouseClick(view, LEFT, pos=node)
    followed = user.experiment.view.follow
    user.document.edit({"view.follow": None})
    user.scroll(view, 4, node)
    user.pixels(view)
    assert view.cells[0].scale == pytest.approx(cell.scale * 1.25**4)
    QTest.mouseClick(view, LEFT, pos=node)
    assert user.experiment.view.follow == followed is not None
    user.document.edit({"view.follow": None})
    user.command("reset camera")
    assert np.array_equal(user.pixels(view), whole)


def test_the_figure_dialog_remembers_its_panels(launch):
    user, seen = launch(experiment()), []

    def tick_the_spheres(dialog):
        seen.append(dialog.options.chosen.panels)
        panels = dialog.findChild(QListWidget, "panels")
        panels.findItems("Spheres", Qt.MatchFlag.MatchExactly)[0].setCheckState(
            Qt.CheckState.Checked
        )
        dialog.reject()

    for _ in range(2):
        answer_dialog(tick_the_spheres, FigureDialog)
        user.command("figure")
    assert seen[1] == (*seen[0], "spheres")
