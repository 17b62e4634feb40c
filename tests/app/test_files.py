import os
import runpy
import threading

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMenu, QMessageBox, QWidget
from scipy.sparse import csr_array

import kuracore
from kuracore.experiment.attachments import arrays_by_hash
from kurascope.document import Work
from kurascope.task import Task
from kurascope.window import autosave
from kurascope.window.jobs import Job
from tests.app.user import LEFT, answer_dialog, in_figure_dialog, name_file, rgb
from tests.kuracore.experiment.test_outside_files import naming

SHORT = kuracore.load("fig1b").edit({"run.duration": 3})


def written(user, path):
    user.wait_for(lambda: path.exists() and not user.window.findChildren(Job))
    return path


def drop(user, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    rest = Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(user.window, QDragEnterEvent(QPointF(9, 9).toPoint(), *rest))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(9, 9), *rest))


def test_a_figure_is_previewed_exported_on_white_and_reopened_by_a_drop(launch, tmp_path):
    user = launch(SHORT)
    user.command("dark")
    seen = []

    def lay_out(dialog):
        user.type("dpi", "5")
        seen.append(dialog.fault.text())
        user.type("dpi", "127")
        user.choose("journal width", "Two columns")
        user.wait_for(lambda: user.find("Copy").isEnabled() and not dialog.page.image.isNull())
        assert (dialog.data.frame.time, dialog.data.frame.reached) == (0, 3)
        user.click("Copy")
        user.wait_for(lambda: QGuiApplication.clipboard().image().width() == 890)
        name_file(tmp_path / "x.png")
        user.click("Export…")

    in_figure_dialog(user, lay_out)
    assert seen == ["DPI: must be from 50 to 1,200, not 5"]
    with Image.open(written(user, tmp_path / "x.png")) as image:
        assert (image.width, image.getpixel((0, 0))) == (890, (255,) * 4)
    user.choose_preset("fig3")
    drop(user, tmp_path / "x.png")
    user.wait_for(lambda: user.experiment == SHORT)
    assert user.document.path is None  # Save must not write over the picture


def test_data_and_the_script_give_the_windows_numbers(launch, tmp_path):
    user = launch(SHORT)
    user.go_to(1)
    user.type("coupling.k", "2")

    def choose(dialog):
        QTest.keyClick(dialog.findChild(QWidget, "diagnostics"), Qt.Key.Key_Space)
        name_file(tmp_path / "x.csv")
        dialog.accept()

    answer_dialog(choose)
    user.command("data")
    table = pd.read_csv(written(user, tmp_path / "x.csv"), converters={"p3": float})
    assert user.window.status.currentMessage().startswith("Wrote")
    assert not user.window.status.note.isVisible()
    name_file(tmp_path / "x.py")
    user.command("script")
    user.go_to(3)
    on_screen = user.frame.history.values.swapaxes(0, 1)
    assert np.array_equal(table.p3.to_numpy().reshape(3, -1), on_screen[..., 2])
    assert table.error_axis.max() > 0.1
    assert np.array_equal(runpy.run_path(tmp_path / "x.py")["run"].p, on_screen)


def test_a_saved_run_reopens_with_its_plots_timeline_and_view_and_goes_on(launch, tmp_path):
    user = launch(kuracore.load("fig2"))
    user.go_to(6)
    user.go_to(2.345)
    user.command("trails")
    user.settle()
    saved, sigma = user.experiment, user.frame.sigma
    name_file(tmp_path / "x.h5")
    user.command("save run")
    written(user, tmp_path / "x.h5")
    user.choose_preset("fig1a")
    recent = next(menu for menu in user.window.findChildren(QMenu) if "Recent" in menu.title())
    recent.aboutToShow.emit()
    recent.actions()[0].trigger()
    user.settle(2.345)
    assert (user.experiment, user.player.playing) == (saved, False)
    assert np.array_equal(user.frame.sigma, sigma)
    assert user.window.tabs.order.time_plots.plots["p3"].lanes[0].getData()[0][-1] == 6
    user.assert_run_equals_kuracores()


def test_a_cancelled_export_leaves_no_file(launch, tmp_path):
    user = launch(SHORT.edit({"run.duration": 1e6, "run.sample_every": 100}))
    (folder := tmp_path / "out").mkdir()
    answer_dialog(lambda dialog: (name_file(folder / "x.npz"), dialog.accept()))
    user.command("data")
    user.wait_for(lambda: user.window.findChildren(Job))
    user.click("Cancel export")
    user.wait_for(lambda: not user.window.status.findChildren(Task))
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("name", ["x.toml", "x.h5", "x.png"])
def test_a_damaged_file_is_refused_and_the_work_stays(launch, tmp_path, name):
    user, said = launch(), []
    (tmp_path / name).write_text("<b>nonsense")
    answer_dialog(lambda box: (said.append(box.text()), box.accept()))
    user.window.files.open_path(tmp_path / name)
    assert said[0].startswith(str(tmp_path / name))
    assert user.experiment == kuracore.load("fig1b")


def test_views_copy_to_the_clipboard(launch):
    user = launch()
    for command, view in (
        ("copy spheres", user.window.spheres),
        ("copy plots", user.window.tabs.order),
    ):
        user.command(command)
        assert QGuiApplication.clipboard().image().size() == view.size()
        copied = rgb(QGuiApplication.clipboard().image())
        assert np.ptp(copied) > 150
        assert np.array_equal(copied, user.pixels(view))


def test_after_a_crash_the_experiment_is_offered_back_but_not_while_its_window_lives(
    launch, tmp_path
):
    first = launch()
    first.go_to(4)
    first.type("coupling.k", "2")
    first.settle()
    folder = tmp_path / "state" / "recovery"
    first.wait_for(
        lambda: any('"modified": true' in path.read_text() for path in folder.glob("[!.]*.json"))
    )
    second = launch("fig3")
    assert not second.window.recovery.isVisible()
    second.window.close()
    first.window.shut_down()  # as when it is killed: its files stay, and its lock is free
    third = launch("fig2")
    third.click("Restore")
    third.settle(4)
    assert third.experiment == first.experiment
    assert third.window.isWindowModified()
    assert not third.window.recovery.isVisible()


def test_an_unexpected_exception_is_shown_once_and_logged_and_saving_still_works(launch, tmp_path):
    user = launch()

    def fail():
        try:
            raise RuntimeError("<b>boom")
        except RuntimeError as error:
            user.window.crashes.hook(RuntimeError, error, error.__traceback__)

    for _ in range(2):
        thread = threading.Thread(target=fail)
        thread.start()
        thread.join()
    assert user.find("crash").text().startswith("RuntimeError: <b>boom")
    assert len(user.window.findChildren(QMessageBox)) == 1
    assert "RuntimeError: <b>boom" in user.window.crashes.log.read_text()
    name_file(tmp_path / "x.toml")
    user.command("save")
    assert kuracore.load(tmp_path / "x.toml") == user.experiment
    user.window.findChild(QDialog, "crash").close()


def test_a_name_with_a_foreign_suffix_gets_the_right_one_and_asks_before_replacing(
    launch, tmp_path
):
    user, asked = launch(SHORT), []
    name_file(tmp_path / "run.csv")
    user.command("save run")
    assert kuracore.load_run(written(user, tmp_path / "run.csv.h5")).experiment == SHORT
    (tmp_path / "k=0.5.py").write_text("mine")
    name_file(tmp_path / "k=0.5")
    answer_dialog(lambda box: (asked.append(box.text()), box.reject()), QMessageBox)
    user.command("script")
    assert (asked, (tmp_path / "k=0.5.py").read_text()) == (["Replace k=0.5.py?"], "mine")


def test_restored_work_is_not_replaced_unasked(launch):
    user = launch()
    user.document.restore([Work(SHORT, None, "")], unsaved=True)
    answer_dialog(lambda box: box.reject(), QMessageBox)
    user.command("new")
    assert user.experiment == SHORT


def test_a_refused_edit_that_no_field_reports_is_explained_and_is_no_crash(launch):
    user, said = launch(), []
    answer_dialog(lambda box: (said.append(box.text()), box.accept()), QMessageBox)
    user.window.crashes.hook(kuracore.InputError, kuracore.InputError("N", "too many"), None)
    user.wait_for(lambda: said == ["N: too many"])
    assert not user.window.crashes.log.exists()


def test_the_about_box_copies_the_versions_and_the_renderer(launch):
    user = launch()
    user.command("about")
    user.click("Copy versions")
    facts = dict(line.split(": ", 1) for line in QGuiApplication.clipboard().text().splitlines())
    assert (facts["Kurascope"], facts["numpy"]) == (kuracore.__version__, np.__version__)
    assert facts["OpenGL"] == user.window.spheres.shape_painter.name
    assert "unknown" not in facts.values()


def test_running_on_for_a_figure_can_be_stopped_and_comes_back_to_the_moment(launch):
    user, seen = launch(SHORT.edit({"run.duration": 1e6, "run.sample_every": 100})), []
    user.go_to(2)

    def stop(dialog):
        try:
            seen.append(user.find("Export…").isEnabled())
            user.click("Stop here")
            user.wait_for(user.find("Export…").isEnabled)
            seen.append(dialog.data.frame.time)
        finally:
            dialog.reject()

    answer_dialog(stop)
    user.command("figure")
    assert seen == [False, 2]


def test_an_autosave_keeps_large_arrays_beside_its_text(tmp_path):
    def with_network(links):
        return SHORT.edit({"network": {"kind": "table", "values": csr_array(links)}})

    stem, N = tmp_path / "window", SHORT.system.oscillators
    for shift in (1, 2):
        list(autosave._write(stem, [with_network(np.eye(N, k=shift))], {}))
    assert len(list(tmp_path.glob("*.arrays"))) == 1
    assert stem.with_suffix(".toml").stat().st_size < 2000
    arrays_by_hash._in_memory.clear()  # as after a crash
    restored = autosave.autosaved(stem.with_suffix(".json"), {})[0].experiment.network.data
    assert restored == with_network(np.eye(N, k=2)).network.data
    autosave.remove(stem)
    assert not list(tmp_path.iterdir())


def test_a_file_outside_the_folder_is_asked_about_until_it_is_allowed(launch, tmp_path):
    user, path, asked = launch(SHORT), naming(tmp_path, "../notes.txt"), []

    def open_and_answer(answer):
        def act(box):
            asked.append(box.text())
            box.button(answer).click()

        answer_dialog(act, QMessageBox)
        user.window.files.open_path(path)

    open_and_answer(QMessageBox.StandardButton.No)
    assert (user.experiment, str(tmp_path / "notes.txt") in asked[0]) == (SHORT, True)
    open_and_answer(QMessageBox.StandardButton.Yes)
    assert user.experiment.groups.labels == ("secret", "words")
    later = launch(SHORT)
    later.window.files.open_path(path)
    assert later.experiment == user.experiment
    user.choose_preset("fig3")
    user.window.activateWindow()
    user.command("forget answers")
    open_and_answer(QMessageBox.StandardButton.No)
    assert (len(asked), user.experiment.groups) == (3, None)


def test_edits_survive_a_crash_while_a_sweeps_point_is_shown(launch, tmp_path):
    first = launch(SHORT.edit({"note": ""}))
    first.type("coupling.k", "3")
    edited, point = first.experiment, SHORT.edit({"coupling.k": 0.25})
    first.window.document.visit(point)
    folder = tmp_path / "state" / "recovery"
    first.wait_for(
        lambda: any('"set aside": [{' in p.read_text() for p in folder.glob("[!.]*.json"))
    )
    first.window.shut_down()
    (cut_short := folder / ".0123.part.toml").touch()
    os.utime(cut_short, (0, 0))
    second = launch("fig2")
    second.click("Restore")
    assert (second.experiment, cut_short.exists()) == (point, False)
    second.command("undo")
    assert (second.experiment, second.window.isWindowModified()) == (edited, True)


def test_save_asks_before_it_replaces_what_another_program_has_written(launch, tmp_path):
    user, path, buttons = launch(), tmp_path / "e.toml", QMessageBox.StandardButton
    kuracore.save(SHORT, path)
    user.window.files.open_path(path)
    user.open_panel("System")
    for k in ("20", "30"):  # its own versions are no reason to ask
        user.type("system.seed", k)
        user.command("save")
    kuracore.save(SHORT.edit({"system.seed": 7}), path)
    for answer, k in ((buttons.Cancel, 7), (buttons.Yes, 30)):
        answer_dialog(lambda box, answer=answer: box.button(answer).click(), QMessageBox)
        user.command("save")
        assert kuracore.load(path).system.seed == k
