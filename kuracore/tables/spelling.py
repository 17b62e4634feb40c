"""Numbers as people and programs spell them."""

import math
import re
from collections.abc import Iterator, Sequence

from kuracore.errors import InputError

Row = tuple[int, list[str]]  # the number of a line, and its cells

_NUMBER = re.compile(
    r"""(?P<digits>[+-]?(?:\d+(?:\.\d*)?|\.\d+))
    (?:`[`\d.]*)?                                   # Mathematica's precision
    (?:(?:[edq]|\*\^|\ ?[×*]\ ?10\^)(?P<power>[+-]?\d+)
      |(?P<bare>[+-]\d{3}))?                        # Fortran drops the E from a long exponent
    """,
    re.IGNORECASE | re.VERBOSE,
)
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity|∞)|<?n/?a>?|null|none|missing|indeterminate|true|false|\*+|[-?.…]+"
    r"|#[A-Z/0]+[!?]?|Err:\d+",
    re.IGNORECASE,
)
_STARTS_AS_NUMBER = re.compile(r"[-+(=<>~$€'\s]*[.,]?\d")
_PHRASE = re.compile(r"[\s-][^\W\d]{3}|\d[^\W\d]\s|1/[^\W\d]")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_SPACED_GROUP = re.compile(r"(?<=\d)['’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_MINUS_SIGNS = "−–‐‑‒﹣－"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c"


def plain_signs(text: str) -> str:
    if not text.isascii():
        for sign in _MINUS_SIGNS:
            text = text.replace(sign, "-")
        for mark in _INVISIBLE:
            text = text.replace(mark, "")
    return text


def number(cell: str) -> float | None:
    """The finite number in a cell that has a decimal point, if there is one."""
    try:
        value = math.nan if "_" in cell else float(cell)
    except ValueError:
        found = _NUMBER.fullmatch(_SPACED_GROUP.sub("", cell))
        if not found or (found["bare"] and "." not in found["digits"]):
            return None
        value = float(f"{found['digits']}e{found['power'] or found['bare'] or 0}")
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    grouped = any(pattern.fullmatch(cell) for pattern in _GROUPED.values())
    return grouped or number(cell.replace(",", ".")) is not None


def is_word(cell: str) -> bool:
    """Whether this is a name or a title, and not a number that is missing or mistyped."""
    if not cell or _MISSING.fullmatch(cell):
        return False
    return not _STARTS_AS_NUMBER.match(cell) or bool(_PHRASE.search(cell))


def not_a_number(cell: str, line: int) -> InputError:
    if not cell:
        return InputError(f"line {line}", "has an empty cell")
    if cell in ("...", "…"):
        return InputError(f"line {line}", "'...' stands for numbers left out; save all of them")
    shown = cell if len(cell) < 40 else cell[:37] + "…"
    return InputError(f"line {line}", f"'{shown}' is not a finite number")


def numbers(rows: Sequence[Row], *, commas_expected: bool) -> tuple[list[float], list[str]]:
    """All cells in order, read with one decimal mark, and any notice about that mark."""
    group, notices = _thousands_mark(rows, commas_expected)
    values = []
    for line, cells in rows:
        for cell in cells:
            bare = cell.replace(group, "") if group and _GROUPED[group].fullmatch(cell) else cell
            value = None if group and group in bare else number(bare.replace(",", "."))
            if value is None:
                raise not_a_number(cell, line)
            values.append(value)
    return values, notices


def could_be_thousands(cell: str, mark: str) -> bool:
    return bool(_GROUPED[mark].fullmatch(cell))


def _thousands_mark(rows: Sequence[Row], commas_expected: bool) -> tuple[str, list[str]]:
    def having(mark: str) -> Iterator[tuple[int, str]]:
        return ((n, c) for n, cells in rows for c in cells if mark in c and is_number(c))

    def only_groups(mark: str) -> bool:
        return all(could_be_thousands(cell, mark) for _, cell in having(mark))

    comma = next(having(","), None)
    point = next(having("."), None)
    if comma and point:
        both = next((cell for _, cell in having(",") if "." in cell), None)
        if both:
            return min(",.", key=both.index), []
        reason = f"'{comma[1]}' has a comma, but '{point[1]}' on line {point[0]} has a point"
        raise InputError(f"line {comma[0]}", f"{reason}; use one decimal mark, and no thousands")
    if comma and not commas_expected and only_groups(","):
        line, cell = comma
        readings = f"{cell.replace(',', '.')} or {cell.replace(',', '')}"
        raise InputError(f"line {line}", f"'{cell}' could be {readings}; write it as one of those")
    if point and commas_expected and only_groups("."):
        return "", [f"The point in '{point[1]}' on line {point[0]} is read as a decimal point."]
    return "", []
