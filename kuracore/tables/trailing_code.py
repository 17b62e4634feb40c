"""Whether the text after `//`, `%` or `!` on a line of data is a comment.

`//` applies a function in Mathematica and divides in Python, `%` is a remainder, and `!` a
factorial. After data they begin a comment only if prose follows.
"""

import re
from enum import Enum, auto

from kuracore.tables.names import quantity_of
from kuracore.tables.units import split_unit

_WORD = r"[^\W\d_]{2,}"
_PHRASE = re.compile(rf"{_WORD}[,:;.]? +\(?\w|\w +{_WORD}")
_CALL = re.compile(r"\w\[|^[\w.]+\(|^\(|[@&]|//| (?:if|for) .* (?:else|in) ")
_CONSTANT = re.compile(r"(?:[\d.]+ ?\*? ?)?(?:\w+\.)?(?:pi|π|tau)", re.IGNORECASE)
_APPLIED_BEFORE = re.compile(r"(?<=[\]})])(?: *// *\w+|\.T|\.?')+$")
_LONGEST = 300  # characters that are looked at


class Trailing(Enum):
    COMMENT = auto()
    CODE = auto()
    EITHER = auto()


def trailing_kind(data: str, rest: str) -> Trailing:
    """`rest` begins with the mark, and `data` is the line before it."""
    last = _APPLIED_BEFORE.sub("", data.rstrip()[-_LONGEST:])[-1:]
    rest = rest[:_LONGEST].strip()
    if last in ("", ";", ",", "[", "{", "(") or not rest.startswith(("//", "%", "!")):
        return Trailing.COMMENT
    text = re.split(r";|\(\*", rest.lstrip("/%!"))[0].strip()  # without a further statement
    after_array = last in "]})"
    if rest.startswith("!"):
        is_operator = after_array and (not text or re.match(r"= ?[-\d]", text))
        return Trailing.CODE if is_operator else Trailing.COMMENT
    if rest.startswith("%") and last in "]}":  # no language takes the remainder of a plain list
        return Trailing.COMMENT
    if not text or _is_prose(text):
        return Trailing.COMMENT
    is_name = text.isidentifier() and not _CONSTANT.fullmatch(text)
    if not after_array:
        return Trailing.COMMENT if is_name else Trailing.EITHER
    is_function = last == "}" and text[0].isupper()  # as Mathematica names its own
    return Trailing.EITHER if is_name and not is_function else Trailing.CODE


def _is_prose(text: str) -> bool:
    """Several words, a unit, or the name of a quantity."""
    if _CONSTANT.fullmatch(text):
        return False
    stem, unit = split_unit(text)
    if unit and (unit.radians or unit.time) and (not stem or quantity_of(stem)):
        return text.lstrip("(")[0].isalpha() or bool(unit.time) or "π" not in unit.text
    if _CALL.search(text):
        return False
    is_quantity = text.isalpha() and len(text) > 3 and quantity_of(text) is not None
    return is_quantity or bool(_PHRASE.search(text))
