"""Matrix Market text for SciPy, whose reader silently stops at what it does not know in a line."""

import re

from kuracore.errors import InputError
from kuracore.tables.spelling import quoted

_HEAD = re.compile(r"(?:[ \t]*+(?:%.*+)?\n)*+.*+\n")  # the comments, and the line of sizes
_WHOLE, _REAL = r"[-+]?\d++", r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?)"
_VALUES = {"pattern": [], "integer": [_WHOLE + r"(?:\.0*+)?"], "complex": [_REAL] * 2}


def checked_matrix_market(text: str) -> bytes:
    """With Fortran's exponents in the usual spelling. Every line has to be what the banner says."""
    text += "\n"
    start = head.end() if (head := _HEAD.match(text)) else len(text)
    body = text[start:].replace("D", "e").replace("d", "e")
    form, field = [*text[:200].lower().split()[2:4], "", ""][:2]
    cells = [_WHOLE] * 2 * (form == "coordinate") + _VALUES.get(field, [_REAL])
    entry = r"[ \t]++".join(cells)
    lines = re.match(rf"(?:[ \t]*+(?:{entry}|%.*+)?[ \t]*+\n)*+", body, re.IGNORECASE)
    if lines and lines.end() < len(body):
        place = start + lines.end()
        line, number = text[place : place + 200].partition("\n")[0], text.count("\n", 0, place) + 1
        raise InputError(f"line {number}", f"{quoted(line)} is no entry of a {field} matrix")
    return (text[:start] + body).encode()
