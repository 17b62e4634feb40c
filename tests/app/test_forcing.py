import pyqtgraph as pg
import pytest
from PySide6.QtGui import QPainter, QPicture

import kuracore
from kuracore.studies.verdicts import step_warnings
from tests.systems import experiment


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


def test_all_lanes_that_may_miss_a_feature_of_the_force_are_named_together(launch, monkeypatch):
    monkeypatch.setattr(step_warnings, "_MOST_SURVEYS", 1)
    lanes = [{"method": method, "dt": 4e-4} for method in ("euler", "rk4")]
    forcing = {"kind": "formula", "components": ["sin(2000*t)", "0", "0"]}
    user = launch(experiment(duration=9, forcing=forcing, integrator=lanes))
    first, second = (lane.label for lane in user.experiment.integrator)
    assert user.window.warnings.text().startswith(f"{first}, {second} may miss a feature")
    assert user.window.warnings.text().endswith("A lane with a tolerance misses none.")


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


def written_ticks(axis):
    picture = QPicture()
    painter = QPainter(picture)
    texts = axis.generateDrawSpecs(painter)[2]
    painter.end()
    return [float(text) for *_, text in texts]


def test_the_force_axis_shows_true_values_after_every_edit(launch):
    user = launch()
    user.command("new")
    user.open_panel("Forcing F")
    user.choose("forcing.kind", "Constant")
    plot = user.find("force plot").getPlotItem()
    for F in (0.4, 3e-5, 4e10, 3):
        user.type("forcing.vector.1", str(F))
        user.wait_for(lambda F=F: F < plot.getAxis("left").range[1] < 1.5 * F)
        assert F / 3 < max(written_ticks(plot.getAxis("left"))) < 1.5 * F


@pytest.mark.parametrize("top", [3e-7, 0.4, 4e10])
def test_an_axis_that_nobody_has_styled_shows_true_values(qtbot, top):
    import kurascope.plots.axes  # noqa: F401

    plot = pg.PlotWidget(labels={"left": "y"}, enableMenu=False)
    qtbot.addWidget(plot)
    plot.show()
    plot.setYRange(0, top, padding=0)
    assert top / 2 < max(written_ticks(plot.getAxis("left"))) <= top


def test_an_axis_is_painted_again_when_its_range_changes(qtbot, monkeypatch):
    import kurascope.plots.axes  # noqa: F401

    plot, painted = pg.PlotWidget(enableMenu=False), []
    qtbot.addWidget(plot)
    axis = plot.getAxis("bottom")
    monkeypatch.setattr(axis, "drawPicture", lambda *specs: painted.extend(specs[-1]))
    plot.show()
    for end in (1, 50, 7):
        painted.clear()
        plot.setXRange(0, end, padding=0)
        plot.grab()
        assert end / 2 < max(float(text) for *_, text in painted) <= end
