"""What other programs write gives the same network or a question, and never another network."""

import gzip
import sys
from functools import partial
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from kuracore.errors import InputError
from kuracore.readers.networks.listing import NetworkChoices
from kuracore.readers.networks.reader import read_network
from tests.kuracore.network_files.test_reading_networks import dense

LINKS = [(0, 2, 1.5), (2, 1, 2.0), (1, 3, 0.25), (3, 4, 4.0), (4, 0, 3.0), (5, 1, 7.0), (2, 5, 1.0)]
NODES = {
    "numbers": lambda n: n,
    "names": lambda n: "uvwxyz"[n] * 2,
    "pairs": lambda n: divmod(n, 3),
}


def graph_of(kind, nodes):
    graph = kind()
    graph.add_weighted_edges_from((nodes(a), nodes(b), w) for a, b, w in LINKS)
    if graph.is_directed() or graph.is_multigraph():
        graph.add_edge(nodes(2), nodes(0), weight=0.5)
    return graph


def links_in(path, **choices):
    graph = read_network(path, NetworkChoices(**choices)).graph()
    names, matrix = graph.names or [str(n + 1) for n in range(graph.nodes)], dense(graph)
    return {(names[j], names[i]): matrix[i, j] for i, j in zip(*matrix.nonzero(), strict=True)}


def true_links(graph, weight="weight"):
    names, matrix = list(map(str, graph)), nx.to_numpy_array(graph, weight=weight)
    return {(names[i], names[j]): matrix[i, j] for i, j in zip(*matrix.nonzero(), strict=True)}


def assert_same_or_asked(path, true):
    """Returns whether it was read with no question."""
    try:
        found = links_in(path)
    except InputError as error:
        refusal = error.reason
    else:
        assert found == true, path.read_text()
        return True
    assert "`" in refusal or " = " in refusal, path.read_text()
    return False


@pytest.mark.parametrize("nodes", NODES)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkxs_graph_formats_open_at_once(tmp_path, kind, nodes):
    graph = nx.relabel_nodes(graph_of(kind, NODES[nodes]), str)
    nx.set_edge_attributes(graph, "excitatory", "type")
    writers = [nx.write_gml, nx.write_pajek]
    for encoding, pretty in product(["utf-8", "ascii", "utf-16"], [True, False]):
        options = {"encoding": encoding, "prettyprint": pretty}
        writers.append(partial(nx.write_graphml_xml, **options, named_key_ids=pretty))
        writers.append(
            partial(nx.write_gexf, **options, version="1.2draft" if pretty else "1.1draft")
        )
    for write in writers:
        write(graph, tmp_path / "g")
        assert links_in(tmp_path / "g") == true_links(graph), write


@pytest.mark.parametrize("nodes", NODES)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_networkxs_and_pandas_lists_give_the_same_network_or_a_question(tmp_path, kind, nodes):
    graph, path, at_once = graph_of(kind, NODES[nodes]), tmp_path / "g.txt", []
    for mark, data in product(" ,;\t", [True, False, ["weight"]]):
        nx.write_edgelist(graph, path, delimiter=mark, data=data)
        assert assert_same_or_asked(path, true_links(graph, "weight" if data else None))
    frame = nx.to_pandas_edgelist(graph)
    for mark, index, header, width, named in product(",;\t", *[[True, False]] * 2, [2, 3], [1, 0]):
        if header or not index:  # or the index is a column like the others
            table = frame.iloc[:, :width]
            table = table if named else table.set_axis(range(width), axis=1)
            table.to_csv(path, sep=mark, index=index, header=header)
            true = true_links(graph, "weight" if width == 3 else None)
            at_once.append(assert_same_or_asked(path, true) or not (named and header))
    assert all(at_once)


@pytest.mark.skipif(sys.platform != "linux", reason="the tests install igraph only there")
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("form", ["graphml", "graphmlz", "gml", "pajek", "ncol"])
def test_igraphs_formats_open_at_once(tmp_path, form, directed):
    import igraph

    graph = graph_of(nx.DiGraph if directed else nx.Graph, NODES["names"])
    theirs = igraph.Graph.TupleList(graph.edges(data="weight"), directed=directed, weights=True)
    theirs.vs["id" if form == "pajek" else "name"] = theirs.vs["name"]
    theirs.write(str(tmp_path / "g"), format=form)
    assert links_in(tmp_path / "g") == true_links(graph)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_scipys_and_pandas_matrices_open_at_once(tmp_path, kind):
    A, path = nx.to_numpy_array(graph_of(kind, NODES["numbers"])), tmp_path / "a.mtx"
    A[0, 1:], A[1:, 0] = [np.arange(5) + 0.5] * 2  # so that they could be labels
    gaps = np.where(np.eye(len(A)), np.nan, A)
    writers = [partial(io.mmwrite, a=each, precision=5) for each in (A, sparse.coo_array(A))]
    for values, labels, missing in product([A, gaps], [list("uvwxyz"), None, False], ["", "NaN"]):
        frame, shown = pd.DataFrame(values, labels or None, labels or None), labels is not False
        writers.append(partial(frame.to_csv, index=shown, header=shown, na_rep=missing))
    for write in writers:
        write(path)
        assert np.array_equal(dense(read_network(path, NetworkChoices()).graph()), A), write
    np.save(tmp_path / "a.npy", A[..., None])
    assert np.array_equal(dense(read_network(tmp_path / "a.npy", NetworkChoices()).graph()), A)


GEXF = '<gexf><graph defaultedgetype="directed"><node id="a"/><node id="b"/>{}</graph></gexf>'
EDGE = '<edge source="a" target="b"{}</edge>'
CHANGING = '><attvalue for="weight" value="5" end="9"/><attvalue for="weight" value="0" start="9"/>'
RELATIONS = '*Vertices 2\n1 "a"\n2 "b"\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "hates"\n2 1 5\n'


def both_ways(links):
    return links | {(target, source): weight for (source, target), weight in links.items()}


STAR = both_ways({("1", n): 1 for n in "234"})
RING = both_ways(
    {(a, b): int(weight) for a, b, weight in ("123", "234", "345", "456", "561", "612")}
)


@pytest.mark.parametrize(
    ("text", "key", "value", "true"),
    [
        (GEXF.format(EDGE.format(CHANGING)), "weight", False, {("a", "b"): 1}),
        (GEXF.format(EDGE.format('><spell start="1"/>')), "weight", False, {("a", "b"): 1}),
        (RELATIONS, "variable", "likes", {("a", "b"): 1}),
        (RELATIONS + "*Arcs\n2: 1 2 3\n", "variable", "hates", {("b", "a"): 5, ("a", "b"): 3}),
        ("4 3\n1 2\n1 3\n1 4\n", "header", 1, STAR),
        ("0,1\n1,2\n1,3\n1,4\n", "header", 1, STAR),
        (",3,5\n3,,2\n5,2,\n", "header", 1, {("3", "5"): 2, ("5", "3"): 2}),
        ("eins zwei\nb c\nc d\n", "header", 1, both_ways({("b", "c"): 1, ("c", "d"): 1})),
        (
            "1 2 1082040961\n1 3 1082155839\n4 1 1082414391\n1 1 1082414399\n",
            "weight",
            False,
            STAR | {("1", "1"): 1},
        ),
        ("p edge 3 3\ne 1 2\ne 1 3\ne 1 4\n", "columns", (2, 3), STAR),
        ("from to\n1 1 2\n2 1 3\n3 1 4\n", "columns", (2, 3), STAR),
        ("1 2 3\n2 3 4\n3 4 5\n4 5 6\n5 6 1\n6 1 2\n", "layout", "edges", RING),
    ],
)
def test_a_second_reading_is_a_question_that_its_key_settles(write, text, key, value, true):
    with pytest.raises(InputError, match=f"`{key}`|{key} = "):
        links_in(write(text))
    assert links_in(write(text), **{key: value}) == true


@pytest.mark.parametrize(
    ("content", "true"),
    [
        (b"pre,post\na,b\nb,c\n", {("a", "b"): 1, ("b", "c"): 1}),
        (b'"V1" "V2"\n"1" 1 2\n"2" 1 3\n"3" 1 4\n"4" 1 1\n', STAR | {("1", "1"): 1}),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n2 1 1.5D+02\n", {("1", "2"): 150}),
        (
            b"graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ]"
            b" edge [ source 1 target 2 directed 0 ] edge [ source 2 target 3 ] ]",
            {("1", "2"): 1, ("2", "1"): 1, ("2", "3"): 1},
        ),
        (
            b'<graphml><graph edgedefault="undirected"><node id="a"><graph edgedefault="directed">'
            b'<node id="b"/><node id="c"/><edge source="b" target="c"/></graph></node>'
            b'<edge source="a" target="b"/></graph></graphml>',
            {("b", "c"): 1, ("a", "b"): 1, ("b", "a"): 1},
        ),
        (
            b'<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/>'
            b'<edge source="a" target="b"/><edge source="b" target="a"/></graph></graphml>',
            {("a", "b"): 2, ("b", "a"): 2},
        ),
        (
            '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph edgedefault="directed">'
            '<node id="Łódź"/><edge source="Łódź" target="Łódź"/></graph></graphml>'.encode("l2"),
            {("Łódź", "Łódź"): 1},
        ),
    ],
)
def test_a_format_is_read_by_its_own_rules(tmp_path, content, true):
    (tmp_path / "g").write_bytes(content)
    assert links_in(tmp_path / "g") == true


@pytest.mark.parametrize("entry", ["2 1 1,5", "2 1 1.5 7", "2 1 3x"])
def test_matrix_market_drops_nothing_of_a_line(write, entry):
    with pytest.raises(InputError, match=f"line 3: '{entry}' is no entry"):
        links_in(write(f"%%MatrixMarket matrix coordinate real general\n2 2 1\n{entry}\n"))


def test_one_line_with_too_many_numbers_is_refused_by_their_count(tmp_path, monkeypatch):
    monkeypatch.setattr("kuracore.readers.networks.cell_rows.MAX_NUMBERS", 1000)
    (tmp_path / "g.gz").write_bytes(gzip.compress(b"1 " * 2000))
    with pytest.raises(InputError, match="more than 1,000 cells"):
        links_in(tmp_path / "g.gz")


def test_a_bad_cell_of_a_small_matrix_below_a_header_is_named(write):
    with pytest.raises(InputError, match="line 3: 'NaN' is not a finite number"):
        links_in(write("a,b,c,d\n0,1.5,2,3\n1.5,0,NaN,4\n2,5,0,6\n3,4,6,0\n"))
