import gc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import kuracore
from kuracore.cli import main
from kuracore.errors import InputError, Notice
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.toml_form import from_toml, to_toml
from tests.defaults import physics
from tests.kuracore.network_files.experiments import experiment, matrix_of

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.errors.Notice")

LIST = "source,target,weight\nb,c,2\nc,a,-1\na,b,3\nb,a,4\n"
A = np.array([[0, 0, 3], [2, 0, 0], [4, -1, 0]])  # b, c, a
GML = """graph [ node [ id 0 label "=x" side "left" x 0 y 1 ] node [ id 1 label "<b>&amp;"
side "right" x 1 y 1 ] node [ id 2 label "#lone, far" side "left" x 2 y 0.1 ]
node [ id 3 label "é" side "left" x 0 y 0 ] directed 1
edge [ source 3 target 0 weight 0.1 ] edge [ source 1 target 1 weight -2e-9 ] ]"""


@pytest.fixture
def named(write):
    return experiment(network={"path": write(LIST, "links.csv")})


def test_a_file_is_read_once_and_its_direction_stays_editable(write, tmp_path):
    path = write(LIST)
    with pytest.warns(Notice, match="3 nodes and 4 directed links.*divided by its degree"):
        first = experiment().edit({"network.path": path})
    path.unlink()
    assert np.array_equal(matrix_of(first), A)
    assert np.array_equal(matrix_of(first.edit({"network.transpose": True})), A.T)
    both = [[0, 2, 3.5], [2, 0, -1], [3.5, -1, 0]]
    assert np.array_equal(matrix_of(first.edit({"network.directed": False})), both)
    kuracore.save(first, tmp_path / "e.toml")
    with warnings.catch_warnings(action="error"):
        assert kuracore.load(tmp_path / "e.toml") == first


def test_a_wrong_n_is_refused_with_both_numbers(write, named):
    with pytest.raises(InputError, match=r"has 3 nodes, but system\.oscillators is 5"):
        experiment(5, network={"path": write(LIST)})
    with pytest.raises(InputError, match=r"has 3 nodes, but system\.oscillators is 4"):
        named.edit({"system.oscillators": 4})


def test_an_experiment_without_its_arrays_opens_but_has_no_graph():
    text = to_toml(experiment(network={"values": 7.25 * A}))
    experiment(network={"kind": "star"}).population.graph  # noqa: B018 - the newest graph is kept
    gc.collect()
    with pytest.warns(Notice, match="links of your network are missing"):
        opened = from_toml(text)
    with pytest.raises(InputError, match="are missing"):
        kuracore.run(opened)


@pytest.mark.parametrize(
    "fault",
    [
        {"sources": np.int32([1, 3])},
        {"sources": np.int32([-1, 0])},
        {"sources": np.int32([1, 1])},
        {"row_starts": np.int32([0, 9, 2, 2])},
        {"weights": [1, np.nan]},
        {"names": np.uint8([97, 0])},
        {"positions": np.zeros((2, 2))},
    ],
)
def test_stored_arrays_that_are_no_network_are_refused(fault):
    whole = {"directed": [1], "row_starts": np.int32([0, 2, 2, 2]), "sources": np.int32([1, 2])}
    assert (
        experiment(network={"data": StoredArrays.of(whole).packed()}).population.graph.entries == 2
    )
    with pytest.raises(InputError, match=r"network\.data: is damaged"):
        experiment(network={"data": StoredArrays.of(whole | fault).packed()})


class LikeNetworkX:
    def is_multigraph(self):
        return False

    def is_directed(self):
        return True

    def nodes(self, data):
        return [(node, {}) for node in (2, 0, 1)]

    def edges(self, data):
        return [(s, t, {"weight": A[t, s]}) for t, s in np.argwhere(A).tolist()]


@pytest.mark.parametrize(
    "values",
    [
        A,
        A.tolist(),
        sparse.coo_array(A),
        sparse.lil_matrix(A),
        pd.DataFrame(A, list("bca"), list("bca"))[list("abc")],
        pd.DataFrame({"source": list("bcab"), "target": list("caba"), "weight": [2, -1, 3, 4]}),
        LikeNetworkX(),
    ],
)
def test_pythons_objects_give_the_same_network(values):
    assert np.array_equal(matrix_of(experiment().edit({"network.values": values})), A)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x\ny y\nx\n", {}),
        ("side\nx\ny y\nx\n", {}),
        ("a x\nb x\nc y y\n", {}),
        ("side,node\nx,a\nx,b\ny y,c\n", {}),
        ("node,age,side\na,1,x\nb,2,x\nc,3,y y\n", {"columns": "side"}),
    ],
)
def test_groups_are_read_from_a_file_in_the_order_of_the_nodes(named, write, text, keys):
    groups = named.edit({"groups": {"path": write(text), **keys}}).population.partition
    assert [groups.names[n] for n in groups.labels] == ["x", "y y", "x"]


def test_groups_are_refused_if_they_do_not_fit_the_nodes(named, write):
    with pytest.raises(InputError, match="lacks 'c', and 'C' is no node"):
        named.edit({"groups.path": write("a,1\nb,1\nC,2\n")})
    with pytest.raises(InputError, match=r"has 4 labels, but system\.oscillators is 3"):
        named.edit({"groups.path": write("1\n1\n2\n2\n")})
    labels = pd.Series({"a": 1, "b": 2, "c": 3})
    assert named.edit({"groups.labels": labels}).groups.labels == (2, 3, 1)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("a,1.5\nb,2.5\nc,3.5\n", {}),
        ("omega,node\n1.5,a\n2.5,b\n3.5,c\n", {}),
        ("node,omega,x\na,1.5,0\nb,2.5,0\nc,3.5,0\n", {"columns": ["omega"]}),
        ("a,b,c\n1.5,2.5,3.5\n", {}),
        (pd.Series({"a": 1.5, "b": 2.5, "c": 3.5}), {}),
        (pd.DataFrame({"node": list("abc"), "omega": [1.5, 2.5, 3.5]}), {}),
    ],
)
def test_frequencies_go_to_the_nodes_that_they_name(named, write, table, keys):
    given = {"path": write(table)} if isinstance(table, str) else {"values": table}
    with pytest.warns(Notice, match="put in their order"):
        edited = named.edit({"frequencies": {"kind": "table", **given, **keys}})
    assert edited.frequencies.values.array[:, 0].tolist() == [2.5, 3.5, 1.5]


def test_frequencies_go_to_numbered_nodes_and_strange_names_are_refused(named, write):
    numbered = experiment(network={"path": write("10 20\n20 30\n30 10\n", "n.txt")})
    edited = numbered.edit({"frequencies.path": write("node,omega\n30,3.5\n10,1.5\n20,2.5\n")})
    assert edited.frequencies.values.array[:, 0].tolist() == [1.5, 2.5, 3.5]
    with pytest.raises(InputError, match="lacks 'c', and 'd' is no node"):
        named.edit({"frequencies.path": write("a,1.5\nb,2.5\nd,3.5\n")})


def test_a_network_given_as_k_names_the_cure(write):
    for given in ({"matrix": A.tolist()}, {"path": write("0 1 1\n1 0 1\n1 1 0\n")}):
        with pytest.raises(InputError, match=r"give it as network\.values or network\.path"):
            experiment(coupling={"kind": "matrix", **given})


@pytest.mark.parametrize("suffix", [".csv", ".mtx", ".npz", ".mat", ".graphml"])
def test_an_exported_network_reads_back_the_same(write, tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    own = experiment(4, network={"path": write(GML)}, groups={"attribute": "side"})
    sparse_random = experiment(80, network={"kind": "random", "degree": 2})
    for first in (own, sparse_random, experiment(network={"kind": "star"})):
        kuracore.save(first, path, network=True)
        again = first.edit({"groups": None, "network.path": path})
        assert np.array_equal(matrix_of(again), matrix_of(first))
        before, after = first.population.graph, again.population.graph
        if suffix in (".csv", ".graphml"):
            assert after.names == before.names
        if suffix == ".graphml":
            assert after.attributes == before.attributes
            assert np.array_equal(after.positions, before.positions)


def test_other_programs_find_the_matrix_and_no_formula_in_an_export(write, tmp_path):
    own = experiment(4, network={"path": write(GML)})
    for name in ("a.mtx", "a.csv"):
        kuracore.save(own, tmp_path / name, network=True)
    assert io.mmread(tmp_path / "a.mtx").toarray()[0, 3] == 0.1
    assert ["é", "'=x", 0.1, "Directed"] in pd.read_csv(tmp_path / "a.csv").to_numpy().tolist()


def test_the_command_gives_the_account_and_writes_the_groups(tmp_path, capsys):
    out, values = tmp_path / "a.graphml", ["network.kind=ring", "groups.sizes=[40, 60]"]
    sets = [word for value in values for word in ("--set", value)]
    assert main(["network", "fig1b", *sets, "--out", str(out)]) == 0
    assert "100 nodes and 100 undirected links" in capsys.readouterr().out
    again = experiment(100, network={"path": out}, groups={"attribute": "group"})
    assert again.population.partition.sizes.tolist() == [40, 60]
    assert main(["network", "fig1b", "--out", str(out)]) == 2
    assert "no links to write" in capsys.readouterr().err


LOOPED = "pre,post,weight\na,a,8\nb,a,1\nc,a,3\na,b,2\n"


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize(
    ("keys", "row"),
    [
        ({}, [8 / 12, 1 / 12, 3 / 12]),
        ({"self_loops": False}, [0, 1 / 4, 3 / 4]),
        ({"divide_by": "links"}, [8 / 3, 1 / 3, 1]),
        ({"divide_by": "links", "self_loops": False}, [0, 1 / 2, 3 / 2]),
    ],
)
def test_a_network_gives_n_and_may_drop_its_self_loops_or_count_its_links(write, keys, row):
    sections = {"system": {"dimension": 2}, "network": {"path": write(LOOPED), **keys}}
    system = physics(2, 1, 1, 1e-6, **sections)
    run = kuracore.run(system, trajectories=True)
    start, end = run.sigma[0, [0, -1]]
    q = np.array(row) @ start
    assert (end[0] - start[0]) / 1e-6 == pytest.approx(q - q @ start[0] * start[0], abs=1e-4)


def test_the_command_takes_a_networks_own_file(write, capsys):
    assert main(["network", str(write(LOOPED)), "--set=network.self_loops=false"]) == 0
    assert "3 nodes and 3 directed links" in capsys.readouterr().out
