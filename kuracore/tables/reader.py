"""Columns of numbers, separated by commas, semicolons, tabs or spaces."""

import math
import re
from pathlib import Path

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.tables.text import read_text

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE)


def read_table(path: Path) -> Floats:
    text = read_text(path)
    try:
        return parse_table(text)
    except InputError as error:
        raise InputError(str(path), str(error)) from None


def split_cells(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each line that has any, with the line's number."""
    lines = [(n, line.split("#")[0].strip()) for n, line in enumerate(text.splitlines(), 1)]
    lines = [(n, line) for n, line in lines if line.strip(",; \t")]
    last = lines[-1][1] if lines else ""
    separator = next((mark for mark in "\t;," if mark in last), None)
    return [
        (n, [cell.strip(' "') for cell in line.rstrip(",;").split(separator)]) for n, line in lines
    ]


def parse_table(text: str) -> Floats:
    lines = split_cells(text.replace("−", "-"))
    while lines and not any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in lines[0][1]):
        del lines[0]  # a title or a header
    if not lines:
        raise InputError("", "holds no numbers")
    first, width = lines[0][0], len(lines[0][1])
    for n, cells in lines:
        if len(cells) != width:
            raise InputError(f"line {n}", f"has {len(cells)} columns, but line {first} has {width}")
    return np.array([[_number(cell, n) for cell in cells] for n, cells in lines])


def _number(cell: str, line: int) -> float:
    spelled = cell.replace(",", ".")
    if not _NUMBER.fullmatch(spelled) or not math.isfinite(float(spelled)):
        raise InputError(f"line {line}", f"'{cell}' is not a finite number")
    return float(spelled)
