"""The panel of the delay."""

import numpy as np
import pytest
from PySide6.QtWidgets import QLabel, QPushButton

import kuracore
from kurascope.dialogs.importing.dialog import ImportDialog
from tests.app.test_terms import add, system
from tests.app.user import name_file


def test_a_delay_is_added_steered_rounded_and_removed(launch):
    user = launch(start := system(2))
    add(user, "A delay")
    user.type("delay.tau", "0.21")
    user.choose("delay.past", "Standing still")
    user.go_to(0.5)
    user.type("delay.tau", "0.7")
    assert [(c.time, c.delay.tau) for c in user.experiment.change] == [(0.5, 0.7)]
    user.assert_run_equals_kuracores()
    user.choose("integrator.1.delays", "Rounded to steps")
    assert user.experiment.integrator[0].label.endswith("rounded delays")
    user.assert_run_equals_kuracores()
    user.choose("integrator.1.delays", "Accurate")
    user.click("remove delay")
    assert user.experiment == start


def test_the_panel_says_which_terms_are_delayed(launch):
    user = launch(system(2, delay={"tau": 0.4}))
    said = " ".join(label.text() for label in user.find("Delay").findChildren(QLabel))
    assert "Only the coupling K is delayed" in said


def test_each_form_of_delay_is_chosen(launch, tmp_path):
    ring = {"kind": "ring", "neighbours": 2}
    user = launch(system(2, network=ring, groups={"sizes": [5, 6]}, delay={"tau": 0.4}))
    user.choose("delay form", "From the nodes' distances")
    assert user.experiment.delay.speed == 5
    edges, counts = user.find("delay histogram").getPlotItem().items[0].getData()
    assert (edges[0], edges[-1]) == pytest.approx((1 / 5, 2 / 5))  # one and two nodes away
    assert (counts[0], counts[-1], counts.sum()) == (22, 22, 44)
    user.choose("delay form", "By pair of groups")
    user.type_in_cell("delay.tau", 0, 1, "0.1")
    assert user.experiment.delay.tau.array.tolist() == [[0.4, 0.1], [0.4, 0.4]]
    np.savetxt(tmp_path / "lengths.txt", lengths := np.arange(1, 122).reshape(11, 11) / 100)
    name_file(tmp_path / "lengths.txt")
    user.click("Lengths…")
    dialog = user.window.findChild(ImportDialog)
    accept = next(each for each in dialog.findChildren(QPushButton) if each.text() == "Import")
    user.wait_for(accept.isEnabled)
    accept.click()
    assert np.array_equal(user.experiment.delay.lengths.array, lengths)
    user.assert_run_equals_kuracores()


def test_frequencies_are_typed_in_hertz_once_time_has_a_unit(launch):
    user = launch(system(2))
    user.open_panel("Frequencies W")
    user.type("frequencies.mean", "40 Hz")
    assert "needs a unit of time" in user.fault("frequencies.mean")
    user.open_panel("System")
    user.choose("time_unit", "Milliseconds")
    user.type("frequencies.mean", "40 Hz")
    assert user.experiment.frequencies.mean == pytest.approx(0.08 * np.pi)
    assert user.experiment.edit({"frequencies.mean": "40Hz"}) == user.experiment
    user.go_to(1)
    (plot,) = user.window.tabs.order.time_plots.plots.values()
    assert plot.getAxis("bottom").labelText == "t (ms)"
    assert kuracore.figure(user.experiment, panels=["|p|"]).axes[0].get_xlabel() == "$t$ (ms)"


def test_the_inspector_says_why_it_is_off_and_the_run_goes_on(launch):
    user = launch("two-pasts")
    user.command("tab step")
    assert "does not allow for a delay" in user.find("step report").toPlainText()
    user.go_to(1)
