"""Run by test_following_the_docs.py, with the docs' second harmonic and a made-up memory."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication
from scipy.integrate import solve_ivp

import kuracore
from kuracore.cli import main
from kuracore.experiment.attachments.code import allowing
from kuracore.files.run_reader import read_run
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.equation import has_closed_form
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.simulation.batches.batch import fits_a_batch
from kuracore.simulation.observables.choosing import measurable
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.steppers.stepper import first_state
from kuracore.studies.check.search import find_cause
from kurascope.controls.widgets import Button
from tests import own_methods
from tests.app.test_terms import add
from tests.systems import experiment

PAGE = (Path(__file__).parents[2] / "docs/contributing" / "adding-a-term.md").read_text(
    encoding="utf-8"
)
N = 21
LINKS = np.random.default_rng(0).random((N, N)) * (np.random.default_rng(1).random((N, N)) < 0.2)
LINKS[np.arange(N), np.arange(N) - 1] = 1
SAME = {"kind": "identical", "mean": 0}


def system(dimension=3, **edits):
    base = experiment(dimension).resize(oscillators=N)
    edits = {key.replace("__", "."): value for key, value in edits.items()}
    return base.edit({"harmonic.strength": 1.3, "run.duration": 1, **edits})


def by_scipy(model, A):
    """From the sum over pairs, 2 (σᵢ·σⱼ) σⱼ."""
    D, A = model.system.dimension, A / A.sum(axis=1, keepdims=True)
    W, K = antisymmetric(model.frequencies.draw(model.population)), model.coupling.K(D)

    def slope(t, y):
        s = y.reshape(N, D)
        q = A @ s @ K.T - model.forcing.F(t, D) + 2.6 * (A * (s @ s.T)) @ s
        return ((W @ s[..., None])[..., 0] + q - (s * q).sum(axis=1)[:, None] * s).ravel()

    start = model.initial.draw(model.population).ravel()
    return solve_ivp(slope, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1].reshape(N, D)


@pytest.mark.parametrize(("dimension", "links"), [(2, None), (3, None), (3, LINKS), (3, LINKS + 1)])
def test_the_reference_a_method_and_a_users_step_agree_with_scipy(dimension, links):
    lanes = [{"reference": True}, {"method": "rk4", "dt": 2e-3}]
    lanes.append(own_methods.lane(own_methods.RK4, 2e-3))
    model = system(dimension, integrator=lanes)
    if links is not None:
        model = model.edit({"network.values": links, "network.divide_by": "degree"})
    true = by_scipy(model, np.ones((N, N)) if links is None else links)
    errors = abs(kuracore.run(model, allow_code=True).final - true).max(axis=(1, 2))
    assert errors[0] < 1e-11
    assert errors[1:].max() < 1e-8


def test_threads_change_no_bit():
    model = system(integrator=[{"method": "rk4", "dt": 2e-3}]).resize(oscillators=20_003)
    assert np.array_equal(*(kuracore.run(model, threads=n).final for n in (1, 2)))


def test_a_synchronised_cluster_has_the_exponent_of_both_terms():
    start = {"kind": "cluster", "direction": [0, 0, 1], "spread": 0.01}
    model = system(frequencies=SAME, initial=start, forcing={}, run__duration=12)
    model = model.edit({"coupling": {"kind": "scalar", "k": 0.5}}).resize(oscillators=3)
    found = kuracore.lyapunov(model.edit({"integrator": [{"method": "rk4", "dt": 0.02}]}), count=3)
    assert found.exponents[0] == pytest.approx([0, 0, -3.1], abs=0.01)


def test_a_sweep_may_begin_without_the_term():
    model = system(integrator=[{"method": "rk4", "dt": 0.01}], harmonic=None)
    model = model.edit({"run.sample_every": 0.005})
    swept = kuracore.sweep(model, "harmonic.strength=0,1,2").columns["mean_p"]
    for strength, found in enumerate(swept):
        run = kuracore.run(model.edit({"harmonic.strength": strength}))
        assert found == pytest.approx(np.linalg.norm(run.p[0, run.t >= 0.5], axis=1).mean(), 1e-4)
    assert abs(np.diff(swept)).min() > 1e-3


@pytest.mark.parametrize(("strength", "settled"), [(1, True), (-1, False)])
def test_a_tight_cluster_that_the_term_breaks_up_is_not_settled(strength, settled):
    start = {"kind": "cluster", "direction": [0, 0, 1], "spread": 0}
    model = system(frequencies=SAME, initial=start, forcing={}, run__duration=30)
    model = model.edit({"coupling": {"kind": "scalar", "k": 1}})
    model = model.edit({"integrator": [{"method": "rk4", "dt": 0.02}]})
    assert kuracore.sweep(model, f"harmonic.strength={strength}").columns["settled"][0] == settled


def test_a_steered_run_is_saved_and_goes_on_with_the_same_bits(tmp_path):
    model = system(harmonic=None, change=[{"time": 0.3, "harmonic": {"strength": 2}}])
    kuracore.save(kuracore.run(model.edit({"run.duration": 0.5})), tmp_path / "run.h5")
    whole = kuracore.run(model)
    resumed = kuracore.run(model, resume=kuracore.load_run(tmp_path / "run.h5"))
    assert np.array_equal(resumed.final, whole.final)
    assert abs(kuracore.run(model.edit({"change": []})).final - whole.final).max() > 0.1


def test_samples_and_warnings_follow_its_rate():
    model = system(harmonic__strength=200, integrator=[{"method": "rk4", "dt": 0.01}])
    with pytest.warns(kuracore.Notice, match="does not resolve the coupling with the terms, 4"):
        assert kuracore.run(model.edit({"run.sample_every": None})).t[1] <= 1 / 400


def test_the_commands_of_the_page_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"(?m)^kuracore (.*)", PAGE):
        assert main(shlex.split(line)) == 0
    assert kuracore.load("harmonic.npz").harmonic.strength == 2


def test_it_is_added_steered_and_removed_in_the_window(launch):
    user = launch(system(harmonic=None))
    add(user, "Harmonic")
    user.type("harmonic.strength", "1.5")
    assert user.document.shown.harmonic.strength == 1.5
    user.assert_run_equals_kuracores()
    user.click("Copy LaTeX")
    assert QApplication.clipboard().text().count(r"\sigma_{i} \cdot \sigma_{j}") == 1
    panel = user.find("Harmonic")
    next(b for b in panel.findChildren(Button) if b.text() == "Remove").click()
    assert (user.experiment.harmonic, panel.isHidden()) == (None, True)


@pytest.mark.parametrize(
    ("edit", "name"),
    [({"harmonic.strength": 1}, "a harmonic"), ({"memory.mass": 5}, "memory")],
)
def test_what_holds_only_for_other_terms_refuses_it_by_name(edit, name):
    lorentzian = {"kind": "lorentzian", "width": 1}
    plain = system(2, harmonic=None, frequencies=lorentzian, forcing={}, initial={})
    plain = plain.edit({"coupling": {"kind": "scalar", "k": 0}})
    plain = plain.edit({"integrator": [{"method": "euler", "dt": 0.1}]})
    users = [
        kuracore.transition,
        kuracore.ott_antonsen,
        lambda model: kuracore.transition(model.edit({"noise.strength": 0.1})),
        lambda model: measurable(model.edit({"frequencies": SAME}), ["cross_ratio"]),
    ]
    for use in users:
        use(plain)
        with pytest.raises(kuracore.InputError, match=f"does not allow for {name}"):
            use(plain.edit(edit))
    assert (fits_a_batch(plain, 10), has_closed_form(plain)) == (True, True)
    assert not has_closed_form(plain.edit(edit))
    assert fits_a_batch(plain.edit(edit), 10) == (name != "memory")
    if name != "memory":
        return
    trajectory = Trajectory(np.arange(2.0), np.ones((2, N, 2)) / 2**0.5)
    with pytest.raises(StopIteration) as end:
        next(find_cause(plain.edit(edit), trajectory))
    assert f"does not allow for {name}" in end.value.value.sentence


@pytest.mark.parametrize(
    "lane", [{"reference": True}, {"method": "rk4", "dt": 0.1}, own_methods.lane(own_methods.RK4)]
)
@pytest.mark.filterwarnings("error:.*allow for:kuracore.Notice")  # a sweep reports its failed rows
def test_everything_that_integrates_refuses_an_unknown_term_by_name(lane):
    model = system(harmonic=None, memory__mass=5, integrator=[lane])
    for use in (
        kuracore.run,
        kuracore.lyapunov,
        kuracore.converge,
        lambda model: kuracore.sweep(model, "memory.mass=1,2"),
        lambda model: kuracore.figure(model, panels=["step"]),
    ):
        refusal = pytest.raises((kuracore.InputError, kuracore.Notice), match="allow for memory")
        with allowing([own_methods.RK4]), refusal:
            use(model)


def test_a_terms_block_of_state_is_carried_by_checkpoints_and_run_files(tmp_path):
    lane = {"method": "python", "code": "def step(system, t, sigma, dt): return sigma", "dt": 0.1}
    model = system(harmonic=None, memory__mass=5, integrator=[lane])  # declined: it takes no step
    simulation = Simulation(model)
    simulation.advance(1, 100)
    kuracore.save(kuracore.Run(Snapshot.of(simulation)), tmp_path / "run.h5")
    (checkpoint,) = read_run(tmp_path / "run.h5")[0].keyframes[-1].lanes
    assert np.array_equal(checkpoint.arrays["trace"], first_state(model)["trace"])
