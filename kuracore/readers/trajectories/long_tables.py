"""Long tables, which have a row for each time and oscillator: which row belongs to which."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.readers.tables.sheet import counts_rows
from kuracore.readers.trajectories.sample_times import is_whole, rises
from kuracore.readers.trajectories.text_records import CUT_SHORT


def oscillators_numbered(column: Floats) -> int:
    """Count the oscillators that a column numbers from 0 or 1, in cycles or runs; else give 0."""
    if not 0 < np.nan_to_num(column).max() <= len(column) or not is_whole(column[:1000]):
        return 0
    numbers = np.unique(column[np.isfinite(column)])
    return len(numbers) if counts_rows(numbers) and 1 < len(numbers) <= len(column) / 2 else 0


def repeats_like_times(column: Floats) -> bool:
    """Whether a column stays the same for some rows and then rises, or rises and begins again."""
    run = int(np.argmax(column != column[0])) or len(column)
    if 1 < run < len(column) and rises(column[::run]):
        return bool((column[run : 2 * run] == column[run]).all())
    cycle = _cycle(column)
    return bool(cycle) and rises(column[:cycle])


def _cycle(column: Floats) -> int:
    """Return after how many rows a column begins again and repeats itself, or 0."""
    period = int(np.argmax(column[1:] == column[0])) + 1 if column[0] in column[1:] else 0
    return period if period > 1 and (column[period:] == column[:-period]).mean() > 0.9 else 0


def rows_by_index(index: Floats) -> tuple[Indices, str]:
    """Return the row of each sample and oscillator, (S, N), and why the samples end early.

    `index` is the column that numbers the oscillators. Their rows may be mixed in any way.
    """
    if not np.isfinite(index).all():
        raise InputError(f"row {np.isfinite(index).argmin() + 1}", "has no oscillator's number")
    numbers, counts = np.unique(index, return_counts=True)
    fewest, most, ending = int(counts.min()), int(counts.max()), ""
    if most > fewest:
        shortest = f"oscillator {numbers[counts.argmin()]:g}"
        is_cut_short = most == fewest + 1 or counts.argmin() == len(counts) - 1
        if not is_cut_short:
            raise InputError("", f"has {fewest:,} rows for {shortest}, but {most:,} for another")
        ending = f"has {fewest:,} samples of {shortest}, and {most:,} of others"
    starts = np.cumsum(counts) - counts
    return np.argsort(index, kind="stable")[starts + np.arange(fewest)[:, None]], ending


def rows_by_time(times: Floats, required: int | None) -> tuple[Indices, str] | None:
    """Return the row of each sample and oscillator, (S, N), and why the samples end early.

    N is the number of rows that share a time. The result is None if that is 1, or not `required`.
    """
    total = len(times)
    runs = np.diff(np.flatnonzero(np.diff(times[np.isfinite(times)])) + 1, prepend=0)
    count = int(np.gcd.reduce(runs)) if len(runs) else 1
    if len(runs) > 2 and (runs == runs[0]).mean() > 0.6:  # a missing row is reported later
        count = int(runs[0])
    cycle = _cycle(times) if count == 1 else 0
    if cycle:
        count = -(-total // cycle)
    if count == 1 or required not in (None, count):
        return None
    if cycle:  # by oscillator, of which the last may be cut short
        rows = np.arange(count * cycle).reshape(count, cycle).T[: total - (count - 1) * cycle]
    else:
        rows = np.arange(total // count * count).reshape(-1, count)
    return rows, CUT_SHORT if rows.size < total else ""


def check_same_times(times: Floats) -> None:
    """Refuse times (S, N) that differ between the oscillators of one sample."""
    differs = (times != times[:, :1]) & np.isfinite(times) & np.isfinite(times[:, :1])
    if differs.any():
        sample, oscillator = np.unravel_index(differs.argmax(), differs.shape)
        raise InputError(
            "",
            f"has sample {sample + 1} at t = {times[sample, 0]:g} for one oscillator, but "
            f"at t = {times[sample, oscillator]:g} for another; is a row missing?",
        )
