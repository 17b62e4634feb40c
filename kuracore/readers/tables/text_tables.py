"""The tables in a text: one bare table, or assignments such as `omega = [1 2 3];`.

Nothing is executed. A statement that computes its value is listed, but refused if it is chosen.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from kuracore.errors import InputError
from kuracore.readers.tables.array_files import is_matrix_market, matrix_market_array
from kuracore.readers.tables.brackets import OPENING, bracket_line, read_brackets
from kuracore.readers.tables.cells import (
    SAMPLE,
    TextLines,
    declared_separator,
    filled,
    lines_of,
    separator_of,
    split,
    with_repeats_written_out,
)
from kuracore.readers.tables.columns import read_columns
from kuracore.readers.tables.files import cancellable, check_size, plain_lines
from kuracore.readers.tables.json_tables import is_json, json_entries
from kuracore.readers.tables.margins import MOST_ABOVE
from kuracore.readers.tables.octave import is_octave_text, octave_entries, stepped_range
from kuracore.readers.tables.printed import as_series, without_console_text
from kuracore.readers.tables.sheet import (
    MOST_SHOWN,
    Choices,
    Remark,
    Sheet,
    from_array,
    from_entries,
)
from kuracore.readers.tables.spelling import Row, is_number, number, plain_signs, quoted
from kuracore.readers.tables.variables import Entries, Variable, unreadable

_NAMED_BLOCK = re.compile(r"^# name: ", re.MULTILINE)
_LONGEST_SHOWN = 20_000  # characters of a line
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
_RANGE = re.compile(r"\[?([-+.\deE]+) ?: ?([-+.\deE]+)(?: ?: ?([-+.\deE]+))?\]?")


def text_entries(text: str) -> Entries:
    check_size(len(text))
    text = plain_signs(plain_lines(text))
    if is_octave_text(text):
        yield from octave_entries(text)
    elif text.count("# name: ") > 1 and len(_NAMED_BLOCK.findall(text)) > 1:
        raise InputError("", "holds several of Octave's variables, but not their types")
    elif is_matrix_market(text):
        yield Variable("", partial(_read_matrix_market, text))
    elif is_json(text):
        yield from json_entries(text)
    else:
        lines, shown = lines_of(text), partial(_first_rows, text)
        variables = list(_assigned_variables(lines)) if "=" in text or "<-" in text else []
        whole = Variable("", partial(_read, lines, declared_separator(text)), first_rows=shown)
        yield from [replace(v, first_rows=lambda _: shown("\n")) for v in variables] or [whole]


def _read(text: TextLines, separator: str | None, choices: Choices) -> Sheet:
    bare, factor, console_lines = without_console_text(text)
    sheet = read_brackets(bare, choices) or as_series(_columns(bare, separator, choices), text)
    sheet = sheet if factor == 1 else sheet.scaled(factor)
    return sheet.adding(left_out=console_lines)


def _columns(text: TextLines, separator: str | None, choices: Choices) -> Sheet:
    text, notices = with_repeats_written_out(text)
    try:
        return read_columns(text, separator, choices).adding(notices)
    except InputError as error:
        if not notices:
            raise
        raise InputError(error.where, f"{error.reason}. {notices[0].rstrip('.')}") from None


def _first_rows(text: str, separator: str | None) -> list[Row]:
    """Return the first lines as cells for a preview. A comment stays in one piece."""
    head = [line[:_LONGEST_SHOWN] for line in text.split("\n", MOST_SHOWN)[:MOST_SHOWN]]
    lines = lines_of("\n".join(head))
    code, used = lines.code, filled(lines.code)
    if separator is None and bracket_line(code) is None:
        separator = separator_of([code[n - 1] for n in used[-SAMPLE:]])
    rows = []
    for n, line in enumerate(head, 1):
        if code[n - 1].strip() and separator not in (None, "\n"):
            comment = line[len(code[n - 1]) :].strip()
            rows.append((n, [*split(code[n - 1], separator or ""), *filter(None, [comment])]))
        elif line.strip():
            rows.append((n, [line.strip()]))
    return rows


def _read_matrix_market(text: str, choices: Choices) -> Sheet:
    array = matrix_market_array(text)
    if isinstance(array, np.ndarray):
        return from_array(array, choices)
    return from_entries(array.shape, array.row, array.col, array.data, choices)


@dataclass
class _Statement:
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
        """Whether the value is several numbers with no brackets around them."""
        return bool(_BARE_LIST.fullmatch(self.lines[0]))

    @property
    def is_size(self) -> bool:
        return self.name in ("N", "n", "D") and self.lines[0].strip().isdecimal()

    @property
    def is_text(self) -> bool:
        return self.lines[0].lstrip("[{( ").startswith(("'", '"'))


def _split_statements(lines: list[str]) -> tuple[list[_Statement], dict[int, str]]:
    """Return the assignments, and any other text by the number of its line."""
    statements: list[_Statement] = []
    others: dict[int, str] = {}
    depth = 0
    for n, rest in enumerate(cancellable(lines), 1):
        if depth or (statements and statements[-1].printed and not _ends_printed(rest)):
            value, rest, depth = _split_value(rest, depth) if depth else (rest, "", 0)
            statements[-1].lines.append(value)
        elif statements and statements[-1].printed and statements[-1].last == n - 1:
            statements.append(_Statement("", n, [""]))  # so that no later line joins it
        elif statements and statements[-1].last >= n - 2 and _GOES_ON.match(rest):
            statements.append(_Statement(statements[-1].name, n, [rest], changes=True))
            continue
        while not depth and (found := _ASSIGNMENT.match(rest)):
            printed = not rest[found.end() :].strip()
            value, rest, depth = _split_value(rest[found.end() :], 0)
            changes = bool(found["part"]) or found["sign"][0] in ".-+*/^"
            statements.append(_Statement(found["name"], n, [value], changes, printed))
        if rest.strip(" \t;"):
            others[n] = rest.strip()
    return [statement for statement in statements if statement.name], others


def _ends_printed(line: str) -> bool:
    return line.lstrip().startswith(">") or bool(_ASSIGNMENT.match(line))


def _split_value(text: str, depth: int) -> tuple[str, str, int]:
    """Return the text up to a semicolon outside brackets, the rest, and how many are still open."""
    for mark in _MARKS.finditer(text):
        if mark[0] != ";":
            depth = max(depth + (1 if mark[0] in "[{(" else -1), 0)
        elif not depth:
            return text[: mark.start()], text[mark.end() :], 0
    return text, "", depth


def _assigned_variables(text: TextLines) -> Iterator[Variable]:
    """Yield variables only if the text assigns an array: a line like `N = 3` may be a title."""
    statements, others = _split_statements(text.code)
    written_out = [each for each in statements if each.is_array and _is_written_out(each)]
    stray = next((n for n, line in others.items() if _share_of_numbers(line) == 1), None)
    numbered = (each.printed or bracket_line(each.lines[:1]) is not None for each in written_out)
    if not any(numbered):  # then they may be titles above columns
        rows = any(_share_of_numbers(line) >= 0.5 for line in others.values())
        if rows or not written_out:
            return
    if stray:
        reason = f"{quoted(others[stray])} is outside the brackets; give one array, or name each"
        raise InputError(f"line {stray}", reason)
    by_name: dict[str, list[_Statement]] = {}
    for statement in statements:
        by_name.setdefault(statement.name, []).append(statement)
    for name, (first, *later) in by_name.items():
        minor = not any(each.is_array for each in (first, *later))
        if later or first.changes:
            reason = f"line {(later or [first])[0].line}: changes it, and nothing here is executed"
            yield unreadable(name, f"{reason}; save the result", minor=minor)
        elif not first.is_text and not first.is_size:
            yield Variable(name, partial(_read_statement, first, statements, others, text), minor)


def _is_written_out(statement: _Statement) -> bool:
    value = statement.lines[0].strip()
    in_brackets = "[" in value or bool(OPENING.match(value))
    return statement.printed or statement.is_bare_list or in_brackets or bool(_range(value))


def _range(value: str) -> list[float]:
    """Return the first number, last number and step of MATLAB's 0:0.5:2, or an empty list."""
    found = _RANGE.fullmatch(value.strip())
    parts = [number(part) for part in found.groups() if part] if found else [None]
    first, *middle, last = [part for part in parts if part is not None] or [0.0, 0.0]
    return [] if None in parts or middle == [0] else [first, last, *(middle or [1.0])]


def _share_of_numbers(line: str) -> float:
    cells = re.findall(r"[^\s,;\[\](){}]+", line[:1000])
    return sum(map(is_number, cells)) / max(len(cells), 1)


def _read_statement(
    own: _Statement,
    every: list[_Statement],
    others: dict[int, str],
    text: TextLines,
    choices: Choices,
) -> Sheet:
    """Read the array that `own` assigns, with the comments not beside or above another array."""
    arrays = [each for each in every if each is not own and each.is_array]
    after = max((each.last for each in arrays if each.last < own.line), default=0)
    before = min((each.line for each in arrays if each.line > own.last), default=None)
    top = min(each.line for each in every)
    comments = {
        n: comment
        for n, comment in text.comments.items()
        if after < n <= (own.last if before else len(text.code)) or (n < top and not after)
    }
    lines = TextLines([""] * (own.line - 1) + own.lines, {})
    if limits := _range(own.lines[0]):
        sheet = from_array(stepped_range(*limits), choices)
    elif own.printed or own.is_bare_list:
        sheet = _read(lines, None, choices)
    elif not own.is_array:
        sheet = read_brackets(lines, choices) or read_columns(lines, None, choices)
    elif bracket_line(own.lines[:1]) is None:
        reason = f"{quoted(own.lines[0])} is no list of numbers, and nothing here is executed"
        raise InputError(f"line {own.line}", f"{reason}; save the result")
    else:
        mine = {n: comment for n, comment in comments.items() if n <= own.last}
        sheet = _read(replace(lines, comments=mine), None, choices)
    remarks = [Remark(f"Line {n}", c) for n, c in text.comments.items() if n < top or n in comments]
    remarks += [Remark(f"Line {n}", line, n < top) for n, line in others.items()]
    remarks += [
        Remark(f"Line {each.line}", f"{each.name}: {each.lines[0]}")
        for each in every
        if each is not own and not each.is_array
    ]
    uses = re.compile(rf"(?<![\w.]){re.escape(own.name)}(?!\w)")
    doubts = [
        f"Line {n}, {quoted(line)}, could change the numbers, but nothing here is executed."
        for n, line in others.items()
        if (n >= own.line and uses.search(line) and not line.startswith(">"))
        or _share_of_numbers(line) > 0.5
    ]
    used = filled(text.code[: own.last + MOST_ABOVE]) + text.only_comments()
    left_out = [n for n in used if not own.line <= n <= own.last]
    return sheet.adding((), remarks[:MOST_ABOVE], left_out).doubting(doubts)
