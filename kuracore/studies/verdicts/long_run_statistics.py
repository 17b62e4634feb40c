"""What two runs of the same chaos have in common, when their paths have nothing."""

from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.studies.patterns.spectrum import spectrum

_BATCHES = (32, 16, 8)
_MOST_CORRELATION = 0.55  # of neighbours among 32 batches; independent ones pass it once in 2,000
FEWEST_SAMPLES = 512
_SPECTRA = 16  # consecutive parts of the run, each with its own spectrum
_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_POWER_QUANTILES = (0.2, 0.5, 0.8)
_STILL = 0.003  # a fluctuation of p that no plot shows
_NEGLIGIBLE_SHARE, _COARSE_SHARE = 0.02, 0.2
_BINS, _MOST_SAMPLES_A_SEGMENT = 42, 2048  # for `long_runs`
_LATEST_SAMPLES, _MANY_LINES = 8192, 40  # for `is_irregular`


@dataclass(frozen=True)
class TimeAverage:
    """The time averages of C quantities."""

    mean: Floats
    error: Floats  # one standard error
    drifting: NDArray[np.bool_]  # it changes so slowly that its error is too small


def time_average(values: Floats, weights: Floats | None = None) -> TimeAverage:
    """Average at least 16 rows (S, C) in the order of time, each with the time that it stands for.

    The means of long batches are nearly independent, so their scatter gives the error. Of several
    lengths of batch, the one with the largest error counts.
    """
    weights = np.ones(len(values)) if weights is None else weights
    mean, errors = weights @ values / weights.sum(), []
    drifting = np.zeros(len(mean), bool)
    for count in (count for count in _BATCHES if count <= len(values)):
        firsts = np.arange(count) * len(values) // count
        excess = np.add.reduceat((values - mean) * weights[:, None], firsts) / weights.sum()
        squares = (excess**2).sum(axis=0)
        errors.append(np.sqrt(squares * count / (count - 1)))
        if count == _BATCHES[0]:
            drifting = (excess[1:] * excess[:-1]).sum(axis=0) > _MOST_CORRELATION * squares
    return TimeAverage(mean, np.max(errors, axis=0), drifting)


class Quantity(Enum):
    MEAN = "the mean of |p|"
    DISTRIBUTION = "the distribution of |p|"
    SPECTRUM = "the spectrum"
    EXPONENT = "the largest exponent"


@dataclass(frozen=True)
class Statistic:
    """One number of a lane, beside that of the reference."""

    kind: Quantity
    lane: float
    reference: float
    error: float  # of their difference
    negligible: float  # a smaller difference is of no interest, however certain
    coarse: float  # a comparison that could miss a larger difference is of no use
    drifting: bool = False

    @property
    def difference(self) -> float:
        return abs(self.lane - self.reference)


@dataclass(frozen=True)
class LongRun:
    """The distribution and the spectrum of |p|, for plots."""

    sizes: Floats
    density: Floats
    frequencies: Floats
    power: Floats  # for each unit of frequency


def long_runs(t: Floats, p: Floats) -> dict[int, LongRun]:
    """Describe each lane of p (S, lanes, D) that has no gaps, on shared sizes and frequencies."""
    lengths = enumerate(np.linalg.norm(p, axis=2).T)
    sizes = {n: size for n, size in lengths if np.isfinite(size).all()}
    segments = max(min(2 * _SPECTRA - 1, len(t) // 128), 2 * len(t) // _MOST_SAMPLES_A_SEGMENT, 1)
    spectra = {n: found for n, s in sizes.items() if (found := spectrum(t, s - s.mean(), segments))}
    if not spectra:
        return {}
    low, high = min(map(np.min, sizes.values())), max(map(np.max, sizes.values()))
    margin = max((high - low) / 40, _STILL)
    edges = np.linspace(max(low - margin, 0), high + margin, _BINS + 1)
    gathered = np.sum([each.power for each in spectra.values()], axis=0).cumsum()
    shown = max(int(gathered.searchsorted(0.9995 * gathered[-1])) + 4, 16)
    return {
        n: LongRun(
            (edges[1:] + edges[:-1]) / 2,
            np.histogram(sizes[n], edges, density=True)[0],
            found.frequencies[1:shown],
            np.maximum(found.density[1:shown], 1e-30),
        )
        for n, found in spectra.items()
    }


def is_irregular(t: Floats, p: Floats) -> bool:
    """Whether |p| moves visibly, and with more than a few frequencies. It need not be chaos."""
    start = max(len(t) // 10, len(t) - _LATEST_SAMPLES)
    size = np.linalg.norm(p[start:], axis=1)
    if len(size) < FEWEST_SAMPLES or not np.isfinite(size).all() or size.std() < _STILL:
        return False
    found = spectrum(t[start:], size - size.mean())
    assert found
    strongest = np.sort(found.power)[-_MANY_LINES:].sum()
    return bool(strongest < 0.99 * found.power.sum())


def statistics_of_p(t: Floats, lane: Floats, reference: Floats) -> list[Statistic]:
    """Compare a lane's p (S, D) with the reference's, in mean, distribution and spectrum.

    Both must be finite, and have at least FEWEST_SAMPLES.
    """
    sizes = [np.linalg.norm(p, axis=1) for p in (lane, reference)]
    spread = max(float(sizes[1].std()), _STILL)
    means = [time_average(size[:, None]) for size in sizes]
    found = _statistics(Quantity.MEAN, means, max(0.03 * spread, _STILL), max(spread / 2, 0.01))
    # The share of the time below each level. A soft edge keeps a tiny shift from counting.
    levels, edge = np.quantile(sizes[1], _QUANTILES), max(spread / 3, 0.05)
    below = [time_average((1 + np.tanh((levels - size[:, None]) / edge)) / 2) for size in sizes]
    found += _statistics(Quantity.DISTRIBUTION, below, _NEGLIGIBLE_SHARE, _COARSE_SHARE)
    for pair in (sizes, (lane, reference)):
        shares = _shares_of_power(t, *pair)
        found += _statistics(Quantity.SPECTRUM, shares, _NEGLIGIBLE_SHARE, _COARSE_SHARE)
    return found


def _shares_of_power(t: Floats, *values: Floats) -> list[TimeAverage]:
    """Return each curve's share of its fluctuation below three frequencies, with a soft edge."""
    length = len(t) // _SPECTRA
    even = np.linspace(t[0], t[-1], len(t))[:length]  # all have the same times, even or not
    powers = []
    for each in values:
        parts = (each - each.mean(axis=0))[: length * _SPECTRA].reshape(_SPECTRA, length, -1)
        spectra = [found for part in parts if (found := spectrum(even, part))]
        powers.append(np.array([found.power for found in spectra]))
    frequencies, gathered = spectra[0].frequencies, np.sum(powers, axis=(0, 1)).cumsum()
    places = gathered.searchsorted(gathered[-1] * np.array(_POWER_QUANTILES))
    below = 1 / (1 + (frequencies[:, None] / frequencies[np.maximum(places, 2)]) ** 2)
    totals = [power.sum(axis=1) + 0.01**2 for power in powers]
    return [
        time_average(power @ below / total[:, None], total)
        for power, total in zip(powers, totals, strict=True)
    ]


def _statistics(
    kind: Quantity, averages: list[TimeAverage], negligible: float, coarse: float
) -> list[Statistic]:
    lane, reference = averages
    errors = np.hypot(lane.error, reference.error)
    drifting = (lane.drifting | reference.drifting) & (errors > negligible / 4)
    return [
        Statistic(kind, ours, theirs, error, negligible, coarse, drifts)
        for ours, theirs, error, drifts in zip(
            *(each.tolist() for each in (lane.mean, reference.mean, errors, drifting)), strict=True
        )
    ]
