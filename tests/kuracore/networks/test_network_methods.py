"""The compiled fields of networks and groups, against SciPy and against the all-to-all model."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse.csgraph import connected_components

import kuracore
from kuracore.integrators.compiled_fields import link_sums
from kuracore.integrators.registry import METHODS
from kuracore.readers.networks import account
from kuracore.simulation.threads import ThreadChoice
from tests.systems import EVERY_KIND_OF_LANE, arrays, experiment, slow

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
N = 21
RK4 = [{"method": "rk4", "dt": 0.01}]
EXACT = [{"method": "dop853", "tolerance": 1e-13}]
LABELS = np.arange(N) % 3


def signed(density, nodes=N):
    """Directed, with a node that nothing pulls and one that is alone."""
    random = np.random.default_rng(1)
    A = random.normal(0.5, 1, (nodes, nodes)) * (random.random((nodes, nodes)) < density)
    A[2] = A[5] = A[:, 5] = 0
    return A


def on(A, dimension=3, divide_by="degree", **sections):
    network = {"kind": "table", "values": A, "divide_by": divide_by}
    return experiment(dimension, len(A), network=network, **sections)


def by_scipy(system, shares, forced=1.0):
    """The final state, where oscillator i feels Σⱼ shares[i, j] σⱼ."""
    start, W, K = arrays(system)

    def slope(t, flat):
        sigma = flat.reshape(start.shape)
        q = shares @ sigma @ K.T - np.multiply.outer(forced, system.forcing.F(t, len(K)))
        along = (sigma * q).sum(axis=1, keepdims=True)
        return (np.einsum("nrc,nc->nr", W, sigma) + q - along * sigma).ravel()

    span = (0, system.run.duration)
    end = solve_ivp(slope, span, start.ravel(), "DOP853", rtol=2.3e-14, atol=1e-15).y[:, -1]
    return end.reshape(start.shape)


def by_degree(A):
    return A / np.maximum(abs(A).sum(axis=1, keepdims=True), 1e-300)


# Each pair is a kernel to compile. A method uses the field in the same way in every dimension, and
# the field is the same for every method.
@pytest.mark.parametrize(
    ("method", "dimension"),
    [
        *((method, 3) for method in METHODS),
        ("rk4", 2),
        slow("rk4", 4),
        slow("rk4", 8),
        ("rotation", 2),
        slow("rotation2", 4),
        slow("rotation", 8),
    ],
)
def test_every_method_keeps_its_order(method, dimension):
    scheme = METHODS[method]
    steps = {1: (1 / 200, 1 / 400), 2: (1 / 50, 1 / 100), 4: (1 / 32, 1 / 64)}.get(scheme.order)
    lanes = [{"method": method, "dt": dt} for dt in steps or (1 / 12, 1 / 16)]
    if not scheme.fixed_step:  # no step is rejected, and none may grow
        lanes = [lane | {"tolerance": 1, "max_dt": lane["dt"]} for lane in lanes]
    for A in (signed(0.2), signed(0.9)):  # for the sparse and the dense kernel
        system = on(A, dimension, sample_every=1, integrator=lanes)
        errors = np.linalg.norm(
            kuracore.run(system).final - by_scipy(system, by_degree(A)), axis=(1, 2)
        )
        assert np.log(errors[0] / errors[1]) / np.log(
            lanes[0]["dt"] / lanes[1]["dt"]
        ) == pytest.approx(scheme.order, abs=0.2)


@pytest.mark.parametrize("density", [0.2, 0.9])
@pytest.mark.parametrize("divide_by", ["degree", "mean-degree", "n", "none"])
def test_each_divisor_agrees_with_scipy_under_a_force_on_some_groups(density, divide_by):
    A = signed(density)
    system = on(A, 3, divide_by, integrator=EXACT, groups={"labels": LABELS})
    system = system.edit({"forcing.groups": [1, "2"]})  # the first group, and that labelled 2
    d = {"mean-degree": abs(A).sum() / N, "n": N, "none": 1}
    shares = A / d[divide_by] if divide_by in d else by_degree(A)
    assert (
        abs(kuracore.run(system).final[0] - by_scipy(system, shares, 1.0 * (LABELS != 1))).max()
        < 1e-11
    )


@pytest.mark.parametrize("nodes", [N, 3100])  # the larger has groups of several parts
def test_group_to_group_and_all_to_all_agree_with_scipy_with_a_forced_group(nodes):
    labels, weights = np.arange(nodes) % 3 % 2, np.array([[0.6, -0.4], [0.1, 0.9]])
    base = experiment(3, nodes, 0.2, 0.1, integrator=EXACT, groups={"labels": labels})
    base = base.edit({"forcing.groups": [2]})
    for network, shares in (
        (
            {"kind": "groups", "weights": weights},
            (weights / np.bincount(labels))[labels][:, labels],
        ),
        ({"kind": "all"}, np.full((nodes, nodes), 1 / nodes)),
    ):
        run = kuracore.run(base.edit({"network": network}), trajectories=True)
        assert abs(run.final[0] - by_scipy(base, shares, 1.0 * labels)).max() < 1e-11
        means = np.stack([run.sigma[:, :, labels == g].mean(axis=2) for g in (0, 1)], axis=2)
        assert run.p_groups == pytest.approx(means, abs=1e-14)


@pytest.mark.parametrize("lane", EVERY_KIND_OF_LANE, ids=str)
def test_a_matrix_of_ones_is_all_to_all(lane):
    ours, theirs = on(np.ones((N, N)), integrator=[lane]), experiment(3, N, integrator=[lane])
    assert abs(kuracore.run(ours).p - kuracore.run(theirs).p).max() < 1e-13


def test_all_to_all_with_no_divisor_has_n_times_the_coupling():
    def final(k, **network):
        coupling = {"kind": "scalar", "k": k}
        return kuracore.run(
            experiment(3, N, coupling=coupling, network=network, integrator=RK4)
        ).final

    assert abs(final(2 / N, divide_by="none") - final(2)).max() < 1e-14


@pytest.mark.parametrize("A", [signed(0.2), signed(0.9), 3 * (signed(0.2) != 0)])
def test_renumbering_the_nodes_renumbers_the_result(A):
    system, order = on(A, integrator=RK4), np.random.default_rng(2).permutation(N)
    run = kuracore.run(system)
    renumbered = {
        "network.values": A[order][:, order],
        "frequencies": {"kind": "table", "values": run.omega[order]},
        "initial": {"kind": "table", "values": arrays(system)[0][order]},
    }
    assert abs(run.final[0] - by_scipy(system, by_degree(A))).max() < 1e-7
    assert abs(kuracore.run(system.edit(renumbered)).final[0] - run.final[0, order]).max() < 1e-14


@pytest.mark.parametrize(
    ("nodes", "network"),
    [
        (5001, {"kind": "scale-free"}),
        (301, {"kind": "ring", "kernel": "cosine"}),  # fewer blocks than threads
        (7001, {"kind": "groups", "weights": [[1, 2], [-3, 4]]}),
    ],
)
def test_threads_change_no_bit(nodes, network, monkeypatch):
    lanes = [{"method": name, "tolerance": 1e-4} for name in ("rotation", "rotation4", "dop853")]
    groups = {"sizes": [100, nodes - 100]}
    system = experiment(3, nodes, 0.05, network=network, groups=groups, integrator=lanes)
    alone, sizes = kuracore.run(system, threads=1), set()
    monkeypatch.setattr(ThreadChoice, "size", lambda self: sizes.add(self._team) or self._team)
    assert np.array_equal(kuracore.run(system, threads=3).final, alone.final)
    assert max(sizes) == 3


def test_a_saved_run_goes_on_with_the_same_bits_through_a_change(tmp_path):
    force = {"kind": "constant", "vector": [1, 0, 0], "groups": [2]}
    sections = {"groups": {"labels": LABELS}, "change": [{"time": 0.3, "forcing": force}]}
    system = on(signed(0.2), integrator=[*RK4, {"reference": True}], **sections)
    kuracore.save(kuracore.run(system.edit({"run.duration": 0.615})), tmp_path / "x.h5")
    resumed, whole = (
        kuracore.run(system, resume=kuracore.load_run(tmp_path / "x.h5")),
        kuracore.run(system),
    )
    assert np.array_equal(resumed.final, whole.final)
    assert np.array_equal(resumed.p_groups, whole.p_groups)
    assert "stays within" in whole.verdicts()[1]


def test_a_users_method_feels_the_network():
    def euler(system, t, sigma, dt):
        new = sigma + dt * system.velocity(t, sigma)
        return new / np.linalg.norm(new, axis=1, keepdims=True)

    lanes = [{"method": method, "dt": 0.02} for method in ("euler", euler)]
    network, groups = {"kind": "small-world"}, {"labels": LABELS}
    system = experiment(3, N, network=network, groups=groups, integrator=lanes)
    ours, theirs = kuracore.run(system.edit({"forcing.groups": [3]})).final
    assert abs(ours - theirs).max() < 1e-14


def test_the_step_warning_knows_the_strongest_rate():
    sections = {
        "coupling": {"kind": "scalar", "k": 1},
        "integrator": [{"method": "rk4", "dt": 0.02}],
    }
    system = experiment(3, 101, network={"kind": "star", "divide_by": "none"}, **sections)
    with pytest.warns(kuracore.Notice, match="the coupling, 100"):
        kuracore.run(system)


@pytest.mark.parametrize("threads", [1, 2])
def test_fetching_distant_rows_ahead_changes_no_bit(threads, monkeypatch):
    network = {"kind": "small-world", "neighbours": 3}
    system = experiment(2, 10_003, 0.05, 0.05, network=network, integrator=RK4)
    usual = kuracore.run(system).final
    link_sums._of_graphs.clear()
    monkeypatch.setattr(link_sums, "_FETCHED_FROM", 0)
    monkeypatch.setattr(ThreadChoice, "size", lambda choice: threads)
    assert np.array_equal(kuracore.run(system, threads=threads).final, usual)
    assert len(link_sums.layout_of_graph(system.population.graph).fetched) > 1000


def test_components_are_counted_across_the_parts_of_a_large_network(monkeypatch):
    graph = experiment(2, 300, network={"kind": "random", "degree": 1.3}).population.graph
    monkeypatch.setattr(account, "_LINKS_AT_ONCE", 30)
    assert f"{connected_components(graph.matrix)[0]} components" in account.graph_account(graph)[1]


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_large_network_taken_window_by_window_follows_the_equation(threads, monkeypatch):
    """The hubs have the first numbers, so the threads get very unequal numbers of windows."""
    network, dt = {"kind": "scale-free"}, 0.01
    system = experiment(
        3, 50_003, dt, dt, network=network, integrator=[{"method": "euler", "dt": dt}]
    )
    monkeypatch.setattr(ThreadChoice, "size", lambda choice: threads)
    run, A = kuracore.run(system, threads=threads), system.population.graph.matrix
    sigma = system.initial.draw(system.population)
    q = (A @ sigma / A.sum(axis=1)[:, None]) @ run.K.T - system.forcing.F(0.0, 3)
    new = sigma + dt * (np.cross(run.omega, sigma) + q - sigma * (sigma * q).sum(1, keepdims=True))
    assert abs(run.final[0] - new / np.linalg.norm(new, axis=1, keepdims=True)).max() < 1e-14
