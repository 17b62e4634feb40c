"""The map of states and the tab Steady states, with the mouse."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest

from kuracore.experiment.sweep_settings import Range
from tests.app.user import LEFT, name_file
from tests.kuracore.sweeps.test_states import PLANE, model


def pixel(view, x, y):
    return view.mapFromScene(view.plots[0].vb.mapViewToScene(QPointF(x, y)))


def finished(user, page):
    user.wait_for(lambda: page.result and not page.is_running)
    return page.result


def test_a_map_is_refined_zoomed_and_swept_anew_in_a_box(launch):
    vary = [f"{path}={values}" for path, values in PLANE.items()]
    user = launch(model(view={"tab": "sweep"}, sweep={"vary": vary, "show": "state"}))
    page = user.window.tabs.page("sweep")
    user.click("Run sweep")
    coarse = finished(user, page)
    user.click("refine sweep")
    fine = finished(user, page)
    assert len(coarse.runs) < len(fine.runs) < 81
    assert any(each is coarse.runs[0] for each in fine.runs.values())  # it was not run again
    assert not page.stale.text
    view = page.view
    picked, cells = [], view.charts[0].image.entries
    view.picked.disconnect()
    view.picked.connect(picked.append)
    filled = next(place for place in np.ndindex(9, 9) if place not in cells)
    QTest.mouseClick(view.viewport(), LEFT, pos=pixel(view, *filled))
    assert abs(np.subtract(picked[0].point.place, filled)).max() == 1
    user.scroll(view.viewport(), 3, pixel(view, 4, 4))
    assert np.ptp(view.plots[0].viewRange(), axis=1).max() < 8
    QTest.mousePress(view.viewport(), LEFT, pos=pixel(view, 3, 3))
    for x in (4, 5):
        user.qtbot.wait(30)
        QTest.mouseMove(view.viewport(), pixel(view, x, x))
    QTest.mouseRelease(view.viewport(), LEFT, pos=pixel(view, 5, 5))
    user.wait_for(lambda: page.result is not fine)
    k, width = (Range.parse(each).values for each in finished(user, page).plan.sweep.vary)
    assert (k[0], k[-1], len(k), width[0], width[-1]) == pytest.approx(
        (2, 3, 5, 0.875, 1.125), abs=0.1
    )


def test_a_branch_is_followed_and_a_click_starts_a_run_on_it(launch, tmp_path):
    frequencies = {"kind": "table", "values": [[-1], [0], [1]]}
    user = launch(model(3, frequencies=frequencies, duration=10))
    user.go_to(10)
    user.command("tab branch")
    user.choose("branch parameter", "k")
    user.type("branch range", "5:1")
    user.click("branch find")
    page = user.window.tabs.page("branch")
    found = finished(user, page)
    assert "fold at k = 1.704378" in page.report.toPlainText()
    assert "keeps it stable, up to Δt" in page.report.toPlainText()
    point = next(each for each in found.points if each.unstable and each.value > 3)
    view = page.area.charts.view
    user.pixels(view)
    QTest.mouseClick(
        view.viewport(), LEFT, pos=pixel(view, point.value, np.linalg.norm(point.means[0]))
    )
    assert user.experiment.coupling.k == point.value
    assert user.experiment.initial.values.array == pytest.approx(point.x, abs=2e-3)
    assert "It is unstable" in page.report.toPlainText()
    assert not page.stale.text
    name_file(tmp_path / "b.csv")
    user.click("branch export")
    assert "fold" in (tmp_path / "b.csv").read_text()
    user.document.edit({"frequencies.values": [[-1], [0], [2]]})
    assert "out of date" in page.stale.text


def test_a_partly_locked_population_is_offered_the_reduced_equations(launch):
    user = launch(model(200, duration=10, view={"tab": "branch"}))
    user.go_to(10)
    page = user.window.tabs.page("branch")
    user.click("branch find")
    user.wait_for(lambda: "partly locked" in page.report.toPlainText())
    user.tick("branch reduced")
    user.click("branch find")
    assert np.linalg.norm(finished(user, page).start.means[0]) == pytest.approx(0.6**0.5)
    assert "Reduced equations for N → ∞" in page.report.toPlainText()
