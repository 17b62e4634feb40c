"""The spectrum of sampled values, and its peaks. All frequencies are angular."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats

FEWEST_SAMPLES = 16
_EVEN = 1e-6  # of the interval
_WINDOW_WIDTH = 1.5  # the bins of noise that one bin of Hann's window takes in
_WEAKEST_PEAK = 0.01  # of the largest amplitude
_ROUND_OFF = 1e-12
_ABOVE_NOISE = 5.0  # times the median amplitude nearby; noise gets there in one bin of 3·10⁷
_NEARBY, _MAIN_LOBE = 24, 2  # bins on each side


@dataclass(frozen=True)
class Peak:
    frequency: float
    amplitude: float


@dataclass(frozen=True)
class Spectrum:
    """Power against angular frequency.

    A point that circles at the radius a has a peak of amplitude a; a·cos ωt has one of a/√2.
    """

    frequencies: Floats  # (F,), rising in equal steps
    power: Floats  # (F,): the square of the amplitude
    signed: bool  # the values were complex, and a positive frequency turns anticlockwise
    span: tuple[float, float]  # the times that went in
    interval: float  # between the samples
    interpolated: bool  # the times were uneven

    @property
    def amplitude(self) -> Floats:
        return np.sqrt(self.power)

    @property
    def resolution(self) -> float:
        return float(self.frequencies[1] - self.frequencies[0])

    @property
    def density(self) -> Floats:
        """The power for each unit of frequency. Its integral is the mean square of the values."""
        return self.power / (_WINDOW_WIDTH * self.resolution)

    @property
    def nyquist(self) -> float:
        """The highest frequency that shows truly. A faster one appears at a false, lower one."""
        return math.pi / self.interval

    def share_near_nyquist(self) -> float:
        """Return the share of power in the top fifth of frequencies. Much suggests more beyond."""
        total = self.power.sum()
        near = self.power[abs(self.frequencies) > 0.8 * self.nyquist].sum()
        return float(near / total) if total > _ROUND_OFF**2 else 0.0

    def peaks(self, most: int = 5) -> list[Peak]:
        """Find the peaks, the strongest first, each to a small part of the resolution if steady."""
        size, count = self.amplitude, len(self.power)
        if not self.signed:
            size[0] *= math.sqrt(2)  # its neighbours hold the negative frequencies too
        around = np.pad(size, _NEARBY, "wrap" if self.signed else "reflect")
        left, right = (around[_NEARBY + side :][:count] for side in (-1, 1))
        strong = size > max(_WEAKEST_PEAK * size.max(), _ROUND_OFF)
        tops = np.flatnonzero(strong & (size > left) & (size >= right))
        peaks = []
        for n in tops[np.argsort(-size[tops])][: 8 * most]:
            nearby = around[n : n + 2 * _NEARBY + 1]
            beside = np.delete(nearby, slice(_NEARBY - _MAIN_LOBE, _NEARBY + _MAIN_LOBE + 1))
            if size[n] > _ABOVE_NOISE * np.median(beside):
                # For a steady frequency under Hann's window, three bins give both exactly.
                shift = 2 * (right[n] - left[n]) / (left[n] + 2 * size[n] + right[n])
                height = math.sqrt(self.power[n]) * (1 - shift**2) / np.sinc(shift)
                frequency = self.frequencies[n] + shift * self.resolution
                peaks.append(Peak(float(frequency), float(height)))
        return sorted(peaks, key=lambda peak: -peak.amplitude)[:most]


def spectrum(t: Floats, values: NDArray[np.inexact], segments: int = 1) -> Spectrum | None:
    """Return the spectrum of values (S,) or (S, C) at the rising times t, under Hann's window.

    Complex values give signed frequencies, and the powers of the C components are added. The mean
    is kept, and shows at 0. With several `segments`, which overlap by half, their powers are
    averaged: that has less noise and less resolution. It is None if there are too few samples, or
    one is not finite.
    """
    if len(t) < FEWEST_SAMPLES or not np.isfinite(values).all():
        return None
    t, values, interpolated = _evenly_spaced(t, values.reshape(len(t), -1))
    length = 2 * len(t) // (segments + 1)
    if length < FEWEST_SAMPLES:
        return None
    interval, signed = float(t[-1] - t[0]) / (len(t) - 1), np.iscomplexobj(values)
    window = (1 - np.cos(2 * np.pi * np.arange(length) / length))[:, None] / length
    power = np.zeros(length if signed else length // 2 + 1)
    for start in np.linspace(0, len(t) - length, segments).astype(int):
        part = values[start : start + length] * window
        waves = np.fft.fft(part, axis=0) if signed else np.fft.rfft(part.real, axis=0)
        power += (abs(waves) ** 2).sum(axis=1) / segments
    if signed:
        cycles, power = np.fft.fftshift(np.fft.fftfreq(length, interval)), np.fft.fftshift(power)
    else:
        cycles = np.fft.rfftfreq(length, interval)
        power[1 : (length + 1) // 2] *= 2
    span = float(t[0]), float(t[-1])
    return Spectrum(np.asarray(2 * np.pi * cycles), power, signed, span, interval, interpolated)


def spectrum_of_p(t: Floats, p: Floats, segments: int = 1) -> Spectrum | None:
    """Return the spectrum of p (S, D); in 2D that of p₁ + i p₂, so that frequencies have a sign."""
    return spectrum(t, p[:, 0] + 1j * p[:, 1] if p.shape[1] == 2 else p, segments)


def _evenly_spaced(
    t: Floats, values: NDArray[np.inexact]
) -> tuple[Floats, NDArray[np.inexact], bool]:
    """Return evenly spaced times and values, and whether they had to be interpolated.

    The end of a run may lie off the grid, and is dropped. A file's times may be any.
    """
    gaps = np.diff(t)
    even = abs(gaps - gaps[0]) <= _EVEN * gaps[0] + 4 * np.spacing(t[-1])
    if even[:-1].all():
        count = len(t) if even[-1] else len(t) - 1
        return t[:count], values[:count], False
    times = np.linspace(t[0], t[-1], len(t))
    return times, np.column_stack([np.interp(times, t, each) for each in values.T]), True
