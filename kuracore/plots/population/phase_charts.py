"""The phases of all the oscillators in 2D: now, against time, and against their frequency."""

import math
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.plots.charts import QUARTERS, WHOLE_TURN, Caution, Chart, Divisions, Image, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData, in_a_row, lane_title
from kuracore.plots.patterns.space_time import (
    ALIASING_TURN,
    TimeColumns,
    moment_of,
    most_columns,
    too_fast_for_columns,
)
from kuracore.simulation.frame import MOST_DRAWN, Frame
from kuracore.simulation.observables.counting import bin_centres, phase_bins, phase_counts
from kuracore.simulation.observables.population_states import PHASES, phase_of
from kuracore.studies.runs.aliasing import share_faster_than

_MOST_OMEGA_BINS = 128
_ALIASED_SHARE = 0.25  # of the oscillators; a few fast ones leave no mark on a histogram
_LOG_DENSITY = "log₁₀ ρ"


def phase_label(relative: bool) -> str:
    return "θ − ψ" if relative else "phase θ"


def origins(frame: Frame, relative: bool) -> Floats:
    """Return the angle from which each lane's phases count, or NaN if it has none now."""
    present = [not stop for stop in frame.stops] & np.isfinite(frame.sigma[:, 0, 0])
    return np.where(present, phase_of(frame.p) if relative else 0.0, np.nan)


def _absent(data: FigureData, lanes: list[int]) -> Caution | None:
    known = origins(data.frame, data.experiment.view.population.relative)
    if not (numbers := [str(n + 1) for n in lanes if np.isnan(known[n])]):
        return None
    advice = (
        "A lane has no phases once it has stopped, or if its file has no oscillators. "
        "Relative to p, it has none while p = 0."
    )
    return Caution(f"none for lane {', '.join(numbers)}", advice)


def _now(frame: Frame) -> str:
    return f"All {frame.experiment.system.oscillators:,} at {frame.clock}"


def phase_densities(data: FigureData, lanes: list[int]) -> Floats:
    """Return the densities (lanes, bins), where an even spread has 1."""
    frame, N = data.frame, data.experiment.system.oscillators
    known, sigma = origins(frame, data.experiment.view.population.relative), frame.to_count().sigma
    densities = np.full((len(lanes), bins := phase_bins(N)), np.nan)
    for row, lane in zip(densities, lanes, strict=True):
        if np.isfinite(known[lane]):
            row[:] = phase_counts(sigma[lane], N, bins, known[lane])[0] * (bins / N)
    return densities


def phases_chart(data: FigureData, options: DrawingOptions) -> Chart:
    lanes = list(options.styles)
    densities = phase_densities(data, lanes)
    edges = np.linspace(*WHOLE_TURN, densities.shape[1] + 1).repeat(2)[1:-1]
    highest = np.nan_to_num(densities).max(initial=2)
    even = Trace("", options.colours.faint, np.array(WHOLE_TURN), np.ones(2), line=":")
    steps = [
        options.curve(n, edges, row.repeat(2)) for n, row in zip(lanes, densities, strict=True)
    ]
    return Chart(
        phase_label(data.experiment.view.population.relative),
        "density ρ",
        _now(data.frame),
        [even, *steps],
        x_range=WHOLE_TURN,
        y_range=(0, 2 ** (math.ceil(2 * math.log2(highest)) / 2)),  # so that it seldom moves
        x_divisions=Divisions((), QUARTERS.names[::2]),
        caution=_absent(data, lanes),
    )


def _logarithms(densities: Floats) -> tuple[Floats, tuple[float, float]]:
    """Return log densities and the ends of their colour bar. Lower values get its lowest colour."""
    values = np.log10(np.maximum(densities, 0.1))
    top = math.ceil(2 * np.nan_to_num(values).max(initial=0.5)) / 2
    return values, (-1, top)


class PhasesInTime:
    """The densities of the phases, (lanes, columns, bins), at the times `t`."""

    def __init__(self, data: FigureData, options: DrawingOptions) -> None:
        frame, self.span = data.frame, options.span
        history, interval = frame.measured[PHASES.name], frame.interval
        # The window's settings may be newer than what was measured.
        self.relative = frame.experiment.view.population.relative
        endless = data.experiment.run.duration == math.inf
        self.dropped = (
            endless and history.t[0] > max(self.span[0], frame.history.t[0]) + 9 * interval
        )
        if self.dropped and self.span[1] > history.t[0]:
            self.span = float(history.t[0]), min(self.span[1], history.t[0] + 8192 * interval)
        self.columns = TimeColumns.of(history.t, self.span, frame.reached, most_columns(options))
        self.t = history.t[self.columns.samples]
        self.densities = history.values[self.columns.samples].swapaxes(0, 1)[list(options.styles)]


def phases_in_time_charts(data: FigureData, options: DrawingOptions) -> list[Chart]:
    plot, frame, caution = PhasesInTime(data, options), data.frame, None
    values, limits = _logarithms(plot.densities)
    spacing = plot.columns.spacing
    if share_faster_than(ALIASING_TURN / spacing, frame, relative=plot.relative) > _ALIASED_SHARE:
        values, caution = values * np.nan, too_fast_for_columns("The oscillators turn", spacing)
    return in_a_row(
        [
            Chart(
                "t  (earlier samples dropped)" if plot.dropped else "t",
                phase_label(plot.relative),
                lane_title(lane, frame, options),
                image=plot.columns.image(of_lane, limits, _LOG_DENSITY, "rising", WHOLE_TURN),
                x_range=plot.span,
                y_range=WHOLE_TURN,
                y_divisions=QUARTERS,
                against_time=True,
                moment=moment_of(frame, options),
                caution=caution,
            )
            for lane, of_lane in zip(options.styles, values, strict=True)
        ]
    )


def range_without_tails(omega: Floats) -> tuple[float, float]:
    """Return the range of the frequencies, cut at 2.5 interquartile ranges from the quartiles.

    On an axis that held Lorentzian tails, the locked oscillators would shrink to a point.
    """
    lower, upper = np.percentile(omega, [25, 75])
    spread = 2.5 * (upper - lower) or np.inf
    low, high = max(omega.min(), lower - spread), min(omega.max(), upper + spread)
    margin = (
        1e-9 * (high - low) if high - low > 1e-6 * abs(high) + 1e-100 else 0.5 + abs(high) / 100
    )
    return float(low - margin), float(high + margin)


def few_enough_for_points(data: FigureData) -> bool:
    return data.experiment.system.oscillators <= MOST_DRAWN


def phases_of_each(data: FigureData, lanes: list[int]) -> Floats:
    """Return the phases (lanes, n), for the oscillators of the frame."""
    known = origins(data.frame, data.experiment.view.population.relative)[lanes, None]
    sigma = data.frame.sigma[lanes]
    return np.asarray(np.angle((sigma[..., 0] + 1j * sigma[..., 1]) * np.exp(-1j * known)))


@dataclass(frozen=True)
class PhasesByFrequency:
    omega_range: tuple[float, float]
    counts: Floats  # (lanes, frequency bins, phase bins)

    @classmethod
    def of(cls, data: FigureData, lanes: list[int]) -> "PhasesByFrequency":
        frame, N = data.frame, data.experiment.system.oscillators
        everyone, ends = frame.to_count(), range_without_tails(frame.subsample.omega[:, 0])
        known = origins(frame, data.experiment.view.population.relative)
        columns, bins = min(round(N ** (1 / 3) * 1.5), _MOST_OMEGA_BINS), phase_bins(N // 16)
        counts = np.full((len(lanes), columns, bins), np.nan)
        for of_lane, n in zip(counts, lanes, strict=True):
            if np.isfinite(known[n]):
                of_lane[:] = phase_counts(
                    everyone.sigma[n], N, bins, known[n], everyone.omega, ends, columns
                )
        return cls(ends, counts)

    @property
    def omega(self) -> Floats:
        return bin_centres(*self.omega_range, self.counts.shape[1])

    @property
    def densities(self) -> Floats:
        """The density among the oscillators of each frequency; NaN where fewer than the bins."""
        even = self.counts.mean(axis=-1, keepdims=True)
        return np.asarray(self.counts / np.where(even >= 1, even, np.nan))


def _omega_label(outside: int, charts: int = 1) -> str:
    name = "natural frequency ω" if charts == 1 else "ω"
    return name + (f"  ({outside:,} lie beyond)" if outside else "")


def phase_frequency_charts(data: FigureData, options: DrawingOptions) -> list[Chart]:
    frame, lanes = data.frame, list(options.styles)
    y_label = phase_label(data.experiment.view.population.relative)
    if few_enough_for_points(data):
        omega, phases = frame.subsample.omega[:, 0], phases_of_each(data, lanes)
        low, high = range_without_tails(omega)
        inside = (omega >= low) & (omega <= high)
        chart = Chart(
            _omega_label(int((~inside).sum())),
            y_label,
            f"At {frame.clock}",
            [
                options.points(n, omega[inside], row[inside])
                for n, row in zip(lanes, phases, strict=True)
                if not np.isnan(row).all()
            ],
            x_range=(low, high),
            y_range=WHOLE_TURN,
            y_divisions=QUARTERS,
            caution=_absent(data, lanes),
        )
        return [chart]
    plot = PhasesByFrequency.of(data, lanes)
    values, limits = _logarithms(plot.densities)
    counted = int(np.nan_to_num(plot.counts).sum(axis=(1, 2)).max())
    return in_a_row(
        [
            Chart(
                _omega_label(counted and data.experiment.system.oscillators - counted, len(lanes)),
                y_label,
                f"{options.names[n]}, {frame.clock}",
                image=Image(of_lane.T, limits, _LOG_DENSITY),
                x_range=plot.omega_range,
                y_range=WHOLE_TURN,
                y_divisions=QUARTERS,
                caution=_absent(data, [n]),
            )
            for n, of_lane in zip(lanes, values, strict=True)
        ]
    )
