import re
from xml.etree import ElementTree

import av
import numpy as np
import pytest
from PIL import Image

import kuracore
from kuracore.api.running_for_figures import run_for_panels
from kuracore.cli import main
from kuracore.files.figure_files import export_figure, panels_of
from kuracore.plots.figures.journal_style import journal_style
from kuracore.plots.figures.layout import Layout
from kuracore.plots.figures.page import Page

NASTY = "_a $x^$ \\b <i>&"
SYSTEM = kuracore.load("fig3").edit({"run.duration": 4, "integrator.1.name": NASTY, "title": NASTY})


@pytest.fixture
def figure(tmp_path):
    def draw(name, *flags, system=SYSTEM):
        kuracore.save(kuracore.run(system), tmp_path / "run.h5")
        assert (
            main(["figure", str(tmp_path / "run.h5"), "--out", str(tmp_path / name), *flags]) == 0
        )
        return tmp_path / name

    return draw


def svg_texts(path):
    texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return ["".join(text.itertext()).strip() for text in texts]


@pytest.mark.parametrize("name", ["x.pdf", "x.svg", "x.png"])
def test_a_figure_carries_its_experiment_and_the_version(figure, name):
    path = figure(name)
    assert kuracore.load(path) == SYSTEM
    assert f"Kurascope {kuracore.__version__}".encode() in path.read_bytes()


def test_a_pdf_is_one_column_of_vectors_and_text(figure):
    pdf = figure("x.pdf", "--panels=spheres,p3", "--set=view.colour=frequency").read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert width == pytest.approx(86 / 25.4 * 72, abs=0.01)
    assert b"/FontFile2" in pdf
    assert b"/Subtype /Image" not in pdf


def test_names_stay_text_and_panels_get_letters(figure):
    texts = svg_texts(figure("x.svg", "--panels=spheres,|p|,p1xp2", "--width=two"))
    assert texts.count(NASTY) == 2
    assert {"(a)", "(b)", "(c)"} <= set(texts)


def test_a_png_is_on_white_at_its_dpi(figure):
    with Image.open(figure("x.png", "--width=100", "--dpi=254")) as image:
        assert image.width == 1000
        assert image.getpixel((0, 0)) == (255, 255, 255, 255)


def test_curves_are_the_full_data_of_the_chosen_lanes_and_times_and_differ_without_colour():
    system = kuracore.load("fig1b")
    data, run = run_for_panels(system, [], lambda _: None), kuracore.run(system)

    def lines(**options):
        layout = Layout(panels=("p3",), **options)
        with journal_style(layout):
            return Page(panels_of(data, layout), layout).figure.axes[0].lines

    (line,) = lines(lanes=(2,), start=10, end=20)
    assert np.array_equal(line.get_ydata(), run.p[1, 500:1001, 2])
    assert len({(line.get_linewidth(), line.get_linestyle()) for line in lines()}) == 3


def test_errors_steps_and_studies_are_panels_too(figure, study_of_so_many_steps):
    study_of_so_many_steps(4)
    system = kuracore.load("drift").edit({"run.duration": 0.05})
    panels = "--panels=error-drift,error-rejected,step-axes,step,order,cost"
    texts = svg_texts(figure("x.svg", panels, "--width=two", system=system))
    assert {"drift", "rejected steps", "true axis", "true end", "computing time (s)"} <= set(texts)


def test_films_move(figure):
    with Image.open(figure("x.gif", "--frames=4", "--dpi=70", "--panels=spheres,p3")) as film:
        first = np.array(film.convert("L"), int)
        film.seek(3)
        changed = abs(np.array(film.convert("L")) - first) > 60
        assert all(half.sum() > 30 for half in np.array_split(changed, 2))  # spheres and plot
    with av.open(str(figure("x.mp4", "--frames=4", "--dpi=70", "--panels=p3"))) as film:
        assert len(list(film.decode(video=0))) == 4


@pytest.mark.parametrize("name", ["x.gif", "x.mp4", "x.pdf"])
def test_a_cancelled_figure_leaves_no_file(name, tmp_path):
    work = export_figure(
        run_for_panels(SYSTEM, [], lambda _: None),
        Layout(panels=("p3",), dpi=60),
        tmp_path / name,
        5,
    )
    next(share for share in work if share > 0.3)
    work.close()
    assert list(tmp_path.iterdir()) == []


def test_one_command_remakes_the_papers_figures(tmp_path):
    assert main(["paper", "--out", str(tmp_path), "--format=svg"]) == 0
    letters = [
        sum(bool(re.fullmatch(r"\([a-z]\)", text)) for text in svg_texts(path))
        for path in sorted(tmp_path.iterdir())
    ]
    assert letters == [4, 2, 4]


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--panels=sphere", "did you mean 'spheres'"),
        ("--panels=p7", "no data for 'p7'"),
        ("--panels=error-drift", "needs a reference lane"),
        ("--lanes=9", "from 1 to 3"),
        ("--width=wide", "--width: must be a number"),
        ("--font-size=99", "--font-size: must be from 4 to 30"),
        ("--start=70", "has only come to t = 50"),
    ],
)
def test_a_bad_option_is_named_and_writes_nothing(flag, words, tmp_path, capsys):
    assert main(["figure", "fig1b", flag, "--out", str(tmp_path / "x.pdf")]) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_foreign_picture_is_refused(tmp_path):
    Image.new("RGB", (4, 4)).save(tmp_path / "photo.png")
    with pytest.raises(kuracore.InputError, match="carries no experiment"):
        kuracore.load(tmp_path / "photo.png")
