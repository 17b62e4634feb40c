"""Excel's .xlsx."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, BinaryIO
from zipfile import ZipFile

from kuracore.errors import InputError
from kuracore.tables.cells import trimmed
from kuracore.tables.limits import MAX_WORKBOOK_SIZE, check_shape, check_size
from kuracore.tables.margins import MOST_ABOVE, sheet_of_rows
from kuracore.tables.sheet import Sheet
from kuracore.tables.spelling import Row, is_number, is_word, plain_signs

_MOST_ROWS = 2**20  # Excel's own limit


@contextmanager
def _workbook(file: BinaryIO, *, results: bool) -> Iterator[Any]:
    with ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_size(size, MAX_WORKBOOK_SIZE, "unpacked is")
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        with closing(load_workbook(file, True, data_only=results, keep_links=False)) as book:
            yield book


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # the size that a sheet states is often wrong
    count = 0
    for n, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if n > _MOST_ROWS:
            raise InputError("", f"has more than {_MOST_ROWS:,} rows")
        if row:
            check_shape([count := count + len(row)])
        if any(cell is not None for cell in row):
            yield n, row


def sheet_names(file: BinaryIO) -> list[str]:
    """Those that have numbers near their top."""
    with _workbook(file, results=False) as book:
        return [sheet.title for sheet in book.worksheets if _has_numbers(sheet)]


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for _, row in islice(_rows(sheet), MOST_ABOVE) for cell in row)
    return any(_formula(cell) or is_number(_text(cell)) for cell in cells)


def read_sheet(file: BinaryIO, name: str) -> Sheet:
    with _workbook(file, results=False) as book:
        rows = {n: list(row) for n, row in _rows(book[name])}
    formulas = [(n, c) for n, row in rows.items() for c, cell in enumerate(row) if _formula(cell)]
    if formulas:
        with _workbook(file, results=True) as book:
            results = dict(_rows(book[name]))
        for n, column in formulas:
            if n not in results or results[n][column] is None:
                reason = (
                    "has a formula without a result; open the file in a spreadsheet and save it"
                )
                raise InputError(f"line {n}", reason)
            rows[n][column] = results[n][column]
    spelled: list[Row] = [(n, trimmed([_text(cell) for cell in row])) for n, row in rows.items()]
    return sheet_of_rows([row for row in spelled if any(row[1]) and not _comment(row[1][0])])


def _formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _text(cell: Any) -> str:
    return "" if cell is None else plain_signs(str(cell)).strip()


def _comment(cell: str) -> bool:
    return cell.startswith("#") and is_word(cell)
