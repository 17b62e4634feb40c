"""Oscillators that come closer than rounding can tell, in a cluster that later turns unstable."""

import numpy as np
import pytest

import kuracore
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR
from kuracore.studies.runs.run import snapshot_of
from tests.defaults import DEFAULT_LANE, REFERENCE, identical, physics, scalar


def reversed_at(turn, dimension=2, oscillators=10, k=1, seed=0, **sections):
    """With W = 0, the second half of the run is the first one backwards."""
    change = [{"time": turn, "coupling": scalar(-k)}]
    system = physics(dimension, oscillators, k, 2 * turn, change=change, **sections)
    return system.edit({"system.seed": seed})


def final_orders(experiment):
    run = kuracore.run(experiment.edit({"run.sample_every": experiment.run.duration}))
    return np.linalg.norm(run.p[:, -1], axis=1)


@pytest.mark.parametrize(
    "lane",
    [
        DEFAULT_LANE,
        REFERENCE,
        *({"method": m, "tolerance": 1e-6} for m in ("lawson8", "rotation4", "rotation")),
    ],
    ids=str,
)
@pytest.mark.parametrize(("oscillators", "k"), [(2, 1), (10, 1), (10, 50), (3, 0.02)])
def test_in_an_adaptive_lane_the_cluster_breaks_up(lane, oscillators, k):
    for seed in range(4):
        system = reversed_at(70 / k, 3, oscillators, k, seed, integrator=[lane])
        assert final_orders(system) < 0.5


@pytest.mark.parametrize(
    "sections",
    [
        {"frequencies": identical(3)},
        {"network": {"kind": "ring", "neighbours": 4}},
        {"initial": {"kind": "cluster", "direction": [1, 0], "spread": 1e-9}},
        {"initial": {"kind": "table", "values": [[1, y] for y in np.linspace(-2, 2, 10)]}},
    ],
    ids=["spinning", "on a ring", "from a tight start", "from mirror images"],
)
@pytest.mark.slow
def test_the_cluster_breaks_up_with_a_spin_on_a_ring_and_from_special_starts(sections):
    assert final_orders(reversed_at(900, **sections).edit({"run.duration": 970})) < 0.5


def test_one_oscillator_leaves_a_point_of_rest_that_turns_unstable():
    force, back = ({"kind": "constant", "vector": [s * 0.6, s * 0.8]} for s in (1, -1))
    system = physics(2, 1, 0, 200, forcing=force, change=[{"time": 100, "forcing": back}])
    assert kuracore.run(system).final[0, 0] == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize(
    "values", [[[0.6, 0.8, 0]] * 5, [[0.6, 0.8, 0], [-0.6, -0.8, 0]]], ids=["equal", "opposite"]
)
@pytest.mark.parametrize("k", [1, -1])
def test_a_symmetry_of_the_start_is_kept_even_where_it_is_unstable(values, k):
    start = {"kind": "table", "values": values}
    (final,) = kuracore.run(physics(3, len(values), k, 200, initial=start)).final
    assert final == pytest.approx(np.array(values), abs=1e-12)


@pytest.mark.parametrize("turn", [10, 20, 27, 33, 50, 80])
@pytest.mark.parametrize(("dimension", "oscillators"), [(2, 2), (2, 10), (3, 10), (3, 100)])
def test_the_reference_counts_the_rounding_that_the_motion_amplifies(dimension, oscillators, turn):
    for seed in range(3):
        system = reversed_at(turn, dimension, oscillators, 1, seed, integrator=[REFERENCE])
        run = kuracore.run(system, trajectories=True)
        true = np.linalg.norm(run.sigma[0] - run.sigma[0, ::-1], axis=-1).max(axis=1)[1:]
        claimed = snapshot_of(run).measured[REFERENCE_ERROR.name].values[:, 0]
        trusted = (run.t[1:] > turn) & (np.maximum.accumulate(claimed) <= 1e-4)
        assert true[trusted].max() <= 2 * claimed[trusted].max()
        assert true[-1] < 1e-3 or not trusted[-1]


def test_the_preset_shows_a_fixed_step_that_stays_merged_and_its_verdict_says_so():
    run = kuracore.run(kuracore.load("merged"))
    assert np.linalg.norm(run.p[:, -1], axis=1) == pytest.approx([1, 0], abs=0.1)
    scope, fixed, reference = run.verdicts()
    assert scope.startswith("These verdicts hold up to t = 7")
    assert "ends stuck in an unstable state, with |p| = 1.000." in fixed
    assert "the reference has" not in fixed  # which has broken up too early
    assert "Rounding has merged its oscillators" in fixed
    assert "cannot be trusted" in reference


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize("duration", [70, 80, 90, 100, 400])
def test_a_cluster_that_is_unstable_is_not_called_chaotic(duration):
    found = kuracore.lyapunov(kuracore.load("merged").edit({"run.duration": duration}))
    assert found.motions[0] == "unstable"
    assert found.exponents[0, 0] == pytest.approx(1, abs=0.02)
    assert found.motions[1] != "chaotic"


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_hysteresis_sweep_comes_out_of_synchrony_or_has_not_settled():
    lanes = [DEFAULT_LANE, {"method": "rk4", "dt": 0.05}]
    system = physics(2, 10, 1, 50, integrator=lanes)
    table = kuracore.sweep(system, "coupling.k=2,1,-0.3,-2", hysteresis=True).to_pandas()
    there = table[table.direction == "down"].set_index(["coupling.k", "lane"])
    assert there.mean_p[-2.0, 1] < 0.01
    assert there.settled[-2.0, 1]
    stuck = there.loc[[(-0.3, 1), (-2.0, 2)]]
    assert list(stuck.mean_p) == pytest.approx([1, 1])
    assert not stuck.settled.any()


TWO_CLUSTERS = physics(
    2,
    20,
    5,
    60,
    {"kind": "groups", "parts": [identical(-0.5), identical(0.5)]},
    groups={"sizes": [10, 10]},
)


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize("count", [1, 3])
def test_the_largest_exponent_finds_the_direction_that_a_change_makes_unstable(count):
    one = physics(3, 20, 5, 40, change=[{"time": 20, "coupling": scalar(-1)}])
    two = TWO_CLUSTERS.edit(
        {"run.duration": 120, "change": [{"time": 60, "coupling": scalar(-0.5)}]}
    )
    for system, true in ((one, 1), (two, 0.25)):
        found = kuracore.lyapunov(system, count=count)
        assert (found.exponents[0, 0], found.motions[0]) == (pytest.approx(true, 0.05), "unstable")


def test_two_clusters_that_are_breaking_up_have_not_settled():
    vary = {"coupling.k": [5, -0.5]}
    columns = kuracore.sweep(TWO_CLUSTERS, vary, hysteresis=True, observables="lyapunov").columns
    assert list(columns["settled"]) == [True, False, False, True]
    assert columns["lyapunov"][1] == pytest.approx(0.25, abs=0.02)
