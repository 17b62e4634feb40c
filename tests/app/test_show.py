"""`kurascope.show` in a process of its own."""

import os
import subprocess
import sys

import pytest

import kuracore
import kurascope

_PREAMBLE = """
import gc, os, signal, sys
import numpy as np
import kuracore, kurascope
from kurascope.window.main_window import MainWindow

experiment = kuracore.load("fig1b").edit({"run.duration": 2})
run = kuracore.run(experiment)
shown, real_show = [], MainWindow.show

def once_at_the_end(act):
    def show(window):
        def look():
            if window.player.frame.time == 2 and window not in shown:
                shown.append(window)
                print(np.array_equal(window.player.frame.history.values.swapaxes(0, 1), run.p))
                act(window)
        window.player.frame_changed.connect(look)
        real_show(window)
    MainWindow.show = show

def state():
    return gc.isenabled(), sys.excepthook, signal.getsignal(2), round(sys.getswitchinterval(), 5)
"""
_ONE_AFTER_ANOTHER = """
before = state()
once_at_the_end(MainWindow.close)
kurascope.show(experiment)
kurascope.show(run)
once_at_the_end(lambda window: signal.raise_signal(signal.SIGINT))
try:
    kurascope.show(run)
except KeyboardInterrupt:
    print("interrupted")
print(state() == before)

once_at_the_end(lambda window: None)
kurascope.show(run, block=False)
once_at_the_end(MainWindow.close)
kurascope.show(experiment)

code = "def step(system, t, sigma, dt): return sigma"
own = experiment.edit({"integrator": [{"method": "python", "code": code, "dt": 1}]})
once_at_the_end(lambda window: (print(window.player.frame.stops[0]), window.close()))
kurascope.show(own, allow_code=True)
try:
    kuracore.run(own)
except kuracore.InputError:
    print("refused")
print("collecting:", gc.isenabled())  # and Python ends with a window open
"""


def in_a_process(program, tmp_path, **variables):
    folders = {"XDG_CONFIG_HOME": str(tmp_path), "XDG_STATE_HOME": str(tmp_path)}
    return subprocess.run(
        [sys.executable, "-c", program],
        env=os.environ | folders | variables,
        capture_output=True,
        text=True,
        timeout=300,
    )


@pytest.mark.slow
def test_windows_open_again_and_again_and_leave_the_process_as_it_was(tmp_path):
    done = in_a_process(_PREAMBLE + _ONE_AFTER_ANOTHER, tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    expected = ["True", "True", "True", "interrupted", "True", "True", "True"]
    expected += ["False", "None", "refused", "collecting: False"]
    assert done.stdout.splitlines() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a display be missing")
def test_with_no_display_it_raises_and_does_not_abort(tmp_path):
    program = "import kuracore, kurascope; kurascope.show(kuracore.load('fig1b'))"
    done = in_a_process(program, tmp_path, DISPLAY="")
    assert done.returncode == 1
    assert "RuntimeError: the window cannot open: there is no display" in done.stderr


def test_only_experiments_and_results_are_shown():
    with pytest.raises(kuracore.InputError, match="must be an Experiment, a Run or a Sweep"):
        kurascope.show("fig1b")
