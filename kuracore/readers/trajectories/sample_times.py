"""Which numbers could be times, the time of each sample, and which samples can be kept."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.notation import plural, short
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.digits import time_rounding
from kuracore.readers.trajectories.trajectory import FileNumbers

_LARGEST_COMPONENT = 1e3  # of what should be a unit vector; beyond it, the run has blown up
_LARGEST_ANGLE = 1e12
_FEWEST_BEFORE_STALL = 10  # samples; a time that stands still sooner has too few digits


def is_whole(column: Floats) -> bool:
    return bool((np.nan_to_num(column) % 1 == 0).all())


def rises(column: Floats) -> bool:
    """Whether it rises throughout, but for a few repeats or restarts."""
    steps = np.diff(column[np.isfinite(column)])
    falls = int((steps < 0).sum())
    return bool((steps > 0).any()) and falls <= min(len(steps) // 3, 2 + len(steps) // 200)


def is_even(column: Floats) -> bool:
    """Whether most steps are the same, as far as times with few digits can be."""
    steps = np.diff(column[np.isfinite(column)])
    if len(steps) < 2:
        return bool(len(steps) and column[0] == 0 < steps[0])
    usual = np.median(steps)
    return bool(usual > 0 and (np.abs(steps - usual) <= 1e-3 * usual).mean() > 0.7)


def check_has_times(samples: FileNumbers, choices: TrajectoryChoices) -> None:
    if choices.interval is None and samples.t is None:
        raise InputError("", "has no times; give the time between samples as `interval`")
    if choices.interval is None and samples.counts_steps:
        reason = f"counts steps in {samples.time_origin}; give the time of one step as `interval`"
        raise InputError("", reason)


def times_of(samples: FileNumbers, count: int, interval: float | None) -> Floats:
    """Return the times. Beside times that have too few digits, `interval` gives the exact ones."""
    t = samples.t
    if t is None or interval is None:
        return np.arange(count, dtype=np.float64) * (interval or 1.0) if t is None else t
    if samples.counts_steps:
        return t * interval
    exact = t[0] + np.arange(count) * interval
    known = np.isfinite(t)
    steps = np.diff(np.unique(t[known]))
    if np.abs(t - exact)[known].max(initial=0) > max(interval, min(steps, default=0)) * 0.51:
        raise InputError(
            "",
            f"has times in {samples.time_origin} that are not {short(interval)} apart; leave "
            '`interval` out, or give time = "none" to overrule them',
        )
    return np.asarray(exact)


def usable_count(t: Floats, states: Floats, layout: str) -> tuple[int, str]:
    """Count the samples before a blow-up or before rows that were never filled, and say which."""
    largest = _LARGEST_COMPONENT if layout in ("vectors", "p", "abs-p") else _LARGEST_ANGLE
    sizes = np.maximum(states.max(axis=(1, 2)), -states.min(axis=(1, 2)))
    sound = np.isfinite(t) & (sizes <= largest)
    if layout == "vectors":
        sound &= sizes > 0
    if sound.all():
        return len(t), ""
    count = int(sound.argmin())
    if not np.isfinite(t[count]):
        return count, f"has no finite time in sample {count + 1:,}"
    when = f"t = {short(t[count])}"
    if sizes[count] == 0:
        return count, f"has only zeros in sample {count + 1:,}, at {when}"
    if np.isfinite(sizes[count]):
        return count, f"blows up, with a number of {sizes[count]:.3g} at {when}"
    if sound[count:].any():
        return count, f"has NaN, Inf or a gap at {when}"
    return count, f"has NaN or Inf from {when} on"


def rising_samples(
    t: Floats, states: Floats, rounding: float, notices: list[str]
) -> tuple[Indices, str]:
    """Return the samples to keep, and why they end early. One written twice is kept once."""
    is_new = np.append(True, t[1:] > np.maximum.accumulate(t)[:-1])
    kept, again = np.flatnonzero(is_new), np.flatnonzero(~is_new)
    earlier = kept[np.searchsorted(t[kept], t[again])]
    apart = np.abs(states[again] - states[earlier]).max(axis=(1, 2), initial=0)
    is_copy = (t[earlier] == t[again]) & (apart <= 2 * rounding)
    end, ending = len(t), ""
    if not is_copy.all():
        end = int(again[is_copy.argmin()])
        ending = _why_not_rising(t, end)
        left = len(t) - end
        notices.append(f"The last {left:,} {plural('sample', left)} of the file cannot be used.")
    if copies := int((again < end).sum()):
        notices.append(
            f"{copies:,} {plural('sample', copies)} that the file has twice, from "
            f"t = {short(t[again[0]])} on, {'is' if copies == 1 else 'are'} read once."
        )
    return kept[kept < end], ending


def _why_not_rising(t: Floats, at: int) -> str:
    if t[at] < t[at - 1]:
        ending = f"goes back from t = {short(t[at - 1])} to {short(t[at])}"
        if at < 2:
            raise InputError("", f"{ending}, but times must rise")
        return ending
    ending = f"has different states at the same time, t = {short(t[at])}"
    if at < _FEWEST_BEFORE_STALL:
        raise InputError("", f"{ending}; print t with more digits, or give `interval`")
    return ending


def rounding_of_times(samples: FileNumbers, t: Floats, choices: TrajectoryChoices) -> float:
    if choices.interval is not None:
        return 0.0
    rounding = time_rounding(t, samples.printed_times)
    steps = np.diff(t)
    if rounding > 1e-3 * np.median(steps) and np.ptp(steps) <= 4 * rounding:
        samples.notices.append(
            f"The times have so few digits that each may be off by {rounding:.1g}. If they are "
            "evenly spaced, `interval` gives the exact ones."
        )
    return rounding
