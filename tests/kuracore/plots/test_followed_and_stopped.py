"""What the pictures show of several followed oscillators, of a stopped lane, and of a subsample."""

import numpy as np
import pytest

import kuracore
from kuracore.plots.spheres.colouring import chosen_colouring
from kuracore.simulation.playback import Playback
from tests.systems import experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
RK4 = {"method": "rk4", "dt": 0.01}


def test_a_stopped_lane_has_no_colour_for_its_error():
    """It stands at an earlier time, so its distance from the reference is no error."""
    lanes = [{"method": "euler", "dt": 1, "renormalise": False}, RK4, {"reference": True}]
    system = kuracore.load("fig1b").edit({"integrator": lanes, "view.colour": "error"})
    playback = Playback(system, lambda _: None)
    playback.seek(12)
    while not (frame := playback.work()):
        pass
    colouring, grey = chosen_colouring(frame, system.view), np.array([0.5, 0.5, 0.5, 1])
    assert frame.stops[0]
    assert (colouring.colours(0, grey) == grey).all()
    assert not (colouring.colours(1, grey) == grey).all(axis=1).any()


def test_the_networks_picture_names_every_followed_node():
    ring = experiment(2, 12, 0.1, network={"kind": "ring"}, integrator=[RK4])
    figure = kuracore.figure(ring.edit({"view.follow": 3, "view.follow_also": [7]}), ["network"])
    assert "Following nodes 3 and 7" in " ".join(figure.texts[0].get_text().split())


def test_the_plane_of_velocities_says_that_it_shows_only_some():
    many = experiment(2, 2500, 0.1, inertia={"mass": 1}, integrator=[RK4])
    (axes,) = kuracore.figure(many, ["angle-velocity"]).axes
    assert "2,000 of 2,500 oscillators" in " ".join(axes.get_title().split())


def test_a_lane_that_blows_up_neither_flattens_the_velocities_nor_stays_among_them():
    lanes = [{"method": "euler", "dt": 0.01}, {"method": "verlet", "dt": 0.01}]
    fast = {"kind": "gaussian", "mean": 30, "width": 1}
    system = experiment(
        2, 5, 3, 0.01, frequencies=fast, inertia={"mass": 1, "start": "free"}, integrator=lanes
    )
    run = kuracore.run(system, diagnostics=["mean_frequency"])
    assert [bool(stop) for stop in run.stops] == [True, False]
    mean, plane = kuracore.figure(run, ["mean-frequency", "angle-velocity"]).axes
    assert 30 < mean.get_ylim()[1] < 300
    assert 25 < plane.get_ylim()[0] < plane.get_ylim()[1] < 35
