"""Matrix Market text for SciPy, whose reader silently stops at what it does not know in a line."""

import re
from io import BytesIO
from typing import Any

from kuracore.errors import InputError
from kuracore.tables.spelling import quoted

_BANNER = re.compile(r"\s*%%?MatrixMarket\s", re.IGNORECASE)
_HEAD = re.compile(r"(?:[ \t]*+(?:%.*+)?\n)*+.*+\n")  # the comments, and the line of sizes
_WHOLE, _REAL = r"[-+]?\d++", r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?)"
_VALUES = {"pattern": [], "integer": [_WHOLE + r"(?:\.0*+)?"], "complex": [_REAL] * 2}


def is_matrix_market(text: str) -> bool:
    return bool(_BANNER.match(text))


def matrix_market_array(text: str) -> Any:
    """A NumPy array, or SciPy's COO array."""
    from scipy.io import mminfo, mmread

    content = _checked(_BANNER.sub("%%MatrixMarket ", text, count=1))
    try:
        _, _, count, form, *_ = mminfo(BytesIO(content))
        if count > len(content) * (2 if form == "array" else 0.25):
            raise InputError("", f"is cut short: it is too small for its {count:,} entries")
        return mmread(BytesIO(content), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError("", f"is not valid Matrix Market: {str(error)[:100]}") from None


def _checked(text: str) -> bytes:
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
