"""Clicking and typing in the window, and looking at it."""

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QProgressBar,
    QWidget,
)

import kuracore
from kuracore.integrators.registry import METHODS
from kurascope.dialogs.figure_export import FigureDialog

LEFT = Qt.MouseButton.LeftButton
CTRL = Qt.KeyboardModifier.ControlModifier
PATIENCE = 90_000  # milliseconds; a kernel may have to be compiled


def answer_dialog(act, kind=QDialog):
    """Call `act` with the next modal dialog of this kind."""

    def look():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, kind):
            act(dialog)
        else:
            QTimer.singleShot(10, look)

    QTimer.singleShot(0, look)


def answer_question(answer, then=lambda: None):
    """Click this button of the next message box, and return a list that will hold its text."""
    asked = []

    def act(box):
        asked.append(box.text())
        then()
        box.button(answer).click()

    answer_dialog(act, QMessageBox)
    return asked


def in_figure_dialog(user, act):
    """Open the figure dialog and call `act` with it. If that fails, close it and raise here."""
    failures = []

    def guarded(dialog):
        try:
            act(dialog)
        except BaseException as failure:
            failures.append(failure)
            dialog.reject()

    answer_dialog(guarded, FigureDialog)
    user.command("figure")
    if failures:
        raise failures[0]


def wait_for_preview(user):
    user.wait_for(user.find("import").findChild(QProgressBar).isHidden)


def name_file(path):
    def act(dialog):
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    answer_dialog(act, QFileDialog)


def rgb(image):
    """Return a QImage's pixels as (rows, columns, RGB)."""
    image = image.convertToFormat(QImage.Format.Format_RGBX8888)
    rows = np.array(image.constBits()).reshape(image.height(), image.width(), 4)
    return rows[..., :3].astype(int)


class User:
    def __init__(self, qtbot, window):
        self.qtbot, self.window = qtbot, window
        self.document, self.player = window.document, window.player

    @property
    def experiment(self):
        return self.document.experiment

    @property
    def frame(self):
        return self.player.frame

    def wait_for(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def settle(self, time=None):
        """Wait for a frame of the experiment as it now is."""
        self.wait_for(
            lambda: (
                self.frame
                and self.frame.experiment == self.experiment
                and time in (None, self.frame.time)
            )
        )

    def go_to(self, time):
        self.player.seek(time)
        self.settle(time)

    def find(self, name, kind=None):
        QApplication.processEvents()
        widget = self.window.findChild(QWidget, name)
        assert widget is not None, name
        assert widget.isVisible(), name
        return widget if kind is None or isinstance(widget, kind) else widget.findChild(kind)

    def has_tab(self, name):
        tabs = self.window.tabs
        return tabs.isTabVisible(tabs.indexOf(tabs.page(name)))

    def open_panel(self, title):
        heading = self.window.panels.panels[title].heading
        if not heading.isChecked():
            QTest.mouseClick(heading, LEFT)

    def command(self, name):
        button = self.window.transport.widgetForAction(self.window.actions_by_name[name])
        if button:
            QTest.mouseClick(button, LEFT)
        else:
            self.window.actions_by_name[name].trigger()

    def click(self, name):
        QTest.mouseClick(self.find(name), LEFT)

    def choose_methods(self, *labels, seconds=None):
        """Choose a convergence study's methods, from the menu if the bar has no room for them."""
        QApplication.processEvents()
        folded = self.window.findChild(QWidget, "Methods")
        if folded.isVisible():
            folded.menu().popup(folded.mapToGlobal(QPoint()))
        for method in METHODS.values():
            if self.find(method.label).isChecked() != (method.label in labels):
                self.click(method.label)
        if seconds:
            self.type("seconds a trial", seconds)
        folded.menu().close()

    def tick(self, name):
        QTest.mouseClick(self.find(name, QCheckBox), LEFT, pos=QPoint(8, 9))

    def type(self, name, text):
        self._replace_text(self.find(name, QLineEdit), text)

    def _replace_text(self, field, text):
        field.setFocus()
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Delete)
        QTest.keyClicks(field, text)
        QTest.keyClick(field, Qt.Key.Key_Return)
        QApplication.processEvents()

    def choose(self, name, text, position=0):
        menu = self.find(name)
        self.pick([*menu.findChildren(QComboBox), menu][position], text)

    def pick(self, menu, text):
        row = menu.findText(text)
        assert row >= 0, text
        menu.showPopup()
        menu.view().setCurrentIndex(menu.model().index(row, 0))
        QTest.keyClick(menu.view(), Qt.Key.Key_Return)

    def choose_preset(self, name):
        QTest.mouseClick(self.window.transport.presets, LEFT)
        gallery = QApplication.activeModalWidget()
        QTest.keyClicks(gallery.search, name)
        (card,) = gallery.cards.findItems(kuracore.load(name).title, Qt.MatchFlag.MatchExactly)
        gallery.cards.setCurrentItem(card)
        QTest.keyClick(gallery.search, Qt.Key.Key_Return)
        self.window.activateWindow()

    def select_cell(self, name, row, column):
        table = self.find(name).table
        table.setFocus()
        table.setCurrentIndex(table.model().index(row, column))
        return table

    def type_in_cell(self, name, row, column, text):
        table = self.select_cell(name, row, column)
        QTest.keyClick(table, Qt.Key.Key_F2)
        self._replace_text(table.findChildren(QLineEdit)[-1], text)

    def drag(self, widget, *shares, between=lambda: None):
        """Press at the first share of the widget's width, and release at the last."""
        points = [QPoint(int(share * widget.width()), widget.height() // 2) for share in shares]
        QTest.mousePress(widget, LEFT, pos=points[0])
        for point in points[1:]:
            between()
            QTest.mouseMove(widget, point)
        QTest.mouseRelease(widget, LEFT, pos=points[-1])

    def scroll(self, widget, notches=1, where=None):
        centre = QPointF(where or widget.rect().center())
        event = QWheelEvent(
            centre,
            widget.mapToGlobal(centre),
            QPoint(),
            QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton,
            Qt.KeyboardModifier.NoModifier,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent(widget, event)
        return event

    def fault(self, name):
        label = self.window.findChild(QWidget, f"{name} fault")
        return label.text() if label.isVisible() else ""

    def pixels(self, widget=None):
        """(rows, columns, RGB) as painted."""
        widget = widget or self.window.spheres
        return rgb(widget.grab().toImage())

    def assert_run_equals_kuracores(self):
        expected = kuracore.run(self.experiment)
        self.go_to(self.experiment.run.duration)
        assert np.array_equal(self.frame.history.t, expected.t)
        assert np.array_equal(self.frame.history.values.swapaxes(0, 1), expected.p)
        assert np.array_equal(self.frame.sigma, expected.final[:, self.frame.subsample.indices])
        return expected
