"""In Python, the function itself can be passed."""

import functools
import importlib.util
import threading

import numpy as np
import pytest
import scipy.linalg

import kuracore
from kuracore import InputError, Notice
from kuracore.simulation.user_code.equations_for_users import UsersSystem
from tests.systems import experiment

WEIGHTS = np.array([0.5, 0.5])


def unit(sigma):
    return sigma / scipy.linalg.norm(sigma, axis=1, keepdims=True)


def heun(system: UsersSystem, t, sigma, dt, share=1):
    a = system.velocity(t, sigma)
    b = system.velocity(t + dt, sigma + share * dt * a)
    return unit(sigma + dt * (WEIGHTS[0] * a + WEIGHTS[1] * b))


def closure(share):
    def step(system, t, sigma, dt):
        return heun(system, t, sigma, dt, share)

    return step


class Callable:
    def __call__(self, *arguments):
        return heun(*arguments)


def typed_at_a_prompt():
    names = {"heun": heun}
    exec("def step(*arguments): return heun(*arguments)", names)
    return names["step"]


@pytest.mark.slow
def test_functions_of_every_sort_run_with_no_permission_and_are_saved_whole(tmp_path):
    steps = [heun, closure(1), lambda *a: heun(*a), functools.partial(heun, share=1), Callable()]
    steps += [typed_at_a_prompt(), "heun"]
    run = kuracore.run(experiment(integrator=[{"method": each, "dt": 0.03} for each in steps]))
    assert run.stops == (None,) * 7
    assert abs(run.final - run.final[-1]).max() < 1e-14
    first, second, *_ = run.experiment.integrator
    assert first.label == "heun()  Δt 0.03"
    assert "b = system.velocity(t + dt, sigma + share * dt * a)" in first.code
    assert "share = 1\n" in second.code
    kuracore.save(run, tmp_path / "x.h5")
    assert kuracore.load(tmp_path / "x.h5") == run.experiment


def test_other_values_in_a_closure_make_another_run():
    one, same, other = (experiment(integrator=[{"method": closure(n), "dt": 1}]) for n in (1, 1, 2))
    assert one == same != other


def test_a_study_takes_a_function(study_of_so_many_steps):
    study_of_so_many_steps(4)
    study = kuracore.converge(experiment(), [closure(0.5), "euler"])
    assert study.orders == pytest.approx({"step()": 1, "euler": 1}, abs=0.15)


def test_what_runs_is_the_function_and_not_its_file_as_it_was_edited_since(tmp_path):
    path = tmp_path / "edited.py"
    path.write_text("def step(system, t, sigma, dt):\n    return -sigma\n")
    specification = importlib.util.spec_from_file_location("edited", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    path.write_text("def step(system, t, sigma, dt):\n    return sigma\n")
    system = experiment(sample_every=1, integrator=[{"method": module.step, "dt": 1}])
    with pytest.warns(Notice, match="does not resolve"):
        run = kuracore.run(system, trajectories=True)
    assert np.array_equal(run.sigma[0, 1], -run.sigma[0, 0])


def test_a_function_that_cannot_be_copied_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match=r"integrator\.1\.method: .*cannot be copied.*lock"):
        experiment(integrator=[{"method": lambda *_: lock, "dt": 0.1}])
