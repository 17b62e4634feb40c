import h5py
import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QComboBox,
    QLabel,
    QProgressDialog,
    QPushButton,
)

import kuracore
from kuracore.files.opening import open_any
from kurascope.dialogs.importing.dialog import ImportDialog
from kurascope.dialogs.reading_task import ReadingTask
from tests.app.user import LEFT, answer_dialog, name_file, wait_for_preview


def small(dimension, oscillators):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": oscillators},
            "coupling": {"kind": "scalar", "k": 1},
            "frequencies": {"kind": "identical"},
            "run": {"duration": 1},
            "integrator": [{"method": "euler", "dt": 0.1}],
        }
    )


def paste(user, panel, section, text):
    user.open_panel(panel)
    QGuiApplication.clipboard().setText(text)
    user.click(f"{section} paste")
    wait_for_preview(user)


def shown(user):
    wait_for_preview(user)
    return user.find("import result").cells.array.tolist()


def click_heading(header, position):
    along = header.sectionViewportPosition(position) + header.sectionSize(position) // 2
    across = header.orientation() == Qt.Orientation.Horizontal
    point = QPoint(along, 5) if across else QPoint(5, along)
    QTest.mouseClick(header.viewport(), LEFT, pos=point)


def greyed(user):
    cells = user.find("import source").cells
    return [
        [cells.index(r, c).data(Qt.ItemDataRole.ForegroundRole) is not None for c in range(2)]
        for r in range(cells.rowCount())
    ]


def test_a_pasted_start_sets_n_in_one_undo_step(launch):
    user = launch(before := small(3, 5))
    paste(user, "Start", "initial", "x;y;z\n0,6;0;0,8\n0;3;4")
    assert user.find("import result").cells.array.tolist() == [[0.6, 0, 0.8], [0, 3, 4]]
    assert "line 3 has length 5" in user.find("import notices").text()
    assert user.find("import accept").text() == "Set N to 2 and import"
    QTest.keyClick(user.find("import"), Qt.Key.Key_Return)
    sigma = user.experiment.initial.draw(user.experiment.system)
    assert np.allclose(sigma, [[0.6, 0, 0.8], [0, 0.6, 0.8]])
    user.document.undo_stack.undo()
    assert user.experiment == before


def test_a_variable_in_degrees_is_chosen_from_a_file(launch, tmp_path):
    np.savez(tmp_path / "a.npz", other=np.ones((5, 5)), omega=[90, 180, -90])
    user = launch(small(2, 3))
    user.open_panel("Frequencies W")
    name_file(tmp_path / "a.npz")
    user.click("frequencies from file")
    wait_for_preview(user)
    assert user.find("import variable menu", QComboBox).currentText() == "omega"
    user.choose("import variable menu", "other")
    wait_for_preview(user)
    assert "needs 1 column" in user.find("import refusal").text()
    user.choose("import variable menu", "omega")
    wait_for_preview(user)
    assert "there is also other" not in user.window.findChild(QLabel, "import notices").text()
    user.choose("import degrees menu", "Degrees")
    wait_for_preview(user)
    user.click("import accept")
    assert np.allclose(user.experiment.frequencies.values, [[np.pi / 2], [np.pi], [-np.pi / 2]])


def test_a_refusal_names_the_line_and_changes_nothing(launch):
    user = launch(before := small(2, 3))
    paste(user, "Coupling K", "coupling", "1 2\n3 <b>")
    assert "line 2: '<b>' is not a finite number" in user.find("import refusal").text()
    assert not user.find("import accept").isEnabled()
    QTest.keyClick(user.find("import"), Qt.Key.Key_Escape)
    assert user.experiment == before


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 0 0\n0 1 0", "Start"),
        ("x y z\n4 0 0\n0 1 0", "Start"),
        ("4 2 3\n4 5 6", "Frequencies W"),
        ("0 -1 0\n1 0 0\n0 0 0", "Frequencies W"),
        ("1 0 0\n0 1 0\n0 0 2", "Coupling K"),
    ],
)
def test_what_fits_is_preselected(launch, text, expected):
    user = launch(small(3, 2))
    ImportDialog(user.document, user.window, text).open()
    wait_for_preview(user)
    assert user.find("import use menu", QComboBox).currentText() == expected


def test_a_k_of_another_size_offers_to_set_d_but_a_network_does_not(launch):
    user = launch(small(2, 3))
    paste(user, "Coupling K", "coupling", "1 0 0\n0 2 0\n0 0 3")
    assert "not an N×N network" in user.find("import question").text()
    QTest.keyClick(user.find("import"), Qt.Key.Key_Escape)
    user.wait_for(lambda: not user.window.findChild(ImportDialog))
    paste(user, "Coupling K", "coupling", "1 0 0 0\n0 2 0 0\n0 0 3 0\n0 0 0 4")
    assert user.find("import accept").text() == "Set D to 4 and import"
    user.click("import accept")
    assert np.array_equal(user.experiment.coupling.K(4), np.diag([1, 2, 3, 4]))
    assert user.experiment.system.dimension == 4


def test_the_preview_gives_its_account_and_greys_what_is_left_out(launch):
    user = launch(small(2, 2))
    paste(user, "Start", "initial", "My run\nomega,theta (deg)\n5,90\n# a remark\n6,180")
    assert shown(user) == [[np.pi / 2], [np.pi]]
    assert user.find("import account").text() == (
        "Read: column 2 'theta (deg)'; header on line 2; in deg. Lines 1, 4 are left out."
    )
    title, row = [True, True], [True, False]
    assert greyed(user) == [title, row, row, title, row]
    user.choose("import degrees menu", "Radians")
    assert shown(user) == [[90], [180]]
    assert "but is read in radians" in user.find("import notices").text()


def test_columns_and_the_header_are_picked_by_clicking_or_typing(launch):
    user = launch(small(2, 2))
    paste(user, "Frequencies W", "frequencies", "100 200\n4.5 7.5\n5.5 8.5")
    assert "needs 1 column" in user.find("import refusal").text()
    click_heading(user.find("import source").horizontalHeader(), 1)
    assert shown(user) == [[200], [7.5], [8.5]]
    click_heading(user.find("import source").verticalHeader(), 0)
    assert shown(user) == [[7.5], [8.5]]
    user.type("import columns typed", "1")
    assert shown(user) == [[4.5], [5.5]]  # and Return has not closed the dialog
    user.choose("import header menu", "None")
    assert shown(user) == [[100], [4.5], [5.5]]
    user.choose("import header menu", "Line 1: 100 200")
    wait_for_preview(user)
    user.click("import accept")
    assert user.experiment.frequencies.values.array.tolist() == [[4.5], [5.5]]


def test_hertz_are_converted_unless_the_user_objects(launch):
    user = launch(small(2, 2))
    paste(user, "Frequencies W", "frequencies", "f (Hz)\n1\n2")
    assert shown(user) == [[2 * np.pi], [4 * np.pi]]
    user.choose("import degrees menu", "Radians")
    assert shown(user) == [[1], [2]]


def test_a_dropped_hdf5_file_is_a_table_and_its_other_variables_are_named(launch, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/omega"], file["run/theta"] = [4, 5], [0.5, 0.25]
    user = launch(small(2, 2))
    user.window.files.open_dropped(tmp_path / "a.h5")
    assert shown(user) == [[4], [5]]
    assert "there is also run/theta" in user.find("import notices").text()
    user.choose("import use menu", "Start")
    assert shown(user) == [[0.5], [0.25]]


def test_the_dialog_can_shrink_to_a_small_screen_whatever_it_has_to_say(launch):
    user = launch(small(2, 3))
    titles = "".join(f"{'long ' * 40} scale = 1{n}\n" for n in range(9))
    paste(user, "Frequencies W", "frequencies", f"{titles}f (kHz),{'x' * 200}\n1.5,2\n3.5,4")
    least = user.find("import").minimumSizeHint()
    assert least.width() <= 840
    assert least.height() <= 440


@pytest.fixture
def slow_table(tmp_path):
    """Its fractions take seconds to read."""
    (tmp_path / "slow.txt").write_text("1/3\n" * 1_500_000)
    return tmp_path / "slow.txt"


def test_a_long_read_leaves_the_window_alive_and_can_be_cancelled(launch, slow_table):
    user = launch(before := small(2, 3))
    ImportDialog(user.document, user.window, slow_table, "frequencies").open()
    assert user.find("import progress")
    assert not user.find("import accept").isEnabled()
    QTest.keyClick(user.find("import"), Qt.Key.Key_Escape)
    user.wait_for(lambda: not user.window.findChildren(ReadingTask))
    assert user.experiment == before


def naming(folder, table):
    kuracore.save(small(2, 2), folder / "e.toml")
    text = (folder / "e.toml").read_text().replace('"uniform"', f'"table"\npath = "{table}"')
    (folder / "e.toml").write_text(text)
    return folder / "e.toml"


def test_opening_an_experiment_with_a_long_table_can_be_cancelled(launch, slow_table):
    user = launch(before := small(2, 3))
    answer_dialog(lambda box: QTest.mouseClick(box.findChild(QPushButton), LEFT), QProgressDialog)
    user.window.files.open_path(naming(slow_table.parent, slow_table.name))
    user.wait_for(lambda: not user.window.findChildren(ReadingTask))
    assert user.experiment == before


def test_the_notices_of_an_opened_experiment_reach_the_user(launch, tmp_path):
    (tmp_path / "s.csv").write_text("theta (deg)\n0\n90")
    user = launch(small(2, 3))
    user.window.files.open_path(naming(tmp_path, "s.csv"))
    assert "multiplied by π/180" in user.find("notices").text()
    assert user.experiment.initial.values.array.tolist() == [[0], [np.pi / 2]]


def test_notices_from_before_the_window_was_shown_are_not_lost(launch, tmp_path):
    (tmp_path / "s.csv").write_text("theta (deg)\n0\n90")
    user = launch(small(2, 3))
    user.window.hide()
    user.window.files.show(open_any(naming(tmp_path, "s.csv")))
    user.window.show()
    assert "multiplied by π/180" in user.find("notices").text()


def test_text_that_is_not_understood_is_asked_about(launch):
    user = launch(small(2, 2))
    paste(user, "Start", "initial", "# converted from degrees\ntheta\n1\n2")
    assert "Line 1 says 'converted from degrees'" in user.find("import question").text()
    assert not user.find("import accept").isEnabled()
    user.click("import answer 1")
    assert shown(user) == [[np.pi / 180], [np.pi / 90]]
    user.click("import reset")
    wait_for_preview(user)
    user.click("import answer 2")
    assert shown(user) == [[1], [2]]


def test_the_column_of_the_labels_is_asked_for(launch):
    user = launch(small(2, 3))
    ImportDialog(user.document, user.window, "side,lobe\nl,x\nr,x\nl,y", "groups").open()
    wait_for_preview(user)
    assert user.find("import answer 2").text() == "Column 'lobe'"
    user.click("import answer 2")
    wait_for_preview(user)
    assert user.find("import result").item(0).text() == "x: 2"
    user.click("import accept")
    assert user.experiment.groups.labels == ("x", "x", "y")


def test_rows_keep_their_names_through_an_edit_and_until_the_network_is_imported(launch):
    user = launch(small(2, 3))
    paste(user, "Frequencies W", "frequencies", "node,omega\nc,3\na,1\nb,2")
    user.click("import accept")
    user.type_in_cell("frequencies.values", 0, 0, "7")
    ImportDialog(user.document, user.window, "source,target\na,b\nb,c", "network").open()
    wait_for_preview(user)
    user.click("import accept")
    assert user.experiment.frequencies.values.array.ravel().tolist() == [1, 2, 7]
