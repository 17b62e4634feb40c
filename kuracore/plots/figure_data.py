"""What a view describes its panels from, for a figure or for the screen."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.plots.charts import Chart, Trace
from kuracore.plots.spheres.scene import SceneMaker
from kuracore.plots.style import Colours, LaneStyle
from kuracore.simulation.frame import Frame, Subsample
from kuracore.simulation.observables.reference_error import trusted_until
from kuracore.simulation.recording import History
from kuracore.studies.runs.aliasing import aliased_spans

TOO_FAST_FOR_SAMPLES = "left out: too fast for its samples"


@dataclass(frozen=True)
class FigureData:
    """A frame of a run, and the results of studies, from which panels are described.

    `experiment` gives the view's settings and the lanes' names.
    """

    experiment: Experiment
    frame: Frame
    scenes: SceneMaker = field(default_factory=SceneMaker)
    results: Mapping[str, Any] = field(default_factory=dict)  # of studies, by their names
    sweep_quantity: str = "mean_p"  # the column of the sweep that is plotted
    theory: History | None = None  # Ott and Antonsen's p(t)
    level: History | None = None  # with noise, the stationary |p| as (S, 1, 1)
    heading: str = ""  # for its panels, where a figure has several experiments

    @cached_property
    def steering_times(self) -> Floats:
        return np.array([change.time for change in self.experiment.change])

    def without_aliases(self, history: History, *, of_length: bool = False) -> tuple[History, str]:
        """Return a recording of p with NaN where its curve would be an alias, and a remark if so.

        The plots take samples as close as they need, so this happens only in a run too long for
        that, or one that cannot be run again. A file's samples stay, as they are what is being
        checked. With `of_length`, the curve is that of |p|.
        """
        spans = aliased_spans(self.frame.experiment, history.t, of_length=of_length)
        if not spans:
            return history, ""
        if self.experiment.trajectory is not None:
            return history, "too few samples: the lines between them are not the motion"
        values = history.values.copy()
        for start, end in spans:
            values[(history.t > start) & (history.t <= end)] = np.nan
        return replace(history, values=values), TOO_FAST_FOR_SAMPLES

    @cached_property
    def trusted_until(self) -> float:
        """The time from which the reference is no longer the truth."""
        return trusted_until(self.frame.measured)


@dataclass(frozen=True)
class DrawingOptions:
    """What the window or the figure decides for a view."""

    colours: Colours
    styles: dict[int, LaneStyle]  # of the lanes to draw, counted from 0
    names: dict[int, str]  # likewise
    span: tuple[float, float]  # the times to draw
    live: bool = False  # for the screen, where it is described again at every frame

    def samples(self, history: History) -> slice:
        """Return the samples that lie within the span."""
        start, end = self.span
        return slice(int(history.t.searchsorted(start)), int(history.t.searchsorted(end, "right")))

    def curve(self, lane: int, x: Floats, y: Floats) -> Trace:
        """Make a line with the lane's name, colour, width and dashes."""
        return Trace(self.names[lane], self.styles[lane].colour, x, y, style=self.styles[lane])

    def points(self, lane: int, x: Floats, y: Floats) -> Trace:
        """Make small markers with the lane's name and colour."""
        return Trace(self.names[lane], self.styles[lane].colour, x, y, marker=lane, line="")


def blank_frame(experiment: Experiment) -> Frame:
    """Make a frame with no oscillators and no known p, from which a view can describe its axes."""
    lanes, D = len(experiment.integrator), experiment.system.dimension
    p, nobody = np.full((lanes, D), np.nan), np.zeros(0, dtype=np.int64)
    return Frame(
        experiment=experiment,
        time=0.0,
        subsample=Subsample(nobody, np.zeros((0, 0)), np.zeros(0), 0.0),
        sigma=np.zeros((lanes, 0, D)),
        p=p,
        F=np.zeros(D),
        history=History(np.zeros(1), p[None], object()),
        traced=nobody,
        track_t=np.zeros(0),
        tracks=np.zeros((0, lanes, 0, D)),
        stops=(None,) * lanes,
        step_sizes=(np.nan,) * lanes,
        measured={},
    )


def lane_title(lane: int, frame: Frame, options: DrawingOptions) -> str:
    stop = frame.stops[lane] if lane < len(frame.stops) else None
    return options.names[lane] + (f", stopped at t = {stop.time:.4g}" if stop else "")


def in_a_row(charts: list[Chart]) -> list[Chart]:
    """Put charts in a row that shares the first one's y axis and the last one's colour bar."""
    return [
        replace(chart, shares_y=n > 0, shares_bar=n < len(charts) - 1)
        for n, chart in enumerate(charts)
    ]
