"""What the legend calls runs that are compared."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kuracore
from kuracore.experiment.kept_edits import CurveStore, as_kept, with_one_more
from kuracore.experiment.run_labels import kept_labels, labels_of
from kuracore.experiment.schema import KeptRun
from kuracore.studies.runs.keeping import compute

FIG = kuracore.load("fig1b")
RK4 = {"method": "rk4", "dt": 0.01}


def texts(*experiments):
    return [label.text for label in labels_of(experiments)]


def steered(*changes):
    return {"change": [{"time": t, "coupling": {"kind": "scalar", "k": k}} for t, k in changes]}


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({"coupling.k": 1.5}, ["k = 0.5", "k = 1.5"]),
        ({"coupling.k": 0.50000001}, ["k = 0.5", "k = 0.50000001"]),
        ({"system.seed": 7, "coupling.k": 1}, ["seed = 6, k = 0.5", "seed = 7, k = 1"]),
        ({"frequencies.mean": [0, 0, 4]}, ["mean ω₃ = 8", "mean ω₃ = 4"]),
        ({"frequencies.kind": "lorentzian"}, ["frequencies: Gaussian", "frequencies: Lorentzian"]),
        ({"forcing": {"kind": "constant", "vector": [0, 0, 1]}}, ["no force", "force: Constant"]),
        ({"noise": {"strength": 0.1}}, ["T = 0", "T = 0.1"]),
        ({"integrator.dt": 0.1}, ["Δt = 0.01", "Δt = 0.1"]),
        ({"integrator.1.dt": 0.1}, ["Euler Δt = 0.01", "Euler Δt = 0.1"]),
        ({"integrator": [RK4]}, ["Euler + RK4 + Rotation", "RK4"]),
        (steered((5, 2)), ["k = 0.5", "k = 0.5, k → 2 at t = 5"]),
        (steered((5, 1), (7, 2)), ["k = 0.5", "k = 0.5, k → 2 over t = 5–7"]),
        ({"frequencies.width": [0.1] * 3, "title": "Mine", "integrator.1.name": "a"}, ["", ""]),
        ({"integrator": [*FIG.integrator, {"reference": True}]}, ["", ""]),
    ],
)
def test_a_label_has_what_differs_in_the_words_of_the_window(edits, expected):
    assert texts(FIG, FIG.edit(edits)) == expected


def test_what_another_dimension_forces_is_not_named_but_a_real_change_is():
    flat = FIG.resize(dimension=2)
    assert texts(FIG, flat) == ["D = 3", "D = 2"]
    assert texts(FIG, flat.edit({"frequencies.mean": 1})) == [
        "D = 3, mean = (0, 0, 8)",
        "D = 2, mean = 1",
    ]


def test_one_entry_of_a_matrix_is_named_and_tables_are_numbered():
    matrix = FIG.edit({"coupling": {"kind": "matrix", "matrix": np.eye(3)}})
    assert texts(matrix, matrix.edit({"coupling.matrix.1.2": 0.3})) == ["K₁₂ = 0", "K₁₂ = 0.3"]
    starts = [FIG.edit({"initial": {"kind": "table", "values": [row] * 100}}) for row in np.eye(3)]
    assert texts(*starts) == ["start no. 1", "start no. 2", "start no. 3"]


def test_among_many_runs_the_usual_value_goes_without_saying():
    runs = FIG.resize(dimension=2), *(FIG.edit({"coupling.k": k}) for k in (1, 2, 3))
    assert texts(*runs) == ["D = 2, k = 0.5", "k = 1", "k = 2", "k = 3"]


def test_runs_of_other_presets_go_by_their_titles():
    runs = FIG, FIG.edit({"coupling.k": 1}), kuracore.load("fig3").edit({"system.seed": 1})
    assert texts(*runs) == ["Fig. 1(b), k = 0.5", "Fig. 1(b), k = 1", "Fig. 3 edited"]


def test_no_two_presets_have_the_same_label_or_one_with_a_raw_key():
    labels = labels_of([kuracore.load(name) for name in kuracore.presets()])
    assert len({label.text for label in labels}) == len(labels)
    words = {text for label in labels for text in label.differences if ".py" not in text}
    words -= {text for text in words if "sigma_j" in text}  # a formula is the user's text
    assert not [text for text in words if "_" in text or "None" in text or "coupling." in text]


NAMES = {
    "coupling.k": "k",
    "system.seed": "seed",
    "frequencies.width": "width",
    "integrator.dt": "Δt",
}
EDITS = st.fixed_dictionaries({path: st.sampled_from([1, 2]) for path in NAMES})


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(EDITS, min_size=1, max_size=12))
def test_the_labels_of_many_runs_are_short_true_and_all_different(edits):
    experiment = FIG
    for each in edits:
        experiment = with_one_more(experiment, KeptRun(experiment=as_kept(FIG.edit(each))))
    labels = [label.text for label in kept_labels(experiment)[:-1]]
    assert len(set(labels)) == len(labels)
    for label, each in zip(labels, edits, strict=True):
        assert 1 <= label.count("=") <= 3
        for path, value in each.items():
            assert f"{NAMES[path]} = {3 - value}" not in label


def test_runs_that_differ_only_in_how_they_read_the_past_say_so():
    accurate = FIG.edit({"delay.tau": 0.3, "integrator": [RK4]})
    rounded = accurate.edit({"integrator.delays": "rounded"})
    assert texts(accurate, rounded) == ["accurate delays", "rounded delays"]


def test_stored_curves_go_back_only_to_the_run_with_their_own_noise_step():
    lane = {"method": "rk4", "dt": 0.002}
    automatic = FIG.edit({"noise.strength": 5, "run.duration": 0.2, "integrator": [lane]})
    both = automatic
    for each in (automatic, automatic.edit({"noise.step": 0.01})):
        *_, last = compute(KeptRun(experiment=as_kept(each)), [])
        both = with_one_more(both, last.result())
    assert both.kept[0].curves != both.kept[1].curves
    store = CurveStore()
    assert store.put_back(store.take_out(both)) == both
