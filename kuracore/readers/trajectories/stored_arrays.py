"""Finding the times and the states among the arrays of a file."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError, suggest
from kuracore.model.section import System
from kuracore.readers.tables.files import MAX_NUMBERS, check_shape
from kuracore.readers.tables.own_output import is_own_output
from kuracore.readers.tables.sheet import Choices, Sheet
from kuracore.readers.tables.variables import FileContents, folded_name, listed
from kuracore.readers.trajectories.arrangements import Support, arrangements, best_arrangements
from kuracore.readers.trajectories.choices import (
    NO_TIME,
    TrajectoryChoices,
    chosen_lane,
    column_indices,
    question,
)
from kuracore.readers.trajectories.column_roles import ANGLE_ROLES, Role, named_layouts, role_of
from kuracore.readers.trajectories.sample_columns import table_samples
from kuracore.readers.trajectories.sample_times import is_even, is_whole, rises
from kuracore.readers.trajectories.text_records import Records
from kuracore.readers.trajectories.trajectory import FileNumbers, FirstRows

_PARTS = (("x", "y", "z", "w"), ("sx", "sy", "sz"), ("px", "py", "pz"), ("re", "im"))
_PAIRS = (("theta", "phi"), ("azimuth", "elevation"), ("az", "el"), ("r", "psi"))
_FEWEST_NUMBERED = 3  # arrays such as step1, step2, step3 that are taken as one


def array_samples(
    t: NDArray[Any] | None,
    sheet: Sheet,
    system: System,
    choices: TrajectoryChoices,
    shown: FirstRows,
) -> FileNumbers:
    """Return the samples of one array. With no `t`, it may have the times in a column."""
    values = sheet.values
    if sum(length > 1 for length in values.shape) > 3:
        size = "×".join(map(str, values.shape))
        raise InputError("", f"has {size} numbers: more axes than time, oscillator and component")
    values = np.atleast_1d(values.squeeze())
    samples = FileNumbers(
        values, t, layouts=named_layouts([sheet.variable]), names=[sheet.variable]
    )
    if values.dtype.kind == "c":
        if values.ndim > 2:
            raise InputError("", "has complex numbers, and more axes than time and oscillator")
        samples.values = np.stack([values.real, values.imag], axis=-1)
        samples.orders, samples.layouts = ("tnd", "ntd"), ("vectors", "p")
        samples.is_complex = True
    elif values.ndim == 2 and t is None:
        records = Records(values, sheet.names)
        samples = table_samples(records, system, replace(choices, variable=None), shown)
        samples.layouts = samples.layouts or named_layouts([sheet.variable])
    elif values.ndim == 2 and t is not None and len(values) == len(t):
        samples.columns = list(range(values.shape[1]))
        samples.may_have_extras = not choices.columns and values.shape[0] != values.shape[1]
        if choices.columns:
            samples.columns = column_indices(choices.columns, sheet.names, values.shape[1])
        elif np.array_equal(values[:, 0], t) and values.shape[1] > system.oscillators:
            del samples.columns[0]
        if len(samples.columns) < values.shape[1] or choices.columns:
            samples.values, samples.orders = values[:, samples.columns], ("tnd", "tdn")
    if choices.columns and not samples.columns:
        raise InputError("", "has no row for each time, so `columns` does not apply")
    samples.notices += sheet.notices
    samples.remarks = [remark.text for remark in sheet.remarks]
    return samples


def as_times(array: NDArray[Any], name: str) -> NDArray[Any]:
    if array.dtype.kind == "c" or array.size != max(array.shape, default=1):
        raise InputError(name, "is no list of times")
    return np.asarray(array, float).ravel()


def stored_samples(
    contents: FileContents, system: System, choices: TrajectoryChoices, shown: FirstRows
) -> FileNumbers:
    if is_own_output(contents):
        return _of_own_run(contents, choices, shown)
    return _Arrays(contents, system, choices, shown).samples()


def _stored(contents: FileContents, name: str) -> Sheet:
    return contents.read(Choices(name or None, as_stored=True))


def _of_own_run(
    contents: FileContents, choices: TrajectoryChoices, shown: FirstRows
) -> FileNumbers:
    name = "sigma" if "sigma" in contents.variables and choices.layout != "p" else "p"
    t, values = (_stored(contents, each).values for each in ("t", name))
    shown.variables = [f"lane.{n + 1}" for n in range(len(values))]
    lane = chosen_lane(len(values), choices)
    layout = "p" if name == "p" else "vectors"
    samples = FileNumbers(values[lane], as_times(t, "t"), orders=("tnd",), layouts=(layout,))
    samples.origin, samples.time_origin = f"'{name}' of lane {lane + 1} of a run", "'t'"
    return samples


class _Arrays:
    def __init__(
        self, contents: FileContents, system: System, choices: TrajectoryChoices, shown: FirstRows
    ) -> None:
        self._contents, self._system, self._choices, self._shown = contents, system, choices, shown
        self._sheets: dict[str, Sheet] = {}
        self._unread: dict[str, InputError] = {}
        shown.variables = contents.names
        self._read_all()
        self._join_numbered()
        self._groups = self._found_groups()
        lists = [name for name, sheet in self._sheets.items() if name and sheet.values.size > 1]
        shown.variables = lists + self._groups

    def _read_all(self) -> None:
        """Read the arrays, first those that the user or names point to, in case memory runs out."""
        wanted = [*(self._choices.variable or "").split(","), self._choices.time]
        names = sorted(self._contents.variables, key=lambda n: (n not in wanted, not role_of(n)))
        numbers_left = 2 * MAX_NUMBERS
        for name in names:
            try:
                if numbers_left < 0:
                    raise InputError(name, "is one large array too many; choose with `variable`")
                self._sheets[name] = _stored(self._contents, name)
                numbers_left -= self._sheets[name].values.size
            except InputError as error:
                self._unread[name] = error

    def _join_numbered(self) -> None:
        """Stack arrays of one size such as step1, step2, … into step*, with one more axis."""
        families: dict[str, list[tuple[int, str]]] = {}
        for name in self._sheets:
            if found := re.fullmatch(r"(\D*)(\d{1,18})(\D*)", name):
                families.setdefault(f"{found[1]}*{found[3]}", []).append((int(found[2]), name))
        for family, members in families.items():
            names = [name for _, name in sorted(members)]
            parts = [self._sheets[name].values for name in names]
            is_alike = len({part.shape for part in parts}) == 1
            if len(parts) >= _FEWEST_NUMBERED and is_alike and self._choices.variable not in names:
                check_shape([len(parts), parts[0].size])
                self._sheets[family] = replace(
                    self._sheets[names[0]], values=np.stack(parts), variable=family
                )
                for name in names:
                    del self._sheets[name]

    def _found_groups(self) -> list[str]:
        """List arrays of one size that may be the components or the two angles, as "x,y,z"."""
        groups = []
        by_stem = {name.casefold(): name for name in self._sheets}
        prefixes = {re.sub(r"[^./]*$", "", stem) for stem in by_stem}
        for prefix in sorted(prefixes):
            for stems in (*_PARTS, *_PAIRS):
                names = [by_stem.get(prefix + stem, "") for stem in stems]
                shapes = [name and self._sheets[name].values.shape for name in names]
                count = next(
                    (n for n, s in enumerate(shapes) if not s or s != shapes[0]), len(names)
                )
                if count > 1:
                    groups.append(",".join(names[:count]))
        return groups

    def _sheet(self, wanted: str) -> Sheet:
        known = [*self._sheets, *self._unread]
        alike = (
            [wanted]
            if wanted in known
            else [n for n in known if folded_name(n) == folded_name(wanted)]
        )
        if len(alike) != 1:
            hint = suggest(wanted, filter(None, known)) if any(known) else "it has only one"
            raise InputError("", f"has no array '{wanted}'; {hint}")
        if alike[0] in self._unread:
            raise self._unread[alike[0]]
        return self._sheets[alike[0]]

    def samples(self) -> FileNumbers:
        if self._choices.variable is not None:
            return self._samples_of(self._choices.variable)
        names = [
            name
            for name, sheet in self._sheets.items()
            if sheet.values.size > 1 and name != self._choices.time
            if role_of(name) not in (Role.TIME, Role.STEP)
        ]
        states = [name for name in self._unread if role_of(name) in (*ANGLE_ROLES, Role.COMPONENT)]
        if states or (not names and self._unread):
            raise self._unread[(states or list(self._unread))[0]]
        if not names:
            raise InputError("", "holds no array that could be the states")
        name = self._best([*names, *self._groups]) if len(names) > 1 else names[0]
        samples = self._samples_of(name)
        used = [*name.split(","), samples.time_origin.strip("'")]
        if others := [each for each in [*names, *self._unread] if each not in used]:
            samples.notices.append(f"Of the file's other arrays, none is read: {listed(others)}.")
        return samples

    def _best(self, names: list[str]) -> str:
        ranks = {name: self._rank(name) for name in names}
        best = [name for name in names if ranks[name] == max(ranks.values())]
        if len(best) > 1:
            answers = [(self._described(name), {"variable": name}) for name in best]
            raise question("Which array has the states?", answers)
        return best[0]

    def _described(self, name: str) -> str:
        shape = self._sheet(name.split(",")[0]).values.shape
        return f"{name.replace(',', ', ')} ({'×'.join(map(str, shape))})"

    def _rank(self, name: str) -> tuple[bool, ...]:
        """Rank an array as the states: by having times, then by being whole states, then by fit."""
        choices = replace(self._choices, columns=None)
        with suppress(InputError):
            samples = self._samples_of(name, choices, FirstRows())
            if found := best_arrangements(
                arrangements(samples, self._system, choices), self._system
            ):
                each = found[0]
                is_state = each.oscillators is not None and role_of(name) is not Role.OTHER
                is_shown = is_state and each.support is Support.SHOWN
                is_named = each.layout in samples.layouts and each.support > Support.AGAINST
                fits = each.fits(self._system) and each.window is None
                return (
                    samples.t is not None,
                    is_state and (fits or is_shown or is_named),
                    fits,
                    is_shown,
                    is_named,
                    each.layout != "abs-p",
                )
        is_large = self._sheet(name.split(",")[0]).values.size > 4 * self._system.oscillators
        return (False, is_large)

    def _samples_of(
        self, wanted: str, choices: TrajectoryChoices | None = None, shown: FirstRows | None = None
    ) -> FileNumbers:
        choices = choices or self._choices
        names = [wanted] if wanted in self._sheets else wanted.split(",")
        sheets = [self._sheet(name) for name in names]
        sheet = sheets[0]
        if len(sheets) > 1:
            if len({each.values.shape for each in sheets}) > 1:
                raise InputError("", f"has {listed(names)} in different sizes")
            check_shape([len(sheets), sheet.values.size])
            sheet = replace(sheet, values=np.stack([each.values for each in sheets], axis=-1))
        time = self._time_name(sheet.values, [each.variable for each in sheets])
        t = None if time is None else as_times(self._sheet(time).values, time)
        samples = array_samples(t, sheet, self._system, choices, shown or self._shown)
        if len(sheets) > 1:
            samples.names = [each.variable for each in sheets]
            samples.orders, samples.layouts = ("tnd", "ntd"), named_layouts(samples.names)
        if sheet.variable:
            source = ", ".join(f"'{each.variable}'" for each in sheets)
            samples.origin = f"{source}, {samples.origin}" if samples.origin else source
        if time is not None and t is not None:
            samples.time_origin = f"'{time}'"
            role, is_chosen = role_of(time), choices.time is not None
            may_count = (role is Role.STEP and not is_chosen) or bool(choices.interval)
            samples.counts_steps = may_count and role is not Role.TIME and is_whole(t)
        return samples

    def _time_name(self, values: NDArray[Any], own: list[str]) -> str | None:
        """Return the array with the times for these values, or None if a column is to give them."""
        wanted = self._choices.time
        if wanted is not None:
            columns = self._sheet(own[0]).names
            is_column = isinstance(wanted, int) or wanted.isdecimal() or wanted in columns
            return None if wanted == NO_TIME or is_column else self._sheet(str(wanted)).variable
        lists = {
            name: sheet.values.ravel()
            for name, sheet in self._sheets.items()
            if name not in own and sheet.values.dtype.kind != "c"
            if 1 < sheet.values.size == max(sheet.values.shape, default=0)
        }
        if unread := [name for name in self._unread if role_of(name) is Role.TIME]:
            raise self._unread[unread[0]]
        matching = [name for name, t in lists.items() if len(t) in values.shape]
        named = [name for name in lists if role_of(name) is Role.TIME]
        found = (
            [name for name in matching if name in named]
            or [name for name in matching if role_of(name) is Role.STEP]
            or [name for name in named if len(lists[name]) > 2]
            or [name for name in matching if not role_of(name) and _could_be_times(lists[name])]
        )
        folder = re.sub(r"[^./]*$", "", own[0])
        found = [name for name in found if re.sub(r"[^./]*$", "", name) == folder] or found
        if any(not np.array_equal(lists[name], lists[found[0]]) for name in found[1:]):
            answers = [(self._described(name), {"time": name}) for name in found]
            raise question("Which array has the times?", answers)
        return next(iter(found), None)


def _could_be_times(values: NDArray[Any]) -> bool:
    return bool(rises(values) and (values[0] == 0 or (values[0] > 0 and is_even(values))))
