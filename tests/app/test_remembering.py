"""What outlasts a window: the theme, the folder of exports, and a figure's layout."""

import subprocess
import sys

import pytest
from PySide6.QtWidgets import QFileDialog

import kuracore
from kuracore.files.figure_metadata import stored_layout
from kuracore.plots.style import DARK
from tests.app.test_files import drop, written
from tests.app.user import answer_dialog, in_figure_dialog, name_file

SHORT = kuracore.load("fig1b").edit({"run.duration": 2})

CHOOSE_DARK_AND_WAIT = """
import sys
from pathlib import Path
from kurascope.launch import prepare_qt
prepare_qt()
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
import kuracore
from kurascope.window.main_window import MainWindow
application, folder = QApplication([]), Path(sys.argv[1])
settings = QSettings(str(folder / "settings.ini"), QSettings.Format.IniFormat)
window = MainWindow(kuracore.load("fig1b"), settings, folder / "killed")
window.actions_by_name["dark"].trigger()
print("chosen", flush=True)
sys.stdin.read()
"""


@pytest.mark.slow
def test_the_theme_is_remembered_by_a_process_that_is_killed(launch, tmp_path):
    command = [sys.executable, "-c", CHOOSE_DARK_AND_WAIT, str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        said = process.stdout.readline()
        process.kill()
    assert said.strip() == b"chosen"
    assert launch(SHORT).window.theme.colours is DARK


def test_exports_start_in_the_folder_of_the_last_one_even_in_another_window(launch, tmp_path):
    (folder := tmp_path / "for the paper").mkdir()
    name_file(folder / "run.py")
    launch(SHORT).command("script")
    user, seen = launch(SHORT), []
    answer_dialog(lambda box: (seen.append(box.directory().path()), box.reject()), QFileDialog)
    user.command("script")
    assert seen == [str(folder)]


def test_axes_chosen_in_the_dialog_are_there_again_when_the_figure_is_opened(launch, tmp_path):
    user, seen = launch(SHORT), []
    user.go_to(1)

    def choose(dialog):
        user.choose("font", "Serif")
        dialog.pages.setCurrentIndex(1)
        user.type("ylim from", "0.5")
        user.type("ylim to", "0")
        seen.append(dialog.fault.text())
        user.type("ylim from", "")
        user.type("ylim to", "1")
        user.choose("xscale", "Logarithmic")
        user.wait_for(lambda: "logarithmic" in dialog.fault.text())
        seen.extend([dialog.fault.text(), user.find("Export…").isEnabled()])
        user.type("xlim from", "0.1")
        user.type("ylabel", "height")
        user.wait_for(user.find("Export…").isEnabled)
        name_file(tmp_path / "x.svg")
        user.click("Export…")

    in_figure_dialog(user, choose)
    assert seen[0] == "p₃, y limits: the lower limit, 0.5, must be below the upper one, 0"
    assert seen[1].startswith("p₃, x scale: a logarithmic scale needs positive values")
    assert seen[2] is False
    stored = stored_layout(written(user, tmp_path / "x.svg"))
    chosen = {"xlim": (0.1, None), "xscale": "log", "ylim": (None, 1), "ylabel": "height"}
    assert (stored.layout.axes["p3"].given(), stored.layout.font) == (chosen, "serif")
    user.choose_preset("fig1a")
    drop(user, tmp_path / "x.svg")
    user.wait_for(lambda: user.experiment == SHORT)
    user.settle(1)
    in_figure_dialog(user, lambda dialog: (seen.append(dialog.options.chosen), dialog.reject()))
    assert seen[3] == stored.layout
