"""|p| and its components against time, and the portraits of p."""

from dataclasses import replace
from functools import partial

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import (
    BLOWN_UP,
    plot_axes,
    plot_label,
    plotted_value,
    spelled_plot,
    usual_plots,
)
from kuracore.notation import indexed
from kuracore.plots.charts import Caution
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.order.portrait import Portrait
from kuracore.plots.style import LEVEL_NAME
from kuracore.plots.time_chart import TimeChart, against_time
from kuracore.plots.view import View
from kuracore.simulation.frame import Frame
from kuracore.simulation.recording import History
from kuracore.simulation.steppers.trajectory import abs_p_at

MOST_LIVE_SAMPLES = 2500  # of a portrait on screen


class OrderParameter(View):
    label = "Order parameter"
    has_theory = True

    def panels(self) -> dict[str, str]:
        """List some panels: any component, and any two or three, make one."""
        return {plot.replace(" ", ""): plot_label(plot) for plot in usual_plots(3, 1)}

    def panel_named(self, name: str) -> str | None:
        try:
            return spelled_plot(name)
        except InputError:
            return None

    def panel_label(self, panel: str) -> str:
        return plot_label(panel)

    def offered_panels(self, experiment: Experiment) -> list[str]:
        usual = usual_plots(experiment.system.dimension)
        return list(dict.fromkeys([*experiment.view.plots, *usual]))

    def shown_panels(self, experiment: Experiment) -> list[str]:
        return list(dict.fromkeys(experiment.view.plots))

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        D = experiment.system.dimension
        return f"p has only {D} components." if max(plot_axes(panel), default=0) >= D else ""

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> list[TimeChart | Portrait]:
        if len(components := plot_axes(panel)) > 1:
            return [_portrait(list(components), data, options)]
        recorded = data.frame.history if components else _with_lengths(data.frame)
        history, remark = data.without_aliases(recorded, of_length=not components)
        chart = against_time(
            plot_label(panel),
            history,
            data,
            options,
            partial(plotted_value, panel),
            limit=BLOWN_UP,
            theory=data.theory,
        )
        if data.level and not components:
            chart = replace(chart, theory=data.level, theory_name=LEVEL_NAME)
        return [replace(chart, caution=Caution(remark, "")) if remark else chart]


def _with_lengths(frame: Frame) -> History:
    """Return p for the plot of |p|. If a file has only |p|, its lane gets a p of that length."""
    history, trajectory = frame.history, frame.experiment.trajectory
    if trajectory is None or trajectory.abs_p is None:
        return history
    p, lane = history.values.copy(), frame.experiment.trajectory_lane
    p[:, lane] = 0
    p[:, lane, 0] = abs_p_at(trajectory, history.t)
    return replace(history, values=p)


def _portrait(components: list[int], data: FigureData, options: DrawingOptions) -> Portrait:
    history, remark = data.without_aliases(data.frame.history)
    frame, theory = replace(data.frame, history=history), data.theory
    if options.live:
        t, p = frame.recent(MOST_LIVE_SAMPLES)
        if t[0] > frame.history.t[0] and not remark:
            remark = f"last {MOST_LIVE_SAMPLES:,} samples"
    else:
        samples = options.samples(frame.history)
        t, p = frame.history.t[samples], frame.history.values[samples]
    points = p[..., components]
    exact = None
    if theory:
        samples = slice(None) if options.live else options.samples(theory)
        exact = theory.values[samples, 0][:, components]
    return Portrait(
        tuple(indexed("p", component) for component in components),
        t,
        np.where(abs(points) <= BLOWN_UP, points, np.nan),
        options.styles,
        (data.experiment.view.azimuth, data.experiment.view.elevation),
        exact,
        remark,
    )
