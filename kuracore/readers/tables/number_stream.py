"""All the numbers that a program has printed, in order, however long its lines are."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.notation import memory_size
from kuracore.readers.tables.cells import (
    SAMPLE,
    SPACES,
    declared_separator,
    lines_of,
    separator_of,
    split,
    with_repeats_written_out,
)
from kuracore.readers.tables.files import MAX_NUMBERS, check_cancelled, check_shape
from kuracore.readers.tables.spelling import is_missing, is_number, is_word, not_a_number, number

_AT_ONCE = 200_000  # characters
_LONGEST_LINE = 2 * MAX_NUMBERS  # characters
_BRACKETS = str.maketrans("()[]{},;", " " * 8)
_IN_BRACKETS = re.compile(r"[\[{]\s*[-+.\d]|\((?![\d.]+\))\s*[-+.\d]")  # (0.5) may be -0.5
_COMPLEX = re.compile(r"(?<=[\d.]) ?([-+]) ?([\d.]+(?:[eEf][-+]?\d+)?)(?:im|[ij])\b")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*\.\d)|(?<=\*)(?=[-\d])|(?<=\d)(?=\*\*)")
_TOUCHING = re.compile(r"\.\d+\.|\d\*\*|\*[-\d]")
_STARS = re.compile(r"\*(?<![^\s,;]\*)\*++(?![^\s,;])")
_WINDOWS_NAN = re.compile(r"1\.#(?:IND|INF|[QS]NAN)\d*(?:e\+0+)?|nan\(\w*\)", re.IGNORECASE)
_LABEL = re.compile(r"[^\W\d][\w|]*(?:[(\[][\d\s,]*[)\]])?\s*[=:]")
_TIME_LABEL = re.compile(r"\b(?:t|time)\s*[=:]", re.IGNORECASE)


@dataclass(eq=False)
class NumberStream:
    """A text's numbers in one flat array, with the count on each line.

    A number that is missing, infinite or too wide for its field is NaN.
    """

    code: list[str]  # every line, without its comment
    comments: dict[int, str]  # by the number of their line
    separator: str
    decimal_comma: bool = False
    closing: str = ""  # the separator, if it also follows the last number of each line
    values: Floats = field(default_factory=lambda: np.zeros(0))
    counts: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # for every line
    words: dict[int, str] = field(default_factory=dict)  # the lines that are no rows of numbers
    notices: list[str] = field(default_factory=list)
    ends_in_line: bool = False  # no line break follows the last number

    def cells(self, line: int) -> list[str]:
        """Return the cells of the line with this number, each spelled with a decimal point."""
        text = _WINDOWS_NAN.sub("nan", self._with_fields_apart(self.code[line - 1]))
        if self.decimal_comma:
            text = text.replace(",", ".")
        if "=" in text or ":" in text:
            text = _LABEL.sub(" ", text)
        separator = self.separator
        if _COMPLEX.search(text) or _IN_BRACKETS.search(text):
            text, separator = _COMPLEX.sub(r" \1\2", text).translate(_BRACKETS), SPACES
        if separator == SPACES:
            text = _RUN_TOGETHER.sub(" ", text)
        cells = split(text, separator)
        if not any(cells):
            return []
        if separator != SPACES and text.rstrip(" ").endswith(separator):  # empty cells at the end
            empty = text[len(text.rstrip(separator + " ")) :].count(separator)
            cells += [""] * (empty - bool(self.closing))
        return cells

    def labels(self, line: int) -> list[str]:
        """Return the names on a line, such as the t and r of `t = 0.1  r = 0.5`."""
        return [label.rstrip("=: ") for label in _LABEL.findall(self.code[line - 1])]

    def _with_fields_apart(self, text: str) -> str:
        """Part numbers that fill their fields and touch, if another line shows the fields."""
        if self.separator != SPACES or not _TOUCHING.search(text):
            return text
        for model in self.code[:SAMPLE]:
            if len(model) == len(text) and not _TOUCHING.search(model):
                points = [found.start() for found in re.finditer(r"\.", model)]
                if points and all(text[at] in ".*" for at in points):
                    ends = [found.end() for found in re.finditer(r"\S+", model)]
                    return " ".join(text[a:b] for a, b in pairwise([0, *ends]))
        return text


def number_stream(text: str) -> NumberStream:
    lines, notices = with_repeats_written_out(lines_of(text))
    if max(map(len, lines.code)) > _LONGEST_LINE:
        raise InputError("", f"has a line of more than {memory_size(_LONGEST_LINE)}")
    middle = len(lines.code) // 2  # the end may be a blow-up, or a summary
    sample = [line[:2000] for line in lines.code[max(middle - SAMPLE, 0) : middle + SAMPLE]]
    sample = [_LABEL.sub(" ", line) for line in sample if line.strip()]
    separator = declared_separator(text) or (separator_of(sample) if sample else SPACES)
    rows = "\n".join(line for line in sample if re.match(r'[\s"]*[-+]?[\d,]', line))
    decimal_comma = separator != "," and "." not in rows and bool(re.search(r"\d,\d", rows))
    stream = NumberStream(lines.code, lines.comments, separator, decimal_comma, notices=notices)
    closed = [row.rstrip(" ").endswith(separator) for row in rows.split("\n")]
    stream.closing = separator if separator != SPACES and 2 * sum(closed) > len(closed) else ""
    stream.ends_in_line = bool(lines.code[-1]) and not text[-1].isspace()
    values, counts, total = [], [], 0
    for start, end in _pieces(lines.code):
        check_cancelled()
        numbers, lengths = _plain_piece(stream, start, end) or _piece_by_line(stream, start, end)
        check_shape([max(total := total + len(numbers), 1)])
        values.append(numbers)
        counts.append(np.array(lengths, np.int64))
    stream.values, stream.counts = np.concatenate(values), np.concatenate(counts)
    stream.values[np.isinf(stream.values)] = np.nan
    return stream


def _pieces(lines: list[str]) -> Iterator[tuple[int, int]]:
    """Return the start and end of each run of lines that has about _AT_ONCE characters."""
    ends = np.cumsum(np.fromiter(map(len, lines), np.int64, len(lines)) + 1)
    starts = np.unique(np.searchsorted(ends, np.arange(0, ends[-1], _AT_ONCE))).tolist()
    return zip(starts, [*starts[1:], len(lines)], strict=True)


def _plain_piece(stream: NumberStream, start: int, end: int) -> tuple[Floats, list[int]] | None:
    """Return the numbers and each line's count, or None unless `float` reads every cell."""
    text = "\n".join(stream.code[start:end])
    if "_" in text:
        return None
    if "**" in text:
        text = _STARS.sub("nan", text)
    if "1.#" in text or "nan(" in text:
        text = _WINDOWS_NAN.sub("nan", text)
    text = text.replace("D", "e").replace("d", "e")
    lines = (text.replace(",", ".") if stream.decimal_comma else text).split("\n")
    if (separator := stream.separator) == SPACES:
        rows = list(map(str.split, lines))
    else:
        rows = [
            line.removesuffix(stream.closing).split(separator) if line else [] for line in lines
        ]
    counts = list(map(len, rows))
    try:
        return np.fromiter(map(float, chain.from_iterable(rows)), float, sum(counts)), counts
    except ValueError:
        return None


def _piece_by_line(stream: NumberStream, start: int, end: int) -> tuple[Floats, list[int]]:
    values: list[float] = []
    counts = []
    separator = None if stream.separator == SPACES else stream.separator
    for line, text in enumerate(stream.code[start:end], start + 1):
        try:
            row = list(map(float, text.replace("_", "?").split(separator)))
        except ValueError:
            row = _unusual_row(stream, line)
        values += row
        counts.append(len(row))
    return np.array(values, float), counts


def _unusual_row(stream: NumberStream, line: int) -> list[float]:
    """Read a row with words. A line of words gives nothing, and a label between separators NaN."""
    cells, text = stream.cells(line), stream.code[line - 1]
    row = [number(cell) for cell in cells]
    others = [cell for cell, value in zip(cells, row, strict=True) if value is None]
    unread = [cell for cell in others if cell and not is_missing(cell)]
    if _is_text(text, cells, unread, stream.separator):
        if text.strip(' \t,;|"'):
            stream.words[line] = text.strip()
        return []
    is_cut = stream.ends_in_line and line == len(stream.code)
    for cell in unread:
        is_label = stream.separator != SPACES and is_word(cell)
        if not is_label and not (is_cut and cell is cells[-1]):
            raise not_a_number(cell, line)
    return [math.nan if value is None else value for value in row]


def _is_text(line: str, cells: list[str], unread: list[str], separator: str) -> bool:
    if not cells or re.fullmatch(r"[-=_#~+|,;\s]{2,}|\s*\*+\s.*[^\W\d]{4}.*", line):
        return True
    labels = len(_LABEL.findall(line)) if "=" in line or ":" in line else 0
    if labels and (labels >= len(cells) or unread):  # N = 3, or t = 0.1 above a block
        time = _TIME_LABEL.search(line)
        return bool(unread) or not time or len(_LABEL.findall(line[time.end() :])) == 0
    words = [cell for cell in unread if is_word(cell)]
    if separator == SPACES:
        return bool(words) and (words[0] is cells[0] or 2 * len(words) >= len(cells))
    return bool(words) and sum(map(is_number, cells)) <= len(words)
