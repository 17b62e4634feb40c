"""The exact results that are drawn over the curves of a sweep."""

import numpy as np

from kuracore.analysis.noise_theory import order_against_noise, why_no_stationary_order
from kuracore.analysis.theory import transition
from kuracore.drawing.charts import Trace
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SUSCEPTIBILITY, Range


def has_theory(quantity: str, varied: Range) -> bool:
    return quantity in ("mean_p", SUSCEPTIBILITY) and varied.path in _OVERLAYS


def theory_traces(
    point: Experiment, varied: Range, colour: str, peak: float | None = None
) -> list[Trace]:
    """For |p|; or, with the `peak` of the susceptibility, only the critical value for its plot."""
    return _OVERLAYS[varied.path](point, varied, colour, peak)


def _critical(symbol: str, value: float, colour: str, peak: float | None) -> Trace:
    ends = np.array([0, 1.0 if peak is None else peak])
    return Trace(f"critical {symbol} = {value:.3g}", colour, np.full(2, value), ends, line=":")


def _over_k(point: Experiment, varied: Range, colour: str, peak: float | None) -> list[Trace]:
    largest_k = max(varied.values)
    known, traces = transition(point, largest_k), []
    if known.curve and peak is None:
        k, p = known.curve
        traces.append(
            Trace("theory", colour, k[k <= 1.05 * largest_k], p[k <= 1.05 * largest_k], line=":")
        )
    if known.jump and peak is None:
        k, p = np.array([0, 0, 0.12 * largest_k]), np.array([0, known.jump, known.jump])
        traces.append(Trace(f"theory: jump to {known.jump:.3g}", colour, k, p, line=":"))
    elif known.critical:
        traces.append(_critical("k", known.critical, colour, peak))
    return traces


def _over_noise(point: Experiment, varied: Range, colour: str, peak: float | None) -> list[Trace]:
    if why_no_stationary_order(point) or min(varied.values) < 0:
        return []
    span = min(varied.values), max(varied.values)
    critical, T, p = order_against_noise(point, span)
    traces = [Trace("theory", colour, T, p, line=":")] if peak is None else []
    if critical > 0 and span[0] <= critical <= span[1]:
        traces.append(_critical("T", critical, colour, peak))
    return traces


_OVERLAYS = {"coupling.k": _over_k, "noise.strength": _over_noise}
