"""Finding the times, the oscillators' numbers and the states among the columns of a table."""

from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.section import System
from kuracore.notation import plural
from kuracore.readers.tables.sheet import chosen_indices, counts_rows
from kuracore.readers.tables.variables import listed
from kuracore.readers.trajectories.arrangements import has_unit_vectors, state_widths
from kuracore.readers.trajectories.choices import (
    NO_TIME,
    TrajectoryChoices,
    chosen_lane,
    column_indices,
    question,
)
from kuracore.readers.trajectories.column_roles import (
    Role,
    named_layouts,
    order_by_names,
    role_of,
    state_columns,
)
from kuracore.readers.trajectories.long_tables import (
    check_same_times,
    oscillators_numbered,
    repeats_like_times,
    rows_by_index,
    rows_by_time,
)
from kuracore.readers.trajectories.sample_times import is_even, is_whole, rises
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


class _Table:
    """Sets aside a table's columns of lanes, times and counters, until the states are left."""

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
        if samples := self._as_long_table(time):
            return samples
        self._set_lone_index_aside(time)
        if time is None and self._choices.time != NO_TIME:
            time = self._time_of_rows()
            if time is None and (other := self._with_times_in_a_column()):
                return table_samples(other, self._system, self._choices, self._shown)
        self._set_counters_aside(time, self._values)
        self._set_numbering_aside()
        return self._file_numbers(self._values, time, "a row for each time")

    def _named(self, *roles: Role) -> list[int]:
        return [c for c, role in enumerate(self._roles) if role in roles and c not in self._used]

    def _free(self) -> list[int]:
        return [c for c in range(self._values.shape[1]) if c not in self._used]

    def _leading(self) -> list[int]:
        """Return the first free columns that may hold times or counters, leaving one for states."""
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
        """Return the column of times that the user or the header gives, if any."""
        wanted, names = self._choices.time, self._records.names
        if wanted == NO_TIME:
            self._used |= dict.fromkeys(self._named(Role.TIME, Role.STEP), "left out")
            return None
        if wanted is not None:
            return chosen_indices([wanted], names, self._values.shape[1])[0]
        return next(iter(self._named(Role.TIME) or self._named(Role.STEP)), None)

    def _time_of_rows(self) -> int | None:
        """Find the column of times by its numbers, in a table with a row for each time."""
        values, free = self._values, self._free()
        rising = [c for c in self._leading()[:2] if rises(values[:, c])]
        if len(free) > 1 and not is_even(values[:, free[0]]):
            last = values[:, free[-1]]
            may_be_last = free[-1] not in self._chosen and not self._is_state_width(len(free))
            if may_be_last and is_even(last) and not (rising and values[0, free[0]] == 0):
                return free[-1]
            if is_even(-values[:, free[0]]) and self._is_state_width(len(free) - 1):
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
        if has_unit_vectors(values[:, free]) or (
            self._choices.interval and self._is_state_width(len(free))
        ):
            return None
        if self._is_state_width(len(free)) and not self._is_state_width(len(free) - 1):
            raise self._is_it_time(first, "It is part of the state")
        return (
            first
            if values[0, first] == 0 or (np.diff(values[:, first]) >= 0).mean() > 0.9
            else None
        )

    def _is_state_width(self, width: int) -> bool:
        return width in state_widths(self._system)

    def _has_integers(self, column: int) -> bool:
        """Whether a column has whole numbers, with no point unless all leading columns have one."""
        cells = self._records.spelled([column])
        if not is_whole(self._values[:, column]):
            return False
        others = self._records.spelled(self._leading())
        return not any("." in cell for cell in cells) or all("." in cell for cell in others)

    def _are_counter_and_time(self, first: int, second: int) -> bool:
        columns, width = [self._values[:, c] for c in (first, second)], len(self._free())
        if not any(map(is_whole, columns)):
            return False
        if not self._chosen and self._is_state_width(width - 1) != self._is_state_width(width - 2):
            return self._is_state_width(width - 2)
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
        """Set aside columns that count or repeat the time. `rows` has one row for each time."""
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
            needed = self._is_state_width(len(self._free()) - 1) and not self._is_state_width(
                len(self._free()) - 2
            )
            if is_copy and not needed:
                self._used[c] = "time again"
            elif counts and not needed:
                self._used[c] = "counter"

    def _set_lone_index_aside(self, time: int | None) -> None:
        """Set aside a constant 0 or 1 that numbers the only oscillator."""
        if self._system.oscillators > 1:
            return
        values, free = self._values, self._free()
        for c in self._leading()[:2]:
            if c == time or np.ptp(values[:, c]) or values[0, c] not in (0, 1):
                continue
            is_state = len(free) - 2 != self._system.dimension and has_unit_vectors(
                values[:, free[1:]]
            )
            if self._is_state_width(len(free) - 2) and not is_state:
                self._used[c] = "oscillator"
                return

    def _set_numbering_aside(self) -> None:
        """Set aside the columns in which each oscillator of a row comes after its number."""
        rows = self._values[:50]
        fixed = np.flatnonzero((rows == rows[0]).all(axis=0) & (rows[0] % 1 == 0))
        if len(fixed) > 1 and counts_rows(rows[0, fixed]) and not self._chosen:
            gaps = np.diff([*fixed, rows.shape[1]])
            if (
                (gaps == gaps[0]).all()
                and gaps[0] > 1
                and not self._is_state_width(len(self._free()) - 1)
            ):
                self._used |= dict.fromkeys(fixed.tolist(), "oscillator")

    def _with_times_in_a_column(self) -> Records | None:
        """Rearrange a table whose times are along its first row, or every few lines; else None."""
        records, values = self._records, self._values
        if records.form or self._chosen:
            return None
        if values.shape[1] > 2 and is_even(values[0]) and not self._is_state_width(values.shape[1]):
            return replace(records, values=values.T, names=[], printed=[], form="transposed")
        if records.printed and (joined := rewrapped(values)) is not None:
            period = joined.shape[1] // values.shape[1]
            form = f"each wrapped over {period:,} lines"
            ending = records.ending or (CUT_SHORT if len(values) % period else "")
            return replace(records, values=joined, names=[], printed=[], form=form, ending=ending)
        return None

    def _as_long_table(self, time: int | None) -> FileNumbers | None:
        """Read a table with a row for each time and oscillator, or return None for any other."""
        values = self._values
        others = [c for c in dict.fromkeys(self._named(Role.INDEX) + self._leading()) if c != time]
        indices = [c for c in others if oscillators_numbered(values[:, c])]
        if time is None and self._choices.time != NO_TIME:
            time = self._repeated_time(others, indices)
        if time is not None:
            at_start = values[values[:, time] == values[0, time]]
            indices = [c for c in indices if c != time and len(np.unique(at_start[:, c])) > 1]
        if indices:
            self._used[indices[0]] = "oscillator"
            rows, ending = rows_by_index(values[:, indices[0]])
        elif time is not None and (found := rows_by_time(values[:, time], self._required_rows())):
            rows, ending = found
        else:
            return None
        grid, self._ending = values[rows], self._ending or ending
        if time is not None:
            check_same_times(grid[..., time])
            self._set_shared_counters_aside(time, grid)
        orders = ("tnd",) if indices or not self._records.form else ("tnd", "tdn")
        samples = self._file_numbers(grid, time, "a row for each time and oscillator")
        samples.orders = orders
        return samples

    def _required_rows(self) -> int | None:
        """Return N if a row could hold a whole state: only N rows to a time then tell otherwise."""
        width, N = len(self._chosen) or len(self._free()) - 1, self._system.oscillators
        return N if N > 1 and width > 3 and self._is_state_width(width) else None

    def _repeated_time(self, columns: list[int], indices: list[int]) -> int | None:
        """Choose the column of times in a long table. `indices` could number the oscillators."""
        found = [c for c in columns if repeats_like_times(self._values[:, c])]
        if fractions := [c for c in found if not self._has_integers(c)]:
            return fractions[0]
        wanted = self._system.oscillators
        sized = [c for c in indices if oscillators_numbered(self._values[:, c]) == wanted]
        if found == sized and len(found) == 1 and len(self._values) == wanted**2:
            if any("." in cell for cell in self._records.spelled(found)):
                return found[0]
            raise self._is_it_time(found[0], "It numbers the oscillators")
        if len(sized) == 1 or len(indices) == 1 < len(found):
            found = [c for c in found if c != (sized or indices)[0]]
        if len(found) > 1:
            raise self._which_time(found)
        return next(iter(found), None)

    def _set_shared_counters_aside(self, time: int, grid: Floats) -> None:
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
        ordered = [kept[n] for n in order_by_names([names[c] for c in kept])] if names else kept
        if ordered != kept:
            self._notices.append(f"The columns are read as {listed([names[c] for c in ordered])}.")
        return ordered

    def _file_numbers(self, rows: Floats, time: int | None, form: str) -> FileNumbers:
        """Gather the times, states and their origin from rows (S, columns) or (S, N, columns)."""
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
        samples.counters = self._counters_account()
        if time is None and rows.ndim == 2:
            form = self._without_times(samples)
        samples.origin = ", ".join(filter(None, [form, records.form]))
        if records.form == "transposed":
            samples.origin, samples.time_origin = "a column for each time", "the first row"
        return samples

    def _counters_account(self) -> str:
        jobs = {"counter": "only counts", "oscillator": "numbers the oscillators"}
        first = {job: c for c, job in reversed(self._used.items()) if job in jobs}
        return "".join(f"; {self._title(c)} {jobs[job]}" for job, c in first.items())

    def _without_times(self, samples: FileNumbers) -> str:
        """Take blocks between blank lines for the samples, if there are any, and name the form."""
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
        """Whether the column of times counts steps. Raise a Question if nothing tells."""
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
