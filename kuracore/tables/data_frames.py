"""A pandas Series or DataFrame as a table. pandas itself is never imported."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.tables.names import INDEX_NAMES, quantity_of
from kuracore.tables.sheet import Choices, Sheet, from_named_columns
from kuracore.tables.spelling import is_word


def has_named_columns(values: Any) -> bool:
    """Whether this is a Series, a DataFrame, or NumPy's records."""
    return hasattr(values, "iloc") or (isinstance(values, np.ndarray) and bool(values.dtype.names))


def from_frame(frame: Any, choices: Choices) -> Sheet:
    """The names of the columns count as a header does."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    names = [_name(column) for column in frame.columns]
    parts = [_numbers(frame.iloc[:, n]) for n in range(len(names))]
    if choices.header:
        raise InputError("", "has no lines, so `header` does not apply")
    sheet = from_named_columns(parts, names, choices)
    index = frame.index
    if all(isinstance(label, str) for label in index):
        return sheet.adding(labels=list(index))
    if not isinstance(getattr(index, "step", None), int) or index.step < 0:  # not pandas' own count
        sheet = sheet.adding(keys=(*sheet.keys, index.to_numpy()))
    named = any(quantity_of(name) for name in map(_name, index.names) if name not in INDEX_NAMES)
    if (named or index.dtype.kind == "f") and not choices.columns:
        return sheet.doubting(["The index could hold data; reset_index() makes it a column."])
    if index.dtype.kind in "iu" and not index.is_monotonic_increasing:
        return sheet.adding(["The rows are taken in their order, and not in that of the index."])
    return sheet


def _name(label: Any) -> str:
    """The levels of a MultiIndex make one name; the numbers that pandas makes up are none."""
    levels = label if isinstance(label, tuple) else (label,)
    return " ".join(level for level in levels if isinstance(level, str)).strip()


def _numbers(column: Any) -> NDArray[Any]:
    """With NaN for what is missing, and as text if there is nothing else."""
    if column.dtype.kind in "fiu":
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    entries = column.tolist()
    given = column.dropna().tolist()
    if given and all(isinstance(entry, str) and is_word(entry) for entry in given):
        return np.array(entries, str)
    if all(isinstance(entry, Real) and not isinstance(entry, bool) for entry in given):
        return np.asarray(column.astype(object).where(column.notna(), np.nan).to_numpy(float))
    return np.asarray(column.to_numpy(), None if column.dtype.kind == "c" else object)
