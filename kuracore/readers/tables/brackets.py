"""Arrays as MATLAB, NumPy, Python, JSON and Mathematica print them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.readers.tables.cells import TextLines, filled, split
from kuracore.readers.tables.files import MAX_AXES, cancellable, check_shape
from kuracore.readers.tables.headers import Heading, find_header, with_comments, with_titles
from kuracore.readers.tables.margins import MOST_ABOVE
from kuracore.readers.tables.sheet import Choices, Column, Sheet, plain_columns, with_columns
from kuracore.readers.tables.spelling import is_number, not_a_number, number, quoted

OPENING = re.compile(
    r"\s*(?:[\w.]*(?:array|matrix|tensor|Series)\(|(?:c|Float\d+|Int\d+)(?=[(\[]))?(?=[\[{(])"
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_PROMPT = re.compile(r"^\s*Out ?\[\d+\]:")
_CONTENT = re.compile(
    r"[\[{(\s]+(?:[-+]?\.?\d+(?![^\W\deEdDfp]|/[^\W\dp]|\^-?\d+ ?[^\W\d])|\.\.\.|np\.|math\.|$"
    r"|[-+]?(?:nan|inf|sqrt|(?:pi|π)(?![\])]\s*$))(?![^\W\d]))",
    re.IGNORECASE,
)
_ENDING = re.compile(r"(?:,\s*(?:dtype=[\w.']+|shape=\([\d, ]+\))\s*)*\)\s*$")
_POSTFIX = re.compile(
    r"(?:(?P<transpose>\.?'|\.T|\.transpose\(\)|// *Transpose)"
    r"|// *(?:N|MatrixForm|TableForm))\Z"  # these three leave the numbers as they are
)
_SCALAR = re.compile(r"np\.(?:float|int)\d+\(([^()]*)\)")
_COMMENT = re.compile(r"\(\*[^*]*\*\)")
_TOKEN = re.compile(r"[\[\]{}();,]|(?:(?i:sqrt)[(\[][\d.]+[)\]]|[^\[\]{}();,\s])+")
_OPERATOR = re.compile(r"(?<=\S) *+([*/]) *+(?=\S)")
_PRODUCT_WITH_PI = re.compile(r"(?<=\d) (?=Pi\b)")  # as Mathematica writes it
ONE_LIST_NOTICE = "The lines in the brackets are read as one list of numbers."
_APPLIED = re.compile(r"[\]})] *((?://|%|!|\.[^\W\d]).*)")
_MOST_POSTFIXES = 4
_BREAKS = ("\n", ";")


@dataclass
class _List:
    line: int
    closer: str
    lists: list["_List"] = field(default_factory=list)
    rows: list[tuple[int, list[float]]] = field(default_factory=list)  # as broken into lines
    semicolons: bool = False
    commas: bool = False
    stacked: bool = False  # a semicolon or the end of a line stands between two of its lists

    def add(self, value: float, line: int, *, new_row: bool) -> None:
        if new_row or not self.rows:
            self.rows.append((line, []))
        self.rows[-1][1].append(value)

    def numbers(self) -> list[float]:
        return [value for _, row in self.rows for value in row]

    def has_columns(self) -> bool:
        """Whether its lists stand side by side, as in `[[1, 2] [3, 4]]` or `[[1; 2], [3; 4]]`."""
        if self.closer != "]" or self.stacked or len(self.lists) < 2:
            return False
        if any(inner.lists or inner.closer != "]" for inner in self.lists):
            return False
        if all(inner.semicolons for inner in self.lists):
            return all(len(row) == 1 for inner in self.lists for _, row in inner.rows)
        return not self.commas and all(each.commas and not each.semicolons for each in self.lists)


def bracket_line(lines: list[str]) -> int | None:
    """Return the line on which an array in brackets begins, counted from 0, or None."""
    for start, line in enumerate(lines[:MOST_ABOVE]):
        line = _bare(line)
        if (opening := OPENING.match(line)) and _CONTENT.match(line, opening.end()):
            return start
        if is_number(re.split(r"[\s,;]", line.strip(), maxsplit=1)[0]):
            break
    return None


def _bare(line: str) -> str:
    return _PROMPT.sub("", _COMMENT.sub("", line), count=1)


def read_brackets(text: TextLines, choices: Choices) -> Sheet | None:
    """Read a table in brackets, or return None if the text is not of this kind."""
    lines, skipped = text.code, choices.header or 0
    if (start := bracket_line(lines[skipped : skipped + MOST_ABOVE])) is None:
        return None
    start += skipped
    opening = OPENING.match(line := _bare(lines[start]))
    assert opening
    array = "\n".join([line[opening.end() :], *lines[start + 1 :]]).rstrip("; \t\n")
    array, transposed = _without_postfixes(array)
    _refuse_operator(_COMMENT.sub("", array), start + 1)
    array = _ENDING.sub("", array) if opening[0].endswith("(") else array
    sheet = _sheet(_parse(array, start + 1))
    if transposed and sheet.values.ndim > 2:
        raise InputError(f"line {start + 1}", "transposes three axes; save the result")
    if transposed:
        sheet = Sheet(sheet.values.T, notices=sheet.notices)
    above = [Heading(n, lines[n - 1], split(lines[n - 1], "\t")) for n in filled(lines[:start])]
    above += [Heading(n, text.comments[n]) for n in text.only_comments() if n <= start]
    sheet = _headed(sheet, sorted(above, key=lambda heading: heading.line), choices)
    inline = {n: found[0] for n, each in enumerate(lines, 1) if (found := _COMMENT.search(each))}
    return with_comments(sheet, inline | text.comments, text.only_comments())


def _without_postfixes(array: str) -> tuple[str, bool]:
    """Strip operations such as `.T` from an array's end, and say whether they transpose it."""
    transposed = False
    for _ in range(_MOST_POSTFIXES):
        if found := _POSTFIX.search(array, max(len(array) - 40, 0)):
            array = array[: found.start()].rstrip()
            transposed ^= bool(found["transpose"])
    return array, transposed


def _refuse_operator(array: str, first: int) -> None:
    if found := re.search(r";;\s*[-+.\d]", array):
        line = first + array.count("\n", 0, found.start())
        raise InputError(f"line {line}", "has Julia's ';;'; write the rows, as in [1 2; 3 4]")
    if found := _APPLIED.search(array):
        line = first + array.count("\n", 0, found.start())
        reason = f"{quoted(found[1])} is outside the brackets, and nothing here is executed"
        raise InputError(f"line {line}", f"{reason}; save the result, or begin a comment with #")


def _headed(sheet: Sheet, above: list[Heading], choices: Choices) -> Sheet:
    """Give a sheet and its rival the header and titles above them, and keep the chosen columns."""
    rival = sheet.rival and not choices.columns and _headed(sheet.rival, above, choices)
    width = sheet.values.shape[1] if sheet.values.ndim == 2 else 0
    header = find_header(above, width, choices.header)
    columns = plain_columns(width, header.names)
    if header.units:
        columns = tuple(Column(*c[:2], unit) for c, unit in zip(columns, header.units, strict=True))
    sheet = with_titles(replace(sheet, columns=columns, rival=None), header, above, choices.header)
    return with_columns(replace(sheet, rival=rival or None), choices)


def _tokens(text: str, first: int) -> Iterator[tuple[int, str]]:
    for n, line in enumerate(text.split("\n"), first):
        line = _SCALAR.sub(r"\1", _COMMENT.sub("", line)).rstrip()
        if "*" in line or "/" in line or "Pi" in line:
            line = _PRODUCT_WITH_PI.sub("*", _OPERATOR.sub(r"\1", line))
        continued = line.endswith("...") and not _is_elision(line)
        for found in _TOKEN.finditer(line.removesuffix("...") if continued else line):
            yield n, found[0]
        if not continued:
            yield n, "\n"


def _is_elision(line: str) -> bool:
    """Whether a line ends in NumPy's dots for numbers left out, and not MATLAB's for going on."""
    return line.strip() == "..." or bool(re.search(r"\d\.\s", line))


def _parse(text: str, first: int) -> _List:
    stack, previous, fresh = [_List(first, "")], "", True
    last = ""  # as `previous`, but it may be the end of a line
    for n, token in cancellable(_tokens(text, first)):
        inner = stack[-1]
        if token in _CLOSERS:
            if len(stack) > MAX_AXES:
                raise InputError(f"line {n}", f"has brackets more than {MAX_AXES} deep")
            inner.stacked = inner.stacked or (bool(inner.lists) and last in _BREAKS)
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
        else:
            inner.commas = True
        previous, last = previous if token == "\n" else token, token
    if len(stack) > 1:
        raise InputError(f"line {stack[-1].line}", "opens a bracket that is never closed")
    root = stack[0]
    return root.lists[0] if len(root.lists) == 1 and not root.rows else root


def _value(token: str, line: int, inside: _List) -> float:
    if not inside.closer:
        raise InputError(f"line {line}", f"{quoted(token)} is outside the brackets; give one array")
    if (value := number(token)) is None:
        raise not_a_number(token, line)
    return value


def _sheet(outer: _List) -> Sheet:
    """Turn parsed brackets into a sheet. If its lines could be one long list, that is its rival."""
    if outer.lists:
        values = _nested(outer)
        check_shape(values.shape)
        lines = [] if outer.has_columns() else [inner.line for inner in outer.lists]
        return Sheet(values, lines, _nesting_notices(outer))
    check_shape([len(outer.rows)])
    flat = Sheet(np.array([outer.numbers()]))
    if len(outer.rows) == 1:
        return flat
    widths = {len(row) for _, row in outer.rows}
    flat = replace(flat, notices=(ONE_LIST_NOTICE,))
    if not outer.semicolons and (outer.closer != "]" or len(widths) > 1):
        return flat
    matrix = Sheet(_matrix(outer), [n for n, _ in outer.rows])
    if outer.semicolons or widths == {1}:
        return matrix
    ambiguity = (
        f"line {outer.line}",
        "the lines in the brackets could be rows or one long list; "
        "end each row with a semicolon, or put the list on one line",
    )
    return replace(matrix, rival=flat, ambiguity=ambiguity)


def _nesting_notices(outer: _List) -> tuple[str, ...]:
    if any(each.has_columns() and each.lists[0].commas for each in (outer, *outer.lists)):
        return ("Lists with no comma between them are read as columns, as in Julia.",)
    if all(inner.closer == ")" and len(inner.numbers()) == 1 for inner in outer.lists):
        reason = "has numbers in parentheses, which could be negative; write them without"
        raise InputError(f"line {outer.line}", reason)
    return ()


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
    return np.column_stack(parts) if outer.has_columns() else np.array(parts)
