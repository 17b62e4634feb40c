"""The text files that Octave's `save` writes by default."""

import math
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.readers.tables.files import cancellable, check_shape
from kuracore.readers.tables.sheet import Choices, Sheet, dense, from_array, from_entries
from kuracore.readers.tables.spelling import Row, is_missing, not_a_number, number
from kuracore.readers.tables.variables import MAX_DEPTH, Entries, Variable, note, unreadable

_VARIABLE = re.compile(r"^[#%] name: \S+\n[#%] type: ", re.MULTILINE)
_KEYWORD = re.compile(r"[#%] (\w+): ?(.*)")
_CONTAINERS = ("scalar struct", "struct", "cell")


@dataclass
class _Block:
    """The lines from one `# name:` to the next."""

    name: str
    keywords: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "matrix").removeprefix("global ")

    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(map(int, self.rows[0][1]))
        return int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))

    def child_count(self) -> int:
        if self.kind == "cell":
            return math.prod(self.shape())
        return int(self.keywords["length"]) if self.kind in _CONTAINERS else 0


def is_octave_text(text: str) -> bool:
    return "name: " in text and bool(_VARIABLE.search(text))


def octave_entries(text: str) -> Entries:
    blocks = [_Block("")]
    for n, line in enumerate(cancellable(text.split("\n")), 1):
        if found := _KEYWORD.fullmatch(line):
            if found[1] == "name":
                blocks.append(_Block(found[2]))
            blocks[-1].keywords[found[1]] = found[2].strip()
        elif line.strip() and not line.startswith(("#", "%")):
            blocks[-1].rows.append((n, line.split()))
    if blocks[0].rows:
        raise InputError(f"line {blocks[0].rows[0][0]}", "is above the first of Octave's variables")
    waiting = blocks[:0:-1]
    while waiting:
        yield from _entries(waiting, waiting[-1].name, 0)


def _entries(waiting: list[_Block], name: str, depth: int) -> Entries:
    """Remove the last waiting block and those that it contains, and yield their variables."""
    if depth > MAX_DEPTH:
        raise InputError("", f"has structs or cells more than {MAX_DEPTH} deep")
    block = waiting.pop()
    kind, count = block.kind, block.child_count()
    elements = waiting[: -count - 1 : -1]
    if kind == "cell" and count and all(each.kind == "scalar" for each in elements):
        del waiting[-count:]
        yield Variable(name, partial(_read_scalars, elements, block.shape()))
    elif kind in _CONTAINERS:
        for n in range(1, count + 1):
            inner = f"{name}{{{n}}}" if kind == "cell" else f"{name}.{waiting[-1].name}"
            yield from _entries(waiting, inner, depth + 1)
    elif "string" in kind:
        yield note(name, " ".join(word for _, words in block.rows for word in words))
    elif "complex" in kind and ("sparse" in kind or "diagonal" in kind):
        yield unreadable(name, "holds complex numbers; a table needs real numbers", minor=False)
    elif not re.search("matrix|scalar|range|bool", kind):
        yield unreadable(name, f"is an Octave {kind}; save its numbers as an array")
    elif "null" not in kind and 0 not in block.shape():
        minor = depth > 0 and "matrix" not in kind and "range" not in kind
        yield Variable(name, partial(_read, block), minor)


def _numbers(rows: list[Row], choices: Choices) -> Floats:
    values = []
    for line, cells in cancellable(rows):
        for cell in cells:
            if (value := number(cell)) is None and not (choices.as_stored and is_missing(cell)):
                raise not_a_number(cell, line)
            values.append(math.nan if value is None else value)
    return np.array(values)


def _complex_numbers(rows: list[Row], choices: Choices) -> NDArray[Any]:
    """Read complex numbers, each of which is written as (re,im)."""
    parts = [(n, [p for cell in cells for p in cell.strip("()").split(",")]) for n, cells in rows]
    return _numbers(parts, choices).view(complex)


def _read_scalars(elements: list[_Block], shape: tuple[int, ...], choices: Choices) -> Sheet:
    values = _numbers([row for element in elements for row in element.rows], choices)
    return from_array(values.reshape(shape, order="F"), choices)


def _read(block: _Block, choices: Choices) -> Sheet:
    kind, shape = block.kind, block.shape()
    if not (choices.for_network and "sparse" in kind):
        check_shape(shape)
    read = _complex_numbers if "complex" in kind else _numbers
    if "ndims" in block.keywords:
        return from_array(read(block.rows[1:], choices).reshape(shape, order="F"), choices)
    values = read(block.rows, choices)
    if "range" in kind:
        array = stepped_range(*values.tolist())
    elif "sparse" in kind:
        rows, columns, entries = values.reshape(int(block.keywords["nnz"]), 3).T
        return from_entries(shape, rows - 1, columns - 1, entries, choices)
    elif "diagonal" in kind:
        array = dense(shape, range(min(shape)), range(min(shape)), values)
    elif "permutation" in kind:
        size = len(values)
        array = dense((size, size), range(size), values - 1, np.ones(size))
        array = array.T if block.keywords["orient"] == "c" else array
    else:
        array = values.reshape(shape)
    return from_array(array, choices)


def stepped_range(first: float, last: float, step: float) -> Floats:
    """Return first:step:last as a row, up to its end despite rounding.

    If the step is 0, `last` is the number of entries.
    """
    count = math.floor((last - first) / step * (1 + 4e-15)) + 1 if step else int(last)
    check_shape([count])
    values = first + step * np.arange(count)
    return np.clip(values, min(first, last), max(first, last))[None] if step else values[None]
