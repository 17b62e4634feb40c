"""What a user may ask of a table, and what reading it gives, whatever its format."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.errors import InputError, Question, suggest
from kuracore.readers.tables.files import check_axes, check_shape
from kuracore.readers.tables.units import split_unit

NO_HEADER = 0
MOST_SHOWN = 1000  # rows or columns of a preview
LABELS_NOTICE = "The first column is taken for labels, and left out."
_KEY_NAMES = ("node", "id", "node_id", "node id", "index", "vertex", "name", "oscillator")


@dataclass(frozen=True)
class Choices:
    """What the user has decided. The reader works out the rest."""

    variable: str | None = None
    columns: tuple[str | int, ...] = ()  # names, or positions from 1
    header: int | None = None  # the number of its line, or NO_HEADER
    ignore_text: bool = False  # text that is not understood changes nothing, and is not asked about
    as_stored: bool = False  # an array keeps its type, its axes and its NaNs
    for_network: bool = False  # a sparse matrix stays sparse, and true and false are 1 and 0


class Column(NamedTuple):
    position: int  # in the file, from 1
    name: str = ""
    unit: str = ""  # from a row of units

    def __str__(self) -> str:
        return f"'{self.name}'" if self.name else str(self.position)


class Remark(NamedTuple):
    """Text that came with the numbers, and may say what they mean."""

    place: str
    text: str
    heads_table: bool = False  # it is about these numbers, and no others


@dataclass(frozen=True, eq=False)
class Sheet:
    """Finite numbers, where they came from, and the doubts that only their purpose can settle."""

    values: Floats  # (rows, columns), or three axes for a list of matrices
    lines: Sequence[int] = ()  # of each row, in a file that has lines
    notices: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # sentences on text that could change what the numbers mean
    variable: str = ""
    columns: tuple[Column, ...] = ()  # one for each, or none where the file has no columns
    chosen: bool = False  # the user picked the columns
    labels: Sequence[str] = ()  # of the rows
    keys: tuple[Any, ...] = ()  # columns that were left out, and may name each row's node
    header_line: int | None = None
    left_out: tuple[int, ...] = ()  # the lines that have text, but gave no numbers
    remarks: tuple[Remark, ...] = ()
    factor: float = 1.0  # printed above the numbers, and applied to `values`
    separator: str | None = None  # of text in columns
    corner: NDArray[Any] | None = None  # the first rows and columns of an array, as stored
    numbered: bool = False  # the first row is 0, 1, 2, … as pandas names columns
    may_have_header: bool = False  # and the other rows are spelled differently
    rival: "Sheet | None" = None  # another way to read the same text
    ambiguity: tuple[str, str] = ("", "")  # where the two differ, and how to make it clear
    # Lines of unequal length were read as one list. Unless that fits, `ambiguity` is the refusal.
    wrapped: bool = False

    @property
    def names(self) -> list[str]:
        """The names of the columns, if any has one."""
        names = [column.name for column in self.columns]
        return names if any(names) else []

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"

    def taking(self, indices: Sequence[int]) -> "Sheet":
        """Return the sheet with only these columns, counted from 0."""
        columns = tuple(self.columns[n] for n in indices) if self.columns else ()
        names = self.names or [""]
        keys = [self.values[:, n] for n in possible_keys(names, indices)]
        values = self.values[:, list(indices)]
        return replace(self, values=values, columns=columns, keys=(*self.keys, *keys))

    def adding(
        self,
        notices: Sequence[str] = (),
        remarks: Sequence[Remark] = (),
        left_out: Sequence[int] = (),
        **changes: Any,
    ) -> "Sheet":
        """Return the sheet with these notices, remarks and lines added, and its rival likewise."""
        return replace(
            self,
            notices=(*self.notices, *notices),
            remarks=(*self.remarks, *remarks),
            left_out=tuple(sorted({*self.left_out, *left_out})),
            rival=self.rival and self.rival.adding(notices, remarks, left_out, **changes),
            **changes,
        )

    def doubting(self, doubts: Sequence[str]) -> "Sheet":
        return self.adding(doubts=(*self.doubts, *doubts))

    def ask_about_doubts(self, *answers: tuple[str, dict[str, Any]]) -> None:
        """Raise a Question if there are doubts, with these answers and one to ignore the text."""
        if self.doubts:
            ignored = "Take the numbers as they stand", {"ignore_text": True}
            said = " ".join(list(dict.fromkeys(self.doubts))[:3])
            raise Question("", f"has text that is not understood. {said}", [*answers, ignored])

    def scaled(self, factor: float) -> "Sheet":
        with np.errstate(over="ignore"):
            values = self.values * factor
        if not np.isfinite(values).all():
            raise InputError("", "has a common factor that makes its numbers infinite")
        rival = self.rival and self.rival.scaled(factor)
        usual = factor > 0 and math.log10(factor).is_integer()
        notice = f"The numbers are multiplied by the {factor:g} above them."
        notices = self.notices if usual else (*self.notices, notice)
        return replace(self, values=values, factor=factor, rival=rival, notices=notices)


def possible_keys(names: Sequence[str], taken: Sequence[int]) -> list[int]:
    """Return the columns left out that may number the nodes: the first, and any named like `id`."""
    return [
        n
        for n, name in enumerate(names)
        if (n == 0 or name.lower() in _KEY_NAMES) and n not in taken
    ]


def plain_columns(width: int, names: Sequence[str] = ()) -> tuple[Column, ...]:
    if width > MOST_SHOWN and not names:
        return ()  # one long row
    return tuple(Column(n + 1, names[n] if names else "") for n in range(width))


def chosen_indices(wanted: Sequence[str | int], names: Sequence[str], width: int) -> list[int]:
    """Find columns by name or position from 1, and count them from 0. A name may omit its unit."""
    indices = []
    for each in wanted:
        if isinstance(each, str) and "," in each and each not in names:
            parts = [part.strip() for part in each.split(",")]
            indices += [_index(part, names, width) for part in parts if part]
        else:
            indices.append(_index(each, names, width))
    if not indices:
        raise InputError("", "cannot give a column without a name or position")
    if len(set(indices)) < len(indices):
        twice = next(n for n in indices if indices.count(n) > 1)
        raise InputError("", f"cannot give column {twice + 1} twice")
    return indices


def _index(wanted: str | int, names: Sequence[str], width: int) -> int:
    if isinstance(wanted, str):
        folded = [name.casefold() for name in names]
        stems = [split_unit(name)[0].casefold() for name in names]
        bare = [re.split(r"\s*[(\[]", name)[0] for name in folded]
        key = wanted.strip().casefold()
        for spellings, word in ((names, wanted), (folded, key), (stems, key), (bare, key)):
            found = [n for n, name in enumerate(spellings) if name and name == word]
            if len(found) > 1:
                raise InputError("", f"has {len(found)} columns '{wanted}'; give a position")
            if found:
                return found[0]
        if not key.isdecimal() or len(key) > 9:
            hint = suggest(wanted, filter(None, names)) if any(names) else "it has no header"
            raise InputError("", f"has no column '{wanted}'; {hint}")
    if not 1 <= int(wanted) <= width:
        raise InputError("", f"has no column {wanted}; the positions are 1 to {width}")
    return int(wanted) - 1


def from_array(
    array: NDArray[Any], choices: Choices | None = None, names: Sequence[str] = ()
) -> Sheet:
    """Make a sheet of an array. A list is one column, and records' fields are named columns."""
    choices = choices or Choices()
    check_shape(array.shape)
    if choices.for_network and array.dtype.kind == "b":
        array = array.astype(np.uint8)
    if choices.as_stored:
        return _as_stored(array, names)
    check_axes(array.shape)
    if choices.header:
        raise InputError("", "has no lines, so `header` does not apply")
    if array.dtype.names and array.ndim == 1:
        return _from_records(array, choices)
    if array.dtype.kind not in "fiu":
        complex_ = array.dtype.kind == "c" or array.dtype.names == ("real", "imag")
        what = "complex numbers" if complex_ else "something other than numbers"
        raise InputError("", f"holds {what}; a table needs real numbers")
    array = array.reshape(-1, 1) if array.ndim < 2 else array
    columns = plain_columns(array.shape[1], names) if array.ndim == 2 else ()
    sheet = with_columns(
        Sheet(array, columns=columns, corner=array[:MOST_SHOWN, :MOST_SHOWN]), choices
    )
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ascontiguousarray(sheet.values, float)
    finite = np.isfinite(values)
    if not (finite.all() or (choices.for_network and values.ndim == 2 and has_no_diagonal(values))):
        position = np.unravel_index(finite.argmin(), values.shape)
        raise InputError(f"row {position[0] + 1}", f"'{values[position]}' is not a finite number")
    return replace(sheet, values=values)


def has_no_diagonal(matrix: Floats) -> bool:
    """Whether it is square with NaN all along its diagonal, as a matrix of correlations may be."""
    return len(matrix) == matrix.shape[1] > 1 and bool(np.isnan(matrix.diagonal()).all())


def _as_stored(array: NDArray[Any], names: Sequence[str]) -> Sheet:
    fields = array.dtype.names
    if fields in (("real", "imag"), ("re", "im")):  # as MATLAB and Julia write HDF5
        array = array[fields[0]] + 1j * array[fields[1]]
    elif fields and array.ndim == 1:
        return _from_records(array, Choices())
    if array.dtype.kind not in "fiuc":
        raise InputError("", "holds something other than numbers")
    return Sheet(array, columns=plain_columns(len(names), names))


def _from_records(records: NDArray[Any], choices: Choices) -> Sheet:
    parts, names = [], []
    for name in records.dtype.names or ():
        field = records[name].reshape(len(records), -1)
        parts += list(field.T)
        names += [name] if field.shape[1] == 1 else [f"{name}{n + 1}" for n in range(len(field.T))]
    return from_named_columns(parts, names, choices)


def from_named_columns(
    parts: Sequence[NDArray[Any]], names: Sequence[str], choices: Choices
) -> Sheet:
    """Make a sheet of columns that each have their own type. Text is left out, with a notice."""
    check_shape((len(parts[0]) if parts else 0, len(parts)))
    columns = plain_columns(len(parts), names)
    if choices.columns:
        taken, text = chosen_indices(choices.columns, names, len(parts)), []
    else:
        text = [n for n, part in enumerate(parts) if part.dtype.kind in "US"]
        taken = [n for n in range(len(parts)) if n not in text]
    if not taken:
        raise InputError("", "holds no numbers")
    values, numbering = [], possible_keys(names, taken)
    for n in taken:
        try:
            values.append(from_array(parts[n]).values)
        except InputError as error:
            where = ", ".join(filter(None, [f"column {columns[n]}", error.where]))
            raise InputError(where, error.reason) from None
    return Sheet(
        np.hstack(values),
        notices=tuple(f"The text in column {columns[n]} is left out." for n in text),
        columns=tuple(columns[n] for n in taken),
        chosen=bool(choices.columns),
        keys=tuple(
            part
            for n, part in enumerate(parts)
            if n in numbering or (n not in taken and part.dtype.kind in "USO")
        ),
        corner=np.array([part[:MOST_SHOWN] for part in parts[:MOST_SHOWN]], object).T,
    )


def with_columns(sheet: Sheet, choices: Choices) -> Sheet:
    """Keep only the columns that the user chose, if any."""
    if not choices.columns:
        return sheet
    if sheet.values.ndim != 2:
        raise InputError("", "has three axes, so `columns` does not apply")
    indices = chosen_indices(choices.columns, sheet.names, sheet.values.shape[1])
    return replace(sheet.taking(indices), chosen=True, rival=None)


def dense(shape: Sequence[int], rows: Any, columns: Any, entries: Any) -> Floats:
    """Build a full matrix from entries whose rows and columns count from 0. Repeats add up."""
    check_shape(shape)
    if np.asarray(entries).dtype.kind not in "fiub":
        raise InputError("", "holds complex numbers; a table needs real numbers")
    matrix = np.zeros(shape)
    places = np.ravel_multi_index((np.asarray(rows, int), np.asarray(columns, int)), tuple(shape))
    np.add.at(matrix.reshape(-1), places, entries)
    return matrix


def from_entries(
    shape: Sequence[int], rows: Any, columns: Any, entries: Any, choices: Choices
) -> Sheet:
    """Make a sheet of a sparse matrix. For a network, its `values` are SciPy's COO array."""
    if not choices.for_network:
        return from_array(dense(shape, rows, columns, entries), choices)
    from scipy.sparse import coo_array

    if np.asarray(entries).dtype.kind not in "fiub":
        raise InputError("", "holds complex numbers; weights must be real numbers")
    where = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    matrix: Any = coo_array((np.asarray(entries, float), where), shape=(shape[0], shape[1]))
    return Sheet(matrix)


def indices_from_starts(starts: Any) -> NDArray[Any]:
    """Return each entry's row in a CSR matrix, or its column in CSC, from the index pointers."""
    counts = np.diff(starts).astype(np.int64)
    check_shape([max(int(counts.sum()), 1)])
    return np.repeat(np.arange(len(counts)), counts)


def counts_rows(column: Floats) -> bool:
    """Whether this is 0, 1, 2, … or 1, 2, 3, …"""
    return column[0] in (0, 1) and np.array_equal(column, column[0] + np.arange(len(column)))
