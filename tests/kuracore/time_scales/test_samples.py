"""Samples follow the experiment's rates, and no measurement depends on where they fall."""

from math import sin, tau

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore.experiment.presets import preset, presets
from kuracore.experiment.resolution import sample_interval
from kuracore.simulation.playback import Playback
from kuracore.simulation.sampling import ChangingGrid, Grid
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.run import Run, prepare
from tests.defaults import FORTY_HERTZ, REFERENCE, identical, physics, row_of, scalar

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot settle")

# Unset, and as an older file has it.
INTERVALS = pytest.mark.parametrize("interval", [None, 0.05])
SLOW = physics(2, 8, 1, 2, {"kind": "gaussian", "width": 1})
TWO_GROUPS = {"kind": "groups", "parts": [identical(0), identical(FORTY_HERTZ)]}


def sampled(experiment, interval):
    return experiment.edit({"run.sample_every": interval})


@pytest.mark.parametrize(
    ("edits", "interval"),
    [
        ({}, 0.05),
        ({"frequencies.mean": 8}, 0.05),
        ({"frequencies.kind": "lorentzian"}, 0.05),
        ({"coupling.k": 0.02}, 0.05),
        ({"frequencies.mean": FORTY_HERTZ}, 0.002),
        ({"frequencies.mean": -1e5, "run.duration": 0.01}, 5e-6),
        ({"coupling.k": 50}, 0.02),
        ({"coupling": {"kind": "blocks", "k1": 400, "gamma": 1}}, 0.001),
        ({"network": {"kind": "all", "divide_by": "none"}, "coupling.k": 50}, 0.002),
        ({"groups": {"sizes": [7, 1]}, "frequencies": TWO_GROUPS}, 0.002),
        ({"frequencies": {"kind": "table", "values": [0] * 7 + [FORTY_HERTZ]}}, 0.002),
        ({"forcing": {"kind": "rotating", "amplitude": 1, "frequency": 300}}, 0.002),
        ({"forcing": {"kind": "formula", "components": ["(t>1.5)*sin(300*t)", "0"]}}, 0.002),
        ({"noise.strength": 300}, 0.002),
    ],
)
def test_an_unset_interval_follows_the_fastest_rate(edits, interval):
    assert sample_interval(SLOW.edit(edits)) == interval
    assert sample_interval(SLOW.edit(edits | {"run.sample_every": 0.3})) == 0.3


def test_an_interval_can_be_unset_again_and_stays_unset_in_files(tmp_path):
    noisy = SLOW.edit({"noise.strength": 1, "run.sample_every": 1, "noise.step": 0.5})
    kuracore.save(noisy.edit({"run.sample_every": "auto", "noise.step": None}), tmp_path / "e.toml")
    text = (tmp_path / "e.toml").read_text(encoding="utf-8")
    assert "sample_every" not in text
    assert "step" not in text
    faster = kuracore.load(tmp_path / "e.toml").edit({"frequencies.mean": FORTY_HERTZ})
    assert np.diff(kuracore.run(faster).t) == pytest.approx(0.002)


def test_no_preset_fixes_its_samples_or_its_noise_step():
    for experiment in map(preset, presets()):
        assert experiment.trajectory or experiment.run.sample_every is None
        assert experiment.noise.step is None


def test_a_change_alters_the_samples_only_from_then_on():
    before = kuracore.run(SLOW)
    edits = {"frequencies.mean": FORTY_HERTZ, "run.duration": 3}
    after = kuracore.run(SLOW, resume=before, from_end=edits)
    assert np.array_equal(after.t[:41], before.t)
    assert np.diff(after.t[40:]) == pytest.approx(0.002)
    assert np.array_equal(after.p, kuracore.run(after.experiment).p)


@given(
    st.lists(st.integers(1, 400), min_size=1, max_size=4, unique=True),
    st.lists(st.sampled_from([0.05, 0.02, 0.005, 0.3]), min_size=5, max_size=5),
    st.integers(0, 500),
)
def test_a_changing_grid_has_each_parts_own_multiples(hundredths, intervals, moment):
    starts = [0, *(n / 100 for n in sorted(hundredths))]
    grid = ChangingGrid(starts, intervals[: len(starts)])
    spans = zip(intervals, starts, [*starts[1:], 6], strict=False)
    times = np.concatenate([[0], *(Grid(each).between(a, b) for each, a, b in spans)])
    assert np.array_equal(grid.between(0, 6), times[1:])
    assert [grid.at(n) for n in range(len(times))] == times.tolist()
    assert grid.index(moment / 100) == times.searchsorted(moment / 100, "right") - 1


@INTERVALS
@pytest.mark.parametrize("hertz", [(10, 30), (0, 20), (0.1, 20_000.1)])
def test_oscillators_of_different_frequencies_have_no_coherence(hertz, interval):
    table = {"kind": "table", "values": [tau * each for each in hertz]}
    exact = [{"method": "rotation", "dt": 0.05}]
    system = sampled(physics(2, 2, 0, 10, table, integrator=exact), interval)
    coherence = kuracore.plot_numbers(system, "coherence")["coherence"]
    assert coherence[0] == pytest.approx(np.eye(2), abs=0.01)


@INTERVALS
@pytest.mark.parametrize("hertz", [2.5, 20, 25])
def test_the_mean_order_of_two_fast_peaks_is_that_of_a_cosine(hertz, interval):
    """Each peak falls into step, and the two pass each other, so |p| = |cos ωt|."""
    table = {"kind": "table", "values": [tau * hertz, -tau * hertz]}
    row = row_of(sampled(physics(2, 2, 0.02, 8, table), interval))
    assert row["mean_p"] == pytest.approx(2 / np.pi, abs=0.005)


@INTERVALS
@pytest.mark.parametrize("groups", [None, {"sizes": [5, 5]}], ids=["in a batch", "alone"])
def test_the_turning_rate_counts_every_turn(groups, interval):
    blocks = {"kind": "blocks", "k1": 40, "gamma": -1}
    row = row_of(sampled(physics(2, 10, blocks, 4, identical(50), groups=groups), interval))
    assert row["turning_rate"] == pytest.approx(50 + 40 * sin(1), rel=1e-6)
    assert row["settled"]


def test_a_turning_rate_that_cannot_be_counted_is_withheld_and_the_averages_are_right():
    table = {"kind": "table", "values": [1e6 * tau, -1e6 * tau]}
    system = physics(2, 2, 0, 100, table, integrator=[{"method": "rotation", "dt": 1}])
    with pytest.warns(kuracore.Notice, match="turning rate is left empty"):
        row = row_of(system)
    assert np.isnan(row["turning_rate"])
    assert row["mean_p"] == pytest.approx(2 / np.pi, abs=0.005)


@INTERVALS
@pytest.mark.parametrize("hertz", [13, 40])
def test_the_plots_of_a_saved_run_show_its_true_motion(hertz, interval, tmp_path):
    system = sampled(physics(2, 1, 0, 4, identical(tau * hertz)), interval)
    kuracore.save(kuracore.run(system), tmp_path / "run.h5")
    run = kuracore.load_run(tmp_path / "run.h5")
    against_time, spectrum = kuracore.figure(run, ["p1", "spectrum"]).axes
    t, p1 = against_time.lines[0].get_data()
    assert np.count_nonzero(np.diff(np.sign(p1))) == 2 * hertz * 4
    frequencies, amplitude = spectrum.lines[0].get_data()
    assert frequencies[amplitude.argmax()] == pytest.approx(tau * hertz, abs=2)
    assert len(run.t) == (81 if interval else len(t))


def test_a_motion_too_fast_for_any_samples_is_left_out_of_the_plots_that_it_moves():
    system = physics(2, 1, 0, 50, identical(1e7), integrator=[{"method": "rotation", "dt": 0.05}])
    size, *others = kuracore.figure(system, ["|p|", "p1", "p1xp2", "spectrum"]).axes
    assert size.lines[0].get_ydata() == pytest.approx(1)
    for axes in others:
        assert all(np.isfinite(line.get_ydata()).sum() <= 1 for line in axes.lines)
        assert [each.get_text() for each in axes.texts] == ["left out:\ntoo fast for its samples"]


def test_what_the_window_exports_has_only_the_samples_that_were_asked_for():
    system = sampled(SLOW.edit({"frequencies.mean": FORTY_HERTZ}), 0.05)
    playback = Playback(system, print)
    playback.seek(2)
    while not (frame := playback.work()):
        pass
    assert np.diff(frame.history.t) == pytest.approx(0.001)
    simulation = prepare(system, (), Snapshot.of(playback.simulation))
    while not simulation.advance(2, 1000):
        pass
    exported, direct = Run(Snapshot.of(simulation)), kuracore.run(system)
    assert np.array_equal(exported.t, direct.t)
    assert np.array_equal(exported.p, direct.p)


@pytest.mark.parametrize("method", ["dop853", "lawson8", "rotation4"])
@pytest.mark.parametrize(("k", "spin"), [(2, 0), (2, 30), (50, 0), (-50, 0)])
def test_samples_between_steps_are_as_accurate_as_the_lane(method, k, spin):
    lanes = [{"method": method, "tolerance": 1e-9}, REFERENCE]
    frequencies = {"kind": "gaussian", "mean": [0, 0, spin], "width": 0.3}
    system = physics(3, 20, k, 3, frequencies, integrator=lanes)
    run = kuracore.run(sampled(system, 0.001))
    ends = [kuracore.run(system.edit({"run.duration": end})).final for end in (0.1, 0.3, 1, 3)]
    of_steps = max(abs(lane - true).max() for lane, true in ends)
    for name in ("p", "largest"):
        assert np.nanmax(run.diagnostics[name][0]) < 20 * max(of_steps, 1e-9)


@pytest.mark.parametrize("method", ["dop853", "lawson8", "rotation4", "rotation"])
def test_samples_between_steps_cost_no_steps(method):
    lane = {"method": method, "tolerance": 1e-6}
    system = physics(3, 100, 1, 0.5, {"kind": "gaussian", "width": 0.5}, integrator=[lane])
    simulation = prepare(sampled(system, 1e-5))
    while not simulation.advance(0.5, 1000):
        pass
    assert simulation.effort < 0.1 * len(simulation.recording.history.t)


def test_the_coupling_that_a_change_sets_counts_too():
    steered = SLOW.edit({"change": [{"time": 1, "coupling": scalar(400)}]})
    assert np.diff(kuracore.run(steered).t)[[0, -1]] == pytest.approx([0.05, 0.002])


@pytest.mark.parametrize("hertz", [3, 13, 30, 40])
def test_the_samples_catch_every_crest_so_that_no_false_beat_shows(hertz):
    run = kuracore.run(physics(2, 1, 0, 40 / hertz, identical(2 * np.pi * hertz)))
    turns = (run.t[:-1] * hertz + 1e-9).astype(int)
    assert min(abs(run.p[0, :-1, 0])[turns == n].max() for n in range(39)) > 0.95


def test_the_locking_plot_has_both_of_two_oscillators():
    system = physics(2, 2, 0.02, 4, {"kind": "table", "values": [[62.8], [188.5]]})
    axes = kuracore.figure(system, ["locking"]).axes[0]
    (x, y), (left, right) = axes.lines[-1].get_data(), axes.get_xlim()
    assert list(y) == pytest.approx([62.8, 188.5], abs=0.01)
    assert left < min(x) < max(x) < right
