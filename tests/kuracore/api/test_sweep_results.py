"""`sweep` and `converge` from Python, and the theory to compare with."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore.api import sweeping
from kuracore.api.sweep_result import results_of
from kuracore.api.sweeping import _ranges
from kuracore.cli import main
from kuracore.experiment.sweep_settings import Range
from kuracore.studies.sweeps import running
from tests.disks import room_for
from tests.systems import experiment, true_states

LANES = [{"method": "rk4", "dt": 0.02}, {"method": "euler", "dt": 0.02}]
SMALL = kuracore.load("fig1b").edit(
    {"run": {"duration": 2, "sample_every": 0.025}, "system.oscillators": 12, "integrator": LANES}
)
GRID = {"coupling.k": [2, 1 / 3, 0.1 + 0.2], "system.oscillators": range(5, 7)}


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_state_path", lambda *_, **__: tmp_path / "state")


@pytest.fixture(scope="module")
def swept():
    return kuracore.sweep(SMALL, vary=GRID, seeds=2)


def test_every_row_is_the_average_of_the_run_that_its_labels_name(swept):
    table, data = swept.to_pandas(), swept.to_xarray()
    assert data.mean_p.dims == ("coupling.k", "system.oscillators", "seed", "lane")
    assert len(table) == data.mean_p.size == 3 * 2 * 2 * 2
    for n, row in table.iterrows():
        values = {path: row[path] for path in GRID}
        run = kuracore.run(SMALL.edit(values | {"system.seed": row.seed}))
        p = run.p[row.lane - 1, run.t >= 1]
        size = np.linalg.norm(p, axis=1)
        cell = data.sel(values | {"seed": row.seed, "lane": row.lane})
        expected = pytest.approx([size.mean(), size.std(), *p.mean(axis=0)], rel=1e-12)
        assert [row[name] for name in ("mean_p", "std_p", "p1", "p2", "p3")] == expected
        assert [cell[name].item() for name in ("mean_p", "std_p", "p1", "p2", "p3")] == expected
        assert row["name"] == cell.name == run.experiment.integrator[row.lane - 1].label
        assert np.array_equal(kuracore.run(swept.experiment_of(n)).p, run.p)
    assert np.allclose(data.spread, data.mean_p.std("seed", ddof=1).broadcast_like(data.spread))


def test_the_data_frame_is_the_commands_csv(swept, tmp_path):
    kuracore.save(swept.experiment, tmp_path / "in.toml")
    assert main(["sweep", str(tmp_path / "in.toml"), f"--out={tmp_path / 'a.csv'}"]) == 0
    kuracore.save(swept, tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    written = pd.read_csv(tmp_path / "a.csv").astype({"fault": object}).fillna({"fault": ""})
    pd.testing.assert_frame_equal(swept.to_pandas(), written, check_dtype=False, rtol=1e-12, atol=0)


@given(st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=6, unique=True))
def test_values_are_kept_to_the_last_digit(values):
    (spelled,) = _ranges({"coupling.k": np.array(values)})
    assert list(Range.parse(spelled).values) == values


@pytest.mark.parametrize(
    "vary",
    [
        {"coupling.k": "0:1:3"},
        {"coupling.k": (n / 2 for n in range(3))},
        {"coupling.k": pd.Series([0, 0.5, 1], dtype="float32")},
        "coupling.k=0,0.5,1",
        None,
    ],
)
def test_values_come_in_any_form_or_from_the_experiment(vary):
    own = SMALL.edit({"sweep": {"vary": ["coupling.k=7" if vary else "coupling.k=0:1:3"]}})
    assert kuracore.sweep(own, vary).columns["coupling.k"].tolist() == [0, 0, 0.5, 0.5, 1, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "sweep.vary: give one parameter"),
        ({"vary": {"coupling.k": []}}, r"vary\['coupling.k'\]: has no values"),
        ({"vary": {"coupling.k": [1, np.nan]}}, "not NaN"),
        ({"vary": {"coupling.k": np.eye(2)}}, "must be a number"),
        ({"vary": {"coupling.kk": [1]}}, "did you mean 'coupling.k'"),
        ({"vary": GRID, "seeds": 0}, "sweep.seeds: must be from 1"),
        ({"vary": GRID, "workers": 0.5}, "workers: must be from 1"),
        ({"vary": GRID, "scheduler": object()}, "scheduler: must be an address"),
        ({"vary": GRID, "out": "x.doc"}, "the extension picks the format"),
        ({"vary": GRID, "progress": "yes"}, "progress: must be True"),
    ],
)
def test_a_bad_sweep_is_refused(options, message):
    with pytest.raises(kuracore.InputError, match=message):
        kuracore.sweep(SMALL, **options)


@pytest.mark.parametrize(
    ("edits", "vary", "notice"),
    [
        ({}, {"coupling.k": [1, 60]}, "At coupling.k = 60, lane 1 .* does not resolve"),
        ({}, "coupling.k=0.05,1", "coupling.k = 0.05 cannot settle in this time"),
        ({}, {"coupling.k": [1, 2, 1]}, "run only once"),
        (
            {"integrator.2.renormalise": False, "integrator.2.dt": 0.5, "run.duration": 20},
            "coupling.k=1",
            "1 row failed, first at coupling.k = 1, seed .*, lane 2",
        ),
    ],
)
def test_what_limits_a_sweep_is_a_notice_at_the_callers_line(edits, vary, notice):
    with pytest.warns(kuracore.Notice) as caught:
        kuracore.sweep(SMALL.edit(edits), vary)
    assert pd.Series([str(each.message) for each in caught]).str.contains(notice).sum() == 1
    assert {each.filename for each in caught} == {__file__}


def test_a_sound_sweep_is_silent_and_reports_its_share_done():
    shares = []
    with warnings.catch_warnings(action="error"):
        kuracore.sweep(SMALL.edit({"run.duration": 20}), "coupling.k=1,2", progress=shares.append)
    assert (shares[0], shares[-1]) == (0, 1)


def test_hysteresis_has_an_axis_for_the_way():
    swept = kuracore.sweep(SMALL, {"coupling.k": [3, 1]}, hysteresis=True, observables="norm")
    data, whole = swept.to_xarray().isel(seed=0, lane=0), kuracore.run(swept.experiment_of(0))
    assert data.direction.transpose("way", ...).values.tolist() == [["down"] * 2, ["up"] * 2]
    last = np.linalg.norm(whole.p[0, whole.t >= 7], axis=1).mean()
    assert data.mean_p.sel({"coupling.k": 3, "way": "back"}) == pytest.approx(last)
    assert "average.norm" in data


def test_an_interrupted_sweep_goes_on_from_its_finished_runs(swept, tmp_path, monkeypatch):
    def interrupted(plan, journal, *rest):
        for results in running.run_sweep(plan, journal, *rest):
            if journal.finished:
                raise KeyboardInterrupt
            yield results

    options = {"vary": GRID, "seeds": 2, "workers": 1, "out": tmp_path / "s.h5"}
    with monkeypatch.context() as patch, pytest.warns(kuracore.Notice, match="the same call"):
        patch.setattr(sweeping, "run_sweep", interrupted)
        with pytest.raises(KeyboardInterrupt):
            kuracore.sweep(SMALL, **options)
    measured, real = [], running.do_job
    monkeypatch.setattr(running, "do_job", lambda *given: measured.extend(given[1]) or real(*given))
    with pytest.warns(kuracore.Notice, match=r"going on from \d of 12"):
        resumed = kuracore.sweep(SMALL, **options)
    assert 0 < len(measured) < 12
    assert resumed.to_pandas().equals(swept.to_pandas())
    assert kuracore.load_sweep(tmp_path / "s.h5").to_xarray().equals(swept.to_xarray())
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]


def test_a_full_disk_does_not_cost_the_results(swept, tmp_path):
    with pytest.warns(kuracore.Notice) as caught, room_for(100):
        result = kuracore.sweep(SMALL, GRID, seeds=2, out=tmp_path / "s.h5")
    assert any("s.h5: cannot be written" in str(each.message) for each in caught)
    assert result.to_pandas().equals(swept.to_pandas())


@pytest.mark.parametrize("done", [0, 1])
def test_an_unfinished_sweep_says_so_and_has_gaps(done, swept, tmp_path):
    results = results_of(swept)
    runs = {run: results.runs[run] for run in range(done)}
    kuracore.save(kuracore.Sweep(replace(results, runs=runs)), tmp_path / "s.h5")
    with pytest.warns(kuracore.Notice, match=f"only {done} of 12 runs"):
        loaded = kuracore.load_sweep(tmp_path / "s.h5")
    assert loaded.to_xarray().mean_p.count() == 2 * done
    assert loaded.to_xarray()["coupling.k"].values.tolist() == GRID["coupling.k"]
    assert f"only {done} of 12" in repr(loaded)


def test_a_sweep_of_the_last_release_loads_and_describes_itself():
    loaded = kuracore.load_sweep(Path(__file__).parents[2] / "fixtures" / "sweep-format-1.h5")
    assert np.isfinite(loaded.to_xarray().mean_p).all()
    assert "values of coupling.k" in repr(loaded)
    assert "turning_rate" in loaded._repr_html_()


@pytest.fixture(scope="module")
def study():
    return kuracore.converge(experiment(), methods=["euler", "rk4"], seconds=0.05)


def test_a_study_finds_the_orders_and_its_errors_are_those_against_scipy(study):
    assert study.orders == pytest.approx({"euler": 1, "rk4": 4}, abs=0.15)
    assert study.findings[0] == "This holds up to t = 1, the end of the run."
    assert study.cheapest is None
    table = study.to_pandas()
    (row,) = table[(table.method == "euler") & (table.dt == 0.01)].itertuples()
    alone = experiment(sample_every=0.005, integrator=[{"method": "euler", "dt": 0.01}])
    run = kuracore.run(alone, trajectories=True)
    error = np.linalg.norm(run.sigma[0] - true_states(alone, run.t), axis=2).max()
    assert (row.error, row.steps) == (pytest.approx(error), 100)
    assert row.seconds > 0


def test_a_studys_tables_agree_with_its_csv(study, tmp_path):
    kuracore.save(study, tmp_path / "s.csv")
    table, data = study.to_pandas(), study.to_xarray()
    pd.testing.assert_frame_equal(table, pd.read_csv(tmp_path / "s.csv"), rtol=1e-12, atol=0)
    for method, rows in table.groupby("method"):
        series = data.sel(series=method).dropna("trial", subset=["dt"])
        assert series.error.values.tolist() == rows.error.tolist()
        assert series["dt"].values.tolist() == rows["dt"].tolist()
        assert series.order == rows.order.iloc[0]
    assert repr(study) == f"<Convergence: 2 methods, {len(table)} trials, to t = 1>"
    assert "order 4.0" in study._repr_html_()
    with pytest.raises(kuracore.InputError, match=r"use \.csv, \.xlsx"):
        kuracore.save(study, tmp_path / "s.h5")


def test_the_settings_found_for_a_target_meet_it_as_a_lane():
    found = kuracore.converge(experiment(), "rk4", target=1e-7)
    tuned = experiment(integrator=[found.cheapest])
    run = kuracore.run(tuned, trajectories=True)
    assert 1e-10 < np.abs(run.sigma[0] - true_states(tuned, run.t)).max() < 1e-7


def test_a_study_that_falls_short_says_so():
    with pytest.warns(kuracore.Notice, match="cannot be reached"):
        found = kuracore.converge(experiment(), "rk4", target=1e-30)
    assert (found.cheapest, len(found.to_pandas()), found.to_xarray().error.size) == (None, 0, 0)
    endless = SMALL.edit({"run.duration": np.inf})
    with pytest.warns(kuracore.Notice, match="holds only up to t = 20"):
        assert kuracore.converge(endless, "rk4", target=1e-2).duration == 20


def planar(**frequencies):
    coupling, forcing = {"kind": "scalar", "k": 3}, {"kind": "none"}
    return experiment(2, 50, 3.0, coupling=coupling, forcing=forcing, frequencies=frequencies)


def test_the_theory_curves_are_the_closed_forms():
    lorentzian = planar(kind="lorentzian", width=0.5)
    known = kuracore.transition(lorentzian, largest_k=4)
    assert (known.critical, known.jump) == (1, None)
    assert known.k[-2] < 4 <= known.k[-1]
    assert known.abs_p[1:] == pytest.approx(np.sqrt(1 - 1 / known.k[1:]), abs=1e-7)
    t, p = kuracore.ott_antonsen(lorentzian)
    start = (lorentzian.initial.draw(lorentzian.system).mean(axis=0) ** 2).sum()
    logistic = (2 / 3) / (1 + (2 / 3 / start - 1) * np.exp(-2 * t))
    assert (t[-1], (p**2).sum(axis=1)) == (3, pytest.approx(logistic, rel=1e-6))
    in_space = planar(kind="gaussian", width=1).resize(dimension=3)
    assert kuracore.transition(in_space).jump == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("curve", "system", "reason"),
    [
        (kuracore.transition, experiment(), "a scalar coupling, not 'matrix'"),
        (kuracore.transition, planar(kind="uniform", width=1), "or lorentzian frequencies, not"),
        (kuracore.transition, planar(kind="gaussian", width=0), "one positive width"),
        (kuracore.transition, planar(kind="gaussian", width=1).resize(dimension=8), "in 8D"),
        (kuracore.ott_antonsen, experiment(), "needs D = 2, not 3"),
        (kuracore.ott_antonsen, planar(kind="gaussian", width=1), "needs lorentzian"),
    ],
)
def test_a_theory_that_does_not_apply_says_why(curve, system, reason):
    with pytest.raises(kuracore.InputError, match=reason):
        curve(system)
