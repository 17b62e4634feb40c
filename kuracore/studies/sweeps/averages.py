"""The time averages that a sweep takes of p: at which times, and whether they have settled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.experiment.rates import Rates, last_switch, periods_with_carried_rates, rates_of
from kuracore.experiment.resolution import averaging_interval, is_affordable, noise_path
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import LOCKED, STATE
from kuracore.model.forcing import RotatingForcing
from kuracore.model.motion import angle_turned, dot_by_component, normalised
from kuracore.model.terms.equation import Equation, equation_of
from kuracore.simulation.sampling import even_times, scattered_times
from kuracore.studies.sweeps.states import Regime, Setting, is_locked, regimes_of

RELAXATIONS = 6  # times 1/rate that the slowest process gets, up to the middle of an average
_STILL = 0.01  # of |p|
_PARTS = 8  # of the time, through whose means a trend is fitted
_LEAST_GROWTH, _CERTAIN = 0.005, 5  # the latter in standard errors
_LEAST_CREEP, _MOST_TO_COME = 1e-4, 0.005  # of |p|, that changes in one direction throughout
_ROUND_OFF, _NO_DIRECTION = 1e-12, 1e-9  # both of |p|
_SAME_TURNING, _LARGEST_TURN = 0.99, 0.6  # a ratio, and radians between thinned samples
_NEARLY_SAME, _ENOUGH_FOR_A_RATIO = 0.9, 64  # jitter alone gives 0.71 or less, in so many samples
_SCATTERED_SAMPLES = 200_000


@dataclass(frozen=True, slots=True)
class Average:
    """One lane's time averages at one point. If `fault` says what went wrong, it has none."""

    values: Mapping[str, float] = field(default_factory=dict)  # by the names of their columns
    settled: bool = False
    fault: str = ""
    would_recur: bool = field(default=True, compare=False)  # if not, it is kept in no journal

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)

    def unsettled(self) -> "Average":
        """Return it as not settled, for a reason that its p does not show."""
        if self.fault:
            return self
        return Average({**self.values, STATE: float(Regime.UNSETTLED)}, False)


Averages = list[list[Average]]  # for each point of a run, and each lane


class Averaging(NamedTuple):
    """How one run is averaged over a span of time, as far as its settings tell."""

    span: tuple[float, float]
    interval: float | None  # between the samples; None if the motion is too fast to follow
    present: Experiment  # what is in force at the end
    rates: Rates  # of that
    since: float  # the time of the last change, or of the last switch in a formula

    @classmethod
    def of(cls, experiment: Experiment, span: tuple[float, float]) -> "Averaging":
        (start, end), interval = span, math.inf
        for since, until, present, carried in periods_with_carried_rates(experiment, end):  # noqa: B007
            if until > start:
                rates = carried or rates_of(present)
                interval = min(interval, averaging_interval(present, rates, end - start))
        follows = is_affordable(present, interval, end - start)
        since = max(since, last_switch(present, end))
        return cls(span, interval if follows else None, present, rates, since)

    @property
    def slowest(self) -> float:
        return self.rates.slowest

    def times(self) -> Floats:
        if self.interval is None:
            return scattered_times(self.span, _SCATTERED_SAMPLES)
        return even_times(self.span, self.interval)

    @property
    def sample_count(self) -> float:
        """About how many times there are."""
        start, end = self.span
        return (end - start) / self.interval + 2 if self.interval else _SCATTERED_SAMPLES + 1

    @property
    def is_late_enough(self) -> bool:
        """Whether nothing changes in the span, and the slowest process has had its time."""
        start, end = self.span
        age = (start + end) / 2 - self.since
        return self.since <= start and age * self.slowest >= RELAXATIONS * (1 - 1e-9)


def averages_of(
    t: Floats, p: Floats, averagings: Sequence[Averaging], *, groups: int = 0
) -> list[Average]:
    """Average each curve in p (curves, S, D). No result depends, in any bit, on the others.

    With a number of `groups`, the curves are those of each lane's groups in turn.
    """
    by_component = np.ascontiguousarray(np.moveaxis(p, 2, 0))
    size = np.sqrt(dot_by_component(by_component, by_component))
    fluctuation = size.std(axis=1)
    turned = angle_turned(by_component, size)
    jitters = [x.present.noise.strength > 0 and x.interval is not None for x in averagings]
    if len(by_component) > 2 and any(jitters):
        deltas = [noise_path(x.present, x.rates).step for x in compress(averagings, jitters)]
        smooth = np.array(deltas) / (t[-1] - t[0]) * (len(t) - 1)
        turned[jitters] = _turned_without_jitter(by_component[:, jitters], size[jitters], smooth)
    rate = turned / (t[-1] - t[0])
    names = ["mean_p", "std_p", "turning_rate", *(f"p{c + 1}" for c in range(len(by_component)))]
    table = np.column_stack([size.mean(axis=1), fluctuation, rate, *by_component.mean(axis=2)])
    steady, found = is_steady(size, fluctuation).tolist(), []
    for n, (row, averaging) in enumerate(zip(table.tolist(), averagings, strict=True)):
        values, present = dict(zip(names, row, strict=True)), averaging.present
        if averaging.interval is None or values["mean_p"] < _NO_DIRECTION:
            values["turning_rate"] = math.nan
        settled = steady[n] and averaging.is_late_enough
        if settled and values["mean_p"] > 1 - 1e-6 and not groups:
            settled = not _is_breaking_up(present, t, p[n])
        found.append((values, bool(settled)))
    settings = [
        Setting.of(each.present, each.rates, n % groups if groups else None) if settled else None
        for n, (each, (_, settled)) in enumerate(zip(averagings, found, strict=True))
    ]
    is_followed = all(each.interval for each in averagings)
    for n, regime in enumerate(regimes_of(t, p, settings, evenly=is_followed)):
        found[n][0][STATE], force = float(regime), averagings[n].present.forcing
        if isinstance(force, RotatingForcing):
            can_be = force.amplitude and regime is not Regime.DISORDERED and np.isfinite(p[n]).all()
            found[n][0][LOCKED] = float(bool(can_be) and is_locked(t, p[n], force))
    return [Average(*each) for each in found]


def is_steady(size: Floats, fluctuation: Floats) -> NDArray[np.bool_]:
    """Whether each curve of an order (curves, S) neither drifts visibly nor grows.

    Growth counts however small the order still is, since it will not stay small.
    """
    parts = _PARTS if size.shape[1] >= _PARTS else _PARTS // 2
    firsts = np.arange(parts) * size.shape[1] // parts
    means = np.add.reduceat(size, firsts, axis=1) / np.diff(firsts, append=size.shape[1])
    first_half, second_half = np.split(means, 2, axis=1)
    with np.errstate(all="ignore"):  # a lane may have blown up
        logarithms, x = np.log(means + _ROUND_OFF), np.arange(parts) - (parts - 1) / 2
        slope = (logarithms * x).sum(axis=1) / (x @ x)
        rest = logarithms - logarithms.mean(axis=1, keepdims=True) - slope[:, None] * x
        error = np.sqrt((rest**2).sum(axis=1) / (parts - 2) / (x @ x))
        grows = slope > np.maximum(_CERTAIN * error, _LEAST_GROWTH / parts)
        rises = (np.diff(second_half) > 0).all(axis=1)
        takes_off = rises & (means[:, -1] > 2 * first_half.max(axis=1) + _ROUND_OFF)
        unsteady = grows | takes_off | _creeps(means, fluctuation)
    early, late = first_half.mean(axis=1), second_half.mean(axis=1)
    return np.asarray((abs(late - early) <= _STILL + 0.5 * fluctuation) & ~unsteady)


def _creeps(means: Floats, fluctuation: Floats) -> NDArray[np.bool_]:
    """Whether each row moves one way all along, and slows down too little to be near its end."""
    moves = np.diff(means)
    one_way = (moves > 0).all(axis=1) | (moves < 0).all(axis=1)
    first, last = abs(moves[:, 0]), abs(moves[:, -1])
    slowing = (last / first) ** (1 / (moves.shape[1] - 1))  # from each move to the next
    goes_far = last * slowing > _MOST_TO_COME * (1 - slowing)
    least = np.maximum(_LEAST_CREEP, fluctuation / 4)  # the means of a regular swing may beat
    return np.asarray(one_way & goes_far & (abs(moves.sum(axis=1)) > least))


def _is_breaking_up(present: Experiment, t: Floats, p: Floats) -> bool:
    """Whether the single cluster at p (S, D) is unstable. It may be too tight for |p| to show it.

    Oscillators in it come closer at the rate σ·q.
    """
    if present.system.oscillators == 1:
        return False
    equation, N = equation_of(present), present.system.oscillators
    if equation.delayed:  # p was elsewhere when it pulled, so this much is not known
        return False
    weight = float(equation.coupling.neighbours_mean(np.ones((N, 1))).mean())
    q = weight * p @ equation.coupling.K.T - equation.forcing.F(t, p.shape[1])
    closing = (p * q).sum(axis=1).mean()
    if equation.added and equation.added.terms:
        closing += _closing_rate(equation, N, float(t[-1]), normalised(p[-1]))
    return bool(closing < -0.02 * rates_of(present).pull)


def _closing_rate(equation: Equation, oscillators: int, t: float, p: Floats) -> float:
    """Return the least rate at which the added terms join two halves of a cluster at p."""
    assert equation.added
    across, sigma = np.linalg.svd(p[None])[2][1:], np.tile(p, (oscillators, 1))
    halves = np.arange(oscillators) % 2 - (oscillators // 2) / oscillators
    value = partial(equation.added.q, t, sigma, p, equation.coupling)
    changes = [halves @ value(halves[:, None] * each) / (halves @ halves) for each in across]
    parting = np.linalg.eigvals(np.nan_to_num(changes) @ across.T).real.max()
    return float((value() @ p).mean() - parting)


def _turned_without_jitter(by_component: Floats, size: Floats, smooth: Floats) -> Floats:
    """Return the angle by which each noisy curve (D, curves, S) has turned, above 2D.

    Summing every small turn counts the noise too, and the more so the closer the samples are. So
    they are thinned until the sum stays the same. That tells nothing until they are δ apart, which
    is `smooth` samples. If the sum never stays quite the same, it is taken where it changes least.
    If it always changes much, only the turning that has a steady sense counts.
    """
    directions, intervals = by_component / np.maximum(size, 1e-300), size.shape[1] - 1
    flattest, ratios, finer = np.zeros(len(size)), np.zeros(len(size)), np.full(len(size), np.inf)
    is_finite, stride = np.isfinite(size).all(axis=1), 1
    left = np.flatnonzero(is_finite)
    while len(left) and (count := intervals // stride) >= _PARTS:
        some = directions[:, left, ::stride]
        turn = angle_turned(some, np.ones(some.shape[1:])) / count
        ratio = turn / stride / np.maximum(finer[left], 1e-300)
        is_same = ratio >= _SAME_TURNING
        is_flatter = is_same | ((ratio > ratios[left]) & (count >= _ENOUGH_FOR_A_RATIO))
        chosen = left[is_flatter]
        flattest[chosen], ratios[chosen] = finer[chosen] * intervals, ratio[is_flatter]
        finer[left] = np.where(stride > 0.99 * smooth[left], turn / stride, np.inf)
        left, stride = left[~is_same & (turn <= _LARGEST_TURN)], 2 * stride
    for n in np.flatnonzero(is_finite & (ratios < _SAME_TURNING)):
        steady = _turned_steadily(np.ascontiguousarray(directions[:, n].T))
        is_swing = ratios[n] >= _NEARLY_SAME and steady < _NEARLY_SAME**2 * flattest[n]
        flattest[n] = flattest[n] if is_swing else steady
    return np.where(is_finite, flattest, np.nan)


def _turned_steadily(directions: Floats) -> float:
    """Return the angle through which the best-fitting rotation takes unit vectors (S, D)."""
    middles, moves = (directions[1:] + directions[:-1]) / 2, np.diff(directions, axis=0)
    spreads, axes = np.linalg.eigh(middles.T @ middles)
    middles, moves = middles @ axes, moves @ axes
    turns = moves.T @ middles
    W = (turns - turns.T) / np.maximum(spreads[:, None] + spreads, _ROUND_OFF * len(moves))
    return float(np.linalg.norm(middles @ W.T, axis=1).sum())
