"""How fast a run moves, by its equations. Its samples cannot tell that they are too far apart."""

import math
import weakref

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.rates import Rates, periods_with_carried_rates, rates_of
from kuracore.experiment.resolution import LARGEST_TURN
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.planes import antisymmetric
from kuracore.simulation.frame import Frame, evenly

_latest: list[tuple[weakref.ref[Experiment], list[tuple[float, float, Rates]]]] = []


def natural_rates(omega: Floats) -> Floats:
    """Return the fastest angular frequency of each W, (n,) for ω (n, M)."""
    if omega.shape[1] <= 3:
        return np.asarray(np.linalg.norm(omega, axis=1))
    return np.asarray(np.linalg.norm(antisymmetric(omega), 2, axis=(1, 2)))


def share_faster_than(rate: float, frame: Frame, *, relative: bool = False) -> float:
    """Return the share of oscillators above this rate; if `relative`, less their common turn."""
    omega = frame.subsample.omega
    omega = omega[evenly(len(omega), 400 if omega.shape[1] <= 6 else 40)]
    if relative:
        return float(np.mean(natural_rates(omega - np.median(omega, axis=0)) > rate))
    turning = rates_of(in_force(frame.experiment, frame.time)).frustration
    return float(np.mean(natural_rates(omega) + turning > rate))


def aliased_spans(
    experiment: Experiment,
    t: Floats,
    *,
    of_length: bool = False,
    largest_turn: float = LARGEST_TURN,
) -> list[tuple[float, float]]:
    """List the spans in which a curve through samples of p at t would show a false motion.

    With `of_length`, the curve is that of |p|, which a turn of the whole does not move.
    """
    spans = []
    # With no samples yet, the rates are not asked for: they may need the network to be made.
    for start, end, rates in _rates_by_period(experiment) if len(t) > 2 else ():
        first, last = t.searchsorted([start, end], "right")
        if last - first < 2:
            continue
        rate = rates.turning
        if of_length and not rates.force:
            rate = rates.tails + rates.frustration
        if rate * (t[last - 1] - t[first]) / (last - first - 1) > largest_turn * (1 + 1e-9):
            spans.append((start, end))
    return spans


def _rates_by_period(experiment: Experiment) -> list[tuple[float, float, Rates]]:
    """Return each period's rates. The latest are remembered, as the window asks at every frame."""
    for known, found in _latest[:]:
        if known() is experiment:
            return found
    moments = periods_with_carried_rates(experiment, math.inf)
    found = [(start, end, carried or rates_of(each)) for start, end, each, carried in moments]
    _latest[:] = [(weakref.ref(experiment), found), *_latest[:3]]
    return found
