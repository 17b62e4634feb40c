"""The verdict on statistics, and the horizon beyond which it is the only one."""

import numpy as np
import pytest
from scipy.signal import lfilter

import kuracore
from kuracore.cli import main
from kuracore.simulation.simulation import Simulation
from kuracore.studies.verdicts.long_run_statistics import is_irregular
from kuracore.studies.verdicts.statistics import Agreement, judge

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
CHAOS = kuracore.load("chaos")


def test_in_true_chaos_rk4s_statistics_are_right_and_eulers_are_wrong():
    run = kuracore.run(CHAOS.edit({"run.duration": 10_000, "integrator.2.dt": 0.125}))
    scope, rk4, euler, _ = run.verdicts()
    assert "Only statistics can be compared" in scope
    assert "Its statistics are right" in rk4
    assert "in the largest exponent" in rk4
    assert "Its statistics are wrong: the mean of |p| is" in euler
    assert "exponent" not in run.verdicts(exponents=False)[1]


def test_a_lane_as_good_as_the_reference_loses_the_path_as_it_must():
    lanes = [{"method": "dop853", "tolerance": 1e-13}, {"reference": True}]
    said = kuracore.run(CHAOS.edit({"integrator": lanes})).verdicts()[1]
    assert "as it must be" in said
    assert "too short to tell" in said


def test_chaos_that_only_euler_has_is_blamed_on_the_step(capsys):
    system = kuracore.load("false-chaos").edit({"run.duration": 1500})
    _, euler, rotation, _ = kuracore.run(system).verdicts()
    assert "This chaos comes from the step" in euler
    assert "chaos" not in rotation
    alone = ["--set", "integrator=[{method='euler', dt=0.02}]", "--set", "run.duration=1500"]
    assert main(["lyapunov", "false-chaos", *alone]) == 0
    assert "Without a reference" in capsys.readouterr().out
    assert main(["lyapunov", "false-chaos", *alone, "--reference"]) == 0
    assert "This chaos comes from the step" in capsys.readouterr().out


def test_a_step_that_kills_chaos_is_seen_to():
    system = CHAOS.edit({"run.duration": 5000, "integrator": [CHAOS.integrator[1]]})
    found = kuracore.lyapunov(system, reference=True)
    assert found.motions == ("regular", "chaotic")
    assert "It lacks the true chaos" in found.findings[1]


def wandering(seed, samples, mean=0.5, memory=0.9):
    """p with a length that has the given mean, the deviation 0.1, and a known spectrum."""
    kicks = np.random.default_rng(seed).normal(size=samples) * np.sqrt(1 - memory**2)
    return np.outer(mean + 0.1 * lfilter([1], [1, -memory], kicks), [0.6, 0.8])


def outcomes(samples, **lane):
    t = np.arange(samples) * 0.1
    pairs = ((wandering(n, samples, **lane), wandering(100 + n, samples)) for n in range(20))
    return [judge(t, pair, None, sensitive=False) for pair in pairs]


def test_equal_statistics_are_never_called_wrong():
    long = [each.outcome for each in outcomes(8000)]
    assert long.count(Agreement.RIGHT) >= 18
    assert Agreement.WRONG not in long
    assert {each.outcome for each in outcomes(600)} <= {Agreement.RIGHT, Agreement.TOO_SHORT}
    assert {each.outcome for each in outcomes(100)} == {Agreement.TOO_SHORT}


@pytest.mark.parametrize(
    ("lane", "words"), [({"mean": 0.56}, "the mean of |p| is"), ({"memory": 0.7}, "the spectrum")]
)
def test_another_mean_or_another_spectrum_is_found(lane, words):
    assert all(e.outcome is Agreement.WRONG and words in e.words for e in outcomes(8000, **lane))


def test_two_regular_ends_of_a_sensitive_start_are_not_blamed_on_the_step():
    t, p = np.arange(1000.0), np.tile([0.6, 0.0], (1000, 1))
    assert judge(t, (p, p / 2), None, sensitive=True).outcome is Agreement.OTHER_STATE
    assert judge(t, (p, p / 2), None, sensitive=False).outcome is Agreement.WRONG


@pytest.mark.parametrize(("k", "irregular"), [(1.2, True), (1.4, False), (3, False)])
def test_an_irregular_order_parameter_is_told_from_a_periodic_or_steady_one(k, irregular):
    run = kuracore.run(CHAOS.edit({"coupling.k": k, "integrator": [CHAOS.integrator[0]]}))
    assert is_irregular(run.t, run.p[0]) == irregular


def test_the_reference_admits_to_losing_the_path_where_max_dt_sets_its_steps():
    lanes = [{"reference": True, "max_dt": 0.01}]
    system = CHAOS.edit({"run.duration": 700, "integrator": lanes})
    assert "cannot be trusted after" in kuracore.run(system).verdicts()[1]


@pytest.mark.parametrize(
    "edits",
    [
        {"forcing": {"kind": "formula", "components": ["1e-9 * sign(sin(200 * t))", "0"]}},
        {"change": [{"time": n / 64, "forcing": {"kind": "none"}} for n in range(1, 200)]},
        {"noise": {"strength": 1e-9}},
    ],
    ids=["jumps of the force", "changes", "noise"],
)
def test_the_references_twin_takes_other_steps_whatever_sets_them(edits):
    system = CHAOS.edit({"run.duration": 3, "integrator": [{"reference": True}]} | edits)
    simulation = Simulation(system)
    while not simulation.advance(3, 10_000):
        pass
    reference, twin = simulation.stepped
    assert 0 < abs(reference.sigma() - twin.sigma()).max() < 1e-11
