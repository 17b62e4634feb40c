import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox

import kuracore
from kurascope.dialogs.table_import import TableImport, import_table
from tests.app.user import name_file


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


def test_a_pasted_start_sets_n_in_one_undo_step(launch):
    user = launch(before := small(3, 5))
    paste(user, "Start", "initial", "x;y;z\n0,6;0;0,8\n0;3;4")
    assert user.find("table preview").cells.array.tolist() == [[0.6, 0, 0.8], [0, 3, 4]]
    assert "line 3 has length 5" in user.find("table notices").text()
    assert user.find("table accept").text() == "Set N to 2 and import"
    QTest.keyClick(user.find("table import"), Qt.Key.Key_Return)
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
    assert user.find("table variable", QComboBox).currentText() == "omega"
    user.choose("table variable", "other")
    assert "needs 1 column" in user.find("table refusal").text()
    user.choose("table variable", "omega")
    user.tick("table degrees")
    user.click("table accept")
    assert np.allclose(user.experiment.frequencies.values, [[np.pi / 2], [np.pi], [-np.pi / 2]])


def test_a_refusal_names_the_line_and_changes_nothing(launch):
    user = launch(before := small(2, 3))
    paste(user, "Coupling K", "coupling", "1 2\n3 <b>")
    assert "line 2: '<b>' is not a finite number" in user.find("table refusal").text()
    assert not user.find("table accept").isEnabled()
    QTest.keyClick(user.find("table import"), Qt.Key.Key_Escape)
    assert user.experiment == before


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 0 0\n0 1 0", "Start"),
        ("4 2 3\n4 5 6", "Frequencies W"),
        ("0 -1 0\n1 0 0\n0 0 0", "Frequencies W"),
        ("1 0 0\n0 1 0\n0 0 2", "Coupling K"),
    ],
)
def test_what_fits_is_preselected(launch, text, expected):
    user = launch(small(3, 2))
    import_table(user.document, user.window, text)
    assert user.find("table section", QComboBox).currentText() == expected


def test_a_k_of_another_size_offers_to_set_d_but_a_network_does_not(launch):
    user = launch(small(2, 3))
    paste(user, "Coupling K", "coupling", "1 0 0\n0 2 0\n0 0 3")
    assert "not an N×N network" in user.find("table refusal").text()
    QTest.keyClick(user.find("table import"), Qt.Key.Key_Escape)
    user.wait_for(lambda: not user.window.findChild(TableImport))
    paste(user, "Coupling K", "coupling", "1 0 0 0\n0 2 0 0\n0 0 3 0\n0 0 0 4")
    assert user.find("table accept").text() == "Set D to 4 and import"
    user.click("table accept")
    assert np.array_equal(user.experiment.coupling.K(4), np.diag([1, 2, 3, 4]))
    assert user.experiment.system.dimension == 4
