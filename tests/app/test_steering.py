import random

import numpy as np
import pytest
from PySide6.QtWidgets import QLineEdit, QSlider

import kuracore
from kuracore.cli import main
from kuracore.experiment.sameness import agree_until


def test_a_drag_steers_the_run_is_one_undo_step_and_replays_from_the_command_line(launch, tmp_path):
    original = kuracore.load("fig1b").edit({"view.speed": 0.5})
    user = launch(original, playing=True)

    def let_it_run():
        then = user.frame.time
        user.wait_for(lambda: user.frame.time > then + 0.03)

    let_it_run()
    user.drag(user.find("coupling.k", QSlider), 0.5, 0.6, 0.7, 0.8, between=let_it_run)
    user.command("play")
    assert len(user.experiment.change) == 4
    assert user.experiment.coupling.k == 0.5
    steered = user.assert_run_equals_kuracores()
    marks = user.window.tabs.order.time_plots.plots["p3"].marks.getData()[0]
    assert marks[0] == user.experiment.change[0].time
    user.document.save(tmp_path / "steered.toml")
    assert main(["run", str(tmp_path / "steered.toml"), "--out", str(tmp_path / "x.npz")]) == 0
    with np.load(tmp_path / "x.npz") as data:
        assert np.array_equal(data["p"], steered.p)
    user.command("undo")
    assert user.experiment == original
    assert not np.allclose(user.assert_run_equals_kuracores().p, steered.p)


def test_panels_show_the_values_in_force_at_the_moment_on_screen(launch):
    user = launch()
    user.go_to(5)
    user.type("coupling.k", "2")
    assert [change.time for change in user.experiment.change] == [5]
    for t, text in ((4, "0.5"), (6, "2")):
        user.go_to(t)
        assert user.find("coupling.k", QLineEdit).text() == text
    user.command("clear steering")
    user.settle(0)
    assert (user.experiment.coupling.k, user.experiment.change) == (2, ())


def test_with_live_steering_off_or_the_run_over_an_edit_restarts(launch):
    user = launch()
    user.go_to(50)
    user.type("coupling.k", "2")
    user.settle(0)
    user.go_to(5)
    user.command("steer")
    user.type("coupling.k", "3")
    user.settle(0)
    assert (user.experiment.coupling.k, user.experiment.change) == (3, ())


@pytest.mark.slow
def test_a_random_walk_of_500_actions_raises_nothing_and_shows_no_stale_frame(launch):
    user, dice = launch(playing=True, opengl=False), random.Random(2026)
    user.window.resize(1100, 600)  # most of its time goes into painting
    for title in user.window.panels.panels:
        user.open_panel(title)
    frames, stale = [], []

    def check_frame():
        frames.append(user.frame.time)
        if agree_until(user.frame.experiment, user.experiment) < max(user.frame.time, 1e-300):
            stale.append(user.frame)

    user.player.frame_changed.connect(check_frame)

    def set_kind():
        name = dice.choice(["coupling", "frequencies", "initial", "forcing"])
        menu = user.find(f"{name}.kind").menu
        offered = [n for n in range(menu.count()) if menu.model().item(n).isEnabled()]
        user.pick(menu, menu.itemText(dice.choice(offered)))

    def drag_a_slider():
        sliders = [s for s in user.window.panels.findChildren(QSlider) if s.isVisible()]
        if sliders:
            user.drag(dice.choice(sliders), dice.random(), dice.random())

    def choose_a_view():
        name = dice.choice(
            ["view.colour", "view.turn_with"]
            + ["view.projection"] * (user.experiment.system.dimension > 2)
        )
        menu = user.find(name).menu
        user.pick(menu, menu.itemText(dice.randrange(menu.count())))

    actions = [
        *[set_kind, drag_a_slider, drag_a_slider, choose_a_view] * 2,
        *[lambda: user.command("undo")] * 3,
        lambda: user.command(dice.choice(["redo", "step", "back", "restart", "trails", "overlay"])),
        lambda: user.player.set_playing(True),
        lambda: user.player.set_playing(True),
        lambda: user.drag(user.window.transport.timeline, dice.random() / 4, dice.random() / 4),
        lambda: user.choose_preset(dice.choice(["fig1b", "fig1c", "fig2", "fig3"])),
        lambda: user.type("system.dimension", dice.choice("234")),
        lambda: user.type("system.oscillators", dice.choice(["1", "9", "60"])),
        lambda: user.type("run.duration", dice.choice(["3", "7.01", "12"])),
        lambda: user.click(dice.choice(["Duplicate", "Remove", "Reference"])),
        lambda: user.command(dice.choice(["tab errors", "tab step", "tab convergence"])),
        lambda: (user.command("tab p"), user.click(dice.choice(["|p|", "p1", "p1 x p2"]))),
    ]
    for _ in range(500):
        dice.choice(actions)()
        if dice.random() < 0.4:
            user.wait_for(lambda: user.frame)
    assert len(frames) > 100
    assert not stale
    user.player.set_playing(False)
    user.assert_run_equals_kuracores()


def test_an_edit_while_paused_shows_at_once(launch):
    user = launch("forced")
    user.go_to(1)
    user.open_panel("Forcing F")
    user.open_panel("Frequencies W")
    user.type("forcing.frequency", "0")
    user.type("frequencies.mean", "7")
    user.settle(1)
    assert user.frame.experiment.change[0].forcing.frequency == 0
    assert user.frame.F.tolist() == pytest.approx([3 * np.cos(2), 3 * np.sin(2)])  # where it was
    assert np.median(user.frame.subsample.omega) == pytest.approx(7)
    assert user.window.status.note.text().startswith("Before your edits: ")
    user.click("Restart with these values")
    assert (user.experiment.forcing.frequency, user.experiment.change) == (0, ())


def test_setting_up_a_new_experiment_is_not_steering(launch):
    user = launch(playing=True)
    user.command("new")
    user.settle(0)
    user.type("coupling.k", "2")
    assert (user.player.playing, user.experiment.change) == (False, ())
