"""A network stays with its results wherever they go, and its parameters can be swept."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy.sparse import csr_array, random_array

import kuracore
from kuracore import InputError, Notice
from kuracore.model.networks import generators
from kuracore.model.networks import population as population_module
from kuracore.studies.sweeps.variables import variables
from tests.systems import experiment

SECTIONS = {"coupling": {"kind": "scalar", "k": 1}, "integrator": [{"method": "rk4", "dt": 0.01}]}


def on(network, **sections):
    return experiment(3, 12, sample_every=0.05, network=network, **SECTIONS, **sections)


def own_network(seed):
    random = np.random.default_rng(seed)
    return on({"kind": "table", "values": csr_array(random.normal(size=(12, 12)).round())})


@pytest.mark.slow
def test_another_process_runs_the_network_of_every_kind_of_result(tmp_path):
    system = own_network(1)
    run, sweep = kuracore.run(system), kuracore.sweep(system, "coupling.k=1,2")
    saved = {f"run.{suffix}": run for suffix in ("h5", "npz", "mat")}
    saved |= {f"sweep.{suffix}": sweep for suffix in ("h5", "npz")}
    saved |= {"x.toml": system, "x.png": kuracore.figure(run, dpi=50)}
    for name, what in (saved | {"x.py": system}).items():
        kuracore.save(what, tmp_path / name)
    program = f"""
import runpy, kuracore
from kuracore.experiment.attachments import arrays_by_hash
for name in {[*saved]}:
    arrays_by_hash._in_memory.clear()
    system = kuracore.load(name)
    assert system.network.data.arrays is not None, name
    print(kuracore.run(system).final.sum().hex())
arrays_by_hash._in_memory.clear()
print(runpy.run_path("x.py")["run"].final.sum().hex())
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.split() == [run.final.sum().hex()] * 8
    with h5py.File(tmp_path / "run.h5") as file:
        assert len(file["experiment"][()]) < 1000  # the arrays are beside the text, not in it


def test_a_network_too_large_for_a_figure_is_written_beside_it_and_runs_again(tmp_path):
    links = random_array((3000, 3000), density=0.03, rng=1, format="csr")
    system = experiment(2, 3000, 0.02, 0.01, network={"kind": "table", "values": links})
    run = kuracore.run(system)
    kuracore.save(kuracore.figure(run, ["|p|"]), tmp_path / "f.png")
    assert (tmp_path / "f.png").stat().st_size < 5e5
    program = "import kuracore; print(kuracore.run(kuracore.load('f.png')).final.sum().hex())"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed.strip() == run.final.sum().hex()


def test_a_saved_run_keeps_its_random_network_if_the_seed_draws_another(tmp_path, monkeypatch):
    system = on({"kind": "random", "degree": 3, "divide_by": "mean-degree"})
    whole = kuracore.run(system)
    kuracore.save(kuracore.run(system.edit({"run.duration": 0.5})), tmp_path / "x.h5")
    monkeypatch.setattr(population_module, "_in_use", {})
    monkeypatch.setattr(generators, "erdos_renyi", lambda nodes, *_, **__: generators.star(nodes))
    with pytest.warns(Notice, match="another network"):
        saved = kuracore.load_run(tmp_path / "x.h5")
    resumed = kuracore.run(saved.experiment.edit({"run.duration": 1}), resume=saved)
    assert np.array_equal(resumed.final, whole.final)


@pytest.mark.parametrize(
    ("network", "path", "values"),
    [
        ({"kind": "ring"}, "network.neighbours", [1, 4]),
        ({"kind": "ring", "kernel": "cosine"}, "network.amplitude", [0, 1]),
        ({"kind": "small-world"}, "network.rewiring", [0, 1]),
        ({"kind": "groups", "weights": np.eye(2)}, "network.weights.1.2", [0, 1]),
    ],
)
def test_each_point_of_a_sweep_has_its_own_network(network, path, values):
    system = on(network, groups={"sizes": [5, 7]})
    assert path in variables(system)
    means = kuracore.sweep(system, {path: values}).columns["mean_p"]
    for value, mean in zip(values, means, strict=True):
        run = kuracore.run(system.edit({path: value}))
        assert mean == pytest.approx(np.linalg.norm(run.p[0, run.t >= 0.5], axis=1).mean())
    assert abs(means[0] - means[1]) > 1e-4


def test_what_cannot_be_varied_is_refused():
    with pytest.raises(InputError, match=r"at network.neighbours = 0: .*must be from 1"):
        kuracore.sweep(on({"kind": "ring"}), "network.neighbours=0:2:3")
    with pytest.raises(InputError, match="not a parameter"):
        kuracore.sweep(own_network(1), "system.oscillators=10,20")


def test_what_holds_only_all_to_all_says_so():
    system = on({"kind": "ring"}).resize(dimension=2).edit({"forcing": {"kind": "none"}})
    lorentzian = system.edit({"frequencies": {"kind": "lorentzian", "width": 1}})
    for theory in (kuracore.transition, kuracore.ott_antonsen):
        with pytest.raises(InputError, match="does not allow for"):
            theory(lorentzian)
    with pytest.raises(InputError, match="same field"):
        kuracore.run(system.edit({"frequencies": {"kind": "identical"}}), diagnostics="cross_ratio")


def test_a_study_measures_the_orders_on_a_network(study_of_so_many_steps):
    study_of_so_many_steps(5)
    study = kuracore.converge(on({"kind": "star"}), ["euler", "rk4"])
    assert study.orders == pytest.approx({"euler": 1, "rk4": 4}, abs=0.2)
