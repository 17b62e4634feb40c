"""Forces with jumps, poles and narrow features, against a closed form.

With W = 0, K = 0 and a force along axis 1, σ₁(t) = tanh(atanh σ₁(0) − ∫F₁ dt).
"""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import sici

import kuracore
from kuracore.api.running_for_figures import run_for_panels
from kuracore.cli import main
from kuracore.model.force_analysis.analysis import _analysis_of
from kuracore.plots.order.force_curve import force_curve
from kuracore.plots.spheres.scene import SceneMaker
from kuracore.plots.style import LIGHT
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.studies.theory.noiseless import ott_antonsen
from kuracore.studies.verdicts import step_warnings
from kuracore.studies.verdicts.paths import scope
from tests.systems import experiment

DOP853, REFERENCE = {"method": "dop853", "tolerance": 1e-10}, {"reference": True}
RK4 = {"method": "rk4", "dt": 0.01}
ADAPTIVE = [
    (DOP853, 1e-8),
    (REFERENCE, 1e-11),
    ({"method": "rotation4", "tolerance": 1e-10}, 1e-7),
    ({"method": "rotation", "tolerance": 1e-8}, 2e-3),
]
ROOT_PI = math.sqrt(math.pi)


def force(formula):
    return {"kind": "formula", "components": [formula, 0, 0]}


def pushed(formula, lanes, duration=8, **sections):
    still = {"coupling": {"kind": "scalar", "k": 0}, "frequencies": {"kind": "identical"}}
    return experiment(
        duration=duration, forcing=force(formula), integrator=lanes, **still | sections
    )


def errors(result, area):
    start = result.experiment.initial.draw(result.experiment.system)[:, 0]
    return abs(result.final[..., 0] - np.tanh(np.arctanh(start) - area)).max(axis=1)


@pytest.mark.parametrize(
    ("formula", "area"),
    [
        ("5*(sign(t-c)-sign(t-c-0.05))", 0.5),
        ("500*exp(-((t-c)/0.001)^2)", 0.5 * ROOT_PI),
        ("500*e^(-((t-c)/0.001)^2)", 0.5 * ROOT_PI),
        ("3*(t>c)*(t<c+0.2)", 0.6),
        ("2^20*pulse(t, 3.25, 2^-20)", 1),
        ("step(t-c)-step(t-c-0.5)", 0.5),
        ("(t-c)/abs(t-c) - (t-c-0.01)/abs(t-c-0.01)", 0.02),
        ("100*(tanh(1e5*(t-c))-tanh(1e5*(t-c-0.002)))", 0.4),
        ("100*(1-1e3*abs(t-c)+abs(1-1e3*abs(t-c)))", 0.2),
        ("2000*exp(-1e4*abs(t-c))", 0.4),
        ("1e-6/(1e-8+(t-c)^2)^2*1e-6", math.pi / 2),
        ("sin(pi*t/4)+1e-3*exp(-((t-c)/0.001)^2)", 1e-6 * ROOT_PI),
        ("sin(pi*(t-c)/2)^100000*50", 400 * math.comb(100000, 50000) / 2**100000),
        ("pulse(t, c, 0.02)*sin(50*pi*(t-c))*10", 0.4 / math.pi),
        ("sign(sin(10*pi*t))+(sin(pi*t)>0.5)/4", 1 / 3 * 2),
    ],
)
@pytest.mark.parametrize("c", [1.0, 2.37, 6.9131])
def test_adaptive_lanes_and_the_reference_miss_no_feature(formula, area, c):
    lanes, bounds = zip(*ADAPTIVE, strict=True)
    result = kuracore.run(pushed(formula.replace("c", str(c)), list(lanes)))
    assert result.stops == (None,) * len(lanes)
    np.testing.assert_array_less(errors(result, area), bounds)


@given(st.floats(0.5, 7), st.floats(-6, -1), st.booleans())
@settings(max_examples=25)
def test_a_pulse_of_any_width_is_found_anywhere(c, power, square):
    w = 10**power
    formula = f"pulse(t, {c}, {w})/{w}" if square else f"exp(-((t-{c})/{w})^2)/{w}"
    area = 1 if square else ROOT_PI * (1 + math.erf(c / w)) / 2
    assert errors(kuracore.run(pushed(formula, [DOP853])), area) < 1e-7


@pytest.mark.parametrize(
    ("formula", "area"),
    [
        ("sin(t-3)/(t-3)/4", (sici(3)[0] + sici(5)[0]) / 4),
        ("sin(pi*t)/(t-1)/4", -(sici(math.pi)[0] + sici(7 * math.pi)[0]) / 4),
        ("sin(3*pi*(t+0.5))/sin(pi*(t+0.5))/8", 1),
        ("sqrt(abs(t-4))/8", 4 / 3),
        ("atan(1e-300/(t-3))+(t>9)/(t-3)", 0),
        ("1/(1+exp((t-1)/0.001))", 1),
        ("sqrt(8-t)/16", 2 / 3 * 8**1.5 / 16),
        ("(abs(sin(pi*t))+sin(pi*t)>0)/4", 1),
    ],
)
def test_what_only_looks_singular_is_integrated(formula, area):
    with warnings.catch_warnings(action="ignore", category=kuracore.Notice):
        result = kuracore.run(pushed(formula, [DOP853, {"method": "rk4", "dt": 2**-8}]))
    assert result.stops == (None, None)
    np.testing.assert_array_less(errors(result, area), [1e-7, 1e-2])


def test_a_rotating_force_is_seen_even_if_each_first_step_is_a_whole_turn():
    forcing = {"kind": "rotating", "amplitude": 1, "frequency": 200 * math.pi}
    lane = {"method": "rotation", "tolerance": 1e-3, "dt": 0.01}
    system = pushed("0", [lane, REFERENCE], 0.5, oscillators=1).edit({"forcing": forcing})
    start = {"kind": "table", "values": [[1, 0, 0]]}
    result = kuracore.run(system.edit({"initial": start, "forcing.phase": math.pi / 2 - 1e-9}))
    assert result.diagnostics["largest"][0, -1] < 0.02


@pytest.mark.parametrize(
    ("formula", "time", "words"),
    [
        ("1/(t-3)", 3, "has a pole at t = 3"),
        ("1/(t-3.333)^2", 3.333, "has a pole at t = 3.333"),
        ("1e-9/(t-3.333)+sin(t)", 3.333, "has a pole"),
        ("tan(t)", math.pi / 2, "has a pole at t = 1.5708"),
        ("1/(1+cos(t))", math.pi, "has a pole"),
        ("1/(t*t-6*t+9)", 3, "has a pole at t = 3"),
        ("log(abs(t-2.005))", 2.005, "has a pole"),
        ("abs(t-2.005)^-0.5", 2.005, "has a pole"),
        ("sin(1/(t-3))", 3, "oscillates without end at t = 3"),
        ("sqrt((t-3.003)^2-1e-6)", 3.002, "is not a number after t = 3.002"),
    ],
)
def test_a_pole_stops_every_lane_just_before_it_and_is_named(formula, time, words):
    result = kuracore.run(pushed(formula, [RK4, DOP853, REFERENCE]))
    for stop in result.stops:
        assert time - 0.011 < stop.time <= time + 1e-12
        assert f"the force F₁ {words}" in stop.reason
    assert np.isfinite(result.p[:, result.t < time - 0.011]).all()
    assert np.isnan(result.p[:, result.t > time]).all()


def test_a_pole_counts_only_while_its_force_holds():
    late = [{"time": 4, "forcing": force("1/(t-3)")}]
    assert errors(kuracore.run(pushed("0", [DOP853], change=late)), math.log(5)) < 1e-8
    early = [{"time": 2, "forcing": {"kind": "none"}}]
    assert errors(kuracore.run(pushed("1/(t-3)", [DOP853], change=early)), -math.log(3)) < 1e-8
    assert kuracore.run(pushed("1/(t-3)", [DOP853, RK4], 2.9)).stops == (None, None)


def test_a_spike_between_two_floating_point_times_is_not_passed_over():
    (stop,) = kuracore.run(pushed("1e20*exp(-((t-3.1)/1e-20)^2)", [DOP853])).stops
    assert "spike at t = 3.1" in stop.reason


@pytest.mark.parametrize("formula", ["abs(sin(t)^2+cos(t)^2-1)", "cos(t)>=sin(t+pi/2)"])
def test_a_formula_that_rounding_decides_stops_adaptive_lanes_at_once(formula):
    (stop,) = kuracore.run(pushed(formula, [DOP853])).stops
    assert "only by rounding" in stop.reason


def test_a_force_with_too_much_to_check_says_how_far_it_was_checked(monkeypatch):
    monkeypatch.setattr(step_warnings, "_MOST_SURVEYS", 1)
    lane = {"method": "rk4", "dt": 4e-4}
    with pytest.warns(kuracore.Notice, match="may miss a feature of the force after t = "):
        kuracore.run(pushed("sin(2000*t)", [lane], 9))


def test_the_reason_for_a_stop_survives_saving_and_a_later_change(tmp_path):
    system = pushed("1/(t-3)", [DOP853], change=[{"time": 5, "forcing": {"kind": "none"}}])
    kuracore.save(first := kuracore.run(system), tmp_path / "run.h5")
    saved = kuracore.load_run(tmp_path / "run.h5")
    assert kuracore.run(system.edit({"run.duration": 9}), resume=saved).stops == first.stops


def test_sampling_duration_and_resuming_change_no_bit(tmp_path):
    formula = "sign(sin(3*t)) + 300*exp(-(sin(t-0.4)/0.002)^2)"
    system = experiment(duration=140, forcing=force(formula), integrator=[DOP853])
    whole = kuracore.run(system)
    other = kuracore.run(system.edit({"run.sample_every": 0.0371}))
    assert np.array_equal(other.final, whole.final)
    for cut in (0.4003, math.pi / 3, 40):
        kuracore.save(kuracore.run(system.edit({"run.duration": cut})), tmp_path / "run.h5")
        _analysis_of.cache_clear()
        resumed = kuracore.run(system, resume=kuracore.load_run(tmp_path / "run.h5"))
        assert np.array_equal(resumed.p, whole.p)
        assert np.array_equal(resumed.diagnostics["step"], whole.diagnostics["step"], True)


def test_a_run_with_no_end_keeps_finding_jumps():
    simulation = Simulation(pushed("pulse(t, 5000.3, 1e-3)*1e3", [DOP853], math.inf))
    for _ in advance_in_slices(simulation, 5001):
        pass
    start = simulation.experiment.initial.draw(simulation.experiment.system)[:, 0]
    assert simulation.lanes[0].sigma()[:, 0] == pytest.approx(
        np.tanh(np.arctanh(start) - 1), abs=1e-7
    )


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("5*(sign(t-3)-sign(t-3.05))", "the jump of F₁ by 10 at t = 3:"),
        ("pulse(t, 3.001, 0.004)", "the pulse of F₁ at t = 3.001, which lasts 0.004"),
        ("50*exp(-((t-3.005)/0.001)^2)", "the narrow feature of F₁ near t = 3.005"),
        ("sin(t)+1e-3*exp(-((t-7)/0.001)^2)", "the narrow feature of F₁ near t = 7"),
        ("sin(t)+0.01*sin(200*pi*t)", "the force's frequency, 630 in F₁"),
        ("0.1*(1-cos(t-1))/(t-1)^2", "the 0/0 of F₁ at t = 1, which rounding spoils"),
        ("500", "the force's strength, 500: use a Δt below 0.002"),
    ],
)
def test_a_fixed_step_is_told_what_it_misses(formula, words):
    with pytest.warns(kuracore.Notice) as told:
        kuracore.run(pushed(formula, [DOP853, RK4]))
    (warning,) = (str(each.message) for each in told)
    assert warning.startswith(f"lane 2 (RK4  Δt 0.01) does not resolve {words}")


@pytest.mark.parametrize(
    "formula",
    ["sin(90*t)", "exp(-((t-3)/0.05)^2)", "abs(sin(t))", "sqrt(t)", "pulse(t, 9, 1e-3)", "t^2/9"],
)
def test_a_fixed_step_that_resolves_the_force_gets_no_warning(formula):
    with warnings.catch_warnings(action="error"):
        assert kuracore.run(pushed(formula, [RK4])).stops == (None,)


def test_a_fixed_step_passes_over_a_pulse_between_its_stages():
    with pytest.warns(kuracore.Notice):
        assert errors(kuracore.run(pushed("100*pulse(t, 3.001, 0.003)", [RK4])), 0) < 1e-15


def test_the_command_warns_of_a_later_change_and_names_a_pole(tmp_path, capsys):
    change = [{"time": 1, "forcing": force("step(t-2)/(t-3)")}]
    kuracore.save(pushed("0", [RK4], change=change), tmp_path / "e.toml")
    assert main(["run", str(tmp_path / "e.toml"), "--out", str(tmp_path / "out.npz")]) == 1
    said = capsys.readouterr().err
    assert (
        "from t = 1 on lane 1 (RK4  Δt 0.01) does not resolve the jump of F₁ by 1 at t = 2" in said
    )
    assert "stopped at t = 2.99: the force F₁ has a pole at t = 3" in said


def test_a_reference_that_stopped_has_no_ghosts_and_ends_the_verdicts():
    system = pushed("1e14*pulse(t, 3.001, 0.003)", [RK4, REFERENCE], 4)
    frame = run_for_panels(system, ["error-largest"], lambda _: None).frame
    assert frame.stops[0] is None
    assert "where the force is 1e14" in frame.stops[1].reason
    assert system.view.ghosts
    plain = system.edit({"view.ghosts": False})
    ours, without = (SceneMaker().scene(frame, each, LIGHT) for each in (system, plain))
    assert len(ours.pictures[0].shapes) == len(without.pictures[0].shapes)
    assert "The reference stopped at t = 3.001" in ours.caption
    said = scope(system, frame.measured, frame.stops)
    assert said.startswith("These verdicts hold up to t = 3, since the reference stopped there: no")


def test_the_diagnostics_of_an_adaptive_lane_take_no_step_across_a_jump():
    system = pushed("20*pulse(t, 3, 0.31) + 500*exp(-((t-5.01)/0.001)^2)", [DOP853, REFERENCE])
    result = kuracore.run(system.edit({"run.sample_every": 0.05}), diagnostics=["norm"])
    assert np.nanmax(result.diagnostics["norm"]) < 1e-8


def test_the_theory_feels_a_narrow_pulse_too():
    lorentzian = {"kind": "lorentzian", "width": 0}
    forcing = {"kind": "formula", "components": ["1e3*pulse(t, 3.1, 1e-3)", 0]}
    system = experiment(2, 1000, 8, coupling={"kind": "scalar", "k": 0}, frequencies=lorentzian)
    *_, theory = ott_antonsen(system.edit({"forcing": forcing}), 8)
    # It is the Möbius map z → (z − a)/(1 − a z) with a = tanh(∫F/2).
    z, a = complex(*theory.values[0, 0]), math.tanh(0.5)
    assert complex(*theory.values[-1, 0]) == pytest.approx((z - a) / (1 - a * z), abs=1e-7)


def test_the_plot_of_the_force_shows_the_full_height_of_a_narrow_pulse():
    change = [{"time": 5, "forcing": force("1/(t-7)")}]
    curve = force_curve(pushed("9*exp(-((t-3.3)/1e-6)^2)", [RK4], change=change), 8)
    assert curve.F[curve.t < 5, 0].max() == pytest.approx(9, rel=0.02)
    assert curve.t[-1] == pytest.approx(7, abs=1e-3)
    assert "pole at t = 7" in curve.breakdown.reason
