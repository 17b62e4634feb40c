"""What a sweep may call settled, which runs its points are, and what its plots draw."""

import numpy as np
import pytest
from scipy.special import ndtri

import kuracore
from kuracore import InputError
from kuracore.cli import main
from tests.defaults import DEFAULT_LANE, REFERENCE, identical, physics, row_of, scalar

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot settle")

WIDE = {"kind": "gaussian", "width": 0.5}
SORTED = {"kind": "table", "values": ndtri((np.arange(100) + 0.5) / 100)}


@pytest.mark.parametrize("duration", [50, 200, 800, 10_000])
def test_weak_coupling_in_3d_has_not_settled_until_it_has_its_order(duration):
    """|p| jumps to ½ at k = 0, but takes thousands of units of time to get there."""
    row = row_of(physics(3, 500, 0.05, duration, WIDE, integrator=[{"method": "rk4", "dt": 0.25}]))
    assert row["settled"] == (duration == 10_000)
    assert abs(row["mean_p"] - 0.5) < 0.02 or not row["settled"]


def test_a_run_too_short_to_settle_is_named_before_any_is_made_with_a_duration_that_will_do():
    system, seen = physics(3, 20, 1, 50, WIDE), []
    with pytest.warns(kuracore.Notice, match="coupling.k = 0.05 cannot settle") as caught:
        kuracore.sweep(system, "coupling.k=0,0.05,2", progress=lambda _: seen.append(len(caught)))
    assert min(seen) == 1
    assert str(caught[0].message).endswith("needs a duration of 800 or more.")


def test_ordinary_points_have_settled():
    system = physics(2, 500, 1, 100, {"kind": "gaussian", "width": 1})
    assert kuracore.sweep(system, "coupling.k=0,0.5,3,4", seeds=3).columns["settled"].all()


def test_a_table_of_frequencies_keeps_its_distribution_at_any_size():
    system = physics(2, 100, 1, 100, SORTED)
    for N in (25, 400):
        omega = system.resize(oscillators=N).frequencies.values.array
        assert (omega.mean(), omega.std()) == pytest.approx((0, 1), abs=0.03)
    orders = kuracore.sweep(system, "system.oscillators=25,100").columns["mean_p"]
    assert orders.max() < 0.35  # the critical k is 1.6


def test_a_table_of_a_few_values_gains_none_between_them():
    two = physics(2, 4, 1, 1, {"kind": "table", "values": [10, 30, 30, 30]})
    assert (
        two.resize(oscillators=8).frequencies.values.array.ravel().tolist() == [10] * 2 + [30] * 6
    )


@pytest.mark.parametrize(
    ("dimension", "sections", "words"),
    [
        (3, {"frequencies": {"kind": "table", "values": np.eye(4, 3)}}, "several of its columns"),
        (
            2,
            {"frequencies": {"kind": "table", "values": [1, 2, 3, 4]}, "network": {"kind": "star"}},
            "one node",
        ),
        (2, {"initial": {"kind": "table", "values": [0, 1, 2, 3]}}, "each of 4 oscillators starts"),
    ],
)
def test_a_table_that_has_no_quantiles_is_refused(dimension, sections, words):
    system = physics(dimension, 4, 1, 1).edit(sections)
    with pytest.raises(InputError, match=words):
        system.resize(oscillators=3)
    with pytest.raises(InputError, match=f"system.oscillators = 8.*{words}"):
        kuracore.sweep(system, "system.oscillators=4,8")


def test_a_range_of_sizes_is_rounded():
    sweep = kuracore.sweep(physics(2, 4, 1, 1), "system.oscillators=2:20:6:log")
    assert sweep.columns["system.oscillators"].tolist() == [2, 3, 5, 8, 13, 20]


STEERED = physics(2, 50, 0, 40, WIDE, change=[{"time": 25, "coupling": scalar(6)}])


def test_a_sweep_keeps_the_changes_and_averages_after_the_last(tmp_path):
    sweep = kuracore.sweep(STEERED, "frequencies.width=0.3,0.5", out=tmp_path / "s.h5")
    for columns in (sweep.columns, kuracore.load_sweep(tmp_path / "s.h5").columns):
        assert columns["mean_p"].min() > 0.99
        assert columns["settled"].all()
    assert sweep.experiment_of(0).change == STEERED.change
    there_and_back = kuracore.sweep(STEERED, "frequencies.width=0.3,0.5", hysteresis=True)
    assert there_and_back.columns["mean_p"].min() > 0.99


def test_a_change_of_the_varied_key_is_refused(tmp_path, capsys):
    with pytest.raises(InputError, match=r"change\.1\.coupling: sets coupling\.k at t = 25"):
        kuracore.sweep(STEERED, "coupling.k=1,2")
    kuracore.save(STEERED, tmp_path / "e.toml")
    line = ["sweep", str(tmp_path / "e.toml"), "--vary=coupling.k=1,2", f"--out={tmp_path}/s.csv"]
    assert main(line) == 2
    assert "remove that change" in capsys.readouterr().err


TWO_POLES = physics(3, 20, {"kind": "matrix", "matrix": np.diag([0.5, 0.5, 2])}, 30, WIDE)


def test_seeds_that_end_in_different_states_are_drawn_as_branches():
    sweep = kuracore.sweep(TWO_POLES, "frequencies.width=0.1,0.3", seeds=8)
    assert np.ptp(np.sign(sweep.columns["p3"])) == 2
    (axes,) = kuracore.figure(sweep, ["p3"]).axes
    upper, lower = (line.get_ydata() for line in axes.lines)
    assert min(*upper, *-lower) > 0.85


def test_a_heat_map_shows_a_state_that_some_runs_are_in():
    sweep = kuracore.sweep(
        TWO_POLES, ["frequencies.width=0.1,0.2", "frequencies.mean=0:0.06:7"], seeds=4
    )
    axes = kuracore.figure(sweep, ["p3"]).axes[0]
    assert abs(axes.collections[0].get_array()).min() > 0.85
    assert "commonest of several states" in axes.texts[0].get_text()


def test_the_seeds_of_a_kept_run_are_drawn_one_by_one_if_none_is_near_their_mean():
    (axes,) = kuracore.figure(kuracore.compare(TWO_POLES, seeds=8), ["p3"]).axes
    ends = [line.get_ydata()[-1] for line in axes.lines if line.get_gid() == "kept"]
    assert len(ends) == 8
    assert min(map(abs, ends)) > 0.7


@pytest.mark.parametrize("scales", [("log", "log"), ("log", None), (None, "log")])
@pytest.mark.parametrize("largest", [200, 300, 500])
def test_automatic_limits_show_every_point_and_error_bar(scales, largest):
    system = physics(2, 10, 0, 2, {"kind": "gaussian", "width": 30})
    sweep = kuracore.sweep(system, {"system.oscillators": [10, 30, largest]}, seeds=3)
    (axes,) = kuracore.figure(
        sweep, ["mean_p"], axes={"sweep": {"xscale": scales[0], "yscale": scales[1]}}
    ).axes
    bars = np.concatenate(axes.containers[0].lines[2][0].get_segments())
    for values, (low, high) in zip(bars.T, (axes.get_xlim(), axes.get_ylim()), strict=True):
        assert low < values.min() < values.max() < high


@pytest.mark.parametrize("suffix", [".h5", ".npz", ".mat"])
@pytest.mark.parametrize(
    ("lanes", "best"),
    [
        ([{"method": "euler", "dt": 0.01}, {"method": "rk4", "dt": 0.01}], 1),
        (
            [
                {"method": "rk4", "dt": 0.1},
                {"method": "rk4", "dt": 0.01},
                {"method": "euler", "dt": 1e-3},
            ],
            1,
        ),
        ([{"method": "rk4", "dt": 1e-4}, DEFAULT_LANE], 1),
        ([DEFAULT_LANE, {"method": "euler", "dt": 0.1}, REFERENCE], 2),
    ],
)
def test_a_start_from_a_saved_run_is_its_most_accurate_lane(lanes, best, suffix, tmp_path):
    run = kuracore.run(physics(3, 5, 1, 1, WIDE, integrator=lanes))
    kuracore.save(run, path := tmp_path / f"run{suffix}")
    with pytest.warns(kuracore.Notice, match=f"lane {best + 1} is read"):
        later = run.experiment.edit({"initial.path": str(path)})
    assert np.array_equal(later.initial.values.array, run.final[best])


def formula(*components):
    return {"kind": "formula", "components": list(components)}


def test_a_short_burst_of_a_fast_force_has_all_its_turns_counted():
    burst = formula(*(f"600*pulse(t,14,0.3)*{wave}(251.3*t)" for wave in ("cos", "sin")))
    row = row_of(physics(2, 5, 1, 20, forcing=burst))
    assert row["turning_rate"] == pytest.approx(251.3 * 0.3 / 10, abs=np.pi / 10)


@pytest.mark.parametrize(
    ("system", "strength", "within"),
    [
        (physics(4, 10, 2, 40, identical([3, 0, 0, 0, 0, 5])), 1e-12, 0.001),
        (physics(3, 10, 2, 40, forcing=formula("-2", "3*sin(t)", "0")), 1e-8, 0.01),
        (physics(4, 10, 2, 40, identical([4.9, 0, 0, 0, 0, 5])), 0.2, 0.03),
    ],
)
def test_noise_makes_no_jump_in_the_turning_rate_above_2d(system, strength, within):
    quiet, noisy = kuracore.sweep(system, {"noise.strength": [0, strength]}).columns["turning_rate"]
    assert noisy == pytest.approx(quiet, rel=within)


CLIQUES = np.kron(np.eye(2), np.ones((5, 5))) + 0.005 * (np.eye(10, k=9) + np.eye(10, k=-9))
WIDER = {"kind": "gaussian", "width": 2, "sampling": "quantiles"}


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize(
    ("system", "true"),
    [
        (physics(2, 9, 1, 20, WIDER, forcing=formula("5*cos(0.01*t)", "0")), None),
        (physics(3, 10, {"kind": "matrix", "matrix": np.diag([1, 0.997, 0.2])}, 100), None),
        (physics(2, 10, 1, 100, network={"kind": "table", "values": CLIQUES}), 1),
        (physics(2, 2, 0.9999, 30, {"kind": "table", "values": [-0.5, 0.5]}), 0.705),
    ],
    ids=["slow force", "nearly equal directions", "weak link", "near a saddle-node"],
)
def test_a_point_that_creeps_has_not_settled_unless_it_is_nearly_there(system, true):
    columns = kuracore.sweep(system, {"noise.strength": [0]}, seeds=8).columns
    settled = np.array(columns["mean_p"])[np.array(columns["settled"])]
    assert (abs(settled - (true or np.inf)) < 0.015).all()


def test_samples_closer_than_the_noises_step_add_no_turning():
    flat = {"kind": "matrix", "matrix": np.diag([2, 2, 1.0])}
    system = physics(3, 100, 2, 200, identical([0, 0, 0.1]), noise={"strength": 0.1})
    row = row_of(
        system.edit({"coupling": flat, "run.sample_every": 0.005}), {"system.dimension": [3]}
    )
    assert row["turning_rate"] == pytest.approx(0.1, rel=0.1)


def test_a_wide_swing_is_not_lost_in_weak_noise():
    swing = {"kind": "formula", "components": [1, "sin(t)", 0]}
    system = physics(3, 100, 2, 100, identical(0), forcing=swing)
    quiet, *noisy = kuracore.sweep(system, "noise.strength=0,0.03,0.1").columns["turning_rate"]
    assert noisy == pytest.approx([quiet] * 2, rel=0.1)
