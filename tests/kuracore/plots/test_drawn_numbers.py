"""The numbers on matplotlib's axes, against runs and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex
from scipy.linalg import expm

import kuracore
from kuracore.api.running_for_figures import run_for_panels, usual_panels
from kuracore.files.figure_files import make_figure, panels_of
from kuracore.plots.figures.journal_style import journal_style
from kuracore.plots.figures.layout import Layout
from kuracore.plots.figures.page import Page
from kuracore.plots.order.portrait import dashed
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR
from kuracore.simulation.recording import History
from kuracore.studies.convergence import study as of_convergence
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.running import run_sweep
from tests.plotted import (
    EULER,
    STEERED,
    STUDY,
    TRIALS,
    UNCOUPLED,
    box_coordinates,
    with_reference,
)
from tests.systems import arrays


def gathered(experiment, *panels, at=None, **known):
    return run_for_panels(experiment, panels, lambda _: None, at=at, results=known)


def axes_of(data, panel, **layout):
    """The first with more in it than a note."""
    figure = make_figure(data, Layout(panels=(panel,), **layout))
    return next(axes for axes in figure.axes if axes.has_data())


def drawn(experiment, panel, **known):
    return axes_of(gathered(experiment, panel, **known), panel)


@pytest.mark.parametrize(
    ("panel", "value"),
    [("|p|", lambda p: np.sqrt((p**2).sum(axis=-1))), ("p2", lambda p: p[..., 1])],
)
def test_each_lane_is_drawn_against_time_with_a_mark_for_each_change(panel, value):
    run, axes = kuracore.run(STEERED), drawn(STEERED, panel)
    *lanes, marks = axes.lines
    assert lanes[0].get_color() == EULER
    for line, expected in zip(lanes, value(run.p), strict=True):
        assert np.array_equal(line.get_xdata(), run.t)
        assert line.get_ydata() == pytest.approx(expected, rel=1e-14)
    assert list(marks.get_xdata()) == [0.5, 1.25]
    assert axes.get_xlim() == (0, 2)


@pytest.mark.parametrize("name", ["p", "largest", "rms", "lag", "drift", "norm"])
def test_an_error_panel_draws_the_error_of_its_name(name):
    experiment = with_reference(STEERED)
    run, axes = kuracore.run(experiment, diagnostics=[name]), drawn(experiment, f"error-{name}")
    assert axes.get_yscale() == "log"
    for lane in (0, 1):
        t, values = axes.lines[lane].get_data()
        assert np.array_equal(t, run.t[1:])
        expected = np.maximum(run.diagnostics[name][lane, 1:], 1e-16)
        assert values == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_shade_begins_where_the_references_error_is_too_large():
    data = gathered(with_reference(STEERED), "p1")
    assert not axes_of(data, "p1").patches
    error = History(np.array([0.5, 1.5, 2]), np.array([[1e-9], [1e-2], [1]]), object())
    frame = replace(data.frame, measured={REFERENCE_ERROR.name: error})
    (shade,) = axes_of(replace(data, frame=frame), "p1").patches
    assert (shade.get_x(), shade.get_width()) == (1.5, 0.5)


def test_the_theory_of_uncoupled_oscillators_decays_and_turns():
    start = kuracore.run(UNCOUPLED).p[0, 0] @ [1, 1j]
    t, p2 = drawn(UNCOUPLED, "p2").lines[0].get_data()
    exact = start * np.exp((2j - 0.5) * t)
    assert t[-1] == 2
    assert p2 == pytest.approx(exact.imag, abs=1e-7)
    x, y = drawn(UNCOUPLED, "p2xp1").lines[-1].get_data()
    assert y + 1j * x == pytest.approx(exact, abs=1e-7)


def test_a_portrait_has_its_first_component_across_and_only_the_chosen_times():
    run = kuracore.run(STEERED)
    axes = axes_of(gathered(STEERED, "p3xp1"), "p3xp1", start=0.5, end=1.5)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$p_{3}$", "$p_{1}$")
    for line, p in zip(axes.lines, run.p[:, (run.t >= 0.5) & (run.t <= 1.5)], strict=True):
        assert np.array_equal(line.get_xydata(), p[:, [2, 0]])


def test_a_3d_portrait_is_seen_from_the_camera_and_its_scales_fit_its_path():
    experiment = STEERED.edit({"view.azimuth": 0.6, "view.elevation": 0.3})
    axes = drawn(experiment, "p2xp3xp1")
    (path,) = [
        lines.get_segments()[0]
        for lines in axes.collections
        if hasattr(lines, "get_segments") and to_hex(lines.get_color()[0]) == EULER
    ]
    p = kuracore.run(experiment).p[0]
    assert path == pytest.approx(box_coordinates(p[:, [1, 2, 0]], 0.6, 0.3))
    places = np.array([text.get_position() for text in axes.texts]).reshape(3, 3, 2)
    names = ["$p_{2}$", "−1", "1", "$p_{3}$", "−1", "1", "$p_{1}$", "−1", "1"]
    assert [text.get_text() for text in axes.texts] == names
    along = box_coordinates(np.eye(3), 0.6, 0.3)
    assert places[:, 2] - places[:, 1] == pytest.approx(2 * along, rel=0.2)


def test_dashes_have_their_lengths_however_the_path_is_sampled():
    x = np.array([0, 0.5, 0.5, 4.2, 6, 7, 10])
    pieces = dashed(np.column_stack([x, 0 * x, 0 * x]), np.array([3.0, 1.0]))[..., 0]
    for place in np.arange(0.05, 10, 0.1):
        assert ((pieces[:, 0] < place) & (place < pieces[:, 1])).any() == (place % 4 < 3)


@pytest.mark.parametrize(("panel", "column"), [("order", 0), ("cost", 1)])
def test_a_study_draws_errors_against_steps_or_seconds(panel, column):
    axes = drawn(STEERED, panel, convergence=STUDY)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert ("Delta t" in axes.get_xlabel()) == (panel == "order")
    assert np.array_equal(axes.lines[0].get_xydata(), TRIALS[:, [column, 2]])
    (markers,) = axes.collections
    assert np.array_equal(markers.get_offsets(), TRIALS[:, [column, 2]])
    # The first error is too large to follow a power law, so the fit leaves it out.
    assert [to_hex(each) for each in markers.get_facecolors()] == ["#ffffff", EULER, EULER, EULER]
    assert axes.figure.legends[0].get_texts()[0].get_text() == "Euler: order 1.0"
    for (low, high), values in zip(
        (axes.get_xlim(), axes.get_ylim()), TRIALS.T[[column, 2]], strict=True
    ):
        assert low < values.min() < values.max() < high


def test_a_search_draws_its_target_and_fills_the_cheapest_trial_that_meets_it():
    axes = drawn(STEERED, "cost", convergence=replace(STUDY, target=0.05))
    assert list(axes.lines[1].get_ydata()) == [0.05, 0.05]
    fills = [to_hex(each) for each in axes.collections[0].get_facecolors()]
    assert fills == ["#ffffff", "#ffffff", EULER, "#ffffff"]


def swept(*vary, system=UNCOUPLED, **settings):
    experiment = system.edit({"sweep": {"vary": list(vary), "transient": 1, **settings}})
    *_, results = run_sweep(Plan(experiment))
    return drawn(experiment, "sweep", sweep=results)


def late_magnitudes(edits):
    run = kuracore.run(UNCOUPLED.edit(edits))
    return np.linalg.norm(run.p[0, run.t >= 1], axis=1)


def test_a_sweep_draws_the_mean_and_spread_over_seeds_beside_kuramotos_curve():
    axes = swept("coupling.k=0,1.2", seeds=3)  # of two, the median is the mean
    seeds = [UNCOUPLED.system.seed + n for n in range(3)]
    means = np.array(
        [
            [late_magnitudes({"coupling.k": k, "system.seed": s}).mean() for s in seeds]
            for k in (0, 1.2)
        ]
    )
    assert axes.lines[0].get_xydata() == pytest.approx(
        np.column_stack([[0, 1.2], means.mean(axis=1)])
    )
    bars = np.array(axes.containers[0].lines[2][0].get_segments())[..., 1]
    assert bars[:, 1] - bars[:, 0] == pytest.approx(2 * means.std(axis=1, ddof=1))
    k, p = axes.lines[1].get_xydata()[1:].T
    assert p**2 == pytest.approx(1 - 1 / k, abs=1e-12)


def test_a_heat_map_has_the_first_parameter_across_and_shows_the_chosen_quantity():
    axes = swept("coupling.k=0,3", "frequencies.width=0:1.2:7", show="std_p")
    cells = axes.collections[0].get_array()
    assert cells.shape == (7, 2)
    edits = {"coupling.k": 3, "frequencies.width": 0.4}
    assert cells[2, 1] == pytest.approx(late_magnitudes(edits).std())
    assert [(tick.get_position()[0], tick.get_text()) for tick in axes.get_xticklabels()] == [
        (0, "0"),
        (1, "3"),
    ]
    assert {tick.get_position()[1]: tick.get_text() for tick in axes.get_yticklabels()}[5] == "1"


def test_each_lane_of_a_sweep_has_its_own_curve():
    lanes = [*UNCOUPLED.integrator, {"method": "euler", "dt": 0.005}]
    system = UNCOUPLED.edit({"integrator": lanes})
    run = kuracore.run(system.edit({"coupling.k": 3}))
    means = np.linalg.norm(run.p[:, run.t >= 1], axis=-1).mean(axis=1)
    lines = swept("coupling.k=0,3", system=system).lines[:2]
    assert [line.get_ydata()[1] for line in lines] == pytest.approx(means, rel=1e-12)


def test_sweeps_and_locking_draw_only_the_chosen_lanes():
    lanes = [*UNCOUPLED.integrator, {"method": "euler", "dt": 0.005}]
    system = UNCOUPLED.edit({"integrator": lanes})
    result = kuracore.sweep(system, "coupling.k=0,3")
    axes = kuracore.figure(result, ["std_p"], lanes=[2]).axes[0]
    assert len(axes.lines) == 1
    assert axes.lines[0].get_ydata() == pytest.approx(result.columns["std_p"][1::2])
    maps = kuracore.sweep(system, ["coupling.k=0,3", "frequencies.width=0:1.2:7"])
    titles = [each.get_title() for each in kuracore.figure(maps, lanes=[2]).axes]
    assert [title.split()[0] for title in titles if title] == ["Euler"]
    assert len(kuracore.figure(system, ["locking"], lanes=[2]).axes[0].collections) == 1


def test_locking_shows_how_euler_slows_a_free_oscillator():
    lanes = [{"method": method, "dt": 0.05} for method in ("rotation", "euler")]
    wide = {"kind": "uniform", "mean": 3, "width": 2}
    axes = drawn(UNCOUPLED.edit({"integrator": lanes, "frequencies": wide}), "locking")
    (omega, exact), (_, slowed) = (np.array(each.get_offsets()).T for each in axes.collections)
    assert exact == pytest.approx(omega)
    assert slowed == pytest.approx(np.arctan(0.05 * omega) / 0.05)


def test_the_circle_of_a_chosen_lane_has_its_oscillators_at_the_chosen_moment():
    lanes = [{"method": method, "dt": 0.005} for method in ("rotation", "euler")]
    experiment = UNCOUPLED.edit({"integrator": lanes})
    axes = axes_of(gathered(experiment, "spheres", at=1), "spheres", lanes=(2,))
    x, y = max((np.array(each.get_offsets()) for each in axes.collections), key=len).T
    final = kuracore.run(experiment.edit({"run.duration": 1})).final[1]
    assert np.sort(np.arctan2(y, x)) == pytest.approx(np.sort(np.angle(final @ [1, 1j])))


def test_the_magnified_step_is_an_undistorted_view_of_where_each_method_goes():
    free = STEERED.edit({"coupling.matrix": np.zeros((3, 3)), "forcing": {}, "change": []})
    data = gathered(free, "step-axes", "step")
    for panel, label in (("step-axes", "true axis"), ("step", "true end")):
        axes = axes_of(data, panel)
        assert label in [text.get_text() for text in axes.texts]
    step = data.results["step"]
    sigma, hW = step.sigma, step.h * arrays(free)[1][0]
    euler, stages = sigma + hW @ sigma, [sigma]
    for share in (0.5, 0.5, 1):
        stages.append(sigma + share * hW @ stages[-1])
    true = np.array([euler / np.linalg.norm(euler), *stages[1:], expm(hW) @ sigma]) - sigma
    dots = [each.get_offsets() for each in axes.collections if isinstance(each, PathCollection)]
    *ends, start = np.array(np.vstack(dots))
    shown = np.array(ends) - start
    order = np.linalg.norm(shown[1:4], axis=1).argsort()  # the stages are drawn in any order
    shown[1:4] = shown[1:4][order]
    view = np.linalg.lstsq(true, shown)[0]
    assert shown == pytest.approx(true @ view, abs=1e-9)
    assert view.T @ view / (view[:, 0] @ view[:, 0]) == pytest.approx(np.eye(2), abs=1e-9)


def test_oscillators_that_lock_are_drawn_at_their_mean_frequency():
    narrow = {"kind": "uniform", "mean": 2, "width": 0.2}
    experiment = UNCOUPLED.edit({"coupling.k": 4, "frequencies": narrow, "run.duration": 20})
    omega = experiment.frequencies.draw(experiment.system).ravel()
    natural, effective = drawn(experiment, "locking").collections[0].get_offsets().T
    assert len(natural) > 0.8 * len(omega)
    assert set(natural) <= set(omega)
    assert list(effective) == pytest.approx([omega.mean()] * len(effective), abs=0.01)


def test_a_film_draws_curves_only_as_far_as_its_moment():
    layout, run = Layout(panels=("p1", "p1xp2")), kuracore.run(STEERED)
    with journal_style(layout):
        page = Page(panels_of(gathered(STEERED), layout), layout)
        page.show(gathered(STEERED, at=1).frame)
    against_time, portrait = (axes.lines[1] for axes in page.figure.axes)
    assert np.array_equal(against_time.get_ydata(), run.p[1, run.t <= 1, 0])
    assert np.array_equal(portrait.get_xydata(), run.p[1, run.t <= 1, :2])


def test_only_what_the_panels_need_is_run(monkeypatch):
    monkeypatch.setattr(of_convergence, "converge", None)
    data = gathered(STEERED, "order", convergence=STUDY)
    assert (data.results["convergence"], data.frame.reached) == (STUDY, 0)
    assert axes_of(data, "order", start=1).lines  # a time range does not concern a study
    assert set(gathered(STEERED, "p1").frame.measured) == {"step", "rejected"}


def test_the_usual_panels_are_those_of_the_tab_if_the_run_alone_fills_it():
    def usual(**view):
        return usual_panels(STEERED.edit({"view": view}))

    assert usual(tab="errors", errors=["largest", "norm"]) == ["error-norm"]
    assert usual(tab="convergence", plots=["p2"]) == ["p2"]
    assert usual(plots=[]) == ["|p|"]
