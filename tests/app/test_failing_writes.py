"""The window on a full disk, and with a file that another program has open."""

import pytest
from PySide6.QtWidgets import QLabel, QMessageBox

import kuracore
from tests.app.user import answer_dialog, name_file
from tests.disks import room_for, windows_sharing

SHORT = kuracore.load("fig1b").edit({"run.duration": 3})


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


def complaint(user, command, path):
    said = []
    name_file(path)
    answer_dialog(lambda box: (said.append(box.text()), box.accept()), QMessageBox)
    user.command(command)
    user.wait_for(lambda: said)
    return said[0]


def test_the_run_survives_a_full_disk_and_can_be_saved_later(launch, out):
    user = launch(SHORT)
    user.go_to(3)
    with room_for(20_000):
        said = complaint(user, "save run", out / "x.h5")
    assert "x.h5: cannot be written: File too large" in said
    assert list(out.iterdir()) == []
    name_file(out / "x.h5")
    user.command("save run")
    user.wait_for((out / "x.h5").exists)
    assert (kuracore.load_run(out / "x.h5").p == user.assert_run_equals_kuracores().p).all()


def test_the_window_says_under_which_name_a_file_was_kept(launch, out, monkeypatch):
    user = launch(SHORT)
    user.go_to(3)
    windows_sharing(monkeypatch).add(out / "x.h5")
    assert f"kept as {out / 'x-kept.h5'}" in complaint(user, "save run", out / "x.h5")
    assert kuracore.load_run(out / "x-kept.h5").t[-1] == 3


def test_a_failing_autosave_is_shown_and_spares_the_one_that_was_restored(launch, tmp_path):
    folder = tmp_path / "state" / "recovery"
    crashed = launch(SHORT)
    crashed.wait_for(lambda: list(folder.glob("[!.]*.json")))
    crashed.window.shut_down()
    [old] = folder.glob("*.toml")
    user = launch("fig1a")
    strip = user.window.recovery
    with room_for(100):
        user.click("Restore")
        user.wait_for(lambda: strip.isVisible() and "too large" in strip.findChild(QLabel).text())
    assert kuracore.load(old) == user.experiment == SHORT
    user.wait_for(lambda: not strip.isVisible())
    [new] = folder.glob("[!.]*.toml")
    assert (new != old, kuracore.load(new)) == (True, SHORT)


def test_a_fault_is_shown_when_its_log_cannot_be_written(launch):
    user = launch(SHORT)
    with room_for(0):
        user.window.crashes.hook(RuntimeError, RuntimeError("boom"), None)
    box = user.find("crash")
    assert ("boom" in box.text(), "kurascope.log" in box.text()) == (True, False)
    box.close()
