"""A network's matrix in a table, whose rows and columns may be labelled, or in Matrix Market."""

from collections.abc import Sequence
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, Question
from kuracore.readers.networks.cell_rows import CellRows
from kuracore.readers.networks.links import repeats_note, whole_values, with_names
from kuracore.readers.networks.listing import Listing, NetworkChoices, checked_matrix, is_dense
from kuracore.readers.table_fitting.node_order import plain_name
from kuracore.readers.table_fitting.orientation import INDEX_NOTICE, lines_left_out
from kuracore.readers.tables.files import cancellable, check_shape
from kuracore.readers.tables.sheet import LABELS_NOTICE, Sheet, counts_rows, has_no_diagonal
from kuracore.readers.tables.spelling import (
    Row,
    is_missing,
    is_number,
    is_word,
    numbers,
    plain_signs,
    quoted,
)

_NO_DIAGONAL = "The diagonal has no numbers, so there are no self-loops."


def from_matrix(values: Any, choices: NetworkChoices) -> Listing:
    if isinstance(choices.weight, str) or choices.columns:
        key = "columns" if choices.columns else "weight"
        raise InputError("", f"is a matrix, so `{key}` does not apply")
    notes = []
    if (
        is_dense(values)
        and values.ndim == 2
        and values.dtype.kind == "f"
        and has_no_diagonal(values)
    ):
        values, notes = np.where(np.eye(len(values)), 0, values), [_NO_DIAGONAL]
    matrix = checked_matrix(values)
    if getattr(values, "format", "") == "coo":
        stored = values.tocsr().nnz
        notes += [repeats_note(values.nnz - stored)] if values.nnz > stored else []
    if choices.weight is False:
        matrix = checked_matrix(matrix != 0)
    is_half = matrix.shape[0] > 2 and _is_triangular(matrix)
    assumption = "Only one triangle is filled, so each link pulls one way." if is_half else ""
    return Listing(matrix, notes=tuple(notes), layout="matrix", assumption=assumption)


def _is_triangular(matrix: Any) -> bool:
    rows, columns = np.nonzero(matrix) if is_dense(matrix) else matrix.nonzero()
    return bool((rows > columns).any() != (rows < columns).any())


def from_labelled(
    values: Any, rows: Sequence[str], columns: Sequence[str], choices: NetworkChoices
) -> Listing:
    """Read a matrix whose rows or columns have names. Either list of names may be empty.

    Columns in another order than the rows are put in the rows' order.
    """
    rows, columns, note = list(map(plain_name, rows)), list(map(plain_name, columns)), ""
    if rows and columns and rows != columns and len(rows) == len(columns):
        place = {name: n for n, name in enumerate(columns)}
        if len(place) == len(rows) and place.keys() == set(rows):
            values = values[:, [place[name] for name in rows]]
            note = "The columns are put in the order of the rows, by their names."
        elif any(place.get(name, n) != n for n, name in enumerate(rows)):
            stray = next((name for name in rows if name not in place), rows[0])
            reason = (
                f"has its columns in another order than its rows, and no one column {quoted(stray)}"
            )
            raise InputError("", f"{reason}; give both the same names")
        else:
            note = "The columns have other names than the rows, and are taken in the same order."
    listing, names = from_matrix(values, choices).noting(note), rows or columns
    if len(set(names)) < len(names) or not all(names):
        return listing.noting("Some nodes share a name or have none, so all go by their numbers.")
    return with_names(listing, names) if names else listing


def from_sheet(sheet: Sheet, choices: NetworkChoices) -> Listing:
    if not choices.ignore_text:
        sheet.ask_about_doubts()
    values, labels, names = sheet.values, sheet.labels, sheet.names
    notes = [notice for notice in sheet.notices if notice != LABELS_NOTICE]
    if is_dense(values) and values.ndim == 3 and 1 in values.shape[::2]:
        values = values[..., 0] if values.shape[2] == 1 else values[0]
    if is_dense(values) and values.ndim == 2:
        height, width = values.shape  # with 2 or 3 columns, it would rather be an edge list
        if height == width + 1 > 4 and counts_rows(values[0]):
            values, labels = values[1:], labels[1:]
            notes.append(f"{sheet.place(0).capitalize()} numbers the columns, and is left out.")
        elif width == height + 1 > 3 and counts_rows(values[:, 0]):
            values, names = values[:, 1:], names[1:]
            notes.append(INDEX_NOTICE)
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        labels, names = (), []  # its shape is the fault to name
    listing = from_labelled(values, labels, names, choices)
    return listing.noting(*notes, lines_left_out(sheet))


def from_rows_with_no_diagonal(table: CellRows, choices: NetworkChoices) -> Listing | None:
    """Read a matrix whose diagonal is blank or NaN, as of correlations; None for other tables."""
    head = list(dropwhile(lambda row: len(row[1]) == 1 and is_word(row[1][0]), table.head))
    if len(head) < 3 or not all(_lacks(head[n][1], n) for n in (1, 2)):
        return None
    size = len(head[1][1])
    rows = list(islice(table.rows(head[0][0]), size + 1))
    if len(rows) != size or not all(_lacks(rows[n][1], n) for n in range(1, size)):
        return None
    filled = [(line, [*cells[:n], "0", *cells[n + 1 :]]) for n, (line, cells) in enumerate(rows)]
    if is_labelled_matrix(labelled := [rows[0], *filled[1:]]) and _are_labels(rows[0], choices):
        listing = from_labelled_rows(labelled, table.separator, choices)
    elif _lacks(rows[0][1], 0) and all(len(cells) == size for _, cells in filled):
        values, notes = cell_values(filled, table.separator)
        listing = from_matrix(values, choices).noting(*notes)
    else:
        return None
    return listing.noting(_NO_DIAGONAL)


def _are_labels(first: Row, choices: NetworkChoices) -> bool:
    """Whether the first row names the nodes. Raise a Question if it could also be weights.

    That it equals the first column proves nothing: so it does in any symmetric matrix.
    """
    line, (corner, *cells) = first
    if choices.header is not None:
        return choices.header == line
    if not all(map(is_number, cells)) or not (corner == "" or is_missing(corner)):
        return True
    if corner or (numbers := whole_values(cells)) is None:
        return False
    if counts_rows(numbers.astype(float)):
        return True
    answers = ("They are weights", {"header": False}), ("They name the nodes", {"header": line})
    raise Question(f"line {line}", "has numbers that could name the nodes.", answers)


def _lacks(cells: list[str], n: int) -> bool:
    """Whether cell `n` is blank or marks a missing number, or the row ends just before it."""
    return n == len(cells) or (n < len(cells) and (not cells[n] or is_missing(cells[n])))


def is_labelled_matrix(rows: Sequence[Row]) -> bool:
    """Whether the first row has the same names as the first column, after a corner or none."""
    count = len(rows) - 1
    if count < 2 or len(header := rows[0][1]) not in (count, count + 1):
        return False
    labels = {plain_name(cells[0]) for _, cells in rows[1:]}
    has_corner = len(header) == count or not is_number(header[0])
    widths = {len(cells) for _, cells in rows[1:]}
    same = labels == set(map(plain_name, header[-count:])) and len(labels) == count
    return has_corner and same and widths == {count + 1}


def from_labelled_rows(rows: Sequence[Row], separator: str, choices: NetworkChoices) -> Listing:
    (_, header), *body = rows
    check_shape((len(body), len(body)))
    values, notes = cell_values([(n, cells[1:]) for n, cells in body], separator)
    labels = [cells[0] for _, cells in body]
    return from_labelled(values, labels, header[-len(body) :], choices).noting(*notes)


def cell_values(rows: Sequence[Row], separator: str) -> tuple[Floats, list[str]]:
    """Return rows of one length as numbers, with any notice about their decimal mark."""
    if separator != ";":
        try:
            plain = [np.array(cells, float) for _, cells in cancellable(rows)]
            if np.isfinite(values := np.array(plain)).all():
                return values, []
        except ValueError:
            pass
    spelled = [(n, list(map(plain_signs, cells))) for n, cells in rows]
    flat, notices = numbers(spelled, commas_expected=separator == ";")
    return np.reshape(flat, (len(rows), -1)), notices
