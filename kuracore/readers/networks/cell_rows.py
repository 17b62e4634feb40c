"""A text as rows of cells that may be names. Only as much is split as is asked for."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, chain, islice

from kuracore.errors import InputError
from kuracore.readers.tables.cells import SPACES, declared_separator, split
from kuracore.readers.tables.files import MAX_LINES, MAX_NUMBERS, check_cancelled
from kuracore.readers.tables.spelling import ERROR_VALUE, Row, is_number

_CHUNK = 1 << 20  # characters
_HEAD = 60  # rows from which the layout is judged
_COMMENT = re.compile(rf'\s*(?:(?!{ERROR_VALUE})[#%]|//|```|"# )')
_TRAILING_COMMENT = re.compile(r'\s+(?:[#%]\s|//)[^"]*$|(?<=\d)\s+#[^\W\d][^",;\t]*$')
_EMPTY = re.compile(r'[\s,;|"]*|[\s,;|:+]*[-=_]{3}[-=_\s,;|:+]*')


class CellRows:
    """The rows of a worksheet. Each has the number of its line."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self.separator = "\t"
        self.comments: dict[int, str] = {}  # by their line, as far as the rows have been read

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        return (row for row in self._rows if row[0] >= first_line)

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), _HEAD))

    @cached_property
    def width(self) -> int:
        """The number of cells that most of the first rows have. In a tie, the later rows decide."""
        widths = Counter(len(cells) for _, cells in reversed(self.head))
        return widths.most_common(1)[0][0] if widths else 0


class TextRows(CellRows):
    """The rows of a text, which are split into cells only as they are asked for."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        super().__init__([])
        if text.count("\n") > MAX_LINES:
            raise InputError("", f"has more than {MAX_LINES:,} lines")
        if _has_too_many_cells(text):
            raise InputError("", f"has more than {MAX_NUMBERS:,} cells")
        declared = declared_separator(text)
        self.text = text[text.index("\n") :] if declared else text
        sample = [line[:2000] for _, line in islice(self.lines(), _HEAD)]
        self.separator = separator or declared or _separator(sample[len(sample) // 4 :])

    def chunks(self, first_line: int = 1) -> Iterator[list[str]]:
        """Yield the lines from `first_line` on, in lists of about a million characters."""
        start, text = 0, self.text
        for _ in range(first_line - 1):
            start = text.find("\n", start) + 1 or len(text)
        while start < len(text):
            check_cancelled()
            end = text.find("\n", start + _CHUNK)
            end = len(text) if end < 0 else end
            yield text[start:end].split("\n")
            start = end + 1

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Yield the lines without comments, empty lines and rules."""
        n = first_line - 1
        for chunk in self.chunks(first_line):
            for line in chunk:
                n += 1
                if not line[:1].isalnum():
                    if _COMMENT.match(line):
                        self.comments[n] = line.strip().strip('"').lstrip("#%/ \t")[:500]
                        continue
                    if _EMPTY.fullmatch(line):
                        continue
                marked = ("#" in line or "%" in line or "//" in line) and len(line) < 1000
                yield n, _TRAILING_COMMENT.sub("", line) if marked else line

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        separator = self.separator
        return ((n, split(line, separator)) for n, line in self.lines(first_line))


def _has_too_many_cells(text: str) -> bool:
    """Whether there are too many separators. Spaces may align, so only those after digits count."""
    if len(text) <= MAX_NUMBERS:
        return False
    spaced = accumulate(text.count(f"{digit} ") for digit in range(10))
    return any(count > MAX_NUMBERS for count in chain(spaced, map(text.count, ",;\t|")))


def _separator(lines: list[str]) -> str:
    """Return the first of tab, semicolon, bar and comma that parts most lines, or else SPACES."""
    words = [line.split() for line in lines]
    for mark in "\t;|,":
        parted = sum(len(split(line, mark)) > 1 or line.endswith(mark) for line in lines)
        if 2 * parted <= len(lines):
            continue
        if mark == "\t":  # tabs and spaces may be mixed between numbers, or tabs may align
            cells = [cell for line in lines for cell in split(line, mark)]
            if all(cells) and all(is_number(word) for row in words[1:] for word in row):
                return SPACES
            if all(line.strip().count("\t") == 0 for line in lines) or all(
                word.endswith((",", ";")) for row in words for word in row[:-1]
            ):
                continue
        commas = [word for row in words for word in row if "," in word]
        decimal = all(is_number(word) and word.strip(",") == word for word in commas)
        if not (mark == "," and decimal and all(len(row) > 1 for row in words)):
            return mark
    return SPACES
