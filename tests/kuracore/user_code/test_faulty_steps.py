"""Whatever a user's step does, the other lanes go on, and its own says what happened."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import kuracore
from kuracore import Notice
from kuracore.experiment.attachments.code import allowing
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.user_code.step_process import start_spare_process
from kuracore.studies.sweeps.journal import Journal
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests.own_methods import EULER, euler_with, lane
from tests.systems import experiment

OURS = {"method": "euler", "dt": 0.05}
LATE = "if t > 0.42:\n    "  # the step from t = 0.45 fails, in line 6


def run_beside_ours(code, **keys):
    system = experiment(sample_every=0.05, integrator=[OURS, lane(code, 0.05, **keys)])
    return kuracore.run(system, allow_code=True, trajectories=True)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("input()", "EOFError"),
        ("system.W[0] = 0", "read-only"),
        ("system.last = sigma", "system.last cannot be set"),
        ("system.velocity(t, sigma[0])", r"must hold all the oscillators, with shape \(11, 3\)"),
        ("return", "returned nothing"),
        ("return sigma.T", r"shape \(3, 11\), but must return \(N, D\) = \(11, 3\)"),
        ("return sigma * 1j", "complex"),
        ("return sigma, dt", "returned a tuple"),
        ("return sigma * np.nan", "returned NaN"),
        ("sigma = np.sqrt(sigma)", "returned NaN: invalid value encountered in sqrt"),
        ("return sigma * 1e9", "flew off the sphere"),
        ("import ctypes; ctypes.string_at(0)", "crashed with the error 'Segmentation fault'"),
        ("while True: pass", "a step did not end within 1 s"),
    ],
)
def test_the_lane_stops_at_its_last_sound_state_with_the_users_line(statement, words):
    with pytest.warns(Notice, match=words):
        run = run_beside_ours(
            euler_with(LATE + statement), timeout=1 if "while" in statement else 20
        )
    ours, stop = run.stops
    assert ours is None
    assert (stop.time, stop.line) == (0.45, 6)
    assert f"line 6 of mine.py: {statement}" in stop.reason
    assert f'File "mine.py", line 6, in step\n    {statement}' in stop.traceback
    assert "kuracore" not in stop.traceback
    assert np.isfinite(run.p[0]).all()
    assert abs(run.p[0, :10] - run.p[1, :10]).max() < 1e-14
    assert np.isnan(run.p[1, 10:]).all()
    assert abs(run.final[1] - run.sigma[0, 9]).max() < 1e-14


@pytest.mark.parametrize(
    ("code", "words", "line"),
    [
        ("import numpy\ndef step(:\n", "SyntaxError", 2),
        ("import my_neighbour", "a method is one file", 1),
        ("x = 1", "defines no function step", None),
        ("\ndef step(sigma, dt): pass", r"not step\(sigma, dt\)", 2),
        ("import os\nos._exit(7)", "crashed with status 7", None),
    ],
)
def test_a_file_that_cannot_be_loaded_says_why(code, words, line, tmp_path, monkeypatch):
    (tmp_path / "my_neighbour.py").write_text("")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(Notice, match=words):
        stop = run_beside_ours(code).stops[1]
    assert (stop.time, stop.line) == (0, line)


def test_a_saved_run_keeps_the_traceback(tmp_path):
    with pytest.warns(Notice):
        run = run_beside_ours(euler_with(LATE + "fail()", "def fail():\n    raise KeyError('σ')"))
    kuracore.save(run, tmp_path / "x.h5")
    stop = kuracore.load_run(tmp_path / "x.h5").stops[1]
    assert stop == run.stops[1]
    assert [line.split()[-1] for line in stop.traceback.split("\n")[1::2]] == [
        "step",
        "fail",
        "'σ'",
    ]


def test_a_step_may_print_change_its_input_and_reuse_its_result(capsys):
    code = """
import os
import numpy as np
result = np.empty((11, 3))
def step(system, t, sigma, dt):
    print(f"σ at {t:.2f}")
    sigma += dt * system.velocity(t, sigma)
    return np.divide(sigma, np.linalg.norm(sigma, axis=1, keepdims=True), out=result)
os.write(1, b"from C\\n")
"""
    run = run_beside_ours(code)
    assert abs(run.sigma[0] - run.sigma[1]).max() < 1e-14
    lines = capsys.readouterr().out.splitlines()
    assert [line for line in lines if line != "from C"] == [f"σ at {n / 20:.2f}" for n in range(20)]
    assert "from C" in lines


@pytest.mark.parametrize(
    ("statements", "top", "words"),
    [
        ("sigma = sigma + 1e-9 * np.random.normal()", "np.random.seed(0)", "draws random numbers"),
        ("sigma = sigma + 1e-9 * np.random.default_rng().normal()", "", "draws random numbers"),
        ("sigma = sigma + shift", "shift = 1e-9 * np.random.default_rng().normal()", "`shift`"),
        ("old.append(sigma); dt *= 1 + (sigma - old[-2:][0]).max()", "old = []", "`old`"),
        ("step.calls += 1; dt *= 1 + (step.calls % 17 == 0)", "step.calls = 0", "`step`"),
    ],
)
def test_a_step_that_remembers_or_draws_is_stopped(statements, top, words):
    with pytest.warns(Notice, match=f"two results for the same input.*{words}.*scrubbing"):
        assert run_beside_ours(euler_with(statements, top)).stops[1]


def test_a_cache_passes_if_it_is_right_and_is_caught_if_it_ignores_the_step():
    def stop_with(key):
        code = euler_with(
            f"dt = kept.setdefault({key}, dt); calls.append(t)", "kept, calls = {}, []"
        )
        system = experiment(integrator=[lane(code, 0.01)], sample_every=0.255)
        return kuracore.run(system, allow_code=True).stops[0]

    assert stop_with("dt") is None
    with pytest.warns(Notice, match="`kept`"):
        assert stop_with("0")


def test_scrubbing_over_a_crash_does_not_run_into_it_again(tmp_path):
    log = tmp_path / "crashes"
    code = euler_with(LATE + f"import os; open({str(log)!r}, 'ab', 0).write(b'x'); os._exit(1)")
    with allowing([code]):
        simulation, seen = Simulation(experiment(integrator=[lane(code, 0.05)])), []
        for _ in range(2):
            simulation.rewind(0)
            while not simulation.advance(1, 100):
                pass
            seen.append((simulation.lanes[0].stop, log.read_text()))
    assert seen[0] == seen[1]
    assert seen[0][0].time == 0.45


def test_a_process_that_is_killed_between_steps_is_replaced():
    system = experiment(integrator=[lane(EULER)])
    first = kuracore.run(system, allow_code=True)
    children = [
        each for each in psutil.Process().children() if "step_server" in str(each.cmdline())
    ]
    assert children
    for child in children:
        child.kill()
    psutil.wait_procs(children, 30)
    assert np.array_equal(kuracore.run(system, allow_code=True).p, first.p)


def test_new_code_runs_in_the_spare_process(capsys):
    start_spare_process()
    waiting = {child.pid for child in psutil.Process().children()}
    run_beside_ours(euler_with("pass", "import os; print(os.getpid())"))
    assert int(capsys.readouterr().out) in waiting


@pytest.mark.parametrize("statement", ["pass", "while True: pass"])
@pytest.mark.slow
def test_no_process_outlives_a_program_that_is_killed(statement, tmp_path):
    code = euler_with(f"import os; print(os.getpid()); time.sleep(0.2)\n{statement}", "import time")
    kuracore.save(experiment(duration=99, integrator=[lane(code, timeout=2)]), tmp_path / "x.toml")
    command = [sys.executable, "-um", "kuracore", "run", "x.toml", "--allow-code", "--out", "x.npz"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as program:
        child = psutil.Process(int(program.stdout.readline()))
        os.kill(program.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    assert not is_running(child.pid)


def is_running(pid):
    for _ in range(300):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return False
        except psutil.NoSuchProcess:
            return False
        time.sleep(0.1)
    return True


@pytest.mark.parametrize("ending", ["1 / 0", "os._exit(1)", "time.sleep(99)"])
def test_the_processes_that_a_step_has_started_end_with_it(ending, tmp_path):
    child = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(99)'])"
    note = f"open({str(tmp_path / 'pid')!r}, 'w').write(str({child}.pid))"
    code = euler_with(f"{note}\n{ending}", "import os, subprocess, sys, time")
    assert run_beside_ours(code, timeout=1).stops[1]
    assert not is_running(int((tmp_path / "pid").read_text()))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no signal that suspends")
@pytest.mark.slow
def test_time_for_which_the_whole_program_is_suspended_is_no_timeout(tmp_path):
    code = euler_with("print(os.getpid()); time.sleep(0.2)", "import os, time")
    system = experiment(duration=0.25, integrator=[lane(code, 0.25, timeout=1)])
    kuracore.save(system, tmp_path / "x.toml")
    command = [sys.executable, "-um", "kuracore", "run", "x.toml", "--allow-code", "--out", "x.npz"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as program:
        both = psutil.Process(int(program.stdout.readline())), psutil.Process(program.pid)
        for act in ("suspend", "resume"):
            for process in both:
                getattr(process, act)()
            time.sleep(1.5 * (act == "suspend"))
        program.communicate()
    assert np.load(tmp_path / "x.npz")["t_final"] == 0.25


@pytest.mark.parametrize(
    ("statement", "is_journalled"),
    [("1 / 0", True), ("import not_installed", False), ("os._exit(9)", False)],
)
def test_a_sweep_journals_only_a_fault_that_would_happen_again(statement, is_journalled, tmp_path):
    code = euler_with(statement, "import os")
    plan = Plan(experiment(integrator=[lane(code)], sweep={"vary": ["forcing.amplitude=1"]}))
    with allowing([code]):
        *_, results = run_sweep(plan, journal := Journal(tmp_path / "s", plan))
    assert results.faults()
    assert journal.secure()
    assert bool(Journal(tmp_path / "s", plan).read()) == is_journalled
