import pytest

import kuracore


def with_formulas(launch):
    user = launch(kuracore.load("fig1d").edit({"run.duration": 10}))
    user.open_panel("Forcing F")
    user.choose("forcing.kind", "Formulas")
    return user


def test_a_typed_pulse_is_plotted_and_named_in_the_warning(launch):
    user = with_formulas(launch)
    user.type("forcing.components.2", "7*pulse(t, 3.001, 0.002)")
    plot = user.find("force plot").getPlotItem()
    user.wait_for(plot.listDataItems)
    t, F = plot.listDataItems()[0].getData()
    assert (t[0], t[-1], F.max()) == (0, 10, 7)
    assert t[F == 7] == pytest.approx(3.002, abs=1.001e-3)
    assert "F₂" in user.find("force legend").text()
    user.settle()
    assert user.window.warnings.isVisible()
    assert "the pulse of F₂ at t = 3.001, which lasts 0.002" in user.window.warnings.text()


def test_a_pole_is_announced_and_stops_the_run(launch):
    user = with_formulas(launch)
    user.type("forcing.components.1", "1/(t-3)")
    user.settle()
    assert "stops early, because the force F₁ has a pole at t = 3." in user.window.warnings.text()
    user.wait_for(lambda: "has a pole at t = 3" in user.find("force legend").text())
    user.go_to(4)
    assert [stop.time for stop in user.frame.stops] == pytest.approx([2.99] * 3)
    user.go_to(1)
    assert not any(user.frame.stops)
