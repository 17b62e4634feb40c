import numpy as np
import pytest

import kuracore
from kuracore.plots.shapes import Lines
from kuracore.plots.spheres.scene import SceneMaker
from kuracore.plots.style import LIGHT
from kuracore.simulation.playback import Playback


def scenes(experiment, *times):
    playback, painter = Playback(experiment, lambda _: None), SceneMaker()
    for t in times:
        playback.seek(t)
        while not (frame := playback.work()):
            pass
        yield frame, painter.scene(frame, experiment, LIGHT)


@pytest.mark.parametrize(("mode", "still"), [("none", False), ("frequency", True), ("p", True)])
def test_a_turning_frame_holds_a_fast_oscillator_still(mode, still):
    experiment = kuracore.load("fig1a").edit({"view.turn_with": mode})
    places = [scene.pictures[2].oscillators for _, scene in scenes(experiment, 0, 0.1, 0.37)]
    assert (np.ptp(places, axis=0).max() < 1e-9) == still


def test_turning_with_p_holds_a_frustrated_cluster_still():
    edits = {"view.turn_with": "p", "frequencies.width": 0}
    experiment = kuracore.load("fig1d").edit(edits)
    places = [s.pictures[1].oscillators for _, s in scenes(experiment, 45, 46, 47)]
    assert np.ptp(places, axis=0).max() < 1e-4


def test_the_axis_left_out_in_4d_is_shown_as_colour():
    edits = {"view.projection": "orthographic", "view.axes": [1, 3, 4]}
    ((frame, scene),) = scenes(kuracore.load("fig3").edit(edits), 0)
    assert scene.colouring.name == "σ₂"
    assert np.array_equal(scene.colouring.values, frame.sigma[..., 1])


def test_an_oscillator_at_the_pole_stays_in_the_picture():
    ((_, scene),) = scenes(kuracore.load("fig2").edit({"initial.values": [[0, 0, 0, -1]]}), 0)
    assert 0.9 < np.hypot(*scene.pictures[0].oscillators[0, 0, :2]) < 1


def test_no_trail_runs_across_the_map_at_its_seam():
    edits = {"view.projection": "map", "view.trails": True}
    ((_, scene),) = scenes(kuracore.load("fig1b").edit(edits), 3)
    ends = np.concatenate([s.ends for s in scene.pictures[1].shapes if isinstance(s, Lines)])
    assert len(ends) > 1500
    assert abs(ends[:, 1, 0] - ends[:, 0, 0]).max() < 0.9
