import numpy as np

import kuracore
from kuracore.simulation.playback import Playback, State
from tests.systems import experiment

FLAT_OUT = experiment(duration=3, view={"speed": float("inf")})


def next_frame(playback):
    while not (frame := playback.work()):
        pass
    return frame


def test_time_goes_through_its_states():
    playback = Playback(FLAT_OUT, lambda kernel: None)
    assert (playback.state, playback.wait()) == (State.SEEKING, 0)
    assert next_frame(playback).time == 0
    assert (playback.state, playback.wait()) == (State.PAUSED, None)
    playback.set_playing(True)
    assert playback.state is State.WAITING
    while playback.state is not State.FINISHED:
        frame = next_frame(playback)
    assert (frame.time, playback.moment, playback.wait()) == (3, 3, None)
    assert np.array_equal(frame.sigma, kuracore.run(FLAT_OUT).final)
    playback.seek(1)
    assert (playback.state, playback.moment, playback.stands_at_frame) == (State.SEEKING, 1, False)
    playback.set_playing(False)
    assert (next_frame(playback).time, playback.state) == (1, State.PAUSED)


def test_a_longer_duration_lets_a_finished_run_play_on():
    playback = Playback(FLAT_OUT, lambda kernel: None, playing=True)
    playback.seek(9)
    next_frame(playback)
    assert playback.state is State.FINISHED
    assert playback.revise(FLAT_OUT.edit({"run.duration": 4}))
    assert (next_frame(playback).time, playback.state) == (3, State.WAITING)


def test_a_long_seek_tells_its_progress_and_can_be_stopped_with_no_effect_on_the_run():
    long = experiment(duration=300, integrator=[{"method": "rotation", "dt": 0.01}] * 2)
    playback = Playback(long, lambda kernel: None)
    playback.seek(300)
    while not playback.progress().share:
        assert playback.work() is None
    t = playback.simulation.time
    assert playback.progress().share == t / 300 < 0.1
    assert playback.activity().startswith(f"Going to t = 300…  Now at {t:g}")
    playback.stop_seeking()
    assert (next_frame(playback).time, playback.state) == (t, State.PAUSED)
    playback.seek(300)
    assert np.array_equal(next_frame(playback).sigma, kuracore.run(long).final)
