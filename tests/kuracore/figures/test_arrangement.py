import base64
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import kuracore
from kuracore.api.running_for_figures import run_for_panels, usual_panels
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.presets import preset_groups
from kuracore.files.figure_files import make_figure
from kuracore.plots.figures.layout import WIDTHS, Layout
from kuracore.studies.sweeps.averages import Average
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import SweepResults
from tests.lettering import drawn_texts, faults_of_lettering
from tests.plotted import STEERED, UNCOUPLED
from tests.systems import slow

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")

PRESETS = [slow(x) if n else x for group in preset_groups().values() for n, x in enumerate(group)]


def shortened(experiment):
    """A few samples, with the lanes, names and axes of the whole."""
    if experiment.trajectory_lane is not None:
        return experiment
    duration = min(experiment.run.duration, 8 * experiment.run.longest_interval)
    return experiment.edit({"run.duration": duration, "change": []})


def invented_sweep(experiment, value=lambda point: 0.5):
    """Results for every point, without running any."""
    plan, lanes = Plan(experiment.edit({"change": []})), len(experiment.integrator)

    def average(point):
        return Average(dict.fromkeys(("mean_p", "std_p", plan.sweep.show), value(point)), True)

    runs = {run: [[average(p)] * lanes for p in plan.points(run)] for run in range(len(plan))}
    return SweepResults(plan, runs)


@pytest.mark.parametrize("name", PRESETS)
def test_no_two_texts_overlap_and_none_is_cut_off_in_a_presets_figure(name, monkeypatch):
    """At the width of one column, which leaves the least room."""
    whole = kuracore.load(name)
    experiment = shortened(whole)
    panels = ["spheres", *usual_panels(experiment)]
    panels += ["network"] * experiment.network.has_links
    with code_allowed(experiment, True):
        data = run_for_panels(experiment, panels, lambda _: None)
    if whole.sweep and whole.sweep.vary:
        data, panels = (
            replace(data, results={**data.results, "sweep": invented_sweep(whole)}),
            [*panels, "sweep"],
        )
    assert faults_of_lettering(make_figure(data, Layout(panels=panels, dpi=100)), monkeypatch) == []


@pytest.fixture(scope="module")
def data():
    names = ["Euler's method with a name that goes on and on", "Rotation"]
    lanes = [lane.replace(name=name) for lane, name in zip(STEERED.integrator, names, strict=True)]
    return run_for_panels(STEERED.edit({"integrator": lanes}), ["spheres", "step"], lambda _: None)


@pytest.mark.parametrize(
    "options",
    [
        {"width": 60},
        {"width": WIDTHS["two"], "font": "serif", "font_size": 10, "columns": 3},
        {
            "columns": 2,
            "axes": {"p3": {"ylabel": "a long label for a short axis", "xlim": (0, 9e3)}},
        },
    ],
)
def test_texts_keep_apart_with_long_names_and_little_room(data, options, monkeypatch):
    layout = Layout(panels=("spheres", "p3", "p1xp2xp3", "step", "step-axes"), **options)
    assert faults_of_lettering(make_figure(data, layout), monkeypatch) == []


def test_the_names_of_peaks_stay_inside_a_small_frame(monkeypatch):
    turning = UNCOUPLED.edit({"run.duration": 4, "frequencies.width": 0})
    figure = kuracore.figure(turning, ["spectrum"], width=45, aspect=0.4)
    assert faults_of_lettering(figure, monkeypatch) == []
    assert figure.axes[0].texts


def test_frames_letters_and_labels_line_up_in_rows_and_columns(data, monkeypatch):
    panels = ("|p|", "p3", "p1xp2", "p2xp3")
    figure = make_figure(data, Layout(panels=panels, width=WIDTHS["two"]))
    texts = dict(drawn_texts(figure, monkeypatch))
    a, b, c, d = (axes.get_position() for axes in figure.axes)
    assert (a.x0, a.x1, b.x0, b.x1) == pytest.approx((c.x0, c.x1, d.x0, d.x1), abs=1e-3)
    assert (a.y0, a.y1, c.y0, c.y1) == pytest.approx((b.y0, b.y1, d.y0, d.y1), abs=1e-3)
    assert (texts["(a)"].x0, texts["(a)"].y0) == pytest.approx((texts["(c)"].x0, texts["(b)"].y0))
    first, below = (figure.axes[n].yaxis.label.get_window_extent().x1 for n in (0, 2))
    assert first == pytest.approx(below, abs=1)


def test_a_label_and_a_title_that_are_added_later_get_their_room(data, monkeypatch):
    figure = make_figure(data, Layout(panels=("p3", "|p|")))
    figure.axes[0].set_ylabel("two\nlines")
    figure.axes[1].twinx().set_ylabel("on the right")
    figure.suptitle("Mine")
    assert faults_of_lettering(figure, monkeypatch) == []


def test_a_figure_with_no_room_for_its_plots_is_refused(data):
    with pytest.raises(kuracore.InputError, match="width: leaves no room for the plots"):
        make_figure(data, Layout(panels=("p1", "p2", "p3"), width=30, columns=3))


def test_the_heat_maps_of_many_lanes_share_their_axis_and_bar_in_each_line(data, monkeypatch):
    sweep = {"vary": ["coupling.matrix.1.1=0:2:3", "frequencies.width=0:1:7"], "hysteresis": True}
    results = invented_sweep(STEERED.edit({"sweep": sweep}))
    figure = make_figure(replace(data, results={"sweep": results}), Layout(panels=("sweep",)))
    assert faults_of_lettering(figure, monkeypatch) == []
    assert [axes.get_ylabel() for axes in figure.axes] == [
        *["Width", ""] * 2,
        *["mean $|p|$"] * 2,
    ]


def test_a_heat_map_is_one_image_with_no_seams_in_vector_files(data):
    sweep = {"vary": ["coupling.matrix.1.1=0:2:13", "frequencies.width=0:1:7"]}
    results = invented_sweep(STEERED.edit({"sweep": sweep}))
    figure = make_figure(
        replace(data, results={"sweep": results}), Layout(panels=("sweep",), lanes=(1,))
    )
    svg, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg")
    figure.savefig(pdf, format="pdf")
    assert pdf.getvalue().count(b"/Subtype /Image") >= 1
    (encoded,) = re.findall(rb'data:image/png;base64,([^"]+)"', svg.getvalue())
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))))[2:-2, 2:-2]
    assert len(np.unique(pixels.reshape(-1, 4), axis=0)) == 1
