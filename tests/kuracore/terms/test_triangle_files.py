"""Triangles from tables and from hypergraphs in HIF."""

import json

import numpy as np
import pytest

import kuracore
from tests.kuracore.terms.test_exact_results import TRIANGLES, plain

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


def read(tmp_path, text, N=5, name="triangles.csv", **keys):
    (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
    model = plain(2, N, triangles={"path": tmp_path / name, **keys})
    return model.triangles.values.array.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2\n1,2,3\n2,3,4\n",
        "My strip\n\ni,j,k\n0,1,2\n1,2,3\n2,3,4\n",
        "1 2 3\r\n2 3 4\r\n3 4 5",
        "# a strip\ni\tj\tk\n2\t1\t0\n1\t2\t3\n4\t3\t2\n\n",
        ",0,1,2\n0,0,1,2\n1,1,2,3\n2,2,3,4\n",
        "1.000e+00 2.000e+00 3.000e+00\n2.0 3.0 4.0\n3 4 5\n3 5 4\n",
        '\ufeff"a";"b";"c"\n1;2;3\n2;3;4\n3;4;5\n',
        "0,1,2\n1,2,3\n2,3,4\n".encode("utf-16"),
    ],
)
def test_triangles_are_read_from_tables_as_programs_write_them(tmp_path, text):
    assert read(tmp_path, text) == TRIANGLES


def test_triangles_are_read_from_a_numpy_array(tmp_path):
    np.save(tmp_path / "t.npy", np.subtract(TRIANGLES, 1))
    assert read(tmp_path, (tmp_path / "t.npy").read_bytes(), name="t.npy") == TRIANGLES


def test_a_text_refuses_the_choice_of_a_variable(tmp_path):
    with pytest.raises(kuracore.InputError, match="has no variables"):
        read(tmp_path, "0,1,2\n", variable="faces")


def test_nodes_that_may_count_from_0_or_1_are_asked_about(tmp_path):
    with pytest.raises(kuracore.InputError, match="first"):
        read(tmp_path, "1,2,3\n")
    assert read(tmp_path, "1,2,3\n", first=0) == [[2, 3, 4]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1,2,0.5\n", "has 4; choose three with `columns`"),
        ("0,1,2\n1,2\n", "three nodes in each row"),
        ("0,1,7\n", "the node '7'"),
        ("0,1,2\n1,NaN,3\n", "'NaN' for a node's number"),
        ("0,1,1\n", "a node twice"),
        ("x,y,z\na,b,c\n", "have no names"),
        ("", "empty|no triangles"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, text, words):
    with pytest.raises(kuracore.InputError, match=words):
        read(tmp_path, text)


def test_one_hif_file_gives_the_links_and_the_triangles_by_name(tmp_path):
    edges = ["db", "ba", "abc", "cd", "bcd", "abcd"]
    incidences = [{"edge": n, "node": node} for n, edge in enumerate(edges) for node in edge]
    (path := tmp_path / "h.hif.json").write_text(json.dumps({"incidences": incidences}))
    with pytest.warns(kuracore.Notice, match="leaves out"):
        model = plain(2, 4, network={"path": path}, triangles={"path": path})
    names = np.array(model.network.node_names.names)
    found = {"".join(sorted(names[row - 1])) for row in model.triangles.values.array.astype(int)}
    assert found == {"abc", "bcd"}
    assert model.population.graph.matrix.sum() == 6
