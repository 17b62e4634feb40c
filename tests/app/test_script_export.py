"""Export → Python script gives what the tab on screen shows."""

import re
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PySide6.QtWidgets import QMessageBox

import kuracore
from tests.app.test_stale_results import NO, YES
from tests.app.test_sweeps import run_sweep
from tests.app.user import answer_dialog, answer_question, name_file
from tests.drawn import is_drawn

LANES = [{"method": "rk4", "dt": 0.02}, {"method": "euler", "dt": 0.02}]
SMALL = kuracore.load("fig1b").edit(
    {
        "run.duration": 4,
        "integrator": LANES,
        "view.speed": float("inf"),
        "sweep": {"vary": ["coupling.k=0,1,3"], "show": "p3"},
    }
)
pytestmark = pytest.mark.filterwarnings(
    "ignore:FigureCanvasAgg", "error::kuracore.Notice", "ignore:.*cannot settle"
)


def run_script(path):
    """Return the script's variables. It must show its figure and use only public names."""
    names = set(re.findall(r"kuracore\.(\w+)", path.read_text(encoding="utf-8")))
    assert names <= set(kuracore.__all__)
    plt.switch_backend("agg")
    variables = runpy.run_path(path, run_name="__main__")
    assert plt.gcf() is variables["figure"]
    plt.close("all")
    return variables


def exported(user, path):
    name_file(path)
    user.command("script")
    return run_script(path)


def test_the_script_draws_the_plots_with_their_steering_and_zoom(launch, tmp_path):
    user = launch(SMALL.edit({"view.plots": ["p2"]}))
    user.go_to(1)
    user.type("coupling.k", "2")
    user.go_to(4)
    user.window.tabs.time_axis.zoom(0, 4.5)
    figure, history = exported(user, tmp_path / "x.py")["figure"], user.frame.history
    assert is_drawn(figure, history.t, history.values[:, 1, 1])
    assert figure.axes[0].get_xlim() == (0, 4.5)


def test_the_script_measures_and_draws_the_errors_on_screen(launch, tmp_path):
    user = launch(SMALL.edit({"view.tab": "errors", "view.errors": ["axis"]}))
    user.go_to(4)
    user.wait_for(lambda: "axis" in user.frame.measured)
    variables, axis = exported(user, tmp_path / "x.py"), user.frame.measured["axis"]
    assert np.array_equal(variables["run"].diagnostics["axis"][:, 1:], axis.values.T)
    assert is_drawn(variables["figure"], axis.t, axis.values[:, 1])


def test_the_script_repeats_a_sweep_before_it_is_run_and_once_it_is_stale(launch, tmp_path):
    user = launch(SMALL.edit({"view.tab": "sweep"}))
    before = exported(user, tmp_path / "before.py")
    on_screen = run_sweep(user).result.columns()
    assert before["sweep"].columns["mean_p"].tolist() == on_screen["mean_p"]
    assert is_drawn(before["figure"], [0, 1, 3], on_screen["p3"][1::2])
    user.document.edit({"frequencies.width": 3})
    asked = answer_question(NO)
    user.command("script")
    assert "This sweep is out of date" in asked[0]
    answer_question(YES, lambda: name_file(tmp_path / "stale.py"))
    user.command("script")
    assert run_script(tmp_path / "stale.py")["sweep"].columns["p3"].tolist() == on_screen["p3"]


def test_the_script_repeats_a_search_for_settings_once_there_is_one(launch, tmp_path):
    user, said = launch(SMALL.edit({"view.tab": "convergence"})), []
    answer_dialog(lambda box: (said.append(box.text()), box.accept()), QMessageBox)
    user.command("script")
    assert said[0].startswith("Run a study first")
    user.choose_methods("RK4")
    user.click("Find settings")
    user.wait_for(lambda: len(user.experiment.integrator) == 3)
    on_screen = user.window.tabs.page("convergence").result
    study = exported(user, tmp_path / "x.py")["study"]
    assert study.columns["error"].tolist() == [trial.error for trial in on_screen.trials]
    assert study.cheapest == {"method": "rk4", "dt": on_screen.cheapest.lane.dt}
