"""Assignments such as `omega = [1 2 3];`, as scripts have them and consoles print them.

Nothing is executed. A statement that computes its value is listed, but refused if it is chosen.
"""

import re
from dataclasses import dataclass, field

from kuracore.readers.tables.files import cancellable
from kuracore.readers.tables.spelling import is_number

_ASSIGNMENT = re.compile(
    r"\s*(?:(?:const|let|var|global)\s+)?(?P<name>Out\[\d+\]|[^\W\d][\w.$]*)"
    r"(?P<part>\([^()=]*\)|\[[^\[\]=]*\]|\{[^{}=]*\})?\s*(?P<sign>:?=(?!=)|<-|\.?[-+*/^]=)\s*"
)
_GOES_ON = re.compile(r"\s*(?:\.?[*^]+|\.?/|[-+] )\s*(?:[\d(.]|(?:\w+\.)?pi\b)")  # as * 2*pi
_MARKS = re.compile(r"[\[\]{}();]")
_ARRAY = re.compile(r"[\[{]|\w\(|^\(.*,|\d\s*:\s*[-\d.\w]")
_BARE_LIST = re.compile(
    r"[-+.\deE]++(?:(?:,\s++|\s++)[-+.\deE]++|(?:,[-+.\deE]++){2})[-+.,\deE\s]*+"
)
RANGE = re.compile(r"\[?([-+.\deE]+) ?: ?([-+.\deE]+)(?: ?: ?([-+.\deE]+))?\]?")
OPENING = re.compile(
    r"\s*(?:[\w.]*(?:array|matrix|tensor|Series)\(|(?:c|Float\d+|Int\d+)(?=[(\[]))?(?=[\[{(])"
)


@dataclass
class Statement:
    name: str
    line: int  # the first
    lines: list[str] = field(default_factory=list)  # of the value
    changes: bool = False  # like w(2) = 5 or w *= 2
    printed: bool = False  # the value is on the lines below `w =`

    @property
    def last(self) -> int:
        return self.line + len(self.lines) - 1

    @property
    def is_array(self) -> bool:
        """Whether it has, or may compute, more than one number."""
        if self.printed:
            return sum(is_number(cell) for line in self.lines[:50] for cell in line.split()) > 1
        value = self.lines[0]
        if re.fullmatch(r"\{[^\[]*:[^\[]*\}\s*", value):  # settings, as {"seed": 1}
            return False
        has_numbers = len(self.lines) > 1 or bool(re.search(r"\d|pi", value))
        return self.is_bare_list or (
            has_numbers and not self.is_text and bool(_ARRAY.search(value))
        )

    @property
    def is_bare_list(self) -> bool:
        """Numbers with no brackets around them."""
        return bool(_BARE_LIST.fullmatch(self.lines[0]))

    @property
    def is_size(self) -> bool:
        return self.name in ("N", "n", "D") and self.lines[0].strip().isdecimal()

    @property
    def is_text(self) -> bool:
        return self.lines[0].lstrip("[{( ").startswith(("'", '"'))


def split_statements(lines: list[str]) -> tuple[list[Statement], dict[int, str]]:
    """The assignments, and any other text by the number of its line."""
    statements: list[Statement] = []
    others: dict[int, str] = {}
    depth = 0
    for n, rest in enumerate(cancellable(lines), 1):
        if depth or (statements and statements[-1].printed and not _ends_printed(rest)):
            value, rest, depth = _value(rest, depth) if depth else (rest, "", 0)
            statements[-1].lines.append(value)
        elif statements and statements[-1].printed and statements[-1].last == n - 1:
            statements.append(Statement("", n, [""]))  # so that no later line joins it
        elif statements and statements[-1].last >= n - 2 and _GOES_ON.match(rest):
            statements.append(Statement(statements[-1].name, n, [rest], changes=True))
            continue
        while not depth and (found := _ASSIGNMENT.match(rest)):
            printed = not rest[found.end() :].strip()
            value, rest, depth = _value(rest[found.end() :], 0)
            changes = bool(found["part"]) or found["sign"][0] in ".-+*/^"
            statements.append(Statement(found["name"], n, [value], changes, printed))
        if rest.strip(" \t;"):
            others[n] = rest.strip()
    return [statement for statement in statements if statement.name], others


def _ends_printed(line: str) -> bool:
    return line.lstrip().startswith(">") or bool(_ASSIGNMENT.match(line))


def _value(text: str, depth: int) -> tuple[str, str, int]:
    """The text up to a semicolon outside brackets, the rest, and the brackets still open."""
    for mark in _MARKS.finditer(text):
        if mark[0] != ";":
            depth = max(depth + (1 if mark[0] in "[{(" else -1), 0)
        elif not depth:
            return text[: mark.start()], text[mark.end() :], 0
    return text, "", depth
