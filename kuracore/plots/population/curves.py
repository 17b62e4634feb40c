"""ψ, the followed oscillators and the moments against time."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.control_layout import SLACK
from kuracore.model.motion import length
from kuracore.notation import indexed, plural
from kuracore.plots.charts import WHOLE_TURN, Caution
from kuracore.plots.figure_data import TOO_FAST_FOR_SAMPLES, DrawingOptions, FigureData
from kuracore.plots.patterns.space_time import ALIASING_TURN
from kuracore.plots.population.phase_charts import phase_label
from kuracore.plots.style import GROUP_COLOURS, LaneStyle
from kuracore.plots.time_chart import TimeChart, against_time, of_each_lane
from kuracore.simulation.frame import Frame, evenly
from kuracore.simulation.observables.population_states import FOLLOWED, followed, phase_of
from kuracore.simulation.recording import History
from kuracore.studies.runs.aliasing import natural_rates

MOMENTS = ("moment2", "moment3", "moment4")
_OF_ANGLES: dict[str, Any] = {"y_range": WHOLE_TURN, "is_angle": True}
_COLOURS = GROUP_COLOURS[2:]  # the first two are those of RK4 and Euler
_MOMENT_DASHES: tuple[tuple[float, ...], ...] = ((), (6, 3), (9, 3, 2, 3), (2, 3))


def _at(history: History, t: Floats) -> Floats:
    """Return a history's values at these times, and NaN at any that is not among its own."""
    rows = history.t.searchsorted(t * (1 - SLACK)).clip(max=len(history.t) - 1)
    values: Floats = history.values[rows]
    values[abs(history.t[rows] - t) > 2 * SLACK * t] = np.nan
    return values


def psi_history(data: FigureData) -> History:
    return data.without_aliases(data.frame.history)[0].until(data.frame.reached)


def moments_at(frame: Frame, samples: Indices | slice) -> Floats:
    """Return |p|, r₂, r₃ and r₄ as (samples, lanes, 4), for some samples of the moments."""
    t = frame.measured[MOMENTS[0]].t[samples]
    higher = [_at(frame.measured[name], t) for name in MOMENTS]
    return np.stack([length(_at(frame.history, t)), *higher], axis=-1)


def followed_component(data: FigureData) -> int | None:
    """Return the component that is plotted, counted from 0, or None for the phase."""
    chosen = data.experiment.view.population.component
    if chosen:
        return chosen - 1
    return None if data.experiment.system.dimension == 2 else 0


def followed_frequencies(frame: Frame) -> tuple[tuple[int, ...], Floats]:
    """Return the measured oscillators, counted from 0, and their ω (n, M) at the frame's moment."""
    numbers = followed(frame.experiment)
    return numbers, frame.subsample.omega[frame.subsample.indices.searchsorted(numbers)]


def followed_at(data: FigureData, samples: Indices | slice) -> Floats:
    """Return (samples, lanes, oscillators), for some samples of the followed oscillators."""
    history = data.frame.measured[FOLLOWED.name]
    t, sigma = history.t[samples], history.values[samples]
    if (component := followed_component(data)) is not None:
        return sigma[..., component]
    z = sigma[..., 0] + 1j * sigma[..., 1]
    if data.experiment.view.population.relative:
        z *= np.exp(-1j * phase_of(_at(data.frame.history, t)))[..., None]
    return np.asarray(np.angle(z))


def _left_out(who: str, gap: float) -> Caution:
    return Caution(
        TOO_FAST_FOR_SAMPLES,
        f"{who} too far between samples {gap:.3g} apart, so a curve would show a false, slower "
        "motion. Shorten the run, or sample it more often.",
    )


def _gap(history: History) -> float:
    return float(np.median(np.diff(history.t[-100:]))) if len(history.t) > 1 else 0.0


def psi_chart(data: FigureData, options: DrawingOptions) -> TimeChart:
    history, caution = psi_history(data), None
    some = history.values[evenly(len(history.t), 64)][:, list(options.styles)]
    if remark := data.without_aliases(data.frame.history)[1]:
        caution = replace(_left_out("p turns", _gap(history)), brief=remark)
    elif np.isnan(phase_of(some)).all():
        advice = "Where p vanishes in the 1-2 plane it has no angle there, and the plot is blank."
        caution = Caution("blank where p = 0", advice)
    label = "ψ" if data.experiment.system.dimension == 2 else "ψ in the 1-2 plane"
    chart = against_time(label, history, data, options, phase_of, short_label="ψ")
    return replace(chart, caution=caution, **_OF_ANGLES)


def moment_charts(data: FigureData, options: DrawingOptions) -> list[TimeChart]:
    history = data.frame.measured[MOMENTS[0]].until(data.frame.reached)
    names = ["r₁ = |p|", *(indexed("r", m) for m in range(1, 4))]
    looks = [
        (name, LaneStyle(colour, dashes, False))
        for name, colour, dashes in zip(names, _COLOURS, _MOMENT_DASHES, strict=False)
    ]
    values_of = partial(moments_at, data.frame)
    return of_each_lane("moment", history, values_of, looks, data, options, y_range=(0, 1))


def _omega_in_words(omega: Floats) -> str:
    numbers = ", ".join(f"{each:.3g}" for each in omega + 0.0).replace("-", "−")
    if len(omega) > 3:
        return f"|ω| = {np.linalg.norm(omega):.3g}"
    return f"ω = {numbers}" if len(omega) == 1 else f"ω = ({numbers})"


def followed_charts(data: FigureData, options: DrawingOptions) -> list[TimeChart]:
    history, component = data.frame.measured[FOLLOWED.name], followed_component(data)
    numbers, omega = followed_frequencies(data.frame)
    looks = [
        (f"{n + 1}: {_omega_in_words(own)}", LaneStyle(colour, (), False))
        for n, own, colour in zip(numbers, omega, _COLOURS, strict=False)
    ]
    relative = data.experiment.view.population.relative
    label = phase_label(relative) if component is None else indexed("σ", component)
    gap, caution = _gap(history), None
    if relative and component is None:
        omega = omega - data.frame.subsample.centre
    if (fast := natural_rates(omega) * gap > ALIASING_TURN).any():
        who = np.compress(fast, numbers) + 1
        verb = "turn" if len(who) > 1 else "turns"
        caution = _left_out(
            f"{plural('Oscillator', len(who))} {', '.join(map(str, who))} {verb}", gap
        )

    def values_of(samples: Indices) -> Floats:
        return np.where(fast, np.nan, followed_at(data, samples))

    axis: dict[str, Any] = _OF_ANGLES if component is None else {"y_range": (-1, 1)}
    history = history.until(data.frame.reached)
    return of_each_lane(label, history, values_of, looks, data, options, caution=caution, **axis)
