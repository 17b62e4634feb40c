import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox, QProgressBar
from scipy import sparse

import kuracore
from kurascope.dialogs.network_import import import_network_file
from kurascope.dialogs.table_import import import_table
from tests.app.user import name_file

GML = """graph [ directed 1 node [ id 0 label "<b>x" side 1 ] node [ id 1 label "y" side 2 ]
node [ id 2 label "z" side 2 ] edge [ source 0 target 1 weight 2 ] ]"""


def small(oscillators):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": oscillators},
            "coupling": {"kind": "scalar", "k": 1},
            "frequencies": {"kind": "gaussian", "width": 1},
            "run": {"duration": 0.2},
            "integrator": [{"method": "euler", "dt": 0.1}],
        }
    )


def wait_for_preview(user):
    user.wait_for(lambda: user.find("network import").isVisible())
    progress = user.find("network import").findChild(QProgressBar)
    user.wait_for(progress.isHidden)


def choose(user, key, text):
    user.choose(f"network import {key}", text)
    wait_for_preview(user)


def matrix(user):
    return sparse.csr_array(user.experiment.population.graph.matrix).toarray()


def test_a_dropped_network_is_turned_round_grouped_and_exported(launch, tmp_path):
    (tmp_path / "a.gml").write_text(GML)
    user = launch(before := small(5))
    assert not user.window.actions_by_name["network file"].isVisible()
    user.window.files.open_dropped(tmp_path / "a.gml")
    wait_for_preview(user)
    assert "3 nodes and 1 directed link" in user.find("network import summary").text()
    assert user.find("network import accept").text() == "Set N to 3 and import"
    assert user.find("network import picture").image.pixelColor(0, 1).alpha() == 255
    choose(user, "direction", "The target pulls the source")
    assert user.find("network import picture").image.pixelColor(0, 1).alpha() == 0
    choose(user, "groups", "By side")
    user.click("network import accept")
    assert matrix(user).tolist() == [[0, 2, 0], [0, 0, 0], [0, 0, 0]]
    assert user.experiment.population.partition.sizes.tolist() == [1, 2]
    name_file(out := tmp_path / "out.npz")
    user.command("network file")
    user.wait_for(out.exists)
    assert np.array_equal(sparse.load_npz(out).toarray(), matrix(user))
    user.document.undo_stack.undo()
    assert user.experiment == before


def test_a_table_that_could_be_several_things_is_asked_about(launch, tmp_path):
    (tmp_path / "a.txt").write_text("0 1 5\n1 2 6\n2 0 7\n")
    user = launch(small(3))
    import_table(user.document, user.window, tmp_path / "a.txt")
    user.click("table as network")
    wait_for_preview(user)
    assert "a list of links; choose above" in user.find("network import refusal").text()
    assert not user.find("network import accept").isEnabled()
    choose(user, "layout", "An edge list")
    assert user.find("network import direction", QComboBox).currentText().endswith("both ways")
    user.click("network import accept")
    assert matrix(user).tolist() == [[0, 5, 7], [5, 0, 6], [7, 6, 0]]


def test_a_matrix_of_n_by_n_given_as_k_offers_to_become_the_network(launch):
    user = launch(small(4))
    import_table(user.document, user.window, "0 1 0 0\n0 0 2 0\n0 0 0 3\n4 0 0 0", "coupling")
    user.wait_for(lambda: user.find("table summary").text() != "Reading…")
    assert "use it as the network" in user.find("table refusal").text()
    assert user.find("table as network").isDefault()
    user.click("table as network")
    wait_for_preview(user)
    user.click("network import accept")
    assert matrix(user)[3].tolist() == [4, 0, 0, 0]
    assert user.experiment.coupling.k == 1


def test_labels_and_tables_stay_with_their_nodes_in_an_imported_network(launch, tmp_path):
    (tmp_path / "one.csv").write_text("source,target\nb,c\nc,a\n")
    (tmp_path / "two.csv").write_text("source,target\nc,a\nb,c\n")
    edits = {
        "network.path": tmp_path / "one.csv",
        "groups.labels": ["B", "C", "A"],
        "frequencies": {"kind": "table", "values": [2, 3, 1]},
    }
    with pytest.warns(kuracore.Notice):
        user = launch(small(3).edit(edits))
    import_network_file(user.document, user.window, tmp_path / "two.csv")
    wait_for_preview(user)
    assert "stay with their nodes" in user.find("network import account").text()
    user.click("network import accept")
    assert user.experiment.groups.labels == ("C", "A", "B")
    assert user.experiment.population.partition.names == ("B", "C", "A")
    assert user.experiment.frequencies.values.array.ravel().tolist() == [3, 1, 2]


@pytest.mark.parametrize(("answer", "links"), [("None", 5), ("Line 1", 4)])
def test_the_preview_asks_whether_the_first_line_is_a_link(launch, tmp_path, answer, links):
    (tmp_path / "a.csv").write_text("0,1\n0,2\n2,1\n1,3\n3,0\n")
    user = launch(small(4))
    import_network_file(user.window.document, user.window, tmp_path / "a.csv")
    wait_for_preview(user)
    assert "pandas" in user.find("network import refusal").text()
    assert not user.find("network import accept").isEnabled()
    choose(user, "header", answer)
    user.click("network import accept")
    assert matrix(user).sum() == 2 * links
