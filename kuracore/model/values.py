"""The kinds of value that an experiment holds. Each refuses bad input with its reason."""

import math
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from kuracore.arrays import Floats
from kuracore.errors import InputError, suggest
from kuracore.model.planes import MAX_DIMENSION
from kuracore.notation import short

LARGEST_NUMBER = 1e15  # so that no product of inputs can overflow inside a step


class Tied(float):
    """A number that is the present value of a formula of the parameters. See ties.py."""

    formula: str

    def __new__(cls, value: float, formula: str) -> "Tied":
        number = super().__new__(cls, value)
        number.formula = formula
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Tied, (float(self), self.formula)


class TiedText(str):
    """A formula of t, with the present values in the place of the parameters of `formula`."""

    formula: str

    def __new__(cls, text: str, formula: str) -> "TiedText":
        written = super().__new__(cls, text)
        written.formula = formula
        return written

    def __reduce__(self) -> tuple[Any, ...]:
        return TiedText, (str(self), self.formula)


def refuse_masked(values: Any) -> None:
    """Refuse masked values, for which NumPy would hand over the number under the mask."""
    if not hasattr(values, "recordmask"):
        return
    mask: Any = np.ma.getmaskarray(values)
    if mask.dtype.names:
        mask = np.column_stack([mask[name] for name in mask.dtype.names])
    if mask.any():
        row = f"row {np.argwhere(mask)[0][0] + 1} " if mask.ndim else ""
        raise InputError("", f"{row}is masked; fill in a number, or leave it out")


def _scalar(value: Any) -> Any:
    """Convert a NumPy scalar, or an array with no axes, to Python's own number or text."""
    if not isinstance(value, np.generic | np.ndarray) or value.ndim or value.dtype.kind in "mM":
        return value
    refuse_masked(value)
    return float(value) if value.dtype.kind == "f" else value.item()


def real(value: Any, *, endless: bool = False) -> float:
    """Validate a finite number. With `endless`, +∞ is allowed too."""
    value = _scalar(value)
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        raise InputError("", f"must be a number, not {_shown(value)}")
    if endless and value == math.inf:
        return math.inf
    if value != value:
        raise InputError("", "must be a number, not NaN")
    if abs(value) > LARGEST_NUMBER:  # type: ignore[operator]
        raise InputError("", f"must be finite, and at most {short(LARGEST_NUMBER)} in size")
    return value if isinstance(value, Tied) else float(value)


def decimal_places(size: float) -> int:
    """Return how many places to keep of numbers up to this size: 6, or more if it is below 1."""
    return 6 - math.floor(math.log10(size)) if 1e-100 < size < 1 else 6


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) < 40 else text[:37] + "…"


def positive(least: float, *, endless: bool = False) -> PlainValidator:
    def check(value: Any) -> float:
        number = real(value, endless=endless)
        if number < least:
            bound = "positive" if number <= 0 else f"at least {short(least)}"
            raise InputError("", f"must be {bound}, not {short(number)}")
        return number

    return PlainValidator(check)


def automatic_or_positive(least: float) -> PlainValidator:
    """Validate a positive number. None and "auto" mean that it follows from the experiment."""
    check: Any = positive(least).func
    return PlainValidator(
        lambda value: None if value is None or str(value).lower() == "auto" else check(value)
    )


def within(least: float, most: float) -> PlainValidator:
    def check(value: Any) -> float:
        if not least <= (number := real(value)) <= most:
            raise InputError(
                "", f"must be from {short(least)} to {short(most)}, not {short(number)}"
            )
        return number

    return PlainValidator(check)


def _not_negative(value: Any) -> float:
    if (number := real(value)) < 0:
        raise InputError("", f"must not be negative, but is {short(number)}")
    return number


def whole_number(least: int, most: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        value = _scalar(value)
        if type(value) is not int and not real(value).is_integer():
            raise InputError("", f"must be a whole number, not {value}")
        if not least <= int(value) <= most:
            raise InputError("", f"must be from {least:,} to {most:,}, not {int(value):,}")
        return int(value)

    return check


def whole(least: int, most: int) -> PlainValidator:
    return PlainValidator(whole_number(least, most))


def choose(value: Any, choices: Any) -> str:
    """Return the choice that a value names, in any letter case."""
    if not isinstance(value := _scalar(value), str):
        raise InputError("", f"must be a name in quotes, not {_shown(value)}")
    if value.strip().lower() not in choices:
        raise InputError("", f"{_shown(value)} is not known; {suggest(value, choices)}")
    return value.strip().lower()


def one_of(choices: Any) -> PlainValidator:
    return PlainValidator(lambda value: choose(value, choices))


def each(check: Callable[[Any], Any], *, or_single: bool = False) -> PlainValidator:
    """Validate a list with `check` on each value. With `or_single`, one may stand for all."""
    return PlainValidator(_each(check, or_single))


def _as_array(values: Any) -> Any:
    """A plain array for a Series, a DataFrame, or a sparse or masked array."""
    refuse_masked(values)
    if hasattr(values, "toarray"):
        return values.toarray()
    return np.asarray(values) if hasattr(values, "__array__") else values


def _each(check: Callable[[Any], Any], or_single: bool) -> Callable[[Any], Any]:
    def check_all(values: Any) -> Any:
        values = _scalar(_as_array(values))
        if not isinstance(values, list | tuple | np.ndarray):
            if or_single:
                return check(values)
            raise InputError("", f"must be a list in [brackets], not {_shown(values)}")
        checked = []
        for position, value in enumerate(values, 1):
            try:
                checked.append(check(value))
            except InputError as error:
                raise error.inside(str(position)) from None
        return tuple(checked)

    return check_all


def text(value: Any) -> str:
    if not isinstance(value := _scalar(value), str):
        raise InputError("", f"must be text in quotes, not {_shown(value)}")
    return value


def label(value: Any) -> int | str:
    """Validate a group's label: a name, or a whole number."""
    return (
        value if isinstance(value := _scalar(value), str) else whole_number(-(2**53), 2**53)(value)
    )


def _switch(value: Any) -> bool:
    if not isinstance(value := _scalar(value), bool):
        raise InputError("", f"must be true or false, not {_shown(value)}")
    return value


class Table:
    """Rows of finite numbers that cannot be changed. A flat list is one column."""

    def __init__(self, rows: Any) -> None:
        self.array: Floats = rows.array if isinstance(rows, Table) else _checked_rows(rows)
        self.array.flags.writeable = False
        self.formulas: dict[tuple[int, int], str] = {}  # of the entries that are tied
        if isinstance(rows, Table):
            self.formulas = rows.formulas
        elif isinstance(rows, list | tuple) and all(isinstance(row, list | tuple) for row in rows):
            cells = ((r, c, x) for r, row in enumerate(rows) for c, x in enumerate(row))
            self.formulas = {(r, c): x.formula for r, c, x in cells if isinstance(x, Tied)}

    def entries(self) -> list[list[float]]:
        """Return the rows as lists, in which a tied number has its formula."""
        rows: list[list[float]] = self.array.tolist()
        for (r, c), formula in self.formulas.items():
            rows[r][c] = Tied(rows[r][c], formula)
        return rows

    @cached_property
    def mean_row(self) -> Floats:
        return np.asarray(self.array.mean(axis=0))

    @cached_property
    def spread(self) -> float:
        """The distance from the mean row within which all rows lie, but for one in 200."""
        distances = np.linalg.norm(self.array - self.mean_row, axis=1)
        return float(np.sort(distances)[-1 - len(distances) // 200])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (
            self.array is other.array or np.array_equal(self.array, other.array)
        )

    def __hash__(self) -> int:
        return hash(self.array.shape)

    def __repr__(self) -> str:
        return f"Table({self.array!r})"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.array, dtype=dtype, copy=copy)


def _checked_rows(rows: Any) -> Floats:
    rows = _as_array(rows)
    clean = isinstance(rows, np.ndarray) and rows.ndim in (1, 2) and rows.dtype.kind in "fiu"
    clean = clean and np.can_cast(rows.dtype, float)
    if not (clean and np.all(np.abs(rows, dtype=float) <= LARGEST_NUMBER)):
        rows = _each(_each(real, or_single=True), or_single=False)(rows)
        rows = [row if isinstance(row, tuple) else (row,) for row in rows]
        for position, entries in enumerate(rows, 1):
            if len(entries) != len(rows[0]):
                sizes = f"{len(entries)} numbers, but row 1 has {len(rows[0])}"
                raise InputError("", f"row {position} has {sizes}")
    array = np.array(rows, dtype=float)
    if array.size == 0:
        raise InputError("", "is empty")
    return array.reshape(len(array), -1)


Number = Annotated[float, PlainValidator(real)]
NotNegative = Annotated[float, PlainValidator(_not_negative)]
Vector = Annotated[tuple[float, ...], each(real)]
Components = Annotated[float | tuple[float, ...], each(real, or_single=True)]
Widths = Annotated[float | tuple[float, ...], each(_not_negative, or_single=True)]
Axis = Annotated[int, whole(1, MAX_DIMENSION)]
Axes = Annotated[tuple[int, ...], each(whole_number(1, MAX_DIMENSION))]
Text = Annotated[str, PlainValidator(text)]
Switch = Annotated[bool, PlainValidator(_switch)]
Rows = Annotated[Table, PlainValidator(Table)]
