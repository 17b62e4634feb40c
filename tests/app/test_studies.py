import numpy as np
import pytest

import kuracore
from kuracore.integrators.registry import METHODS
from kuracore.simulation.observables.choosing import IN_ERRORS_TAB, OBSERVABLES
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR, trusted_until
from kurascope.task import Task
from tests.app.test_presets import like
from tests.kuracore.studies.test_diagnostics import measured, sensitive, values
from tests.systems import EVERY_KIND_OF_LANE, slow


def test_one_click_adds_a_reference_and_each_lane_gets_its_errors_and_a_verdict(launch):
    user = launch(kuracore.load("fig1b").edit({"run.duration": 3}))
    user.go_to(3)
    assert like(user.pixels(), "#00875f").sum() == 0
    user.command("tab errors")
    user.click("Add a reference lane")
    user.settle(3)
    user.wait_for(lambda: "mostly by drift" in user.find("verdict").toPlainText())
    assert user.find("verdict").toPlainText().startswith("These verdicts hold up to t = ")
    t, drawn = user.window.tabs.page("errors").time_plots.plots["error-largest"].lanes[1].getData()
    assert 10**drawn == pytest.approx(
        values(measured(user.experiment, [OBSERVABLES["largest"]]), "largest")[:, 1]
    )
    assert t[-1] == 3
    pixels = user.pixels()[:, : user.window.spheres.width() // 4]
    assert (pixels[..., 1] > pixels[..., 0] + 40).sum() > 200  # Euler's ghosts
    user.document.edit({"view.colour": "error"})
    user.pixels()
    errors = user.window.spheres.scene.colouring.values
    assert np.median(errors[0]) > -1.5 > -4 > np.median(errors[1])


def test_every_diagnostic_is_plotted_explained_and_measured_only_while_shown(launch):
    user = launch(kuracore.load("cross-ratio").edit({"run.duration": 1, "view.errors": []}))
    user.click("Reference")
    user.go_to(1)
    for name, diagnostic in IN_ERRORS_TAB.items():
        if diagnostic.reads_velocities:
            continue
        user.click(f"error {name}")
        assert diagnostic.meaning in user.find(f"error {name}").toolTip()
        curve = user.window.tabs.page("errors").time_plots.plots[f"error-{name}"].lanes[0]
        user.wait_for(lambda curve=curve: np.isfinite(curve.getData()[1]).sum() == 20)
    user.command("tab p")
    user.wait_for(lambda: list(user.frame.measured) == ["step", "rejected", REFERENCE_ERROR.name])
    user.assert_run_equals_kuracores()


def test_plots_shade_the_time_after_which_the_reference_cannot_be_trusted(launch):
    user = launch(sensitive())
    user.go_to(150)
    shade = user.window.tabs.order.time_plots.plots["|p|"].ambiguity
    assert shade.isVisible()
    assert shade.getRegion() == (trusted_until(user.frame.measured), 150)


def test_a_step_that_is_too_long_is_warned_of_before_the_run(launch):
    user = launch()
    assert not user.window.warnings.isVisible()
    user.type("integrator.1.dt", "0.5")
    user.settle(0)
    assert user.window.warnings.isVisible()
    assert user.window.warnings.text().startswith("Euler  Δt 0.5 does not resolve the fastest")


@pytest.mark.parametrize("preset", ["fig1a", "forced", "fig3", slow("sphere5d")])
def test_the_inspector_pauses_and_follows_its_own_step(launch, preset):
    user = launch(preset, playing=True)
    inspector = user.window.tabs.page("step")
    user.command("tab step")
    assert not user.player.playing
    user.type("inspected step", "0.05")
    user.wait_for(lambda: inspector.result and inspector.result.h == 0.05)
    report = user.find("step report").toPlainText()
    assert all(word in report for word in ("α₁", "β"))
    assert all(method.label in report for method in METHODS.values())
    assert ("53.13°" in report) == (preset == "fig1a")
    assert like(user.pixels(inspector), "#d55e00").sum() > 200
    user.drag(inspector.slider, 0.3)
    user.wait_for(lambda: inspector.result.h < 0.01)
    assert user.experiment.integrator == kuracore.load(preset).integrator


@pytest.mark.slow
def test_a_study_fills_its_plots_and_a_search_applies_what_it_finds(launch):
    user = launch(kuracore.load("fig3").edit({"run.duration": 3, "view.tab": "convergence"}))
    view = user.window.tabs.page("convergence")
    labels = {method.label for method in METHODS.values()} - {"Rotation 2"}
    user.choose_methods(*labels, seconds="0.03")
    user.click("Run study")
    user.wait_for(lambda: user.find("Run study").isEnabled())
    assert "RK4: order 4.0" in view.report.toPlainText()
    assert "Rotation 2" not in view.report.toPlainText()
    assert len(view.plots.plots[1].listDataItems()) == len(view.result.series)
    assert len(view.result.series) == len(EVERY_KIND_OF_LANE) - 1
    user.click("Find settings")
    user.wait_for(lambda: len(user.experiment.integrator) == 3)
    assert user.experiment.integrator[-1] == view.result.cheapest.lane
    assert "has changed" not in view.report.toPlainText()
    user.type("coupling.k1", "1")
    assert "has changed" in view.report.toPlainText()


def test_cancel_answers_at_once_and_ends_the_thread(launch):
    user = launch(
        kuracore.load("fig1b").edit(
            {"run.duration": 1e5, "run.sample_every": 10, "view.tab": "convergence"}
        )
    )
    user.click("Run study")
    user.wait_for(lambda: user.window.tabs.page("convergence").result)
    user.click("cancel convergence")
    assert user.find("Run study").isEnabled()
    user.wait_for(lambda: not user.window.findChildren(Task))
    assert user.window.tabs.page("convergence").result.progress < 1
