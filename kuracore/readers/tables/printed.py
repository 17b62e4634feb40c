"""What MATLAB, Octave, R, Julia and pandas print around the numbers of an array."""

import re
from dataclasses import replace

import numpy as np

from kuracore.errors import InputError
from kuracore.readers.tables.cells import SAMPLE, TextLines
from kuracore.readers.tables.margins import MOST_ABOVE
from kuracore.readers.tables.sheet import Column, Sheet, counts_rows
from kuracore.readers.tables.spelling import is_number, number
from kuracore.readers.tables.units import plain_spelling

_ABOVE = re.compile(
    r"\s*(?:\d+(?:[×x]\d+|-element) (?:[A-Za-z][\w.]*[{(].*:|\w+ (?:matrix|array|\w+ vector)|table)"
    r"|(?:\s*\[,\d+\])+|Diagonal Matrix|[_\s]{3,}"
    r"|(?:[-=]{4,}+\s*+)+|\|?(?:\s*:?-{3,}:?\s*\|)+\s*:?-*:?)\s*"
)
_BELOW = re.compile(
    r"(?:Name: (?P<name>.*?), )?(?:Length: \d+, )?dtype: \w+|\[\d+ rows x \d+ columns\]|>>|julia>|>"
)
_SCALE = re.compile(
    r"[×x*] ?(?P<after>\S+)|(?P<before>\S+) ?[×x*]|common scale factor is (?P<octave>\S+)"
)
_POWER_OF_TEN = re.compile(r"10\^\S+|1(?:\.0*)?e[-+]?\d+|10{3,}")
_PART = re.compile(r"\s*Columns? (\d+)(?: (?:through|and) (\d+))?:?\s*")
_JULIA_ZERO = re.compile(r"(?<!\S)⋅(?!\S)")
_R_COUNTER = re.compile(r"\s*\[(\d+)(,?)\]\s+(?=\S)")


def without_console_text(text: TextLines) -> tuple[TextLines, float, list[int]]:
    """Strip what a console prints around a table, and join columns that it printed in parts.

    Return the bare table, its common factor, and the numbers of the lines that were removed.
    """
    lines, comments, factor, removed = list(text.code), dict(text.comments), 1.0, []
    if any("{" in line and _ABOVE.fullmatch(line[:1000]) for line in lines[:SAMPLE]):
        # Below the type of a diagonal, triangular or sparse matrix, Julia prints zeros as dots.
        lines = [_JULIA_ZERO.sub("0", line) if "⋅" in line else line for line in lines]
    labelled = any(re.match(r"\s*(y|\*)\s+[-.\d]", line) for line in lines[1:MOST_ABOVE])
    for n, line in enumerate(lines[:MOST_ABOVE], 1):
        if not labelled and (scale := common_factor(line)):
            factor *= scale
        elif not (line.strip() and len(line) < 1000 and _ABOVE.fullmatch(line)):
            if is_number(re.split(r"[\s,;]", line.strip(), maxsplit=1)[0]):
                break
            continue
        lines[n - 1] = ""
        removed.append(n)
    for n in range(len(lines), max(len(lines) - SAMPLE, 0), -1):
        if found := _BELOW.fullmatch(lines[n - 1].strip()):
            lines[n - 1] = ""
            removed.append(n)
            if found["name"]:
                comments[n] = found["name"]
        elif lines[n - 1].strip():
            break
    removed += _join_parts(lines)
    _remove_counters(lines)
    return TextLines(lines, comments), factor, removed


def as_series(sheet: Sheet, text: TextLines) -> Sheet:
    """Drop the index of a printed pandas Series and name its column. Other sheets pass through."""
    footers = (_BELOW.fullmatch(line.strip()) for line in text.code[-SAMPLE:] if "dtype: " in line)
    footer = next(filter(None, footers), None)
    if not footer or sheet.chosen or sheet.separator is None or len(sheet.columns) not in (1, 2):
        return sheet
    index, notices = sheet.values[:, 0], []
    if len(sheet.columns) == 2 and not counts_rows(index):
        notices.append("The first column is the index of a Series, and is left out.")
        if np.any(np.diff(index) < 0):
            notices.append("The rows are not sorted by it.")
    name = footer["name"] if footer["name"] and not is_number(footer["name"]) else ""
    column = Column(sheet.columns[-1].position, name)
    sheet = replace(sheet, values=sheet.values[:, -1:], columns=(column,), rival=None)
    return sheet.adding(notices, numbered=False, may_have_header=False)


def common_factor(line: str) -> float | None:
    """Return the factor on a line like `1.0e+03 *` or `×10³`, or None."""
    if len(line) > 60 or not (found := _SCALE.fullmatch(plain_spelling(line).strip("(), ;"))):
        return None
    text = found["after"] or found["before"] or found["octave"]
    if "x" in (found[0][0], found[0][-1]) and not _POWER_OF_TEN.fullmatch(text):
        return None  # the name of a column, or the label of a row
    return number(re.sub(r"^10\^\(?([-+]?\d+)\)?$", r"1e\1", text)) or None


def _join_parts(lines: list[str]) -> list[int]:
    """Put "Columns 1 through 7" and the like side by side, and return those headings' lines."""
    if not any("Column" in line and _PART.fullmatch(line) for line in lines[:MOST_ABOVE]):
        return []
    parts: list[tuple[re.Match[str], int, list[int]]] = []
    for n, line in enumerate(lines):
        if found := _PART.fullmatch(line):
            parts.append((found, n, []))
        elif parts and line.strip():
            parts[-1][2].append(n)
    if len(parts) == 1 and not parts[0][0][2]:
        return []  # a header, "Column 1"
    done, first = 0, parts[0][2]
    for found, heading, rows in parts:
        width = int(found[2] or found[1]) - done
        whole = len(rows) == len(first) and all(len(lines[n].split()) == width for n in rows)
        if int(found[1]) != done + 1 or not whole:
            raise InputError(f"line {heading + 1}", "does not go with the columns around it")
        for target, source in zip(first, rows, strict=True) if done else ():
            lines[target], lines[source] = f"{lines[target]} {lines[source]}", ""
        done, lines[heading] = done + width, ""
    return [heading + 1 for _, heading, _ in parts]


def _remove_counters(lines: list[str]) -> None:
    """Remove R's [1,] before the rows of a matrix, and its [1], [8], … before those of a list."""
    start = next((n for n, line in enumerate(lines[:MOST_ABOVE]) if _R_COUNTER.match(line)), None)
    found = _R_COUNTER.match(lines[start]) if start is not None else None
    if start is None or not found or not is_number(lines[start][found.end() :].split()[0]):
        return
    is_matrix, count, listed = bool(found[2]), 0, []
    for n in range(start, len(lines)):
        if not lines[n].strip():
            continue
        found = _R_COUNTER.match(lines[n])
        if not found or int(found[1]) != count + 1:
            raise InputError(f"line {n + 1}", f"does not go on with R's [{count + 1}]")
        cells = lines[n][found.end() :].split()
        count += 1 if is_matrix else len(cells)
        listed += cells
        lines[n] = " ".join(cells) if is_matrix else ""
    if not is_matrix:
        lines[start] = " ".join(listed)
