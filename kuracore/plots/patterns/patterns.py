"""The view Patterns: the nodes against time, groups, local order and time averages."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import PATTERN_PLOTS
from kuracore.model.networks.kinds import AllToAll, GroupToGroup
from kuracore.plots.charts import Caution, Chart, Image
from kuracore.plots.colours import Scale
from kuracore.plots.figure_data import DrawingOptions, FigureData, in_a_row
from kuracore.plots.patterns import node_axis
from kuracore.plots.patterns.group_charts import group_charts
from kuracore.plots.patterns.locking import uncounted_caution
from kuracore.plots.patterns.space_time import local_profile, node_order, space_time_charts
from kuracore.plots.time_chart import against_time
from kuracore.plots.view import Description, View
from kuracore.simulation.observables.local_order import LOCAL_ORDER
from kuracore.simulation.observables.node_states import NODE_STATES, plotted_nodes
from kuracore.studies.patterns.node_averages import NodeAverages
from kuracore.studies.patterns.plotted_nodes import NodeOrder

AVERAGED = ("frequencies", "coherence", "phase-locking")  # the panels that take a run of their own
_OBSERVABLES = {
    "space-time": NODE_STATES.name,
    "local-profile": NODE_STATES.name,
    "groups": "p_groups",
    "local-order": LOCAL_ORDER.name,
}


class Patterns(View):
    label = "Patterns"

    def panels(self) -> dict[str, str]:
        return dict(PATTERN_PLOTS)

    def shown_panels(self, experiment: Experiment) -> list[str]:
        """Return the chosen plots that apply. If none does, the space-time plot stands in."""
        chosen = [name for name in PATTERN_PLOTS if name in experiment.view.patterns.plots]
        return [name for name in chosen if not self.panel_obstacle(name, experiment)] or [
            "space-time"
        ]

    def always_has_tab(self, experiment: Experiment) -> bool:
        return bool(experiment.groups) or not isinstance(experiment.network, AllToAll)

    def panel_study(self, panel: str) -> str:
        return "patterns" if panel in AVERAGED else ""

    def panel_observables(self, panel: str) -> tuple[str, ...]:
        return (_OBSERVABLES[panel],) if panel in _OBSERVABLES else ()

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        if panel == "frequencies" and experiment.system.dimension > 2:
            return "A mean frequency counts turns round a circle, and above 2D there is no phase."
        if panel == "phase-locking" and experiment.system.dimension > 2:
            return "Above 2D there is no phase; look at the coherence."
        if panel == "local-profile":
            return LOCAL_ORDER.obstacle(experiment)
        return super().panel_obstacle(panel, experiment)

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> Sequence[Description]:
        if panel == "space-time":
            return space_time_charts(data, options)
        if panel == "groups":
            return group_charts(data, options)
        if panel == "local-order":
            history = data.frame.measured[LOCAL_ORDER.name]
            return [
                against_time("mean local order", history, data, options, short_label="local order")
            ]
        if panel == "local-profile":
            t, values = local_profile(data)
            chart = _over_nodes("local order", values, node_order(data), data.experiment, options)
            return [replace(chart, title=f"At t = {t:.6g}", y_range=(0, 1))]
        describe = _frequencies if panel == "frequencies" else partial(_matrices, panel)
        return describe(data.results["patterns"], averaged_order(data), options)


def averaged_order(data: FigureData) -> NodeOrder:
    """Sort the nodes of the time averages' own experiment as the view now asks."""
    measured = data.results["patterns"].experiment.model_copy(update={"view": data.experiment.view})
    return NodeOrder.of(measured, data.results["patterns"].omega)


def _over_nodes(
    label: str, values: Floats, order: NodeOrder, experiment: Experiment, options: DrawingOptions
) -> Chart:
    """Chart values (lanes, n) against the quantity that the nodes are sorted by."""
    x, x_label = node_axis.positions(order), node_axis.axis_label(order)
    if order.by == "degree":
        x, x_label = order.degrees, "degree"
    elif order.by == "frequency":
        x = order.frequencies
        x_label = "natural frequency " + ("ω" if experiment.system.dimension == 2 else "|ω|")
    one_by_one = order.by in ("index", "group")
    if remark := node_axis.subsample_in_words(order):
        x_label += f"  ({remark})"
    return Chart(
        x_label,
        label,
        traces=[options.points(lane, x, values[lane, order.rows]) for lane in options.styles],
        x_range=node_axis.extent(order) if one_by_one else _not_too_narrow(x),
        x_divisions=node_axis.divisions(order) if one_by_one else None,
    )


def _not_too_narrow(values: Floats) -> tuple[float, float] | None:
    """Return a wide range for values that differ only by round-off, and None for any others.

    Fitted to its axis, round-off would look like a pattern.
    """
    finite = values[np.isfinite(values)]
    if not len(finite) or np.ptp(finite) > 1e-4 * max(abs(finite).max(), 1):
        return None
    middle = float(finite.mean())
    margin = 0.05 * max(abs(middle), 1)
    return middle - margin, middle + margin


def _span_in_words(averages: NodeAverages) -> str:
    return "t = {:.4g} to {:.4g}".format(*averages.span)


def _stopped(averages: NodeAverages, lanes: list[int]) -> Caution | None:
    numbers = [str(n + 1) for n in lanes if np.isnan(averages.coherence[n, 0, 0])]
    if not numbers:
        return None
    advice = "A lane has no averages if it stops before the end, or has no oscillators."
    return Caution(f"none for lane {', '.join(numbers)}", advice)


def _frequencies(averages: NodeAverages, order: NodeOrder, options: DrawingOptions) -> list[Chart]:
    assert averages.frequencies is not None
    assert averages.uncounted is not None
    values, lanes = averages.frequencies, list(options.styles)
    chart = replace(
        _over_nodes("mean frequency", values, order, averages.experiment, options),
        title=f"From {_span_in_words(averages)}",
        y_range=_not_too_narrow(values[lanes]),
        caution=_stopped(averages, lanes) or uncounted_caution(averages.uncounted[lanes]),
    )
    return [chart]


def _matrices(
    panel: str, averages: NodeAverages, order: NodeOrder, options: DrawingOptions
) -> list[Chart]:
    rows, ends = np.ix_(order.rows, order.rows), node_axis.extent(order)

    def matrix(title: str, image: Image) -> Chart:
        return Chart(
            node_axis.axis_label(order, "j"),
            node_axis.upright_label(order, "i"),
            title,
            image=image,
            x_range=ends,
            y_range=ends,
            square=True,
            x_divisions=node_axis.divisions(order, named=False),
            y_divisions=node_axis.divisions(order),
        )

    network, measured = averages.experiment.network, averages.experiment.measured
    is_signed, values = panel == "coherence", averages.matrices(panel)
    label = f"{'⟨σᵢ·σⱼ⟩' if is_signed else 'phase-locking value'}\n{_span_in_words(averages)}"
    titles = {n: options.names[n] for n in options.styles}
    if measured and measured.against == panel:
        titles = {n: f"{titles[n]}: r = {averages.fit()[n]:.2f}" for n in options.styles}
    scale: Scale = "signed" if is_signed else "positive"
    charts = in_a_row(
        [
            matrix(
                titles[n], Image(values[n][rows], (-1 if is_signed else 0, 1), label, scale=scale)
            )
            for n in options.styles
        ]
    )
    charts = [
        replace(chart, caution=_stopped(averages, [n]))
        for n, chart in zip(options.styles, charts, strict=True)
    ]
    if measured and measured.against == panel:
        nodes = plotted_nodes(averages.experiment)
        theirs = measured.values.array[np.ix_(nodes, nodes)][rows]
        return [*charts, replace(matrix("Measured", _image(theirs, "measured")), shares_y=True)]
    if isinstance(network, AllToAll):
        return charts
    label = "group weight" if isinstance(network, GroupToGroup) else "Aᵢⱼ"
    image = _image(averages.weights[rows], label)
    return [*charts, replace(matrix("j pulls i", image), shares_y=True)]


def _image(values: Floats, label: str) -> Image:
    """Make the image of a matrix. Values that span decades are shown by their logarithms."""
    largest, signed = float(abs(values).max()) or 1.0, values.min() < 0
    if not signed and values.any() and np.median(values[values > 0]) < largest / 30:
        powers = np.log10(np.where(values > 0, values, np.nan))
        limits = float(np.nanmin(powers)), float(np.nanmax(powers))
        return Image(powers, limits, f"log₁₀ {label}", scale="positive")
    limits = (-largest if signed else 0, largest)
    return Image(values, limits, label, scale="signed" if signed else "positive")
