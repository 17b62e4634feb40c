import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kuracore
from kuracore.experiment.presets import preset_groups
from kuracore.integrators.registry import METHODS
from kuracore.model.exponential import exponential
from kuracore.model.motion import apply, generator, normalised, velocity
from kuracore.model.planes import components
from kuracore.model.terms.equation import equation_of
from kuracore.simulation.simulation import Simulation
from tests.noise import true_final_on_path
from tests.systems import arrays, experiment, slow, true_final

FIXED = [name for name, method in METHODS.items() if method.fixed_step]
ADAPTIVE = [name for name, method in METHODS.items() if method.error_power]


def errors(system, lanes):
    final = kuracore.run(system.edit({"integrator": lanes})).final
    return np.linalg.norm(final - true_final(system), axis=2).max(axis=1)


def test_every_method_has_a_label_and_a_colour_of_its_own():
    assert len({method.label for method in METHODS.values()}) == len(METHODS)
    assert len({method.colour for method in METHODS.values()}) == len(METHODS)


@pytest.mark.parametrize(
    ("method", "dimension"),
    [
        (method, D) if D < 5 or (D == 5 and method in ("rk4", "rotation")) else slow(method, D)
        for method in FIXED
        for D in (2, 3, 4, 5, 6)
    ],
)
def test_converges_to_scipy_at_its_stated_order(method, dimension):
    steps = [0.04, 0.02, 0.01, 0.005]
    found = errors(experiment(dimension), [{"method": method, "dt": dt} for dt in steps])
    slope = np.polyfit(np.log(steps), np.log(found), 1)[0]
    assert slope == pytest.approx(METHODS[method].order, abs=0.2)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_tighter_tolerance_gives_a_smaller_error(method):
    lanes = [{"method": method, "tolerance": tolerance} for tolerance in (1e-3, 1e-6, 1e-9)]
    found = errors(experiment(duration=4, sample_every=4), lanes)
    assert np.all(found[1:] < found[:-1] / 10)


@pytest.mark.parametrize("renormalise", [True, False])
@pytest.mark.parametrize("method", ["euler", "heun", "rk4"])
@pytest.mark.parametrize(("dimension", "width"), [(3, 1), slow(6, 1), slow(6, 0)])
def test_runge_kutta_kernels_equal_their_numpy_statement(method, renormalise, dimension, width):
    h = 0.1
    system = experiment(
        dimension,
        2100,  # more than one block, and not a whole number of packs
        frequencies={"kind": "gaussian", "width": width},
        integrator=[{"method": method, "dt": h, "renormalise": renormalise}],
    )
    sigma, W, _ = arrays(system)

    def slope(t, y):
        return velocity(y, W, equation_of(system).q(t, y))

    for t in np.arange(10) * h:
        change = k1 = slope(t, sigma)
        if method == "heun":
            change = (k1 + slope(t + h, sigma + h * k1)) / 2
        if method == "rk4":
            k2 = slope(t + h / 2, sigma + h / 2 * k1)
            k3 = slope(t + h / 2, sigma + h / 2 * k2)
            change = (k1 + 2 * k2 + 2 * k3 + slope(t + h, sigma + h * k3)) / 6
        sigma = normalised(sigma + h * change) if renormalise else sigma + h * change
    result = kuracore.run(system)
    assert abs(result.final[0] - sigma).max() < 1e-13
    assert abs(result.p[0, -1] - sigma.mean(axis=0)).max() < 1e-14


@pytest.mark.parametrize("preset", ["fig1b", "fig3"])
@pytest.mark.slow
def test_rotation_stays_on_the_sphere_for_a_million_steps(preset):
    lane = {"method": "rotation", "dt": 0.01}
    edits = {"integrator": [lane], "run": {"duration": 1e4, "sample_every": 100}}
    result = kuracore.run(kuracore.load(preset).edit(edits))
    assert result.steps == (10**6,)
    assert abs(np.linalg.norm(result.final, axis=2) - 1).max() < 1e-11


def test_eulers_drift_matches_its_closed_form():
    result = kuracore.run(kuracore.load("fig1a").edit({"run.duration": 10}))
    tangent = 0.75 * (1 + (8 * 0.0005) ** 2) ** (result.t / 0.0005 / 2)
    assert result.p[0, :, 2] == pytest.approx(np.cos(np.arctan(tangent)), abs=1e-11)
    assert result.p[0, -1, 2] == pytest.approx(0.75066436313, abs=1e-11)
    assert result.p[2, :, 2] == pytest.approx(0.8, abs=1e-12)


def test_two_dimensions_follow_the_phase_equation():
    k, alpha, force, Omega = 2.0, 0.4, 0.8, 1.7
    start, omega = np.random.default_rng(0).normal(size=(2, 11)) * 2
    system = experiment(
        2,
        duration=3,
        coupling={"kind": "blocks", "k1": k, "gamma": alpha},
        frequencies={"kind": "table", "values": omega},
        initial={"kind": "table", "values": start},
        integrator=[{"method": "rk4", "dt": 1e-3}, {"method": "rotation", "dt": 1e-5}],
    )

    def slope(t, theta):
        pull = np.sin(theta - theta[:, None] - alpha).mean(axis=1)
        return omega + k * pull - force * np.sin(Omega * t - theta)

    theta = solve_ivp(slope, (0, 3), start, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    found = abs(kuracore.run(system).final @ [1, 1j] - np.exp(1j * theta)).max(axis=1)
    assert np.all(found < [1e-10, 1e-3])


@pytest.mark.parametrize("dimension", [3, slow(6)])
@pytest.mark.parametrize(("margin", "rejected"), [(1.001, 0), (0.999, 1)])
def test_the_adjustable_step_is_redone_just_when_u_changes_too_much(dimension, margin, rejected):
    h = 0.05
    system = experiment(dimension, duration=h, integrator=[{"method": "rotation", "dt": h}])
    before, W, _ = arrays(system)
    U = [
        components(generator(sigma, 0 * W, equation_of(system).q(t, sigma)))
        for t, sigma in ((0, before), (h, kuracore.run(system).final[0]))
    ]
    estimate = h / 2 * np.linalg.norm(U[1] - U[0], axis=1).max()
    simulation = Simulation(system.edit({"integrator.tolerance": estimate * margin}))
    assert simulation.advance(h / 10, 100)
    assert simulation.lanes[0].checkpoint().arrays["rejected"] == rejected


def test_the_adjustable_step_grows_to_its_bound_for_a_lone_oscillator():
    lane = {"method": "rotation", "tolerance": 1e-13, "max_dt": 0.25}
    simulation = Simulation(kuracore.load("fig2").edit({"integrator": [lane]}))
    assert simulation.advance(10, 2000)
    assert simulation.lanes[0].step_size == 0.25


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("sin(3*t) - cos(t)^2/2", lambda t: np.sin(3 * t) - np.cos(t) ** 2 / 2),
        ("tan(t/2) + atan(-t) * tanh(t)", lambda t: np.tan(t / 2) - np.arctan(t) * np.tanh(t)),
        ("exp(-t) * log(1 + t) + sqrt(t)", lambda t: np.exp(-t) * np.log1p(t) + np.sqrt(t)),
        ("abs(t - 0.5) * sign(0.45 - t)", lambda t: abs(t - 0.5) * np.sign(0.45 - t)),
    ],
)
def test_compiled_forces_equal_their_formulas(formula, value):
    h = 0.1
    forcing = {"kind": "formula", "components": ["0", formula, "pi"]}
    system = experiment(forcing=forcing, integrator=[{"method": "euler", "dt": h}])
    sigma, W, K = arrays(system)
    for t in np.arange(10) * h:
        q = K @ sigma.mean(axis=0) - [0, value(t), np.pi]
        assert abs(equation_of(system).q(t, sigma) - q).max() < 1e-14
        sigma = normalised(sigma + h * velocity(sigma, W, q))
    assert abs(kuracore.run(system).final[0] - sigma).max() < 1e-13


# Those with a delay or a mass are held against SciPy in their own folders.
OF_FIRST_ORDER = [
    name
    for group, names in preset_groups().items()
    for name in names
    if group not in ("delays", "inertia")
]


@pytest.mark.parametrize("preset", [x if x.startswith("fig") else slow(x) for x in OF_FIRST_ORDER])
def test_dop853_agrees_with_scipys_on_the_presets(preset):
    lane = {"method": "dop853", "tolerance": 1e-12}
    system = kuracore.load(preset).edit(
        {"run": {"duration": 3, "sample_every": 3}, "integrator": [lane]}
    )
    if system.frequencies.kind == "lorentzian":  # SciPy needs 40 s for the tails of a thousand
        system = system.resize(oscillators=30)
    if system.system.oscillators > 300:  # and seconds for so many of any kind
        system = system.resize(oscillators=100)
    if system.noisy:  # SciPy has to start anew at every step of the noise
        system = system.edit({"run.duration": 0.2, "noise.step": system.noise.step or 0.01})
    true = true_final_on_path(system) if system.noisy else true_final(system)
    assert abs(kuracore.run(system).final[0] - true).max() < 1e-9


def test_rotation4_is_a_hundred_times_closer_than_rk4_on_fig1b():
    lanes = [{"method": method, "dt": 0.01} for method in ("rk4", "rotation4")]
    rk4, rotation4 = errors(kuracore.load("fig1b"), lanes)
    assert rotation4 < rk4 / 100


@pytest.mark.parametrize("method", ["rotation4", "dop853"])
def test_a_weak_but_fast_force_does_not_escape_the_error_estimate(method):
    system = experiment(
        duration=2,
        coupling={"kind": "scalar", "k": 0},
        forcing={"kind": "rotating", "amplitude": 1e-3, "frequency": 60},
    )
    assert errors(system, [{"method": method, "tolerance": 1e-10}])[0] < 1e-8


@pytest.mark.parametrize(("dimension", "width"), [(3, 1), slow(4, 0), slow(6, 1), slow(6, 0)])
def test_rotation2_and_rotation4_equal_their_numpy_statement(dimension, width):
    h, lanes = 0.7, [{"method": name, "dt": 0.7} for name in ("rotation2", "rotation4")]
    frequencies = {"kind": "gaussian", "width": width}
    system = experiment(dimension, duration=h, frequencies=frequencies, integrator=lanes)
    sigma, W, _ = arrays(system)

    def k(t, y):
        return h * generator(y, W, equation_of(system).q(t, y))

    def turned(V, y):
        return apply(exponential(V), y)

    k1 = k(0, sigma)
    k2 = k(h / 2, y2 := turned(k1 / 2, sigma))
    k3 = k(h / 2, turned(k2 / 2, sigma))
    k4 = k(h, turned(k3 - k1 / 2, y2))
    half = turned((3 * k1 + 2 * k2 + 2 * k3 - k4) / 12, sigma)
    expected = [turned(k2, sigma), turned((-k1 + 2 * k2 + 2 * k3 + 3 * k4) / 12, half)]
    assert abs(kuracore.run(system).final - expected).max() < 1e-13
