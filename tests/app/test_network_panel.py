"""Networks and groups, set by clicking and typing."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QComboBox, QLabel, QWidget

import kuracore
from kuracore.model.networks.kinds import Network, Ring
from kuracore.plots.style import GROUP_COLOURS
from tests.app.user import LEFT, name_file

THREE_GROUPS = {"groups": {"sizes": [4, 6, 10]}}
CONSTANT_FORCE = {"forcing": {"kind": "constant", "vector": [1, 0, 0]}}


def small(**edits):
    lanes = [{"method": "rk4", "dt": 0.05}]
    usual = {"system.oscillators": 20, "run.duration": 1, "integrator": lanes}
    return kuracore.load("fig1b").edit(usual | edits)


def facts(user):
    user.wait_for(lambda: "Making" not in user.find("network facts").text())
    return user.find("network facts").text()


def remark(user, path):
    label = user.window.findChild(QWidget, f"{path} remark")
    return label.text() if label and label.isVisible() else ""


def listed(user, name="group list"):
    rows = user.find(name).rows
    return [rows.item(n).text() for n in range(rows.count())]


def tick_group(user, position):
    rows = user.find("forcing.groups").rows
    box = rows.visualItemRect(rows.item(position)).topLeft() + QPoint(10, 8)
    QTest.mouseClick(rows.viewport(), LEFT, pos=box)


def greyed(user, name):
    model = user.find(name, QComboBox).model()
    items = map(model.item, range(model.rowCount()))
    return [item.text() for item in items if not item.isEnabled()]


def test_the_panel_is_one_closed_line_until_an_experiment_has_a_network(launch):
    user = launch(small())
    heading = user.window.panels.panels["Network"].heading
    assert (heading.isChecked(), heading.summary) == (False, "All to all")
    assert "towards p" in user.find("prediction").text()
    user.document.load(small(network={"kind": "ring"}))
    assert (heading.isChecked(), heading.summary) == (True, "Ring")
    assert "holds only all to all" in user.find("prediction").text()
    assert "Network" not in user.window.panels.opened()  # so the next start is simple again
    user.command("undo")
    assert not heading.isChecked()


def test_each_kind_is_one_choice_and_one_undo_step(launch):
    user = launch(small())
    user.open_panel("Network")
    history = [user.experiment]
    for key, kind in list(Network.kinds.items())[1:]:
        user.choose("network.kind", kind.label)
        assert (user.experiment.network.kind, user.fault("network.kind")) == (key, "")
        history.append(user.experiment)
    for earlier in reversed(history[:-1]):
        user.command("undo")
        assert user.experiment == earlier
        assert user.find("network.kind", QComboBox).currentText() == earlier.network.label


def test_a_ring_shows_its_counts_its_equation_and_only_the_keys_that_apply(launch):
    user = launch(small(network={"kind": "ring"}))
    user.type("network.neighbours", "3")
    assert "20 nodes and 60 undirected links" in facts(user)
    edges, counts = user.find("degree histogram").getPlotItem().listDataItems()[0].getData()
    assert (list(edges), list(counts)) == ([5.5, 6.5], [20])
    user.wait_for(lambda: not user.find("network thumbnail").outdated)
    assert np.ptp(user.pixels(user.find("network thumbnail"))) > 50
    user.choose("network.divide_by", "N")
    assert "/ N" in user.find("network equation").text()
    assert user.window.findChild(QWidget, "network.amplitude") is None
    user.choose("network.kernel", "Cosine")
    user.type("network.amplitude", "0.5")
    user.choose("network.kernel", "Exponential")
    assert user.experiment.network == Ring(neighbours=3, kernel="exponential", divide_by="n")
    user.assert_run_equals_kuracores()


def test_a_lattice_takes_n_along_and_says_so(launch):
    user = launch(small())
    user.open_panel("Network")
    user.open_panel("System")
    user.choose("network.kind", "Lattice")
    assert remark(user, "network.kind") == "N is now 16, for a lattice of 4 × 4."
    user.type("system.oscillators", "50")
    assert remark(user, "system.oscillators") == "N is now 49, for a lattice of 7 × 7."
    assert not remark(user, "network.kind")
    QTest.keyClick(user.find("system.oscillators").text, Qt.Key.Key_Up)
    assert user.experiment.system.oscillators == 64
    user.type("network.rows", "3")
    assert "24 nodes and 37 undirected links" in facts(user)  # 3 · 7 + 2 · 8
    user.command("undo")
    assert user.find("network.rows").text.text() == "8"
    assert "8 × 8" in remark(user, "system.oscillators")


def test_the_weights_follow_the_groups(launch):
    user = launch(small())
    user.open_panel("Network")
    user.choose("network.kind", "Group to group")
    assert listed(user) == ["1  (10 nodes)", "2  (10 nodes)"]
    user.type_in_cell("network.weights", 0, 1, "-0.2")
    user.type("group count", "3")
    weights = user.find("network.weights").cells.array
    assert weights == pytest.approx(np.array([[0.6, -0.2, 0.1], [0.4, 0.6, 0.1], [0.1, 0.1, 0.6]]))
    assert "group 3" in remark(user, "group count")
    user.type("groups.sizes", "5, 5")
    assert "add up to 10" in user.fault("groups.sizes")
    user.type("groups.sizes", "5 15")
    assert remark(user, "groups.sizes") == "The weights of group 3 are dropped."
    assert "None (this network needs groups)" in greyed(user, "groups")


def test_the_forced_groups_steer_and_outlast_the_kind_of_force(launch):
    user = launch(small(**THREE_GROUPS, **CONSTANT_FORCE))
    user.open_panel("Forcing F")
    user.go_to(0.5)
    tick_group(user, 0)
    tick_group(user, 1)
    tick_group(user, 2)
    assert "at least one" in user.fault("forcing.groups")
    user.choose("forcing.kind", "Rotating")
    (change,) = user.experiment.change
    assert (change.time, change.forcing.kind, change.forcing.groups) == (0.5, "rotating", (3,))
    assert "f<sub>i</sub> F" in user.find("network equation").text()
    user.qtbot.wait(50)
    for label in user.window.panels.findChildren(QLabel):  # the lists leave each text its lines
        assert not label.isVisible() or label.height() >= label.heightForWidth(label.width())
    user.go_to(0.2)
    assert user.find("forcing.groups").rows.item(0).checkState() == Qt.CheckState.Checked
    user.type("group count", "2")
    assert "only on group 3, which would be gone" in user.fault("group count")
    user.assert_run_equals_kuracores()


def test_one_of_twelve_groups_is_forced_with_one_choice(launch):
    user = launch(small(groups={"sizes": [1] * 11 + [9]}, **CONSTANT_FORCE))
    user.open_panel("Forcing F")
    rows, menu = user.find("forcing.groups").rows, user.find("Only one").menu()
    colours = [rows.item(n).data(Qt.ItemDataRole.DecorationRole).name() for n in range(12)]
    assert colours == list(GROUP_COLOURS)
    menu.aboutToShow.emit()
    menu.actions()[8].trigger()
    assert user.document.shown.forcing.groups == (9,)
    user.click("All")
    assert user.document.shown.forcing.groups is None
    tick_group(user, 0)
    assert rows.hasFocus()  # so Space ticks, and does not start the run


def test_each_group_has_its_own_frequencies_and_start(launch):
    user = launch(small())
    for title in ("Network", "Frequencies W", "Start"):
        user.open_panel(title)
    assert greyed(user, "initial.kind") == ["By group (needs groups)", "Spiral (needs a lattice)"]
    assert "By degree (needs a network)" in greyed(user, "frequencies.kind")
    user.choose("groups", "By number or size")
    user.choose("frequencies.kind", "By group")
    user.choose("frequencies group", "2  (10 nodes)")
    user.choose("frequencies.parts.2.kind", "Identical")
    user.choose("component", "All at once")
    user.type("frequencies.parts.2.mean", "3")
    user.choose("initial.kind", "By group")
    user.choose("initial.parts.1.kind", "Twisted")
    user.type("initial.parts.1.twists", "-2")
    assert user.experiment.initial.parts[0].twists == -2
    omega = user.assert_run_equals_kuracores().omega
    assert (omega[10:] == 3).all()
    assert not (omega[:10] == 3).any()
    user.choose("groups", "None")
    assert "differ by group" in user.fault("groups")


def test_the_window_leaves_making_the_network_to_other_threads(launch, monkeypatch):
    threads, make = [], Ring.graph

    def noting_the_thread(*arguments):
        threads.append(threading.current_thread())
        return make(*arguments)

    monkeypatch.setattr(Ring, "graph", noting_the_thread)
    user = launch(small(network={"kind": "ring"}))
    user.window.panels.open_only(user.window.panels.panels)
    user.choose("frequencies.kind", "By degree")
    for neighbours in (7, 8):
        user.type("network.neighbours", str(neighbours))
        user.settle()
        assert f"{20 * neighbours} undirected" in facts(user)
        assert abs(user.find("mean matrix").cells.array).max() == 2 * neighbours
    assert threads
    assert threading.main_thread() not in threads


def test_the_step_warning_follows_the_divisor(launch):
    user = launch(small(network={"kind": "star"}, **{"coupling.k": 2}))
    user.choose("network.divide_by", "Nothing")
    user.settle()
    assert "the coupling, 38" in user.window.warnings.text()
    user.command("undo")
    user.settle()
    assert not user.window.warnings.isVisible()


def test_groups_come_from_a_files_attribute_or_from_labels(launch, tmp_path):
    sides = ["<b>left", "<b>left", "right"]
    nodes = " ".join(f'node [ id {n} side "{side}" ]' for n, side in enumerate(sides))
    (path := tmp_path / "three.gml").write_text(
        f"graph [ directed 1 {nodes} edge [ source 0 target 1 ] ]"
    )
    with pytest.warns(kuracore.Notice):
        experiment = small(network={"path": str(path)}, **{"system.oscillators": 3})
    user = launch(experiment)
    assert "three.gml" in user.find("network source").text()
    assert "1 directed link" in facts(user)
    user.tick("network.transpose")
    assert user.experiment.population.graph.matrix[0, 1] == 1
    user.choose("groups", "Node attribute")
    assert listed(user) == ["<b>left  (2 nodes)", "right  (1 node)"]
    (tmp_path / "labels.txt").write_text("a\nb\nb\n")
    name_file(tmp_path / "labels.txt")
    user.choose("groups", "Labels from a file…")
    user.wait_for(user.find("import accept").isEnabled)
    user.click("import accept")
    assert listed(user) == ["a  (1 node)", "b  (2 nodes)"]


def test_the_theory_switch_says_why_it_is_off_on_a_network(launch):
    user = launch(small(frequencies={"kind": "lorentzian", "width": 0.1}).resize(dimension=2))
    assert user.find("Theory").isEnabled()
    user.open_panel("Network")
    user.choose("network.kind", "Ring")
    assert not user.find("Theory").isEnabled()
    assert "does not allow for a network" in user.find("Theory").toolTip()
