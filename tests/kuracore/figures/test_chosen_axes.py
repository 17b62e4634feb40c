import re

import numpy as np
import pytest
from PIL import Image

import kuracore
from kuracore.api.running_for_figures import run_for_panels
from kuracore.cli import main
from kuracore.files.figure_files import make_figure
from kuracore.files.figure_metadata import stored_layout
from kuracore.plots.figures.layout import Layout
from tests.kuracore.figures.test_arrangement import invented_sweep
from tests.plotted import STEERED

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


@pytest.fixture(scope="module")
def run():
    return kuracore.run(STEERED)


def test_limits_labels_and_scales_go_to_their_panel_alone(run):
    chosen = {"xlim": (0.5, None), "xscale": "log", "ylim": (0.1, 1), "ylabel": r"$r$ in %"}
    first, second = kuracore.figure(run, ["|p|", "p1"], axes={"|P|": chosen}, font="serif").axes
    assert (first.get_xlim(), first.get_ylim()) == ((0.5, 2), (0.1, 1))
    assert (first.get_xscale(), first.get_ylabel()) == ("log", "$r$ in %")
    assert (second.get_xlim(), second.get_xscale()) == ((0, 2), "linear")
    assert second.xaxis.label.get_fontname() == "STIXGeneral"


def test_a_portrait_that_is_zoomed_gets_ticks_on_both_axes(run):
    chosen = {"p1xp2": {"xlim": (0, 0.4), "ylim": (-0.2, 0.2)}}
    (axes,) = kuracore.figure(run, ["p1xp2"], axes=chosen).axes
    assert 0.1 in axes.get_xticks().round(9)
    assert 0.1 in axes.get_yticks().round(9)


def test_y_is_fitted_to_what_lies_within_the_limits_of_x(run):
    (axes,) = kuracore.figure(run, ["|p|"], axes={"|p|": {"xlim": (1, 2), "yscale": "log"}}).axes
    late = np.linalg.norm(run.p[:, run.t >= 1], axis=-1)
    margin = (late.max() / late.min()) ** 0.05
    assert axes.get_ylim() == pytest.approx((late.min() / margin, late.max() * margin))


@pytest.mark.parametrize(
    ("panel", "choices", "words"),
    [
        ("|p|", {"ylim": (1, 0)}, r"ylim: the lower limit, 1, must be below the upper one, 0"),
        ("|p|", {"ylim": 1}, "needs a lower and an upper limit"),
        ("|p|", {"ylim": (0, np.nan)}, "not NaN"),
        ("|p|", {"ylim": (2, 3)}, "would show nothing, since the values run from"),
        (
            "|p|",
            {"ylim": (0, 1), "yscale": "log"},
            "must be positive on a logarithmic scale, not 0",
        ),
        ("|p|", {"xscale": "log"}, "go down to 0; give a lower limit, such as 0.25"),
        ("|p|", {"yscale": "logs"}, "did you mean 'log'"),
        ("|p|", {"ylimit": (0, 1)}, "did you mean 'ylim'"),
        ("|p|", {"ylabel": r"$\nonsense$"}, "cannot be typeset"),
        ("p2", {"ylim": (0, 1)}, "'p2' is not among this figure's panels"),
        ("p1xp2xp3", {"xlim": (0, 1)}, "is a picture, which has no axes"),
    ],
)
def test_a_choice_that_cannot_be_drawn_is_refused_with_its_reason(run, panel, choices, words):
    with pytest.raises(kuracore.InputError, match=words):
        kuracore.figure(run, ["|p|", "p1xp2xp3"], axes={panel: choices})


def test_the_limits_of_a_heat_map_are_values_and_not_cells():
    sweep = {"vary": ["coupling.matrix.1.1=0:4:9", "frequencies.width=0.01:10:7:log"]}
    data = run_for_panels(
        STEERED,
        ["sweep"],
        lambda _: None,
        results={"sweep": invented_sweep(STEERED.edit({"sweep": sweep}))},
    )
    layout = Layout(
        panels=("sweep",), lanes=(1,), axes={"sweep": {"xlim": (1, 3), "ylim": (0.1, None)}}
    )
    axes = make_figure(data, layout).axes[0]
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((2, 6, 2, 6.5))
    with pytest.raises(kuracore.InputError, match="sweep the values with :log"):
        make_figure(data, layout.replace(axes={"sweep": {"xscale": "log"}}))


def test_a_figure_is_drawn_again_from_its_own_file_exactly_as_it_was(run, tmp_path):
    kuracore.save(STEERED, source := tmp_path / "e.toml")
    first, second, third, fourth = (
        tmp_path / name for name in ("a.png", "b.pdf", "c.png", "d.png")
    )
    options = "--panels spheres,p3 --at 1 --font serif --ylim p3=-1: --xlabel p3=t=s --dpi 80"
    assert main(["figure", str(source), *options.split(), "--out", str(first)]) == 0
    assert main(["figure", str(first), "--out", str(second)]) == 0
    assert main(["figure", str(second), "--out", str(third)]) == 0
    kuracore.save(kuracore.figure(run, like=second), fourth)
    assert np.array_equal(Image.open(first), Image.open(third))
    assert np.array_equal(Image.open(first), Image.open(fourth))
    svg = tmp_path / "e.svg"
    assert main(["figure", str(first), "--ylabel", "p3=z", "--out", str(svg)]) == 0
    chosen = {"ylim": (-1, None), "xlabel": "t=s", "ylabel": "z"}
    assert stored_layout(svg).layout.axes["p3"].given() == chosen
    fonts = re.findall(r"'STIXGeneral'[^;\"]*", svg.read_text(encoding="utf-8"))
    assert fonts
    assert all("serif" in font for font in fonts)


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--ylim=p3=1:0", "--ylim p3: the lower limit"),
        ("--ylim=0:1", "--ylim: '0:1' is not of the form PANEL=LOW:HIGH"),
        ("--ylim=p3=a:1", "--ylim p3: must be a number"),
        ("--xscale=p3=log", "--xscale p3: a logarithmic scale needs positive values"),
    ],
)
def test_the_command_names_the_flag_at_fault_and_writes_nothing(flag, words, tmp_path, capsys):
    kuracore.save(STEERED, source := tmp_path / "e.toml")
    out = tmp_path / "a.pdf"
    assert main(["figure", str(source), "--panels", "p3,p2", flag, "--out", str(out)]) == 2
    assert words in capsys.readouterr().err
    assert not out.exists()
