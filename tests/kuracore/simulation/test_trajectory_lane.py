"""Another program's trajectory as a lane: its times, its floor and its verdict."""

from dataclasses import replace

import numpy as np
import pytest

import kuracore
from kuracore import InputError, Notice
from kuracore.experiment.trajectory_lane import with_trajectory
from kuracore.plots.shapes import Dots
from kuracore.plots.spheres.scene import SceneMaker
from kuracore.plots.style import LIGHT
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.simulation.observables.choosing import OBSERVABLES, why_not_plotted
from kuracore.simulation.playback import Playback
from tests.recorded import euler, exact, printed
from tests.systems import experiment

EVEN = np.arange(21) / 10
UNEVEN = np.cumsum([0, *np.random.default_rng(1).uniform(0.01, 0.3, 15)])
MODEL = experiment(integrator=[{"reference": True}])
FILE = 1  # its lane
CHAOS = experiment(
    2,
    4,
    coupling={"kind": "scalar", "k": 1.2},
    frequencies={"kind": "table", "values": np.linspace(-1, 1, 4)},
    forcing={"kind": "none"},
    integrator=[{"reference": True}],
)


def checked(trajectory, model=MODEL, **options):
    return kuracore.run(with_trajectory(model, trajectory, "out.txt"), **options)


def verdict(run):
    return run.verdicts()[1 + FILE]


def frame_at(playback, t):
    playback.seek(t)
    while not (frame := playback.work()):
        pass
    return frame


@pytest.mark.parametrize("t", [EVEN, UNEVEN, 3.7 + UNEVEN], ids=["even", "uneven", "late"])
def test_errors_are_measured_at_the_files_own_times_under_the_force_of_those_times(t):
    true, wrong = exact(MODEL, t), euler(MODEL, t, 5)
    run = checked(Trajectory(t, wrong), trajectories=True)
    assert np.array_equal(run.t, t)
    assert np.array_equal(run.sigma[FILE], wrong)
    np.testing.assert_allclose(run.sigma[0], true, atol=1e-11)
    largest = np.linalg.norm(wrong - true, axis=2).max(axis=1)
    np.testing.assert_allclose(run.diagnostics["largest"][FILE, 1:], largest[1:], atol=1e-11)
    assert "is more than 0.01 from the reference" in verdict(run)


def test_a_lane_with_a_fixed_step_starts_at_the_files_first_time_too():
    t, model = 3.705 + EVEN, experiment(integrator=[{"method": "rk4", "dt": 0.01}])
    true = exact(model, t)
    run = checked(Trajectory(t, true), model)
    np.testing.assert_allclose(run.final[0], true[-1], atol=1e-7)
    assert run.steps[0] == 200
    assert "All lanes start from its first state, at t = 3.705." in verdict(run)


@pytest.mark.parametrize("digits", [4, 6, 8])
def test_an_exact_solution_is_never_blamed_for_its_digits_and_euler_is(digits):
    run = checked(printed(EVEN, digits, sigma=exact(MODEL, EVEN)))
    assert f"stays as close as its {digits} digits can tell" in verdict(run)
    run = checked(printed(EVEN, digits, sigma=euler(MODEL, EVEN, 100)))
    assert f"that is more than its {digits} digits explain" in verdict(run)


def test_in_chaos_the_floor_grows_and_ends_the_verdict_before_rounding_is_blamed():
    t, model = np.arange(151.0), CHAOS
    true = exact(model, t)
    for digits in (4, 6, 8):
        run = checked(printed(t, digits, sigma=true), model)
        assert f"stays as close as its {digits} digits can tell" in verdict(run)
        if digits == 4:
            assert np.nanmax(run.diagnostics["largest"][FILE]) > 0.1
            assert "That on out.txt holds only up to" in run.verdicts()[0]
    assert np.nanmax(run.diagnostics["largest"][FILE]) > 1e-7  # far above one rounding
    run = checked(printed(t[:30], 4, sigma=euler(model, t[:30], 20)), model)
    assert "is more than 0.01 from the reference" in verdict(run)


def test_times_with_few_digits_are_not_blamed_as_a_lag_and_round_times_raise_no_floor():
    t = np.arange(21) / 7
    rough = replace(printed(np.round(t, 3), 8, sigma=exact(MODEL, t)), time_rounding=5e-4)
    assert "as close as its 8 digits and its rounded times can tell" in verdict(checked(rough))
    tidy = replace(printed(EVEN, 8, sigma=euler(MODEL, EVEN, 100)), time_rounding=0.05)
    assert "more than its 8 digits explain" in verdict(checked(tidy))


def test_too_few_digits_give_no_verdict():
    assert "cannot be judged" in verdict(checked(printed(EVEN, 1, sigma=exact(MODEL, EVEN))))


def test_a_file_that_blows_up_is_used_as_far_as_it_is_sound():
    sigma = exact(MODEL, EVEN)
    sigma[15:] *= 1e200
    lane = with_trajectory(MODEL, Trajectory(EVEN, sigma), "out.txt")
    assert lane.run.duration == 1.4
    run = kuracore.run(lane.edit({"run.duration": 2}))
    np.testing.assert_allclose(run.t, EVEN)
    assert str(run.stops[FILE]) == "stopped at t = 1.4: its file has numbers above 1e6 at t = 1.5"
    assert np.isnan(run.p[FILE, 15:]).all()
    assert "up to t = 1.4. Its file has numbers above 1e6 at t = 1.5" in verdict(run)


def test_a_first_state_off_the_sphere_is_named_and_shows_in_the_norm():
    run = checked(Trajectory(EVEN, 1.05 * exact(MODEL, EVEN)), diagnostics=["norm"])
    assert "off the sphere by up to 0.05" in verdict(run)
    np.testing.assert_allclose(run.diagnostics["norm"][FILE, 1:], 0.05)


@pytest.mark.parametrize("name", ["p", "abs_p"])
def test_a_file_of_only_p_keeps_the_experiments_start_and_invents_nothing(name):
    p = exact(MODEL, UNEVEN).mean(axis=1)
    values = p if name == "p" else np.linalg.norm(p, axis=1)
    run = checked(printed(UNEVEN, 6, **{name: values}))
    assert run.experiment.initial == MODEL.initial
    assert "as close as its 6 digits can tell" in verdict(run)
    assert "the start is the experiment's" in verdict(run)
    assert np.isnan(run.final[FILE]).all()
    assert np.isnan(run.p[FILE]).all() == (name == "abs_p")
    assert "needs the oscillators" in why_not_plotted(OBSERVABLES["largest"], run.experiment)
    table = run.to_pandas().query("name == 'out.txt'")
    np.testing.assert_allclose(table["abs_p"], np.linalg.norm(p, axis=1), atol=1e-6)
    frame = frame_at(Playback(run.experiment, print), 1)
    picture = SceneMaker().scene(frame, run.experiment, LIGHT).pictures[FILE]
    assert not any(isinstance(shape, Dots) for shape in picture.shapes)
    assert "It has only" in picture.remark


def test_a_file_of_p_from_another_start_gets_a_warning_and_no_blame():
    p = exact(MODEL.edit({"system.seed": 9}), EVEN).mean(axis=1)
    with pytest.warns(Notice, match="does not begin at the experiment's start"):
        run = checked(printed(EVEN, 8, p=p))
    assert "says nothing about its method" in verdict(run)


def test_scrubbing_and_playing_show_only_moments_that_the_file_has():
    t = 2 + UNEVEN
    sigma = exact(MODEL, t)
    lane = with_trajectory(MODEL, Trajectory(t, sigma), "out.txt").edit({"view.speed": 20})
    playback = Playback(lane, print)
    for wanted, row in [(t[9] + 0.005, 9), (0, 0), (t[3] + 0.005, 3)]:
        frame = frame_at(playback, wanted)
        assert frame.time == t[row]
        assert np.array_equal(frame.sigma[FILE], sigma[row])
        np.testing.assert_allclose(frame.sigma[0], sigma[row], atol=1e-11)
    playback.step(1)
    assert frame_at(playback, playback.moment).time == t[4]
    playback.set_playing(True)
    while playback.wait() is not None:
        if frame := playback.work():
            assert frame.time in t
    assert frame.time == t[-1]


def test_correcting_k_changes_the_verdict():
    program = MODEL.edit({"coupling": {"kind": "scalar", "k": 2}})
    lane = with_trajectory(MODEL, printed(EVEN, 8, sigma=exact(program, EVEN)), "out.txt")
    said = verdict(kuracore.run(lane))
    assert "more than 0.01" in said
    assert "draws its own frequencies" in said
    assert "as close as" in verdict(kuracore.run(lane.edit({"coupling": program.coupling})))


def test_what_the_file_decides_cannot_be_edited_and_the_refusal_has_the_cure():
    trajectory = Trajectory(EVEN, exact(MODEL, EVEN))
    lane = with_trajectory(MODEL, trajectory, "out.txt")
    with pytest.raises(InputError, match=r"first state of out\.txt; remove that lane"):
        lane.edit({"initial": {"kind": "uniform"}})
    with pytest.raises(InputError, match="has N = 11 and D = 3, but the experiment has N = 12"):
        lane.resize(oscillators=12)
    with pytest.raises(InputError, match="only one lane can be a trajectory"):
        lane.edit({"integrator": [*lane.integrator, lane.integrator[FILE]]})
    with pytest.raises(InputError, match="add 1 to its times"):
        with_trajectory(MODEL, replace(trajectory, t=EVEN - 1), "out.txt")
