import json
import subprocess
import sys
import time
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kuracore
from kuracore.experiment.presets import preset, presets
from kuracore.plots.colours import table_of
from kuracore.plots.studies.sweep import sweep_charts
from kuracore.plots.style import LIGHT
from kuracore.simulation.batches.batch import fits_a_batch
from kuracore.studies.sweeps import jobs
from kuracore.studies.sweeps.averages import Averaging, averages_of
from kuracore.studies.sweeps.jobs import measure
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import SweepResults
from kuracore.studies.sweeps.running import WaitingRuns, coarse_first
from kuracore.studies.sweeps.variables import is_whole, variables
from tests.systems import slow

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")

BASE = kuracore.load("fig1b").edit({"run.duration": 1.03, "system.oscillators": 21})
LANES = [
    {"method": "euler", "dt": 0.013},
    {"method": "euler", "dt": 0.9, "renormalise": False},  # it flies off
    {"method": "rk4", "dt": 0.05},
    {"method": "rotation", "dt": 0.07},
    {"method": "rotation4", "tolerance": 1e-6},
    {"method": "dop853", "tolerance": 1e-8},
    {"method": "lawson8", "tolerance": 1e-8},
]
FORCES = [
    {"kind": "none"},
    {"kind": "constant", "vector": [0.3, 0, -1]},
    {"kind": "rotating", "amplitude": 0.5, "frequency": 30},
    {"kind": "formula", "components": ["sin(3*t)", "0", "t>0.5"]},
    {"kind": "formula", "components": ["1/(t-0.61)", "0", "0"]},
]
NOISES = [{"strength": 0}, {"strength": 0.3}, {"strength": 0.3, "common": True}]


def plan_of(*vary, experiment=BASE, **more):
    return Plan(experiment.edit({"sweep": {"vary": list(vary), **more}}))


def alone(plan, run):
    windows = [(point.start, point.end) for point in plan.points(run)]
    return measure(plan.experiment_of(run), windows, None)


@settings(max_examples=40, deadline=None)
@given(
    st.lists(st.sampled_from(LANES), min_size=1, max_size=3),
    st.sampled_from(FORCES),
    st.sampled_from(NOISES),
    st.sampled_from([{"kind": "identical", "mean": 9}, {"kind": "lorentzian", "width": 1}]),
    st.sampled_from([1, 8, 21, 1100]),
    st.sampled_from([0.05, 0.0371, 5.0]),
)
def test_a_small_run_has_the_bits_of_a_simulation_and_resumes_like_one(
    lanes, force, noise, frequencies, N, interval
):
    experiment = BASE.edit(
        {
            "integrator": lanes,
            "forcing": force,
            "noise": noise,
            "frequencies": frequencies,
            "system.oscillators": N,
            "run": {"duration": 3.03, "sample_every": interval},
        }
    )
    small, simulated = kuracore.run(experiment), kuracore.run(experiment, progress=lambda _: None)
    longer = experiment.edit({"run.duration": 3.5})
    resumed = kuracore.run(longer, resume=small), kuracore.run(longer, resume=simulated)
    for ours, theirs in [(small, simulated), resumed]:
        assert (ours.stops, ours.steps) == (theirs.stops, theirs.steps)
        assert ours.diagnostics.keys() == theirs.diagnostics.keys()
        for name in ("t", "p", "final"):
            assert np.array_equal(getattr(ours, name), getattr(theirs, name), equal_nan=True)
        for name, values in ours.diagnostics.items():
            assert np.array_equal(values, theirs.diagnostics[name], equal_nan=True)


def test_changing_what_a_run_gave_does_not_change_the_next():
    first = kuracore.run(BASE)
    kept = {name: getattr(first, name).copy() for name in ("t", "p", "final", "omega", "K")}
    for name in kept:
        getattr(first, name)[:] = 7
    second = kuracore.run(BASE)
    assert all(np.array_equal(getattr(second, name), kept[name]) for name in kept)


@pytest.mark.parametrize(
    "vary",
    [
        ("coupling.k=0:3:4", "frequencies.width=0,0.5"),
        ("frequencies.mean.2=0,4", "frequencies.width.1=0,1"),
        ("system.oscillators=3,16,17", "system.dimension=2,3"),
        ("integrator.1.dt=0.01,0.3,0.9", "forcing.frequency=0,1,40"),
        ("noise.strength=0,0.1,1", "noise.realisation=1,2"),
    ],
)
def test_each_point_of_a_batch_has_the_bits_of_its_run_alone(vary, monkeypatch):
    lanes = [LANES[1], LANES[2], LANES[5]]
    edits = {"integrator": lanes, "forcing": FORCES[2], "run.duration": 6}
    plan = plan_of(*vary, experiment=BASE.edit(edits), seeds=2, transient=2.02)
    expected = {run: alone(plan, run) for run in range(len(plan))}
    monkeypatch.setattr(jobs, "measure", None)  # so that only a batch can give a result
    monkeypatch.setattr(jobs, "LONGEST_JOB", np.inf)
    assert jobs.do_job(plan, range(len(plan))).finished == expected


@given(st.integers(2, 9), st.integers(4, 300), st.integers(0, 2**32))
def test_an_average_does_not_depend_on_the_other_curves(D, samples, seed):
    t, p = np.arange(samples) / 7, np.random.default_rng(seed).normal(size=(5, samples, D))
    same = [Averaging.of(BASE.resize(dimension=D), (0, 1e4))]
    assert averages_of(t, p, 5 * same) == [averages_of(t, each[None], same)[0] for each in p]


@pytest.mark.parametrize("name", [name for name in presets() if fits_a_batch(preset(name), 5002)])
def test_a_point_put_together_from_sections_is_the_edited_experiment(name):
    experiment = preset(name).edit({"sweep": None, "view.tab": "p"})
    sections = ("coupling", "frequencies", "forcing", "initial")
    for path in (each for each in variables(experiment) if each.startswith(sections)):
        plan = plan_of(
            f"{path}={2 if is_whole(experiment, path) else 0.25},1", experiment=experiment
        )
        point = plan.at((1,), 5)
        assert point == plan._experiments._whole(((path, 1.0),), 5)
        assert point == kuracore.Experiment.from_dict(point.to_dict()) != plan.at((0,), 5)


WEIGHTS = {"kind": "groups", "weights": [[0.6, 0], [-0.4, 0.6]]}
TWO = {"groups": {"labels": ["b", "a", "a"] * 7}}
RING = {"network": {"kind": "small-world", "neighbours": 2}}
STIFF = {"integrator": [{"method": "dop853", "tolerance": 1e-8}], "inertia.mass": 1}
MASSES = {"integrator": [{"method": m, "dt": 0.03} for m in ("verlet", "rk4")]}


@pytest.mark.parametrize(
    ("edits", "second"),
    [
        (RING, "network.rewiring=0,0.5"),
        (RING | TWO | {"noise.strength": 0.2}, "frequencies.width=0,1"),
        (TWO | {"network": WEIGHTS}, "network.weights.2.1=-1,1"),
        (
            {"groups": {"sizes": [9, 12]}, "forcing": FORCES[1] | {"groups": [2]}},
            "groups.share.1=0.2,0.7",
        ),
        (MASSES | {"inertia": {"mass": 0.5, "start": "free"}}, "inertia.damping=0.5,2"),
        (MASSES | RING | {"inertia.mass": np.arange(21) % 2}, "frequencies.width=0,1"),
        slow(STIFF, "inertia.mass=1e-6,1"),
        (
            {"parameters": {"a": 1}, "frequencies.width": "2*a", "term": [{"field": "a*p"}]},
            "parameters.a=0,1",
        ),
    ],
)
def test_a_batch_of_any_equation_gives_what_each_run_gives_alone(edits, second, monkeypatch):
    experiment = BASE.edit({"integrator": [{"method": "rk4", "dt": 0.013}]} | edits)
    plan = plan_of("coupling.k=-1,0.5,3", second, experiment=experiment, seeds=2)
    monkeypatch.setattr(jobs, "LONGEST_JOB", np.inf)
    monkeypatch.setattr(jobs, "measure", None)  # which runs one by one
    outcome = jobs.do_job(plan, range(len(plan)))
    assert (len(outcome.finished), outcome.errors) == (12, {})
    for run, (lanes,) in outcome.finished.items():
        place, seed = plan.first_place_and_seed(run)
        whole = plan._experiments._whole(plan._experiments._values(place, [0, 1]), seed)
        assert plan.experiment_of(run) == whole
        for ours, theirs in zip(lanes, alone(plan, run)[0], strict=True):
            assert ours.values == pytest.approx(theirs.values, abs=1e-11)
            assert (ours["mean_p"], ours.settled) == (theirs["mean_p"], theirs.settled)


def test_a_job_that_runs_late_hands_in_what_it_has_and_the_rest_comes_next(monkeypatch):
    monkeypatch.setattr(jobs, "LONGEST_JOB", 0)
    plan = plan_of("coupling.k=0:1:64", experiment=BASE.edit({"run.duration": 2000}))
    waiting = WaitingRuns(plan)
    assert waiting.has_work({})
    waiting.note([], jobs.JobResults(dict.fromkeys(range(50)), seconds=1e-3))
    job = waiting.next_job(1)
    outcome = jobs.do_job(plan, job)
    assert len(job) == 64 > len(outcome.finished) >= 1
    assert outcome.finished[0] == alone(plan, 0)
    waiting.note(job, outcome)
    assert waiting.next_job(64) == [job[len(outcome.finished)]]


def test_a_diagram_is_covered_coarsely_first_and_only_a_running_one_fills_its_gaps():
    plan = plan_of("coupling.k=0:4:9", "frequencies.width=0:1:8", seeds=2)
    order = coarse_first(plan, np.arange(len(plan)))
    assert sorted(order) == list(range(len(plan)))
    first = [plan.first_place_and_seed(run) for run in order[:6]]
    assert set(first) == set(product(product((0, 4, 8), (0, 4)), [BASE.system.seed]))
    runs = {run: alone(plan, run) for run in order[:6]}
    running, stopped = (
        sweep_charts(SweepResults(plan, runs, left), "mean_p", LIGHT)[0].image for left in (9, None)
    )
    assert np.isfinite(stopped.values).sum() == len(running.entries) == 6
    assert np.array_equal(running.values, np.kron(stopped.values[::4, ::4], np.ones((4, 4)))[:, :9])


@pytest.mark.slow
def test_a_killed_sweep_has_journaled_its_batches_and_goes_on_to_the_same_table(tmp_path):
    experiment, out = BASE.edit({"run.duration": 100}), tmp_path / "s.npz"
    vary = "coupling.k=0:4:600"
    kuracore.save(experiment, tmp_path / "e.toml")
    command = ["sweep", tmp_path / "e.toml", f"--vary={vary}", "--workers=1", f"--out={out}"]
    with subprocess.Popen([sys.executable, "-m", "kuracore", *command]) as process:
        while sum(len(path.read_text().splitlines()) for path in tmp_path.glob("*.partial")) < 50:
            assert process.poll() is None
            time.sleep(0.005)
        process.kill()
    (journal,) = tmp_path.glob("*.partial")
    kept = [json.loads(line)[0] for line in journal.read_text().splitlines()[1:-1]]
    assert len(set(kept)) == len(kept) < 599
    with pytest.warns(kuracore.Notice, match="going on from"):
        resumed = kuracore.sweep(experiment, vary, out=out)
    assert resumed.to_pandas().equals(kuracore.sweep(experiment, vary).to_pandas())


def test_the_colours_of_a_diagram_have_no_steps_that_could_pass_for_contours():
    assert abs(np.diff(table_of("rising").astype(int), axis=0)).max() <= 3
