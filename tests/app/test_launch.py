"""The real command, in a process of its own."""

import os
import re
import shlex
import subprocess
import sys

import pytest

import kuracore
from kurascope import launch, requirements
from tests.systems import slow

# Close the window from inside once it is moving, and say how it was drawn.
_CLOSE_IN_MID_RUN = """
import sys
from kurascope import launch
from kurascope.window.main_window import MainWindow

def show(window, show=MainWindow.show):
    def close_once_moving():
        if window.player.frame.time > 0.2 and window.isVisible():
            painter = type(window.spheres.shape_painter).__name__
            print(window.windowTitle(), painter, window.player.playing)
            window.close()
    window.player.frame_changed.connect(close_once_moving)
    show(window)

MainWindow.show = show
sys.exit(launch.main([]))
"""
# One file comes before there is a window, and another while a dialog waits for its answer.
_ASK_TO_OPEN = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QDialog
from kurascope import launch
from kurascope.window.main_window import MainWindow

def ask(path):
    QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(path))

def build(window, *arguments, build=MainWindow.__init__):
    ask(sys.argv[1])
    build(window, *arguments)
    def ask_during_a_dialog():
        dialog = QDialog(window)
        QTimer.singleShot(0, lambda: ask(sys.argv[2]))
        QTimer.singleShot(400, dialog.accept)
        dialog.exec()
        print("answered")
    def opened():
        print(title := window.document.experiment.title)
        QTimer.singleShot(0, ask_during_a_dialog if title == "early" else window.close)
    window.document.replaced.connect(opened)

MainWindow.__init__ = build
sys.exit(launch.main([]))
"""
_LINUX = sys.platform == "linux"


def python(tmp_path, *arguments, **variables):
    environment = (
        os.environ
        | {"XDG_CONFIG_HOME": str(tmp_path), "XDG_STATE_HOME": str(tmp_path), "PYTHONUTF8": "1"}
        | variables
    )
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, env=environment, capture_output=True, encoding="utf-8", timeout=120
    )


@pytest.mark.parametrize(
    ("variables", "painter"),
    [({}, "OpenGLPainter"), slow({"KURASCOPE_NO_OPENGL": "1"}, "RasterPainter")]
    + [slow({"QT_XCB_GL_INTEGRATION": "none"}, "RasterPainter")] * _LINUX,
)
def test_it_opens_on_fig_1b_running_and_closing_in_mid_run_exits_with_0(
    variables, painter, tmp_path
):
    done = python(tmp_path, "-c", _CLOSE_IN_MID_RUN, **variables)
    assert done.returncode == 0
    assert done.stdout.startswith("Fig. 1(b)")
    assert done.stdout.split()[-2:] == [painter, "True"]
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_files_that_the_system_hands_over_open_once_the_window_is_up_and_free(tmp_path):
    paths = [tmp_path / "early.toml", tmp_path / "José 2.toml"]
    for path in paths:
        kuracore.save(kuracore.load("fig1b").edit({"title": path.stem}), path)
    done = python(tmp_path, "-c", _ASK_TO_OPEN, *paths)
    assert done.stdout.splitlines() == ["early", "answered", "José 2"], done.stderr
    assert done.returncode == 0


def test_on_windows_the_switch_interval_survives_rounding_down_to_milliseconds(monkeypatch):
    before = sys.getswitchinterval()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        launch.prepare_qt()
    microseconds = round(sys.getswitchinterval() * 1e6)
    sys.setswitchinterval(before)
    assert microseconds // 1000 == 1


def test_a_bad_argument_exits_with_2(tmp_path):
    done = python(tmp_path, "-m", "kurascope", "fig33")
    assert done.returncode == 2
    assert (
        done.stderr == "kurascope: fig33: there is no such file or preset; did you mean 'fig3'?\n"
    )


if _LINUX:

    @pytest.mark.parametrize(
        ("display", "message"), [("", "there is no display"), ("nonsense", "does not answer")]
    )
    def test_no_display_gets_one_clear_message(display, message, tmp_path):
        done = python(tmp_path, "-m", "kurascope", DISPLAY=display)
        assert done.returncode == 1
        assert len(done.stderr.splitlines()) == 1
        assert message in done.stderr

    @pytest.mark.parametrize(
        ("library", "package"),
        [("libxcb-icccm.so.4", "libxcb-icccm4"), ("libdbus-1.so.3", "libdbus-1-3")],
    )
    def test_a_missing_library_is_named_with_its_package(library, package, monkeypatch):
        def fail(_):
            raise OSError(f"{library}: cannot open shared object file: No such file or directory")

        monkeypatch.setattr(requirements.ctypes, "CDLL", fail)
        assert f"sudo apt-get install {package}`" in requirements.missing_requirement()

    def test_a_library_that_qt_cannot_load_gets_one_clear_message(tmp_path):
        (tmp_path / "libEGL.so.1").touch()
        done = python(tmp_path, "-m", "kurascope", LD_LIBRARY_PATH=str(tmp_path))
        assert done.returncode == 1
        (line,) = done.stderr.splitlines()
        assert line.startswith("kurascope: Qt cannot be loaded")

    @pytest.mark.slow
    def test_the_desktop_entry_starts_this_installation_and_can_be_taken_away(tmp_path):
        data = {"XDG_DATA_HOME": str(tmp_path)}
        assert python(tmp_path, "-m", "kurascope", "--add-to-desktop", **data).returncode == 0
        entry = (tmp_path / "applications" / "kurascope.desktop").read_text()
        command = shlex.split(re.search("^Exec=(.*) %f$", entry, re.M)[1])
        assert command[0] == sys.executable
        assert python(tmp_path, *command[1:], "--version").stdout.startswith("kurascope ")
        assert len([*tmp_path.rglob("kurascope.*")]) == 3
        python(tmp_path, "-m", "kurascope", "--remove-from-desktop", **data)
        assert not [*tmp_path.rglob("kurascope.*")]


_ENDS_WITHOUT_CLOSING = """
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from kurascope import launch
from kurascope.window.main_window import MainWindow

def show(window, show=MainWindow.show):
    show(window)
    QTimer.singleShot(300, QApplication.exit)

MainWindow.show = show
launch.main([])
"""


def test_a_window_that_goes_while_it_is_shown_leaves_no_traceback(tmp_path):
    assert "Traceback" not in python(tmp_path, "-c", _ENDS_WITHOUT_CLOSING).stderr
