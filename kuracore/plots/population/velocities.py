"""With inertia: each oscillator's velocity against its angle, and the mean frequency."""

import math
from dataclasses import replace

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.plots.charts import QUARTERS, WHOLE_TURN, Chart
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.time_chart import TimeChart, against_time
from kuracore.plots.view import View
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.of_velocities import angular_velocities

_PLANE, _MEAN = "angle-velocity", "mean-frequency"
_FEW = 50  # oscillators, which get larger dots


class Velocities(View):
    label = "Velocities"

    def panels(self) -> dict[str, str]:
        return {_MEAN: "Mean frequency against time", _PLANE: "Velocity against angle"}

    def obstacle(self, experiment: Experiment) -> str:
        return "" if experiment.has_velocities else "It needs inertia, from Add term…."

    def panel_observables(self, panel: str) -> tuple[str, ...]:
        return ("mean_frequency",) if panel == _MEAN else ()

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        has_no_angle = panel == _PLANE and experiment.system.dimension > 2
        return self.obstacle(experiment) or ("It needs D = 2." if has_no_angle else "")

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> list[Chart | TimeChart]:
        frame = data.frame
        if panel == _MEAN:
            label = "mean frequency" if frame.sigma.shape[-1] == 2 else "mean speed |v|"
            history, limit = frame.measured.get("mean_frequency"), _limit_of_axis(frame)
            return [against_time(label, history, data, options, limit=limit)]
        if frame.velocities is None:
            return []
        theta = np.arctan2(frame.sigma[..., 1], frame.sigma[..., 0])
        rates = angular_velocities(frame.sigma, frame.velocities)
        sizes = [2.5] * theta.shape[1] if theta.shape[1] <= _FEW else []
        running = (n for n in options.styles if not frame.stops[n])
        traces = [replace(options.points(n, theta[n], rates[n]), sizes=sizes) for n in running]
        title, N = frame.clock, frame.experiment.system.oscillators
        if theta.shape[1] < N:
            title += f", {theta.shape[1]:,} of {N:,} oscillators"
        return [Chart("θ", "dθ/dt", title, traces, x_range=WHOLE_TURN, x_divisions=QUARTERS)]


def _limit_of_axis(frame: Frame) -> float:
    """Return a mean frequency that only a lane which has blown up goes beyond."""
    history = frame.measured.get("mean_frequency")
    if not (history and any(frame.stops)):
        return math.inf
    sizes = [abs(each[np.isfinite(each)]) for each in history.values.T]
    usual = (
        np.median(each) if stop else each.max()
        for each, stop in zip(sizes, frame.stops, strict=True)
        if len(each)
    )
    return 3 * float(max(usual, default=0)) or math.inf
