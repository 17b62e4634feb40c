import bz2
import gzip
import re
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

from kuracore.errors import InputError
from kuracore.readers.networks import archives
from kuracore.readers.networks.account import full_account
from kuracore.readers.networks.listing import NetworkChoices
from kuracore.readers.networks.reader import is_network_file, read_network

# a pulls b with 2, b pulls c with -0.5, c pulls a with 3, and a pulls d with 1.
A = np.array([[0, 0, 3, 0], [2, 0, 0, 0], [0, -0.5, 0, 0], [1, 0, 0, 0]])
NAMES = ("a", "b", "c", "d")
GRAPHML = """<?xml version="1.0"?><graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight"><default>1</default></key>
<key id="l" for="edge" attr.name="length"/><key id="n" for="node" attr.name="name"/>
<graph edgedefault="directed">
<node id="n0"><data key="n">a</data></node><node id="n1"><data key="n"> b </data></node>
<node id="n2"><data key="n">c</data></node><node id="n3"><data key="n">d</data></node>
<edge source="n0" target="n1"><data key="l">9</data><data key="w">2</data></edge>
<edge source="n1" target="n2"><data key="w">-0.5</data></edge>
<edge source="n2" target="n0"><data key="w">3</data></edge><edge source="n0" target="n3"/>
</graph></graphml>"""
GML = """Creator "x [ y" graph [ directed 1
node [ id 7 label "b" value 2 ] node [ id 0 label "a" value 1 ] # a comment
node [ id 8 label "c" value 1 ] node [ id 10 label "d" value 2 ]
edge [ source 0 target 7 value 1.5 ] edge [ source 0 target 7 value 0.5 ]
edge [ source 7 target 8 value -0.5 ] edge [ source 8 target 0 value 3 ]
edge [ source 0 target 10 ] ]"""
GEXF = """<gexf xmlns:viz="v"><graph defaultedgetype="directed"><nodes>
<node id="0" label="a"/><node id="1" label="b"/><node id="2" label="c"/><node id="3" label="d"/>
</nodes><edges><edge source="0" target="1"/><edge source="0" target="1"/>
<edge source="1" target="2" weight="-0.5"/><edge source="2" target="0" weight="3"/>
<edge source="0" target="3"/></edges></graph></gexf>"""
VERTICES = '*Vertices 4\n1 "a" 0 0\n2 "b" 1 0\n3 "c" 1 1\n4 "d" 0 1\n'


def dense(graph):
    return graph.matrix if graph.is_dense else graph.matrix.toarray()


def read(source, directed=None, **choices):
    listing = read_network(source, NetworkChoices(**choices))
    graph = listing.graph(directed)
    return graph, " ".join(full_account(listing, graph, directed, False, "degree"))


@pytest.mark.parametrize(
    "text",
    [
        GRAPHML,
        GML,
        GEXF,
        VERTICES + "*Arcs\n1 2 2\n2 3 -0.5 c Blue\n3 1 3\n1 4 c Red\n",
        VERTICES + "*Matrix\n0 2 0 1\n0 0 -0.5 0\n3 0 0 0\n0 0 0 0\n",
        "a b 2\nb c -0.5\nc a 3\na d 1\n",
        "a b 2\nb c −0,5\nc a 3\na d 1\n",
        " a ; b ;2\n b ;c; -0,5\nc;a;3\n;;\na;d;1\n",
        "My network\n\nweight,to,from\n2,b,a\n-0.5,c,b\n3,a,c\n1,d,a\n",
        "# target source weight\nb a 2\nc b -0.5 # doubtful\na c 3\nd a 1\n",
        ",source,target,distance,weight\n0,a,b,9,2\n1,b,c,9,-0.5\n2,c,a,9,3\n3,a,d,9,1\n",
        "a b {'weight': 2}\nb c {'c': 'x', 'weight': -0.5}\nc a {'weight': 3}\na d {}\n",
        ",d,c,b,a\na,0,3,0,0\nb,0,0,0,2\nc,0,0,-0.5,0\nd,0,0,0,1\n",
        '"a" "b" "c" "d"\n"a" 0 0 3 0\n"b" 2 0 0 0\n"c" 0 -0.5 0 0\n"d" 1 0 0 0\n',
        "a,b,c,d\n0,0,3,0\n2,0,0,0\n0,-0.5,0,0\n1,0,0,0\n",
    ],
)
def test_every_text_format_gives_the_same_named_network(text):
    graph, _ = read(text, directed=True)
    assert graph.names == NAMES
    assert np.array_equal(dense(graph), A)


@pytest.mark.parametrize(
    "text",
    [
        "1 2 -0.5\n0 1 2\n2 0 3\n0 3 1\n",
        "% from 1\n3 1 3\n1 4 1\n1 2 2\n2 3 -0.5\n",
        "9 10 2\n10 11 -0.5\n11 9 3\n9 100 1\n",
        "1.0e+00 2.0e+00 2\n2.0 3.0 -0.5\n3 1 3\n1 4 1\n",
        "4 4\n1 2 2\n2 3 -0.5\n3 1 3\n1 4 1\n",
        "4 4 4\n1 2 2\n2 3 -0.5\n3 1 3\n1 4 1\n",
        "% asym signed\n1 2 2 99\n2 3 -0.5 99\n3 1 3 99\n1 4 0.25 99\n" + "1 4 0.25 99\n" * 3,
        "[(0, 1, 2), (1, 2, -0.5), (2, 0, 3), (0, 3, 1)]",
        "A = [0 0 3 0; 2 0 0 0; 0 -0.5 0 0; 1 0 0 0];",
        "0 0 3 0\n2 0 0 0\n0 -0.5 0 0\n1 0 0 0\n",
        "0,1,2,3\n0,0,3,0\n2,0,0,0\n0,-0.5,0,0\n1,0,0,0\n",
        ",40,30,20,10\n20,0,0,0,2\n10,0,3,0,0\n30,0,0,-0.5,0\n40,0,0,0,1\n",
        "%MatrixMarket matrix coordinate real general\n4 4 4\n2 1 2\n3 2 -0.5\n1 3 3\n4 1 1",
        "# name: A\n# type: sparse matrix\n# nnz: 4\n# rows: 4\n# columns: 4\n"
        "2 1 2\n4 1 1\n3 2 -0.5\n1 3 3\n",
    ],
)
def test_numbered_nodes_are_in_numerical_order(text):
    assert np.array_equal(dense(read(text, directed=True)[0]), A)


def test_matrices_and_lists_are_read_from_binary_files(tmp_path):
    links = pd.DataFrame({"to": list("bcad"), "from": list("abca"), "w": [2, -0.5, 3, 1]})
    writers = {
        "a.npy": lambda path: np.save(path, A),
        "list.npy": lambda path: np.save(path, [[0, 1, 2], [1, 2, -0.5], [2, 0, 3], [0, 3, 1]]),
        "a.npz": lambda path: sparse.save_npz(path, sparse.csc_array(A)),
        "a.mat": lambda path: io.savemat(path, {"A": A, "omega": np.ones(4)}),
        "a.xlsx": pd.DataFrame(A, NAMES, NAMES).iloc[:, ::-1].to_excel,
        "list.xlsx": links.to_excel,
        "a.gz": lambda path: path.write_bytes(gzip.compress(GML.encode())),
        "a.bz2": lambda path: path.write_bytes(bz2.compress(GRAPHML.encode())),
    }
    for name, write in writers.items():
        write(tmp_path / name)
        assert np.array_equal(dense(read(tmp_path / name, directed=True)[0]), A), name


def test_a_sparse_matrix_in_a_struct_is_never_made_dense(tmp_path):
    N = 200_000
    matrix = sparse.csc_array(([2.0], ([N - 1], [5])), shape=(N, N))
    io.savemat(tmp_path / "5.mat", {"Problem": {"A": matrix, "id": 3}}, do_compression=True)
    with h5py.File(tmp_path / "7.mat", "w", userblock_size=512) as file:
        group = file.create_group("A")
        group.attrs["MATLAB_sparse"] = N
        group.update({"data": matrix.data, "ir": matrix.indices, "jc": matrix.indptr})
    with (tmp_path / "7.mat").open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file")
    for name in ("5.mat", "7.mat"):
        graph, account = read(tmp_path / name)
        assert (graph.matrix != matrix).nnz == 0
        assert "199,998 lone nodes" in account


def test_weights_and_distances_in_one_file_are_not_guessed(tmp_path):
    io.savemat(tmp_path / "a.mat", {"weights": A, "distances": A.T})
    with pytest.raises(InputError, match="weights, distances; choose one with `variable`"):
        read(tmp_path / "a.mat")
    assert np.array_equal(dense(read(tmp_path / "a.mat", variable="weights")[0]), A)
    graph, account = read(GRAPHML, weight="length")
    assert dense(graph)[1, 0] == 9
    assert "attribute 'length', and 1 for 3 links without it" in account


def test_the_virtual_brains_zip_gives_names_and_positions(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        rows = "\n".join(" ".join(map(str, row)) for row in A)
        archive.writestr("c/weights.txt.bz2", bz2.compress(rows.encode()))
        archive.writestr("c/centres.txt", "a 0 0 1\nb 1 0 2\nc 1 1 3\nd 0 1 4\n")
        archive.writestr("c/tract_lengths.txt", "1")
    graph, account = read(tmp_path / "a.zip")
    assert np.array_equal(dense(graph), A)
    assert (graph.names, graph.positions[2].tolist()) == (NAMES, [1, 1, 3])
    assert "tract lengths too, name it in `delay.lengths`" in account


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1 2\n2 3\n3 4\n", "3 undirected links.*taken as undirected, since no link is listed"),
        ("1 2\n2 1\n2 3\n", "3 directed links.*taken as directed.*source pulls its target"),
        ("1 2\n2 1\n2 3\n3 2\n", "2 undirected links, all of weight 1.*2 links are listed both"),
        ("# Directed graph\n1 2\n2 3\n3 4\n", "3 directed links.*says that it is directed"),
        ("1 2 1\n1 2 3\n3 3 1\n2 4 1\n", "from 1 to 4.*1 self-loop.*1 link repeats an earlier"),
        ("1 2\n2 3\n8 9\n", "5 nodes.*2 components.*4 numbers .* left out; with N = 9 they"),
        ("a,b\nb,c\n#c,a\nc,d\n", "taken for comments, not links: 3"),
        ("0 1 1 1\n0 0 1 1\n0 0 0 1\n0 0 0 0", "Only one triangle is filled"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 1\n", "2 undirected"),
        (VERTICES + "*Arcs\n*Edges\n1 2\n", "1 undirected link,.*2 lone nodes"),
        (VERTICES + "*Arcs\n3 4\n*Edges\n1 2\n", "3 directed links"),
        ('graph [ node [ id 1 label "A&M &amp; R&not" ] ]', "given: A&M & R&not"),
    ],
)
def test_the_account_says_what_was_taken(text, said):
    assert re.search(said, read(text)[1])


def test_gaps_in_the_numbering_are_lone_nodes_if_n_says_so():
    graph, account = read("1 2\n2 5\n5 1\n", oscillators=5)
    assert graph.degrees.tolist() == [2, 2, 0, 0, 2]
    assert "kept as lone nodes" in account


def test_an_undirected_link_with_two_weights_gets_their_mean():
    assert dense(read("a b 1\nb a 2\n", directed=False)[0]).tolist() == [[0, 1.5], [1.5, 0]]


def test_a_small_square_table_is_not_guessed_in_silence():
    triangle = "0 1 5\n1 2 6\n2 0 7\n"
    with pytest.raises(InputError, match="could be a matrix of 3 nodes or a list of links"):
        read(triangle, oscillators=3)
    assert dense(read(triangle, layout="matrix")[0])[0].tolist() == [0, 1, 5]
    assert dense(read(triangle, layout="edges")[0])[0].tolist() == [0, 5, 7]
    assert "Row i is pulled by column j" in read("0 2 0\n0 0 3\n1 0 0\n", oscillators=3)[1]
    assert "The source is column 1" in read("0 1\n1 2\n", oscillators=3)[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5 5\n2 5\n1 3\n2 4\n3 5\n4 1\n", "METIS"),
        ("% x\n4 3\n2 3 4\n1\n1\n1\n", "METIS"),
        ("0 1 2\n1 3\n2 3\n3 4\n4 5\n5 6\n", "line 1: has 3 columns"),
        ("a b\nb c 2\nc d 3\nd e 1\n", "line 1: has 2 columns"),
        ("1 2\n2 3\n3 4\n4\n", "line 4: has 1 column"),
        ("1,2,1\n2,3,\n3,4,1\n4,5,1\n", "line 2"),
        ("1 2 1\n2 3 nan\n3 4 1\n4 5 1\n", "line 2: 'nan' is not a finite number"),
        ("1 2\n2 NA\n3 4\n", "line 2: 'NA' is no node"),
        ("0.5 2\n2 3\n3 4\n", "line 1: '0.5' is no node"),
        ("1 2 3 4\n" * 9, "choose source, target and weight with `columns`"),
        ("from,to\na,b\nfrom,to\nb,c\n", "repeats the header"),
        ("1 2 3 4 5\n" * 2, "is 2 × 5"),
        (",b,a,x\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "columns in another order"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        (GRAPHML[:-30], "not valid XML"),
        (GRAPHML.replace('target="n3"', 'target="n9"'), "link to 'n9'"),
        (GML[:-1], "cut short"),
        (GML + GML, "several graphs"),
        ("graph [" + "a [" * 100, "out of place"),
        ("*Vertices 99999999999\n", "is the most"),
        (VERTICES + "*Edges\n0 1\n", "line 7: '0' is no vertex"),
        ("%%MatrixMarket matrix coordinate real general\n9 9 9999999999\n1 1 1", "cut short"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1\n", "not valid Matrix"),
        ("digraph G {\na -> b\n}", "DOT"),
    ],
)
def test_what_cannot_be_a_network_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_packed_file_is_measured_before_it_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED", 1_000_000)
    content = b"1 2\n" * 300_000
    (tmp_path / "a.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("weights.txt", content)
    for name in ("a.gz", "a.zip"):
        with pytest.raises(InputError, match="unpacked is larger than 1 MB"):
            read(tmp_path / name)


LINKS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30), st.integers(1, 9)), min_size=6)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    LINKS, st.sampled_from([" ", "\t", ",", ";", " | "]), st.sampled_from(["", "n"]), st.booleans()
)
def test_an_edge_list_is_the_sum_of_its_lines(links, separator, prefix, long):
    links = links * (10 if long else 1)  # a long list of numbers is read by other code
    lines = [separator.join([f"{prefix}{a}", f"{prefix}{b}", str(w / 4)]) for a, b, w in links]
    graph, _ = read("\n".join(lines), directed=True)
    nodes = list(dict.fromkeys(node for link in links for node in link[:2]))
    nodes = nodes if prefix else sorted(nodes)
    expected = np.zeros((len(nodes),) * 2)
    for source, target, weight in links:
        expected[nodes.index(target), nodes.index(source)] += weight / 4
    assert np.array_equal(dense(graph), expected)


@settings(max_examples=120, deadline=None, derandomize=True)
@given(
    st.sampled_from([GRAPHML, GML, GEXF, VERTICES + "*Arcs\n1 2 2\n", "from,to,w\na,b,1\n1,2,3\n"]),
    st.floats(0, 1),
    st.integers(0, 20),
    st.text('[]"<>*#,; \n\t019-.a{}', max_size=4),
)
def test_a_damaged_file_is_read_or_refused(text, share, lost, added):
    at = int(share * len(text))
    try:
        graph, _ = read(text[:at] + added + text[at + lost :])
    except InputError as error:
        assert error.reason
    else:
        assert np.isfinite(graph.degrees).all()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (GML, True),
        ("source,target\n1,2\n", True),
        ("a b\nb c\nc d\nd e\n", True),
        ("0 " * 40 + ("\n" + "1 " * 40) * 39, True),
        ("1 2 3\n4 5 6\n7 8 9\n1 2 3\n", False),
        ("a,left,0.5\nb,left,1\nc,right,2\nd,right,3\n", False),
        ("t,x,y\n0,1,0\n1,0,1\n", False),
        ("\n".join(f"{t} " + "0.5 " * 39 for t in range(40)), False),
    ],
)
def test_only_what_can_be_nothing_else_is_recognised_as_a_network(tmp_path, text, expected):
    (tmp_path / "a.txt").write_text(text)
    assert is_network_file(tmp_path / "a.txt") == expected


@pytest.mark.parametrize(
    ("text", "lacking"),
    [
        ("0 .5 .2\n.5 0 .3\n.2 .3 0\n.1 .4 .6\n", "column: it has 4 rows of 3"),
        ("a,b,c\n0,.5,.2\n.5,0,.3\n.2,.3,0\n.1,.4,.6\n", "column: it has 4 rows of 3"),
        ("[0 .5 .2; .5 0 .3; .2 .3 0; .1 .4 .6]", "column: it has 4 rows of 3"),
        ("0 .5 .2\n.5 0 .3\n", "row: it has 2 rows of 3"),
    ],
)
def test_a_small_table_that_is_nearly_square_is_refused_as_a_matrix_too(text, lacking):
    with pytest.raises(InputError, match=f"is no node.*If it is a matrix, it lacks a {lacking}"):
        read(text)
    with pytest.raises(InputError, match=r"whole numbers from 0$"):
        read(text, layout="edges")


def test_a_small_matrix_with_a_short_row_is_refused_with_its_line():
    with pytest.raises(InputError, match="line 2: has 3 columns"):
        read("0 1 1 0\n1 0 1\n1 1 0 1\n0 0 1 0\n")


@pytest.mark.parametrize(
    ("key", "value"), [("columns", (2, 1)), ("header", 1), ("layout", "matrix"), ("variable", "A")]
)
def test_a_list_with_dictionaries_refuses_the_choices_that_it_cannot_follow(key, value):
    with pytest.raises(InputError, match=f"`{key}` does not apply"):
        read("a b {'weight': 2}\nb c {'weight': 3}\n", **{key: value})
