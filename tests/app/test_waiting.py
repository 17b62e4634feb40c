"""What the window shows while the run has not caught up."""

import threading
from contextlib import contextmanager

import pytest
from PySide6.QtTest import QTest

import kuracore
from kurascope.window.status import _rate
from tests.app.user import LEFT

SHORT = kuracore.load("fig1b").edit({"run.duration": 2})
LONG = SHORT.edit({"run.duration": 1e6, "run.sample_every": 100})


@contextmanager
def worker_held_up(user):
    """Keep the worker busy until the block ends, as a large system would."""
    entered, released = threading.Event(), threading.Event()
    user.player.ask(lambda _: (entered.set(), released.wait()), lambda _: None)
    user.wait_for(entered.is_set)
    try:
        yield
    finally:
        released.set()


def veiled(user):
    return user.window.pictures.veil.isVisible(), user.window.plots_veil.isVisible()


def test_an_undone_steering_pales_the_curves_until_they_are_right_again(launch):
    user = launch(SHORT)
    user.go_to(1)
    user.document.edit({"coupling.k": 2})
    user.go_to(2)
    with worker_held_up(user):
        user.command("undo")
        user.wait_for(lambda: veiled(user) == (True, True))
        assert "out of date" in user.window.pictures.veil.card.text.text()
    user.settle(2)
    assert veiled(user) == (False, False)


def test_a_change_of_d_pales_the_old_spheres_and_can_be_taken_back_from_there(launch):
    user = launch(SHORT)
    before = user.pixels(user.window.pictures)
    with worker_held_up(user):
        user.document.edit({"system.dimension": 2})
        user.wait_for(lambda: veiled(user) == (True, True))
        assert user.pixels(user.window.pictures)[:60].min() > before[:60].min() + 100
        QTest.mouseClick(user.window.pictures.veil.card.undo, LEFT)
        assert user.experiment == SHORT


def test_a_long_scrub_shows_its_progress_and_stops_where_it_has_come_to(launch):
    user = launch(LONG)
    card = user.window.pictures.veil.card
    user.player.seek(1e6)
    user.wait_for(lambda: card.stop.isVisible() and user.player.progress.share)
    assert veiled(user) == (True, False)  # the curves so far are still true
    assert card.text.text().startswith("Going to t = 1e+06…  Now at ")
    QTest.mouseClick(card.stop, LEFT)
    user.wait_for(lambda: not card.isVisible())
    assert 0 < user.frame.time < 1e6
    assert (veiled(user), user.player.playing) == ((False, False), False)


def test_a_slow_run_gives_its_time_to_finish_and_offers_cheaper_settings(launch):
    user = launch(LONG.edit({"view.speed": float("inf"), "run.duration": 1e7}), playing=True)
    status = user.window.status
    user.wait_for(lambda: "to finish" in status.load.text() and status.advice.isVisible())
    status.advice.linkActivated.emit("menu")
    (only_rk4,) = [each for each in status.savings.actions() if "Only RK4" in each.text()]
    status.savings.close()
    only_rk4.trigger()
    assert [lane.method for lane in user.experiment.integrator] == ["rk4"]


@pytest.mark.parametrize(
    ("steps", "words"),
    [(0, "working…"), (0.2, "5 s a step"), (1.2, "1 steps/s"), (2e3, "2 k steps/s")],
)
def test_a_rate_is_never_given_as_zero(steps, words):
    assert _rate(steps) == words


def test_a_rate_that_rounds_up_to_a_million_takes_the_next_prefix():
    assert _rate(999_700) == "1 M steps/s"
