"""A lane with the user's own Python: adding it, the editor, and the file that it follows."""

import json
import os

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

import kuracore
from kuracore.experiment.attachments.code import is_allowed, templates
from kuracore.locations import resource
from kurascope.controls.base_control import Control
from kurascope.own_method.followed_files import editor_command, users_environment
from kurascope.own_method.printed_output import CUT
from kurascope.own_method.question import CodeQuestion, revealed, warnings_about
from tests.app.user import CTRL, LEFT, answer_dialog, name_file

Key, Answer = Qt.Key, QMessageBox.StandardButton
STILL = "def step(system, t, sigma, dt):\n    return sigma\n"
FLIP = "def step(system, t, sigma, dt):\n    return -sigma\n"


def small(*lanes):
    edits = {"system.oscillators": 5, "run": {"duration": 0.3, "sample_every": 0.1}}
    edits |= {"integrator": [{"method": "rk4", "dt": 0.1}, *lanes], "note": ""}
    return kuracore.load("fig1b").edit(edits)


def lane(code=None, path=None):
    return {"method": "python", "dt": 0.1, "code": code, "path": path and str(path)}


def editor(user):
    return user.window.own_methods.editor


def question(user):
    user.wait_for(lambda: isinstance(QApplication.activeModalWidget(), CodeQuestion))
    return QApplication.activeModalWidget()


def reply(user, run):
    dialog = question(user)
    shown = dialog.view.text()
    QTest.mouseClick(dialog.run if run else dialog.decline, LEFT)
    user.window.activateWindow()
    return shown


def assert_no_question(user):
    user.qtbot.wait(250)
    assert QApplication.activeModalWidget() is None


def press(answer, heard=None):
    def act(box):
        if heard is not None:
            heard.append(box.text())
        box.button(answer).click()

    answer_dialog(act, QMessageBox)


def type_code(user, text):
    """Type the lines without their indentation, which the editor adds."""
    code = user.find("Code")
    for n, line in enumerate(text.split("\n")):
        if n:
            QTest.keyClick(code, Key.Key_Return)
        QTest.keyClicks(code, line)


def retype(user, body):
    QTest.keyClick(user.find("Code"), Key.Key_A, CTRL)
    type_code(user, f"def step(system, t, sigma, dt):\n{body}\n")


def save(user):
    QTest.keyClick(user.find("Code"), Key.Key_S, CTRL)


def sign_at_end(user, n=1):
    """Return lane n's last p₁ over its first: 1 for STILL, and −1 for three steps of FLIP."""
    user.go_to(0.3)
    user.wait_for(lambda: user.frame.time == 0.3 and not user.frame.stops[n])
    return round(float(user.frame.p[n, 0] / user.frame.history.values[0, n, 0]), 9)


def open_lane(user, n):
    def has_focus():
        # No window manager does this after a dialog, and one request may come before it has gone.
        user.window.activateWindow()
        return user.find("Code").hasFocus()

    user.window.activateWindow()
    user.find("lanes").setCurrentRow(n)
    user.click("Edit")
    user.wait_for(has_focus)


def notice(user):
    return editor(user).notice.text() if editor(user).notice.isVisible() else ""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(STILL)
    return path


@pytest.fixture
def user(launch, file):
    """With the editor open on an allowed lane that follows `file`."""
    user = launch(small(lane(path=file)))
    reply(user, run=True)
    open_lane(user, 1)
    return user


def test_a_template_is_added_typed_over_and_saved_to_a_file(launch, tmp_path):
    user = launch(small())
    assert user.window.docks.editor.isHidden()
    last = user.find("Add").menu().actions()[-1]  # PySide 6.8 would delete its menu along with it
    own = last.menu()
    assert [a.text() for a in own.actions()[:5]] == [t.title for t in templates().values()]
    own.actions()[0].trigger()
    code = user.find("Code")
    assert code.text() == templates()["heun.py"].code
    assert user.window.findChild(QWidget, "integrator.2.renormalise") is None
    user.wait_for(code.hasFocus)
    retype(user, "return -sigma")
    assert code.text() == FLIP
    assert not user.player.playing  # the spaces were not the window's
    save(user)
    assert sign_at_end(user) == -1
    name_file(tmp_path / "flip")
    user.click("Save to a file…")
    assert (tmp_path / "flip.py").read_text() == FLIP
    assert user.find("lane file").text() == "flip.py"
    user.click("More…")
    user.type("integrator.2.timeout", "3")
    assert user.experiment.integrator[1].timeout == 3
    assert_no_question(user)


def test_the_editor_indents_blocks_and_has_its_own_undo(user):
    code, edits = user.find("Code"), user.document.undo_stack.index()
    code.selectAll()
    QTest.keyClick(code, Key.Key_Tab)
    assert code.text() == "    def step(system, t, sigma, dt):\n        return sigma\n"
    QTest.keyClick(code, Key.Key_Backtab)
    QTest.keyClick(code, Key.Key_Backtab)
    assert code.text() == "def step(system, t, sigma, dt):\nreturn sigma\n"
    for _ in range(5):
        QTest.keyClick(code, Key.Key_Z, CTRL)
    QTest.keyClick(code, Key.Key_F5)
    assert (code.text(), user.document.undo_stack.index()) == (STILL, edits)
    assert user.experiment.view.tab == "p"
    code.selectAll()
    type_code(user, "if x:  # why\n\t")
    QTest.keyClick(code, Key.Key_Backspace)
    assert code.text() == "if x:  # why\n    "


def test_prints_and_the_failing_line_are_shown_as_plain_text(user):
    retype(user, "print('<b>x</b>\\n' * 50000 + 'last')\nraise ValueError('<i>no</i>')")
    save(user)
    user.player.seek(0.3)
    output = user.find("Output")
    user.wait_for(lambda: "last\nTraceback" in output.toPlainText())
    lines = output.toPlainText().split("\n")
    assert lines[:2] == [CUT, "<b>x</b>"]
    assert len(lines) < 220
    assert lines[-1].startswith("Stopped at t = 0: ValueError: <i>no</i>")
    assert user.find("Code").marked_line == 3
    assert user.window.warnings.isHidden()
    user.command("show editor")
    assert "ValueError: <i>no</i> (line 3 of mine.py" in user.window.warnings.text()
    user.command("show editor")
    retype(user, "return sigma")
    save(user)
    assert sign_at_end(user) == 1
    user.wait_for(lambda: not output.toPlainText())
    assert user.find("Code").marked_line is None


def test_two_lanes_follow_a_file_however_it_is_saved(user, file):
    def wait_for_code(code):
        user.wait_for(lambda: {each.code for each in user.experiment.integrator[1:]} == {code})

    user.click("Duplicate")
    file.with_name("new").write_text(FLIP)
    file.with_name("new").replace(file)
    wait_for_code(FLIP)
    assert (sign_at_end(user, 1), sign_at_end(user, 2)) == (-1, -1)
    assert user.find("Code").text() == FLIP
    file.write_text("")
    user.wait_for(lambda: "is empty" in notice(user))
    file.unlink()
    user.wait_for(lambda: "is not there" in notice(user))
    wait_for_code(FLIP)
    file.write_text(STILL + "# back\n")
    wait_for_code(STILL + "# back\n")
    retype(user, "return -sigma")
    save(user)
    wait_for_code(FLIP)
    assert_no_question(user)


def test_undo_in_the_window_leaves_the_file_and_says_that_they_differ(user, file):
    retype(user, "return -sigma")
    save(user)
    user.command("undo")
    user.qtbot.wait(300)
    assert (user.experiment.integrator[1].code, user.find("Code").text()) == (STILL, STILL)
    assert file.read_text() == FLIP
    assert "differs from the file" in notice(user)
    user.click("Use the file's text")
    assert (user.experiment.integrator[1].code, notice(user)) == (FLIP, "")


def test_typing_survives_an_outside_change_and_overwrites_it_only_if_told(user, file):
    retype(user, "return -sigma")
    file.write_text(STILL + "# outside\n")
    user.wait_for(lambda: "while you typed" in notice(user))
    press(Answer.Cancel)
    save(user)
    assert (file.read_text(), user.find("Code").text()) == (STILL + "# outside\n", FLIP)
    press(Answer.Save)
    save(user)
    assert (file.read_text(), notice(user)) == (FLIP, "")


def test_unsaved_text_is_asked_about_and_outlasts_its_lane_and_a_failed_write(user, file):
    user.click("Duplicate")
    retype(user, "return -sigma")
    before, heard = user.experiment, []
    for leave in (
        lambda: user.click("Edit"),
        lambda: user.choose_preset("fig2"),
        user.window.close,
    ):
        press(Answer.Cancel, heard)
        leave()
    assert ["not saved" in text for text in heard] == [True] * 3
    assert user.experiment is before
    user.find("lanes").setCurrentRow(0)
    user.click("Remove")
    assert editor(user).draft.position == 0
    user.document.edit({"integrator": [{"method": "rk4", "dt": 0.1}]})
    assert "no lane any more" in notice(user)
    file.unlink()
    file.mkdir()
    press(Answer.Ok, heard)
    save(user)
    assert "is a folder" in heard[-1]
    file.rmdir()
    save(user)
    assert (user.experiment.integrator[1].code, file.read_text()) == (FLIP, FLIP)


@pytest.mark.slow
def test_unsaved_text_comes_back_after_a_crash_and_is_asked_about(user, launch, tmp_path):
    def autosaved():
        return [json.loads(p.read_text())["editor"] for p in tmp_path.glob("state/*/[!.]*.json")]

    retype(user, "return -sigma")
    user.wait_for(lambda: autosaved() == [[1, FLIP]])
    user.window.shut_down()
    user.window.hide()
    again = launch(small())
    again.click("Restore")
    assert again.find("Code").text() == FLIP
    save(again)
    assert reply(again, run=False) == FLIP


def test_code_runs_only_once_allowed_and_both_answers_are_remembered(launch, tmp_path):
    trace = tmp_path / "ran"
    code = f"open({str(trace)!r}, 'w').close()  # \u202e\n{FLIP}"
    experiment = small(lane(code), lane(code))
    user = launch(experiment, playing=True)
    dialog = question(user)
    assert "⟦U+202E⟧" in dialog.view.text()
    assert dialog.warning.isVisible()
    QTest.keyClick(dialog, Key.Key_Return)
    user.settle(0.3)
    assert_no_question(user)
    user.window.close()

    user = launch(experiment, playing=True)
    assert_no_question(user)
    assert not trace.exists()
    user.click("Not run. Review and allow…")
    reply(user, run=True)
    assert sign_at_end(user) == -1
    assert trace.exists()
    user.window.close()
    assert not is_allowed(code)

    user = launch(experiment)
    assert sign_at_end(user) == -1
    assert_no_question(user)
    user.command("forget answers")
    assert not is_allowed(code)
    assert reply(user, run=True).endswith(FLIP)
    assert sign_at_end(user) == -1


def test_what_derives_from_a_declined_file_is_asked_about(launch, file):
    user, dropped = launch(small()), QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(file)])
    action, keys = Qt.DropAction.CopyAction, Qt.KeyboardModifier.NoModifier
    user.window.dropEvent(QDropEvent(QPointF(), action, dropped, LEFT, keys))
    assert reply(user, run=False) == STILL
    file.write_text(FLIP)
    assert reply(user, run=False) == FLIP
    type_code(user, "# mine\n")
    save(user)
    assert reply(user, run=False) == file.read_text()
    assert not any(map(is_allowed, (STILL, FLIP, file.read_text())))
    assert "Not run" in notice(user)


def test_the_presets_slip_is_mended_in_the_editor_and_no_file_of_ours_changes(launch):
    paths = [*resource("presets").glob("*/*"), *resource("methods").glob("*.py")]
    ours = {path: path.read_bytes() for path in paths}
    user = launch(small())
    user.choose_preset("debug-my-integrator")
    user.wait_for(editor(user).isVisible)
    user.player.set_playing(False)
    user.go_to(2)
    assert abs(user.frame.sigma[0] - user.frame.sigma[1]).max() > 0.01
    code = user.find("Code")
    assert code.find("dt / 2 * k3")
    type_code(user, "dt * k3")
    save(user)
    user.go_to(2)
    assert np.allclose(user.frame.sigma[0], user.frame.sigma[1], atol=1e-10, rtol=0)
    heard = []
    press(Answer.Cancel, heard)
    user.choose_preset("fig2")
    assert "Save the changes" in heard[0]
    user.window.files.open_path(resource("methods") / "1-heun.py")
    assert user.experiment.integrator[-1].path is None
    assert ours == {path: path.read_bytes() for path in ours}


def test_a_lane_from_another_program_has_only_a_name_to_set(launch, tmp_path):
    np.savez(tmp_path / "out.npz", t=[0, 0.1], sigma=np.tile([1.0, 0, 0], (2, 5, 1)))
    user = launch(small({"method": "trajectory", "path": str(tmp_path / "out.npz")}))
    user.find("lanes").setCurrentRow(1)
    assert user.find("lane label").text() == user.experiment.integrator[1].scheme.label
    fields = [w.objectName() for w in user.window.panels.findChildren(Control)]
    assert [name for name in fields if name.startswith("integrator")] == ["integrator.2.name"]
    assert not user.find("Duplicate").isEnabled()


def test_in_a_small_window_the_editor_takes_turns_with_the_panels(user):
    user.window.resize(1100, 500)
    docks = user.window.docks
    user.wait_for(lambda: user.window.tabifiedDockWidgets(docks.editor) == [docks.experiment])
    user.qtbot.wait(200)
    user.window.resize(900, 500)
    user.wait_for(lambda: user.window.width() == 900 and user.window.spheres.width() > 450)
    assert user.find("Code").width() > 350
    assert user.find("Code").height() > 150


@pytest.mark.parametrize("character", "\u202e\u2066\u200b\u2028\u00a0\u3164\x0c\x1b\U000e0041")
def test_an_invisible_character_is_revealed_and_warned_of(character):
    code = f"σ = 1\n# {character}"
    assert revealed(code) == f"σ = 1\n# ⟦U+{ord(character):04X}⟧"
    assert "line 2" in warnings_about(code)[0]


def test_ordinary_code_needs_no_warning_but_right_to_left_script_does():
    assert not any(warnings_about(each.code) for each in templates().values())
    assert "right-to-left" in warnings_about("x = 1  # \u05d0")[0]


def test_the_outside_editor_is_one_for_plain_text(file):
    assert editor_command(file, "win32")[0].endswith("notepad.exe")
    assert editor_command(file, "darwin")[1:] == ["-t", os.fspath(file)]


@pytest.mark.parametrize("before", [None, "/opt/lib"])
def test_the_outside_editor_does_not_get_the_bundles_libraries(monkeypatch, before):
    monkeypatch.setattr("sys.frozen", True, raising=False)
    monkeypatch.setenv("LD_LIBRARY_PATH", "/bundle/_internal")
    monkeypatch.setenv("LD_LIBRARY_PATH_ORIG", before or "")
    assert users_environment().get("LD_LIBRARY_PATH") == before
