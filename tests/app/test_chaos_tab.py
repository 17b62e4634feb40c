"""From an irregular |p| to the answer, by clicking."""

import runpy

import numpy as np
import pytest

import kuracore
from tests.app.user import name_file

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
FOUR = kuracore.load("chaos").edit({"integrator": [{"method": "rk4", "dt": 0.1}]})


def measure(user, **entries):
    for name, text in entries.items():
        user.type(f"chaos {name}", text)
    user.click("measure chaos")
    user.wait_for(user.find("measure chaos").isEnabled)
    return user.window.tabs.page("chaos").report.toPlainText()


def test_an_irregular_run_with_no_reference_leads_to_the_verdict(launch):
    euler = kuracore.load("false-chaos").integrator[:1]
    user = launch(kuracore.load("false-chaos").edit({"integrator": euler}))
    assert not user.has_tab("chaos")
    user.go_to(500)
    user.wait_for(lambda: user.has_tab("chaos"))
    user.command("tab errors")
    user.click("Is it chaos")
    assert "This chaos comes from the step" in measure(user, duration="1200")
    assert user.experiment.integrator == euler


@pytest.mark.slow
def test_the_tab_errors_judges_statistics_past_the_horizon(launch):
    user = launch(kuracore.load("chaos").edit({"run.duration": 1500, "view.tab": "errors"}))
    user.go_to(1500)
    verdict = user.window.tabs.page("errors").verdict
    user.wait_for(lambda: "Its statistics are right" in verdict.toPlainText())


def test_it_draws_and_exports_what_python_gives_and_says_when_that_is_out_of_date(launch, tmp_path):
    user = launch(FOUR.edit({"view.tab": "chaos"}))
    tab = user.window.tabs.page("chaos")
    user.tick("chaos reference")
    assert "λ₄ = " in measure(user, count="4", duration="400", transient="20")
    expected = kuracore.lyapunov(FOUR.edit({"run.duration": 400}), 4, transient=20)
    running, spectrum = tab.plots.charts
    assert np.array_equal(running.traces[0].y, expected.running[0, :, 0])
    assert np.array_equal(spectrum.traces[0].error, expected.errors[0])
    name_file(tmp_path / "L.npz")
    user.click("export exponents")
    with np.load(tmp_path / "L.npz") as data:
        assert np.array_equal(data["exponents"], expected.exponents[0])
    name_file(tmp_path / "L.py")
    user.command("script")
    script = runpy.run_path(str(tmp_path / "L.py"))
    assert np.array_equal(script["exponents"].exponents, expected.exponents)
    user.document.edit({"coupling.k": 2})
    assert "out of date" in tab.stale.strip.text()


def test_bad_entries_are_named_and_a_long_measurement_can_be_cancelled(launch):
    user = launch(FOUR.edit({"view.tab": "chaos"}))
    assert "Exponents: must be a whole number from 1 to N(D − 1) = 4" in measure(user, count="5")
    assert "Transient: must be" in measure(user, count="1", duration="50", transient="60")
    assert "Duration: " in measure(user, duration="-1")
    user.type("chaos duration", "1e6")
    user.click("measure chaos")
    user.click("cancel chaos")
    assert "Cancelled" in user.window.tabs.page("chaos").report.toPlainText()
    assert user.find("measure chaos").isEnabled()
