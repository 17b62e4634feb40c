"""Numbers as people and programs spell them."""

import math
import re
from collections.abc import Iterator, Sequence

from kuracore.errors import InputError
from kuracore.readers.tables.files import cancellable

Row = tuple[int, list[str]]  # the number of a line, and its cells

_NUMBER = re.compile(
    r"""(?P<digits>[+-]?(?:\d+(?:\.\d*)?|\.\d+))
    (?:`[`\d.]*)?                                   # Mathematica's precision
    (?:(?:[edq]|(?-i:f)|\*\^|\ ?[×*]\ ?10\^)(?P<power>[+-]?\d+)
      |(?P<bare>[+-]\d{1,3}))?                      # Fortran may drop the E
    """,
    re.IGNORECASE | re.VERBOSE,
)
_FORTRAN = re.compile(r".*\..*[+-]\d{3}|[+-]?\d?\.\d{3,}[+-]\d\d?")  # but 1.5-2 is a range
# A spreadsheet's #DIV/0!, #¡VALOR! or #Н/Д: in every language, capitals with a mark or a slash.
ERROR_VALUE = (
    r"\#(?:[¡¿]?[^\sa-zа-я#!?,;|\"]{2,24}[!?]|[^\W\d_a-z]/[^\W\d_a-z]"
    r"|NV|YOK|HI.NYZIK|NEN._K_DISPOZICI|NEDOSTUPN.|GETTING_DATA)(?![^\s,;|\"])"
)
_MISSING = re.compile(
    r"[+-]?(nan(\(\w*\)|[qs])?|inf|infinity|∞)|<?n[/.]?a\.?>?|null|none|missing|indeterminate"
    r"|nat|nil|nothing|masked|undef(ined)?|complexinfinity|\$failed|missing\[.*\]|k\. ?a\.|n\. ?d\."
    r"|true|false|wahr|falsch|vrai|faux|verdadero|falso|истина|ложь|\*+|[-?.…⋮—]+|#+|\w+:5\d\d"
    rf"|[ol][.,]\d+|(?-i:{ERROR_VALUE})",
    re.IGNORECASE,
)
_LONGEST_PRODUCT = 100  # characters
_DECIMAL = r"(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?\d++)?"
_TERM = rf"(?:{_DECIMAL}|(?:np\.|numpy\.|math\.)?(?:pi|π|sqrt[(\[]{_DECIMAL}[)\]]))"
_PRODUCT = re.compile(
    rf"([+-]?)({_TERM}(?:(?: ?\* ?|(?<=\d) ?(?=[pπ])){_TERM}){{0,3}})(?: ?//? ?({_TERM}))?", re.I
)
_SCALAR = re.compile(r"(?:np|numpy)\.(?:float|u?int)\d+\(([^()]*)\)")
_ARITHMETIC = re.compile(
    r"=.+|(?=.*[\dπ]|.*pi)(?!e\d+$)(?:[-+*/^()\[\]\d.,\sπ√]|np\.|math\.|float|complex|pi|tau"
    r"|(?:sqrt|exp|log\d*|ln|a?(?:sin|cos|tan)h?|abs|deg2rad|radians)(?=[(\[])|e)++",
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
    """Replace Unicode's dashes with the minus of ASCII, and remove invisible marks."""
    if not text.isascii():
        for sign in _MINUS_SIGNS:
            text = text.replace(sign, "-")
        for mark in _INVISIBLE:
            text = text.replace(mark, "")
    return text


def number(cell: str) -> float | None:
    """Return the finite number in a cell, or None. Its decimal mark, if any, must be a point."""
    try:
        value = math.nan if "_" in cell else float(cell)
    except ValueError:
        value = _unusual_number(cell)
    if math.isnan(value) and (scalar := _SCALAR.fullmatch(cell)):
        return number(scalar[1])
    return value if math.isfinite(value) else None


def _unusual_number(cell: str) -> float:
    if not (found := _NUMBER.fullmatch(_SPACED_GROUP.sub("", cell))):
        return _product(cell)
    if found["bare"] and not _FORTRAN.fullmatch(cell):
        return math.nan
    return float(f"{found['digits']}e{found['power'] or found['bare'] or 0}")


def _product(cell: str) -> float:
    """Read a fraction, or a multiple of π or of a root, and give NaN for anything else.

    No sum is read, since dates look like sums.
    """

    def value(term: str) -> float:
        digits = re.search(_DECIMAL, re.sub(r"^\w+\.(?=[ps])", "", term.lower()))
        if not digits:
            return math.pi
        return math.sqrt(float(digits[0])) if "sqrt" in term.lower() else float(digits[0])

    found = len(cell) <= _LONGEST_PRODUCT and _PRODUCT.fullmatch(cell)
    if not found or re.search(r"(?<![\d.e+-])0\d", cell):
        return math.nan
    product = math.prod(map(value, re.findall(_TERM, found[2], re.IGNORECASE)))
    divisor = value(found[3]) if found[3] else 1.0
    return (-product if found[1] == "-" else product) / divisor if divisor else math.nan


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    grouped = any(pattern.fullmatch(cell) for pattern in _GROUPED.values())
    return grouped or number(cell.replace(",", ".")) is not None


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def quoted(text: str) -> str:
    text = " ".join(text[:200].split())
    return f"'{text}'" if len(text) < 50 else f"'{text[:47]}…'"


def is_word(cell: str) -> bool:
    """Whether this is a name or a title, and not a number that is missing or mistyped."""
    if not cell or is_missing(cell) or _ARITHMETIC.fullmatch(cell) or _SCALAR.fullmatch(cell):
        return False
    return not _STARTS_AS_NUMBER.match(cell) or bool(_PHRASE.search(cell))


def not_a_number(cell: str, line: int) -> InputError:
    if not cell:
        return InputError(f"line {line}", "has an empty cell")
    if cell in ("...", "…", "⋮"):
        return InputError(f"line {line}", "'...' stands for numbers left out; save all of them")
    return InputError(f"line {line}", f"{quoted(cell)} is not a finite number")


def numbers(rows: Sequence[Row], *, commas_expected: bool) -> tuple[list[float], list[str]]:
    """Return all cells in order, read with one decimal mark, and any notice about that mark."""
    group, notices = _thousands_mark(rows, commas_expected)
    values = []
    for line, cells in cancellable(rows):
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
    """Return the mark that groups thousands, if any, and notices. Refuse ambiguous marks."""

    def having(mark: str) -> Iterator[tuple[int, str]]:
        cells = ((n, cell) for n, row in cancellable(rows) for cell in row if mark in cell)
        return ((n, cell) for n, cell in cells if is_number(cell))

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
