"""A user's method is a lane like any other."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import kuracore
from kuracore import Notice
from kuracore.experiment.attachments.code import allowing, templates
from kuracore.integrators.noise_path import NoisePath
from kuracore.model.terms.equation import equation_of
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.user_code.equations_for_users import UsersSystem
from kuracore.studies.verdicts.one_step import inspect
from tests.own_methods import EULER, RK4, ROTATION, lane
from tests.systems import arrays, experiment

CHANGES = [
    {"time": 0.5, "coupling": {"kind": "scalar", "k": 3}},
    {"time": 0.6, "coupling": {"kind": "scalar", "k": 2}},
    {"time": 0.7345, "frequencies": {"kind": "identical", "mean": 2}, "forcing": {"kind": "none"}},
]
STEERED = experiment(sample_every=0.1, change=CHANGES, integrator=[lane(RK4)])


@pytest.fixture(autouse=True, scope="module")
def _allowed():
    with allowing([EULER, RK4]):
        yield


@pytest.mark.parametrize("dimension", [2, 3, 4])
@pytest.mark.parametrize("dt", [0.03, 0.25])
def test_copies_of_our_methods_agree_with_them_through_side_steps_and_steering(dimension, dt):
    ours = [{"method": name, "dt": dt} for name in ("euler", "rk4", "rotation")]
    lanes = ours + [lane(code, dt) for code in (EULER, RK4, ROTATION)] + [{"reference": True}]
    system = experiment(dimension, sample_every=0.1, change=CHANGES, integrator=lanes)
    run = kuracore.run(system, trajectories=True, diagnostics=["norm"])
    assert abs(run.sigma[:3] - run.sigma[3:6]).max() < 1e-14
    assert abs(run.p[:3] - run.p[3:6]).max() < 1e-14
    assert run.steps[:3] == run.steps[3:6]
    largest = run.diagnostics["largest"][:, 1:]
    assert abs(largest[:3] - largest[3:6]).max() < 1e-14
    assert run.diagnostics["norm"][3:6, 1:].max() < 1e-14  # they renormalise by themselves


def test_the_result_is_not_renormalised():
    raw = EULER.replace(" / np.linalg.norm(new, axis=1, keepdims=True)", "")
    lanes = [{"method": "euler", "dt": 0.03, "renormalise": False}, lane(raw)]
    run = kuracore.run(experiment(integrator=lanes), allow_code=True, diagnostics=["norm", "axis"])
    assert abs(run.final[0] - run.final[1]).max() < 1e-14
    assert np.linalg.norm(run.final[1], axis=1).min() > 1.001
    for name in ("norm", "axis"):
        assert np.allclose(*run.diagnostics[name][:, 1:], rtol=1e-9, atol=0)


@pytest.fixture(scope="module")
def unbroken():
    return kuracore.run(STEERED)


@given(st.lists(st.tuples(st.floats(0, 1), st.integers(1, 50)), max_size=5))
def test_scrubbing_and_slicing_change_no_bit(unbroken, moves):
    simulation = Simulation(STEERED)
    for t, most_steps in [*moves, (1, 1000)]:
        simulation.rewind(t)
        while not simulation.advance(t, most_steps):
            pass
    assert np.array_equal(simulation.lanes[0].sigma(), unbroken.final[0])
    assert np.array_equal(simulation.recording.history.values[:, 0], unbroken.p[0])


def test_a_saved_run_goes_on_with_the_same_bits(unbroken, tmp_path):
    kuracore.save(kuracore.run(STEERED.edit({"run.duration": 0.64})), tmp_path / "part.h5")
    resumed = kuracore.run(STEERED, resume=kuracore.load_run(tmp_path / "part.h5"))
    assert np.array_equal(resumed.p, unbroken.p)
    assert np.array_equal(resumed.final, unbroken.final)
    assert resumed.steps == unbroken.steps


def test_a_users_method_stops_at_a_pole_of_the_force_where_ours_does():
    force = {"kind": "formula", "components": ["0.01/(t-0.5)", "0", "0"]}
    system = experiment(forcing=force, integrator=[{"method": "euler", "dt": 0.03}, lane(EULER)])
    with pytest.warns(Notice):
        ours, theirs = kuracore.run(system).stops
    assert ours == theirs
    assert "0.5" in theirs.reason


def test_a_step_that_is_too_long_gets_its_warning_even_with_nothing_coupled():
    sections = {"coupling": {"kind": "scalar", "k": 0}, "forcing": {"kind": "none"}}
    with pytest.warns(Notice, match=r"lane 1 \(mine.py  Δt 1\) does not resolve"):
        kuracore.run(experiment(integrator=[lane(EULER, 1)], **sections))


def test_a_sweep_gives_what_it_gives_for_our_method():
    system = experiment(sample_every=0.05, integrator=[{"method": "rk4", "dt": 0.05}, lane(RK4)])
    system = system.edit({"coupling": {"kind": "scalar", "k": 1}, "integrator.dt": 0.05})
    table = kuracore.sweep(system, {"coupling.k": [0, 1, 2], "integrator.dt": [0.02, 0.1]}).columns
    ours, theirs = (table["mean_p"][table["lane"] == n] for n in (1, 2))
    assert len(set(ours)) == 6
    assert abs(ours - theirs).max() < 1e-14


@pytest.mark.slow
def test_each_template_gets_its_order_and_a_wrong_weight_a_lower_one(study_of_so_many_steps):
    study_of_so_many_steps(4)
    wrong = RK4.replace("2 * b + 2 * c", "3 * b + c")
    lanes = [lane(each.code, source=name) for name, each in templates().items()]
    lanes += [lane(RK4), lane(wrong)]
    system = experiment(duration=0.5, sample_every=0.5, integrator=lanes)
    study = kuracore.converge(system, ["python"], allow_code=True)
    orders = {"heun.py": 2, "implicit_midpoint.py": 2, "cayley.py": 2, "rotation.py": 1}
    orders |= {"mine.py": 4, "mine.py (2)": 2, "euler_maruyama.py": 1}
    assert {name: study.orders[name] for name in orders} == pytest.approx(orders, abs=0.15)
    assert set(study.to_pandas()["method"]) == set(orders)
    assert "mine.py (2) has the measured order 2.0" in str(study)


def test_a_method_that_does_not_converge_is_told_from_one_whose_error_saturates(
    study_of_so_many_steps,
):
    study_of_so_many_steps(6)
    lanes = [lane(RK4.replace("2 * c", "c"), source="five sixths.py"), lane(EULER)]
    system = kuracore.load("fig1b").resize(oscillators=5)
    system = system.edit({"run.duration": 20, "run.sample_every": 0.1, "integrator": lanes})
    study = kuracore.converge(system, "python", allow_code=True)
    assert "five sixths.py: it does not converge" in str(study)
    assert "its weights add up to 1" in study.findings[1]
    assert study.orders["mine.py"] is None
    assert re.search(r"Up to t = 0.2 it has the order (0.9|1.0)", study.findings[2])


def test_a_study_says_why_a_method_stopped():
    system = experiment(integrator=[lane("def step(system, t, sigma, dt): 1 / 0")])
    study = kuracore.converge(system, "mine.py", allow_code=True)
    assert study.orders == {"mine.py": None}
    assert "ZeroDivisionError" in " ".join(study.findings)


def test_the_inspector_takes_the_step_with_a_users_method_too():
    simulation = Simulation(experiment(integrator=[lane(RK4), lane(EULER, source="e.py")]))
    step = inspect(simulation, 0, 3, 0.2)
    assert [each.scheme.label for each in step.own] == ["mine.py", "e.py"]
    for own, name in zip(step.own, ("rk4", "euler"), strict=True):
        assert own.outcome.error == pytest.approx(step.outcomes[name].error, abs=1e-14)
        assert own.outcome.axis_error == pytest.approx(step.outcomes[name].axis_error, abs=1e-9)


@pytest.mark.parametrize("dimension", [2, 3, 4, 5, 7])
@pytest.mark.parametrize("shared", [False, True])
def test_the_members_of_system_are_the_equations(dimension, shared):
    model = experiment(dimension)
    if shared:
        model = model.edit({"frequencies": {"kind": "identical", "mean": 0.4}})
    sigma, W, K = arrays(model)
    omega = model.frequencies.draw(model.system)
    path = NoisePath(model.noise, model.system)
    system = UsersSystem(equation_of(model), omega, len(sigma), path)
    q = K @ sigma.mean(axis=0) - model.forcing.F(0.3, dimension)
    V = np.array([w + np.outer(q, s) - np.outer(s, q) for w, s in zip(W, sigma, strict=True)])
    assert np.array_equal(system.W, W)
    assert np.array_equal(system.K, K)
    assert system.field(0.3, sigma) == pytest.approx(np.tile(q, (len(sigma), 1)), abs=1e-15)
    assert system.generator(0.3, sigma) == pytest.approx(V, abs=1e-15)
    assert system.velocity(0.3, sigma) == pytest.approx((V @ sigma[..., None])[..., 0], abs=1e-14)
    for matrices in (V, V + 0.1, V[0]):  # the second is not antisymmetric
        turned = (expm(matrices) @ sigma[..., None])[..., 0]
        assert system.turn(matrices, sigma) == pytest.approx(turned, abs=1e-13)
