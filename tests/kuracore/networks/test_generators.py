"""The generated networks have the structure and the statistics that define them."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from kuracore import InputError
from kuracore.model.networks.kinds import Lattice, Network
from tests.systems import experiment

RANDOM_KINDS = ["random", "small-world", "scale-free", "modules"]


def on(kind, nodes, groups=None, **keys):
    network = Lattice.from_dict(keys) if kind == "lattice" else {"kind": kind, **keys}
    return experiment(2, nodes, network=network, groups=groups)


def sparse(system):
    return csr_array(system.population.graph.matrix)


def dense(kind, nodes, groups=None, **keys):
    return sparse(on(kind, nodes, groups, **keys)).toarray()


def assert_is_simple(A, directed=False):
    """No self-loops, and no link twice, which would have the weight 2."""
    A = csr_array(A)
    assert not A.diagonal().any()
    assert (A.data == 1).all()
    assert directed or not (A - A.T).count_nonzero()


def clustering(A):
    """The share of paths of two links that are closed."""
    degrees = A.sum(axis=1)
    return ((A @ A) * A).sum() / (degrees @ (degrees - 1))


def apart(positions, period=np.inf):
    distance = abs(positions[:, None] - positions)
    return np.minimum(distance, period - distance)


@given(st.integers(2, 40), st.data())
def test_a_ring_links_the_nearest_on_each_side(nodes, data):
    neighbours = data.draw(st.integers(1, nodes // 2))
    distance = apart(np.arange(nodes), nodes)
    expected = (distance > 0) & (distance <= neighbours)
    assert np.array_equal(dense("ring", nodes, neighbours=neighbours), expected)


@pytest.mark.parametrize("nodes", [1, 2, 3, 16, 17])
def test_a_rings_kernel_weighs_all_nodes_by_their_angle(nodes):
    x = apart(2 * np.pi * np.arange(nodes) / nodes, 2 * np.pi)
    cosine = dense("ring", nodes, kernel="cosine", amplitude=-2)
    assert cosine == pytest.approx(1 - 2 * np.cos(x))
    exponential = dense("ring", nodes, kernel="exponential", decay=3)
    assert exponential == pytest.approx(np.exp(-3 * x / (2 * np.pi)))


def test_neighbours_cut_a_kernel_off():
    row = dense("ring", 8, kernel="exponential", decay=8, neighbours=2)[0]
    assert row == pytest.approx(np.exp([-np.inf, -1, -2, -np.inf, -np.inf, -np.inf, -2, -1]))


@given(st.integers(1, 7), st.integers(1, 7), st.floats(1, 12), st.booleans())
def test_a_lattice_links_all_within_its_radius(rows, columns, radius, periodic):
    y, x = np.divmod(np.arange(rows * columns), columns)
    squared = sum(apart(c, n if periodic else np.inf) ** 2 for c, n in ((y, rows), (x, columns)))
    A = dense("lattice", rows * columns, columns=columns, radius=radius, periodic=periodic)
    assert np.array_equal(A, (squared > 0) & (squared <= radius * radius))


@pytest.mark.parametrize("nodes", [1, 2, 3, 9])
def test_a_star_links_the_first_node_to_all_others(nodes):
    hub = np.arange(nodes) == 0
    assert np.array_equal(dense("star", nodes), hub[:, None] != hub)


@pytest.mark.parametrize("directed", [False, True])
def test_a_random_network_has_binomial_degrees(directed):
    N = 20_000
    A = sparse(on("random", N, degree=8, directed=directed))
    assert_is_simple(A, directed)
    for degrees in (A.sum(axis=0), A.sum(axis=1)):
        found = np.bincount(degrees.astype(int), minlength=20)[:20] / N
        assert found == pytest.approx(stats.binom.pmf(range(20), N - 1, 8 / (N - 1)), abs=0.008)
        assert abs(np.corrcoef(degrees, np.arange(N))[0, 1]) < 0.03
    assert (A * A.T).sum() / A.sum() == pytest.approx(0 if directed else 1, abs=0.002)


@pytest.mark.parametrize("directed", [False, True])
def test_every_pair_is_as_likely_as_any_other(directed):
    system = on("random", 5, degree=1.2, directed=directed)
    mean = np.mean([sparse(system.edit({"system.seed": n})).toarray() for n in range(400)], axis=0)
    assert mean == pytest.approx(0.3 * (1 - np.eye(5)), abs=0.08)


def test_a_random_networks_clustering_is_its_probability():
    assert clustering(sparse(on("random", 501, degree=50))) == pytest.approx(0.1, rel=0.04)


@pytest.mark.parametrize("nodes", [1, 2, 3, 30])
@pytest.mark.parametrize("directed", [False, True])
def test_a_random_network_goes_from_empty_to_complete(nodes, directed):
    for degree in (0, 5e-324 * (nodes - 1), 1e-20 * (nodes - 1)):
        assert not dense("random", nodes, degree=degree, directed=directed).any()
    complete = dense("random", nodes, degree=nodes - 1, directed=directed)
    assert np.array_equal(complete, 1 - np.eye(nodes))


@given(st.integers(3, 60), st.floats(0, 1), st.data())
def test_rewiring_keeps_the_number_of_links(nodes, rewiring, data):
    neighbours = (nodes - 1) // 2 - data.draw(st.integers(0, (nodes - 3) // 2))
    A = dense("small-world", nodes, neighbours=neighbours, rewiring=rewiring)
    assert_is_simple(A)
    assert A.sum() == 2 * nodes * neighbours


@pytest.mark.parametrize("rewiring", [0, 0.1, 0.3, 1])
def test_a_small_worlds_clustering_is_barrat_and_weigts(rewiring):
    A = sparse(on("small-world", 5000, neighbours=5, rewiring=rewiring))
    assert clustering(A) == pytest.approx(2 / 3 * (1 - rewiring) ** 3, abs=0.02)
    ring = sparse(on("ring", 5000, neighbours=5))
    assert (A * ring).sum() / A.sum() == pytest.approx(1 - rewiring, abs=0.01)
    assert A.sum(axis=1).min() >= 5  # each link keeps its near end


@given(st.integers(2, 40), st.data())
def test_each_new_node_of_a_scale_free_network_links_to_so_many_older_ones(nodes, data):
    links = data.draw(st.integers(1, nodes - 1))
    A = dense("scale-free", nodes, links=links)
    assert_is_simple(A)
    assert list(np.tril(A).sum(axis=1)) == [0] + [1] * links + [links] * (nodes - links - 1)
    assert connected_components(A)[0] == 1


@pytest.mark.parametrize("m", [1, 3])
def test_scale_free_degrees_fall_off_with_the_third_power(m):
    degrees = sparse(on("scale-free", 30_000, links=m)).sum(axis=1)
    for k in (m, m + 1, 3 * m, 10 * m):
        assert (degrees >= k).mean() == pytest.approx(m * (m + 1) / (k * (k + 1)), rel=0.07)


def test_modules_have_their_mean_links_inside_and_between():
    labels = np.random.default_rng(0).choice(3, 6000, p=[0.6, 0.3, 0.1])
    A = sparse(on("modules", 6000, {"labels": labels}, inside=12, between=3))
    assert_is_simple(A)
    member = np.eye(3)[labels]
    links, sizes = member.T @ (A @ member), member.sum(axis=0)
    assert links.diagonal() / sizes == pytest.approx(12, rel=0.05)
    assert (links.sum() - links.trace()) / 6000 == pytest.approx(3, rel=0.04)
    probabilities = (links / np.outer(sizes, sizes))[np.triu_indices(3, 1)]
    assert probabilities == pytest.approx(probabilities.mean(), rel=0.1)


def test_modules_go_from_cliques_to_all_links_between_them():
    labels = np.arange(6) % 3
    same = labels[:, None] == labels
    cliques = dense("modules", 6, {"labels": labels}, inside=1, between=0)
    assert np.array_equal(cliques, same - np.eye(6))
    assert np.array_equal(dense("modules", 6, {"labels": labels}, inside=0, between=4), ~same)
    assert not dense("modules", 1, {"sizes": [1]}, inside=0, between=0).any()


def test_a_tiny_module_beside_a_large_one_takes_no_memory_for_all_pairs():
    system = on("modules", 5000, {"sizes": [4999, 1]}, inside=0, between=1)
    tracemalloc.start()
    links = sparse(system).sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert links == pytest.approx(5000, rel=0.05)
    assert peak < 5e6


@pytest.mark.parametrize("kind", RANDOM_KINDS)
def test_a_network_has_its_own_stream_of_the_seed(kind):
    system = on(kind, 60, {"sizes": [30, 30]})
    population, plain = system.population, experiment(2, 60)
    anew = system.network.graph(population, population.partition).matrix
    edited = system.edit({"frequencies.kind": "uniform", "system.seed": 3}).resize(dimension=3)
    assert np.array_equal(sparse(edited).toarray(), anew.toarray())
    assert not np.array_equal(sparse(system.edit({"system.seed": 4})).toarray(), anew.toarray())
    assert np.array_equal(system.initial.draw(population), plain.initial.draw(plain.population))
    omega = system.frequencies.draw(population)
    assert np.array_equal(omega, plain.frequencies.draw(plain.population))


@pytest.mark.parametrize("kind", ["ring", "lattice", "star", *RANDOM_KINDS])
def test_the_links_are_counted_about_right_before_they_are_made(kind):
    system = on(kind, 2500, {"sizes": [1250, 1250]})
    assert system.network.entries(system.population) == pytest.approx(sparse(system).nnz, rel=0.05)


@pytest.mark.parametrize(
    ("kind", "nodes", "keys", "reason"),
    [
        ("ring", 9, {"neighbours": 5}, "network.neighbours: counts one side.* at most 4"),
        ("ring", 9, {"amplitude": 0.5}, 'network.amplitude: applies only to kernel = "cosine"'),
        ("ring", 10**5, {"kernel": "cosine"}, "network: would have 10,000,000,000 links"),
        ("lattice", 10, {}, "needs N = 9 or 16, not 10"),
        ("lattice", 10, {"columns": 4}, "network.columns: must divide N = 10"),
        ("lattice", 10, {"columns": 11}, "network.columns: must divide N = 10"),
        ("random", 5, {"degree": 4.5}, "network.degree: can be at most N − 1 = 4"),
        ("small-world", 2, {}, "needs N ≥ 3"),
        ("small-world", 8, {"neighbours": 4}, "network.neighbours: .* at most 3"),
        ("small-world", 8, {"rewiring": 1.5}, "network.rewiring: must be from 0 to 1"),
        ("scale-free", 3, {}, "network.links: must be below N = 3"),
        ("modules", 8, {}, "groups: is missing"),
        ("modules", 8, {"groups": {"sizes": [5, 3]}}, "network.inside: can be at most 2"),
        ("modules", 30, {"groups": {"sizes": [30]}}, "network.between: can be at most 0"),
        ("groups", 8, {"groups": {"sizes": [5, 3]}, "weights": [[1]]}, "but is 1 × 1"),
        ("star", 8, {"divide_by": "degre"}, "did you mean 'degree'"),
    ],
)
def test_a_network_that_cannot_be_made_is_refused_with_the_reason(kind, nodes, keys, reason):
    with pytest.raises(InputError, match=reason):
        on(kind, nodes, **keys)


def test_a_radius_beyond_the_lattice_does_not_count_as_too_many_links():
    system = on("lattice", 10_000, radius=100)
    assert system.network.entries(system.population) == 10_000 * 9999


@pytest.mark.parametrize(
    ("kind", "key", "fitted"),
    [
        ("ring", "neighbours", 3),
        ("random", "degree", 5),
        ("small-world", "neighbours", 2),
        ("scale-free", "links", 5),
    ],
)
def test_fewer_nodes_get_as_many_links_as_they_can_have(kind, key, fitted):
    system = on(kind, 50, **{key: 10})
    assert getattr(system.resize(oscillators=6).network, key) == fitted
    assert system.resize(oscillators=500).network == system.network


@pytest.mark.parametrize("kind", ["all", "ring", "lattice", "star", *RANDOM_KINDS[:3]])
def test_another_kind_keeps_the_divisor_and_fits_a_small_system(kind):
    ring = on("ring", 4, divide_by="none")
    network = ring.replace(network=Network.kinds[kind].like(ring.network, ring.population)).network
    assert (network.kind, network.divide_by) == (kind, "none")
