"""Networks do what the theory says."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import kuracore
from tests.kuracore.networks.patterns import in_the_plane, size, turning_rates, twists
from tests.systems import experiment, slow


def identical(oscillators, duration, dt, dimension=2, sample_every=1, **sections):
    """With K = 1, W = 0 and no force, unless told otherwise."""
    plain = {
        "coupling": {"kind": "scalar", "k": 1},
        "frequencies": {"kind": "identical"},
        "forcing": {"kind": "none"},
        "integrator": [{"method": "rk4", "dt": dt}],
    }
    return experiment(dimension, oscillators, duration, sample_every, **plain | sections)


def twisted_ring(oscillators, neighbours, turns, duration, **others):
    network = {"kind": "ring", "neighbours": neighbours}
    start = {"kind": "twisted", "twists": turns, "spread": 0.01}
    return identical(oscillators, duration, 0.5, network=network, initial=start, **others)


@pytest.mark.parametrize(("turns", "most"), [(1, 339), (2, 166), (3, 110)])
def test_a_twist_is_stable_up_to_a_number_of_neighbours(turns, most):
    """Wiley, Strogatz and Girvan's threshold, at N = 1000, to the very neighbour."""
    for neighbours in (most, most + 1):
        run = kuracore.run(twisted_ring(1000, neighbours, turns, 40), trajectories=True)
        untwisted = in_the_plane(run.sigma[0]) * np.exp(
            -2j * np.pi * turns * np.arange(1000) / 1000
        )
        waves = abs(np.fft.rfft(np.angle(untwisted)))[:, 1:10]
        assert (waves[-1] > waves[20]).any() == (neighbours > most)


@pytest.mark.parametrize("dimension", [2, 3, slow(4), slow(8)])
@pytest.mark.parametrize("turns", [1, 3])
def test_a_twist_that_is_stable_in_2d_unwinds_in_every_higher_dimension(dimension, turns):
    slow = {"kind": "gaussian", "mean": 0.02, "width": 0}
    run = kuracore.run(twisted_ring(40, 3, turns, 400, dimension=dimension, frequencies=slow))
    assert size(run.p[0, -1]) == pytest.approx(0 if dimension == 2 else 1, abs=1e-3)
    assert dimension > 2 or twists(run.final[0]) == turns


@pytest.mark.parametrize("kind", ["ring", "lattice", "small-world", "scale-free", "star"])
def test_identical_oscillators_on_a_sphere_synchronise_on_any_connected_graph(kind):
    run = kuracore.run(identical(25, 800, 0.5, dimension=3, network={"kind": kind}))
    assert size(run.p[0, -1]) == pytest.approx(1, abs=1e-6)


def frustrated(beta):
    return {"kind": "blocks", "k1": 1, "gamma": np.pi / 2 - beta}


def test_two_groups_settle_in_the_chimera_of_abrams_and_others():
    parts = [
        {"kind": "cluster", "direction": [1, 0], "spread": 0},
        {"kind": "poisson", "order": 0.7, "angle": 0.2, "spread": 0},
    ]
    system = identical(
        256,
        800,
        0.1,
        network={"kind": "groups", "weights": [[0.6, 0.4], [0.4, 0.6]]},
        groups={"sizes": [128, 128]},
        coupling=frustrated(0.1),
        initial={"kind": "groups", "parts": parts},
    )
    assert abs(size(kuracore.run(system).p_groups[0, -50:]) - [1, 0.7291]).max() < 1e-4


def test_the_ring_chimera_of_abrams_and_strogatz_has_29_percent_locked():
    ring = {"kind": "ring", "kernel": "cosine", "amplitude": 0.995, "divide_by": "n"}
    start = {"kind": "patch", "spread": 0}
    system = identical(256, 500, 0.2, network=ring, coupling=frustrated(0.18), initial=start)
    run = kuracore.run(system, trajectories=True)
    rates = turning_rates(run.t, run.sigma[0], after=100)
    locked = rates < rates.min() + 0.01
    assert locked.mean() == pytest.approx(0.29, abs=0.015)
    assert rates[locked].mean() == pytest.approx(-0.732, abs=0.003)


def hub_is_locked(leaves, k, start):
    system = identical(
        leaves + 1,
        60,
        0.005,
        sample_every=0.05,
        network={"kind": "star", "divide_by": "none"},
        coupling={"kind": "scalar", "k": k},
        frequencies={"kind": "degree"},
        initial=start,
    )
    run = kuracore.run(system, trajectories=True)
    rates = turning_rates(run.t, run.sigma[0], after=30)
    return rates == pytest.approx(2 * leaves / (leaves + 1), abs=1e-3)  # the mean degree


@pytest.mark.parametrize("leaves", [5, 20])
def test_a_star_stays_locked_down_to_its_threshold(leaves):
    threshold, together = (leaves - 1) / (leaves + 1), {"kind": "twisted", "twists": 0}
    assert hub_is_locked(leaves, 1.01 * threshold, together)
    assert not hub_is_locked(leaves, 0.99 * threshold, together)


def test_a_scattered_star_needs_a_far_stronger_coupling_to_lock():
    assert not hub_is_locked(20, 2, {"kind": "twisted"})  # twice the threshold
    assert hub_is_locked(20, 4, {"kind": "twisted"})


@pytest.mark.parametrize(
    "network", [{"kind": "random", "degree": 60}, {"kind": "scale-free", "links": 25}]
)
def test_synchrony_sets_in_where_the_largest_eigenvalue_says(network):
    """Restrepo, Ott and Hunt: k_c ≈ 2/(π g(0) λ)."""
    unit = {"kind": "gaussian", "width": 1}
    system = identical(2000, 60, 0.1, network=network | {"divide_by": "none"}, frequencies=unit)
    largest = eigsh(system.population.graph.matrix, 1, which="LA", v0=np.ones(2000))[0][0]
    critical = np.sqrt(8 / np.pi) / largest
    below, above = (
        size(kuracore.run(system.edit({"coupling.k": share * critical})).p[0, 30:]).mean()
        for share in (0.8, 1.25)
    )
    assert below < 0.07
    assert above > 0.2
