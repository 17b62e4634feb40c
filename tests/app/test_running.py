import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest

import kuracore
from kuracore.plots.spheres import densities
from kuracore.simulation.steppers.compiled import CompiledStepper
from tests.app.conftest import leaks
from tests.app.user import LEFT


def test_space_pauses_and_the_buttons_step_and_restart(launch):
    user = launch(playing=True)
    user.wait_for(lambda: user.frame.time > 0.1)
    QTest.keyClick(user.window.spheres, Qt.Key.Key_Space)
    assert user.window.actions_by_name["play"].text() == "&Run"
    user.command("restart")
    user.settle(0)
    for t in (0.01, 0.02):
        user.command("step")
        user.settle(t)
    assert user.window.transport.clock.text() == "t = 0.02 / 50"
    user.command("back")
    user.settle(0.01)
    user.command("play")
    user.wait_for(lambda: user.frame.time > 0.1)
    user.command("play")
    user.assert_run_equals_kuracores()


def test_run_at_the_end_starts_again(launch):
    user = launch()
    user.go_to(50)
    user.command("play")
    user.wait_for(lambda: user.frame and 0 < user.frame.time < 50)
    assert user.player.playing


def test_slow_motion_shows_moments_within_a_step(launch):
    user = launch()
    QTest.keyClick(user.window.transport.speed, Qt.Key.Key_Home)
    user.command("play")
    user.wait_for(lambda: user.frame.time > 0)
    assert user.frame.time < 0.01


def test_all_integration_happens_off_the_windows_thread(launch, monkeypatch):
    threads, advance = set(), CompiledStepper.advance

    def spy(*arguments):
        threads.add(threading.get_ident())
        return advance(*arguments)

    monkeypatch.setattr(CompiledStepper, "advance", spy)
    launch().go_to(1)
    assert len(threads) == 1
    assert threading.get_ident() not in threads


def test_the_timeline_scrubs_back_and_plays_on(launch):
    user = launch("fig3")
    user.go_to(30)
    user.drag(user.window.transport.timeline, 0.5, 0.3, 0.2)
    user.wait_for(lambda: 9 < user.frame.time < 11)
    t = user.frame.time
    expected = kuracore.run(user.experiment.edit({"run.duration": t}))
    assert np.array_equal(user.frame.sigma, expected.final)
    assert user.frame.history.t[-1] == 30
    path = user.window.tabs.order.portraits["p1 x p2"].lanes[0].getData()
    assert np.array_equal(path, expected.p[0, :, :2].T)
    user.command("play")
    user.wait_for(lambda: user.frame.time > t)
    user.command("play")
    user.assert_run_equals_kuracores()


def test_a_lane_that_blows_up_says_so_while_the_others_go_on(launch):
    wild = {"method": "euler", "dt": 0.25, "renormalise": False}
    user = launch(kuracore.load("fig1b").edit({"integrator.1": wild, "view.trails": True}))
    user.go_to(50)
    user.pixels()
    stopped, sound, _ = user.window.spheres.scene.pictures
    assert stopped.remark.startswith("Stopped at t = ")
    assert sound.remark.startswith("|p| = 0.99")


def test_a_large_system_is_drawn_in_part_and_says_so(launch):
    user = launch(kuracore.load("fig1b").edit({"system.oscillators": 50_000}))
    user.pixels()
    assert "the density of all 50,000" in user.window.spheres.scene.caption
    user.window.document.edit({"view.population.draw": "dots"})
    user.pixels()
    assert user.window.spheres.scene.caption == "2,000 of 50,000 oscillators drawn"
    assert [cell.picture.oscillators.shape[1] for cell in user.window.spheres.cells] == [2000] * 3


def test_a_zoom_survives_the_live_update_and_is_shared(launch):
    user = launch("fig2", playing=True)
    plots = user.window.tabs.order.time_plots
    upper, lower = plots.plots.values()
    where = plots.mapFromScene(upper.vb.sceneBoundingRect().center())
    user.scroll(plots.viewport(), 3, where)
    span, then = upper.viewRange()[0], user.frame.time
    assert span[1] - span[0] < 8
    user.wait_for(lambda: user.frame.time > then + 0.05)
    assert upper.viewRange()[0] == lower.viewRange()[0] == span
    QTest.mouseDClick(plots.viewport(), LEFT, pos=where)
    assert upper.viewRange()[0] == lower.viewRange()[0] == [0, 10]


def test_the_crosshair_gives_each_lanes_value(launch):
    user = launch("fig2")
    user.go_to(10)
    plots = user.window.tabs.order.time_plots
    upper, lower = plots.plots.values()
    where = plots.mapFromScene(upper.vb.sceneBoundingRect().center())

    def pointed():
        QTest.mouseMove(plots.viewport(), where + QPoint(1, 0))
        QTest.mouseMove(plots.viewport(), where)
        return upper.readout.isVisible()

    user.wait_for(pointed)
    t = upper.crosshair.value()
    assert t == lower.crosshair.value() == pytest.approx(5, abs=0.05)
    run = kuracore.run(user.experiment)
    for value in run.p[:, np.searchsorted(run.t, t), 2]:
        assert f"{value:.6g}" in upper.readout.toPlainText()


def test_the_leak_check_notices_a_thread_and_a_timer(launch):
    window = launch().window
    stray = QTimer(interval=1000)
    stray.start()
    assert {type(leak).__name__ for leak in leaks(window)} >= {"Worker", "QTimer"}
    window.close()
    assert leaks(window) == [stray]
    stray.stop()


def test_the_worker_counts_a_stream_of_large_densities_and_the_window_any_other_view(
    launch, monkeypatch
):
    threads, real = [], densities.place_counts

    def noted(*arguments, **options):
        threads.append(threading.current_thread() is threading.main_thread())
        return real(*arguments, **options)

    monkeypatch.setattr(densities, "place_counts", noted)
    monkeypatch.setattr("kurascope.worker._MANY_TO_COUNT", 1)
    system = kuracore.load("fig1b").edit({"system.oscillators": 5000, "run.duration": 1e4})
    user = launch(system, playing=True)
    user.wait_for(lambda: user.frame.time > 0.1)
    threads.clear()
    user.wait_for(lambda: user.pixels() is not None and len(threads) > 9)
    assert set(threads) == {False}
    user.player.set_playing(False)
    user.go_to(0.1)
    user.pixels()
    before = user.window.spheres.scene.counted.values[0]
    threads.clear()
    user.window.document.edit({"view.azimuth": 2.0})
    user.pixels()
    assert True in threads
    assert not np.array_equal(user.window.spheres.scene.counted.values[0], before, equal_nan=True)
