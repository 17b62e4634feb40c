"""Arrays as MATLAB, NumPy, Python, JSON and Mathematica print them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.tables.limits import MAX_AXES, check_shape
from kuracore.tables.margins import MOST_ABOVE
from kuracore.tables.sheet import Sheet
from kuracore.tables.spelling import is_number, not_a_number, number

_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_OPENING = re.compile(r"\s*(?:[\w.\[\]]+\s*:?=\s*)?(?:[\w.]*(?:array|matrix|tensor)\()?(?=[\[{(])")
_CONTENT = re.compile(r"[\[{(\s]+(?:[-+]?\.?\d+(?![^\W\deEdD]|/[^\W\d])|\.\.\.|np\.|-?nan|$)", re.I)
_ENDING = re.compile(r"(?:,\s*(?:dtype=[\w.']+|shape=\([\d, ]+\))\s*)*\)\s*$")
_SCALAR = re.compile(r"np\.(?:float|int)\d+\(([^()]*)\)")
_COMMENT = re.compile(r"\(\*[^*]*\*\)")
_TOKEN = re.compile(r"[\[\]{}();,]|[^\[\]{}();,\s]+")
_FRACTION = re.compile(r"(-?\d{1,300})/([1-9]\d{0,299})")
_BREAKS = ("\n", ";")


@dataclass
class _List:
    line: int
    closer: str
    lists: list["_List"] = field(default_factory=list)
    rows: list[tuple[int, list[float]]] = field(default_factory=list)  # as broken into lines
    semicolons: bool = False

    def add(self, value: float, line: int, *, new_row: bool) -> None:
        if new_row or not self.rows:
            self.rows.append((line, []))
        self.rows[-1][1].append(value)

    def numbers(self) -> list[float]:
        return [value for _, row in self.rows for value in row]


def read_brackets(lines: list[str]) -> Sheet | None:
    """None if the text is not of this kind."""
    for start, line in enumerate(lines[:MOST_ABOVE]):
        line = _COMMENT.sub("", line)
        opening = _OPENING.match(line)
        if opening and _CONTENT.match(line, opening.end()):
            text = "\n".join([line[opening.end() :], *lines[start + 1 :]]).rstrip("; \t\n")
            text = _ENDING.sub("", text) if opening[0].endswith("(") else text
            transposed = text.endswith("]'")
            sheet = _sheet(_parse(text.removesuffix("'") if transposed else text, start + 1))
            return Sheet(sheet.values.T) if transposed else sheet
        if is_number(re.split(r"[\s,;]", line.strip(), maxsplit=1)[0]):
            break
    return None


def _tokens(text: str, first: int) -> Iterator[tuple[int, str]]:
    for n, line in enumerate(text.split("\n"), first):
        line = _SCALAR.sub(r"\1", _COMMENT.sub("", line)).rstrip()
        continued = line.endswith("...") and not _is_elision(line)
        for found in _TOKEN.finditer(line.removesuffix("...") if continued else line):
            yield n, found[0]
        if not continued:
            yield n, "\n"


def _is_elision(line: str) -> bool:
    """MATLAB continues a line with three dots; NumPy leaves numbers out with them."""
    return line.strip() == "..." or bool(re.search(r"\d\.\s", line))


def _parse(text: str, first: int) -> _List:
    stack, previous, fresh = [_List(first, "")], "", True
    for n, token in _tokens(text, first):
        inner = stack[-1]
        if token in _CLOSERS:
            if len(stack) > MAX_AXES:
                raise InputError(f"line {n}", f"has brackets more than {MAX_AXES} deep")
            stack.append(_List(n, _CLOSERS[token]))
            inner.lists.append(stack[-1])
        elif token in _CLOSERS.values():
            if token != stack.pop().closer:
                raise InputError(f"line {n}", f"'{token}' closes no bracket")
        elif token in _BREAKS:
            fresh, inner.semicolons = True, inner.semicolons or token == ";"
        elif token != ",":
            inner.add(_value(token, n, inner), n, new_row=fresh)
            fresh = False
        elif previous in (",", *_CLOSERS):
            raise not_a_number("", n)
        previous = previous if token == "\n" else token
    if len(stack) > 1:
        raise InputError(f"line {stack[-1].line}", "opens a bracket that is never closed")
    root = stack[0]
    return root.lists[0] if len(root.lists) == 1 and not root.rows else root


def _value(token: str, line: int, inside: _List) -> float:
    if inside.closer == "}" and (fraction := _FRACTION.fullmatch(token)):
        return int(fraction[1]) / int(fraction[2])
    if not inside.closer:
        raise InputError(f"line {line}", f"'{token[:40]}' is outside the brackets; give one array")
    if (value := number(token)) is None:
        raise not_a_number(token, line)
    return value


def _sheet(outer: _List) -> Sheet:
    if outer.lists:
        values = _nested(outer)
        check_shape(values.shape)
        return Sheet(values, [inner.line for inner in outer.lists])
    check_shape([len(outer.rows)])
    flat = Sheet(np.array([outer.numbers()]))
    if len(outer.rows) == 1:
        return flat
    widths = {len(row) for _, row in outer.rows}
    flat = replace(flat, notices=("The lines in the brackets are read as one list of numbers.",))
    if not outer.semicolons and (outer.closer != "]" or len(widths) > 1):
        return flat
    matrix = Sheet(_matrix(outer), [n for n, _ in outer.rows])
    if outer.semicolons or widths == {1}:
        return matrix
    doubt = (
        f"line {outer.line}",
        "the lines in the brackets could be rows or one long list; "
        "end each row with a semicolon, or put the list on one line",
    )
    return replace(matrix, rival=flat, doubt=doubt)


def _matrix(inner: _List) -> Floats:
    first, width = inner.rows[0][0], len(inner.rows[0][1])
    for n, row in inner.rows:
        if len(row) != width:
            raise InputError(f"line {n}", f"has a row of {len(row)}, but line {first} has {width}")
    return np.array([row for _, row in inner.rows])


def _nested(outer: _List) -> Floats:
    if not outer.lists:
        return _matrix(outer) if outer.semicolons and outer.rows else np.array(outer.numbers())
    if outer.rows:
        raise InputError(f"line {outer.rows[0][0]}", "has numbers beside a list in brackets")
    parts = [_nested(inner) for inner in outer.lists]
    for inner, part in zip(outer.lists, parts, strict=True):
        if part.shape != parts[0].shape:
            sizes = f"{part.size} numbers, but the one on line {outer.lists[0].line} has"
            raise InputError(f"line {inner.line}", f"has a list of {sizes} {parts[0].size}")
    return np.array(parts)
