"""The numbers in the window's plots, against runs and closed forms."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest

import kuracore
from kuracore.experiment.sweep_settings import QUANTITIES
from kuracore.files.figure_files import make_figure
from kuracore.plots.charts import Chart, Image, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.figures.chart_axes import ChartAxes
from kuracore.plots.figures.journal_style import JournalFigure
from kuracore.plots.figures.layout import Layout
from kuracore.plots.shapes import Lines
from kuracore.plots.style import LIGHT, colour_scale, rgba
from kuracore.plots.time_chart import against_time
from kuracore.simulation.recording import History
from kurascope.plots.chart_view import ChartView
from kurascope.plots.time_plot import TimePlot
from kurascope.studies import convergence_tab
from tests.plotted import EULER, STEERED, STUDY, TRIALS, UNCOUPLED, box_coordinates, with_reference


def test_plots_portraits_and_errors_show_the_runs_numbers(launch):
    view = {"plots": ["p2", "p3 x p1", "p2 x p3 x p1"], "errors": ["lag", "drift"]}
    user = launch(with_reference(STEERED).edit({"view": view | {"azimuth": 0.6, "elevation": 0.3}}))
    run, tabs = kuracore.run(user.experiment, diagnostics=view["errors"]), user.window.tabs
    user.go_to(2)
    plot, flat = tabs.order.time_plots.plots["p2"], tabs.order.portraits["p3 x p1"]
    assert [flat.getAxis(side).labelText for side in ("bottom", "left")] == ["p₃", "p₁"]
    assert list(plot.marks.getData()[0]) == [0.5, 1.25]
    for lane in (0, 1):
        assert np.array_equal(plot.lanes[lane].getData(), [run.t, run.p[lane, :, 1]])
        assert np.array_equal(flat.lanes[lane].getData(), run.p[lane].T[[2, 0]])
    (picture,) = tabs.order.portraits["p2 x p3 x p1"].pictures()
    lines = [each for each in picture.shapes if isinstance(each, Lines) and len(each.ends)]
    (path,) = [each.ends for each in lines if np.array_equal(each.colours[0], rgba(EULER))]
    assert path[:, 1] == pytest.approx(box_coordinates(run.p[0, 1:][:, [1, 2, 0]], 0.6, 0.3))
    user.command("tab errors")
    user.wait_for(lambda: "lag" in user.frame.measured and user.frame.time == 2)
    for name in view["errors"]:
        plot = tabs.page("errors").time_plots.plots[f"error-{name}"]
        assert plot.getAxis("left").labelText == name.title()
        assert 10 ** plot.lanes[0].getData()[1] == pytest.approx(run.diagnostics[name][0, 1:])


def test_the_theory_of_uncoupled_oscillators_decays_and_turns(launch):
    user = launch(UNCOUPLED.edit({"view.plots": ["p2", "p2 x p1"]}))
    tab = user.window.tabs.order
    user.wait_for(lambda: len(tab.time_plots.plots["p2"].theory.getData()[0]))
    t, p2 = tab.time_plots.plots["p2"].theory.getData()
    exact = (user.frame.p[0] @ [1, 1j]) * np.exp((2j - 0.5) * t)
    assert p2 == pytest.approx(exact.imag, abs=1e-7)
    x, y = tab.portraits["p2 x p1"].theory.getData()
    assert y + 1j * x == pytest.approx(exact, abs=1e-7)
    user.click("Theory")
    user.wait_for(lambda: not len(tab.time_plots.plots["p2"].theory.getData()[0]))


def test_a_study_shows_errors_against_steps_and_then_against_seconds(launch, monkeypatch):
    monkeypatch.setattr(convergence_tab, "converge", lambda *_: iter([replace(STUDY, target=1e-5)]))
    user = launch(STEERED.edit({"view.tab": "convergence"}))
    user.click("Run study")
    user.wait_for(lambda: user.window.tabs.page("convergence").result)
    plots = user.window.tabs.page("convergence").plots.plots
    assert [plot.getAxis("bottom").labelText for plot in plots] == ["mean Δt", "computing time (s)"]
    for column, plot in enumerate(plots):
        (curve,) = plot.listDataItems()
        assert 10 ** np.array(curve.getData()) == pytest.approx(TRIALS.T[[column, 2]])
        (target,) = [item for item in plot.items if isinstance(item, pg.InfiniteLine)]
        assert target.value() == pytest.approx(-5)
        low, high = plot.viewRange()[1]
        assert low < -5 < 0 < high


def test_a_heat_map_and_its_figure_show_the_chosen_quantity_at_the_labelled_cell(launch):
    vary = ["coupling.k=0,3", "frequencies.width=0:1.2:7"]
    user = launch(UNCOUPLED.edit({"sweep": {"vary": vary, "transient": 1}, "view.tab": "sweep"}))
    tabs = user.window.tabs
    user.click("Run sweep")
    user.wait_for(lambda: tabs.page("sweep").result and tabs.page("sweep").result.complete)
    user.pick(user.find("sweep quantity"), QUANTITIES["std_p"])
    user.settle()
    run = kuracore.run(UNCOUPLED.edit({"coupling.k": 3, "frequencies.width": 0.4}))
    expected = np.linalg.norm(run.p[0, run.t >= 1], axis=1).std()
    (plot,), (chart,) = tabs.page("sweep").view.plots, tabs.page("sweep").view.charts
    across, up = (dict(plot.getAxis(side)._tickLevels[0]) for side in ("bottom", "left"))
    assert (across, up) == ({0: "0", 1: "3"}, {0: "0", 2.5: "0.5", 5: "1"})
    low, high = chart.image.limits
    colour = 255 * colour_scale((expected - low) / (high - low), 255)
    assert plot.items[0].image[2, 1] == pytest.approx(colour, abs=1)
    data = tabs.add_to(FigureData(user.experiment, user.frame))
    cells = make_figure(data, Layout(panels=("sweep",))).axes[0].collections[0].get_array()
    assert cells[2, 1] == pytest.approx(expected)


def test_both_renderers_put_images_points_and_bars_in_the_same_places(qtbot):
    x, y, values = np.array([3.0, 5]), np.array([10.0, 100]), np.array([[0, 1, 2], [3, 4, np.nan]])
    image = Chart("t", "θ", image=Image(values, (0, 4), "share"), x_range=(2, 8), y_range=(-1, 1))
    points = Chart("f", "power", traces=[Trace("a", EULER, x, y, 0, "", y / 2)], log_y=True)
    qtbot.addWidget(view := ChartView())
    view.show_charts([image, points], LIGHT)
    (item,) = view.plots[0].items
    assert item.mapRectToParent(item.boundingRect()).getCoords() == (2, -1, 8, 1)
    assert item.image[1, 0] == pytest.approx(255 * colour_scale(np.array(0.75), 255), abs=1)
    assert item.image[1, 2, 3] == 0
    marks, bars = view.plots[1].items
    assert np.array_equal(marks.getData(), [x, [1, 2]])
    assert 10 ** (bars.opts["y"] + bars.opts["top"]) == pytest.approx([15, 150])
    assert 10 ** (bars.opts["y"] - bars.opts["bottom"]) == pytest.approx([5, 50])
    left, right = JournalFigure(Layout(panels=())).subplots(1, 2)
    ChartAxes(left).show(image)
    ChartAxes(right).show(points)
    (pixels,) = left.images
    assert (tuple(pixels.get_extent()), pixels.origin) == ((2, 8, -1, 1), "lower")
    assert (pixels.get_array()[1, 0], pixels.get_clim()) == (3, (0, 4))
    assert np.array_equal(right.collections[-1].get_offsets().T, [x, y])


def test_a_frame_reads_only_the_new_samples_unless_what_is_plotted_has_changed(launch):
    user = launch(UNCOUPLED)
    t, lineage, read = np.arange(200_000.0), object(), []
    options = DrawingOptions(LIGHT, user.window._workspace.visible_styles(), {}, (0, t[-1]))

    def chart(count, factor=1):
        def value(recorded):
            read.append(len(recorded))
            return factor * recorded

        history = History(t[:count], t[:count, None], lineage)
        return against_time("x", history, FigureData(UNCOUPLED, user.frame), options, value)

    plot = TimePlot(chart(0), LIGHT)
    plot.show_chart(chart(199_990), user.frame)
    read.clear()
    plot.show_chart(chart(200_000), user.frame)
    assert sum(read) < 20
    assert len(plot.lanes[0].getData()[0]) < 5000
    plot.show_chart(chart(200_000, factor=2), user.frame)
    times, values = plot.lanes[0].getData()
    assert np.array_equal(values, 2 * times)


def test_a_bar_that_reaches_zero_runs_off_the_bottom_of_a_logarithmic_chart(qtbot):
    x, y, spread = np.array([[1.0, 2], [10, 100], [5, 900]])
    trace = Trace("a", EULER, x, y, 0, "", spread)
    qtbot.addWidget(view := ChartView())
    view.show_charts([Chart("N", "χ", traces=[trace], log_y=True)], LIGHT)
    (plot,) = view.plots
    bars = [item.boundingRect() for item in plot.items if isinstance(item, pg.ErrorBarItem)]
    plot.vb.updateAutoRange()
    lowest_shown = plot.viewRange()[1][0]
    assert max(bar.bottom() for bar in bars) == pytest.approx(np.log10(100 + 900))
    assert min(bar.top() for bar in bars) < lowest_shown
    assert 0 < lowest_shown < np.log10(10 - 5)
