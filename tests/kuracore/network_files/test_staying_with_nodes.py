import warnings

import numpy as np
import pytest

import kuracore
from kuracore.errors import InputError, Notice
from kuracore.experiment.toml_form import from_toml, to_toml
from tests.kuracore.network_files.experiments import experiment, matrix_of
from tests.tables import bare_experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.errors.Notice")

BCA, CAB = "source,target\nb,c\nc,a\n", "source,target\nc,a\nb,c\n"
PARTS = {"kind": "groups", "parts": [{"kind": "identical", "mean": n} for n in (1, 2, 3)]}


def force(*groups):
    return {"kind": "constant", "vector": [1, 0], "groups": list(groups)}


def forced(experiment):
    groups = experiment.population.partition
    positions = [groups.position(group) for group in experiment.forcing.groups]
    return np.isin(groups.labels, positions).tolist()


def by_name(experiment, section):
    population = experiment.population
    return dict(zip(population.graph.names, section.draw(population)[:, 0], strict=True))


@pytest.fixture
def named(write):
    table = {"kind": "table", "path": write("node,omega\na,10\nb,20\nc,30\n", "w.csv")}
    return experiment(
        network={"path": write(BCA)},
        groups={"path": write("node,group\na,X\nb,Y\nc,Z\n", "g.csv")},
        frequencies=PARTS,
        initial={"kind": "table", "values": [[0, 1], [-1, 0], [1, 0]]},
        forcing=force(1),
        change=[{"time": 0.5, "frequencies": table}],
    )


def test_labels_and_tables_follow_the_names_into_another_network(named, write):
    other = named.edit({"forcing.vector": [2, 0], "network.path": write(CAB)})
    other = from_toml(to_toml(other, complete=True))
    assert forced(other) == [False, True, False]
    assert by_name(other, other.frequencies) == {"a": 1, "b": 2, "c": 3}
    assert by_name(other, other.initial) == {"a": 1, "b": 0, "c": -1}
    assert by_name(other, other.change[0].frequencies) == {"a": 10, "b": 20, "c": 30}


def test_labels_that_come_with_the_new_network_are_in_its_order(named, write):
    other = named.edit({"groups.labels": [1, 2, 3], "network.path": write(CAB)})
    assert other.groups.labels == (1, 2, 3)


def test_other_nodes_get_a_notice_that_points_at_the_caller(named, write):
    with pytest.warns(Notice) as caught:
        named.edit({"network.path": write("source,target\nb,c\nc,d\n")})
    assert "[groups], [initial] and [change] go to the nodes in their order" in str(
        caught[-1].message
    )
    assert {each.filename for each in caught} == {__file__}


def test_groups_of_an_attribute_keep_their_parts_and_force_in_another_network(write):
    def network(names):
        nodes = (f'node [ id {n} label "{x}" side "{x * 2}" ]' for n, x in enumerate(names))
        return write(f"graph [ {' '.join(nodes)} edge [ source 0 target 1 ] ]", "g.gml")

    sections = {"groups": {"attribute": "side"}, "frequencies": PARTS, "forcing": force(1)}
    first = experiment(network={"path": network("abc")}, **sections)
    other = first.edit({"network.path": network("cab")})
    assert forced(other) == [False, True, False]
    assert by_name(other, other.frequencies) == {"a": 1, "b": 2, "c": 3}


def test_at_a_smaller_size_the_groups_keep_what_is_theirs():
    whole = experiment(
        6,
        groups={"labels": [2, 2, 3, 3, 1, 1]},
        network={"kind": "groups", "weights": [[1, 2, 3], [4, 5, 6], [7, 8, 9]]},
        frequencies=PARTS,
        forcing=force(2),
    )
    fewer = whole.resize(oscillators=3)
    assert forced(fewer) == [True, False, False]
    assert fewer.network == whole.network
    assert fewer.frequencies.draw(fewer.population).ravel().tolist() == [2, 3, 1]
    with pytest.raises(InputError, match="at least 3, one a group"):
        whole.resize(oscillators=2)


def test_an_order_must_have_each_label_once():
    with pytest.raises(InputError, match=r"groups\.order: must have each"):
        experiment(groups={"labels": ["a", "b", "b"], "order": ["b", "c"]})


def test_the_order_of_labelled_groups_is_told_once():
    with pytest.warns(Notice, match="order is '2', '3'.*2 is the group labelled '3'"):
        first = experiment(groups={"labels": [2, 3, 3]}, forcing=force(2))
    with warnings.catch_warnings(action="error"):
        first.edit({"forcing.vector": [2, 0]}).resize(oscillators=5)
        from_toml(to_toml(first))  # as each point of a sweep does
        by_label = experiment(groups={"labels": [2, 3, 3]}, forcing=force("2"))
    with pytest.warns(Notice, match="order is '2', '3'"):
        by_label.edit({"forcing.groups": [2]})


@pytest.mark.parametrize("form", [list, np.array])
def test_averaging_the_two_weights_of_a_matrix_is_told_once(form):
    values = form([[0, 1, 0], [-1, 0, 2], [0, 0, 0]])
    with pytest.warns(Notice, match="mean of the two weights"):
        first = experiment(network={"values": values, "directed": False})
    assert matrix_of(first).tolist() == [[0, 0, 0], [0, 0, 2], [0, 2, 0]]
    with pytest.warns(Notice, match="mean of the two weights"):
        experiment(network={"values": values}).edit({"network.directed": False})
    with warnings.catch_warnings(action="error"):
        first.edit({"network.divide_by": "n"})
        from_toml(to_toml(first, complete=True))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("1,2\n0,1\n2,3\n", "counted from 0, up to 4, with 1 lone node"),
        ("1,2\n2,3\n3,4\n", "counted from 1, since there is no 0, up to 5"),
        ("a b\nb c\nc d\ne\n", "lone node: 4"),
        ("1 2\n2 3\n3 4\n5\n", "lone node: 4"),
        ("source,target,weight\na,b,1\nb,c,1\nc,d,1\ne,,\n", "lone node: 5"),
        ("S,T\nT,U\nU,V\nW\n", "lone node: 4"),
    ],
)
def test_a_chain_may_be_followed_by_a_lone_node(write, text, told):
    with pytest.warns(Notice, match=told):
        chain = experiment(5, network={"path": write(text), "directed": True})
    assert matrix_of(chain).tolist() == np.diag([1, 1, 1, 0], -1).tolist()


def test_a_line_with_only_0_makes_a_list_count_from_0(write):
    chain = experiment(4, network={"path": write("1,2\n2,3\n0\n"), "directed": True})
    assert matrix_of(chain).tolist() == np.diag([0, 1, 1], -1).tolist()


def test_a_large_size_that_is_left_from_before_makes_no_lone_nodes(write):
    with pytest.raises(InputError, match="has 4 nodes"):
        experiment(100).edit({"network.path": write("1,2\n0,1\n2,3\n")})


@pytest.mark.parametrize("last", ["b", "c d"])
def test_a_damaged_link_is_no_lone_node(write, last):
    with pytest.raises(InputError, match="line 4: has 1 column"):
        experiment(4, network={"path": write(f"source,target\na,b\nb,c\n{last}\n")})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_matrix_below_numbers_is_refused_with_its_cure(write, sign):
    path = write(f"0,1,2\n0,1,0\n{sign},0,2\n0,0,0\n")
    with pytest.raises(InputError, match=r"set `header`|header = 1"):
        experiment(network={"path": path})
    read = experiment(network={"path": path, "header": 1})
    assert matrix_of(read).tolist() == [[0, 1, 0], [sign, 0, 2], [0, 0, 0]]


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize("through_a_file", [False, True])
def test_named_rows_find_their_nodes_in_a_network_that_comes_later(tmp_path, through_a_file):
    (tmp_path / "w.csv").write_text("node,omega,theta\nc,3,0.3\na,1,0.1\nb,2,0.2\n")
    (tmp_path / "groups.csv").write_text("c,right\na,left\nb,left\n")
    (tmp_path / "links.csv").write_text("source,target\na,b\nb,c\n")
    paths = {"frequencies.path": "w.csv", "initial.path": "w.csv", "groups.path": "groups.csv"}
    experiment = bare_experiment().edit({key: tmp_path / name for key, name in paths.items()})
    assert experiment.frequencies.values.array.ravel().tolist() == [3, 1, 2]
    if through_a_file:
        kuracore.save(experiment, tmp_path / "e.toml")
        with (tmp_path / "e.toml").open("a") as file:
            file.write('\n[network]\npath = "links.csv"\n')
        linked = kuracore.load(tmp_path / "e.toml")
    else:
        linked = experiment.edit({"network.path": tmp_path / "links.csv"})
    assert linked.frequencies.values.array.ravel().tolist() == [1, 2, 3]
    assert linked.initial.values.array.ravel().tolist() == [0.1, 0.2, 0.3]
    assert linked.groups.labels == ("left", "left", "right")
    assert linked.population.partition.names == ("right", "left")
    (tmp_path / "links.csv").write_text("source,target\na,b\nb,d\n")
    with pytest.raises(InputError, match="lacks 'd'"):
        experiment.edit({"network.path": tmp_path / "links.csv"})


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_matrix_with_no_diagonal_has_no_self_loops_in_any_form(tmp_path):
    matrix = np.array([[np.nan, 1.5, 2.5], [1.5, np.nan, 3.5], [2.5, 3.5, np.nan]])
    np.save(tmp_path / "a.npy", matrix)
    (tmp_path / "a.csv").write_text("Correlations\n,1.5,2.5\n1.5,,3.5\n2.5,3.5,\n")
    for keys in ({"path": tmp_path / "a.npy"}, {"path": tmp_path / "a.csv"}, {"values": matrix}):
        graph = bare_experiment().edit({"network": keys}).population.graph
        assert np.array_equal(graph.matrix, np.nan_to_num(matrix))
