"""The panel of inertia, and the velocities on screen."""

import numpy as np
import pytest

import kuracore
from tests.app.test_terms import add, system


def test_inertia_is_added_steered_and_removed(launch):
    start = system(2, sample_every=0.02).edit({"integrator": [{"method": "rotation2", "dt": 0.01}]})
    user = launch(start)
    add(user, "Inertia")
    assert user.experiment.integrator[0].method == "verlet"
    user.open_panel("Noise")
    assert user.find("noise convention").text().startswith("m dθ̇ = … + √(2T) dB")
    user.type("inertia.mass", "0.3")
    user.go_to(0.5)
    user.type("inertia.damping", "0")
    assert [(c.time, c.inertia.damping) for c in user.experiment.change] == [(0.5, 0)]
    user.type("inertia.mass", "0")
    assert "cannot be 0" in user.fault("inertia.mass")
    user.assert_run_equals_kuracores()
    user.click("remove inertia")
    assert user.experiment == start


def test_the_tab_plots_each_angle_against_its_velocity(launch):
    user = launch(grid := kuracore.load("grid").edit({"run.duration": 20}))
    user.go_to(20)
    run = kuracore.run(grid)
    sigma, v = run.final[0] @ [1, 1j], run.final_velocity[0] @ [1, 1j]
    view = user.window.tabs.page("velocities").area
    user.wait_for(lambda: view.charts)
    (points,) = view.charts.view.charts[-1].traces
    assert points.x == pytest.approx(np.angle(sigma))
    assert points.y == pytest.approx((v / sigma).imag)


def test_a_presets_kept_run_is_computed_when_it_opens(launch):
    user = launch("fig1b")
    user.document.load(kuracore.load("false-mass").edit({"kept.1.experiment.run.duration": 1}))
    user.wait_for(lambda: user.experiment.kept[0].finished)
    assert user.experiment.kept[0].reached == 1
