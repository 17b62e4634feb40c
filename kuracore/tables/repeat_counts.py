"""Fortran's list-directed output, in which `3*0.5` stands for 0.5, 0.5, 0.5."""

import re
from dataclasses import replace

from kuracore.tables.cancelling import cancellable
from kuracore.tables.cells import TextLines, separator_of, split
from kuracore.tables.limits import check_shape
from kuracore.tables.spelling import is_number, quoted

_REPEAT = re.compile(
    r"(?<![^\s,;])([1-9]\d{0,11})\*([-+]?(?:\d+\.?\d*|\.\d+)(?:[edq]?[-+]?\d+)?)(?![^\s,;])",
    re.IGNORECASE,
)


def with_repeats_written_out(text: TextLines) -> tuple[TextLines, list[str]]:
    """The text, and a notice if it had any repeat count."""
    repeating = [n for n, line in enumerate(text.code) if "*" in line and _REPEAT.search(line)]
    if not repeating:
        return text, []
    lines, total = list(text.code), 0
    separator = separator_of([line for line in lines if line.strip()])
    notices: list[str] = []
    for n in cancellable(repeating):
        if not all(map(is_number, filter(None, split(lines[n], separator)[1:]))):
            continue
        repeats = list(_REPEAT.finditer(lines[n]))
        total += sum(int(found[1]) for found in repeats)
        check_shape([total])
        lines[n] = _REPEAT.sub(lambda found: separator.join([found[2]] * int(found[1])), lines[n])
        if not notices:
            cell, count, value = repeats[0].group(0, 1, 2)
            meaning = f"Fortran's repeat count: {count} copies of {value}"
            notices.append(f"{quoted(cell)} on line {n + 1} is read as {meaning}.")
    return replace(text, code=lines), notices
