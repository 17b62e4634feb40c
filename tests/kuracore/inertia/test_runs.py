"""Inertia with watching, steering, saving, users' steps and the studies."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.io import loadmat

import kuracore
from kuracore.simulation.observables.observable import listener
from kuracore.simulation.simulation import Simulation
from kuracore.studies.patterns.winding import Winding, times_to_watch
from kuracore.studies.verdicts.one_step import inspect
from tests import own_methods
from tests.kuracore.delays.test_runs import reach
from tests.kuracore.inertia.by_scipy import true_end
from tests.kuracore.inertia.test_exact_results import EXACT, MASS, ORDERS, plain, table
from tests.systems import experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
OWN_EULER = """\
def step(system, t, sigma, v, dt):
    new, v = sigma + dt * v, v + dt * system.acceleration(t, sigma, v)
    new = new / (new * new).sum(axis=1, keepdims=True) ** 0.5
    return new, v - (v * new).sum(axis=1, keepdims=True) * new
"""
LANES = [
    {"method": "rk4", "dt": 0.03},
    {"method": "verlet", "dt": 0.03},
    {"method": "dop853", "tolerance": 1e-7},
    {"reference": True},
]
MODEL = experiment(2, 11, 3, inertia=MASS, integrator=LANES)
STEERED = MODEL.edit({"change": [{"time": 1.111, "inertia": {"mass": 0.2, "damping": 0}}]})


def test_watching_changes_no_bit():
    usual = kuracore.run(STEERED).final
    closely = kuracore.run(STEERED.edit({"run.sample_every": 0.0071}), diagnostics=None)
    assert np.array_equal(closely.final, usual)
    assert np.array_equal(reach(Simulation(STEERED), 3, most_steps=1), usual)


def test_a_change_of_mass_keeps_the_velocities():
    sigma, v = true_end(MODEL.edit({"run.duration": 1.111}))
    rest = {
        "initial": table(*sigma),
        "inertia": {"mass": 0.2, "damping": 0, "velocities": v},
        "forcing.phase": 1.7 * 1.111,
        "run.duration": 3 - 1.111,
    }
    assert kuracore.run(STEERED).final[3] == pytest.approx(true_end(MODEL.edit(rest))[0], abs=1e-9)


@pytest.mark.parametrize("cut", [0.1, 1.111, 1.9])
@pytest.mark.parametrize("more", [{"noise": {"strength": 0.05, "step": 0.1}}, {"delay.tau": 0.4}])
def test_a_saved_run_goes_on_with_its_velocities(cut, more, tmp_path):
    model = STEERED.edit({"integrator": [*LANES, own_methods.lane(OWN_EULER)], **more})
    first = kuracore.run(model.edit({"run.duration": cut}), allow_code=True)
    kuracore.save(first, tmp_path / "run.h5")
    loaded = kuracore.load_run(tmp_path / "run.h5")
    assert np.array_equal(loaded.final_velocity, first.final_velocity)
    resumed = kuracore.run(model, resume=loaded, allow_code=True)
    whole = kuracore.run(model, allow_code=True)
    assert np.array_equal(resumed.final, whole.final)
    assert np.array_equal(resumed.final_velocity, whole.final_velocity)


def test_scrubbing_and_steering_give_the_bits_of_a_new_run():
    model = MODEL.edit({"run.duration": 30, "integrator": [{"method": "verlet", "dt": 1e-4}]})
    simulation = Simulation(model)
    for t in range(1, 31):
        last = reach(simulation, t, 100_000)
    simulation.rewind(25)
    assert np.array_equal(reach(simulation, 30), last)
    for mass in (2, 0):
        steered = model.edit({"change": [{"time": 27.00005, "inertia": {"mass": mass}}]})
        assert simulation.revise(steered)
        assert np.array_equal(reach(simulation, 30), kuracore.run(steered).final)


def test_inertia_with_a_delay_agrees_with_the_method_of_steps():
    start, omega, tau = np.array([0.3, 2.0, -1.0]), np.array([0.5, -0.2, 1.0]), 0.7
    past, y = (lambda t: start), np.append(start, np.zeros(3))
    for begin in tau * np.arange(4):

        def slope(t, y, past=past):
            pull = 1.5 * np.sin(past(t - tau)[:3] - y[:3, None]).mean(axis=1)
            return np.append(y[3:], (omega + pull - 0.4 * y[3:]) / 0.7)

        span = begin, begin + tau
        piece = solve_ivp(slope, span, y, "DOP853", rtol=1e-13, atol=1e-14, dense_output=True)
        past, y = piece.sol, piece.y[:, -1]
    sections = {
        "initial": table(*start[:, None]),
        "frequencies": table(*omega[:, None]),
        "inertia": {"mass": 0.7, "damping": 0.4},
        "delay": {"tau": tau, "past": "still"},
        "integrator": LANES,
    }
    final = kuracore.run(plain(2, 3, 1.5, 4 * tau, **sections)).final
    assert (abs(final @ [1, 1j] - np.exp(1j * y[:3])).max(axis=1) < [1e-6, 3e-3, 1e-6, 1e-10]).all()


def test_a_users_step_carries_the_velocity():
    lanes = [{"method": "euler", "dt": 0.03}, own_methods.lane(OWN_EULER)]
    run = kuracore.run(MODEL.edit({"integrator": lanes, "inertia.start": "rest"}), allow_code=True)
    assert run.final[1] == pytest.approx(run.final[0], abs=1e-12)
    assert run.final_velocity[1] == pytest.approx(run.final_velocity[0], abs=1e-12)


def test_a_users_step_without_a_velocity_is_told_what_to_take():
    model = MODEL.edit({"integrator": [LANES[0], own_methods.lane(own_methods.EULER)]})
    assert "step(system, t, sigma, v, dt)" in kuracore.run(model, allow_code=True).stops[1].reason


def test_files_have_the_inertia_and_the_velocities(tmp_path):
    kuracore.save(STEERED, tmp_path / "mass.toml")
    assert kuracore.load(tmp_path / "mass.toml") == STEERED
    run = kuracore.run(MODEL, diagnostics=["velocity", "mean_frequency"])
    for suffix in ("npz", "csv", "mat", "xlsx"):
        kuracore.save(run, tmp_path / f"run.{suffix}")
    assert np.array_equal(np.load(tmp_path / "run.npz")["final_velocity"], run.final_velocity)
    assert np.array_equal(run.diagnostics["velocity"][:, -1], run.final_velocity)
    assert np.array_equal(loadmat(tmp_path / "run.mat")["final_velocity"], run.final_velocity)
    for rows in (pd.read_csv(tmp_path / "run.csv"), pd.read_excel(tmp_path / "run.xlsx")):
        last = rows[rows.t == 3].filter(like="velocity_").to_numpy()
        assert last == pytest.approx(run.final_velocity.reshape(4, -1), abs=1e-14)


def test_a_figure_draws_the_angles_their_rates_and_the_mean_rate():
    z, v = (each @ [1, 1j] for each in true_end(MODEL))
    rates, run = (v / z).imag, kuracore.run(MODEL, diagnostics=["velocity", "mean_frequency"])
    *_, mean, plane = kuracore.figure(run, ["spheres", "mean-frequency", "angle-velocity"]).axes
    assert mean.get_ylabel() == "mean frequency"
    assert mean.lines[3].get_xydata()[-1] == pytest.approx([3, rates.mean()], abs=1e-9)
    expected = np.column_stack([np.angle(z), rates])
    assert plane.lines[3].get_xydata() == pytest.approx(expected, abs=1e-9)


def test_the_inspector_takes_the_step_that_a_lane_takes():
    simulation = Simulation(MODEL.edit({"integrator": [{"method": "verlet", "dt": 0.25}]}))
    reach(simulation, 1)
    step = inspect(simulation, 0, 4, 0.25)
    assert set(ORDERS) <= set(step.outcomes)
    assert step.outcomes["verlet"].reached == pytest.approx(
        reach(simulation, 1.25)[0, 4], abs=1e-14
    )


def test_a_convergence_study_finds_the_orders():
    found = kuracore.converge(MODEL, list(ORDERS)).orders
    assert found == pytest.approx(ORDERS, abs=0.2)
    with pytest.raises(kuracore.InputError, match="rotation"):
        kuracore.converge(MODEL, "rotation")


def test_a_damped_pendulum_has_its_two_decay_rates_as_exponents():
    force = {"kind": "constant", "vector": [-1, 0]}
    model = plain(2, 1, 0, 300, 1, forcing=force, inertia={"mass": 1, "damping": 2.5})
    found = kuracore.lyapunov(model.edit({"integrator": LANES[:2]}), count=2).exponents
    assert found == pytest.approx(np.array([[-0.5, -2]] * 2), abs=0.01)


def test_whole_turns_are_counted_from_the_velocities():
    sections = {"frequencies": table([1], [-3]), "inertia": {"mass": 0.1, "damping": 0.02}}
    simulation = Simulation(model := plain(2, 2, 0, 120, 1, **sections))
    reach(simulation, 100)
    simulation.sample_only_at(times_to_watch(model, (100, 120)))
    simulation.measure([listener("winding", winding := Winding(model, np.arange(2), 100))])
    reach(simulation, 120)
    assert winding.frequencies()[0] == pytest.approx([50, -150], rel=1e-6)


def test_a_sweep_up_and_down_shows_the_hysteresis_that_the_mass_gives():
    def gap(model):
        columns = kuracore.sweep(model, "coupling.k=2,5,12", hysteresis=True).columns
        return np.ptp(columns["mean_p"][columns["coupling.k"] == 5])

    preset = kuracore.load("inertial-hysteresis")
    assert gap(preset) > 0.3 > 0.03 > gap(preset.edit({"inertia.mass": 0.01}))


def test_two_masses_unlock_at_the_fold_and_turn_at_their_mean_drive():
    sections = {"frequencies": table([2], [0]), "inertia": {"mass": [1, 3], "damping": 0.5}}
    branch = kuracore.branch(plain(2, 2, 6, 150, **sections), "coupling.k=6:1")
    assert (branch.events[0]["kind"], branch.events[0]["at"]) == ("fold", pytest.approx(2))
    assert branch.columns["turning_rate"] == pytest.approx(2)


def test_the_grid_survives_only_a_short_pulse():
    def spread_of_speeds(model):
        run = kuracore.run(model)
        return np.ptp((run.final_velocity[0] @ [1, 1j] / (run.final[0] @ [1, 1j])).imag)

    preset = kuracore.load("grid")
    assert spread_of_speeds(preset) > 1
    assert spread_of_speeds(preset.edit({"change.2.time": 10.5})) < 0.01


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"inertia.mass": -1}, "inertia.mass: cannot be negative"),
        ({"inertia": {"mass": 0, "damping": 0}}, "cannot be 0 where the mass is 0"),
        ({"inertia.mass": [1, 2]}, "one number for each oscillator"),
        ({"inertia.mass": "heavy"}, "no parameter"),
        ({"inertia": {"mass": 1, "velocities": [[1, 2, 3]]}}, "11 rows of 1 or 2"),
        ({"integrator.1.method": "rotation"}, "verlet"),
        ({"inertia": None}, "integrator.2.*rotation2"),
        ({"system.oscillators": 12, "inertia.mass": [1] * 11}, "N is 12"),
    ],
)
def test_what_is_wrong_is_named(edits, words):
    with pytest.raises(kuracore.InputError, match=words):
        MODEL.edit(edits | {"integrator.3": EXACT[0]})


def test_the_masses_of_a_change_stay_with_their_nodes_in_another_order(tmp_path):
    (tmp_path / "old.txt").write_text("a b\nb c\n")
    (tmp_path / "new.txt").write_text("c b\nb a\n")
    old = experiment(2, 3, inertia={"mass": 1}, integrator=LANES[:1]).edit(
        {
            "network.path": tmp_path / "old.txt",
            "change": [{"time": 0.5, "inertia": {"mass": [[1], [2], [3]]}}],
        }
    )
    new = old.edit({"network.path": tmp_path / "new.txt"})
    names, masses = new.network.listing.names, new.change[0].inertia.mass.array[:, 0]
    assert names != old.network.listing.names
    assert dict(zip(names, masses, strict=True)) == {"a": 1, "b": 2, "c": 3}


def test_the_states_kept_for_scrubbing_count_their_velocities():
    budget = 200_000
    endless = experiment(3, 200, float("inf"), inertia={"mass": 1}, integrator=LANES[:1])
    simulation = Simulation(endless, budget)
    for t in range(100, 4000, 100):
        reach(simulation, t)
        held = [lane.arrays.packs.nbytes for each in simulation.keyframes for lane in each.lanes]
        assert sum(held) <= 0.75 * budget
    assert len(held) > 2
