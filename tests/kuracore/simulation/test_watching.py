"""Watching never changes the run."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore import Run
from kuracore.experiment.lanes import MAX_LANES
from kuracore.experiment.steering import steered
from kuracore.simulation import keyframes
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.steppers import compiled as compiled_stepper
from kuracore.simulation.threads import ThreadChoice, together
from tests.systems import EVERY_KIND_OF_LANE, experiment, true_final, true_states

CHANGES = [
    {"time": 0.5, "coupling": {"kind": "scalar", "k": 3}},
    {"time": 1.2345, "frequencies": {"kind": "identical", "mean": 2}, "forcing": {"kind": "none"}},
]
_GROUPS = math.ceil(len(EVERY_KIND_OF_LANE) / (MAX_LANES - 1))  # each leaves room for a reference
WATCHED = [
    experiment(
        duration=2, sample_every=0.1, integrator=EVERY_KIND_OF_LANE[n::_GROUPS], change=CHANGES
    )
    for n in range(_GROUPS)
]
with_every_method = pytest.mark.parametrize("watched", WATCHED, ids=range(_GROUPS))


def with_a_reference(system):
    return system.edit({"integrator": [*system.integrator, {"reference": True}]})


@pytest.fixture(autouse=True, scope="module")
def _frequent_keyframes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(keyframes, "_WORK_BETWEEN", 0)
        patch.setattr(keyframes, "_STEPS_BETWEEN", 2)
        yield


def go(simulation, t, budget=1000):
    simulation.rewind(t)
    while not simulation.advance(t, budget):
        pass


def assert_same(a, b):
    for name in ("t", "p", "final", "steps"):
        assert np.array_equal(getattr(a, name), getattr(b, name)), name


@with_every_method
@pytest.mark.parametrize("interval", [0.1 / 7, 0.001, 0.05, 2, 7])
def test_the_sampling_interval_leaves_every_bit_alone(watched, interval):
    usual, other = kuracore.run(watched), kuracore.run(watched.edit({"run.sample_every": interval}))
    assert np.array_equal(usual.final, other.final)
    shared, ours, theirs = np.intersect1d(usual.t, other.t, return_indices=True)
    assert (shared[0], shared[-1]) == (0, 2)
    assert np.array_equal(usual.p[:, ours], other.p[:, theirs])


@with_every_method
def test_other_lanes_leave_every_bit_alone(watched):
    for lane, among_others in zip(watched.integrator, kuracore.run(watched).p, strict=True):
        assert np.array_equal(kuracore.run(watched.edit({"integrator": [lane]})).p[0], among_others)


_MOMENTS = st.floats(1e-9, 2) | st.sampled_from([0.0, 0.5, 1.2345, 0.3, 0.1 * 3, 0.6, 2.0])


@with_every_method
@given(st.lists(st.tuples(_MOMENTS, st.integers(1, 50)), max_size=8))
def test_pausing_and_scrubbing_leave_every_bit_alone(watched, stops):
    simulation = Simulation(watched)
    for t, budget in [*stops, (2, 7)]:
        go(simulation, t, budget)
        assert simulation.time == t
    assert_same(Run(Snapshot.of(simulation)), kuracore.run(watched))


@with_every_method
@given(st.lists(st.tuples(_MOMENTS, _MOMENTS.filter(bool), st.floats(-3, 3)), max_size=5))
def test_a_steered_run_replays_exactly(watched, edits):
    simulation = Simulation(watched)
    for now, when, k in edits:
        simulation.rewind(now)
        simulation.advance(now, 40)  # often caught half-way
        coupling = {"kind": "scalar", "k": k}
        assert simulation.revise(steered(simulation.experiment, when, {"coupling": coupling}))
    go(simulation, 2)
    assert_same(Run(Snapshot.of(simulation)), kuracore.run(simulation.experiment))


@with_every_method
@given(st.lists(_MOMENTS.filter(lambda t: t >= 0.1), min_size=1, max_size=3))
def test_changing_the_duration_gives_the_run_of_that_duration(watched, durations):
    simulation = Simulation(watched)
    for duration in durations:
        go(simulation, simulation.experiment.run.duration)
        assert simulation.revise(watched.edit({"run.duration": duration}))
    go(simulation, durations[-1])
    assert_same(Run(Snapshot.of(simulation)), kuracore.run(simulation.experiment))


def test_samples_between_steps_are_as_accurate_as_the_steps():
    system = experiment(duration=1.03, integrator=[{"method": "rk4", "dt": 0.007}])
    result = kuracore.run(system)
    assert result.t.tolist() == [0, 0.25, 0.5, 0.75, 1, 1.03]
    assert abs(result.p[0] - true_states(system, result.t).mean(axis=1)).max() < 1e-9


def test_a_change_takes_effect_at_its_own_time_whatever_the_step():
    lanes = [{"method": "rk4", "dt": dt} for dt in (0.003, 0.007)]
    first = experiment(duration=0.5, forcing={}, integrator=lanes)
    change = {"coupling": {"kind": "scalar", "k": 3}}
    second = first.edit(change | {"initial": {"kind": "table", "values": true_final(first)}})
    whole = first.edit({"run.duration": 1, "change": [{"time": 0.5} | change]})
    assert abs(kuracore.run(whole).final - true_final(second)).max() < 1e-8


def test_a_run_with_no_end_stays_within_its_budget():
    budget = 200_000
    endless = experiment(duration=float("inf"), sample_every=0.01)
    simulation = Simulation(endless, budget)
    for t in range(1, 200):
        go(simulation, t)
        assert simulation.recording.nbytes + simulation.keyframes.nbytes <= budget
    assert simulation.recording.history.t[-1] == 199
    go(simulation, 50)
    expected = kuracore.run(endless.edit({"run.duration": 50}))
    assert np.array_equal(simulation.lanes[0].p, expected.p[0, -1])


@with_every_method
@pytest.mark.slow
def test_the_number_of_threads_leaves_every_bit_alone(watched, monkeypatch):
    sizes = set()

    def spy(size, work):
        sizes.add(size)
        return together(size, work)

    monkeypatch.setattr(compiled_stepper, "together", spy)
    monkeypatch.setattr(ThreadChoice, "size", lambda choice: choice._team)
    large = with_a_reference(watched.edit({"system.oscillators": 7001, "run.duration": 1.4}))
    alone, *teams = (kuracore.run(large, threads=count) for count in (1, 2, 3))
    assert sizes == {1, 2, 3}
    for shared in teams:
        assert_same(alone, shared)
        assert np.array_equal(alone.diagnostics["rms"], shared.diagnostics["rms"], equal_nan=True)


def team_sizes(calls, cost):
    """The sizes that are chosen, and the time they take. `cost` is that of a call."""
    choice, sizes = ThreadChoice(2, blocks=100), []
    for steps in calls:
        sizes.append(choice.size())
        choice.note(sizes[-1], cost(sizes[-1], steps), steps)
    return sizes, sum(map(cost, sizes, calls))


def test_the_cost_of_starting_threads_in_short_calls_does_not_rule_a_team_out():
    calls = [2**n for n in range(9)] + [256] * 20
    sizes, _ = team_sizes(calls, lambda size, steps: 1e-4 * steps / size + 5e-4 * (size - 1))
    assert sizes == [1] * 6 + [2] * 23


def test_a_slow_team_is_tried_now_and_then_and_costs_a_tenth_at_most():
    sizes, seconds = team_sizes([100] * 1000, lambda size, steps: 0.01 if size == 1 else 0.05)
    assert sizes.count(2) > 10
    assert seconds < 1.101 * 10


@pytest.mark.slow
def test_two_threads_may_run_teams_at_once_under_numbas_workqueue_layer():
    script = """
import concurrent.futures, numpy, kuracore
from kuracore.simulation.threads import ThreadChoice
ThreadChoice.size = lambda _: 2
large = kuracore.load("fig1b").edit({"system.oscillators": 5000, "run.duration": 1})
with concurrent.futures.ThreadPoolExecutor(2) as pool:
    one, other = pool.map(kuracore.run, [large, large])
assert numpy.array_equal(one.final, other.final)
"""
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == 0
