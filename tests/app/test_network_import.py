import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox
from scipy import sparse

import kuracore
from kurascope.dialogs.importing.dialog import ImportDialog
from tests.app.user import name_file, wait_for_preview
from tests.tables import bare_experiment

GML = """graph [ directed 1 node [ id 0 label "<b>x" side 1 ] node [ id 1 label "y" side 2 ]
node [ id 2 label "z" side 2 ] edge [ source 0 target 1 weight 2 ] ]"""


def choose(user, key, text):
    user.choose(f"import {key} menu", text)
    wait_for_preview(user)


def matrix(user):
    return sparse.csr_array(user.experiment.population.graph.matrix).toarray()


def test_a_dropped_network_is_turned_round_grouped_and_exported(launch, tmp_path):
    (tmp_path / "a.gml").write_text(GML)
    user = launch(before := bare_experiment(2, 5))
    assert not user.window.actions_by_name["network file"].isVisible()
    user.window.files.open_dropped(tmp_path / "a.gml")
    wait_for_preview(user)
    assert "3 nodes and 1 directed link" in user.find("import sentences").text()
    assert user.find("import accept").text() == "Set N to 3 and import"
    assert user.find("import picture").image.pixelColor(0, 1).alpha() == 255
    choose(user, "direction", "The target pulls the source")
    assert user.find("import picture").image.pixelColor(0, 1).alpha() == 0
    choose(user, "groups", "By side")
    user.click("import accept")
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
    user = launch(bare_experiment(2, 3))
    ImportDialog(user.document, user.window, tmp_path / "a.txt").open()
    choose(user, "use", "Network")
    assert "or a list of links" in user.find("import question").text()
    assert not user.find("import accept").isEnabled()
    choose(user, "layout", "An edge list")
    assert user.find("import direction menu", QComboBox).currentText().endswith("both ways")
    user.click("import accept")
    assert matrix(user).tolist() == [[0, 5, 7], [5, 0, 6], [7, 6, 0]]


def test_a_matrix_of_n_by_n_given_as_k_offers_to_become_the_network(launch):
    user = launch(bare_experiment(2, 4))
    ImportDialog(
        user.document, user.window, "0 1 0 0\n0 0 2 0\n0 0 0 3\n4 0 0 0", "coupling"
    ).open()
    wait_for_preview(user)
    assert user.find("import answer 1").text() == "Use it as the network"
    user.click("import answer 1")
    wait_for_preview(user)
    user.click("import accept")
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
        user = launch(bare_experiment(2, 3).edit(edits))
    ImportDialog(user.document, user.window, tmp_path / "two.csv", "network").open()
    wait_for_preview(user)
    assert "stay with their nodes" in user.find("import notices").text()
    user.click("import accept")
    assert user.experiment.groups.labels == ("C", "A", "B")
    assert user.experiment.population.partition.names == ("B", "C", "A")
    assert user.experiment.frequencies.values.array.ravel().tolist() == [3, 1, 2]


@pytest.mark.parametrize(("answer", "links"), [("None", 5), ("Line 1", 4)])
def test_the_preview_asks_whether_the_first_line_is_a_link(launch, tmp_path, answer, links):
    (tmp_path / "a.csv").write_text("0,1\n0,2\n2,1\n1,3\n3,0\n")
    user = launch(bare_experiment(2, 4))
    ImportDialog(user.window.document, user.window, tmp_path / "a.csv", "network").open()
    wait_for_preview(user)
    assert "pandas" in user.find("import question").text()
    assert not user.find("import accept").isEnabled()
    choose(user, "header", answer)
    user.click("import accept")
    assert matrix(user).sum() == 2 * links
