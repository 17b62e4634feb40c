"""All lanes feel one path of noise, and nothing that is watched changes it."""

import numpy as np
import pytest
from scipy.linalg import expm

import kuracore
from kuracore import InputError, Run
from kuracore.experiment.steering import in_force, steered
from kuracore.experiment.toml_form import from_toml, to_toml
from kuracore.model.planes import antisymmetric
from kuracore.simulation import keyframes
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.threads import ThreadChoice
from kuracore.studies.runs.run import prepare
from kuracore.studies.verdicts.one_step import inspect
from tests.kuracore.simulation.test_watching import assert_same, go
from tests.noise import mean_over, true_final_on_path
from tests.own_methods import RK4, ROTATION, lane
from tests.systems import EVERY_KIND_OF_LANE, arrays, experiment

NOISE = {"strength": 0.2, "step": 0.05}
CHANGES = [
    {"time": 0.3, "noise": {"strength": 0}},
    {"time": 0.4321, "noise": {"strength": 0.6}},
]
RING = {"kind": "ring", "neighbours": 2}
REFERENCE = {"reference": True}
STEERED = experiment(
    sample_every=0.1, noise=NOISE, change=CHANGES, integrator=EVERY_KIND_OF_LANE[2::2]
)


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"dimension": 2},
        {"change": CHANGES},
        {"network": RING},
        {"noise": NOISE | {"common": True}},
        {
            "noise": NOISE | {"common": True},
            "network": RING,
            "groups": {"sizes": [5, 6]},
            "forcing": {"kind": "constant", "vector": [1, 0, 0], "groups": [1]},
        },
        {"coupling": {"kind": "scalar", "k": 0}, "forcing": {"kind": "none"}},
        {"dimension": 4, "frequencies": {"kind": "identical", "mean": 0}},
    ],
    ids=["3D", "2D", "steered", "ring", "common", "common, half forced", "uncoupled", "W = 0"],
)
def test_the_reference_is_the_solution_on_the_path(sections):
    system = experiment(**{"noise": NOISE, "integrator": [REFERENCE]} | sections)
    assert abs(kuracore.run(system).final[0] - true_final_on_path(system)).max() < 1e-13


@pytest.mark.parametrize("settings", EVERY_KIND_OF_LANE, ids=str)
def test_every_lane_comes_closer_to_the_solution_on_the_path_as_its_step_shrinks(settings):
    key, values = ("tolerance", (1e-3, 1e-7)) if "tolerance" in settings else ("dt", (0.05, 0.001))
    system = experiment(noise=NOISE, integrator=[settings | {key: value} for value in values])
    coarse, fine = abs(kuracore.run(system).final - true_final_on_path(system)).max(axis=(1, 2))
    assert fine < max(coarse / 20, 1e-7)
    assert fine < 0.005


def test_a_step_over_several_intervals_turns_by_their_mean():
    calm = {"coupling": {"kind": "scalar", "k": 0}, "forcing": {"kind": "none"}}
    lanes = [{"method": "rotation", "dt": 0.13}]
    system = experiment(duration=0.26, noise=NOISE, integrator=lanes, **calm)
    sigma, W, _ = arrays(system)
    for t in (0, 0.13):
        turn = expm(0.13 * (W + antisymmetric(mean_over(system, t, 0.13))))
        sigma = np.einsum("nrc,nc->nr", turn, sigma)
    assert np.allclose(kuracore.run(system).final[0], sigma, 0, 1e-14)


def test_sampling_and_other_lanes_change_no_bit():
    whole = kuracore.run(STEERED)
    for n, settings in enumerate(STEERED.integrator):
        alone = STEERED.edit({"integrator": [settings], "run.sample_every": 0.0137})
        assert np.array_equal(kuracore.run(alone).final[0], whole.final[n])


def test_scrubbing_and_steering_while_it_runs_change_no_bit(monkeypatch):
    monkeypatch.setattr(keyframes, "_WORK_BETWEEN", 0)
    monkeypatch.setattr(keyframes, "_STEPS_BETWEEN", 2)
    simulation = Simulation(STEERED.edit({"change": []}))
    go(simulation, 0.9, 7)
    for change in STEERED.change:
        go(simulation, change.time, 7)
        noise = in_force(STEERED, change.time).noise
        assert simulation.revise(steered(simulation.experiment, change.time, {"noise": noise}))
    for t in (0.77, 0.35, 0.6, 0.01, 0.44, 1):
        go(simulation, t, 7)
    assert_same(Run(Snapshot.of(simulation)), kuracore.run(STEERED))


def test_a_saved_run_goes_on_with_the_same_bits(tmp_path):
    kuracore.save(kuracore.run(STEERED.edit({"run.duration": 0.57})), tmp_path / "part.h5")
    resumed = kuracore.run(STEERED, resume=kuracore.load_run(tmp_path / "part.h5"))
    assert_same(resumed, kuracore.run(STEERED))


def test_only_the_strength_can_change_from_the_end_of_a_run():
    first = kuracore.run(experiment(duration=0.5, noise=NOISE))
    later = {"noise.strength": 1, "run.duration": 1}
    whole = experiment(noise=NOISE, change=[{"time": 0.5, "noise": {"strength": 1}}])
    assert_same(kuracore.run(first.experiment, resume=first, from_end=later), kuracore.run(whole))
    with pytest.raises(InputError, match=r"noise\.step: cannot change in the course of a run"):
        kuracore.run(first.experiment, resume=first, from_end=later | {"noise.step": 0.1})


@pytest.mark.parametrize("sections", [{}, {"network": RING}, {"noise": NOISE | {"common": True}}])
def test_threads_change_no_bit(sections, monkeypatch):
    lanes = [{"method": "rk4", "dt": 0.03}, {"method": "dop853", "tolerance": 1e-7}]
    system = experiment(3, 5003, 0.2, **{"noise": NOISE, "integrator": lanes} | sections)
    alone = kuracore.run(system, threads=1)
    monkeypatch.setattr(ThreadChoice, "size", lambda self: 3)
    assert_same(kuracore.run(system, threads=3), alone)


def test_without_strength_the_other_keys_change_no_bit():
    lanes = [{"method": "rk4", "dt": 0.03}, {"method": "dop853", "tolerance": 1e-5}]
    quiet = experiment(integrator=[*lanes, {"method": "rotation4", "tolerance": 1e-5}])
    idle = quiet.edit({"noise": {"strength": 0, "step": 0.003, "common": True, "realisation": 7}})
    assert_same(kuracore.run(idle), kuracore.run(quiet))
    assert quiet.edit({"noise.strength": 0}).to_dict() == quiet.to_dict()


def test_another_path_has_the_same_start_and_frequencies():
    first = kuracore.run(experiment(noise=NOISE), trajectories=True)
    second = kuracore.run(first.experiment.edit({"noise.realisation": 2}), trajectories=True)
    assert np.array_equal(first.sigma[:, 0], second.sigma[:, 0])
    assert np.array_equal(first.omega, second.omega)
    assert abs(first.final - second.final).max() > 0.3


def test_the_reference_knows_its_error_where_the_noise_sets_its_step():
    """These four oscillators are chaotic, so an error grows until it shows."""
    chaotic = {
        "coupling": {"kind": "scalar", "k": 1.2},
        "frequencies": {"kind": "table", "values": np.linspace(-1, 1, 4)},
        "forcing": {"kind": "none"},
        "noise": {"strength": 1e-4},
    }
    simulation = prepare(experiment(2, 4, 300, 10, integrator=[REFERENCE], **chaotic), (), None)
    go(simulation, 300, 7)
    error = Snapshot.of(simulation).measured[REFERENCE_ERROR.name].values[:, 0]
    assert error[1] < 1e-11
    assert error[-1] > 1e-8


@pytest.mark.parametrize("common", [False, True])
def test_the_inspector_steps_on_the_runs_own_path(common):
    lanes = [{"method": "rotation", "dt": 0.1}, REFERENCE]
    system = experiment(duration=0.1, noise=NOISE | {"common": common}, integrator=lanes)
    seen, final = inspect(Simulation(system), 0, 4, 0.1), kuracore.run(system).final[:, 4]
    assert np.allclose([seen.rotation_arc[-1], seen.true_arc[-1]], final, 0, 1e-14)
    assert np.allclose(seen.outcomes["rotation"].reached, final[0], 0, 1e-14)


MARUYAMA = """\
import numpy as np


def step(system, t, sigma, dt):
    kick = np.einsum("nrc,nc->nr", system.increment(t, sigma, dt), sigma)
    new = sigma + dt * system.without_noise.velocity(t, sigma) + kick
    assert system.T in (0, 0.2, 0.6)
    return new / np.linalg.norm(new, axis=1, keepdims=True)
"""


@pytest.mark.parametrize(
    ("code", "method"), [(RK4, "rk4"), (ROTATION, "rotation"), (MARUYAMA, "euler")], ids=range(3)
)
@pytest.mark.parametrize("common", [False, True])
def test_a_users_method_feels_the_same_path(code, method, common):
    lanes = [lane(code, 0.07), {"method": method, "dt": 0.07}]
    system = STEERED.edit({"integrator": lanes, "noise.common": common})
    run = kuracore.run(system, allow_code=True)
    assert np.allclose(*run.final, 0, 1e-14)
    assert np.allclose(*run.p, 0, 1e-14)


def test_a_change_keeps_the_step_and_the_path_of_the_run():
    edited = from_toml(to_toml(STEERED)).edit({"noise.step": 0.001, "noise.realisation": 5})
    later = in_force(edited.resize(dimension=4), 0.5).noise
    assert (later.strength, later.step, later.realisation) == (0.6, 0.001, 5)
    repeated = [change | {"noise": NOISE | change["noise"]} for change in CHANGES]
    assert STEERED.edit({"change": repeated}) == STEERED


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"noise.strength": -1}, "noise.strength: must not be negative"),
        ({"noise.strength": float("nan")}, "noise.strength: must be a number, not NaN"),
        ({"noise.step": 0}, "noise.step: must be positive"),
        ({"noise.common": "yes"}, "noise.common: must be true or false"),
        ({"noise.realisation": 0}, "noise.realisation: must be from 1"),
        ({"noise": {"strenght": 1}}, "noise.strenght: unknown key; did you mean 'strength'"),
        ({"change.1.noise.step": 0.01}, "change.1.noise.step: only the strength can change"),
        ({"change.1.noise": {}}, "change.1.noise.strength: is missing"),
        ({"change.1.noise": 0.3}, "change.1.noise: must be a section"),
        (
            {"noise.step": 1e-6, "integrator.1.dt": 5, "run.duration": 10},
            "integrator.1.dt: covers over 1,000,000 times noise.step",
        ),
    ],
)
def test_bad_settings_are_refused_with_their_cause(values, message):
    with pytest.raises(InputError) as refusal:
        STEERED.edit(values)
    assert message in str(refusal.value)
