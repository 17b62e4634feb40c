import socket
from contextlib import nullcontext
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

import kuracore
from kuracore.cli import main
from kuracore.experiment.sweep_settings import Range
from kuracore.files.sweep_files import read_sweep
from kuracore.model.coupling import ScalarCoupling
from kuracore.studies.sweeps import jobs, running
from kuracore.studies.sweeps.averages import Averaging, averages_of
from kuracore.studies.sweeps.journal import Journal
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep

FIXTURE = Path(__file__).parents[2] / "fixtures" / "sweep-format-1.h5"
SMALL = kuracore.load("fig1b").edit(
    {"run.duration": 4, "sweep": {"vary": ["coupling.k=0:2:5"], "seeds": 2}}
)


def swept(experiment, **options):
    *_, results = run_sweep(Plan(experiment), **options)
    return results


def average(t, p):
    still = Averaging.of(kuracore.load("fig1b"), (0, 1e4))
    return averages_of(t, p[None], [still])[0]


def table(experiment):
    return pd.DataFrame(swept(experiment).columns())


@given(st.integers(-50, 50), st.integers(1, 50), st.integers(2, 60))
def test_a_range_has_both_ends_and_even_steps(start, length, count):
    values = Range.parse(f"coupling.k = {start / 10}:{(start + length) / 10}:{count}").values
    assert (values[0], values[-1], len(values)) == (start / 10, (start + length) / 10, count)
    assert np.diff(values) == pytest.approx(length / 10 / (count - 1))


def test_the_csv_has_a_row_for_each_point_seed_and_lane_with_that_runs_average(tmp_path):
    out = tmp_path / "s.csv"
    flags = [
        "--vary=coupling.k=0:2:5",
        "--vary=frequencies.mean.3=1,8",
        "--seeds=2",
        "--transient=1",
    ]
    assert main(["sweep", "fig1b", "--set=run.duration=4", *flags, f"--out={out}"]) == 0
    assert list(tmp_path.iterdir()) == [out]
    rows = (
        pd.read_csv(out)
        .set_index(["coupling.k", "frequencies.mean.3", "seed", "lane"])
        .sort_index()
    )
    assert rows.index.is_unique
    assert len(rows) == 5 * 2 * 2 * 3
    run = kuracore.run(SMALL.edit({"coupling.k": 1.5, "frequencies.mean.3": 1, "system.seed": 7}))
    size, row = np.linalg.norm(run.p[1, run.t >= 1], axis=1), rows.loc[1.5, 1, 7, 2]
    assert (row.mean_p, row.std_p) == pytest.approx((size.mean(), size.std()), rel=1e-12)
    assert row.spread == pytest.approx(abs(row.mean_p - rows.loc[1.5, 1, 6, 2].mean_p) / 2**0.5)


def test_an_average_knows_a_steady_turn_from_a_transient():
    t = np.linspace(0, 20, 401)
    circling = 0.5 * np.column_stack([np.cos(2 * t), -np.sin(2 * t), 0 * t])
    assert (
        average(t, circling)["turning_rate"],
        average(t, circling[:, :2])["turning_rate"],
    ) == pytest.approx((2, -2))
    assert average(t, circling * (1 + 0.3 * np.sin(5 * t))[:, None]).settled
    assert not average(t, circling * np.exp(-t / 8)[:, None]).settled
    assert not average(t, circling * 1e-9 * np.exp(t / 8)[:, None]).settled
    assert average(t, circling * 1e-9 * np.exp(-t / 8)[:, None]).settled


def test_going_up_and_down_is_one_run_that_carries_its_state_along():
    bimodal = {"kind": "bimodal", "width": 0.1, "separation": 2, "sampling": "quantiles"}
    edits = {"frequencies": bimodal, "system.oscillators": 200, "run.duration": 100}
    way = {"vary": ["coupling.k=0.5,1,3"], "hysteresis": True}
    results = swept(kuracore.load("sweep-dimensions").edit(edits | {"sweep": way}))
    rows = pd.DataFrame(results.columns())
    assert list(zip(rows["coupling.k"], rows.direction, strict=True))[2:4] == [
        (3, "up"),
        (3, "down"),
    ]
    whole = kuracore.run(results.plan.experiment_of(0))
    assert [change.coupling.k for change in whole.experiment.change] == [1, 3, 3, 1, 0.5]
    assert rows.mean_p[4] == pytest.approx(
        np.linalg.norm(whole.p[0, (whole.t >= 450) & (whole.t <= 500)], axis=1).mean()
    )


def test_each_way_and_lane_has_its_own_spread_over_seeds():
    way = {"vary": ["coupling.k=0,1"], "seeds": 3, "hysteresis": True}
    rows = table(SMALL.edit({"sweep": way}))
    expected = rows.groupby(["coupling.k", "direction", "lane"]).mean_p.transform("std")
    assert expected.nunique() == 2 * 2 * 3
    assert list(rows.spread) == pytest.approx(list(expected), rel=1e-9)


def test_a_failed_point_is_reported_and_spoils_no_other(monkeypatch):
    def K(self, dimension, real=ScalarCoupling.K):
        if self.k == 1:
            raise MemoryError("none left")
        return real(self, dimension)

    sound = table(SMALL)
    monkeypatch.setattr(ScalarCoupling, "K", K)
    rows = table(SMALL)
    failed = rows["coupling.k"] == 1
    assert set(rows.fault[failed]) == {"failed: MemoryError: none left"}
    assert rows[~failed].equals(sound[~failed])


def test_a_lane_that_blows_up_fails_alone():
    edits = {"integrator.1.renormalise": False, "integrator.1.dt": 0.5, "run.duration": 20}
    rows = table(SMALL.edit(edits))
    assert rows.fault[rows.lane == 1].str.contains("flew off").all()
    assert rows.mean_p[rows.lane > 1].notna().all()


def test_a_killed_sweep_goes_on_without_redoing_finished_runs(tmp_path, monkeypatch):
    journal = Journal(tmp_path / "s.csv", Plan(SMALL))
    whole = swept(SMALL, journal=journal, workers=1)
    text = journal.path.read_text()
    journal.path.write_text(text[: int(0.65 * len(text))])  # six whole lines, and a torn one
    done = []
    monkeypatch.setattr(
        running, "do_job", lambda *a, real=jobs.do_job: done.extend(a[1]) or real(*a)
    )
    assert swept(SMALL, journal=journal).runs == whole.runs
    assert len(done) == 4
    assert Journal(tmp_path / "s.csv", Plan(SMALL.edit({"system.seed": 1}))).read() == {}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary=coupling.kk=0:1:3", "did you mean 'coupling.k'"),
        ("--vary=coupling.k=0:1:0", "is empty"),
        ("--vary=coupling.k=1:1:5", "is empty"),
        ("--vary=coupling.k=0:1", "not of the form"),
        (
            "--vary=frequencies.width=1:-1:3",
            "at frequencies.width = -1: frequencies.width: must not",
        ),
        ("--vary=system.dimension=2:3:3", "must be a whole number"),
        ("--vary=coupling.k=0:1:1000 --vary=frequencies.width=0:1:1000", "1,000,000 runs"),
        ("--vary=coupling.k=0,1 --transient=50", "sweep.transient: leaves no time"),
        ("--vary=system.oscillators=5,6 --hysteresis", "that can be steered"),
        ("--vary=coupling.k=0,1 --scheduler=tcp://127.0.0.1:{port}", "scheduler: cannot reach"),
        ("--seeds=2", "give one parameter"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(flags, words, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(running, "_CONNECTION_TIMEOUT", 0.5)
    with socket.socket() as closed:  # bound, so that nothing else answers there
        closed.bind(("127.0.0.1", 0))
        flags = flags.format(port=closed.getsockname()[1])
        assert main(["sweep", "fig1b", *flags.split(), f"--out={tmp_path / 's.csv'}"]) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


OPENERS = {"h5": h5py.File, "npz": np.load, "mat": lambda path: nullcontext(loadmat(path))}


@pytest.mark.parametrize("suffix", OPENERS)
def test_binary_tables_hold_the_sweep(suffix, tmp_path):
    kuracore.save(SMALL, tmp_path / "in.toml")
    out = tmp_path / f"s.{suffix}"
    assert main(["sweep", str(tmp_path / "in.toml"), f"--out={out}"]) == 0
    assert kuracore.load(out) == SMALL
    results = swept(SMALL)
    with OPENERS[suffix](out) as arrays:
        for name in ("seed", "lane", "mean_p", "std_p", "p3"):
            assert np.array_equal(np.ravel(arrays[name]), results.columns()[name]), name
    if suffix == "h5":
        assert read_sweep(out).runs == results.runs
        assert main(["figure", str(out), f"--out={tmp_path / 's.svg'}"]) == 0
        assert "mean $|p|$" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_format_1_opens_whole():
    saved = read_sweep(FIXTURE)
    assert saved.complete
    assert saved.columns()["mean_p"] == pytest.approx(
        swept(saved.plan.experiment).columns()["mean_p"]
    )


@pytest.mark.parametrize("path", ["integrator.dt", "frequencies.mean.1.1", "frequencies.1.mean.1"])
def test_a_path_that_would_vary_nothing_is_refused(path):
    edits = {"sweep.vary": [f"{path}=0.1,0.2"], "integrator": [{"reference": True}]}
    with pytest.raises(kuracore.InputError, match="is not a parameter"):
        Plan(kuracore.load("fig1b").edit(edits))


def test_hiding_or_naming_a_lane_leaves_it_the_same_sweep():
    one = kuracore.load("sweep-euler")
    other = one.edit({"integrator.1.hidden": True, "integrator.1.name": "x"})
    assert Plan(one).fingerprint() == Plan(other).fingerprint()


def test_after_a_run_broke_off_the_command_repeats_only_that_one(tmp_path, monkeypatch):
    measured = []

    def fail_at_first(plan, runs, cancelled):
        measured.extend(runs)
        return jobs.do_job(plan, runs, cancelled) if len(measured) > 1 else 1 / 0

    monkeypatch.setattr(running, "do_job", fail_at_first)
    command = f"sweep fig2 --vary coupling.k=0,1,2 --workers 1 --out {tmp_path / 'x.csv'}".split()
    assert (main(command), main(command)) == (0, 0)
    assert len(measured) == 4
    assert [path.name for path in tmp_path.iterdir()] == ["x.csv"]
