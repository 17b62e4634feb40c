"""Typing a term, and its parameters, in the window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu, QPushButton

import kuracore
from kurascope.dialogs.importing.dialog import ImportDialog
from kurascope.panels.equation.examples import EXAMPLES
from tests.app.user import name_file
from tests.systems import experiment

SCALAR = {"kind": "scalar", "k": 1}


def system(dimension=3, **sections):
    lanes = [{"method": "rk4", "dt": 0.01}]
    return experiment(dimension, **{"coupling": SCALAR, "integrator": lanes} | sections)


def trigger(menu, text):
    next(each for each in menu.actions() if each.text() == text).trigger()


def add(user, what):
    user.click("Add term…")
    menu = user.window.findChild(QMenu, "terms menu")
    assert menu.isVisible()
    menu.close()
    trigger(menu, what)


def enter(user, name, text):
    field = user.find(name).text
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)
    QApplication.processEvents()


def underlined(user, name):
    return [mark.cursor.selectedText() for mark in user.find(name).text.extraSelections()]


def test_a_term_is_typed_mended_steered_and_undone(launch):
    user = launch(start := system())
    assert not any(panel.isVisible() for panel in user.window.panels.optional)
    add(user, "A typed term")
    enter(user, "new term", "b*norm(p)^2*p")
    assert (underlined(user, "new term"), user.experiment) == (["b"], start)
    user.click("new term offer")
    assert (user.experiment.parameters.b, user.experiment.term[0].field) == (1, "b*norm(p)^2*p")
    good = user.experiment
    enter(user, "term.1", "b*p + sigma_j")
    assert (underlined(user, "term.1"), user.experiment) == (["sigma_j"], good)
    assert "only in neighbours" in user.fault("term.1")
    user.go_to(0.5)
    assert user.find("term.1").text.toPlainText() == "b*p + sigma_j"
    user.type("parameters.b", "4")
    assert [(c.time, c.parameters.b) for c in user.experiment.change] == [(0.5, 4)]
    user.assert_run_equals_kuracores()
    user.command("undo")
    user.command("undo")
    assert user.experiment == start


def test_a_command_first_enters_a_term_that_is_being_typed(launch, tmp_path):
    user = launch(system())
    add(user, "A typed term")
    field = user.find("new term").text
    field.setFocus()
    QTest.keyClicks(field, "2*p")
    name_file(tmp_path / "mine")
    user.command("save")
    (term,) = kuracore.load(tmp_path / "mine.toml").term or [None]
    assert term and term.field == "2*p"


def test_in_2d_a_number_is_a_phase_and_the_equation_is_shown_in_both_forms(launch):
    user = launch(system(2))
    add(user, "A typed term")
    enter(user, "new term", "neighbours(cos(theta_j - theta)/(2 + sin(theta_j - theta)))")
    assert user.experiment.term[0].key == "phase"
    shown = user.find("typeset equation")
    user.wait_for(lambda: len(shown.images) == len(shown.lines))
    user.wait_for(lambda: np.ptp(user.pixels(shown)) > 150)  # once the layout has made room
    user.click("Copy LaTeX")
    assert r"\dot\theta_i &= \omega_i" in QApplication.clipboard().text()
    user.click("In angles")
    user.click("Copy LaTeX")
    assert r"\dot\sigma_i" in QApplication.clipboard().text()


def test_an_example_brings_its_parameter_and_says_that_it_costs_n_squared(launch):
    user = launch(system())
    add(user, "A typed term")
    trigger(user.find("Examples").menu(), "Self-attention")
    assert user.experiment.parameters.beta == 1.5
    assert "costs N²" in user.find("equation remark").text()
    trigger(user.find("beta menu").menu(), "Remove")
    assert "uses beta" in user.fault("parameters.beta")
    user.click("remove term 1")
    trigger(user.find("beta menu").menu(), "Remove")
    assert user.experiment == system()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda each: each.label)
def test_every_example_term_changes_the_motion(example):
    keys = {"parameters": example.parameters, "run.duration": 6}
    keys["term"] = [{"phase" if example.dimension == 2 else "field": example.formula}]
    plain = system(example.dimension or 2).edit({"run.duration": 6})
    assert abs(kuracore.run(plain.edit(keys)).final - kuracore.run(plain).final).max() > 0.01


def test_higher_order_terms_are_added_swept_and_removed(launch):
    user = launch(system())
    add(user, "Higher-order terms")
    user.type("higher_order.triplet", "2")
    assert user.experiment.higher_order.triplet == 2
    user.assert_run_equals_kuracores()
    user.click("remove higher_order")
    assert user.experiment == system()


def test_numbers_and_cells_are_tied_to_a_new_parameter(launch):
    user = launch(system(2, coupling={"kind": "matrix", "matrix": np.eye(2)}))
    add(user, "A parameter")
    user.type("new parameter", "a = 0.25")
    user.type_in_cell("coupling.matrix", 0, 1, "2*a")
    user.type_in_cell("coupling.matrix", 1, 1, "3")
    user.open_panel("Forcing F")
    user.type("forcing.amplitude", "1 - a")
    user.type("parameters.a", "2")
    assert user.experiment.coupling.K(2).tolist() == [[1, 4], [0, 3]]
    assert user.experiment.forcing.amplitude == -1
    assert user.find("forcing.amplitude").text.text() == "1 - a"
    user.type("forcing.amplitude", "2*b")
    assert "'b'" in user.fault("forcing.amplitude")


def test_a_parameter_and_k_differ_by_group(launch):
    user = launch(system(2, groups={"sizes": [5, 6]}, parameters={"c": 1}, term=[{"phase": "c"}]))
    trigger(user.find("c menu").menu(), "By group")
    user.type("parameters.c.parts.2.mean", "-1")
    user.choose("coupling.kind", "By group")
    user.choose("coupling group", "2  (6 nodes)")
    user.type("coupling.parts.2.k", "-0.5")
    assert [part.mean for part in user.experiment.parameters.c.parts] == [1, -1]
    assert [part.k for part in user.experiment.coupling.parts] == [1, -0.5]
    user.assert_run_equals_kuracores()


def test_triangles_and_a_parameters_values_come_from_files(launch, tmp_path):
    user = launch(system(parameters={"c": 1}, term=[{"field": "c*p"}]).resize(oscillators=4))

    def load(text, act):
        (tmp_path / "table.csv").write_text(text)
        name_file(tmp_path / "table.csv")
        act()
        user.wait_for(lambda: any(d.isVisible() for d in user.window.findChildren(ImportDialog)))
        dialog = next(d for d in user.window.findChildren(ImportDialog) if d.isVisible())
        accept = next(b for b in dialog.findChildren(QPushButton) if b.text() == "Import")
        user.wait_for(accept.isEnabled)
        accept.click()

    load("0,1,2\n1,2,3\n", lambda: user.click("Triangles…"))
    load("1\n2\n3\n4\n", lambda: trigger(user.find("c menu").menu(), "From file…"))
    assert user.experiment.triangles.values.array.tolist() == [[1, 2, 3], [2, 3, 4]]
    assert user.experiment.parameters.c.values.array.ravel().tolist() == [1, 2, 3, 4]
    assert "divided by twice its number of triangles" in user.find("equation remark").text()
