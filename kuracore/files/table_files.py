"""Tidy tables as CSV files for programs, or as a workbook for Excel.

One file cannot serve both. Excel reads a CSV as UTF-8 only after a byte-order mark, which
Python's csv and NumPy take for a part of the first column's name.
"""

import csv
from collections.abc import Generator, Iterable, Iterator, Mapping
from pathlib import Path

from kuracore.files.atomic import replacing, replacing_together
from kuracore.files.tidy_tables import Rows
from kuracore.files.xlsx_writer import write_workbook

TABLE_SUFFIXES = (".csv", ".xlsx")
_ROWS_A_SLICE = 20_000


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    is_risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_risky else text


def inert_rows(rows: Rows) -> Rows:
    return ([inert(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def companion_paths(path: Path, names: Iterable[str]) -> list[Path]:
    """Return the CSV files that the tables of these names go into. A workbook needs none."""
    if path.suffix.lower() != ".csv":
        return []
    return [path.with_stem(f"{path.stem}-{name}") for name in names]


def write_tables(path: Path, tables: Mapping[str, Rows]) -> Generator[None, None, None]:
    """Write tables, yielding meanwhile. If it is closed early, no file changes."""
    if path.suffix.lower() == ".xlsx":
        with replacing(path) as temporary:
            yield from write_workbook(temporary, tables)
            yield
        return
    with replacing_together([path, *companion_paths(path, list(tables)[1:])]) as temporaries:
        for temporary, rows in zip(temporaries, tables.values(), strict=True):
            yield from _write_csv(temporary, rows)
        yield


def save_tables(path: Path, tables: Mapping[str, Rows]) -> None:
    for _ in write_tables(path, tables):
        pass


def _write_csv(path: Path, rows: Rows) -> Iterator[None]:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        for n, row in enumerate(inert_rows(rows)):
            table.writerow(row)
            if not n % _ROWS_A_SLICE:
                yield
