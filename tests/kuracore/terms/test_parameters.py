"""Parameters: tied numbers, a value for each oscillator, and what differs by group."""

import pickle

import numpy as np
import pytest

import kuracore
from kuracore.experiment.differences import physics_differences
from kuracore.experiment.network_edits import equal_groups, ready_for_size, with_groups
from kuracore.experiment.run_labels import labels_of
from kuracore.experiment.steering import in_force
from kuracore.model.networks.groups import Groups
from tests.kuracore.terms.test_exact_results import plain

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
RK4 = [{"method": "rk4", "dt": 0.01}]


def system(a, *, tied):
    def value(formula):
        return formula if tied else eval(formula, {"a": a})

    return plain(
        2,
        12,
        parameters={"a": a} if tied else None,
        groups={"sizes": [5, 7]},
        network={"kind": "groups", "weights": [[value("a"), value("1 - a")], [0.5, value("a")]]},
        coupling={"kind": "matrix", "matrix": [[value("2*a"), 0.1], [value("-a"), 1]]},
        frequencies={"kind": "gaussian", "mean": value("a + 1"), "width": value("a/2")},
        forcing={"kind": "rotating", "amplitude": value("a*a"), "frequency": 2},
        noise={"strength": value("a/8"), "step": 0.01},
        higher_order={"triplet": value("3*a")},
        integrator=RK4,
    )


def final(experiment):
    return kuracore.run(experiment).final


def test_tied_numbers_follow_their_parameter_through_edits_and_files(tmp_path):
    edited = system(0.25, tied=True).edit({"parameters.a": 0.75})
    assert np.array_equal(final(edited), final(system(0.75, tied=False)))
    kuracore.save(edited, tmp_path / "tied.toml")
    assert '"1 - a"' in (tmp_path / "tied.toml").read_text(encoding="utf-8")
    for copy in (kuracore.load(tmp_path / "tied.toml"), pickle.loads(pickle.dumps(edited))):
        assert copy == edited
        again = copy.edit({"parameters.a": 0.5})
        assert np.array_equal(final(again), final(system(0.5, tied=False)))


def test_one_axis_of_a_sweep_moves_all_that_is_tied():
    swept = kuracore.sweep(system(0.25, tied=True), "parameters.a=0.5,0.75").columns["mean_p"]
    alone = [kuracore.sweep(system(a, tied=False), "forcing.frequency=2") for a in (0.5, 0.75)]
    assert list(swept) == [each.columns["mean_p"][0] for each in alone]


def test_steering_a_parameter_steers_what_is_tied_to_it():
    force = {"kind": "formula", "components": ["a*sin(t)", "0"]}
    tied = plain(2, 12, k="2*a", parameters={"a": 1}, forcing=force, integrator=RK4)
    tied = tied.edit({"change": [{"time": 0.5, "parameters": {"a": 3}}]})
    assert in_force(tied, 0.6).coupling.k == 6
    later = {
        "coupling": {"kind": "scalar", "k": 6},
        "forcing": force | {"components": ["3*sin(t)", "0"]},
    }
    by_hand = plain(2, 12, k=2, forcing=force | {"components": ["sin(t)", "0"]}, integrator=RK4)
    assert abs(final(tied) - final(by_hand.edit({"change": [{"time": 0.5} | later]}))).max() < 1e-14


def test_a_change_of_one_parameter_leaves_the_others_free():
    model = plain(2, 1, duration=2, parameters={"a": 0.1, "b": 0}, term=[{"phase": "a + b"}])
    model = model.edit({"change": [{"time": 1, "parameters": {"b": 0.5}}]})
    rates = kuracore.sweep(model, "parameters.a=1,2", transient=1).columns["turning_rate"]
    assert rates == pytest.approx([1.5, 2.5])
    with pytest.raises(kuracore.InputError, match=r"sets parameters\.b"):
        kuracore.sweep(model, "parameters.b=1,2")


def test_the_groups_weights_follow_a_steered_parameter():
    model = system(0.25, tied=True).edit({"noise": {}, "forcing": {}})
    start = {"kind": "table", "values": final(model)[0]}
    expected = final(model.edit({"parameters.a": 2, "initial": start}))
    steered = model.edit({"run.duration": 2, "change": [{"time": 1, "parameters": {"a": 2}}]})
    assert abs(final(steered) - expected).max() < 1e-13


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"coupling.k": "2*b"}, r"coupling\.k.*'b'"),
        ({"coupling.k": "1/(a - 1)"}, r"coupling\.k"),
        ({"noise.strength": "-a"}, r"noise\.strength"),
        ({"parameters.c": [1, 2, 3], "coupling.k": "c"}, "each oscillator"),
        ({"parameters.c": [1, 2]}, "has 2 numbers, and N is 3"),
        ({"parameters.sigma": 1}, "meaning of its own"),
        ({"parameters.c": {"groups": [1, 2]}}, "groups"),
    ],
)
def test_a_wrong_parameter_or_tie_is_named(edits, words):
    with pytest.raises(kuracore.InputError, match=words):
        plain(2, 3, parameters={"a": 1}).edit(edits)


def turned(value, N=6, **sections):
    """What each oscillator turns by in a time of 1 under the term `c`, which is its value of c."""
    start = {"kind": "table", "values": [[1, 0]] * N}
    model = plain(2, N, parameters={"c": value}, term=[{"phase": "c"}], initial=start, **sections)
    (x, y) = final(model)[0].T
    return np.arctan2(y, x)


def test_a_value_for_each_comes_from_a_list_a_table_or_the_groups(tmp_path):
    values = [0.1, -0.2, 0.3, 0.4, 0, 1]
    (tmp_path / "c.csv").write_text("c\n" + "\n".join(map(str, values)))
    assert turned(values) == pytest.approx(values, abs=1e-10)
    assert turned({"path": tmp_path / "c.csv"}) == pytest.approx(values, abs=1e-10)
    by_group = turned({"groups": [1, -1]}, groups={"labels": list("abbaab")})
    assert by_group == pytest.approx([1, -1, -1, 1, 1, -1], abs=1e-10)


def test_a_distribution_is_drawn_independently_of_the_frequencies():
    kind = {"kind": "gaussian", "mean": 0.2, "width": 0.3, "sampling": "quantiles"}
    alone, both = turned(kind, 2000), turned(kind, 2000, frequencies=kind)
    assert (alone.mean(), alone.std()) == pytest.approx((0.2, 0.3), abs=0.002)
    assert abs(np.corrcoef(alone, both - alone)[0, 1]) < 0.07


def with_two_couplings(**sections):
    parts = [{"k": 2}, {"kind": "matrix", "matrix": [[-1, 0.5], [0, 0.3]]}]
    coupling = {"kind": "groups", "parts": parts}
    return plain(2, 9, groups={"sizes": [4, 5]}, coupling=coupling, **sections)


@pytest.mark.parametrize("network", [{"kind": "all"}, {"kind": "ring", "neighbours": 2}])
def test_each_group_feels_its_own_k(network):
    typed = "a*neighbours(sigma_j) + b*neighbours([-sigma_j[1] + sigma_j[2]/2, 0.3*sigma_j[2]])"
    by_hand = plain(
        2, 9, network=network, parameters={"a": [2] * 4 + [0] * 5, "b": [0] * 4 + [1] * 5}
    )
    expected = final(by_hand.edit({"term": [{"field": typed}]}))
    run = kuracore.run(with_two_couplings(network=network))
    assert abs(run.final - expected).max() < 1e-10
    assert run.K.tolist() == [[[2, 0], [0, 2]], [[-1, 0.5], [0, 0.3]]]


def test_a_groups_share_is_swept():
    swept = kuracore.sweep(with_two_couplings().resize(oscillators=20), "groups.share.1=0.25,0.8")
    assert [swept.experiment_of(row).groups.sizes for row in (0, 1)] == [(5, 15), (16, 4)]


def test_couplings_parameters_and_ties_go_with_their_groups():
    model = with_two_couplings(
        parameters={"a": 0.3, "c": {"groups": [1, 2]}},
        network={"kind": "groups", "weights": [["a", 1], [2, 3]]},
    ).edit({"groups": {"labels": list("xxxxyyyyy")}})
    adjusted = with_groups(model, Groups(labels=tuple("wwxxxyyyy")))
    new = adjusted.experiment.edit({"parameters.a": 7})
    assert [part.kind for part in new.coupling.parts] == ["matrix", "scalar", "matrix"]
    assert [part.mean for part in new.parameters.c.parts] == [2, 1, 2]
    assert new.network.weights.array[1, 1] == 7
    assert "The values of c of group w are those of group y." in adjusted.remarks
    with pytest.raises(kuracore.InputError, match="the couplings differ by group"):
        with_groups(with_two_couplings(), None)
    alone = with_groups(with_two_couplings(), equal_groups(1, 9)).experiment
    assert with_groups(alone, None).experiment.coupling.k == 2


def test_a_file_of_another_size_replaces_tables_of_parameters_and_triangles():
    model = plain(2, 3, parameters={"c": [1, 2, 3]}, triangles={"values": [[1, 2, 3]]})
    ready = ready_for_size(model, 2)
    fitted = ready.experiment.resize(oscillators=2)
    assert (fitted.parameters.c.kind, fitted.triangles, len(ready.remarks)) == ("gaussian", None, 2)


def test_runs_are_told_apart_by_the_parameter_and_not_by_what_is_tied_to_it():
    runs = [system(a, tied=True) for a in (0.25, 0.5)]
    assert [label.text for label in labels_of(runs)] == ["a = 0.25", "a = 0.5"]
    assert "a 0.25 → 0.5" in physics_differences(*runs, 1)


def pair(k, change):
    """Locked, it has |p| = cos(½ asin(1/k))."""
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": 2},
            "parameters": {"a": 1.0, "b": 1.0},
            "coupling": {"kind": "scalar", "k": k},
            "frequencies": {"kind": "table", "values": [[0.5], [-0.5]]},
            "run": {"duration": 40},
            "integrator": RK4,
            "change": [{"time": 1, **change}],
        }
    )


def test_a_sweep_reaches_a_parameter_that_only_a_change_uses():
    later = pair(0.5, {"coupling": {"kind": "scalar", "k": "a"}})
    found = kuracore.sweep(later, {"parameters.a": [2, 4]}, workers=1).columns
    assert found["mean_p"] == pytest.approx(np.cos(np.arcsin(1 / found["parameters.a"]) / 2))


def test_hysteresis_over_one_parameter_keeps_a_change_of_another():
    doubled = pair("a*b", {"parameters": {"b": 2}})
    found = kuracore.sweep(doubled, {"parameters.a": [1, 2]}, workers=1, hysteresis=True).columns
    assert found["mean_p"] == pytest.approx(np.cos(np.arcsin(0.5 / found["parameters.a"]) / 2))
