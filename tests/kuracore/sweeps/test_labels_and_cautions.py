import pytest

import kuracore
from kuracore.cli import main
from kuracore.plots.studies.sweep import sweep_charts
from kuracore.plots.style import LIGHT
from kuracore.studies.study import study_named
from kuracore.studies.sweeps.cautions import cautions
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import lane_name
from kuracore.studies.sweeps.running import run_sweep
from tests.systems import experiment


def formula(text):
    return {"kind": "formula", "components": [text, 0, 0]}


@pytest.mark.parametrize(
    ("values", "directions", "ways"),
    [
        ("0:2:3", "up up up down down down", ["up", "down"]),
        ("2:0:3", "down down down up up up", ["down", "up"]),
        ("1,3,2", "up up down up up down", ["there", "back"]),
    ],
)
def test_hysteresis_is_labelled_by_the_way_that_the_parameter_moves(values, directions, ways):
    settings = {"vary": [f"coupling.k={values}"], "hysteresis": True}
    system = experiment(duration=2, coupling={"kind": "scalar", "k": 1}, sweep=settings)
    *_, results = run_sweep(Plan(system))
    assert results.columns()["direction"] == directions.split()
    (chart,) = sweep_charts(results, "mean_p", LIGHT)
    assert [trace.label.rpartition(", ")[2] for trace in chart.traces] == ways


def test_the_command_says_what_a_sweep_does_not_resolve(tmp_path, capsys):
    scalar = {"kind": "scalar", "k": 1}
    system = experiment(duration=2, coupling=scalar)
    kuracore.save(system, tmp_path / "e.toml")
    out = str(tmp_path / "sweep.h5")
    assert main(["sweep", str(tmp_path / "e.toml"), "--vary=coupling.k=1,300,2", "--out", out]) == 0
    said = capsys.readouterr().err
    assert "At coupling.k = 300, lane 1 (Rotation  Δt 0.01) does not resolve the coupling" in said
    figure = ["figure", out, "--out", str(tmp_path / "sweep.svg")]
    assert main([*figure, "--set=frequencies.width=3"]) == 2
    assert "would change the saved sweep's numbers" in capsys.readouterr().err
    assert main([*figure, "--set=sweep.show=std_p"]) == 0


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"forcing": formula("6*sin(40*pi*t)")}, None),
        ({"frequencies.mean": [0, 0, 70]}, None),
        ({"forcing": formula("pulse(t, 7.0003, 1e-4)"), "sweep.hysteresis": True}, "the pulse"),
        ({"forcing": formula("pulse(t, 7.0003, 1e-4)")}, None),
    ],
)
def test_a_sweep_is_warned_of_what_its_steps_miss(edits, words):
    scalar, lane = {"kind": "scalar", "k": 1}, {"method": "rk4", "dt": 0.001}
    system = experiment(3, 11, 5, 0.05, coupling=scalar, integrator=[lane])
    found = cautions(Plan(system.edit({"sweep.vary": ["coupling.k=0,1"]} | edits)))
    caution = " ".join(each for each in found if "cannot settle" not in each)
    assert words in caution if words else caution == ""


def test_sweeps_with_other_changes_are_not_taken_for_the_same():
    plain = experiment(duration=2, sweep={"vary": ["noise.strength=0,1"]})
    changed = plain.edit({"change": [{"time": 1, "coupling": {"kind": "scalar", "k": 7}}]})
    (difference,) = study_named("sweep").differences(plain, changed, None)
    assert difference.endswith("from t = 1")


def test_lanes_keep_apart_by_name_while_their_step_is_swept():
    lanes = [{"method": "rk4", "dt": 0.1}, {"method": "rk4", "dt": 0.1, "delays": "rounded"}]
    delayed = experiment(duration=1, delay={"tau": 0.3}, integrator=lanes)
    plan = Plan(delayed.edit({"sweep": {"vary": ["integrator.dt=0.1,0.2"]}}))
    assert [lane_name(plan, n) for n in (0, 1)] == ["RK4", "RK4, rounded delays"]
