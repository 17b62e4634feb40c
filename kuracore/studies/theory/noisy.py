"""The stationary |p| of infinitely many oscillators under independent white noise.

All to all, with K = k·1 and no force, it solves

    |p| = I_{ν+1}(κ) / I_ν(κ),   κ = k|p|/T,   ν = D/2 − 1 + Δ/T

for identical oscillators (Δ = 0) and, in 2D, for Lorentzian ones of half-width Δ. The W that all
share does not matter: K and the noise look the same from a frame that turns with it. So order sets
in at k = D T + 2Δ.
"""

import math
from functools import lru_cache

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods, unsupported
from kuracore.model.terms.built_in import IndependentNoise, MeanCoupling
from kuracore.simulation.recording import History

_TERMS = 60  # of the continued fraction
_POINTS = 150  # of a curve
_SAMPLES = 1000  # of the level against time, so that any part of it can be drawn


def why_no_stationary_order(present: Experiment) -> str:
    """Say why the stationary |p| is unknown, or nothing. Changes are not looked at."""
    frequencies, D = present.frequencies, present.system.dimension
    if present.noise.common:
        return "it needs independent noise, and not common noise"
    if reason := unsupported(present, (MeanCoupling, IndependentNoise), at_start=True):
        return reason
    if present.coupling.kind != "scalar":
        return f"it needs a scalar coupling, not '{present.coupling.kind}'"
    if not (frequencies.identical or (D == 2 and frequencies.kind == "lorentzian")):
        kinds = "identical or lorentzian" if D == 2 else "identical"
        return f"with noise in {D}D it needs {kinds} frequencies, not '{frequencies.kind}'"
    return ""


def _numbers(present: Experiment) -> tuple[int, float, float, float]:
    """D, Δ, k and T."""
    frequencies = present.frequencies
    width = 0.0 if frequencies.identical else float(np.max(dict(frequencies)["width"]))
    return present.system.dimension, width, dict(present.coupling)["k"], present.noise.strength


def _response(pull: float, damping: float, T: float) -> float:
    """I_{ν+1}(κ) / I_ν(κ) over `pull` = κT, with `damping` = νT.

    A continued fraction, since the Bessel functions underflow at large ν. It holds at T = 0 too.
    """
    last = damping + (_TERMS + 0.5) * T
    response = 1 / (last + math.sqrt(last * (last + T) + pull * pull))
    for n in range(_TERMS, 0, -1):
        response = 1 / (2 * (damping + n * T) + pull * pull * response)
    return response


@lru_cache(maxsize=8192)
def _order(D: int, width: float, k: float, T: float) -> float:
    from scipy.optimize import brentq

    if k <= (D * T + 2 * width) * (1 + 1e-12):
        return 0.0
    width, T = width / k, T / k

    def excess(order: float) -> float:
        return _response(order, width + (D / 2 - 1) * T, T) - 1

    return 1.0 if excess(1.0) >= 0 else float(brentq(excess, 1e-9, 1.0, xtol=1e-12))


def _crowded_at_start(start: float, end: float) -> Floats:
    """|p| leaves 0 as a square root."""
    return np.asarray(start + (end - start) * np.linspace(0, 1, _POINTS) ** 2)


def order_against_k(present: Experiment, largest_k: float) -> tuple[float, Floats, Floats]:
    """Return k_c, and the curve from k = 0 to `largest_k` or k_c, whichever is larger."""
    D, width, _, T = _numbers(present)
    critical = D * T + 2 * width
    k = np.unique(np.append(0, _crowded_at_start(critical, max(largest_k, critical))))
    return critical, k, np.array([_order(D, width, float(each), T) for each in k])


def order_against_noise(
    present: Experiment, span: tuple[float, float]
) -> tuple[float, Floats, Floats]:
    """T_c, which is not positive if there is never order, and the curve over this span of T."""
    D, width, k, _ = _numbers(present)
    critical, (low, high) = (k - 2 * width) / D, span
    T = np.unique(np.append(_crowded_at_start(min(max(critical, low), high), low), high))
    T = T.clip(low, high)
    return critical, T, np.array([_order(D, width, k, float(each)) for each in T])


def why_no_level(experiment: Experiment) -> str:
    """Say why this noisy run has no known stationary |p| at any time, or nothing if it has."""
    reason = "it needs noise before the end of the run"
    for *_, present in periods(experiment, experiment.run.duration):
        if present.noise.strength and not (reason := why_no_stationary_order(present)):
            break
    return reason


def stationary_level(experiment: Experiment, until: float) -> History | None:
    """The |p| that the K, W and T of each moment lead to, as (S, 1, 1). NaN where none is known."""
    if not experiment.noisy or why_no_level(experiment):
        return None
    times, levels = [], []
    for start, end, present in periods(experiment, until):
        level = math.nan
        if not why_no_stationary_order(present):
            D, width, k, T = _numbers(present)
            if T or k > 0:  # or else |p| may stay whatever it is
                level = _order(D, width, k, T)
        count = 2 + int(_SAMPLES * (end - start) / until) if until else 2
        times.append(np.linspace(start, end, count))
        levels.append(np.full(count, level))
    return History(np.concatenate(times), np.concatenate(levels)[:, None, None], object())
