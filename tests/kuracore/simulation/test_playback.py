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
