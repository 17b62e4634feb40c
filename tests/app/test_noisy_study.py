import numpy as np
import pytest

from kuracore.studies.convergence import white_noise
from tests.kuracore.studies.test_noisy_convergence import noisy


def test_a_noisy_study_shows_both_orders_and_then_its_own_path(
    launch, study_of_so_many_steps, monkeypatch
):
    study_of_so_many_steps(6)
    monkeypatch.setattr(white_noise, "_USUAL_PATHS", 12)
    user = launch(noisy(k=1, **{"view.tab": "convergence"}))
    view = user.window.tabs.page("convergence")
    user.choose_methods("Euler")
    user.click("Run study")
    user.wait_for(lambda: user.find("Run study").isEnabled())
    assert "Euler, on 12 paths, has the strong order 0.5" in view.report.toPlainText()
    x, y = view.plots.plots[0].listDataItems()[0].getData()
    assert np.polyfit(x, y, 1)[0] == pytest.approx(0.5, abs=0.1)
    assert "and the weak order" in view.report.toPlainText()
    x, y = view.plots.plots[2].listDataItems()[0].getData()  # the bias of the overlap
    assert np.polyfit(x, y, 1)[0] == pytest.approx(1, abs=0.25)
    user.click("This path")
    assert "for Δt ≤ δ" in view.report.toPlainText()
    assert [chart.x_label for chart in view.plots.charts] == ["mean Δt", "computing time (s)"]
