"""Oscillators with mass, against SciPy and against exact results."""

import numpy as np
import pytest
from scipy.special import ellipk

import kuracore
from tests.kuracore.inertia.by_scipy import true_end
from tests.systems import experiment, slow, true_final

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
ORDERS = {"euler": 1, "heun": 2, "rk4": 4, "verlet": 2}
EXACT = [{"method": "dop853", "tolerance": 1e-13}]
MASS = {"mass": 0.7, "damping": 0.4, "start": "free"}


def plain(D, N, k, duration, sample_every=None, **sections):
    """W = 0, K = k·1 and no force, unless told otherwise."""
    model = {"coupling": {"kind": "scalar", "k": k}, "frequencies": {"kind": "identical"}}
    rest = {"forcing": {"kind": "none"}, "integrator": EXACT}
    return experiment(D, N, duration, sample_every or duration, **(model | rest | sections))


def table(*rows):
    return {"kind": "table", "values": np.array(rows, dtype=float)}


def thrown(D, N, **inertia):
    return inertia | {"velocities": np.random.default_rng(1).normal(size=(N, D))}


def errors(model, lanes):
    run, (sigma, v) = kuracore.run(model.edit({"integrator": lanes})), true_end(model)
    return np.maximum(abs(run.final - sigma), abs(run.final_velocity - v)).max(axis=(1, 2))


@pytest.mark.parametrize("D", [2, 3, slow(5)])
def test_each_method_has_its_order(D):
    model = experiment(D, 11, 2, inertia=MASS, integrator=EXACT)
    for method, order in ORDERS.items():
        steps = (2e-4, 1e-4) if order == 1 else (4e-3, 2e-3)
        coarse, fine = errors(model, [{"method": method, "dt": dt} for dt in steps])
        assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2), method
    adaptive, reference = errors(model, [EXACT[0] | {"tolerance": 1e-8}, {"reference": True}])
    assert adaptive < 1e-6  # SciPy's own, at this tolerance, is off by up to 2e-6
    assert reference < 1e-10


@pytest.mark.parametrize(
    "sections",
    [
        {"inertia": {"mass": np.arange(11) % 3 / 2, "damping": np.linspace(0.2, 1, 11)}},
        {"inertia": thrown(2, 11, mass=1, damping=0)},
        slow({"network": {"kind": "ring", "neighbours": 2}}),
        slow({"higher_order": {"triplet": 1}, "term": [{"phase": "0.3 * sin(2 * theta)"}]}),
    ],
)
def test_inertia_agrees_with_scipy_with_mixed_masses_networks_and_terms(sections):
    model = experiment(2, 11, 2, integrator=EXACT, **({"inertia": MASS} | sections))
    lanes = [{"method": "rk4", "dt": 0.002}, {"method": "verlet", "dt": 1e-5}, *EXACT]
    run = kuracore.run(model.edit({"integrator": lanes}))
    true, _ = true_end(model)
    assert abs(run.final - true).max() < 1e-4
    assert abs(run.final[[0, 2]] - true).max() < 1e-9


def test_verlet_stays_on_the_sphere_for_a_million_steps():
    lane = {"method": "verlet", "dt": 0.01}
    model = plain(3, 8, 1, 10_000, inertia=thrown(3, 8, mass=1, damping=0), integrator=[lane])
    run = kuracore.run(model)
    assert run.steps[0] == 10**6
    assert abs(np.linalg.norm(run.final, axis=-1) - 1).max() < 1e-11
    assert abs((run.final * run.final_velocity).sum(axis=-1)).max() < 1e-11


@pytest.mark.parametrize("mass", [1e-2, 1e-4, 1e-6, 1e-12])
def test_a_small_mass_tends_to_the_papers_model_in_few_steps(mass):
    model = experiment(3, 11, 2, integrator=[{"method": "dop853", "tolerance": 1e-9}])
    run = kuracore.run(model.edit({"inertia.mass": mass}))
    assert abs(run.final[0] - true_final(model)).max() == pytest.approx(22 * mass, 0.1, 1e-7)
    assert run.steps[0] < 3000


def test_a_stiff_equation_is_right_and_a_fixed_step_is_warned():
    model = experiment(3, 11, 1, inertia={"mass": 2e-4}, integrator=EXACT)
    assert errors(model, [{"method": "dop853", "tolerance": 1e-9}])[0] < 1e-7
    with pytest.warns(kuracore.Notice, match="the damping γ/m"):
        kuracore.run(model.edit({"integrator": [{"method": "verlet", "dt": 0.01}]}))


def test_no_mass_is_the_papers_model():
    model = experiment(integrator=[{"method": "rotation", "dt": 0.01}])
    assert np.array_equal(
        kuracore.run(model.edit({"inertia.mass": 0})).final, kuracore.run(model).final
    )


def test_eulers_drift_is_a_mass_of_half_its_step():
    preset = kuracore.load("false-mass").edit({"run.duration": 10})
    exact = preset.kept[0].experiment.edit({"run.duration": 10})
    assert exact.inertia.mass == preset.integrator[0].dt / 2
    assert kuracore.run(exact).final[0, 0, 2] == pytest.approx(0.7506658, abs=1e-7)
    assert kuracore.run(preset).final[0, 0, 2] == pytest.approx(0.7506644, abs=1e-7)


def test_verlet_keeps_the_energy_that_rk4_loses():
    run = kuracore.run(kuracore.load("energy"), diagnostics=["energy", "momentum"])
    (rk4, verlet), half = run.diagnostics["energy"][:, 1:], len(run.t) // 2
    assert verlet[half:].max() < 1.5 * verlet[:half].max() < 0.04
    assert rk4[-1] > 5 * verlet.max()
    assert run.diagnostics["momentum"][1, 1:].max() < 1e-12 < run.diagnostics["momentum"][0, -1]


def test_damping_takes_the_angular_momentum_away_at_its_rate():
    lanes = [{"method": "verlet", "dt": 0.1}]
    model = plain(3, 8, 1, 3, inertia=thrown(3, 8, mass=2, damping=0.5), integrator=lanes)
    run = kuracore.run(model, diagnostics=["momentum"])
    first = np.cross(model.initial.draw(model.population), model.inertia.velocities.array)
    last = np.cross(run.final[0], run.final_velocity[0])
    assert last.mean(axis=0) == pytest.approx(first.mean(axis=0) * np.exp(-0.75), abs=1e-15)
    assert run.diagnostics["momentum"][0, -1] < 1e-14


@pytest.mark.parametrize(
    ("edits", "need"),
    [
        ({"inertia": None}, "needs inertia"),
        ({"inertia.damping": 0.1}, "no damping"),
        ({"frequencies.mean": 1}, "W = 0"),
        ({"noise.strength": 0.1}, "noise"),
    ],
)
def test_the_energy_is_a_meter_only_where_it_is_conserved(edits, need):
    model = plain(3, 8, 1, 1, inertia={"mass": 1, "damping": 0}).edit(edits)
    with pytest.raises(kuracore.InputError, match=need):
        kuracore.run(model, diagnostics=["energy"])


def test_synchrony_has_the_eigenvalues_of_a_damped_spring():
    found = kuracore.branch(plain(3, 4, 1.5, 80, inertia={"mass": 2, "damping": 0.8}))
    roots = np.roots([2, 0.8, 1.5])
    for root in roots:  # N − 1 relative motions in D − 1 directions
        assert (abs(found.eigenvalues - root) < 1e-7).sum() == 6


def test_a_pendulum_in_4d_has_its_period():
    start = [np.sin(2), 0, 0, np.cos(2)]
    force = {"kind": "constant", "vector": [0, 0, 0, -3]}
    sections = {"initial": table(start), "forcing": force, "inertia": {"mass": 2, "damping": 0}}
    period = 4 * np.sqrt(2 / 3) * ellipk(np.sin(1) ** 2)  # 4 √(m/|F|) K(sin² ½θ₀)
    run = kuracore.run(plain(4, 1, 0, period, **sections))
    assert run.final[0, 0] == pytest.approx(start, abs=1e-11)
    assert abs(run.final_velocity).max() < 2e-10


@pytest.mark.parametrize("force", [0.5, 6])
def test_a_spinning_mass_settles_on_a_cone(force):
    sections = {
        "frequencies": {"kind": "identical", "mean": [0, 0, 2]},
        "forcing": {"kind": "constant", "vector": [0, 0, -force]},
        "inertia": {"mass": 0.5, "damping": 0.9},
    }
    height = kuracore.run(plain(3, 1, 0, 300, **sections)).final[0, 0, 2]
    assert height == pytest.approx(min(1, force * 0.81 / 2), abs=1e-11)


@pytest.mark.parametrize("k", [2.5, 3.6])
def test_disorder_is_lost_at_the_coupling_that_the_mass_sets(k):
    """The rate λ of |p| solves m λ² + (1 + 2mΔ) λ + Δ(1 + mΔ) = k/2. So k_c is 3 here."""
    m, rings, N = 0.5, 3, 4000
    omega = np.tan(np.pi * ((np.arange(N) + 0.5) / N - 0.5)).repeat(rings)
    even = np.tile(2 * np.pi * np.arange(rings) / rings, N)
    sections = {
        "frequencies": table(*omega[:, None]),
        "initial": table(*(even - 1e-6 * np.sin(even))[:, None]),
        "inertia": {"mass": m, "start": "free"},
        "integrator": [{"method": "verlet", "dt": 0.002}],
    }
    size = np.linalg.norm(kuracore.run(plain(2, N * rings, k, 8, 2, **sections)).p[0], axis=-1)
    rate = np.roots([m, 1 + 2 * m, 1 + m - k / 2]).max()
    assert np.log(size[-1] / size[-2]) / 2 == pytest.approx(rate, abs=0.01)


@pytest.mark.parametrize("mass", [0.3, 2])
def test_in_noise_the_mass_changes_no_order_and_the_speeds_are_thermal(mass):
    sections = {"noise": {"strength": 0.2}, "integrator": [{"method": "verlet", "dt": 0.01}]}
    model = plain(3, 1000, 1.2, 150, 1, inertia={"mass": mass}, **sections)
    run = kuracore.run(model, diagnostics=["velocity"])
    order = 1.0
    for _ in range(200):  # |p| = coth(k|p|/T) − T/(k|p|)
        order = 1 / np.tanh(6 * order) - 1 / (6 * order)
    assert np.linalg.norm(run.p[0, 50:], axis=-1).mean() == pytest.approx(order, abs=0.005)
    squares = (run.diagnostics["velocity"][0, 50:] ** 2).sum(axis=-1)
    assert mass * squares.mean() == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize(("damping", "least"), [(0.1, 0.127009), (0.5, 0.597383)])
def test_a_driven_pendulum_keeps_running_only_above_a_least_drive(damping, least):
    def turns(drive):
        sections = {
            "frequencies": {"kind": "identical", "mean": drive},
            "forcing": {"kind": "constant", "vector": [-1, 0]},
            "inertia": {"mass": 1, "damping": damping, "velocities": [[3.0]]},
            "initial": table([1, 0]),
        }
        run = kuracore.run(plain(2, 1, 0, 600, 0.5, **sections), diagnostics=["mean_frequency"])
        return run.diagnostics["mean_frequency"][0, -200:].mean()

    assert abs(turns(least - 2e-6)) < 1e-6
    assert turns(least + 2e-6) > 0.1
