"""Excel's .xlsx."""

import html
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice, takewhile
from typing import Any, BinaryIO
from zipfile import ZipFile

from kuracore.errors import InputError
from kuracore.readers.tables.cells import comment_text, trimmed
from kuracore.readers.tables.files import MAX_WORKBOOK_SIZE, cancellable, check_shape, check_size
from kuracore.readers.tables.headers import check_header_line, with_comments
from kuracore.readers.tables.margins import MOST_ABOVE
from kuracore.readers.tables.printed import common_factor
from kuracore.readers.tables.rows import TextPage, sheet_of_rows
from kuracore.readers.tables.sheet import MOST_SHOWN, Choices, Remark, Sheet
from kuracore.readers.tables.spelling import Row, is_number, is_word, plain_signs
from kuracore.readers.tables.variables import Entries, Variable, listed

_MOST_ROWS = 2**20  # Excel's own limit
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)\b([^>]*\bhidden="(?:1|true)"[^>]*)')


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


def _rows(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # the size that a sheet states is often wrong
    count = 0
    for n, row in enumerate(cancellable(sheet.iter_rows()), 1):
        if n > _MOST_ROWS:
            raise InputError("", f"has more than {_MOST_ROWS:,} rows")
        if row:
            check_shape([count := count + len(row)])
        # A formula whose result is the empty text has that type, but no value.
        values = ["" if c.value is None and c.data_type == "str" else c.value for c in row]
        if any(value is not None for value in values):
            yield n, values


def workbook_entries(file: BinaryIO, *, words_too: bool = False) -> Entries:
    """Yield a variable for each sheet with numbers near its top, and other text as remarks.

    With `words_too`, a sheet of nothing but words is a minor variable.
    """
    with _workbook(file, results=False) as book:
        tops = {each.title: list(islice(_rows(each), MOST_ABOVE)) for each in book.worksheets}
    for name, rows in tops.items():
        numeric = any(
            _is_formula(cell) or is_number(_text(cell)) for _, row in rows for cell in row
        )
        if numeric or (words_too and rows):
            shown = partial(_same, _spelled(dict(rows[:MOST_SHOWN])))
            read, every = partial(_read_sheet, file, name), partial(_all_rows, file, name)
            yield Variable(name, read, not numeric, shown, every)
        else:
            yield from (Remark(f"The sheet '{name}'", " ".join(c)) for _, c in _spelled(dict(rows)))
    with ZipFile(file) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"xl/(comments/)?comments?\d*\.xml|xl/styles\.xml", name):
                yield from _annotations(archive.read(name).decode(errors="replace"))


def _same(rows: list[Row], separator: str | None) -> list[Row]:
    return rows


def _annotations(xml: str) -> Iterator[Remark]:
    """Yield the cells' comments and their formats, such as 0.0"°", since they may state a unit."""
    for text in re.findall(r"<t\b[^>]*>([^<]*)", xml):
        yield Remark("A comment on a cell", html.unescape(text))
    for code in re.findall(r'formatCode="([^"]*)"', xml):
        yield Remark("The format of some cells", html.unescape(code))


def _spelled(rows: dict[int, list[Any]]) -> list[Row]:
    return [(n, trimmed([_text(cell) for cell in row])) for n, row in rows.items()]


def _all_rows(file: BinaryIO, name: str) -> list[Row]:
    """Return a sheet's rows without comments and empty rows."""
    with _workbook(file, results=False) as book:
        rows = dict(_rows(book[name]))
    _insert_saved_results(rows, file, name)
    return [(n, cells) for n, cells in _spelled(rows) if any(cells) and not _is_comment(cells[0])]


def _read_sheet(file: BinaryIO, name: str, choices: Choices) -> Sheet:
    with _workbook(file, results=False) as book:
        rows = dict(_rows(book[name]))
        state = book[name].sheet_state
        with book[name]._get_source() as source:  # openpyxl has no other way when reading only
            hidden = _HIDDEN.findall(source.read())
    _insert_saved_results(rows, file, name)
    spelled = _spelled(rows)
    comments = {n: comment_text("\t".join(cells)) for n, cells in spelled if _is_comment(cells[0])}
    table = [(n, cells) for n, cells in spelled if any(cells) and n not in comments]
    if not table:
        raise InputError("", "holds no numbers")
    check_header_line(choices.header, table[-1][0])
    top = takewhile(lambda row: not any(map(is_number, row[1])), table)
    factors = {n: factor for n, cells in top if (factor := common_factor("".join(cells)))}
    table = [row for row in table if row[0] not in factors]
    sheet = sheet_of_rows(table, TextPage("\t", comments, choices)).scaled(
        math.prod(factors.values())
    )
    notices = _hidden_notices(hidden, sheet)
    if state != "visible" and choices.variable is None:
        notices.append(f"The sheet '{name}' is hidden in the workbook.")
    if gaps := [n for n, c in spelled if not any(c) and sheet.lines[0] < n < sheet.lines[-1]]:
        notices.append(f"Line {gaps[0]} has only empty text among the numbers, and is left out.")
    return with_comments(sheet, comments, list(comments)).adding(notices, left_out=list(factors))


def _hidden_notices(hidden: list[tuple[bytes, bytes]], sheet: Sheet) -> list[str]:
    rows, columns, lines = [], [], set(sheet.lines)
    for tag, attributes in hidden:
        at = {key: int(n) for key, n in re.findall(rb'\b(r|min|max)="(\d+)"', attributes)}
        if tag == b"col":
            columns += [c.position for c in sheet.columns if at[b"min"] <= c.position <= at[b"max"]]
        elif at.get(b"r") in lines:
            rows.append(at[b"r"])
    return [
        f"Hidden {what} are read like the others: {listed(list(map(str, found)))}."
        for what, found in (("rows", rows), ("columns", columns))
        if found
    ]


def _insert_saved_results(rows: dict[int, list[Any]], file: BinaryIO, name: str) -> None:
    """Put the saved result in the place of each formula."""
    formulas = [
        (n, c) for n, row in rows.items() for c, cell in enumerate(row) if _is_formula(cell)
    ]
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


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _text(cell: Any) -> str:
    return "" if cell is None else plain_signs(str(cell)).strip()


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and is_word(cell)
