"""The nodes against time as an image, and their local order at one moment."""

import math
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.control_layout import SLACK
from kuracore.model.motion import length
from kuracore.notation import indexed
from kuracore.plots.charts import Caution, Chart, Image, Trace
from kuracore.plots.colours import Scale, direction_colours
from kuracore.plots.figure_data import DrawingOptions, FigureData, in_a_row, lane_title
from kuracore.plots.patterns import node_axis
from kuracore.simulation.frame import Frame, evenly
from kuracore.simulation.observables.node_states import (
    LOCAL,
    NODE_STATES,
    RATE,
    most_samples,
    plotted_nodes,
)
from kuracore.studies.patterns.plotted_nodes import NodeOrder

_SMALLEST_P = 1e-6  # below it, p has no direction to speak of
ALIASING_TURN = 2.0  # radians from one column or sample to the next; at π a motion seems to reverse
_ALIASED_SHARE = 0.1  # of the time; a node that slips now and then shows no false stripes


def node_order(data: FigureData) -> NodeOrder:
    """Order the nodes by the frequencies that are in force at the frame's moment."""
    drawn = data.frame.subsample
    rows = drawn.indices.searchsorted(plotted_nodes(data.experiment))
    return NodeOrder.of(data.experiment, drawn.omega[rows])


@dataclass(frozen=True)
class TimeColumns:
    """Evenly spaced times, each with the sample that is nearest to it."""

    t: Floats
    samples: Indices
    spacing: float

    @classmethod
    def of(
        cls, times: Floats, span: tuple[float, float], reached: float, most: int
    ) -> "TimeColumns":
        """Divide the span into about `most` columns or fewer, and take those up to `reached`.

        The spacing is a multiple of the samples', and does not change while the run goes on.
        """
        start, end = span
        near = times[max(times.searchsorted(start) - 1, 0) : times.searchsorted(end) + 2]
        gaps = np.diff(near[-10_000:])
        # The median passes over the last gap, which the end of the run may have cut short.
        gap = float(np.sort(gaps)[len(gaps) // 2] if len(gaps) else times[0])
        spacing = gap * max(math.ceil((end - start) / gap / most - 1e-6), 1)
        first = math.ceil(max(start, times[0]) / spacing - 1e-6)
        last = math.floor(min(end, times[-1], reached) / spacing + 1e-6)
        t = np.arange(first, last + 1) * spacing
        after = times.searchsorted(t).clip(max=len(times) - 1)
        before = (after - 1).clip(min=0)
        return cls(t, np.where(t - times[before] < times[after] - t, before, after), spacing)

    def image(
        self,
        values: Floats,
        limits: tuple[float, float],
        label: str,
        scale: Scale,
        y_range: tuple[float, float],
    ) -> Image:
        """Make an image of values (columns, rows, …). With no column yet, it is blank."""
        left, right = self.t[[0, -1]] if len(self.t) else (0.0, 0.0)
        if not len(values):
            values = np.full((1, *values.shape[1:]), np.nan)
        edges = (left - self.spacing / 2, right + self.spacing / 2, *y_range)
        return Image(values.swapaxes(0, 1), limits, label, scale=scale, edges=edges)


def most_columns(options: DrawingOptions) -> int:
    return 600 if options.live else 2000


def moment_of(frame: Frame, options: DrawingOptions) -> float | None:
    """Return where a line marks the moment on screen, after a scrub."""
    return frame.time if options.live and frame.time < frame.reached else None


def too_fast_for_columns(who: str, spacing: float, brief: str = "left out: too fast") -> Caution:
    return Caution(
        brief,
        f"{who} too far between columns {spacing:.3g} apart, so the stripes would be false. Zoom "
        "in on t, shorten the run, or take the phases relative to p.",
    )


class SpaceTime:
    """The numbers of the space-time plot. Sorting and colouring it anew takes no new samples."""

    def __init__(self, data: FigureData, options: DrawingOptions) -> None:
        self._frame, experiment = data.frame, data.experiment
        self._settings, self._planar = experiment.view.patterns, experiment.system.dimension == 2
        self._history = history = data.frame.measured[NODE_STATES.name]
        self.order, self.span = node_order(data), options.span
        interval, first = data.frame.interval, float(history.t[0])
        begins_late = first > experiment.start_time + most_samples(experiment) * interval / 4
        self.dropped = experiment.run.duration == math.inf and begins_late
        if self.dropped and self.span[1] > first:
            last = max(first + most_samples(experiment) * interval, history.t[-1])
            self.span = (
                max(self.span[0], first),
                min(self.span[1], max(last, self.span[0] + interval)),
            )
        self.columns = TimeColumns.of(
            history.t, self.span, data.frame.reached, most_columns(options)
        )
        self.t = history.t[self.columns.samples]

    def scale(self) -> tuple[tuple[float, float], str, Scale]:
        """Return the colour scale's limits, label and kind."""
        colour = self._settings.colour
        if colour == "local-order":
            return (0, 1), "local order", "rising"
        if colour == "component":
            return (-1, 1), indexed("σ", self._settings.component - 1), "signed"
        if self._planar:
            return (-np.pi, np.pi), "phase θ" if colour == "state" else "θ − arg p", "cyclic"
        if colour == "state":
            return (-1, 1), "direction", "direction"
        return (-1, 1), "σ·p/|p|", "signed"

    def values(self, lane: int) -> Floats:
        """Return the image's values, (columns, n), or (columns, n, 3) for a direction."""
        colour, recorded = self._settings.colour, self._history.values[:, lane]

        def taken(component: int | slice) -> Floats:
            return np.asarray(recorded[:, :, component][self.columns.samples][:, self.order.rows])

        if colour in ("local-order", "component"):
            return taken(LOCAL if colour == "local-order" else self._settings.component - 1)
        if not self._planar:
            if colour == "state":
                return taken(slice(3))
            return np.asarray(np.einsum("snc,sc->sn", taken(slice(LOCAL)), self._direction(lane)))
        x, y = taken(0), taken(1)
        if colour == "relative":
            cos, sin = self._direction(lane).T[..., None]
            x, y = x * cos + y * sin, y * cos - x * sin
        return np.asarray(np.arctan2(y, x))

    def _direction(self, lane: int) -> Floats:
        """Return the direction of p, (columns, D)."""
        history = self._frame.history
        samples = history.t.searchsorted(self.t * (1 - SLACK)).clip(max=len(history.t) - 1)
        p = history.values[samples, lane]
        size = length(p)[:, None]
        return np.asarray(p / np.where(size > _SMALLEST_P, size, np.nan))

    def drawn(self, lane: int) -> tuple[Floats, Caution | None]:
        """Return the values, with NaN where a node's stripes would be an alias, and any caution."""
        values, colour = self.values(lane), self._settings.colour
        if not len(self.t) or colour == "local-order":
            return values, None
        some, caution = evenly(len(self.t), 32), None
        recorded = self._history.values[self.columns.samples[some], lane]
        running, rates = np.isfinite(recorded[:, 0, 0]), recorded[..., RATE]
        if colour == "relative":
            direction = self._direction(lane)[some]
            if np.isnan(direction[running]).any():
                advice = "Where |p| is below 10⁻⁶ it has no direction, and the plot is blank."
                caution = Caution("blank where p = 0", advice)
            if self._planar:  # arg p turns at the mean of the rates, weighted with σ·p
                along = np.einsum("snc,sc->sn", recorded[..., :LOCAL], direction)
                with np.errstate(all="ignore"):
                    rates = rates - ((rates * along).sum(axis=1) / along.sum(axis=1))[:, None]
            else:  # σ·p does not change under a turn of the whole
                rates = rates - np.median(rates, axis=1, keepdims=True)
        too_fast = abs(rates[:, self.order.rows]) * self.columns.spacing > ALIASING_TURN
        if (too_fast.mean(axis=0) > _ALIASED_SHARE).any():
            nearest = np.arange(len(self.t)) * len(some) // len(self.t)
            values[too_fast[nearest]] = np.nan
            brief = f"blank: {max(too_fast[running].mean(), 0.01):.0%} turn too fast"
            caution = too_fast_for_columns("Some nodes turn", self.columns.spacing, brief)
        return values, caution


def _direction_key() -> list[Trace]:
    ends = [(sign, axis) for axis in range(3) for sign in (1, -1)]
    pixels = direction_colours(np.array([sign * np.eye(3)[axis] for sign, axis in ends]))
    nothing = np.zeros(0)
    return [
        Trace(
            f"{indexed('σ', axis)} = {'1' if sign > 0 else '−1'}",
            f"#{bytes(pixel[:3]).hex()}",
            nothing,
            nothing,
            1,
            "",
        )
        for (sign, axis), pixel in zip(ends, pixels, strict=True)
    ]


def space_time_charts(data: FigureData, options: DrawingOptions) -> list[Chart]:
    plot = SpaceTime(data, options)
    order, (limits, label, scale) = plot.order, plot.scale()
    drawn = {lane: plot.drawn(lane) for lane in options.styles}
    return in_a_row(
        [
            Chart(
                "t  (earlier samples dropped)" if plot.dropped else "t",
                node_axis.upright_label(order),
                lane_title(lane, data.frame, options),
                _direction_key() if scale == "direction" else [],
                plot.columns.image(values, limits, label, scale, node_axis.extent(order)),
                plot.span,
                node_axis.extent(order),
                y_divisions=node_axis.divisions(order),
                against_time=True,
                moment=moment_of(data.frame, options),
                caution=caution,
            )
            for lane, (values, caution) in drawn.items()
        ]
    )


def local_profile(data: FigureData) -> tuple[float, Floats]:
    """Return the last recorded time up to the frame's moment, and the local order (lanes, n).

    If the moment lies before every recorded sample, the values are NaN.
    """
    history, time = data.frame.measured[NODE_STATES.name], data.frame.time
    sample = int(history.t.searchsorted(time + SLACK * time, "right")) - 1
    values = history.values[sample, ..., LOCAL]
    return (float(history.t[sample]), values) if sample >= 0 else (time, values * np.nan)
