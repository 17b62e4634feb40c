"""Where nodes are drawn, and which links."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

from kuracore.model.networks.graph import Graph
from kuracore.plots.network.layout import network_layout
from kuracore.plots.network.links import chosen_links
from tests.network_pictures import on_network


def positions(nodes, network, layout="auto", **sections):
    return network_layout(on_network(nodes, network, **sections).population, layout).points


@pytest.mark.parametrize("kind", ["ring", "small-world"])
def test_a_ring_goes_clockwise_from_the_top(kind):
    z = positions(12, {"kind": kind}) @ [1, 1j]
    assert z / abs(z[0]) == pytest.approx(1j * np.exp(-2j * np.pi * np.arange(12) / 12))


def test_a_star_has_its_hub_in_the_middle():
    radii = np.hypot(*positions(9, {"kind": "star"}).T)
    assert radii / radii[1] == pytest.approx([0] + [1] * 8)


@pytest.mark.parametrize("count", [2, 5, 20])
def test_each_node_is_nearest_to_the_middle_of_its_own_group(count):
    labels = np.arange(20 * count) % count
    network = {"kind": "groups", "weights": np.ones((count, count))}
    points = positions(len(labels), network, groups={"labels": labels.tolist()})
    middles = np.array([points[labels == n].mean(axis=0) for n in range(count)])
    assert (np.linalg.norm(points[:, None] - middles, axis=2).argmin(axis=1) == labels).all()


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_file_s_positions_keep_their_shape_and_lose_their_flattest_axis(tmp_path):
    given = np.array([[0, 5, 0], [40, 5.1, 0], [40, 5, 20], [10, 5.2, 30]])
    keys = "".join(f'<key id="{c}" for="node" attr.name="{c}" attr.type="double"/>' for c in "xyz")
    nodes = "".join(
        f'<node id="n{n}"><data key="x">{x}</data><data key="y">{y}</data>'
        f'<data key="z">{z}</data></node>'
        for n, (x, y, z) in enumerate(given)
    )
    graph = f'<graph edgedefault="undirected">{nodes}<edge source="n0" target="n1"/></graph>'
    (tmp_path / "a.graphml").write_text(f"<graphml>{keys}{graph}</graphml>")
    layout = network_layout(on_network(4, {"path": str(tmp_path / "a.graphml")}).population)
    moved = layout.points - layout.points[0]
    assert 40 * moved / moved[1, 0] == pytest.approx(given[:, [0, 2]])
    assert "x across and z up" in layout.remark


@pytest.mark.parametrize("side", [12, 20])  # with pushes in pairs, and through the mesh
def test_a_force_layout_unfolds_a_lattice(side):
    points = positions(side**2, {"kind": "lattice"}, "force")
    true = np.column_stack(np.divmod(np.arange(side**2), side))
    assert np.corrcoef(pdist(points), pdist(true))[0, 1] > 0.95


def test_a_force_layout_is_the_same_every_time_and_parts_components_and_lone_nodes():
    labels = np.repeat([0, 1, 2, 3], [8, 8, 1, 1])
    A = (labels[:, None] == labels) - np.eye(18)
    points = positions(18, {"values": A})
    assert np.array_equal(points, positions(18, {"values": 2 * A}))
    distances = squareform(pdist(points)) + 9 * np.eye(18)
    assert (labels[distances.argmin(axis=1)] == labels)[:16].all()
    assert points[16:, 0].min() > points[:16, 0].max()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 12), st.floats(0, 1), st.integers(0, 99))
def test_any_small_network_fits_its_picture_with_no_node_on_another(nodes, density, seed):
    random = np.random.default_rng(seed)
    A = (random.random((nodes, nodes)) < density) * random.standard_cauchy((nodes, nodes)) ** 3
    layout = network_layout(on_network(nodes, {"values": A}).population)
    assert (abs(layout.points) < [layout.aspect, 1]).all()
    assert pdist(layout.points).min(initial=1) > 0.02


def test_a_network_too_large_for_forces_is_placed_by_degree_and_says_so():
    population = on_network(10_001, {"kind": "random", "degree": 2}).population
    layout = network_layout(population)
    outwards = np.argsort(np.hypot(*layout.points.T))
    assert (np.diff(population.degrees[outwards]) <= 0).all()
    assert "by degree" in layout.remark


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_the_strongest_links_are_chosen_and_an_undirected_one_counts_once(form):
    A = np.random.default_rng(0).normal(size=(30, 30))
    links = chosen_links(Graph(form(A)), 50)
    assert (links.total, links.directed, links.strongest) == (870, True, True)
    assert np.array_equal(links.weights, A[links.targets, links.sources])
    assert sorted(abs(links.weights)) == sorted(abs(A[~np.eye(30, dtype=bool)]))[-50:]
    alike = chosen_links(Graph(form(np.ones((30, 30)))), 50)
    assert (alike.total, alike.directed, alike.strongest) == (435, False, False)
    assert len({*alike.targets, *alike.sources}) > 25
