"""Finding the times, the oscillators' numbers and the states among the columns of a table."""

import re
from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.section import System
from kuracore.notation import plural
from kuracore.readers.tables.sheet import chosen_indices, counts_rows
from kuracore.readers.tables.variables import listed
from kuracore.readers.trajectories.arrangements import has_unit_vectors, state_widths
from kuracore.readers.trajectories.choices import NO_TIME, TrajectoryChoices, chosen_lane, question
from kuracore.readers.trajectories.column_roles import (
    Role,
    named_layouts,
    named_order,
    role_of,
    state_columns,
)
from kuracore.readers.trajectories.text_records import CUT_SHORT, Records, rewrapped
from kuracore.readers.trajectories.trajectory import FileNumbers, FirstRows

_LEADING = 3  # columns among which the time, a step counter and an index are looked for


def table_samples(
    records: Records, system: System, choices: TrajectoryChoices, shown: FirstRows
) -> FileNumbers:
    shown.show(records.values, records.names)
    if len(records.values) < 2:
        raise InputError("", "has only one row, but a trajectory needs two samples or more")
    return _Table(records, system, choices, shown).samples()


def column_indices(wanted: tuple[str | int, ...], names: list[str], width: int) -> list[int]:
    """Return the wanted columns, counted from 0. A range such as 2-9 includes both ends."""
    parts: list[str | int] = []
    for each in wanted:
        for part in [each] if isinstance(each, int) or each in names else each.split(","):
            if found := re.fullmatch(r"\s*(\d{1,9})\s*[-–:]\s*(\d{1,9})\s*", str(part)):
                first, last = (chosen_indices([int(n)], names, width)[0] for n in found.groups())
                if first > last:
                    cure = "put the lower position first, or list the columns one by one"
                    raise InputError("", f"cannot give the columns {found[0].strip()}; {cure}")
                parts += range(first + 1, last + 2)
            elif part != "":
                parts.append(part)
    return chosen_indices(parts, names, width)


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


def _first_run(column: Floats) -> int:
    """Count the rows for which a column keeps its first value."""
    return int(np.argmax(column != column[0])) or len(column)


def _cycle(column: Floats) -> int:
    """Return after how many rows a column begins again and repeats itself, or 0."""
    period = int(np.argmax(column[1:] == column[0])) + 1 if column[0] in column[1:] else 0
    return period if period > 1 and (column[period:] == column[:-period]).mean() > 0.9 else 0


def _numbers_oscillators(column: Floats) -> int:
    """How many it numbers from 0 or 1, again and again or in runs; 0 if it does not."""
    if not 0 < np.nan_to_num(column).max() <= len(column) or not is_whole(column[:1000]):
        return 0
    numbers = np.unique(column[np.isfinite(column)])
    return len(numbers) if counts_rows(numbers) and 1 < len(numbers) <= len(column) / 2 else 0


class _Table:
    def __init__(
        self, records: Records, system: System, choices: TrajectoryChoices, shown: FirstRows
    ) -> None:
        self._records, self._system, self._choices, self._shown = records, system, choices, shown
        self._values = np.asarray(records.values, float)
        self._roles = [role_of(name) if name else None for name in records.names]
        self._used: dict[int, str] = {}  # the columns that are no states, and what they are
        self._notices = list(records.notices)
        self._ending = records.ending
        width = self._values.shape[1]
        self._chosen = (
            column_indices(choices.columns, records.names, width) if choices.columns else []
        )

    def samples(self) -> FileNumbers:
        self._take_lane()
        time = self._stated_time()
        if time is not None and np.isnan(self._values[0, time]):
            raise InputError("", f"has no number in the first row of {self._title(time)}")
        if samples := self._by_oscillator_and_time(time):
            return samples
        self._set_lone_index_aside(time)
        if time is None and self._choices.time != NO_TIME:
            time = self._time_of_rows()
            if time is None and (other := self._rearranged()):
                return table_samples(other, self._system, self._choices, self._shown)
        self._set_counters_aside(time, self._values)
        self._set_numbering_aside()
        return self._finished(self._values, time, "a row for each time")

    def _named(self, *roles: Role) -> list[int]:
        return [c for c, role in enumerate(self._roles) if role in roles and c not in self._used]

    def _free(self) -> list[int]:
        return [c for c in range(self._values.shape[1]) if c not in self._used]

    def _leading(self) -> list[int]:
        """The first columns, unless they are known to be states. One is left for those."""
        allowed = (None, Role.TIME, Role.STEP, Role.INDEX)
        free = [c for c in self._free() if c not in self._chosen]
        first = free[:_LEADING] if self._chosen else free[:-1][:_LEADING]
        return [c for c in first if not self._roles or self._roles[c] in allowed]

    def _title(self, column: int) -> str:
        name = self._records.names[column] if self._records.names else ""
        return f"column '{name}'" if name else f"column {column + 1}"

    def _take_lane(self) -> None:
        named = self._named(Role.LANE)
        if not named:
            if self._choices.variable and self._records.printed:
                raise InputError("", "is a text with no variables, so `variable` does not apply")
            return
        column = self._values[:, named[0]]
        lanes = np.unique(column[np.isfinite(column)])
        self._shown.variables = [f"lane.{n + 1}" for n in range(len(lanes))]
        self._values = self._values[column == lanes[chosen_lane(len(lanes), self._choices)]]
        self._used[named[0]] = "lane"
        self._shown.show(self._values, self._records.names)

    def _stated_time(self) -> int | None:
        """The column that the user or the header gives."""
        wanted, names = self._choices.time, self._records.names
        if wanted == NO_TIME:
            self._used |= dict.fromkeys(self._named(Role.TIME, Role.STEP), "left out")
            return None
        if wanted is not None:
            return chosen_indices([wanted], names, self._values.shape[1])[0]
        return next(iter(self._named(Role.TIME) or self._named(Role.STEP)), None)

    def _time_of_rows(self) -> int | None:
        """The column of times, if there is a row for each."""
        values, free = self._values, self._free()
        rising = [c for c in self._leading()[:2] if rises(values[:, c])]
        if len(free) > 1 and not is_even(values[:, free[0]]):
            last = values[:, free[-1]]
            may_be_last = free[-1] not in self._chosen and not self._fits(len(free))
            if may_be_last and is_even(last) and not (rising and values[0, free[0]] == 0):
                return free[-1]
            if is_even(-values[:, free[0]]) and self._fits(len(free) - 1):
                return free[0]  # it falls, and is refused for that
        if not rising or rising[0] != self._leading()[0]:
            return None
        first = rising[0]
        if len(rising) == 2 and self._are_counter_and_time(*rising):
            whole = [c for c in rising if self._has_integers(c)]
            if len(whole) == 1:
                return next(c for c in rising if c not in whole)
            raise self._which_time(rising)
        if self._chosen or is_even(values[:, first]):
            return first
        if has_unit_vectors(values[:, free]) or (self._choices.interval and self._fits(len(free))):
            return None
        if self._fits(len(free)) and not self._fits(len(free) - 1):
            raise self._is_it_time(first, "It is part of the state")
        return (
            first
            if values[0, first] == 0 or (np.diff(values[:, first]) >= 0).mean() > 0.9
            else None
        )

    def _fits(self, width: int) -> bool:
        return width in state_widths(self._system)

    def _has_integers(self, column: int) -> bool:
        """Whole numbers, and not printed as 1.000."""
        cells = self._records.spelled([column])
        if not is_whole(self._values[:, column]):
            return False
        others = self._records.spelled(self._leading())
        return not any("." in cell for cell in cells) or all("." in cell for cell in others)

    def _are_counter_and_time(self, first: int, second: int) -> bool:
        columns, width = [self._values[:, c] for c in (first, second)], len(self._free())
        if not any(map(is_whole, columns)):
            return False
        if not self._chosen and self._fits(width - 1) != self._fits(width - 2):
            return self._fits(width - 2)
        return all(map(is_even, columns)) or all(column[0] == 0 for column in columns)

    def _is_it_time(self, column: int, otherwise: str) -> InputError:
        answers: list[tuple[str, dict[str, int | str]]] = [
            ("It has the times", {"time": column + 1}),
            (f"{otherwise}, and the file has no times", {"time": NO_TIME}),
        ]
        return question(f"What is {self._title(column)}?", answers)

    def _which_time(self, columns: list[int]) -> InputError:
        answers = []
        for c in columns:
            start = ", ".join(f"{x:g}" for x in list(dict.fromkeys(self._values[:5000, c]))[:3])
            answers.append((f"{self._title(c).capitalize()}: {start}, …", {"time": c + 1}))
        return question("Which column has the times?", answers)

    def _set_counters_aside(self, time: int | None, rows: Floats) -> None:
        """`rows` has one row for each time."""
        for c in self._named(Role.STEP, Role.TIME, Role.INDEX):
            if (
                c != time
                and c not in self._chosen
                and (self._roles[c] is Role.STEP or rises(rows[:, c]))
            ):
                self._used[c] = "counter"
        for c in self._leading()[:2]:
            if time is None or c == time:
                continue
            is_copy = np.array_equal(rows[:, c], rows[:, time])
            counts = is_whole(rows[:, c]) and rises(rows[:, c])
            needed = self._fits(len(self._free()) - 1) and not self._fits(len(self._free()) - 2)
            if is_copy and not needed:
                self._used[c] = "time again"
            elif counts and not needed:
                self._used[c] = "counter"

    def _set_lone_index_aside(self, time: int | None) -> None:
        """A program that numbers its oscillators does so even if there is one."""
        if self._system.oscillators > 1:
            return
        values, free = self._values, self._free()
        for c in self._leading()[:2]:
            if c == time or np.ptp(values[:, c]) or values[0, c] not in (0, 1):
                continue
            is_state = len(free) - 2 != self._system.dimension and has_unit_vectors(
                values[:, free[1:]]
            )
            if self._fits(len(free) - 2) and not is_state:
                self._used[c] = "oscillator"
                return

    def _set_numbering_aside(self) -> None:
        """Set aside the columns in which each oscillator of a row comes after its number."""
        rows = self._values[:50]
        fixed = np.flatnonzero((rows == rows[0]).all(axis=0) & (rows[0] % 1 == 0))
        if len(fixed) > 1 and counts_rows(rows[0, fixed]) and not self._chosen:
            gaps = np.diff([*fixed, rows.shape[1]])
            if (gaps == gaps[0]).all() and gaps[0] > 1 and not self._fits(len(self._free()) - 1):
                self._used |= dict.fromkeys(fixed.tolist(), "oscillator")

    def _rearranged(self) -> Records | None:
        """Times that are not down a column may be along the first row, or every few lines."""
        records, values = self._records, self._values
        if records.form or self._chosen:
            return None
        if values.shape[1] > 2 and is_even(values[0]) and not self._fits(values.shape[1]):
            return replace(records, values=values.T, names=[], printed=[], form="transposed")
        if records.printed and (joined := rewrapped(values)) is not None:
            period = joined.shape[1] // values.shape[1]
            form = f"each wrapped over {period:,} lines"
            ending = records.ending or (CUT_SHORT if len(values) % period else "")
            return replace(records, values=joined, names=[], printed=[], form=form, ending=ending)
        return None

    def _by_oscillator_and_time(self, time: int | None) -> FileNumbers | None:
        """Read a table with a row for each time and oscillator."""
        values = self._values
        others = [c for c in dict.fromkeys(self._named(Role.INDEX) + self._leading()) if c != time]
        indices = [c for c in others if _numbers_oscillators(values[:, c])]
        if time is None and self._choices.time != NO_TIME:
            time = self._repeated_time(others, indices)
        indices = [c for c in indices if c != time and self._differs_at_one_time(c, time)]
        if indices:
            self._used[indices[0]] = "oscillator"
            rows = self._rows_by_index(indices[0])
        elif time is None or (found := self._rows_by_time(time)) is None:
            return None
        else:
            rows = found
        grid = values[rows]
        if time is not None:
            self._check_times(grid[..., time])
            self._set_slow_columns_aside(time, grid)
        orders = ("tnd",) if indices or not self._records.form else ("tnd", "tdn")
        samples = self._finished(grid, time, "a row for each time and oscillator")
        samples.orders = orders
        return samples

    def _repeated_time(self, columns: list[int], indices: list[int]) -> int | None:
        """A column that stays the same for some rows and then rises, or that begins again."""
        found = []
        for c in columns:
            column = self._values[:, c]
            run, cycle = _first_run(column), _cycle(column)
            if 1 < run < len(column) and rises(column[::run]):
                is_time = (column[run : 2 * run] == column[run]).all()
            else:
                is_time = bool(cycle) and rises(column[:cycle])
            if is_time:
                found.append(c)
        if fractions := [c for c in found if not self._has_integers(c)]:
            return fractions[0]
        wanted = self._system.oscillators
        sized = [c for c in indices if _numbers_oscillators(self._values[:, c]) == wanted]
        if found == sized and len(found) == 1 and len(self._values) == wanted**2:
            if any("." in cell for cell in self._records.spelled(found)):
                return found[0]
            raise self._is_it_time(found[0], "It numbers the oscillators")
        if len(sized) == 1 or len(indices) == 1 < len(found):
            found = [c for c in found if c != (sized or indices)[0]]
        if len(found) > 1:
            raise self._which_time(found)
        return next(iter(found), None)

    def _differs_at_one_time(self, column: int, time: int | None) -> bool:
        if time is None:
            return True
        at_start = self._values[self._values[:, time] == self._values[0, time], column]
        return len(np.unique(at_start)) > 1

    def _rows_by_index(self, index: int) -> np.ndarray:
        """Return the row of each sample and oscillator, (S, N), in whatever order they came."""
        column = self._values[:, index]
        if not np.isfinite(column).all():
            raise InputError(
                f"row {np.isfinite(column).argmin() + 1}", "has no oscillator's number"
            )
        numbers, counts = np.unique(column, return_counts=True)
        fewest = int(counts.min())
        if counts.max() > fewest:
            is_last = counts.max() == fewest + 1 or counts.argmin() == len(counts) - 1
            if not is_last:
                reason = f"has {fewest:,} rows for oscillator {numbers[counts.argmin()]:g}"
                raise InputError("", f"{reason}, but {counts.max():,} for another")
            self._ending = self._ending or (
                f"has {fewest:,} samples of oscillator {numbers[counts.argmin()]:g}, "
                f"and {counts.max():,} of others"
            )
        starts = np.cumsum(counts) - counts
        rows: np.ndarray = np.argsort(column, kind="stable")[starts + np.arange(fewest)[:, None]]
        return rows

    def _rows_by_time(self, time: int) -> np.ndarray | None:
        """Return the rows (S, N) where no column numbers oscillators; None if each time has one."""
        column, width = self._values[:, time], len(self._chosen) or len(self._free()) - 1
        total, wanted = len(column), self._system.oscillators
        runs = np.diff(np.flatnonzero(np.diff(column[np.isfinite(column)])) + 1, prepend=0)
        count = int(np.gcd.reduce(runs)) if len(runs) else 1
        if len(runs) > 2 and (runs == runs[0]).mean() > 0.6:  # a missing row is reported later
            count = int(runs[0])
        cycle = _cycle(column) if count == 1 else 0
        if cycle:
            count = -(-total // cycle)
        if count == 1 or (wanted > 1 and count != wanted and self._fits(width) and width > 3):
            return None
        if cycle:  # by oscillator, of which the last may be cut short
            rows = np.arange(count * cycle).reshape(count, cycle).T[: total - (count - 1) * cycle]
        else:
            rows = np.arange(total // count * count).reshape(-1, count)
        if rows.size < total:
            self._ending = self._ending or CUT_SHORT
        return rows

    def _check_times(self, times: Floats) -> None:
        differs = (times != times[:, :1]) & np.isfinite(times) & np.isfinite(times[:, :1])
        if differs.any():
            sample, oscillator = np.unravel_index(differs.argmax(), differs.shape)
            raise InputError(
                "",
                f"has sample {sample + 1} at t = {times[sample, 0]:g} for one oscillator, but "
                f"at t = {times[sample, oscillator]:g} for another; is a row missing?",
            )

    def _set_slow_columns_aside(self, time: int, grid: Floats) -> None:
        """Set aside the columns that count, and are the same for all oscillators."""
        for c in dict.fromkeys(self._leading() + self._named(Role.STEP, Role.TIME)):
            column = grid[..., c]
            counts = is_whole(column[:, 0]) or np.array_equal(column, grid[..., time])
            is_slow = (column == column[:, :1]).all() and counts
            numbers_rows = counts_rows(self._values[:, c])
            if c != time and ((is_slow and rises(column[:, 0])) or numbers_rows):
                self._used[c] = "counter"

    def _state_columns(self) -> list[int]:
        free, names = self._free(), self._records.names
        if self._chosen:
            if taken := [c for c in self._chosen if c in self._used]:
                raise InputError(
                    "",
                    f"has the {self._used[taken[0]]} in {self._title(taken[0])}; "
                    "leave it out of `columns`",
                )
            return self._chosen
        if not free:
            raise InputError("", "has times, but no states beside them")
        kept = [free[n] for n in state_columns([names[c] for c in free])] if names else free
        kept = [c for c in kept if not np.isnan(self._values[:1000, c]).all()] or kept
        if left := sorted(set(free) - set(kept)):
            titles = [self._title(c).removeprefix("column ") for c in left]
            verb = "is" if len(left) == 1 else "are"
            self._notices.append(
                f"The {plural('column', len(left))} {listed(titles)} {verb} left out."
            )
        ordered = [kept[n] for n in named_order([names[c] for c in kept])] if names else kept
        if ordered != kept:
            self._notices.append(f"The columns are read as {listed([names[c] for c in ordered])}.")
        return ordered

    def _finished(self, rows: Floats, time: int | None, form: str) -> FileNumbers:
        """`rows` has time along its first axis, if that is known, and columns along its last."""
        records = self._records
        samples = FileNumbers(
            rows, remarks=records.remarks, notices=self._notices, ending=self._ending
        )
        if time is not None:
            self._used[time] = "time"
            self._shown.meanings = self._used
            samples.t = rows[:, time] if rows.ndim == 2 else rows[:, 0, time]
            samples.printed_times = records.spelled([time])
            samples.counts_steps = self._counts_steps(time, samples.t)
            is_heading = records.form.startswith("in blocks") and time == rows.shape[-1] - 1
            samples.time_origin = "the blocks' headings" if is_heading else self._title(time)
            samples.orders = ("tnd", "tdn")
            if samples.counts_steps:
                self._used[time] = "step"
        self._shown.meanings = self._used
        columns = samples.columns = self._state_columns()
        is_range = columns == list(range(columns[0], columns[-1] + 1))
        samples.values = rows[..., columns[0] : columns[-1] + 1] if is_range else rows[..., columns]
        samples.names = [records.names[c] for c in columns] if records.names else []
        samples.layouts = named_layouts(samples.names)
        samples.printed, samples.may_have_extras = records.spelled(columns), not self._chosen
        samples.counters = self._counters()
        if time is None and rows.ndim == 2:
            form = self._without_times(samples)
        samples.origin = ", ".join(filter(None, [form, records.form]))
        if records.form == "transposed":
            samples.origin, samples.time_origin = "a column for each time", "the first row"
        return samples

    def _counters(self) -> str:
        jobs = {"counter": "only counts", "oscillator": "numbers the oscillators"}
        first = {job: c for c, job in reversed(self._used.items()) if job in jobs}
        return "".join(f"; {self._title(c)} {jobs[job]}" for job, c in first.items())

    def _without_times(self, samples: FileNumbers) -> str:
        size = self._records.block_rows
        if size < 2:
            samples.may_have_extras = False
            return "rows with no times"
        whole = len(samples.values) // size
        if len(samples.values) % size:
            samples.ending = samples.ending or CUT_SHORT
        samples.values = samples.values[: whole * size].reshape(whole, size, -1)
        return "blocks between blank lines"

    def _counts_steps(self, time: int, t: Floats) -> bool:
        role = self._roles[time] if self._roles else None
        if role is Role.TIME or not is_whole(t):
            return False
        has_point = any("." in cell for cell in self._records.spelled([time]))
        if role is Role.STEP and self._choices.time is None:
            return True
        if self._choices.interval:
            return True
        if has_point or self._choices.time is not None:
            return False
        raise question(
            f"{self._title(time).capitalize()} has only whole numbers. Are they times? "
            "If they count steps, give the time of one step as `interval`.",
            [("They are times", {"time": time + 1})],
        )
