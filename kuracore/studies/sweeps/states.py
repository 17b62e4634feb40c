"""Naming the state that p is in, against the fluctuations that N and the noise explain.

docs/reference/states.md gives the rules in words. Between two of them, a run is left unsettled.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.rates import Rates
from kuracore.experiment.schema import Experiment
from kuracore.model.coupling import Coupling, ScalarCoupling
from kuracore.model.forcing import RotatingForcing
from kuracore.model.formula import Program, evaluate
from kuracore.model.planes import fastest_turning
from kuracore.model.terms.equation import time_analysis_of

_FEW = 10  # oscillators. With fewer and no noise, whatever p does is the system's own motion.
_STILL = 1e-3  # a change of |p| or of its angle that counts as none
_MOST_CROSSINGS = 12  # of the autocorrelation through 0, within which a period is sought
_MOST_DRIVES = 3  # functions of t against which |p| is fitted
_FEWEST_SWINGS = 16  # of |p| through its mean, to call it irregular


class Regime(IntEnum):
    """The column `state`. Stored sweeps hold these numbers."""

    UNSETTLED = 0
    DISORDERED = 1
    STATIC = 2
    ROTATING = 3
    BREATHING = 4
    IRREGULAR = 5

    @property
    def word(self) -> str:
        return self.name.lower()


class Setting(NamedTuple):
    """What the equation says about the motion of one population's p."""

    oscillators: int
    rates: Rates
    spread: float  # of the frequencies that a cluster's own turning rate is the mean of
    has_sense: bool  # something makes it turn one way rather than the other
    is_round: bool  # in 2D, nothing singles out a direction
    is_driven: bool  # by a force or a term that swings, and does not just go round
    force: RotatingForcing | None
    is_alike: bool  # all oscillators obey one equation, so none drifts by a chance of its own
    drive: tuple[Program, ...]  # the formulas' functions of t, if they swing

    @classmethod
    def of(cls, present: Experiment, rates: Rates, group: int | None = None) -> "Setting":
        population, frequencies, spin = present.population, present.frequencies, rates.spin
        N, spread, tails = population.oscillators, rates.spread, rates.tails
        if group is not None and (groups := population.partition):
            N = int(groups.sizes[group])
            if frequencies.kind == "groups":
                own = dict(frequencies)["parts"][group]
                spin = max(spin, fastest_turning(own.centre(population)))
                spread, tails = (own.spread(population, tails=each) for each in (False, True))
        spread = max(spread, min(tails / 2, math.sqrt(spread * rates.pull)))
        is_skew, is_round = _about_coupling(present.coupling, population.dimension)
        is_skew = is_skew or rates.terms_have_sense
        is_round = is_round and not (rates.directed_terms and population.dimension == 2)
        force = present.forcing
        turning = force if isinstance(force, RotatingForcing) and force.amplitude else None
        has_sense = spin > 1e-9 * rates.fastest or is_skew or bool(turning and turning.frequency)
        is_driven = rates.force_swing > 0 or bool(turning and turning.frequency and not is_round)
        is_round = is_round and not rates.force
        is_plain = present.network.omitted and not present.groups
        own_values = (not isinstance(value, float) for _, value in present.parameters or ())
        is_alike = is_plain and not (spread or rates.diffusion or any(own_values))
        drive = tuple(time_analysis_of(present).programs.values()) if rates.force_swing else ()
        return cls(N, rates, spread, has_sense, is_round, is_driven, turning, is_alike, drive)


@lru_cache(maxsize=1024)
def _about_coupling(coupling: Coupling, dimension: int) -> tuple[bool, bool]:
    """Say whether K has a skew part, and whether it looks the same from a frame that turns."""
    if isinstance(coupling, ScalarCoupling):
        return False, True
    K = np.array([part.K(dimension) for part in getattr(coupling, "parts", [coupling])])
    tiny, transposed = 1e-12 * abs(K).max(), K.swapaxes(1, 2)
    scalar = np.trace(K, axis1=1, axis2=2)[:, None, None] / dimension * np.eye(dimension)
    uneven = (K + transposed) / 2 - scalar if dimension == 2 else K - scalar
    return bool(abs(K - transposed).max() > tiny), bool(abs(uneven).max() <= tiny)


class _Motion(NamedTuple):
    """What one ordered curve of p does, in the frame of a rotating force if there is one."""

    size: float  # the mean of |p|
    fluctuation: float  # its standard deviation
    recurrence: float  # its best autocorrelation after it has swung; 0 if it has not
    swings: int
    scatter: float  # of p's direction, in radians
    angle: float  # that the direction has gone through in one sense
    turns: float  # about its own mean, in the half of the time that has fewer


def seen_from_force(t: Floats, p: Floats, force: RotatingForcing) -> Floats:
    """Turn a curve (S, D) back by the angle that the force has turned."""
    a, b = (axis - 1 for axis in force.plane)
    z, turned = (p[:, a] + 1j * p[:, b]) * np.exp(-1j * force.frequency * t), p.copy()
    turned[:, a], turned[:, b] = z.real, z.imag
    return turned


def is_locked(t: Floats, p: Floats, force: RotatingForcing) -> bool:
    """Whether p (S, D) never slips a turn against the force. It may swing about it."""
    a, b = seen_from_force(t, p, force)[:, np.subtract(force.plane, 1)].T
    angle = np.unwrap(np.arctan2(b, a))
    middle = len(angle) // 2
    drifts = abs(angle[middle:].mean() - angle[:middle].mean()) > 0.5 * np.ptp(angle[middle:]) + 0.1
    return bool(np.ptp(angle) < 2 * np.pi and not drifts)


def regimes_of(
    t: Floats, p: Floats, settings: Sequence[Setting | None], *, evenly: bool = True
) -> list[Regime]:
    """Name the state of each curve in p (curves, S, D). One with no setting has not settled.

    Unless the samples are spaced `evenly`, they are too far apart to follow the motion.
    """
    found, ordered = [Regime.UNSETTLED] * len(p), []
    squares = (np.einsum("csd,csd->c", p, p) / p.shape[1]).tolist()
    for n, setting in enumerate(settings):
        if setting and _is_disordered(setting, squares[n]):
            is_pushed = setting.rates.force or setting.rates.directed_terms
            forced = is_pushed and _has_a_mean(t, p[n], setting, squares[n])
            found[n] = Regime.UNSETTLED if forced else Regime.DISORDERED
        elif setting and _is_ordered(setting, squares[n]):
            ordered.append((n, setting))
    if not ordered:
        return found
    curves = np.array([seen_from_force(t, p[n], x.force) if x.force else p[n] for n, x in ordered])
    for (n, setting), curve, motion in zip(ordered, curves, _motions(curves), strict=True):
        regime = (
            _regime(setting, motion, t, curve)
            if evenly
            else _if_unfollowed(setting, motion, p.shape[2])
        )
        is_carried = regime is Regime.STATIC and setting.force and setting.force.frequency
        found[n] = Regime.ROTATING if is_carried else regime
    return found


def _is_exact(setting: Setting) -> bool:
    return setting.oscillators < _FEW and not setting.rates.diffusion


def _is_disordered(setting: Setting, square: float) -> bool:
    """Whether a mean |p|² is near the 1/N of disorder. At the transition it is near 1/√N."""
    N = setting.oscillators
    if not setting.rates.pull:
        return not _is_ordered(setting._replace(oscillators=max(N, _FEW)), square)
    if _is_exact(setting):
        return square < _STILL**2
    return N * square <= min(max(2.2, 0.25 * math.sqrt(N)), 0.5 + 0.35 * N, 0.8 * N)


def _is_ordered(setting: Setting, square: float) -> bool:
    N = setting.oscillators
    return _is_exact(setting) or N * square >= min(2.5 + math.sqrt(N), 0.8 * N)


def _has_a_mean(t: Floats, p: Floats, setting: Setting, square: float) -> bool:
    """Whether a small p still follows the force."""
    mean = (seen_from_force(t, p, setting.force) if setting.force else p).mean(axis=0)
    return bool(square > _STILL**2 and mean @ mean > 0.25 * square)


def _motions(p: Floats) -> list[_Motion]:
    size = np.sqrt(np.einsum("csd,csd->cs", p, p))
    u, middle = p / np.maximum(size, 1e-300)[..., None], p.shape[1] // 2
    centre = np.einsum("csd->cd", u) / p.shape[1]
    scatter = np.sqrt(np.maximum(1 - (centre**2).sum(axis=1), 0))
    halves = u[:, : middle + 1], u[:, middle:]
    if p.shape[2] == 2:
        z = (each[..., 0] + 1j * each[..., 1] for each in halves)
        first, second = (np.angle(x[:, 1:] * x[:, :-1].conj()).sum(axis=1) for x in z)
        angle, turns = abs(first + second), np.minimum(abs(first), abs(second)) / (2 * np.pi)
    else:
        angle = _swept(u)
        least = np.minimum(*(_swept(each - centre[:, None]) for each in halves))
        turns = least / (2 * np.pi * np.maximum(scatter, _STILL) ** 2)
    mean = size.mean(axis=1)
    columns: list[Any] = [mean, size.std(axis=1), *_recurrences(size - mean[:, None])]
    return list(map(_Motion, *(each.tolist() for each in (*columns, scatter, angle, turns))))


def _swept(vectors: Floats) -> Floats:
    """Return twice the area that each curve (curves, S, D) sweeps about 0, in one sense."""
    products = vectors[:, :-1].swapaxes(1, 2) @ vectors[:, 1:]
    return np.asarray(np.linalg.norm(products - products.swapaxes(1, 2), axis=(1, 2)) / 2**0.5)


def _recurrences(x: Floats) -> tuple[Floats, Floats]:
    """Return how well each curve with a mean of 0 repeats itself, and how often it crosses 0."""
    count, rows = x.shape[1], np.arange(len(x))
    lags, padded = (
        np.arange(max(count // 3, 3)).clip(max=count - 1),
        1 << (4 * count // 3).bit_length(),
    )
    products = np.fft.irfft(abs(np.fft.rfft(x, padded)) ** 2)[:, lags]
    sums = np.cumsum(x * x, axis=1)
    early, late = sums[:, count - 1 - lags], sums[:, -1:] - sums[:, lags] + x[:, lags] ** 2
    correlation = 2 * products / np.maximum(early + late, 1e-300)
    crossings = np.cumsum(np.diff(correlation < 0, axis=1), axis=1)[:, :-1]
    inner = correlation[:, 1:-1]
    is_peak = (inner >= correlation[:, :-2]) & (inner > correlation[:, 2:])
    is_peak &= (crossings > 0) & (crossings <= _MOST_CROSSINGS)
    best = np.where(is_peak, inner, -2).argmax(axis=1) + 1
    before, peak, after = (correlation[rows, best + n] for n in (-1, 0, 1))
    peak = peak + (after - before) ** 2 / np.maximum(8 * (2 * peak - before - after), 1e-12)
    swings = np.diff(x < 0, axis=1).sum(axis=1)
    return np.where(is_peak.any(axis=1), peak.clip(0, 1), 0), swings


def _explained(setting: Setting, motion: _Motion) -> float:
    """Estimate the most that a steady |p| fluctuates by, away from a transition."""
    if _is_exact(setting) or setting.is_alike:
        return _STILL
    return math.sqrt(max(1 - motion.size**2, 0) / setting.oscillators) + _STILL


def _regime(setting: Setting, motion: _Motion, t: Floats, p: Floats) -> Regime:
    explained, fluctuation = _explained(setting, motion), motion.fluctuation
    unrepeated = fluctuation * math.sqrt(1 - motion.recurrence)
    repeats = motion.recurrence >= 0.7 and unrepeated <= 2 * explained + 0.1 * fluctuation
    # A direction that is singled out makes |p| change with p's angle, however little.
    must_breathe = setting.is_driven or (motion.turns >= 1 and not setting.is_round)
    if fluctuation > _STILL / 10 and must_breathe:
        if (
            repeats and _goes_with_drive(setting, t, p)
            if setting.is_driven
            else _goes_with_direction(p) and not _is_wild(setting, motion)
        ):
            return Regime.BREATHING
        if (setting.is_driven or p.shape[1] == 2) and fluctuation <= 1.5 * explained:
            return Regime.UNSETTLED
    if fluctuation > 1.5 * explained:
        if repeats:
            return Regime.BREATHING
        return Regime.IRREGULAR if _is_wild(setting, motion) else Regime.UNSETTLED
    # One oscillator that drifts swings |p| by about 1/N. A larger regular swing may be breathing.
    may_breathe = motion.recurrence > 0.6 and fluctuation > 2 / setting.oscillators
    if may_breathe or fluctuation > 1.2 * explained:
        return Regime.UNSETTLED
    return _with_steady_size(setting, motion, p.shape[1], t[-1] - t[0])


def _is_wild(setting: Setting, motion: _Motion) -> bool:
    unrepeated = motion.fluctuation * math.sqrt(1 - motion.recurrence)
    is_beyond = unrepeated > 3 * _explained(setting, motion) + 0.2 * motion.fluctuation
    return is_beyond and motion.swings >= _FEWEST_SWINGS


def _goes_with_direction(p: Floats) -> bool:
    size = np.linalg.norm(p, axis=1)
    return _is_function_of(size, p / np.maximum(size, 1e-300)[:, None])


def _goes_with_drive(setting: Setting, t: Floats, p: Floats) -> bool:
    """Whether |p| follows the formulas' swing, at any lag. Oscillators that drift repeat too."""
    if not setting.drive:
        return True
    times = t - np.arange(3)[:, None] / setting.rates.force_swing
    with np.errstate(all="ignore"):
        values = np.vstack([evaluate(each, times) for each in setting.drive[:_MOST_DRIVES]]).T
    values = np.nan_to_num(values, posinf=0, neginf=0)
    scaled = values / np.maximum(abs(values).max(axis=0), 1e-300)
    return _is_function_of(np.linalg.norm(p, axis=1), np.column_stack([scaled, np.ones(len(t))]))


def _is_function_of(size: Floats, u: Floats) -> bool:
    """Whether |p| as a quadratic in u (S, n), fitted in the first half, holds in the second."""
    (rows, columns), middle = np.triu_indices(u.shape[1]), len(u) // 2
    terms = np.column_stack([u, u[:, rows] * u[:, columns]])
    fit = np.linalg.lstsq(terms[:middle], size[:middle], rcond=1e-6)[0]
    return bool(np.mean((terms[middle:] @ fit - size[middle:]) ** 2) < 0.6 * size[middle:].var())


def _is_pinned(setting: Setting, motion: _Motion, dimension: int) -> bool:
    return motion.scatter * motion.size <= 1.5 * math.sqrt(dimension - 1) * _explained(
        setting, motion
    )


def _with_steady_size(setting: Setting, motion: _Motion, dimension: int, duration: float) -> Regime:
    """Tell a static p from a rotating one. A finite sample turns a little by itself."""
    N, rates = setting.oscillators, setting.rates
    diffusion = 2 * rates.diffusion * duration / (1 if rates.common_noise else N)
    wander = math.sqrt(diffusion) / motion.size
    jitter = 3 * motion.fluctuation / motion.size + 3 * _STILL
    is_free = dimension == 2 and setting.is_round
    if setting.is_driven or (is_free and setting.has_sense):
        if motion.scatter < _STILL:
            return Regime.STATIC
        is_moving = setting.is_driven or motion.angle > 4 * wander + 2 * jitter
        return Regime.ROTATING if is_moving else Regime.UNSETTLED
    if (motion.turns < 1 or dimension > 2) and _is_pinned(setting, motion, dimension):
        return Regime.STATIC
    own = 0 if _is_exact(setting) else setting.spread * duration / (motion.size * math.sqrt(N))
    if setting.has_sense:
        is_moving = motion.turns >= 1 and motion.angle > 4 * wander * motion.scatter
        return Regime.ROTATING if is_moving else Regime.UNSETTLED
    if motion.angle <= 2.5 * math.hypot(own, wander) + jitter * (N >= _FEW):
        return Regime.STATIC
    is_moving = motion.turns >= 1 and motion.angle > 6 * math.hypot(own, wander)
    return Regime.ROTATING if is_moving else Regime.UNSETTLED


def _if_unfollowed(setting: Setting, motion: _Motion, dimension: int) -> Regime:
    """Name a state from scattered samples, which show whether p changes, but not how."""
    must_be_exact = setting.is_driven or not setting.is_round
    if motion.fluctuation > (_STILL if must_be_exact else _explained(setting, motion) / 2):
        return Regime.UNSETTLED
    if _is_pinned(setting, motion, dimension):
        return Regime.STATIC
    return Regime.ROTATING if setting.has_sense and motion.scatter > 0.5 else Regime.UNSETTLED


def regime_of_pattern(states: Floats) -> Regime:
    """Name an order that p does not show, such as a twist, from some states (n, N, D)."""
    first, later = states[0], states[1:]
    if abs(later - first).max() < 10 * _STILL:
        return Regime.STATIC
    left, _, right = np.linalg.svd(first.T @ later)
    is_rigid = abs(first @ left @ right - later).max() < 10 * _STILL
    return Regime.ROTATING if is_rigid else Regime.UNSETTLED
