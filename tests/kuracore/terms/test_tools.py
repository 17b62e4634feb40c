"""The tools of the paper's model, on an equation with terms."""

import runpy

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kuracore
from kuracore.files.script import run_script
from kuracore.integrators import driver
from kuracore.integrators.terms import machine_code
from kuracore.simulation.batches.batch import fits_a_batch
from kuracore.simulation.threads import ThreadChoice
from tests import own_methods
from tests.kuracore.terms.test_exact_results import plain
from tests.systems import experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
ATTENTION = "a*neighbours(exp(dot(sigma, sigma_j))*sigma_j)"
RK4 = [{"method": "rk4", "dt": 0.01}]
MODEL = experiment(
    3,
    21,
    parameters={"a": 0.7, "c": np.linspace(-1, 1, 21)},
    term=[{"field": ATTENTION}, {"field": "c*sin(t)*cross(p, sigma)"}],
    higher_order={"triplet": 0.5},
    integrator=RK4,
)


def test_a_users_step_integrates_the_same_equation():
    lanes = [*RK4, own_methods.lane(own_methods.RK4, 0.01)]
    ours, theirs = kuracore.run(MODEL.edit({"integrator": lanes}), allow_code=True).final
    assert abs(ours - theirs).max() < 1e-13


def test_new_terms_compile_no_method_and_new_values_nothing(monkeypatch):
    before = kuracore.run(MODEL).final
    methods, passes = (
        driver.driver.cache_info().misses,
        machine_code.machine_code.cache_info().misses,
    )
    other = MODEL.edit({"parameters.a": 2, "higher_order.triplet": 1, "parameters.c": [1] * 21})
    assert abs(kuracore.run(other).final - before).max() > 0.1
    assert machine_code.machine_code.cache_info().misses == passes
    kuracore.run(MODEL.edit({"term": [{"field": "tanh(sigma[1] + 0.123)*p"}]}))
    assert machine_code.machine_code.cache_info().misses > passes
    assert driver.driver.cache_info().misses == methods


def test_a_steered_run_is_saved_and_goes_on_with_the_same_bits(tmp_path):
    changes = [{"time": 0.3, "parameters": {"a": 2}}, {"time": 0.6, "term": [{"field": "a*e1"}]}]
    model = MODEL.edit({"change": changes, "noise.strength": 0.1})
    kuracore.save(kuracore.run(model.edit({"run.duration": 0.5})), tmp_path / "run.h5")
    whole = kuracore.run(model)
    resumed = kuracore.run(model, resume=kuracore.load_run(tmp_path / "run.h5"))
    assert np.array_equal(resumed.final, whole.final)
    for fewer in (changes[:1], changes[1:]):
        assert abs(kuracore.run(model.edit({"change": fewer})).final - whole.final).max() > 0.05


def test_an_exported_script_and_a_figure_carry_the_equation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = MODEL.edit({"coupling.matrix.1.1": "2*a", "triangles": {"values": [[1, 2, 3]]}})
    run = kuracore.run(model)
    (tmp_path / "script.py").write_text(run_script(model), encoding="utf-8")
    assert np.array_equal(runpy.run_path("script.py")["run"].final, run.final)
    for name in ("run.npz", "run.mat", "run.h5"):
        kuracore.save(run, name)
        assert kuracore.load(name) == model
    kuracore.save(kuracore.figure(run, panels=["|p|", "step"]), "run.pdf")
    assert kuracore.load("run.pdf").term == model.term


def test_the_points_of_a_batch_have_the_bits_of_their_simulations():
    assert fits_a_batch(MODEL, 10)
    together = kuracore.sweep(MODEL, "parameters.a=0:2:5", seeds=2).columns
    singly = kuracore.sweep(MODEL, "parameters.a=0:2:5", seeds=2, observables=["norm"]).columns
    assert np.array_equal(together["mean_p"], singly["mean_p"])
    assert len(set(together["mean_p"])) == 10


@pytest.mark.parametrize("network", [{"kind": "all"}, {"kind": "ring", "neighbours": 2}])
def test_threads_change_no_bit(network, monkeypatch):
    field = "neighbours(dot(sigma, sigma_j)^2*sigma_j) + mean(sigma[1]*sigma)"
    model = experiment(3, 20_003, 0.25, network=network, term=[{"field": field}], integrator=RK4)
    model = model.edit({"higher_order.symmetric_triplet": 1})
    alone, sizes = kuracore.run(model, threads=1), set()
    # Left to itself, the choice of a team depends on how long the calls take.
    monkeypatch.setattr(ThreadChoice, "size", lambda self: sizes.add(self._team) or self._team)
    assert np.array_equal(kuracore.run(model, threads=2).final, alone.final)
    assert sizes == {2}


@pytest.mark.parametrize("lane", [RK4[0], {"method": "dop853", "tolerance": 1e-8}])
def test_a_value_that_stops_being_finite_stops_the_lane_and_names_the_term(lane):
    terms = [{"field": "p"}, {"field": "sqrt(0.5 - t*norm(sigma))*e1"}]
    run = kuracore.run(plain(3, 5, term=terms, integrator=[lane]))
    (stop,) = run.stops
    assert "term 2, sqrt(0.5 - t*norm(sigma))*e1" in stop.reason
    assert stop.time == pytest.approx(0.5, abs=0.02)


def test_the_reference_does_not_step_over_a_short_pulse():
    start = {"kind": "table", "values": [[1, 0]]}
    kick = [{"phase": "1000*pulse(t, 7.3, 0.001)"}]
    model = plain(2, 1, duration=20, term=kick, initial=start, integrator=[{"reference": True}])
    assert kuracore.run(model).final[0, 0] == pytest.approx([np.cos(1), np.sin(1)], abs=1e-9)


@pytest.mark.parametrize(
    "phase",
    ["500*exp(-((t - 1.3)/0.002)^2 + cos(theta))", "exp(-((t - c)/0.005)^2)", "tanh(99*(t - c))"],
)
def test_a_pulse_that_is_not_a_factor_of_time_alone_is_refused(phase):
    model = plain(2, 2, parameters={"c": [3, 4]})
    with pytest.raises(kuracore.InputError, match="a factor of its own"):
        model.edit({"term": [{"phase": phase}]})
    model.edit({"term": [{"phase": "c*exp(-(t - 3)^2)*exp(cos(theta)) + exp(-c*t) + sin(c*t)^2"}]})


def test_a_jump_in_sigma_gets_a_notice_and_no_exponent():
    model = plain(2, 1, term=[{"phase": "2 + (sin(theta) > 0)*cos(theta)"}], integrator=RK4)
    with pytest.warns(kuracore.Notice, match="jumps where σ crosses"):
        kuracore.run(model)
    with pytest.raises(kuracore.InputError, match="cannot follow a jump"):
        kuracore.lyapunov(model)


def test_a_power_of_a_small_difference_keeps_its_digits():
    model = plain(2, 6, frequencies={"kind": "gaussian", "mean": 251.3, "width": 0.5})
    phases = (f"neighbours({name}(omega_j - omega)^6*sin(theta_j - theta))" for name in ("", "abs"))
    a, b = (kuracore.run(model.edit({"term": [{"phase": x}]})).final for x in phases)
    assert abs(a - b).max() < 1e-9


def test_terms_are_removed_from_the_end_of_a_run():
    start = {"kind": "table", "values": [[1, 0]]}
    model = plain(2, 1, term=[{"phase": "1"}], initial=start, integrator=RK4)
    longer = kuracore.run(
        model, resume=kuracore.run(model), from_end={"term": [], "run.duration": 2}
    )
    assert longer.final[0, 0] == pytest.approx([np.cos(1), np.sin(1)])


def test_samples_and_warnings_follow_the_rate_of_a_term():
    model = plain(3, 20, term=[{"field": "400*p"}], integrator=RK4)
    with pytest.warns(kuracore.Notice, match="does not resolve"):
        assert kuracore.run(model).t[1] <= 1 / 400


def test_the_verdict_and_the_convergence_study_take_a_term_for_physics():
    run = kuracore.run(MODEL.edit({"integrator": [*RK4, {"reference": True}]}))
    assert np.nanmax(run.diagnostics["largest"][0]) < 1e-7
    orders = kuracore.converge(MODEL, methods=["rk4"], seconds=0.05).orders
    assert orders["rk4"] == pytest.approx(4, abs=0.3)


def with_weights(weights):
    return own_methods.lane(own_methods.RK4.replace("a + 2 * b + 2 * c + d", weights), 0.05)


@pytest.mark.parametrize(
    ("weights", "method", "words"),
    [
        ("a + 2 * b + 2 * c + d", "rk4", "RK4"),
        ("a + 2 * b + c + d", None, "17% too slowly throughout: check that your method's weights"),
    ],
)
def test_check_tells_a_right_rk4_from_one_with_a_wrong_weight(weights, method, words):
    model = MODEL.edit({"integrator": [with_weights(weights)], "run.sample_every": 0.05})
    run = kuracore.run(model, allow_code=True, trajectories=True)
    found = kuracore.check(MODEL, (run.t, run.sigma[0]))
    assert (found.method, found.slip) == (method, None)
    assert words in found.cause


@pytest.mark.slow
def test_a_users_rk4_with_two_weights_swapped_has_order_one():
    model = MODEL.edit({"integrator": [with_weights("2 * a + b + 2 * c + d")]})
    (order,) = kuracore.converge(model, ["python"], allow_code=True).orders.values()
    assert order == pytest.approx(1, abs=0.2)


def test_theory_that_does_not_hold_says_why():
    model = plain(2, 50, k=1, frequencies={"kind": "lorentzian", "width": 1})
    for edit, name in (
        ({"term": [{"field": "p"}]}, "a typed term"),
        ({"higher_order.second_harmonic": 1}, "the second harmonic"),
    ):
        for use in (kuracore.transition, kuracore.ott_antonsen):
            with pytest.raises(kuracore.InputError, match=f"does not allow for {name}"):
                use(model.edit(edit))


def _ends(name, **edits):
    """Run a preset, and return the run and each lane's final |p|."""
    run = kuracore.run(kuracore.load(name).edit(edits))
    return run, np.linalg.norm(run.p[:, -1], axis=1)


@pytest.mark.slow
def test_the_precession_preset_ends_with_another_order_in_each_lane():
    assert _ends("precession")[1] == pytest.approx([0.5**0.5, 1], abs=0.005)


@pytest.mark.slow
def test_two_opposite_clusters_form_and_a_stronger_coupling_merges_them():
    run, (order,) = _ends("two-clusters")
    assert order < 0.1
    assert np.linalg.eigvalsh(run.final[0].T @ run.final[0] / 300)[-1] > 0.99
    raised = [{"time": 20, "coupling": {"kind": "scalar", "k": 3}}]
    assert _ends("two-clusters", change=raised)[1] > 0.99


@pytest.mark.slow
def test_contrarians_travel_as_in_the_equations_of_hong_and_strogatz():
    def slope(_, z):
        q = np.array([2, -1]) * z.mean()
        return (q - q.conj() * z * z) / 2 - 0.05 * z

    def size_and_rate(p):
        return abs(p).mean(), abs(np.angle(p[1:] / p[:-1]).sum()) / 100

    run, _ = _ends("contrarians")
    late = run.t >= 200
    true = solve_ivp(slope, (0, 300), [0.3 + 0.1j, 0.2j], t_eval=run.t[late], rtol=1e-8).y
    found = size_and_rate(run.p[0, late] @ [1, 1j])
    assert found == pytest.approx(size_and_rate(true.mean(axis=0)), abs=0.01)


@pytest.mark.slow
def test_attention_forms_separate_clusters_unless_beta_is_small():
    run, (order,) = _ends("attention")
    closeness = run.final[0] @ run.final[0].T
    assert order < 0.5
    assert not ((closeness > 0.3) & (closeness < 0.9)).any()
    assert _ends("attention", **{"parameters.beta": 1})[1] > 0.99


@pytest.mark.slow
def test_three_body_order_sets_in_at_a_higher_coupling_than_it_is_lost_at():
    table = kuracore.sweep(kuracore.load("three-body")).columns
    ordered = table["coupling.k"][table["mean_p"] > 0.6]
    assert (ordered[0], ordered[-1]) == pytest.approx((4, 2.3), abs=0.11)
