"""ψ, the followed oscillators and the moments against time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kuracore.analysis.aliasing import natural_rates
from kuracore.arrays import Floats
from kuracore.drawing.charts import Caution, Chart, Trace
from kuracore.drawing.figure_data import TOO_FAST_FOR_SAMPLES, DrawingOptions, FigureData
from kuracore.drawing.group_charts import extremes
from kuracore.drawing.lane_row import in_a_row, lane_title
from kuracore.drawing.phase_charts import LARGEST_TURN, QUARTERS, WHOLE_TURN, phase_label
from kuracore.drawing.space_time import moment_of
from kuracore.drawing.style import GROUP_COLOURS, LaneStyle
from kuracore.experiment.rates import scattered
from kuracore.integrators.control_layout import SLACK
from kuracore.model.equations import length
from kuracore.notation import indexed, plural
from kuracore.observables.population_states import FOLLOWED, followed, phase_of
from kuracore.simulation.frame import Frame
from kuracore.simulation.recording import History

MOMENTS = ("moment2", "moment3", "moment4")
_MOST_SAMPLES_LIVE, _STRETCHES_LIVE, _STRETCHES = 8000, 400, 4000
_COLOURS = GROUP_COLOURS[2:]  # the first two are those of RK4 and Euler
_MOMENT_DASHES: tuple[tuple[float, ...], ...] = ((), (6, 3), (9, 3, 2, 3), (2, 3))

Series = tuple[Floats, Floats]  # times (S,) and values (S, lanes, curves)


def _within(history: History, frame: Frame, options: DrawingOptions) -> Series:
    """On screen, only so many samples are taken, at times that no motion keeps in step with."""
    history = history.until(frame.reached)
    t, values = (each[options.samples(history)] for each in (history.t, history.values))
    if options.live and len(t) > _MOST_SAMPLES_LIVE:
        some = (scattered(_MOST_SAMPLES_LIVE) * len(t)).astype(np.int64)
        return t[some], values[some]
    return t, values


def _at(history: History, t: Floats) -> Floats:
    """Its values at these times, which are among its own. For any other, NaN."""
    rows = history.t.searchsorted(t * (1 - SLACK)).clip(max=len(history.t) - 1)
    values: Floats = history.values[rows]
    values[abs(history.t[rows] - t) > 2 * SLACK * t] = np.nan
    return values


def psi_series(data: FigureData, options: DrawingOptions) -> Series:
    t, p = _within(data.without_aliases(data.frame.history)[0], data.frame, options)
    return t, phase_of(p)[..., None]


def moment_series(data: FigureData, options: DrawingOptions) -> Series:
    """|p|, r₂, r₃ and r₄."""
    frame = data.frame
    t, _ = _within(frame.measured[MOMENTS[0]], frame, options)
    higher = [_at(frame.measured[name], t) for name in MOMENTS]
    return t, np.stack([length(_at(frame.history, t)), *higher], axis=-1)


def followed_component(data: FigureData) -> int | None:
    """Counted from 0; None for the phase."""
    chosen = data.experiment.view.population.component
    return chosen - 1 if chosen else None if data.experiment.system.dimension == 2 else 0


def followed_frequencies(frame: Frame) -> tuple[tuple[int, ...], Floats]:
    """Those that were measured, counted from 0, and their ω (n, M) at the frame's moment."""
    numbers = followed(frame.experiment)
    return numbers, frame.subsample.omega[frame.subsample.indices.searchsorted(numbers)]


def followed_series(data: FigureData, options: DrawingOptions) -> Series:
    frame = data.frame
    t, sigma = _within(frame.measured[FOLLOWED.name], frame, options)
    if (component := followed_component(data)) is not None:
        return t, sigma[..., component]
    z = sigma[..., 0] + 1j * sigma[..., 1]
    if data.experiment.view.population.relative:
        z *= np.exp(-1j * phase_of(_at(frame.history, t)))[..., None]
    return t, np.angle(z)


def _thinned(t: Floats, values: Floats, options: DrawingOptions) -> list[Series]:
    x, y = extremes(t, values, _STRETCHES_LIVE if options.live else _STRETCHES)
    return list(zip(x.T, y.T, strict=True))


def _cut_at_half_turns(t: Floats, angle: Floats) -> Series:
    """A curve that passes ±π leaves at one edge and comes back at the other."""
    (n,) = np.nonzero(abs(np.diff(angle)) > np.pi)
    edge = np.pi * np.sign(angle[n])
    share = (edge - angle[n]) / (angle[n + 1] + 2 * edge - angle[n] + 1e-300)
    when, places = t[n] + share * (t[n + 1] - t[n]), (n + 1).repeat(3)
    added = np.column_stack([edge, np.nan * edge, -edge]).ravel()
    return np.insert(t, places, when.repeat(3)), np.insert(angle, places, added)


def _angle_curves(t: Floats, angles: Floats, options: DrawingOptions) -> list[Series]:
    """With too many samples to draw, they are a band between the extremes of each stretch."""
    if len(t) > (_MOST_SAMPLES_LIVE // 2 if options.live else 10 * _STRETCHES):
        return _thinned(t, angles, options)
    return [_cut_at_half_turns(t, each) for each in angles.T]


def _in_time(label: str, traces: list[Trace], data: FigureData, options: DrawingOptions) -> Chart:
    moment = moment_of(data.frame, options)
    return Chart("t", label, "", traces, x_range=options.span, against_time=True, moment=moment)


def _of_angles(chart: Chart) -> Chart:
    return replace(chart, y_range=WHOLE_TURN, y_divisions=QUARTERS)


def _left_out(who: str, gap: float) -> Caution:
    return Caution(
        TOO_FAST_FOR_SAMPLES,
        f"{who} too far between samples {gap:.3g} apart, so a curve would show a false, slower "
        "motion. Shorten the run, or sample it more often.",
    )


def _gap(history: History) -> float:
    return float(np.median(np.diff(history.t[-100:]))) if len(history.t) > 1 else 0.0


def psi_chart(data: FigureData, options: DrawingOptions) -> Chart:
    (t, psi), frame, lanes = psi_series(data, options), data.frame, list(options.styles)
    curves = _angle_curves(t, psi[:, lanes, 0], options)
    traces = [options.curve(n, *curve) for n, curve in zip(lanes, curves, strict=True)]
    label = "ψ" if data.experiment.system.dimension == 2 else "ψ in the 1-2 plane"
    chart, gap = _of_angles(_in_time(label, traces, data, options)), _gap(frame.history)
    if remark := data.without_aliases(frame.history)[1]:
        return replace(chart, caution=replace(_left_out("p turns", gap), brief=remark))
    if len(t) and np.isnan(psi[:, lanes]).all():
        advice = "Where p vanishes in the 1-2 plane it has no angle there, and the plot is blank."
        return replace(chart, caution=Caution("blank where p = 0", advice))
    return chart


def _for_each_lane(
    label: str,
    looks: list[tuple[str, LaneStyle]],
    curves: Callable[[int], list[Series]],
    data: FigureData,
    options: DrawingOptions,
) -> list[Chart]:
    charts = []
    for lane in options.styles:
        traces = [
            Trace(name, style.colour, *curve, style=style)
            for (name, style), curve in zip(looks, curves(lane), strict=True)
        ]
        chart = _in_time(label, traces, data, options)
        charts.append(replace(chart, title=lane_title(lane, data.frame, options)))
    return in_a_row(charts)


def moment_charts(data: FigureData, options: DrawingOptions) -> list[Chart]:
    t, values = moment_series(data, options)
    names = ["r₁ = |p|", *(indexed("r", m) for m in range(1, 4))]
    looks = [
        (name, LaneStyle(colour, dashes, False))
        for name, colour, dashes in zip(names, _COLOURS, _MOMENT_DASHES, strict=False)
    ]
    charts = _for_each_lane(
        "moment", looks, lambda lane: _thinned(t, values[:, lane], options), data, options
    )
    return [replace(chart, y_range=(0, 1)) for chart in charts]


def _omega_in_words(omega: Floats) -> str:
    numbers = ", ".join(f"{each:.3g}" for each in omega + 0.0).replace("-", "−")
    if len(omega) > 3:
        return f"|ω| = {np.linalg.norm(omega):.3g}"
    return f"ω = {numbers}" if len(omega) == 1 else f"ω = ({numbers})"


def followed_charts(data: FigureData, options: DrawingOptions) -> list[Chart]:
    (t, values), component = followed_series(data, options), followed_component(data)
    numbers, omega = followed_frequencies(data.frame)
    looks = [
        (f"{n + 1}: {_omega_in_words(own)}", LaneStyle(colour, (), False))
        for n, own, colour in zip(numbers, omega, _COLOURS, strict=False)
    ]
    relative = data.experiment.view.population.relative
    label = phase_label(relative) if component is None else indexed("σ", component)
    as_curves = _angle_curves if component is None else _thinned
    gap, caution = _gap(data.frame.measured[FOLLOWED.name]), None
    if relative and component is None:
        omega = omega - data.frame.subsample.centre
    if (fast := natural_rates(omega) * gap > LARGEST_TURN).any():
        values, who = np.where(fast, np.nan, values), np.compress(fast, numbers) + 1
        verb = "turn" if len(who) > 1 else "turns"
        caution = _left_out(
            f"{plural('Oscillator', len(who))} {', '.join(map(str, who))} {verb}", gap
        )
    charts = _for_each_lane(
        label, looks, lambda lane: as_curves(t, values[:, lane], options), data, options
    )
    charts = [replace(chart, y_range=(-1, 1), caution=caution) for chart in charts]
    return [_of_angles(chart) for chart in charts] if component is None else charts
