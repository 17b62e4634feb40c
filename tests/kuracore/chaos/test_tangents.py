"""The compiled derivative of each method, against differences of the lane's real steps."""

from dataclasses import replace

import numpy as np
import pytest

import kuracore
from kuracore.experiment.attachments.code import allowing
from kuracore.integrators.registry import METHODS
from kuracore.model.motion import normalised
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.factory import make_stepper
from kuracore.simulation.steppers.stepper import Samples, state_at
from kuracore.studies.chaos.chaos import result_of
from kuracore.studies.chaos.compiled_tangents import CompiledTangents
from kuracore.studies.chaos.growth import grow
from kuracore.studies.chaos.tangent_vectors import along_sphere, orthonormal
from tests import own_methods
from tests.systems import EVERY_KIND_OF_LANE, experiment, true_final

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
N, END = 11, 0.5
# An adaptive lane that is held to one step, so that its neighbours take the same.
LANES = [
    {"method": name, "dt": 0.25} | ({} if m.fixed_step else {"tolerance": 1e3, "max_dt": 0.25})
    for name, m in METHODS.items()
    if m.tableau
]
WEIGHTS = np.random.default_rng(1).normal(size=(N, N)) * (np.arange(N) % 4 != 0)[:, None]
GROUPS = {"labels": (np.arange(N) % 3).tolist()}
FORCE = {"kind": "rotating", "amplitude": 0.8, "frequency": 1.7, "groups": [2]}


def after_real_steps(system, sigma, end):
    lane = make_stepper(system.integrator[0], system.system, lambda kernel: None)
    lane.start(state_at(sigma))
    samples = Samples.at(np.array([end]), np.arange(N), sigma.shape[1])
    assert lane.advance(Parameters.of(system), samples, 1000) == 1
    return samples.sigma[0]


def assert_is_the_derivative(system):
    """It also raises OtherStepError if the table's own step is not the lane's."""
    sigma = system.initial.draw(system.population)
    vectors, _ = orthonormal(
        along_sphere(np.random.default_rng(2).normal(size=(3, *sigma.shape)), sigma)
    )
    start = state_at(sigma)
    ours = CompiledTangents(
        system.integrator[0], system.system, start, 0.0, vectors, lambda _: None, 0
    )
    list(ours.advance(Parameters.of(system), END))
    assert ours.time >= 0.29
    above, below = (
        np.array(
            [after_real_steps(system, normalised(sigma + shift * v), ours.time) for v in vectors]
        )
        for shift in (1e-5, -1e-5)
    )
    directions, lengths = orthonormal((above - below) / 2e-5)
    assert ours.growth == pytest.approx(np.log(lengths), abs=1e-8)
    signs = np.sign((ours.vectors * directions).sum(axis=(1, 2), keepdims=True))
    assert ours.vectors == pytest.approx(signs * directions, abs=1e-8)


@pytest.mark.parametrize("dimension", [2, 3, 4])
@pytest.mark.parametrize("lane", LANES, ids=lambda lane: lane["method"])
def test_each_tangent_map_is_the_derivative_of_the_lanes_step(lane, dimension):
    assert_is_the_derivative(experiment(dimension, N, integrator=[lane]))


@pytest.mark.parametrize(
    "sections",
    [
        {"network": {"kind": "table", "values": WEIGHTS}, "groups": GROUPS, "forcing": FORCE},
        {"network": {"kind": "ring", "neighbours": 1, "divide_by": "none"}},
        {"network": {"kind": "groups", "weights": WEIGHTS[1:4, :3]}, "groups": GROUPS},
        {"noise": {"strength": 0.3, "step": 0.1}},
        {"noise": {"strength": 0.3, "common": True}, "frequencies": {"kind": "identical"}},
        {"forcing": {"kind": "formula", "components": ["step(t - 0.25)", "t > 0.3", "t"]}},
    ],
    ids=["directed", "ring", "groups", "noise", "common noise", "jumps"],
)
@pytest.mark.parametrize("lane", LANES, ids=lambda lane: lane["method"])
def test_the_tangent_map_is_the_derivative_on_networks_with_noise_and_at_jumps(lane, sections):
    assert_is_the_derivative(experiment(3, N, integrator=[lane], **sections))


@pytest.mark.parametrize("dimension", [2, 4])
@pytest.mark.parametrize("method", ["rotation", "rotation4"])
def test_the_tangent_map_is_the_derivative_for_turns_by_hundreds_of_radians(method, dimension):
    frequencies = {"kind": "gaussian", "mean": 0, "width": 900}
    lanes = [{"method": method, "dt": 0.25}]
    assert_is_the_derivative(experiment(dimension, N, integrator=lanes, frequencies=frequencies))


@pytest.mark.parametrize("method", ["rk4", "rotation4"])
@pytest.mark.slow
def test_the_tangent_map_is_the_derivative_in_six_dimensions(method):
    assert_is_the_derivative(experiment(6, N, integrator=[{"method": method, "dt": 0.25}]))


def test_the_tangent_map_is_the_derivative_for_a_lane_that_is_not_renormalised():
    lanes = [{"method": "euler", "dt": 0.25, "renormalise": False}]
    assert_is_the_derivative(experiment(3, N, integrator=lanes))


STEERING = [
    {"time": 0.37, "coupling": {"kind": "scalar", "k": -2}},
    {"time": 0.6, "frequencies": {"kind": "identical", "mean": 3}, "noise": {"strength": 0.1}},
]


@pytest.mark.parametrize(
    "lane", [each for each in EVERY_KIND_OF_LANE if "tolerance" not in each], ids=str
)
def test_the_tangents_ride_on_the_very_steps_of_the_run(lane, monkeypatch):
    system, made = experiment(3, N, 0.9, integrator=[lane], change=STEERING), []
    original = CompiledTangents._prepare
    monkeypatch.setattr(CompiledTangents, "_prepare", lambda *a: (made.append(a[0]), original(*a)))
    growth = result_of(grow(system, system.integrator[0], 1, np.linspace(0.1, 0.9, 7)))
    run = kuracore.run(system)
    assert growth.from_nearby_runs == (not METHODS[lane["method"]].tableau)
    assert bool(made) == (not growth.from_nearby_runs)
    for tangents in made[:1]:
        assert np.array_equal(tangents.lane.sigma(), run.final[0])
        assert tangents.lane.steps == run.steps[0]


def test_the_references_tangent_is_the_difference_of_two_of_scipys_runs():
    system = experiment(3, N, 2, integrator=[{"reference": True}])
    growth = result_of(grow(system, system.integrator[0], 1, np.array([2.0])))
    sigma = system.initial.draw(system.population)
    vector = along_sphere(system.system.random("tangents").standard_normal(sigma.shape), sigma)
    above, below = (
        true_final(
            system.edit(
                {"initial": {"kind": "table", "values": start}, "run.duration": growth.t[0]}
            )
        )
        for start in normalised(sigma + np.multiply.outer([1e-6, -1e-6], vector))
    )
    stretch = np.linalg.norm(above - below) / (2e-6 * np.linalg.norm(vector))
    assert growth.logarithms[0, 0] == pytest.approx(np.log(stretch), abs=1e-7)


def growth_of(lane, **sections):
    system = experiment(3, 5, 3, integrator=[lane], **sections)
    return result_of(grow(system, system.integrator[0], 3, np.array([1.0, 3.0])))


def test_a_users_euler_gets_from_nearby_runs_what_ours_gets_from_its_derivative():
    ours = growth_of({"method": "euler", "dt": 0.03}, change=STEERING[:1])
    with allowing([own_methods.EULER]):
        theirs = growth_of(own_methods.lane(own_methods.EULER), change=STEERING[:1])
    assert theirs.from_nearby_runs and not ours.from_nearby_runs
    assert theirs.t == pytest.approx(ours.t)
    assert theirs.logarithms == pytest.approx(ours.logarithms, abs=1e-7)
    assert theirs.roughness == 0


@pytest.mark.parametrize("table", [None, "euler"], ids=["none", "of another method"])
@pytest.mark.parametrize("lane", [{"method": "rk4", "dt": 0.03}, {"reference": True}], ids=str)
def test_a_compiled_method_without_its_table_gets_nearby_runs(lane, table, monkeypatch):
    exact, method = growth_of(lane), lane.get("method", "dop853")
    tableau = table and METHODS[table].tableau
    monkeypatch.setitem(METHODS, method, replace(METHODS[method], tableau=tableau))
    found = growth_of(lane)
    assert found.from_nearby_runs
    # An adaptive lane's derivative ends with its last whole step, and nearby runs at the very time.
    assert found.logarithms == pytest.approx(exact.logarithms, abs=1e-7 if "dt" in lane else 0.1)
