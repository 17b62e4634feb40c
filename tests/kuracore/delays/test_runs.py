"""A delay with watching, scrubbing, steering, saving, sweeps and its own keys."""

from zipfile import ZipFile

import numpy as np
import pytest

import kuracore
from kuracore.experiment.lanes import most_accurate
from kuracore.model.delay import link_lengths
from kuracore.plots.studies.sweep import sweep_charts
from kuracore.plots.style import LIGHT
from kuracore.simulation.simulation import Simulation
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests import own_methods
from tests.kuracore.delays.test_accuracy import LENGTHS, N
from tests.systems import experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
LANES = [
    {"method": "rk4", "dt": 0.03},
    {"method": "rk4", "dt": 0.03, "delays": "rounded"},
    {"method": "dop853", "tolerance": 1e-7},
    {"reference": True},
]
SHORT_TOO = np.where(LENGTHS > 0.7, 0.011, LENGTHS)
MODEL = experiment(2, N, 3, delay={"lengths": SHORT_TOO, "speed": 1}, integrator=LANES)
STEERED = MODEL.edit({"change": [{"time": 1.111, "delay": {"speed": 1.7}}]})


def reach(simulation, t, most_steps=1000):
    while not simulation.advance(t, most_steps):
        pass
    return np.array([lane.sigma() for lane in simulation.lanes])


def test_watching_changes_no_bit():
    usual = kuracore.run(STEERED).final
    closely = kuracore.run(STEERED.edit({"run.sample_every": 0.0071}), diagnostics=["largest"])
    assert np.array_equal(closely.final, usual)
    assert np.array_equal(reach(Simulation(STEERED), 3, most_steps=1), usual)


@pytest.mark.parametrize("cut", [0.1, 1.111, 1.9])
def test_a_saved_run_goes_on_with_its_real_past(cut, tmp_path):
    lanes = [*LANES, own_methods.lane(own_methods.RK4)]
    model = STEERED.edit({"integrator": lanes, "noise": {"strength": 0.05, "step": 0.1}})
    first = kuracore.run(model.edit({"run.duration": cut}), allow_code=True)
    kuracore.save(first, tmp_path / "run.h5")
    resumed = kuracore.run(model, resume=kuracore.load_run(tmp_path / "run.h5"), allow_code=True)
    assert np.array_equal(resumed.final, kuracore.run(model, allow_code=True).final)


def test_a_saved_run_goes_on_with_a_longer_delay_than_it_remembers():
    edits = {"delay.speed": 0.1, "run.duration": 4}
    resumed = kuracore.run(MODEL, resume=kuracore.run(MODEL), from_end=edits)
    assert np.array_equal(resumed.final, kuracore.run(resumed.experiment).final)


def test_scrubbing_and_steering_give_the_bits_of_a_new_run():
    model = MODEL.edit({"run.duration": 30, "integrator": [{"method": "rk4", "dt": 1e-4}]})
    simulation = Simulation(model)
    for t in range(1, 31):
        last = reach(simulation, t, 100_000)
    simulation.rewind(25)
    assert simulation.time > 0
    assert np.array_equal(reach(simulation, 30), last)
    for speed in (2, 0.2):
        steered = model.edit({"change": [{"time": 27.00005, "delay": {"speed": speed}}]})
        assert simulation.revise(steered)
        assert np.array_equal(reach(simulation, 30), kuracore.run(steered).final)


def test_memory_goes_with_the_delay_and_not_the_duration():
    def remembered(duration):
        simulation = Simulation(MODEL.edit({"run.duration": duration, "integrator": LANES[:1]}))
        reach(simulation, duration)
        return len(simulation.lanes[0]._delay.past.pieces)

    assert remembered(1000) == pytest.approx(remembered(100), abs=5)
    large = experiment(3, 1_000_000, network={"kind": "ring"}, delay={"tau": 1000})
    with pytest.raises(kuracore.InputError, match=r"delay: .* of memory"):
        kuracore.run(large)


def test_the_speed_and_a_tied_delay_are_swept():
    model = MODEL.edit({"integrator": LANES[:1]})
    swept = kuracore.sweep(model, "delay.speed=1,2")
    halved = model.edit({"delay.lengths": SHORT_TOO / 2})
    assert (
        swept.columns["mean_p"][1] == kuracore.sweep(halved, "delay.speed=1").columns["mean_p"][0]
    )
    tied = model.edit({"parameters.a": 1, "delay": {"tau": "a/2"}})
    by_name, by_value = (
        kuracore.sweep(tied, "parameters.a=0,1"),
        kuracore.sweep(tied, "delay.tau=0,0.5"),
    )
    assert np.array_equal(by_name.columns["mean_p"], by_value.columns["mean_p"])
    assert np.ptp(by_name.columns["mean_p"]) > 1e-3


def test_an_experiment_file_keeps_the_delay_and_its_change(tmp_path):
    kuracore.save(STEERED, tmp_path / "delay.toml")
    assert kuracore.load(tmp_path / "delay.toml") == STEERED


def test_lengths_come_from_a_file(tmp_path):
    np.savetxt(tmp_path / "lengths.csv", SHORT_TOO, delimiter=",")
    for delay in ({"lengths": str(tmp_path / "lengths.csv")}, {"path": tmp_path / "lengths.csv"}):
        assert MODEL.edit({"delay": delay | {"speed": 1}}) == MODEL


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ('[delay]\ntau = 1\nlengths = "m.txt"\nspeed = 1', "delay.tau: give either tau, or"),
        ('[delay]\nlengths = "distance"\npath = "m.txt"\nspeed = 1', "either path or lengths"),
        ('[measured]\nvalues = [[1]]\npath = "m.txt"', "measured.path: give either path or values"),
    ],
)
def test_a_file_that_gives_a_matrix_in_two_ways_is_refused(section, words, tmp_path):
    np.savetxt(tmp_path / "m.txt", LENGTHS)
    kuracore.save(experiment(2, N), file := tmp_path / "experiment.toml")
    file.write_text(f"{file.read_text(encoding='utf-8')}\n{section}\n", encoding="utf-8")
    with pytest.raises(kuracore.InputError, match=words):
        kuracore.load(file)


def test_an_edit_that_names_a_file_of_lengths_replaces_tau(tmp_path):
    np.savetxt(tmp_path / "m.txt", LENGTHS)
    model = experiment(2, N, delay={"tau": 1})
    delay = model.edit({"delay.lengths": str(tmp_path / "m.txt"), "delay.speed": 1}).delay
    assert delay.tau is None
    assert np.array_equal(delay.lengths.array, LENGTHS)


def test_a_file_of_lengths_outside_the_folder_needs_permission(tmp_path):
    np.savetxt(tmp_path / "lengths.txt", LENGTHS)
    (file := tmp_path / "sent" / "experiment.toml").parent.mkdir()
    kuracore.save(experiment(2, N), file)
    text = '\n[Delay]\nLengths = "../lengths.txt"\nspeed = 1\n'
    file.write_text(file.read_text(encoding="utf-8") + text, encoding="utf-8")
    with pytest.raises(kuracore.InputError, match="outside the experiment's folder"):
        kuracore.load(file)
    assert np.array_equal(kuracore.load(file, allow_files=True).delay.lengths.array, LENGTHS)


def test_lengths_come_from_the_virtual_brains_zip_and_from_a_links_attribute(tmp_path):
    with ZipFile(tmp_path / "brain.zip", "w") as archive:
        archive.writestr("weights.txt", "0 1 0\n2 0 3\n0 0 0")
        archive.writestr("tract_lengths.txt", "0 5 0\n6 0 7\n0 7 0")
        archive.writestr("centres.txt", "a 0 0 0\nb 3 4 0\nc 3 4 12")
    (tmp_path / "links.csv").write_text("source,target,weight,mm\nc,b,3,7\nb,a,1,5\na,b,2,6\n")
    model = experiment(2, 3, network={"path": tmp_path / "brain.zip"})
    for keys, expected in (
        ({"lengths": str(tmp_path / "brain.zip")}, [5, 6, 7]),
        ({"path": tmp_path / "links.csv", "weight": "mm"}, [5, 6, 7]),
        ({"lengths": "distance"}, [5, 5, 12]),
        ({"lengths": "Distance"}, [5, 5, 12]),
    ):
        delay = model.edit({"delay": keys | {"speed": 1}}).delay
        assert link_lengths(model.population, delay).tolist() == expected


@pytest.mark.parametrize(
    ("delay", "words"),
    [
        ({"tau": -1}, "delay.tau: cannot be negative"),
        ({"tau": 1, "speed": 1}, "delay.speed: applies only to lengths"),
        ({"lengths": LENGTHS}, "delay.speed: is missing"),
        ({"lengths": np.ones((5, 5)), "speed": 1}, "each oscillator: 6, not 5 × 5"),
        ({"lengths": np.triu(LENGTHS), "speed": 1}, "node 1 pulls node 2, but .* transposed"),
        ({"lengths": "distance", "speed": 1}, "no positions"),
        ({"tau": [[1, 2], [3, 4]]}, "give groups"),
    ],
)
def test_a_wrong_delay_is_named(delay, words):
    with pytest.raises(kuracore.InputError, match=words):
        MODEL.edit({"delay": delay})


def test_the_verdict_and_the_convergence_study_name_rounded_delays():
    assert ["rounds" in each for each in kuracore.run(MODEL).verdicts()[1:4]] == [
        False,
        True,
        False,
    ]
    model = experiment(2, N, 2, delay={"tau": 0.3171}, integrator=LANES[1:2])
    study = kuracore.converge(model, ["rk4"], seconds=0.05)
    assert study.orders["rk4"] == pytest.approx(4, abs=0.3)
    assert study.orders["rk4, rounded delays"] is None or study.orders["rk4, rounded delays"] < 1.5
    assert any("rounds" in each for each in study.findings)


def test_what_cannot_apply_says_why():
    model = experiment(2, N, delay={"tau": 1}, coupling={"kind": "scalar", "k": 1}, forcing={})
    for use in (
        kuracore.transition,
        lambda each: kuracore.run(each, diagnostics=["norm"]),
        lambda each: kuracore.figure(each, panels=["step"]),
    ):
        with pytest.raises(kuracore.InputError, match="a delay"):
            use(model)


def test_a_measured_matrix_is_fitted_best_by_the_speed_that_made_it(tmp_path):
    edits = {"integrator": LANES[:1], "run": {"duration": 40}, "forcing": {}}
    model = MODEL.edit(
        edits | {"coupling": {"kind": "scalar", "k": 1}, "view.patterns.sort": "index"}
    )
    run = kuracore.run(model, trajectories=True)
    z = run.sigma[0, run.t >= 20] @ [1, 1j]
    for against, part in (("coherence", np.real), ("phase-locking", abs)):
        np.savetxt(tmp_path / "fc.txt", matrix := part(z.T @ z.conj() / len(z)))
        found = kuracore.plot_numbers(run, against)[against.replace("-", "_")]
        assert found[0] == pytest.approx(matrix, abs=0.01)
        measured = model.edit({"measured": {"path": tmp_path / "fc.txt", "against": against}})
        swept = kuracore.sweep(measured, "delay.speed=0.2,1,5", observables=["study.patterns"])
        fits = swept.columns["study.patterns"]
        assert (fits.argmax(), fits[1]) == (1, pytest.approx(1, abs=1e-3))


def another_program(tau, dt, *, once):
    """RK4 on identical oscillators' angles, from a still past, read at whole or half steps."""
    rows = [np.linspace(0, 3, N)]

    def p_at(t):
        return np.interp(t, dt * np.arange(len(rows)), np.exp(1j * np.array(rows)).mean(axis=1))

    for n in range(40):
        slopes = [0]
        for node in (0, 0.5, 0.5, 1):
            z = np.exp(1j * rows[-1]) + node * dt * slopes[-1]
            p = p_at((n + node * (not once)) * dt - tau) if tau else z.mean()
            slopes.append(2j * z + p - z * (z.conj() * p).real)
        rows.append(np.angle(np.exp(1j * rows[-1]) + dt * np.dot([1, 2, 2, 1], slopes[1:]) / 6))
    return dt * np.arange(41), np.stack([np.cos(rows), np.sin(rows)], axis=-1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tau", "once", "slip"),
    [
        (0, False, "delays left out"),
        (0.3171, True, "coupling computed once a step"),
        (0.3, False, "delays rounded to steps and the past interpolated linearly"),
        (0.3, True, "delays rounded to steps and coupling computed once a step"),
    ],
)
def test_check_names_another_programs_slip(tau, once, slip):
    keys = {"frequencies": {"kind": "identical", "mean": 2}, "forcing": {}}
    keys |= {"coupling": {"kind": "scalar", "k": 1}, "delay": {"tau": 0.3171, "past": "still"}}
    found = kuracore.check(experiment(2, N, **keys), another_program(tau, 0.05, once=once))
    assert (found.method, found.dt, found.slip) == ("rk4", 0.05, slip)


def test_a_sweep_with_weak_links_is_written(tmp_path):
    network = {"values": LENGTHS, "divide_by": "mean-degree"}
    model = MODEL.edit({"network": network, "integrator": LANES[:1], "run.duration": 300})
    sweep = kuracore.sweep(model, "delay.speed=1", out=tmp_path / "s.h5")
    assert kuracore.load_sweep(tmp_path / "s.h5").columns["mean_p"] == sweep.columns["mean_p"]


def test_a_lane_that_rounds_its_delays_is_not_taken_for_the_most_accurate():
    lanes = [{"method": "rk4", "dt": 0.03, "delays": "rounded"}, {"method": "heun", "dt": 0.03}]
    assert most_accurate(MODEL.edit({"integrator": lanes}).integrator) == 1


def test_a_map_of_the_fit_outlines_the_point_that_was_measured():
    true = experiment(2, N, 10, delay={"lengths": LENGTHS, "speed": 2}, integrator=LANES[:1])
    true = true.edit({"coupling": {"kind": "scalar", "k": 1.5}, "view.patterns.sort": "index"})
    measured = kuracore.plot_numbers(kuracore.run(true), "coherence")["coherence"][0]
    vary = ["coupling.k=0.5,1.5", "delay.speed=0.5:3.5:7"]
    model = true.edit({"measured.values": measured, "sweep.vary": vary})
    *_, results = run_sweep(Plan(model.edit({"sweep.observables": ["study.patterns"]})))
    (chart,) = sweep_charts(results, "study.patterns", LIGHT)
    assert chart.title.endswith("best 1.000")
    (best,) = chart.traces
    assert (set(best.x), set(best.y)) == ({0.5, 1.5}, {2.5, 3.5})


@pytest.mark.slow
@pytest.mark.parametrize(("lag", "every"), [(50, 10), (50, 7), (50, 40), (0, 3)])
def test_check_names_euler_on_the_angles_however_often_it_saves(lag, every):
    random, dt = np.random.default_rng(0), 0.01
    omega, rows = random.normal(size=N), [6 * random.random(N)] * (lag + 1)
    for _ in range(280):
        pull = np.sin(rows[-1 - lag] - rows[-1][:, None]).mean(axis=1)
        rows.append(rows[-1] + dt * (omega + 1.5 * pull))
    theta = np.array(rows[lag::every])
    keys = {"frequencies": {"kind": "table", "values": omega[:, None]}, "forcing": {}}
    keys |= {"coupling": {"kind": "scalar", "k": 1.5}, "delay": {"tau": lag * dt, "past": "still"}}
    t = every * dt * np.arange(len(theta))
    found = kuracore.check(experiment(2, N, **keys), (t, theta), layout="angles", axes="tn")
    assert (found.method, found.dt, found.slip) == ("rotation", pytest.approx(dt), None)
