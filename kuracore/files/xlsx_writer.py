"""Tables as the sheets of an Excel workbook.

The rows go straight into the archive. openpyxl would pass them through files in the system's
temporary folder, leave those behind on a failure, and drop the last digit of each number.
"""

import errno
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError
from kuracore.files.tidy_tables import Rows

_MOST_ROWS, _MOST_COLUMNS, _MOST_BYTES = 2**20, 2**14, 2e9  # of a sheet
_ROWS_A_SLICE = 5000
_SCHEMAS = "http://schemas.openxmlformats.org"
_SPREADSHEET = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
# What XML cannot hold is written as _xHHHH_, and so is the _ of text that looks like that.
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def check_rows(path: Path, count: float) -> None:
    """Refuse a workbook if a sheet cannot hold `count` rows and a header."""
    if path.suffix.lower() == ".xlsx" and count >= _MOST_ROWS:
        reason = f"a sheet holds {_MOST_ROWS:,} rows, and this needs {count + 1:,.0f}; use .csv"
        raise InputError(str(path), reason)


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> Iterator[None]:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _contents(list(sheets)).items():
            archive.writestr(name, _DECLARATION + content)
        for number, rows in enumerate(sheets.values(), 1):
            with archive.open(f"xl/worksheets/sheet{number}.xml", "w") as sheet:
                sheet.write(f'{_DECLARATION}<worksheet xmlns="{_SPREADSHEET}"><sheetData>'.encode())
                size = 0
                for n, row in enumerate(rows, 1):
                    if (size := size + sheet.write(_row(n, row).encode())) > _MOST_BYTES:
                        raise OSError(errno.EFBIG, "a sheet holds at most 2 GB; use .csv")
                    if n % _ROWS_A_SLICE == 1:
                        yield
                sheet.write(b"</sheetData></worksheet>")


def _row(number: int, values: Sequence[Any]) -> str:
    if len(values) > _MOST_COLUMNS:
        needs = f"{_MOST_COLUMNS:,} columns, and this needs {len(values):,}"
        raise OSError(errno.EFBIG, f"a sheet holds {needs}; use .csv")
    cells = (
        _cell(f"{letters}{number}", value)
        for letters, value in zip(_column_letters(len(values)), values, strict=True)
        if value is not None and value != ""
    )
    return f'<row r="{number}">{"".join(cells)}</row>'


@cache
def _column_letters(count: int) -> list[str]:
    from openpyxl.utils import get_column_letter

    return [get_column_letter(n + 1) for n in range(count)]


def _cell(place: str, value: Any) -> str:
    """Return a cell's XML. Text is marked as text, so it is never run as a formula."""
    if isinstance(value, bool | np.bool_):
        return f'<c r="{place}" t="b"><v>{int(value)}</v></c>'
    if not isinstance(value, str) and math.isfinite(value):
        return f'<c r="{place}"><v>{value}</v></c>'
    text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(str(value), quote=False))
    return f'<c r="{place}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _contents(names: list[str]) -> dict[str, str]:
    """Return the parts of the archive that list its sheets, by their file names."""
    numbers = range(1, len(names) + 1)
    parts = {"workbook": "sheet.main"} | {f"worksheets/sheet{n}": "worksheet" for n in numbers}
    types = "".join(
        f'<Override PartName="/xl/{part}.xml"'
        f' ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in parts.items()
    )
    sheets = "".join(
        f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links("officeDocument", ["xl/workbook.xml"]),
        "xl/workbook.xml": f'<workbook xmlns="{_SPREADSHEET}" xmlns:r="{_RELATIONS}">'
        f"<sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _links(
            "worksheet", [f"worksheets/sheet{n}.xml" for n in numbers]
        ),
    }


def _links(kind: str, targets: list[str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for n, target in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'
