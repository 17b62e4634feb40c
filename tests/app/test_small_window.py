"""The window is fully usable at 900×500 logical pixels."""

import json
import os
import subprocess
import sys
import time
from itertools import combinations

import pytest
from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtGui import QFont, QImage, QPainter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QAbstractSlider,
    QApplication,
    QComboBox,
    QDialog,
    QDockWidget,
    QLabel,
    QLineEdit,
    QScrollArea,
    QScrollBar,
    QTabBar,
    QToolButton,
    QWidget,
)

import kuracore
from kuracore.experiment.presets import preset_groups
from kuracore.plots.style import LIGHT
from kurascope.canvas.picture_cells import draw_text
from kurascope.controls.folding import Strips
from kurascope.window.jobs import Job
from kurascope.window.transport import PresetButton
from tests.app.test_sweeps import run_sweep
from tests.app.user import LEFT, answer_dialog

SMALL = QSize(900, 500)
CONTROLS = (QAbstractButton, QAbstractSlider, QAbstractScrollArea, QComboBox, QLineEdit, QLabel)
EIGHT_LANES = kuracore.load("fig1b").edit(
    {
        "run.duration": 2,
        "sweep": {"vary": ["coupling.k=0,1"]},
        "integrator": [
            *({"method": "euler", "dt": dt} for dt in (0.5, 0.25, 0.01, 0.001)),
            *({"method": "rk4", "dt": dt} for dt in (0.5, 0.1, 0.01)),
            {"reference": True},
        ],
    }
)


def shrink(user):
    user.window.resize(SMALL)
    user.qtbot.wait(50)


def is_cut_off(widget):
    """Whether an ancestor clips it, other than one that scrolls."""
    place = widget.rect()
    while not widget.isWindow():
        parent = widget.parentWidget()
        if isinstance(widget, QDockWidget) and widget.visibleRegion().isEmpty():
            return not parent.tabifiedDockWidgets(widget)  # its tab brings it to the front
        if isinstance(parent.parentWidget(), QAbstractScrollArea):
            return False
        place = place.translated(widget.pos())
        if not parent.rect().contains(place):
            return True
        widget = parent
    return False


def is_squeezed(widget):
    if isinstance(widget, QLabel) and widget.wordWrap():
        return widget.height() < widget.heightForWidth(widget.width())
    if isinstance(widget, QAbstractButton) and widget.text() and not widget.isCheckable():
        elides = isinstance(widget, PresetButton)
        return widget.width() < widget.sizeHint().width() and not elides
    return isinstance(widget, QLineEdit | QAbstractSlider) and widget.width() < 40


def faults(window):
    """The controls that a user cannot see whole, even by scrolling."""
    for _ in range(8):  # a change of size is passed on from layout to layout
        QApplication.processEvents()
    return [
        (type(widget).__name__, widget.objectName(), widget.geometry())
        for widget in window.findChildren(QWidget)
        if isinstance(widget, CONTROLS)
        and not isinstance(widget, QScrollBar)
        and not isinstance(widget.parent(), QTabBar)
        and widget.isVisible()
        and not (isinstance(widget, Strips) and widget.sizeHint().height() == 0)
        and widget.window() is window
        and widget is not getattr(getattr(window, "status", None), "load", None)
        and (is_cut_off(widget) or is_squeezed(widget))
    ]


def assert_usable(user):
    window = user.window
    assert faults(window) == []
    assert window.size() == SMALL
    assert not window.transport.findChild(QToolButton, "qt_toolbar_ext_button").isVisible()
    assert not window.panels.horizontalScrollBar().isVisible()


@pytest.fixture(params=[1, 1.25], ids=["usual font", "larger font"])
def font_scale(request, qapp):
    usual = qapp.font()
    larger = QFont(usual)
    larger.setPointSizeF(request.param * usual.pointSizeF())
    qapp.setFont(larger)
    yield request.param
    qapp.setFont(usual)


def endless():
    while True:
        time.sleep(0.05)
        yield 0.5


def test_every_tab_fits_with_eight_lanes_both_strips_and_an_export(font_scale, launch, tmp_path):
    (folder := tmp_path / "state" / "recovery").mkdir(parents=True)
    (folder / "lost.json").write_text(json.dumps({"title": "A long title " * 4, "time": 3}))
    user = launch(EIGHT_LANES)
    window, tabs = user.window, user.window.tabs
    shrink(user)
    Job(window.statusBar(), tmp_path / "film.mp4", endless)
    user.go_to(1)
    user.type("coupling.k", "0.6")
    user.settle(1)
    window.warnings.setText("A long warning. " * 40)
    assert_usable(user)
    assert not window.recovery.visibleRegion().isEmpty()
    assert not window.warnings.visibleRegion().isEmpty()
    user.pixels()
    assert min(2 * cell.scale for cell in window.spheres.cells) > 40 / font_scale**2
    user.command("tab errors")
    user.wait_for(lambda: "from the reference" in user.find("verdict").toPlainText())
    assert_usable(user)
    user.command("tab step")
    user.wait_for(lambda: tabs.page("step").result)
    assert_usable(user)
    user.command("tab convergence")
    menu = user.find("Methods").menu()
    menu.popup(window.screen().geometry().bottomRight())
    assert window.screen().geometry().contains(menu.geometry())
    assert faults(menu) == []
    user.type("seconds a trial", "0.005")
    for method in ("Euler", "Rotation 2", "Rotation 4"):
        user.click(method)
    menu.close()
    user.click("Run study")
    assert_usable(user)
    user.wait_for(lambda: user.find("Run study").isEnabled())
    assert "euler" not in {series.method for series in tabs.page("convergence").result.series}
    user.command("tab sweep")
    assert_usable(user)
    run_sweep(user)
    user.document.edit({"frequencies.width": 1})
    assert_usable(user)
    assert tabs.page("sweep").stale.strip.isVisible()
    assert tabs.page("sweep").view.width() > 300
    assert tabs.page("sweep").view.height() >= 110
    user.click("sweep settings")
    user.type("sweep.seeds", "2")
    assert_usable(user)


@pytest.mark.slow
def test_every_preset_panel_and_dimension_fits(launch):
    """The player is shut down, since its kernels would take minutes to compile."""
    user = launch()
    shrink(user)
    user.player.shut_down()
    user.window.panels.open_only(user.window.panels.panels)
    for name in (name for names in preset_groups().values() for name in names):
        user.choose_preset(name)
        assert_usable(user)
    user.choose_preset("fig3")
    for dimension in (2, 3, 4, 8, 32):
        user.type("system.dimension", str(dimension))
        assert user.experiment.system.dimension == dimension
        assert_usable(user)


def test_the_first_screen_shows_readable_spheres_and_plots_with_no_scrolling(launch):
    user = launch()
    shrink(user)
    user.pixels()
    assert [2 * cell.scale >= 110 for cell in user.window.spheres.cells] == [True] * 3
    plot = user.window.tabs.order.time_plots.plots["p3"].vb
    assert plot.width() >= 400
    assert plot.height() >= 100
    for area in user.window.tabs.order.findChildren(QScrollArea):
        assert not area.verticalScrollBar().isVisible()
        assert not area.horizontalScrollBar().isVisible()
    assert user.window.transport.timeline.width() >= 120


def test_many_plots_in_a_low_tab_go_side_by_side_and_fill_it(launch):
    user = launch()
    shrink(user)
    user.window.resize(900, 400)
    user.qtbot.wait(50)
    for plot in ("|p|", "p1", "p2", "p1 x p2", "p1 x p2 x p3"):
        user.click(plot)
    user.qtbot.wait(50)
    view = user.window.tabs.order.time_plots
    user.pixels(view)
    assert all(plot.vb.height() >= 30 for plot in view.plots.values())
    boxes = [plot.geometry() for plot in view.plots.values()]
    assert max(box.left() for box in boxes) >= min(box.right() for box in boxes)
    assert max(plot.geometry().right() for plot in view.plots.values()) > view.width() - 30


def test_the_plots_can_take_the_room_of_the_spheres_and_give_it_back(launch):
    user = launch()
    window = user.window
    shrink(user)
    before = window.tabs.height()
    QTest.mouseClick(window.tabs.enlarge, LEFT)
    assert_usable(user)
    assert window.tabs.height() > 400
    QTest.mouseClick(window.tabs.enlarge, LEFT)
    assert_usable(user)
    assert window.tabs.height() == before
    user.command("enlarge plots")
    user.command("show plots")
    assert window.spheres.isVisible()


def test_a_dragged_share_of_the_plots_survives_a_resize(launch):
    user = launch()
    window = user.window
    grip = QPoint(800, window.docks.plots.y() - 3)
    QTest.mouseMove(window, grip)
    user.wait_for(lambda: window.cursor().shape() == Qt.CursorShape.SplitVCursor)
    QTest.mousePress(window, LEFT, pos=grip)
    QTest.mouseMove(window, grip - QPoint(0, 100))
    user.qtbot.wait(50)
    QTest.mouseRelease(window, LEFT, pos=grip - QPoint(0, 100))
    share = window.docks.plots.height() / window.height()
    assert share > 0.55
    window.resize(1000, 600)
    user.wait_for(lambda: window.docks.plots.height() == pytest.approx(share * 600, abs=3))


@pytest.mark.parametrize("command", ["figure", "data", "help", "about"])
def test_a_dialog_fits_a_small_screen_with_every_control_whole(launch, command):
    user = launch(kuracore.load("fig1b").edit({"run.duration": 1}))
    shrink(user)
    seen = []

    def look(dialog):
        seen.append((dialog.size().expandedTo(SMALL), faults(dialog)))
        dialog.close()

    if command in ("figure", "data"):
        answer_dialog(look)
        user.command(command)
    else:
        user.command(command)
        look(user.window.findChild(QDialog))
    assert seen == [(SMALL, [])]


_SCALED = """
import sys
from pathlib import Path
from PySide6.QtCore import QSettings
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
import kuracore
from kurascope.launch import prepare_qt
prepare_qt()
from kurascope.window.main_window import MainWindow

application, folder = QApplication([]), Path(sys.argv[1])
for name in ("new.ini", "settings.ini"):
    settings = QSettings(str(folder / name), QSettings.Format.IniFormat)
    window = MainWindow(kuracore.load("fig1b"), settings, folder / "state")
    window.player.set_playing(False)
    window.show()
    QTest.qWait(200)
    screen = window.screen().availableGeometry()
    print(screen.width(), screen.contains(window.frameGeometry()), window.spheres.height() > 160)
    window.shut_down()
"""


@pytest.mark.slow
def test_at_150_percent_a_new_window_and_one_stored_at_100_fit_the_screen(launch, tmp_path):
    user = launch()
    user.window.setGeometry(QRect(200, 50, 1100, 700))
    user.qtbot.wait(50)
    width = round(user.window.screen().availableGeometry().width() / 1.5)
    user.window.close()
    done = subprocess.run(
        [sys.executable, "-c", _SCALED, str(tmp_path)],
        env=os.environ | {"QT_SCALE_FACTOR": "1.5"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.splitlines() == [f"{width} True True"] * 2


def test_the_labels_of_one_step_keep_apart_in_a_small_window(launch):
    user = launch(kuracore.load("fig1b").edit({"view.tab": "step"}))
    user.window.resize(900, 500)
    inspector = user.window.tabs.page("step")
    user.wait_for(lambda: inspector.result and user.window.width() == 900)
    for canvas in inspector._canvases:
        canvas.grab()
        (cell,), boxes = canvas.cells, {}

        class Recording(QPainter):
            def drawText(self, room, flags, text, boxes=boxes):
                boxes[text] = self.boundingRect(room, flags, text).adjusted(1, 3, -1, -3)

        image = QImage(canvas.size(), QImage.Format.Format_RGB32)
        with Recording(image) as painter:
            painter.setFont(canvas.font())
            draw_text(painter, cell, LIGHT)
        assert len(boxes) > 1
        assert {label.text for label in cell.picture.labels} <= set(boxes)
        assert not [(a, b) for a, b in combinations(boxes, 2) if boxes[a].intersects(boxes[b])]
