import time
from collections import Counter
from concurrent.futures import Future
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import KilledWorker
from scipy.sparse import csr_array

import kuracore
from kuracore.cli import main
from kuracore.studies.sweeps import cluster as cluster_module
from kuracore.studies.sweeps import running
from kuracore.studies.sweeps.journal import Journal
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests.clusters import LocalCluster, with_other_source, with_version_0_1, without_kurascope
from tests.own_methods import EULER

# More runs than are under way at once, so that a sweep cannot end while a test holds it up.
EDITS = {"run.duration": 2, "sweep": {"vary": ["coupling.k=0:2:50"], "seeds": 4}}
PLAN = Plan(kuracore.load("fig1b").edit(EDITS | {"integrator": [{"method": "euler", "dt": 0.01}]}))


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_COUNT_INTERVAL", 0.1)
    monkeypatch.setattr(cluster_module, "_RESTART_TIME", 0.3)
    with closing(LocalCluster(tmp_path)) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def local_runs():
    *_, results = run_sweep(PLAN, workers=1)
    return results.runs


def under_way(cluster, journal=None, tell=None):
    """A sweep that has some of its runs."""
    work = run_sweep(PLAN, journal, scheduler=cluster.address, tell=tell)
    next(results for results in work if results.runs)
    return work


@pytest.mark.slow
def test_a_cluster_gets_a_users_network_and_the_method_as_it_was_at_first(cluster, tmp_path):
    cluster.add_worker()
    (tmp_path / "mine.py").write_text(EULER)
    mine = {"method": "python", "path": tmp_path / "mine.py", "dt": 0.01}
    system = PLAN.experiment.edit({"integrator": [*PLAN.experiment.integrator, mine]})
    links = csr_array(np.eye(system.system.oscillators, k=3))
    system = system.edit({"network": {"kind": "table", "values": links}})
    (tmp_path / "mine.py").write_text("raise RuntimeError")
    options = {"vary": "coupling.k=1,2", "seeds": 1, "scheduler": cluster.address}
    with pytest.raises(kuracore.InputError, match="allow_code=True"):
        kuracore.sweep(system, **options)
    means = kuracore.sweep(system, **options, allow_code=True).columns["mean_p"]
    assert means[1::2] == pytest.approx(means[::2], abs=1e-13)
    here = kuracore.sweep(system, "coupling.k=1,2", seeds=1, allow_code=True)
    assert np.array_equal(means, here.columns["mean_p"])
    term = [{"field": "a*neighbours(exp(dot(sigma, sigma_j))*sigma_j)"}]
    typed = PLAN.experiment.edit({"parameters.a": 1, "term": term, "coupling.k": "a/2"})
    tables = [
        kuracore.sweep(typed, "parameters.a=0,2", scheduler=x) for x in (cluster.address, None)
    ]
    assert tables[0].to_pandas().equals(tables[1].to_pandas())
    noisy = {"vary": "noise.strength=0,0.3", "seeds": 2, "hysteresis": True}
    there = kuracore.sweep(PLAN.experiment, **noisy, scheduler=cluster.address)
    assert there.to_pandas().equals(kuracore.sweep(PLAN.experiment, **noisy).to_pandas())


def test_two_threads_and_a_cluster_that_loses_its_workers_agree_exactly_with_one_thread(
    cluster, local_runs
):
    assert list(run_sweep(PLAN, workers=2))[-1].runs == local_runs
    worker, told = cluster.add_worker(), []
    remote = kuracore.sweep(PLAN.experiment, "coupling.k=1,2", scheduler=cluster.address)
    assert remote.to_pandas().equals(kuracore.sweep(PLAN.experiment, "coupling.k=1,2").to_pandas())
    work = under_way(cluster, tell=told.append)
    cluster.kill_worker(worker)
    next(_ for _ in work if told)
    assert f"every worker of {cluster.address} is gone" in told[0]
    cluster.add_worker()
    assert list(work)[-1].runs == local_runs
    assert "has a worker again" in told[1]


@pytest.mark.slow
def test_with_nobody_to_tell_the_last_workers_death_ends_the_sweep_and_loses_no_run(
    cluster, local_runs, tmp_path
):
    worker, journal = cluster.add_worker(), Journal(tmp_path / "sweep", PLAN)
    work = under_way(cluster, journal)
    cluster.kill_worker(worker)
    with pytest.raises(kuracore.InputError, match=r"every worker of .* is gone") as raised:
        list(work)
    assert f"{len(journal.read())} of 200 runs are kept" in str(raised.value)
    assert list(run_sweep(PLAN, journal))[-1].runs == local_runs


@pytest.mark.slow
def test_the_schedulers_death_is_not_the_failure_of_any_run(cluster, tmp_path):
    cluster.add_worker()
    work = under_way(cluster, Journal(tmp_path / "sweep", PLAN))
    cluster.scheduler.kill()
    with pytest.raises(kuracore.InputError, match=r"connection .* was lost.* runs are kept"):
        for results in work:
            assert not results.faults()


@pytest.mark.slow
def test_a_worker_with_another_kurascope_is_named_and_none_of_its_numbers_is_kept(
    cluster, local_runs, tmp_path, capsys
):
    cluster.add_worker()
    for installation, words in [
        (with_other_source, f"has Kurascope {kuracore.__version__} (source "),
        (with_version_0_1, "has Kurascope 0.1.0."),
        (without_kurascope, "cannot import Kurascope"),
    ]:
        journal = Journal(tmp_path / installation.__name__, PLAN)
        work = under_way(cluster, journal)
        late = cluster.add_worker(installation(tmp_path))
        with pytest.raises(kuracore.InputError, match=r"but worker tcp://127\.0\.0\.1:") as raised:
            list(work)
        assert words in str(raised.value).partition("but worker")[2]
        assert journal.read() == {run: local_runs[run] for run in journal.read()}

        out = tmp_path / "from the start.csv"
        flags = ["--vary=coupling.k=0,1", f"--scheduler={cluster.address}", f"--out={out}"]
        assert main(["sweep", "fig1b", *flags]) == 2
        assert words in capsys.readouterr().err.partition("but worker")[2]
        assert not [*tmp_path.glob("from the start*")]
        cluster.kill_worker(late)


@pytest.mark.slow
def test_a_sweep_waits_for_the_first_worker_whose_memory_counts_and_cancelling_frees_it(
    cluster, local_runs, monkeypatch
):
    monkeypatch.setattr("kuracore.simulation.memory_check.machine_memory", lambda: 1000)
    with pytest.raises(kuracore.InputError, match="this machine has"):
        list(run_sweep(PLAN))
    told = []
    work = run_sweep(PLAN, scheduler=cluster.address, tell=told.append)
    next(results for results in work if results.waits_for_workers)
    assert "no workers yet" in told[0]
    cluster.add_worker()
    assert list(work)[-1].runs == local_runs
    endless = PLAN.experiment.edit({"run": {"duration": 1e7, "sample_every": 1e6}})
    work = run_sweep(Plan(endless.edit({"sweep.transient": 1e7 - 1})), scheduler=cluster.address)
    next(_ for _ in work if cluster.jobs_under_way())
    work.close()
    for _ in range(200):
        time.sleep(0.1 * cluster.jobs_under_way())
    assert not cluster.jobs_under_way()


def test_a_job_that_dask_gives_up_is_handed_out_again_until_it_seems_to_kill_its_workers():
    future, deaths = Future(), Counter()
    future.set_exception(KilledWorker("job", SimpleNamespace(address="a worker"), 3))
    outcomes = [running._outcome_of(future, [7], deaths)[0] for _ in range(10)]
    assert [list(each.errors) for each in outcomes] == [[]] * 9 + [[7]]
