"""The stationary |p| of infinitely many oscillators under independent white noise.

All to all, with K = k·1 and no force, it solves

    |p| = I_{ν+1}(κ) / I_ν(κ),   κ = k|p|/T,   ν = D/2 − 1 + Δ/T

for identical oscillators (Δ = 0) and, in 2D, for Lorentzian ones of half-width Δ. The W that all
share does not matter: K and the noise look the same from a frame that turns with it. So order sets
in at k = D T + 2Δ.

The triplet and quadruplet terms turn k into k + k₂ c + k₃|p|², where c is the mean of 2 cos²φ − 1
for the angle φ between σ and p. Order then sets in k₂(1 − 2/D) later, and the curve may fold.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods, unsupported
from kuracore.model.terms.built_in import IndependentNoise, MeanCoupling
from kuracore.model.terms.formula_terms import SHARED_TERMS, HigherOrder
from kuracore.simulation.recording import History

_TERMS = 60  # of the continued fraction
_POINTS = 150  # of a curve
_SAMPLES = 1000  # of the level against time, so that any part of it can be drawn


def why_no_stationary_order(present: Experiment) -> str:
    """Say why the stationary |p| is unknown, or nothing. Changes are not looked at."""
    frequencies, D = present.frequencies, present.system.dimension
    if present.noise.common:
        return "it needs independent noise, and not common noise"
    if reason := unsupported(
        present, (MeanCoupling, IndependentNoise, *SHARED_TERMS), at_start=True
    ):
        return reason
    if present.coupling.kind != "scalar":
        return f"it needs a scalar coupling, not '{present.coupling.kind}'"
    if not (frequencies.identical or (D == 2 and frequencies.kind == "lorentzian")):
        kinds = "identical or lorentzian" if D == 2 else "identical"
        return f"with noise in {D}D it needs {kinds} frequencies, not '{frequencies.kind}'"
    return ""


class _Constants(NamedTuple):
    """The constants of the equation on which the stationary |p| depends."""

    D: int
    width: float  # Δ
    k: float
    T: float
    triplet: float
    quadruplet: float

    @classmethod
    def of(cls, present: Experiment) -> "_Constants":
        frequencies, terms = present.frequencies, higher_order_of(present)
        width = 0.0 if frequencies.identical else float(np.max(dict(frequencies)["width"]))
        D, k, T = present.system.dimension, dict(present.coupling)["k"], present.noise.strength
        return cls(D, width, k, T, terms.triplet, terms.quadruplet)

    @property
    def onset(self) -> float:
        return self.D * self.T + 2 * self.width + self.triplet * (1 - 2 / self.D)

    def state(self, pull: Any) -> tuple[Any, Any]:
        """Return the k and the |p| of the state in which |q| = κT is `pull`."""
        D, width, _, T, triplet, quadruplet = self
        response = _response(pull, width + (D / 2 - 1) * T, T)
        order, c = pull * response, 1 - 2 * ((D - 1) * T + width) * response
        return 1 / response - triplet * c - quadruplet * order**2, order

    def pulls(self, largest_k: float) -> Floats:
        """Spread values of |q| over all states up to this k, closely enough to show any fold."""
        most = max(largest_k, self.onset, 0) + abs(self.triplet) + abs(self.quadruplet)
        return np.asarray(
            max(most, self.T + self.width) * np.linspace(1e-4, 1.01, 4 * _POINTS) ** 2
        )


def higher_order_of(present: Experiment) -> HigherOrder:
    return getattr(present, "higher_order", None) or HigherOrder()


def _response(pull: Any, damping: float, T: float) -> Any:
    """Return I_{ν+1}(κ) / I_ν(κ) divided by `pull` = κT, with `damping` = νT.

    A continued fraction, since the Bessel functions underflow at large ν. It holds at T = 0 too.
    """
    last = damping + (_TERMS + 0.5) * T
    response = 1 / (last + (last * (last + T) + pull * pull) ** 0.5)
    for n in range(_TERMS, 0, -1):
        response = 1 / (2 * (damping + n * T) + pull * pull * response)
    return response


@lru_cache(maxsize=8192)
def _stable_orders(constants: _Constants) -> list[float]:
    """Find the |p| of each stable state, in rising order. On a stable branch, it rises with k."""
    from scipy.optimize import brentq

    k, orders = constants.k, [0.0] * (constants.k <= constants.onset + 1e-12 * abs(constants.onset))
    pulls = constants.pulls(k)
    is_below = constants.state(pulls)[0] < k
    for n in np.flatnonzero(is_below[:-1] & ~is_below[1:]):
        low, high, precision = (float(x) for x in (*pulls[n : n + 2], 1e-14 * pulls[-1]))
        pull = brentq(lambda x: constants.state(x)[0] - k, low, high, xtol=precision)
        orders.append(float(constants.state(pull)[1]))
    return orders or [0.0]


def _crowded_at_start(start: float, end: float) -> Floats:
    """Space points most closely at the start, where |p| leaves 0 as a square root."""
    return np.asarray(start + (end - start) * np.linspace(0, 1, _POINTS) ** 2)


class KnownTransition(NamedTuple):
    """How |p| depends on k. Each part is None where it is not known, or does not exist."""

    critical: float | None = None
    jump: float | None = None  # |p| at k = 0⁺
    curve: tuple[Floats, Floats] | None = None  # rising k, and the largest stable |p|
    fold: float | None = None  # the least k of the upper branch, where that ends in a fold
    stable: tuple[Floats, Floats] | None = None  # with a fold: all branches, with NaN between them
    unstable: tuple[Floats, Floats] | None = None


def order_against_k(present: Experiment, largest_k: float) -> KnownTransition:
    """Return the curve from k = 0 or the fold to `largest_k` or k_c, whichever is larger."""
    from scipy.optimize import minimize_scalar

    constants = _Constants.of(present)
    onset, pulls = constants.onset, constants.pulls(largest_k)
    falls = np.flatnonzero(np.diff(constants.state(pulls)[0]) < -1e-12 * pulls[-1])
    if not len(falls):
        k = np.unique(np.append(0, _crowded_at_start(onset, max(largest_k, onset))))
        orders = [_stable_orders(constants._replace(k=float(each)))[-1] for each in k]
        return KnownTransition(onset, curve=(k, np.array(orders)))
    around = pulls[falls[-1]], pulls[min(falls[-1] + 2, len(pulls) - 1)]
    lowest = minimize_scalar(
        lambda x: constants.state(x)[0], bounds=around, options={"xatol": 1e-9}
    ).x
    k, order = constants.state(pulls := np.sort(np.append(pulls, lowest)))
    n = int(pulls.searchsorted(lowest))
    k, order = np.append([min(0, k.min()), onset], k), np.append([0, 0], order)
    rises, fold = np.diff(k) >= -1e-12 * pulls[-1], float(k[n + 2])

    def where(pieces: Any) -> tuple[Floats, Floats]:
        is_on = np.append(pieces, False) | np.append(False, pieces)
        return np.where(is_on, k, np.nan), np.where(is_on, order, np.nan)

    below = np.flatnonzero(k[: n + 2] < fold)
    at_fold = _stable_orders(constants._replace(k=fold))[0] if fold > onset else 0.0
    curve = np.r_[k[below], fold, k[n + 2 :]], np.r_[order[below], at_fold, order[n + 2 :]]
    return KnownTransition(onset, None, curve, fold, where(rises), where(~rises))


def onset_and_fold(present: Experiment) -> tuple[float, float]:
    """Return k_c, and the least k at which there is order; the latter is NaN unless it is lower."""
    constants = _Constants.of(present)
    if not (constants.triplet or constants.quadruplet):
        return constants.onset, math.nan
    least = float(constants.state(constants.pulls(constants.onset))[0].min())
    return constants.onset, least if least < constants.onset else math.nan


def order_against_noise(
    present: Experiment, span: tuple[float, float]
) -> tuple[float, Floats, Floats]:
    """Return T_c, below which disorder is unstable, and the largest stable |p| over this span."""
    constants, (low, high) = _Constants.of(present), span
    critical = (constants.k - constants._replace(T=0).onset) / constants.D
    T = np.append(_crowded_at_start(min(max(critical, low), high), low), high)
    if constants.triplet or constants.quadruplet:  # order may outlast T_c
        T = np.append(T, np.linspace(low, high, _POINTS))
    T = np.unique(T).clip(low, high)
    return critical, T, np.array([_level(constants._replace(T=float(each)))[-1] for each in T])


def _level(constants: _Constants) -> list[float]:
    """Return the stable |p|, also in the limit of no noise and no spread."""
    if constants.T or constants.width:
        return _stable_orders(constants)
    together = [1.0] * (constants.k + constants.triplet + constants.quadruplet > 0)
    return [0.0] * (constants.k <= constants.onset or not together) + together


def why_no_level(experiment: Experiment) -> str:
    """Say why this noisy run has no known stationary |p| at any time, or nothing if it has."""
    reason = "it needs noise before the end of the run"
    for *_, present in periods(experiment, experiment.run.duration):
        if present.noise.strength and not (reason := why_no_stationary_order(present)):
            break
    return reason


def stationary_level(experiment: Experiment, until: float) -> History | None:
    """Return the |p| (S, 1, 1) that each moment's K, W and T lead to; NaN where it is unknown."""
    if not experiment.noisy or why_no_level(experiment):
        return None
    times, levels = [], []
    for start, end, present in periods(experiment, until):
        level = math.nan
        if not why_no_stationary_order(present):
            stable = _level(constants := _Constants.of(present))
            # Without noise and pull |p| may stay whatever it is. Of two states, the start decides.
            if (constants.T or constants.k > 0) and len(stable) == 1:
                level = stable[0]
        count = 2 + int(_SAMPLES * (end - start) / until) if until else 2
        times.append(np.linspace(start, end, count))
        levels.append(np.full(count, level))
    return History(np.concatenate(times), np.concatenate(levels)[:, None, None], object())
