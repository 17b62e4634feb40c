"""The column `state`, refining, seeds that vary the start, and the theory's boundaries."""

import numpy as np
import pytest
from scipy.special import erf
from scipy.stats import binomtest

import kuracore
from kuracore.api.sweep_result import results_of
from kuracore.plots.charts import value_of_cell
from kuracore.plots.studies.states import boundary_traces
from kuracore.plots.studies.sweep import sweep_charts
from kuracore.plots.style import LIGHT, STATE_COLOURS, rgba
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.refining import carried_over
from kuracore.studies.theory import boundaries
from tests.kuracore.sweeps.known_states import (
    ROTATION,
    SAME,
    force,
    gaussian,
    known_runs,
    lorentzian,
    matrix,
    scalar,
)

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


def model(N=100, coupling=None, frequencies=None, duration=80, D=2, **sections):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": D, "oscillators": N},
            "coupling": coupling or scalar(5),
            "frequencies": frequencies or lorentzian(),
            "run": {"duration": duration},
            "integrator": [ROTATION],
        }
        | sections
    )


def charts(sweep, column="state"):
    return sweep_charts(results_of(sweep), column, LIGHT)


@pytest.mark.slow
def test_no_known_state_is_named_wrongly():
    runs = list(known_runs([20, 50, 200, 2000], 4))
    assert len(runs) > 200
    assert [run for run in runs if run[3] not in (run[2], "unsettled")] == []
    assert sum(run[3] == "unsettled" for run in runs) < 0.15 * len(runs)


@pytest.mark.parametrize("scale", [1, 0.004, 50])
def test_each_state_is_named_at_any_time_scale(scale):
    lanes, K = [ROTATION | {"dt": 0.02 / scale}], matrix([5 * scale, "b"], ["-b", 2 * scale])
    base = model(200, K, lorentzian(0, scale), 80 / scale, parameters={"b": 0}, integrator=lanes)
    assert list(kuracore.sweep(base, {"parameters.b": [0, 2 * scale]}).columns["state"]) == [
        "static",
        "breathing",
    ]
    base = model(200, scalar(1), lorentzian(scale, scale), 80 / scale, integrator=lanes)
    found = kuracore.sweep(base, {"coupling.k": [0.5 * scale, 5 * scale]}).columns["state"]
    assert list(found) == ["disordered", "rotating"]


def test_few_oscillators_have_no_fluctuations_to_excuse():
    chaos = kuracore.load("chaos").edit({"integrator": [ROTATION]})
    assert list(kuracore.sweep(chaos, "coupling.k=1.2,2").columns["state"]) == [
        "irregular",
        "static",
    ]
    two = model(2, frequencies={"kind": "table", "values": [[0], [1]]})
    assert list(kuracore.sweep(two, "coupling.k=0.5,2").columns["state"]) == [
        "breathing",
        "rotating",
    ]


def test_a_rotating_force_locks_p_or_not():
    found = kuracore.sweep(model(200, **force(1, 3)), "forcing.amplitude=1.5,4").columns
    assert list(zip(found["state"], found["locked"], strict=True)) == [
        ("breathing", False),
        ("rotating", True),
    ]


def test_groups_have_their_own_state_and_rate_and_an_order_between_them():
    parts = [lorentzian(1, 0.1), lorentzian(-2, 0.1)]
    network = {"kind": "groups", "weights": [[1, "b"], ["b", 1]]}
    sections = {"groups": {"sizes": [50, 50]}, "network": network, "parameters": {"b": 0}}
    base = model(100, scalar(2), {"kind": "groups", "parts": parts}, **sections)
    sweep = kuracore.sweep(base, "parameters.b=0,2")
    found, (first, second) = sweep.columns, base.population.partition.names
    assert list(found["state"]) == ["breathing", "rotating"]
    assert list(found[f"group_{first}_state"]) == ["rotating", "rotating"]
    assert found[f"group_{first}_turning_rate"] == pytest.approx([1, -0.5], abs=0.02)
    assert found[f"group_{second}_turning_rate"] == pytest.approx([-2, -0.5], abs=0.02)
    assert found["order_between_groups"] == pytest.approx(
        [2 / np.pi, np.cos(np.arcsin(3 / 8) / 2)], abs=0.01
    )
    assert sweep.to_xarray()["state_groups"].shape == (2, 1, 1, 2)


def test_a_twist_is_not_called_disordered():
    ring = model(
        30, frequencies=SAME, network={"kind": "ring"}, initial={"kind": "twisted"}, duration=300
    )
    found = kuracore.sweep(ring, "frequencies.mean=0,1").columns
    assert found["mean_p"].max() < 1e-6
    assert list(found["state"]) == ["static", "rotating"]


def test_starts_alone_vary_and_their_states_get_shares(tmp_path):
    frequencies = lorentzian(0, 1, "random")
    base = model(60, scalar(1), frequencies, 60, higher_order={"quadruplet": 25})
    sweep = kuracore.sweep(
        base, {"coupling.k": "-3:1:5", "frequencies.width": [0.3, 0.4]}, seeds=8, seeded="start"
    )
    first, second = (sweep.experiment_of(row) for row in (0, 1))
    assert np.array_equal(*(x.frequencies.draw(x.population) for x in (first, second)))
    assert not np.array_equal(*(x.initial.draw(x.population) for x in (first, second)))
    assert np.array_equal(*(x.initial.draw(x.population) for x in (first, base)))
    table = sweep.to_pandas()
    counts = table.groupby(["coupling.k", "frequencies.width", "state"])["seed"].transform("size")
    assert table["share"].to_numpy() == pytest.approx(counts / 8)
    assert table["share"].min() < 1
    one_deviation = erf(0.5**0.5)
    wilson = [binomtest(count, 8).proportion_ci(one_deviation, "wilson") for count in range(9)]
    assert table["share_error"].to_numpy() == pytest.approx(np.ptp(wilson, axis=1)[counts] / 2)
    (chart,) = charts(sweep)
    assert (np.ptp(chart.image.values.reshape(2, 5, 8), axis=2) > 0).any()
    assert any("±" in chart.image.describe(place) for place in np.ndindex(5, 2))
    kuracore.save(sweep, tmp_path / "s.h5")
    assert kuracore.load_sweep(tmp_path / "s.h5").to_pandas().equals(table)


def test_points_are_marked_where_the_integrator_decides():
    lanes = [ROTATION, {"method": "rotation", "dt": 0.5}]
    sweep = kuracore.sweep(
        model(20, frequencies=SAME, integrator=lanes),
        {"coupling.k": [1, 5], "frequencies.mean": [0, 1]},
    )
    k, agree = sweep.columns["coupling.k"], sweep.columns["lanes_agree"]
    assert agree[k == 1].all()
    assert not agree[k == 5].any()
    (marks,) = (each for each in charts(sweep)[0].traces if each.label == "lanes disagree")
    assert sorted(zip(marks.x, marks.y, strict=True)) == [(1, 0), (1, 1)]


PLANE = {"coupling.k": "0.5:4.5:5", "frequencies.width": "0.5:1.5:5"}


def test_refining_gives_the_full_grids_boundary_from_fewer_runs(tmp_path):
    refined = kuracore.sweep(model(), PLANE, refine=2)
    full = kuracore.sweep(model(), {"coupling.k": "0.5:4.5:17", "frequencies.width": "0.5:1.5:17"})
    assert len(refined.columns["seed"]) < 0.7 * len(full.columns["seed"])
    ours, true = (charts(each)[0].image.values for each in (refined, full))
    assert np.array_equal(ours[true > 0], true[true > 0])  # an unsettled speck may be missed
    assert len(refined.to_pandas().merge(full.to_pandas(), on=[*PLANE, "mean_p"])) == len(
        refined.columns["seed"]
    )
    kuracore.save(refined, tmp_path / "s.h5")
    assert results_of(kuracore.load_sweep(tmp_path / "s.h5")).complete
    coarse, fine = results_of(kuracore.sweep(model(), PLANE, refine=1)), results_of(refined)
    kept = carried_over(coarse.plan, coarse.runs, fine.plan)
    assert len(kept) == len(coarse.runs)
    assert all(fine.runs[run] == averages for run, averages in kept.items())


def test_only_unsettled_points_get_more_time():
    base = model(20, frequencies=SAME, duration=20)
    assert list(kuracore.sweep(base, "coupling.k=0.2,5").columns["state"]) == [
        "unsettled",
        "static",
    ]
    sweep = kuracore.sweep(base, "coupling.k=0.2,5", longer=16)
    assert list(sweep.columns["state"]) == ["static", "static"]
    assert (
        list(sweep.columns["duration"])
        == [sweep.experiment_of(n).run.duration for n in (0, 1)]
        == [320, 20]
    )


def test_a_loop_cannot_be_refined():
    with pytest.raises(kuracore.InputError, match="one long run"):
        kuracore.sweep(model(), "coupling.k=1,2", refine=1, hysteresis=True)


def test_disorder_falls_as_the_root_of_n():
    sweep = kuracore.sweep(model(coupling=scalar(0)), "system.oscillators=30,100,300,1000", seeds=3)
    (chart,) = charts(sweep, "mean_p")
    (fit,) = (each for each in chart.traces if each.label.startswith("slope"))
    assert (chart.log_x, chart.log_y, "±" in fit.label) == (True, True, True)
    assert np.diff(np.log(fit.y)) / np.diff(np.log(fit.x)) == pytest.approx(-0.5, abs=0.05)


def test_the_states_colours_differ_in_grey():
    light = np.array([rgba(each)[:3] for each in STATE_COLOURS]) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert np.diff(np.sort(116 * light ** (1 / 3))).min() > 10


def test_the_boundaries_of_the_matrix_coupling_are_drawn_where_they_are():
    plan = Plan(kuracore.load("state-map"))
    lines = {x.label.removeprefix("theory: "): x for x in boundary_traces(plan)}

    def points(name):
        places = [each[np.isfinite(each)] for each in (lines[name].x, lines[name].y)]
        assert len(places[0]) > 10
        return [
            np.array([value_of_cell(n, r.values) for n in x])
            for x, r in zip(places, plan.ranges, strict=True)
        ]

    turn, k = points(boundaries.ONSET)
    assert k == pytest.approx(2 - np.sqrt(np.maximum(1 - turn**2, 0)), abs=0.12)
    assert points(boundaries.TURNING)[0] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("name", "value", "at"),
    [
        (boundaries.LOCKING, 1.9346290, lambda F: model(**force(F, 2))),
        (boundaries.LOCKING, 3.7952978, lambda F: model(**force(F, 4))),
        (
            boundaries.FOLD,
            2 * 10**0.5 - 5,
            lambda k: model(coupling=scalar(k), higher_order={"triplet": 5}),
        ),
        (
            boundaries.ONSET,
            np.pi / 2,
            lambda k: model(9, scalar(k), SAME | {"mean": np.pi / 2}, delay={"tau": 2}),
        ),
        (
            boundaries.SYNCHRONY,
            np.pi / 4,
            lambda k: model(9, scalar(k), SAME | {"mean": np.pi / 2}, delay={"tau": 2}),
        ),
        (boundaries.ONSET, 1.5, lambda k: model(9, scalar(k), SAME, D=3, noise={"strength": 0.5})),
    ],
)
def test_a_margin_changes_its_sign_at_the_known_value(name, value, at):
    assert (
        boundaries.margins(at(value - 1e-4))[name] < 0 < boundaries.margins(at(value + 1e-4))[name]
    )


def test_a_twist_that_makes_whole_turns_in_the_average_still_rotates():
    ring = {"network": {"kind": "ring"}, "initial": {"kind": "twisted"}, "time_unit": "s"}
    lanes = [{"method": "dop853", "tolerance": 1e-9}]
    twist = model(20, None, {"kind": "identical", "mean": "40 Hz"}, 10, **ring, integrator=lanes)
    for observables in (None, ["local_order"]):  # in a batch, and by itself
        table = kuracore.sweep(twist, {"coupling.k": [50]}, workers=1, observables=observables)
        assert list(table.to_pandas()["state"]) == ["rotating"]
        assert np.isnan(table.columns["turning_rate"]).all()  # p = 0 has no direction


def test_a_twist_is_seen_where_each_node_has_one_neighbour():
    one_way = {"kind": "table", "values": np.roll(np.eye(12), 1, axis=1)}
    turning = {"kind": "identical", "mean": 1}
    twist = model(12, None, turning, 400, network=one_way, initial={"kind": "twisted"})
    table = kuracore.sweep(twist, {"coupling.k": [0, 2]}, workers=1).to_pandas()
    assert list(table["state"]) == ["disordered", "rotating"]


@pytest.mark.parametrize(("typed", "mean"), [("0.5 - b*sin(theta)", 0), ("-b*sin(theta)", 0.5)])
def test_a_term_that_turns_or_pins_p_gives_the_states_of_that_frequency_and_force(typed, mean):
    strong = "2*norm(p)^2*neighbours(sin(theta_j - theta))"
    frequencies, term = lorentzian(mean, 0.5, "random"), {"phase": f"{strong} + {typed}"}
    system = model(200, scalar(1), frequencies, 200, term=[term], parameters={"b": 0})
    states = kuracore.sweep(system, {"parameters.b": [0, 0.2, 0.8]}).columns["state"]
    assert list(states) == ["rotating", "breathing", "static"]


def test_a_term_with_no_sense_leaves_the_drift_of_a_random_sample_static():
    term = {"phase": "4*norm(p)^2*neighbours(sin(theta_j - theta))"}
    system = model(200, scalar(2), lorentzian(0, 0.5, "random"), term=[term])
    assert list(kuracore.sweep(system, {"coupling.k": [2]}).columns["state"]) == ["static"]


def only_state(system):
    (state,) = kuracore.sweep(system, {"coupling.k": [system.coupling.k]}).columns["state"]
    return state


@pytest.mark.parametrize(
    ("sections", "state"),
    [
        ({"term": [{"field": "-0.001*e1"}]}, "unsettled"),
        ({"term": [{"field": "-e1"}]}, "static"),
        ({"term": [{"field": "-step(t - 80)*e1"}]}, "unsettled"),
        ({"forcing": {"kind": "formula", "components": ["tanh(t - 80)", 0]}}, "unsettled"),
        ({"forcing": {"kind": "formula", "components": ["step(t - 10)", 0]}}, "static"),
    ],
)
def test_p_has_not_settled_while_a_weak_term_or_a_late_switch_turns_it(sections, state):
    start = {"kind": "cluster", "direction": [0, 1], "spread": 0.1}
    assert only_state(model(100, scalar(4), gaussian(), 100, initial=start, **sections)) == state


def test_a_small_p_that_follows_a_typed_force_is_not_called_disordered():
    system = model(100, scalar(0.1), gaussian(), 800, term=[{"field": "-0.2*e1"}])
    assert only_state(system) == "unsettled"


@pytest.mark.parametrize(
    ("components", "is_breathing"),
    [(["cos(0.5*t)", "sin(0.5*t)"], False), (["1 + 0.3*cos(0.5*t)", 0], True)],
)
def test_p_breathes_under_a_formula_only_if_its_size_follows_that(components, is_breathing):
    force = {"kind": "formula", "components": components}
    system = model(100, scalar(2.2), gaussian(), 200, forcing=force)
    assert (only_state(system) == "breathing") == is_breathing


def test_no_theory_is_drawn_for_a_system_that_a_change_replaces():
    plain = model(20, duration=2)
    changed = plain.edit({"change": [{"time": 1, "frequencies": lorentzian(0, 2)}]})
    for system, has_theory in ((plain, True), (changed, False)):
        (chart,) = charts(kuracore.sweep(system, {"coupling.k": [1, 5]}), "mean_p")
        assert ("theory" in [trace.label for trace in chart.traces]) == has_theory
