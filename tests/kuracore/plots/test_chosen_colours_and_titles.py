"""Colour scales, titles and several quantities in a figure; and what a film holds steady."""

import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image, ImageSequence

import kuracore
from kuracore.cli import main
from kuracore.plots.figures.page import Page
from tests.systems import experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
MODEL = experiment(2, coupling={"kind": "scalar", "k": 1})


@pytest.fixture(scope="module")
def sweep():
    return kuracore.sweep(MODEL, {"coupling.k": "0:2:3", "frequencies.width": "0:1:7"})


def texts(figure):
    return [each.get_text() for each in figure.findobj(Text)]


def test_each_quantity_of_a_sweep_has_its_panel_and_its_colours(sweep):
    choices = {"sweep-std_p": {"cscale": "log", "clim": (0.01, None), "title": "Swing"}}
    figure = kuracore.figure(sweep, ["mean_p", "std_p"], axes=choices)
    mean, swing = (axes.collections[0] for axes in figure.axes if axes.get_xlabel())
    found = sweep.columns["std_p"].reshape(7, 3)
    assert mean.get_array().data == pytest.approx(sweep.columns["mean_p"].reshape(7, 3))
    assert swing.get_array().data == pytest.approx(np.maximum(found, 0.01))
    assert swing.norm(np.sqrt(0.01 * found.max())) == pytest.approx(0.5)
    assert (mean.get_clim(), swing.axes.get_title()) == ((0, 1), "Swing")
    assert sum("Rotation" in each for each in texts(figure)) == 1


def test_the_command_takes_colour_limits_and_titles_and_the_file_keeps_them(sweep, tmp_path):
    kuracore.save(sweep, saved := tmp_path / "sweep.h5")
    flags = ["--panels=sweep-p1,sweep-mean_p", "--clim=sweep-p1=-1:1", "--title=sweep-p1=a=b"]
    assert main(["figure", str(saved), *flags, f"--out={tmp_path / 'a.png'}"]) == 0
    first = kuracore.figure(sweep, like=tmp_path / "a.png").axes[0]
    assert (first.collections[0].get_clim(), first.get_title()) == ((-1, 1), "a=b")


@pytest.mark.parametrize(
    ("column", "choices", "words"),
    [
        ("p1", {"cscale": "log"}, "needs positive values"),
        ("mean_p", {"clim": (2, 3)}, "would show nothing"),
        ("state", {"clim": (0, 1)}, "no phase or state"),
    ],
)
def test_a_colour_scale_that_does_not_fit_the_column_is_refused(sweep, column, choices, words):
    with pytest.raises(kuracore.InputError, match=words):
        kuracore.figure(sweep, [column], axes={"sweep": choices})


def test_a_single_lane_is_named_once():
    figure = kuracore.figure(MODEL, ["spheres", "|p|", "phases-time"], width="two")
    assert sum("Rotation" in each for each in texts(figure)) == 1


@pytest.mark.parametrize("name", ["1", "t", "A, B"])
def test_a_single_lanes_name_is_not_cut_out_of_other_words_or_numbers(name):
    model = experiment(2, duration=10, integrator=[{"method": "rk4", "dt": 0.05, "name": name}])
    figure = kuracore.figure(model, ["phases", "spectrum", "moments"], width="two")
    assert [axes.get_title() for axes in figure.axes] == ["All 11 at t = 10", "t = 5 to 10", ""]


def test_a_long_name_in_the_legend_is_whole_or_is_seen_to_be_cut():
    names = ["word " * count + "k = 0.125" for count in (11, 40)]
    lanes = [{"method": "rk4", "dt": 0.05, "name": name} for name in names]
    (legend,) = kuracore.figure(experiment(2, integrator=lanes), ["|p|"]).legends
    whole, cut = (" ".join(each.get_text().split()) for each in legend.get_texts())
    assert (whole, cut[-1]) == (names[0], "…")


def test_a_film_keeps_its_tint_its_title_and_the_width_of_its_clock(tmp_path, monkeypatch):
    notes, show = [], Page.show

    def noting(page, frame):
        show(page, frame)
        notes.append([each for each in texts(page.figure) if each.startswith(("t = ", "Mine"))])

    monkeypatch.setattr(Page, "show", noting)
    model, path = kuracore.load("fig1b").edit({"run.duration": 10}), tmp_path / "film.gif"
    kuracore.film(model, path, ["spheres"], frames=7, dpi=100, axes={"spheres": {"title": "Mine"}})
    clocks = [next(x for x in each if x[0] == "t")[4:].split(". ")[0] for each in notes[-7:]]
    assert clocks == ["0.0", "1.7", "3.3", "5.0", "6.7", "8.3", "10.0"]
    assert all("".join(each).count("Mine") == 1 for each in notes)
    with Image.open(path) as film:
        frames = [each.convert("RGB") for each in ImageSequence.Iterator(film)]
    paper_and_tint = {tuple(c for _, c in sorted(each.getcolors())[-2:]) for each in frames}
    assert len(paper_and_tint) == 1
    assert (255, 255, 255) in paper_and_tint.pop()
