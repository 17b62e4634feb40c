"""Reading a trajectory from another program's file, or from arrays."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kuracore.errors import InputError, Question
from kuracore.model.section import System
from kuracore.readers.tables.own_output import is_own_output
from kuracore.readers.tables.reader import opened_arrays_or_text
from kuracore.readers.tables.sheet import Choices, from_array
from kuracore.readers.tables.variables import FileContents
from kuracore.readers.trajectories.arrangements import (
    Support,
    arrangements,
    best_arrangements,
    state_widths,
)
from kuracore.readers.trajectories.choices import NO_TIME, TrajectoryChoices
from kuracore.readers.trajectories.column_roles import Role, role_of
from kuracore.readers.trajectories.interpretation import Reading, interpreted
from kuracore.readers.trajectories.sample_columns import table_samples
from kuracore.readers.trajectories.sample_times import is_even, is_whole
from kuracore.readers.trajectories.stored_arrays import array_samples, as_times, stored_samples
from kuracore.readers.trajectories.text_records import text_records
from kuracore.readers.trajectories.trajectory import FileNumbers, FirstRows

_UNDECIDED = TrajectoryChoices()
_MOST_TEXT_TRIED, _MOST_ARRAYS_TRIED = 2_000_000, 50_000_000  # bytes


def read_trajectory(
    path: Path,
    system: System,
    choices: TrajectoryChoices = _UNDECIDED,
    shown: FirstRows | None = None,
) -> Reading:
    """Read another program's trajectory from a file.

    `system` is a hint: a file that can only be read with another N or D is read with those. `shown`
    is filled in for a preview, also if the file is then refused.
    """
    shown = shown or FirstRows()
    with opened_arrays_or_text(path) as source, np.errstate(all="ignore"):
        return interpreted(_samples(source, system, choices, shown), system, choices, shown)


def trajectory_from_arrays(
    t: ArrayLike | None, values: ArrayLike, system: System, choices: TrajectoryChoices = _UNDECIDED
) -> Reading:
    """Read a trajectory from arrays, as if they were a file's.

    With `t` None, the times are in a column of `values`, or `choices.interval` gives them.
    """
    times = None if t is None or choices.time == NO_TIME else as_times(_array(t, "t"), "t")
    sheet, shown = from_array(_array(values, "values"), Choices(as_stored=True)), FirstRows()
    with np.errstate(all="ignore"):
        samples = array_samples(times, sheet, system, choices, shown)
        return interpreted(samples, system, choices, shown)


def _array(values: ArrayLike, name: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(name, "has rows of different lengths") from None
    if array.dtype.kind not in "fiuc" or not array.size:
        raise InputError(name, "must be an array of numbers")
    return array


def _samples(
    source: FileContents | str, system: System, choices: TrajectoryChoices, shown: FirstRows
) -> FileNumbers:
    if isinstance(source, str):
        return table_samples(text_records(source), system, choices, shown)
    return stored_samples(source, system, choices, shown)


def looks_like_trajectory(path: Path, system: System) -> bool:
    """Whether a file is more likely a trajectory than frequencies, a start, K or a saved run."""
    try:
        with opened_arrays_or_text(path, _MOST_TEXT_TRIED) as source, np.errstate(all="ignore"):
            if isinstance(source, FileContents):
                if is_own_output(source):
                    return "sigma" in source.variables and "keyframes/t" not in source.variables
                most = _MOST_TEXT_TRIED if path.suffix.lower() == ".xlsx" else _MOST_ARRAYS_TRIED
                if path.stat().st_size > most or _has_list_of_times(source):
                    return any(role_of(name) is Role.TIME for name in source.names)
            return _has_states_in_time(source, system)
    except (InputError, ImportError, MemoryError, OSError):
        return False


def _has_list_of_times(contents: FileContents) -> bool:
    names = [name for name in contents.names if role_of(name) is Role.TIME]
    sizes = (contents.read(Choices(name, as_stored=True)).values.size for name in names)
    return len(names) < len(contents.names) and any(size > 2 for size in sizes)


def _has_states_in_time(source: FileContents | str, system: System) -> bool:
    shown, choices = FirstRows(), TrajectoryChoices(interval=1.0)  # so that steps may be counted
    try:
        samples = _samples(source, system, choices, shown)
    except Question:
        names = source.names if isinstance(source, FileContents) else shown.names
        is_long = len(shown.values) not in (0, system.oscillators)
        return is_long or any(role_of(name) is Role.TIME for name in names)
    found = best_arrangements(arrangements(samples, system, choices), system)
    if not found:
        return False
    best, t = found[0], samples.t
    has_many = (best.oscillators or 0) > 1
    is_plain = has_many and (best.support is Support.SHOWN or best.fits(system))
    if t is None:  # a start is one state, and frequencies have a row for each oscillator
        is_table = samples.values.ndim < 3 and len(best.states) <= system.components
        is_wide = samples.values.ndim == 3 or samples.values.shape[-1] in state_widths(system)
        return is_plain and is_wide and not is_table and len(best.states) != system.oscillators
    if role_of(samples.time_origin.removeprefix("column ").strip("'")) in (Role.TIME, Role.STEP):
        return True
    if is_plain and len(t) > system.dimension and samples.values[0].size > system.components:
        return True
    is_clock = t[0] >= 0 and not is_whole(t) and (is_even(t) or t[0] == 0)
    return bool(is_clock and len(t) not in (system.oscillators, system.dimension))
