"""Text as lines, and lines as cells."""

import csv
import re
from collections.abc import Sequence

from kuracore.errors import InputError
from kuracore.tables.limits import MAX_LINES, MAX_NUMBERS
from kuracore.tables.spelling import Row, is_number

SPACES = " "  # as a separator: any run of white space
SAMPLE = 200  # lines from which the margins is judged

# A spreadsheet's #N/A or #DIV/0! is a missing number, and 5 % is not 5.
_COMMENT = re.compile(
    r"""(?:^\s*"?|(?<=\s))(?:\#(?!N/A|NV\b|[A-Z/0]+[!?]|\#+\s*[,;\t]\s*[-\d])|//|!)
    |^\s*(?:%|```) | (?<=\s)%\s*[^\W\d]""",
    re.VERBOSE,
)
_COMMENT_MARKS = ("#", "%", "!", "//", "```")
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_LONGEST_SAMPLE = 2000  # characters


def uncommented_lines(text: str) -> list[str]:
    """Every line, so that positions remain line numbers."""
    if text.count("\n") > MAX_LINES:
        raise InputError("", f"has more than {MAX_LINES:,} lines")
    if max(map(text.count, ",;\t|")) > MAX_NUMBERS:
        raise InputError("", f"has more than {MAX_NUMBERS:,} cells")
    lines = text.split("\n")
    if _DECLARED.match(text):
        lines[0] = ""
    for mark in _COMMENT_MARKS:
        if mark in text:
            lines = [_uncommented(line) if mark in line else line for line in lines]
    return lines


def _uncommented(line: str) -> str:
    found = _COMMENT.search(line)
    return line[: found.start()] if found else line


def filled(lines: list[str]) -> list[int]:
    """The numbers of the lines that have any cells. A lone "" is how pandas writes a gap."""
    return [n for n, line in enumerate(lines, 1) if line.strip(' \t,;|"\xa0\f') or line == '""']


def declared_separator(text: str) -> str | None:
    found = _DECLARED.match(text)
    return found[1] if found else None


def separator_of(lines: Sequence[str]) -> str:
    """The separator under which most of the last lines are numbers; rarer marks win a tie."""
    sample = [line[:_LONGEST_SAMPLE] for line in lines[-SAMPLE:]]
    marks = [mark for mark in "\t;|," if any(mark in line for line in sample)]

    def merit(mark: str) -> int:
        rows = [split(line, mark) for line in sample]
        if mark == "," and not any(len(cells) > 1 for cells in rows):
            return -1
        # The first cell may be a label, and the last may have been cut off.
        return sum(
            _all_numbers(cells[:-1] if len(line) == _LONGEST_SAMPLE else cells)
            for line, cells in zip(sample, rows, strict=True)
        )

    merits = {mark: merit(mark) for mark in [*marks, SPACES]}
    best = max(merits, key=lambda mark: merits[mark])
    # Splitting at spaces must not close up the empty cells between tabs.
    gaps = "\t" in marks and any(re.search(r"\t *\t *\S", line) for line in sample)
    return "\t" if best == SPACES and gaps else best


def _all_numbers(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell]
    if len(given) > 1 and not is_number(given[0]) and not re.match(r"[-+.]*\d", given[0]):
        del given[0]
    return bool(given) and all(map(is_number, given))


def split(line: str, separator: str) -> list[str]:
    """The cells without quotes or padding, and without empty ones at the end."""
    if '"' in line:
        if separator == SPACES:
            line = " ".join(line.split())
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif separator == SPACES:
        return line.split()
    else:
        cells = line.split(separator)
    return trimmed([cell.strip() for cell in cells])


def trimmed(cells: list[str]) -> list[str]:
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def rows_of(lines: list[str], numbers: Sequence[int], separator: str) -> list[Row]:
    return [(n, split(lines[n - 1], separator)) for n in numbers]
