"""Tiny masses, and speeds that the settings in force no longer show."""

import numpy as np
import pytest
from scipy.optimize import brentq

import kuracore
from kuracore.experiment.rates import rates_of
from kuracore.integrators.registry import likely_accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
PUSHED = {"kind": "constant", "vector": [1, 0]}


def model(N, k, duration, mean=0.0, **sections):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": N},
            "coupling": {"kind": "scalar", "k": k},
            "frequencies": {"kind": "identical", "mean": mean},
            "run": {"duration": duration},
            "integrator": [{"method": "dop853", "tolerance": 1e-9}],
        }
        | sections
    )


def test_samples_follow_a_speed_that_was_gained_before_a_change():
    stop = [{"time": 1, "frequencies": {"kind": "identical"}}]
    kicked = model(1, 0, 4, 100, inertia={"mass": 1, "damping": 0}, change=stop)
    run = kuracore.run(kicked)
    angle = np.unwrap(np.angle(run.p[0, run.t >= 2] @ [1, 1j]))
    assert (angle[-1] - angle[0]) / 2 == pytest.approx(100)
    found = kuracore.sweep(kicked, {"coupling.k": [1]}, workers=1).columns
    assert found["turning_rate"] == pytest.approx([100])


@pytest.mark.parametrize("damping", [0.25, 2])
def test_a_free_past_turns_at_the_free_speed(damping):
    lagging = {"delay": {"tau": 1.5, "past": "free"}}
    inertia = {"mass": 0, "damping": damping}
    scaled = model(3, damping, 3, damping, inertia=inertia, **lagging)
    plain = kuracore.run(model(3, 1, 3, 1, **lagging))
    assert kuracore.run(scaled).final == pytest.approx(plain.final, abs=1e-7)


def test_the_exponent_with_a_delay_and_a_small_mass_is_the_leading_root():
    m = 0.005
    light = model(1, 1, 100, forcing=PUSHED, delay={"tau": 0.5}, inertia={"mass": m})
    root = brentq(lambda x: m * x * x + x + 2 - np.exp(-0.5 * x), -1, 0)
    assert kuracore.lyapunov(light).exponents[0] == pytest.approx([root], rel=1e-3)
    unstable = light.edit({"integrator": [{"method": "rk4", "dt": 0.02}]})
    assert np.isnan(kuracore.lyapunov(unstable).exponents).all()


def test_the_fast_exponent_is_that_of_the_damping():
    light = model(1, 0, 30, forcing=PUSHED, inertia={"mass": 0.02})
    roots = np.sort(np.roots([0.02, 1, 1]))[::-1]
    assert kuracore.lyapunov(light, 2).exponents[0] == pytest.approx(roots, rel=0.01)


def test_a_tiny_mass_hides_neither_a_slow_turning_nor_a_slow_decay():
    slow_pair = {"kind": "table", "values": [[0.006], [-0.004]]}
    found = kuracore.branch(model(2, 0.02, 2000, frequencies=slow_pair, inertia={"mass": 1e-7}))
    assert found.columns["turning_rate"] == pytest.approx([0.001])
    assert "stable: the slowest disturbance dies out at the rate 0.01732" in found.findings[0]


def test_a_rotating_force_conserves_no_energy():
    force = {"kind": "rotating", "amplitude": 1, "frequency": 1}
    driven = model(2, 1, 1, forcing=force, inertia={"mass": 1, "damping": 0})
    with pytest.raises(kuracore.InputError, match="constant force"):
        kuracore.run(driven, diagnostics=["energy"])


@pytest.mark.parametrize("dt", [1e-3, 0.5, 20])
def test_a_higher_order_ranks_higher_at_any_step(dt):
    euler, rk4 = (likely_accuracy({"method": name, "dt": dt}) for name in ("euler", "rk4"))
    assert rk4 > euler


def turning_rates(system, vary, **options):
    return kuracore.sweep(system, vary, **options).columns["turning_rate"]


def test_a_free_start_is_as_fast_as_it_is_however_heavy():
    free = model(1, 0, 4, 2, inertia={"mass": 1, "damping": 0.01, "start": "free"})
    assert turning_rates(free, "inertia.mass=1,5,20") == pytest.approx([200] * 3)
    with pytest.warns(kuracore.Notice, match="the fastest frequency, 200"):
        kuracore.run(free.edit({"integrator": [{"method": "verlet", "dt": 0.02}]}))


def test_a_mass_takes_over_the_speed_that_there_was_without_it():
    massless = model(1, 0, 2, 251.3, inertia={"mass": 0})
    rates = turning_rates(massless, "inertia.mass=0,1000", hysteresis=True)
    assert rates == pytest.approx([251.3] * 4)


def test_an_undamped_mass_gains_speed_for_the_whole_of_a_long_run():
    """θ̈ = ω, so the speed at the end is ω·T."""
    assert rates_of(model(1, 0, 20_000, 0.01, inertia={"mass": 1, "damping": 0})).turning == 200


def test_a_mass_keeps_the_speed_from_a_kick_too_brief_to_count_as_a_pulse():
    kick = {"kind": "formula", "components": [0, "-1e5*step(t-5)*step(5.001-t)"]}
    start = {"kind": "table", "values": [[1, 0]]}
    kicked = model(1, 0, 20, inertia={"mass": 1, "damping": 0}, forcing=kick, initial=start)
    # The impulse is 100, and the oscillator turns by only 0.05 while it lasts.
    assert turning_rates(kicked, "coupling.k=0") == pytest.approx([100], rel=1e-3)


def test_a_typed_terms_pulse_is_followed_wherever_it_lies():
    for start in (21, 26.5, 33):
        pulse = [{"phase": f"251.3*step(t-{start})*step({start + 0.2}-t)"}]
        rates = turning_rates(model(1, 0, 40, term=pulse), "coupling.k=0")
        assert rates == pytest.approx([251.3 * 0.2 / 20])


@pytest.mark.parametrize("damping", [0.1, 1, 50])
def test_the_noises_kicks_are_those_of_the_same_problem_in_any_unit_of_time(damping):
    """With t in units of γ and no mass, T/γ is the strength: each kick is √(2·0.2·0.5)."""
    noisy = model(5, 0, damping, noise={"strength": 0.2 * damping, "step": 0.01 * damping})
    lane = {"method": "euler", "dt": 0.5 * damping}
    with pytest.warns(kuracore.Notice, match="kicks, 0.45 rad a step"):
        kuracore.run(noisy.edit({"inertia": {"mass": 0, "damping": damping}, "integrator": [lane]}))
