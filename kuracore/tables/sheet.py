"""What reading a table gives, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.tables.limits import check_shape


@dataclass(frozen=True, eq=False)
class Sheet:
    """Finite numbers, with the doubts about them that only their purpose can settle."""

    values: Floats  # (rows, columns), or three axes for a list of matrices
    lines: Sequence[int] = ()  # of each row, in a file that has lines
    notices: tuple[str, ...] = ()
    may_have_header: bool = False  # the first row is 0, 1, 2, … as pandas names columns
    names: Sequence[str] = ()  # of the columns, if a header has one for each
    rival: "Sheet | None" = None  # another way to read the same text
    doubt: tuple[str, str] = ("", "")  # where the two differ, and how to make it clear

    def place(self, row: int) -> str:
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"


def from_array(array: NDArray[Any]) -> Sheet:
    """A list of numbers is one column."""
    check_shape(array.shape)
    if array.dtype.names and array.ndim == 1:
        array = np.column_stack([from_array(array[name]).values for name in array.dtype.names])
    if array.dtype.kind not in "fiu":
        what = "complex numbers" if array.dtype.kind == "c" else "something other than numbers"
        raise InputError("", f"holds {what}; a table needs real numbers")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ascontiguousarray(array.reshape(-1, 1) if array.ndim < 2 else array, float)
    if not (finite := np.isfinite(values)).all():
        position = np.unravel_index(finite.argmin(), values.shape)
        raise InputError(f"row {position[0] + 1}", f"'{values[position]}' is not a finite number")
    return Sheet(values)


def counts_rows(column: Floats) -> bool:
    """Whether this is 0, 1, 2, … or 1, 2, 3, …"""
    return column[0] in (0, 1) and np.array_equal(column, column[0] + np.arange(len(column)))
