"""The window with rates far from 1, and every setting left alone."""

import numpy as np
import pytest

from tests.app.test_sweeps import run_sweep
from tests.defaults import FORTY_HERTZ, identical, physics


def test_the_panels_show_what_auto_stands_for_and_it_follows_edits(launch):
    user = launch(physics(3, 8, 1, 0.5, noise={"strength": 0.1}))
    user.open_panel("System")
    samples, step = user.find("run.sample_every").text, user.find("noise.step").text

    def shown():
        return [field.text() or field.placeholderText() for field in (samples, step)]

    user.wait_for(lambda: shown() == ["auto (0.05)", "auto (0.01)"])
    user.type("coupling.k", "400")
    user.wait_for(lambda: shown() == ["auto (0.002)", "auto (7.813e-5)"])
    user.type("run.sample_every", "0.1")
    assert (user.experiment.run.sample_every, shown()[0]) == (0.1, "0.1")
    user.type("run.sample_every", "auto")
    assert (user.experiment.run.sample_every, user.experiment.noise.step) == (None, None)


def test_a_plot_shows_the_full_swing_between_samples_that_miss_it(launch):
    system = physics(2, 1, 0, 0.5, identical(FORTY_HERTZ))
    user = launch(system.edit({"run.sample_every": 0.05, "view.plots": ["p1"]}))
    user.go_to(0.5)
    t, p1 = user.window.tabs.order.time_plots.plots["p1"].lanes[0].getData()
    start = system.initial.draw(system.population)[0] @ [1, 1j]
    assert p1 == pytest.approx((start * np.exp(1j * FORTY_HERTZ * t)).real, abs=1e-6)
    assert np.ptp(p1) == pytest.approx(2, abs=0.1)
    assert (np.diff(np.sign(p1)) != 0).sum() == 40


def test_a_sweep_says_before_it_is_run_that_a_point_cannot_settle(launch):
    user = launch(
        physics(2, 8, 1, 40, sweep={"vary": ["coupling.k=0.02,2"]}, view={"tab": "sweep"})
    )
    tab = user.window.tabs.page("sweep")
    user.wait_for(lambda: "k = 0.02 cannot settle" in tab.caution.text())
    assert (tab.caution.isVisible(), tab.result) == (True, None)
    run_sweep(user)
    assert tab.view.charts[0].traces[0].hollow == [True, False]
    user.type("sweep.vary.1", "1,2")
    user.wait_for(lambda: not tab.caution.isVisible())


def test_the_speed_and_a_new_lanes_step_follow_the_rates_until_they_are_set(launch):
    user = launch(physics(2, 8, 1, 0.5, identical(1)))
    workspace = user.window.panels.panels["System"].workspace
    assert (workspace.speed, workspace.usual_step) == (2, 0.01)
    user.open_panel("Frequencies W")
    user.type("frequencies.mean", str(FORTY_HERTZ))
    user.wait_for(lambda: workspace.speed == 0.1)
    user.open_panel("Integrators")
    user.choose("integrator.1.method", "RK4")
    assert (user.experiment.integrator[0].dt, user.experiment.view.speed) == (0.0002, None)
    user.command("faster")
    assert user.experiment.view.speed == workspace.speed == 0.15
