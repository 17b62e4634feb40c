"""In the window, a lane with new code runs again while the others keep their results."""

import numpy as np
import pytest

import kuracore
from kuracore import Notice, Run
from kuracore.experiment.attachments.code import allowing
from kuracore.experiment.steering import steered
from kuracore.simulation import keyframes
from kuracore.simulation.observables.choosing import to_measure
from kuracore.simulation.playback import Playback
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.steppers.declined import NOT_ALLOWED
from kuracore.studies.runs.run import snapshot_of
from tests.own_methods import EULER, RK4, euler_with, lane
from tests.systems import experiment

TALKING = euler_with("print(t)")
CODES = [EULER, RK4, TALKING]
SYSTEM = experiment(
    duration=3,
    sample_every=0.1,
    integrator=[lane(TALKING), {"reference": True}, lane(EULER)],
    change=[{"time": 0.55, "coupling": {"kind": "scalar", "k": 2}}],
    view={"trails": False},
)
EDITED = SYSTEM.edit({"integrator.3.code": RK4})


@pytest.fixture(autouse=True)
def _frequent_keyframes(monkeypatch):
    monkeypatch.setattr(keyframes, "_PYTHON_STEPS_BETWEEN", 2)


def frame_at(playback, t=None):
    if t is not None:
        playback.seek(t)
    while not (frame := playback.work()):
        pass
    return frame


def playing(system, snapshot=None):
    playback = Playback(system, lambda kernel: None, snapshot)
    playback.measure(to_measure(system, [], with_distances=True))
    return playback


def assert_is_the_run_of(playback, system):
    frame_at(playback, 3)
    ours, fresh = Run(Snapshot.of(playback.simulation)), kuracore.run(system, allow_code=True)
    assert ours.experiment == system
    assert (ours.steps, ours.stops) == (fresh.steps, fresh.stops)
    assert np.array_equal(ours.p, fresh.p)
    assert np.array_equal(ours.final, fresh.final)
    assert np.array_equal(*(r.diagnostics["largest"] for r in (ours, fresh)), equal_nan=True)


def test_only_the_edited_lane_runs_again_and_the_moment_stays(capsys):
    with allowing(CODES):
        playback = playing(SYSTEM)
        for t in np.arange(1, 11) / 5:
            frame_at(playback, t)
        before = frame_at(playback, 1.25)
        capsys.readouterr()
        assert playback.revise(EDITED)
        assert playback.activity().startswith("Running mine.py again")
        after = frame_at(playback)
        assert min(map(float, capsys.readouterr().out.split())) > 1  # from the last keyframe on
        assert (after.time, after.reached) == (1.25, 2)
        assert np.array_equal(after.sigma[:2], before.sigma[:2])
        assert abs(after.sigma[2] - after.sigma[1]).max() < 1e-5 < abs(after.p - before.p).max()
        frame_at(playback, 0.3)
        assert_is_the_run_of(playback, EDITED)


def test_edits_during_the_rerun_are_honoured():
    with allowing(CODES):
        playback = playing(SYSTEM)
        frame_at(playback, 2)
        playback.revise(EDITED)
        playback.work()
        assert playback.revise(SYSTEM)  # an undo
        assert np.array_equal(frame_at(playback).p[2], frame_at(playback, 2).p[0])
        playback.revise(EDITED)
        playback.work()
        both = steered(EDITED, 1.0, {"forcing": {"kind": "none"}})
        assert playback.revise(both)
        assert_is_the_run_of(playback, both)


def test_a_declined_run_shows_its_saved_results_and_runs_once_it_is_allowed():
    part = SYSTEM.edit({"run.duration": 2})  # between two steps
    saved = kuracore.run(part, allow_code=True)
    playback = playing(part, snapshot_of(saved))
    for t in (2, 1, 2):
        frame = frame_at(playback, t)
        assert np.array_equal(frame.history.values.swapaxes(0, 1), saved.p)
        if t == 2:
            assert np.array_equal(frame.sigma, saved.final)
        reasons = [stop and stop.reason for stop in frame.stops]
        assert reasons == ([None] * 3 if t == 2 else [NOT_ALLOWED, None, NOT_ALLOWED])
    playback.revise(SYSTEM)
    assert np.isnan(frame_at(playback, 3).history.values[-1, [0, 2]]).all()
    declined = Snapshot.of(playback.simulation)
    with allowing(CODES):
        playback.revise(SYSTEM)
        assert_is_the_run_of(playback, SYSTEM)
        assert_is_the_run_of(playing(SYSTEM, declined), SYSTEM)
    with pytest.warns(Notice, match="whose code was not run"):
        assert np.isfinite(kuracore.run(SYSTEM, resume=Run(declined), allow_code=True).p).all()
