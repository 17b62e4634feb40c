"""JSON: the keys of an object are variables, and those of a list of records are columns."""

import json
import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.readers.tables.files import cancellable
from kuracore.readers.tables.margins import MOST_ABOVE
from kuracore.readers.tables.sheet import Choices, Sheet, from_array, from_named_columns
from kuracore.readers.tables.variables import MAX_DEPTH, Entries, Variable, note


def is_json(text: str) -> bool:
    """Whether a text begins as a JSON object or a list of them. A plain list does not count."""
    return bool(re.match(r'\s*(?:\[\s*)?\{\s*"', text))


def json_entries(text: str) -> Entries:
    one_record_a_line = re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text)
    if one_record_a_line:
        text = "[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]"
    return _json_entries(_json(text), "", 0)


def _json(text: str) -> Any:
    def refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError("", "is JSON that gives one name twice")
        return dict(pairs)

    try:
        return json.loads(text, object_pairs_hook=refuse_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}", f"is not valid JSON: {error.msg}") from None


def _json_entries(value: Any, name: str, depth: int) -> Entries:
    if depth > MAX_DEPTH:
        raise InputError("", f"has objects more than {MAX_DEPTH} deep")
    if _is_numbered(value) and not name.isdecimal():
        yield Variable(name, partial(_read_json, list(value.values())))
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _json_entries(inner, f"{name}.{key}" if name else key, depth + 1)
    elif isinstance(value, str) or (isinstance(value, list) and all(type(v) is str for v in value)):
        yield note(name, str(value))
    elif value is True:
        yield note(name, "true")
    elif isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
        yield Variable(name, partial(_read_records, value))
    elif isinstance(value, list | float):
        yield Variable(name, partial(_read_json, value), minor=isinstance(value, float))


def _read_json(value: Any, choices: Choices) -> Sheet:
    array = np.array(value, object)
    if not all(type(entry) is float for entry in array.ravel()):
        raise InputError("", "has lists of unequal length, or something other than numbers")
    return from_array(array.astype(float), choices)


def _is_numbered(value: Any) -> bool:
    """Whether this is a column as pandas writes it, with the keys "0", "1", "2", …"""
    if not isinstance(value, dict) or len(value) < 2:
        return False
    return all(key == str(n) and type(value[key]) is float for n, key in enumerate(value))


def _read_records(records: list[dict[str, Any]], choices: Choices) -> Sheet:
    if choices.header:
        raise InputError("", "has no lines, so `header` does not apply")
    rows = [_fields(record, "", 0) for record in cancellable(records)]
    names = list(dict.fromkeys(name for row in rows for name in row))
    for n, row in enumerate(rows, 1):
        if len(row) < len(names):
            missing = next(name for name in names if name not in row)
            raise InputError(f"record {n}", f"has no '{missing}'")
    parts = [_column([row[name] for row in rows]) for name in names]
    texts = [pair for row in rows[:MOST_ABOVE] for pair in row.items() if type(pair[1]) is str]
    remarks = [note(name, text) for name, text in dict.fromkeys(texts)]
    return from_named_columns(parts, names, choices).adding(remarks=remarks)


def _fields(value: Any, name: str, depth: int) -> dict[str, Any]:
    """Flatten a record: a list `w` gives w1, w2, …, and an object `pos` gives pos_x, …"""
    if depth > MAX_DEPTH:
        raise InputError("", f"has objects more than {MAX_DEPTH} deep")
    if isinstance(value, dict):
        parts = [(f"{name}_{key}" if name else key, inner) for key, inner in value.items()]
    elif isinstance(value, list):
        parts = [(f"{name}{n}", inner) for n, inner in enumerate(value, 1)]
    else:
        return {name: value}
    fields = [pair for key, inner in parts for pair in _fields(inner, key, depth + 1).items()]
    if len(dict(fields)) < len(fields):
        raise InputError("", "is JSON that gives one name twice")
    return dict(fields)


def _column(entries: list[Any]) -> NDArray[Any]:
    """Make an array of one field's values, with NaN for null so that it is refused as missing."""
    kinds = {type(entry) for entry in entries}
    if kinds <= {float, type(None)}:
        return np.array(entries, float)
    return np.array(entries, object if float in kinds else str)
