"""`figure`, `film` and saving what they draw."""

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import kuracore
from kuracore.cli import main
from tests.drawn import is_drawn

LANES = [{"method": "rk4", "dt": 0.02}, {"method": "euler", "dt": 0.02}]
SMALL = kuracore.load("fig1b").edit({"run.duration": 2, "integrator": LANES})


@pytest.fixture(scope="module")
def run():
    return kuracore.run(SMALL, trajectories=True)


@pytest.fixture(scope="module")
def swept():
    return kuracore.sweep(SMALL, {"coupling.k": [0, 1, 3]})


def test_a_runs_figure_has_its_numbers(run):
    figure = kuracore.figure(run, panels=["p3"])
    assert isinstance(figure, Figure)
    assert all(is_drawn(figure, run.t, p[:, 2]) for p in run.p)
    assert figure._repr_png_().startswith(b"\x89PNG")
    second = kuracore.figure(SMALL, "p1xp2", lanes=range(2, 3), width="two")
    assert [is_drawn(second, p[:, 0], p[:, 1]) for p in run.p] == [False, True]
    assert second.get_figwidth() * 25.4 == pytest.approx(178)


def test_a_sweeps_figure_shows_the_column_that_is_named(swept):
    for panels, column in ((None, "mean_p"), (["p3"], "p3")):
        figure = kuracore.figure(swept, panels)
        assert is_drawn(figure, [0, 1, 3], swept.columns[column][1::2])


def test_a_studys_figure_shows_its_own_trials():
    study = kuracore.converge(SMALL, ["rk4"], target=1e-7)
    figure, columns = kuracore.figure(study), study.columns
    assert is_drawn(figure, columns["dt"], columns["error"])
    assert is_drawn(figure, columns["seconds"], columns["error"])
    with pytest.raises(kuracore.InputError, match="has only order and cost"):
        kuracore.figure(study, ["p3"])


def test_a_saved_figure_is_the_commands_and_carries_its_experiment(run, tmp_path):
    kuracore.save(run, tmp_path / "run.h5")
    flags = ["--panels=spheres,p3", "--dpi=100", "--at=1", f"--out={tmp_path / 'a.png'}"]
    assert main(["figure", str(tmp_path / "run.h5"), *flags]) == 0
    with matplotlib.rc_context({"savefig.dpi": 50, "savefig.bbox": "tight"}):
        figure = kuracore.figure(run, ["spheres", "p3"], dpi=100, at=1)
        kuracore.save(figure, tmp_path / "b.png")
    assert np.array_equal(Image.open(tmp_path / "a.png"), Image.open(tmp_path / "b.png"))
    figure.axes[-1].set_xlabel("my own label")
    for name in ("b.pdf", "b.svg"):
        kuracore.save(figure, tmp_path / name)
        assert kuracore.load(tmp_path / name) == SMALL
    assert ">my own label<" in (tmp_path / "b.svg").read_text(encoding="utf-8")


def test_a_film_has_its_frames(run, tmp_path):
    kuracore.film(run, tmp_path / "a.gif", frames=3, dpi=60)
    with Image.open(tmp_path / "a.gif") as film:
        assert film.n_frames == 3


def test_a_step_that_is_too_long_is_a_notice():
    with pytest.warns(kuracore.Notice, match="does not resolve"):
        kuracore.figure(SMALL.edit({"integrator.dt": 0.5}))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run, _: kuracore.figure("fig1b"), "result: must be a Run"),
        (lambda run, _: kuracore.figure(run, ["p4"]), "panels: .*'p4'"),
        (lambda run, _: kuracore.figure(run, ["sweep"]), "panels: .*'sweep'"),
        (lambda run, _: kuracore.figure(run, fontsize=9), "did you mean 'font_size'"),
        (lambda run, _: kuracore.figure(run, at=5), "^at: must be from 0 to 2"),
        (lambda run, _: kuracore.figure(run, at="1"), "^at: must be a number"),
        (lambda _, swept: kuracore.figure(swept, ["spheres"]), "no column 'spheres'"),
        (lambda _, swept: kuracore.figure(swept, ["p1", "p9"]), "no column 'p9'"),
        (lambda _, swept: kuracore.film(swept, "a.gif"), "result: must be a Run or"),
        (lambda run, _: kuracore.film(run, "a.png"), r"use \.gif, \.mp4"),
        (lambda run, _: kuracore.save(Figure(), "a.gif"), "`film` writes"),
    ],
)
def test_misuse_is_refused(call, message, run, swept, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(kuracore.InputError, match=message):
        call(run, swept)
    assert not list(tmp_path.iterdir())


def test_the_command_names_its_flag_for_a_moment_outside_the_run(tmp_path, capsys):
    assert main(["figure", "fig1b", "--at=-1", f"--out={tmp_path / 'a.png'}"]) == 2
    assert "--at: must be from 0 to" in capsys.readouterr().err
