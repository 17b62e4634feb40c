"""What the note of each network preset claims is so."""

import numpy as np
import pytest

import kuracore
from tests.kuracore.networks.patterns import cores, size, turning_rates, twists


def test_the_ring_chimera_has_one_arc_that_stands_still():
    run = kuracore.run(kuracore.load("chimera"), trajectories=True)
    rates = turning_rates(run.t, run.sigma[0], after=100)
    still = abs(rates) < 0.01
    assert still.mean() == pytest.approx(0.29, abs=0.02)
    assert np.count_nonzero(still != np.roll(still, 1)) == 2
    assert rates.max() > 0.5


def test_one_group_locks_and_its_twin_stays_scattered():
    run = kuracore.run(kuracore.load("chimera-groups"))
    assert size(run.p_groups[0, -1]) == pytest.approx([1, 0.73], abs=0.005)
    assert abs(turning_rates(run.t, run.p_groups[0], after=200)[0]) < 0.01


def test_the_twist_holds_in_2d_and_synchronises_in_3d():
    flat = kuracore.run(kuracore.load("twist"))
    assert twists(flat.final[0]) == 2
    assert size(flat.p[0, -1]) < 1e-3
    assert size(kuracore.run(kuracore.load("twist").resize(dimension=3)).p[0, -1]) > 0.99


def test_spirals_form_from_a_random_start():
    run = kuracore.run(kuracore.load("spirals"))
    assert 8 < abs(cores(run.final[0], 80)).sum() < 40  # at first, a third of all cells
    assert size(run.p[0]).max() < 0.2


def test_the_spiral_start_grows_one_spiral():
    final = kuracore.run(kuracore.load("spirals").edit({"initial.kind": "spiral"})).final[0]
    turns = cores(final, 80)
    assert turns.sum() == 1
    assert abs(np.argwhere(turns) - 39).max() < 10  # its core stays near the middle
    outwards = final.reshape(80, 80, 2)[40, 43:] @ [1, 1j]
    assert abs(np.angle(outwards[1:] / outwards[:-1]).sum()) > 3 * np.pi  # its arm is wound up


def test_the_star_jumps_at_a_strong_coupling_and_holds_down_to_a_weak_one():
    columns = kuracore.sweep(kuracore.load("explosive")).columns
    k, order = columns["coupling.k"].reshape(2, -1), columns["mean_p"].reshape(2, -1)
    assert not ((order > 0.5) & (order < 0.95)).any()
    assert k[0, order[0] > 0.95].min() == 2.6
    assert k[1, order[1] > 0.95].min() == 1.2


@pytest.mark.parametrize(("between", "rates"), [(0.5, [0.5, 0, 0]), (10, [0.5, 0.5, 0.5])])
def test_the_other_modules_follow_the_force_only_through_many_links(between, rates):
    run = kuracore.run(kuracore.load("forced-module").edit({"network.between": between}))
    assert turning_rates(run.t, run.p_groups[0], after=20) == pytest.approx(rates, abs=0.04)
    assert size(run.p_groups[0, -1]).min() > 0.95


def test_euler_is_caught_in_a_twist_while_the_reference_synchronises():
    run = kuracore.run(kuracore.load("false-twist"))
    assert abs(twists(run.final[0])) == 1
    assert abs(run.final[0, :, 2]).max() < 1e-3
    assert size(run.p[:, -1]) == pytest.approx([0, 1], abs=0.03)


def test_a_longer_or_shorter_euler_step_ends_in_the_same_twist():
    lanes = [{"method": "euler", "dt": dt} for dt in (0.04, 0.01, 0.0025)]
    run = kuracore.run(kuracore.load("false-twist").edit({"integrator": lanes}))
    assert [twists(final) for final in run.final] == [1, 1, 1]


def test_the_false_twist_is_eulers_own_and_needs_no_special_seed():
    lanes = [{"method": method, "dt": 0.01} for method in ("euler", "rotation", "rk4")]
    preset = kuracore.load("false-twist").edit({"integrator": lanes, "run.duration": 200})
    runs = [kuracore.run(preset.edit({"system.seed": seed})) for seed in range(6)]
    assert sum(twists(run.final[0]) != 0 for run in runs) >= 3
    assert min(size(run.p[1:, -1]).min() for run in runs) > 0.99


@pytest.mark.parametrize(("share", "holds"), [(0.9, False), (1.1, True)])
def test_euler_holds_a_twist_once_its_drift_outweighs_the_unwinding(share, holds):
    unwinding = 4 * (1 - np.cos(2 * np.pi * np.arange(1, 4) / 100).mean())
    lane = {"method": "euler", "dt": share * 2 * unwinding / 8**2}  # it drifts at ω²Δt/2
    start = {"kind": "twisted", "spread": 1e-3}
    preset = kuracore.load("false-twist").edit({"initial": start, "integrator": [lane]})
    height = abs(kuracore.run(preset).p[0, :, 2])
    assert (height[-1] < height[len(height) // 2]) == holds
