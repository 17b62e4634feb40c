"""Text as lines, and lines as cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from kuracore.errors import InputError
from kuracore.readers.tables.files import MAX_LINES, MAX_NUMBERS, cancellable, check_shape
from kuracore.readers.tables.spelling import ERROR_VALUE, Row, is_number, quoted

SPACES = " "  # as a separator: any run of white space
SAMPLE = 200  # lines from which the layout is judged

# A spreadsheet's #N/A or #DIV/0! is a missing number, and 5 % is not 5.
_COMMENT = re.compile(
    rf"""(?:^\s*"?|(?<=\s))(?:(?!{ERROR_VALUE})\#(?!\#+\s*[,;\t]\s*[-\d])|//|!)
    |^\s*(?:%|```) | (?<=[\s;\]])%\s*[^\W\d] | (?<=;)\s*%""",
    re.VERBOSE,
)
_COMMENT_MARKS = ("#", "%", "!", "//", "```")
_DECLARED = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
# After data, // and % may be operators, and ! may be one after an array. Then they are no comment.
_OPERATOR = re.compile(
    r"""[\]})T'N]\ *(?://|(?<![\]}]\ )(?<![\]}])%|!(?==|\s*$))(?![^#;*]*(?:\w\ +[^\W\d]{2}|\w/s\b))
    |\w\ *(?://|%)\ *(?:[-(\d.]|(?:\w+\.)?pi\b)(?![^#;]*\ [^\W\d]{2})""",
    re.VERBOSE,
)
_MOST_MARKS = 10  # of comments on one line
_LONGEST_SAMPLE = 2000  # characters
_REPEAT = re.compile(
    r"(?<![^\s,;])([1-9]\d{0,11})\*([-+]?(?:\d+\.?\d*|\.\d+)(?:[edq]?[-+]?\d+)?)(?![^\s,;])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TextLines:
    """A text with its comments set apart."""

    code: list[str]  # every line, so that positions remain line numbers
    comments: dict[int, str]  # by the number of their line

    def only_comments(self) -> list[int]:
        """The numbers of the lines that have a comment and nothing else."""
        return [n for n in self.comments if not self.code[n - 1].strip()]


def comment_text(comment: str) -> str:
    text = comment[:_LONGEST_SAMPLE].strip()
    return (text.strip('"') if text.startswith('"') else text).lstrip("#%!/`").strip(" ")


def lines_of(text: str) -> TextLines:
    if text.count("\n") > MAX_LINES:
        raise InputError("", f"has more than {MAX_LINES:,} lines")
    if max(map(text.count, ",;\t|")) > MAX_NUMBERS:
        raise InputError("", f"has more than {MAX_NUMBERS:,} cells")
    lines = text.split("\n")
    if _DECLARED.match(text):
        lines[0] = ""
    comments = {}
    for mark in _COMMENT_MARKS:
        if mark in text:
            for n in cancellable([n for n, line in enumerate(lines) if mark in line]):
                if (start := _comment_start(lines[n])) is not None:
                    lines[n], comments[n + 1] = lines[n][:start], comment_text(lines[n][start:])
    return TextLines(lines, dict(sorted(comments.items())))


def _comment_start(line: str) -> int | None:
    for found in islice(_COMMENT.finditer(line), _MOST_MARKS):
        data_end = len(line[: found.start()].rstrip())
        if not data_end or not _OPERATOR.match(line, data_end - 1, data_end + _LONGEST_SAMPLE):
            return found.start()
    return None


def filled(lines: list[str]) -> list[int]:
    """Return the numbers of the lines that have any cells. A lone "" is how pandas writes a gap."""
    return [n for n, line in enumerate(lines, 1) if line.strip(' \t,;|"\xa0\f') or line == '""']


def declared_separator(text: str) -> str | None:
    found = _DECLARED.match(text)
    return found[1] if found else None


def separator_of(lines: Sequence[str]) -> str:
    """Return the separator that makes numbers of most of the last lines; rarer marks win a tie."""
    sample = [line[:_LONGEST_SAMPLE] for line in lines[-SAMPLE:]]
    marks = [mark for mark in "\t;|," if any(mark in line for line in sample)]

    def merit(mark: str) -> int:
        rows = [split(line, mark) for line in sample]
        parted = any(len(cells) > 1 for cells in rows)
        if mark == "," and not parted and not sample[0].rstrip().endswith(mark):
            return -1
        # The first cell may be a label, and the last may have been cut off.
        return sum(
            _all_numbers(cells[:-1] if len(line) == _LONGEST_SAMPLE else cells)
            for line, cells in zip(sample, rows, strict=True)
        )

    merits = {mark: merit(mark) for mark in [*marks, SPACES]}
    best = max(merits, key=lambda mark: merits[mark])
    if best == SPACES and "\t" in marks and merits["\t"]:
        # A title like "run 1" is no reason to pass over the tabs between the numbers.
        rows = [line for line in sample if all(map(is_number, line.split()))]
        if rows and all("\t" in line and _all_numbers(split(line, "\t")) for line in rows):
            return "\t"
    # Splitting at spaces must not close up the empty cells between tabs.
    gaps = "\t" in marks and any(re.search(r"\t *\t *\S", line) for line in sample)
    return "\t" if best == SPACES and gaps else best


def _all_numbers(cells: list[str]) -> bool:
    """Whether the cells that are not empty are numbers, apart from a label in the first."""
    given = [cell for cell in cells if cell]
    if len(given) > 1 and not is_number(given[0]) and not re.match(r"[-+.]*\d", given[0]):
        del given[0]
    return bool(given) and all(map(is_number, given))


def split(line: str, separator: str) -> list[str]:
    """Split a line into cells without quotes or padding, and without empty ones at the end."""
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
    return [(n, split(lines[n - 1], separator)) for n in cancellable(numbers)]


def with_repeats_written_out(text: TextLines) -> tuple[TextLines, list[str]]:
    """Write out Fortran's repeat counts, such as 3*0.5, and give a notice if there were any."""
    repeating = [n for n, line in enumerate(text.code) if "*" in line and _REPEAT.search(line)]
    if not repeating:
        return text, []
    lines, total = list(text.code), 0
    separator = separator_of([line for line in lines if line.strip()])
    notices: list[str] = []
    for n in cancellable(repeating):
        if not all(map(is_number, filter(None, split(lines[n], separator)[1:]))):
            continue
        repeats = list(_REPEAT.finditer(lines[n]))
        total += sum(int(found[1]) for found in repeats)
        check_shape([total])
        lines[n] = _REPEAT.sub(lambda found: separator.join([found[2]] * int(found[1])), lines[n])
        if not notices:
            cell, count, value = repeats[0].group(0, 1, 2)
            meaning = f"Fortran's repeat count: {count} copies of {value}"
            notices.append(f"{quoted(cell)} on line {n + 1} is read as {meaning}.")
    return replace(text, code=lines), notices
