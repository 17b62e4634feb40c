import gc
import os
import sys

import pytest

from kurascope.launch import prepare_qt

prepare_qt()
if sys.platform == "linux":
    os.environ["QT_QPA_PLATFORM"] = "xcb"  # on Xvfb: the offscreen platform draws no OpenGL

from PySide6.QtCore import QEvent, QLocale, QSettings, QThread, QTimer  # noqa: E402
from PySide6.QtWidgets import QApplication  # noqa: E402
from shiboken6 import isValid  # noqa: E402

import kuracore  # noqa: E402
from kurascope.canvas import widget  # noqa: E402
from kurascope.canvas.without_opengl import RasterPainter  # noqa: E402
from kurascope.window import main_window  # noqa: E402
from kurascope.window.jobs import Job  # noqa: E402
from tests.app.user import User  # noqa: E402


def leaks(window):
    threads = [thread for thread in window.findChildren(QThread) if thread.isRunning()]
    timers = [*window.findChildren(QTimer), *(o for o in gc.get_objects() if type(o) is QTimer)]
    return threads + [
        t for t in set(timers) if isValid(t) and t.isActive() and not t.isSingleShot()
    ]


@pytest.fixture
def launch(qtbot, tmp_path, monkeypatch):
    """Opens windows, and fails the test if one leaves a thread or a timer running."""
    windows = []
    QLocale.setDefault(QLocale.c())
    for name in ("freeze", "unfreeze"):  # so that `leaks` sees this test's objects, and no others
        monkeypatch.setattr(f"kurascope.player.gc.{name}", lambda: None)

    def open_window(experiment="fig1b", *, opengl=True, playing=False):
        if not opengl:
            monkeypatch.setattr(widget, "best_painter", RasterPainter)
        if isinstance(experiment, str):
            experiment = kuracore.load(experiment)
        settings = QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat)
        window = main_window.MainWindow(experiment, settings, tmp_path / "state")
        windows.append(window)
        window.player.set_playing(playing)
        with qtbot.waitExposed(window):
            window.show()
        window.activateWindow()
        user = User(qtbot, window)
        user.wait_for(lambda: window.isActiveWindow() or QApplication.activeModalWidget())
        user.wait_for(lambda: window.player.frame)
        return user

    yield open_window
    for window in windows:
        window.files.may_close = window.document.may_leave_editor = lambda: True
        for job in window.findChildren(Job):  # or closing would ask, and the test never end
            job.hide()
        window.close()
    left = [leak for window in windows for leak in leaks(window)]
    for window in windows:
        window.shut_down()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not left
