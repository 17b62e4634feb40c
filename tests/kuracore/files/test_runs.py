import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore import InputError, Run
from kuracore.cli import main, run_command
from kuracore.errors import Notice
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.run import prepare
from tests.kuracore.simulation.test_watching import WATCHED, assert_same, with_a_reference
from tests.systems import experiment

FIXTURE = Path(__file__).parents[2] / "fixtures" / "run-format-1.h5"
EVERY_METHOD = [*WATCHED, with_a_reference(WATCHED[0])]


@pytest.mark.parametrize("system", EVERY_METHOD)
@pytest.mark.parametrize("t", [0, 0.3, 0.5, 0.777, 1.2345, 2])
def test_a_saved_run_goes_on_bit_for_bit_with_every_method(system, t, tmp_path):
    simulation = prepare(system)
    list(advance_in_slices(simulation, t))
    kuracore.save(Run(Snapshot.of(simulation)), tmp_path / "x.h5")
    times = []
    resumed = kuracore.run(system, times.append, resume=kuracore.load_run(tmp_path / "x.h5"))
    unbroken = kuracore.run(system)
    assert_same(resumed, unbroken)
    assert min(times) >= t  # and it did not simply start again
    assert resumed.diagnostics.keys() == unbroken.diagnostics.keys()
    for name, values in unbroken.diagnostics.items():
        assert resumed.diagnostics[name] == pytest.approx(values, nan_ok=True, abs=1e-18)


def test_a_finished_run_can_be_made_longer(tmp_path):
    first, second = str(tmp_path / "a.h5"), str(tmp_path / "b.h5")
    assert main(["run", "fig3", "--set=run.duration=3.01", "--out", first]) == 0
    assert main(["run", first, "--set=run.duration=50", "--out", second]) == 0
    assert_same(kuracore.load_run(second), kuracore.run(kuracore.load("fig3")))


def test_a_stopped_lane_stays_stopped(tmp_path):
    wild = kuracore.load("fig1b").edit({"integrator.1.dt": 0.5, "integrator.1.renormalise": False})
    run = kuracore.run(wild)
    assert [bool(stop) for stop in run.stops] == [True, False, False]
    kuracore.save(run, tmp_path / "x.h5")
    assert kuracore.load_run(tmp_path / "x.h5").stops == run.stops
    assert kuracore.run(wild, resume=kuracore.load_run(tmp_path / "x.h5")).stops == run.stops


def test_ctrl_c_saves_the_run_so_far_and_says_how_to_go_on(tmp_path, monkeypatch, capsys):
    def interrupted(*arguments, export=run_command.export_data, **options):
        for share in export(*arguments, **options):
            yield share
            if share > 0 and not raised:
                raised.append(signal.raise_signal(signal.SIGINT))

    raised = []
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(run_command, "export_data", interrupted)
        assert main(["run", "fig1b", "--set=system.oscillators=5000", "--out=x.npz"]) == 130
    assert [path.name for path in tmp_path.iterdir()] == ["x.partial.h5"]
    assert 0 < kuracore.load_run("x.partial.h5").t[-1] < 50
    assert main(capsys.readouterr().err.splitlines()[-1].split()[1:]) == 0
    with np.load("x.npz") as data:
        assert np.array_equal(data["p"], kuracore.run(kuracore.load("x.npz")).p)


def test_format_1_opens_whole_and_goes_on():
    saved = kuracore.load_run(FIXTURE)
    assert saved.experiment.change[0].coupling.k == 2
    assert saved.t[-1] == 1.7
    fresh = kuracore.run(saved.experiment)
    for lane, old, new in zip(saved.experiment.integrator, saved.p, fresh.p, strict=True):
        # The file's samples of an adaptive lane are side steps, and ours are dense output.
        assert old == pytest.approx(new[: len(old)], abs=max(lane.tolerance or 0, 1e-9))
    assert saved.diagnostics["largest"][0, -1] == pytest.approx(fresh.diagnostics["largest"][0, 34])
    assert kuracore.run(saved.experiment, resume=saved).final == pytest.approx(
        fresh.final, abs=1e-9
    )


def test_if_the_seed_draws_other_numbers_the_saved_ones_are_used(tmp_path):
    kuracore.save(kuracore.run(experiment()), tmp_path / "x.h5")
    with h5py.File(tmp_path / "x.h5", "r+") as file:
        file["drawn/omega"][0, 0] = 7
    with pytest.warns(Notice, match="saved ones are used"):
        assert kuracore.load_run(tmp_path / "x.h5").experiment.frequencies.values.array[0, 0] == 7


def _replace(name, **options):
    def damage(file):
        del file[name]
        file.create_dataset(name, **options)

    return damage


def _link_outside(file):
    del file["p"]
    file["p"] = h5py.ExternalLink("other.h5", "p")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda file: file.attrs.update(format=2), "newer than this program"),
        (lambda file: file.attrs.pop("kind"), "not a Kurascope run"),
        (lambda file: file.pop("final"), "it has no 'final'"),
        (_link_outside, "it has no 'p'"),
        (_replace("t", shape=(10**12,), dtype=float, chunks=(10,)), "'t' would take 8,000.0 GB"),
        (_replace("final", data=np.zeros((2, 2))), "'final' does not fit"),
        (_replace("keyframes/step", data=np.zeros((1, 4))), "makes no sense"),
    ],
)
def test_a_newer_foreign_or_damaged_run_is_refused(damage, words, tmp_path):
    path = shutil.copy(FIXTURE, tmp_path)
    with h5py.File(path, "r+") as file:
        damage(file)
    with pytest.raises(InputError, match=words):
        kuracore.load_run(path)


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    for suffix in ("h5", "npz", "mat"):
        kuracore.save(kuracore.run(experiment()), folder / f"x.{suffix}")
    return folder


@given(suffix=st.sampled_from(["h5", "npz", "mat"]), share=st.floats(0, 0.5))
def test_a_file_that_is_cut_short_is_refused_by_name(exports, suffix, share):
    whole, cut = (exports / f"x.{suffix}").read_bytes(), exports / f"cut.{suffix}"
    cut.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=f"cut.{suffix}: "):
        kuracore.load(cut)
