"""A branch of steady states over its sweep; and one state's eigenvalues and least stable mode."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import ViewSettings
from kuracore.model.motion import length, normalised
from kuracore.plots.charts import Chart, PointLabel, Trace
from kuracore.plots.colours import direction_colours, phase_colours
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.network.layout import network_layout
from kuracore.plots.network.scene import link_lines
from kuracore.plots.patterns.group_charts import group_label
from kuracore.plots.shapes import Dots, Lines, Picture, arrow_pieces
from kuracore.plots.spheres.depth_layers import DepthLayers
from kuracore.plots.spheres.projections import CircleProjection, OrthographicProjection
from kuracore.plots.studies.sweep import sweep_charts
from kuracore.plots.style import GROUP_COLOURS, Colours, rgba
from kuracore.plots.view import View
from kuracore.simulation.frame import evenly
from kuracore.studies.branches.continuation import BranchPoint
from kuracore.studies.branches.results import EVENT_NAMES, BranchResults
from kuracore.studies.study import study_named
from kuracore.studies.sweeps.results import SweepResults

_EVENT_MARKERS = {"fold": 0, "hopf": 3, "branch": 1}
_MOST_LABELLED, _MOST_GROUPS, _MOST_ARROWS = 6, 4, 300
_ARROW = 0.4  # the longest one's length, in radians


class SteadyStates(View):
    label = "Steady states"
    study = "branch"

    def panels(self) -> dict[str, str]:
        return {
            "branch": "Branch of steady states",
            "eigenvalues": "Eigenvalues of the steady state",
            "mode": "Its least stable mode",
        }

    def always_has_tab(self, experiment: Experiment) -> bool:
        return experiment.branch is not None

    def can_describe(self, panel: str, data: FigureData) -> bool:
        found = data.results.get("branch")
        return bool(found and (found.path or panel != "branch"))

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> list[Chart | Picture]:
        results: BranchResults = data.results["branch"]
        point, colours = results.chosen or results.start, options.colours
        if panel == "branch":
            chart = branch_chart(results, colours, marked=point if options.live else None)
            return [_over_sweep(chart, results, data.results.get("sweep"), options)]
        title = results.where(point) if results.path else results.equations
        if panel == "eigenvalues":
            return [replace(eigenvalue_chart(point, colours), title=title)]
        picture = mode_picture(results, point, data.experiment.view, colours)
        return [replace(picture, title="Least stable mode") if options.live else picture]


def _label(results: BranchResults, event: BranchPoint, colours: Colours) -> PointLabel:
    """Label an event with its value. At a fold, that goes on the side away from the branch."""
    side, text = 0, f"{event.value:.5g}".replace("-", "−")
    places = [n for n, each in enumerate(results.points) if each is event]
    if event.event == "fold" and places:
        near = results.points[max(places[0] - 2, 0) : places[0] + 3]
        side = 1 if sum(each.value - event.value for each in near) < 0 else -1
    return PointLabel(event.value, float(length(event.means[0])), text, colours.fault, side=side)


def _stretches(points: tuple[BranchPoint, ...]) -> Iterator[tuple[bool, list[BranchPoint]]]:
    """Yield whether each part of a branch is stable, and its points. Neighbours share one."""

    def is_stable(pair: tuple[BranchPoint, BranchPoint]) -> bool:
        plain = [point.unstable for point in pair if not point.event]
        return not max(plain or [point.unstable for point in pair])

    for stable, pairs in groupby(pairwise(points), is_stable):
        starts, ends = zip(*pairs, strict=True)
        yield stable, [*starts, ends[-1]]


def branch_chart(
    results: BranchResults, colours: Colours, marked: BranchPoint | None = None
) -> Chart:
    groups, traces = results.present.population.partition, list[Trace]()
    names = groups.names if groups and 1 < len(groups.names) <= _MOST_GROUPS else ()

    def trace(label: str, colour: str, points: list[BranchPoint], row: int = 0) -> Trace:
        x, y = np.array([(point.value, length(point.means[row])) for point in points]).T
        y = y.round(10)  # or the axis of a constant |p| would magnify its round-off
        return Trace(label, colour, x, y, entries=points, weight=1 if row else 1.4)

    for stable, points in _stretches(results.points):
        parts = [trace("stable" if stable else "unstable", colours.text, points)]
        for n, name in enumerate(names):
            parts.append(trace(group_label(name) * stable, GROUP_COLOURS[n], points, n + 1))
        traces += [replace(each, line="-" if stable else "--") for each in parts]
    for kind, marker in _EVENT_MARKERS.items():
        if points := [point for point in results.events if point.event == kind]:
            look = trace(EVENT_NAMES[kind], colours.fault, points)
            traces.append(replace(look, marker=marker, line="", sizes=[3.2] * len(points)))
    if marked:
        ring = trace("", colours.mark, [marked])
        traces.insert(0, replace(ring, marker=0, line="", sizes=[5.5], hollow=[True], entries=()))
    labels = [_label(results, each, colours) for each in results.events[:_MOST_LABELLED]]
    assert results.settings.span
    ends = [*results.settings.span[1:], results.start.value]
    return Chart(
        results.symbol,
        "|p|",
        results.equations,
        traces,
        None,
        (min(ends), max(ends)),
        labels=labels,
    )


def belongs_with(results: BranchResults, sweep: SweepResults) -> bool:
    """Whether a sweep is of the same equation, over the same parameter and no other."""
    swept = sweep.plan.experiment.model_copy(
        update={"branch": results.experiment.branch, "integrator": results.experiment.integrator}
    )
    is_same = not study_named("branch").differences(results.experiment, swept, results)
    return is_same and [each.path for each in sweep.plan.ranges] == [results.path]


def _over_sweep(
    chart: Chart, results: BranchResults, sweep: SweepResults | None, options: DrawingOptions
) -> Chart:
    if not (sweep and belongs_with(results, sweep)):
        return chart
    lanes = [n for n in options.styles if n < len(sweep.plan.experiment.integrator)]
    (swept,) = sweep_charts(sweep, "mean_p", options.colours, lanes)
    runs = [
        replace(x, line="", travel=0, entries=(), sizes=[2.6] * len(x.x))
        for x in swept.traces
        if x.entries
    ]
    return replace(chart, traces=runs + chart.traces)


def eigenvalue_chart(point: BranchPoint, colours: Colours) -> Chart:
    values = point.eigenvalues
    low, high = min(values.real.min(initial=0), 0), max(values.real.max(initial=0), 0)
    width = (high - low) or 1
    height = max(abs(values.imag).max(initial=0), 0.1 * width)
    traces = [Trace("", colours.faint, np.zeros(2), np.array([-2, 2]) * height, line=":")]
    for some, colour in (
        (values[point.unstable :], colours.text),
        (values[: point.unstable], colours.fault),
    ):
        traces.append(Trace("", colour, some.real, some.imag, 0, "", sizes=[2.2] * len(some)))
    x_range = low - 0.05 * width, high + 0.1 * width
    return Chart("Re λ", "Im λ", "", traces, None, x_range, (-1.1 * height, 1.1 * height))


def mode_picture(
    results: BranchResults, point: BranchPoint, view: ViewSettings, colours: Colours
) -> Picture:
    x, mode, D = point.x, point.mode, point.x.shape[1]
    shown = np.union1d(evenly(len(x), _MOST_ARROWS), np.argsort(-length(mode))[:20])
    axes = np.linalg.svd(np.vstack([x[shown], mode[shown]]), full_matrices=len(x) < D)[2]
    if results.present.network.has_links:
        return _on_network(results.present, x, mode, shown, axes, colours)
    basis, caption = (np.eye(3), "") if D == 3 else (axes[:3], "Along its principal axes" * (D > 3))
    view = view.model_copy(update={"zoom": 0.92})
    projection = CircleProjection(view) if D == 2 else OrthographicProjection(view, basis, caption)
    layers = DepthLayers()
    ball, tails = projection.guides(layers, colours), projection.points(x[shown])
    layers.dots(tails, rgba(colours.neutral), 7 if len(x) < 100 else 4)
    tips = projection.points(x[shown] + _ARROW * mode[shown])
    layers.lines(arrow_pieces(tails, tips), rgba(colours.mark), 1.6)
    return replace(
        layers.picture(ball),
        remark="Each dot is a group's p" if results.settings.reduced else caption,
    )


def _on_network(
    present: Experiment, x: Floats, mode: Floats, shown: np.ndarray, axes: Floats, colours: Colours
) -> Picture:
    layout = network_layout(present.population, present.view.network.layout)
    if x.shape[1] == 2:
        ahead = x[:, 0] * mode[:, 1] - x[:, 1] * mode[:, 0]
        moves, paints, remark = ahead[:, None] * [0, 1], phase_colours(x), "Up is ahead in phase"
    else:
        moves = mode @ np.linalg.svd(mode, full_matrices=len(x) < 2)[2][1::-1].T
        paints = direction_colours(x if x.shape[1] == 3 else normalised(x @ axes[:3].T))
        remark = "Arrows along the mode's two main axes"
    points = 0.8 * layout.points
    links = [replace(each, ends=0.8 * each.ends) for each in link_lines(layout, colours)]
    dots = Dots(points, paints / 255, np.full(len(x), np.clip(90 / len(x) ** 0.5, 2, 10)))
    pieces = arrow_pieces(points[shown], points[shown] + 0.2 * moves[shown])
    arrows = Lines(pieces, np.tile(rgba(colours.mark), (len(pieces), 1)), 1.4)
    return Picture([*links, dots, arrows], aspect=layout.aspect, remark=remark)
