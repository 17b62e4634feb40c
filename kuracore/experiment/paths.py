"""Values named by a path such as `coupling.k` or `integrator.2.dt`. Positions count from 1."""

from collections.abc import Mapping
from typing import Any

from kuracore.errors import InputError, suggest
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.lanes import OWN_KEYS, READING_KEYS
from kuracore.model.section import Kind, Section
from kuracore.model.values import Table, Tied, TiedText

# The keys that go with `path`.
TABLE_OPTIONS = ("variable", "columns", "header", "degrees", "ignore_text")
NETWORK_OPTIONS = ("variable", "columns", "header", "layout", "weight", "ignore_text")
_KEPT_FOR_A_NEW_NETWORK = (*NETWORK_OPTIONS, "divide_by", "transpose", "directed", "self_loops")
_SOURCES_OF_GROUPS = ("sizes", "labels", "path", "attribute")

Edits = list[tuple[list[str], Any]]  # the keys of each path, and its new value


def plain(value: Any, *, complete: bool = False) -> Any:
    """Turn a value into dicts, lists and numbers, without the keys that are unset.

    Stored arrays are packed if it is to be `complete`, and otherwise named by their hash.
    """
    if isinstance(value, StoredArrays):
        return value.packed() if complete else value.hash
    if isinstance(value, Section):
        return {key: plain(each, complete=complete) for key, each in value if is_written(each)}
    if isinstance(value, tuple):
        return [plain(entry, complete=complete) for entry in value]
    if isinstance(value, Table):
        return plain(tuple(map(tuple, value.entries()))) if value.formulas else value.array.tolist()
    return value.formula if isinstance(value, Tied | TiedText) else value


def is_written(value: Any) -> bool:
    return value is not None and not getattr(value, "omitted", False)


def value_at(data: Any, path: str) -> Any:
    for key in path.split("."):
        data = data[int(key) - 1] if key.isdigit() else getattr(data, key)
    return data


def with_value(data: Any, keys: list[str], value: Any) -> Any:
    """Return an unvalidated copy of `data` that has `value` at the path. The rest is shared."""
    if not keys:
        return value
    key, *rest = keys
    try:
        if isinstance(data, Section | Mapping | None):  # a section may be unset
            return _with_field(data or {}, key, rest, value)
        entries = data.entries() if isinstance(data, Table) else data
        if not isinstance(entries, list | tuple):
            raise InputError("", "does not exist: this is a single value")
        if not entries:
            raise InputError("", "does not exist: the list is empty")
        if key.isdecimal() and 1 <= int(key) <= len(entries):
            position = int(key) - 1
            changed = with_value(entries[position], rest, value)
            return [*entries[:position], changed, *entries[position + 1 :]]
        if key.isdecimal() or not all(isinstance(entry, Section | Mapping) for entry in entries):
            raise InputError("", f"does not exist: the positions are 1 to {len(entries)}")
    except InputError as error:
        raise error.inside(key) from None
    return [with_value(entry, keys, value) for entry in entries]  # no position: every lane


def _with_field(data: Any, key: str, rest: list[str], value: Any) -> dict[str, Any]:
    fields = dict(data)
    if rest and key not in fields:
        raise InputError("", f"unknown key; {suggest(key, fields)}")
    if len(rest) == 1 and value is not None and (kept := _kept_beside(key, rest[0])):
        given = dict(fields[key]) if isinstance(fields[key], Section | Mapping) else {}
        return fields | {key: {k: v for k, v in given.items() if k in kept} | {rest[0]: value}}
    if key == "kind" and isinstance(data, Kind) and str(value) in data.kinds:
        # Keys that the new kind does not have would only be refused.
        fields = {k: v for k, v in fields.items() if k in data.kinds[value].model_fields}
    if key == "path" and "kind" in fields:  # the table takes the place of what was there
        fields = {k: v for k, v in fields.items() if k in TABLE_OPTIONS}
    if key in ("values", "labels") and not rest:  # the new rows may be those of other nodes
        fields.pop("names", None)
    if key == "path" and "method" in fields and value is not None:  # likewise a lane's new file
        fields.pop("code", None)
        fields.pop("data", None)
    if key in READING_KEYS and fields.get("data") is not None:  # the file has to be read again
        del fields["data"]
    if key == "method" and isinstance(method := fields.get("method"), str) and value != method:
        fields = {k: v for k, v in fields.items() if k not in OWN_KEYS.get(method, ())}
    return fields | {key: with_value(fields.get(key), rest, value)}


def _kept_beside(section: str, key: str) -> tuple[str, ...]:
    """Return the old keys that stay when this key gives a new network or new groups."""
    if section == "network" and key in ("path", "values"):
        return _KEPT_FOR_A_NEW_NETWORK
    return TABLE_OPTIONS if section == "groups" and key in _SOURCES_OF_GROUPS else ()


def replaced_sections(edits: Edits) -> set[str]:
    """Return the sections whose table or labels these edits give anew."""
    sources = ([], ["values"], *([key] for key in _SOURCES_OF_GROUPS))
    return {
        keys[0]
        for keys, value in edits
        if keys[1:] in sources or (keys[1:] == ["kind"] and value != "table")
    }


def unusual(section: Section, *, complete: bool = False) -> dict[str, Any]:
    """Return a section as plain values, without the keys that have their default."""
    fields = type(section).model_fields
    changed = {
        key: value
        for key, value in section
        if value != fields[key].default or isinstance(value, Tied)
    }
    return {key: plain(value, complete=complete) for key, value in changed.items()}
