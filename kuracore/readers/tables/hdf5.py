"""HDF5 files: plain ones, Octave's, and MATLAB's of version 7.3."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.readers.tables.files import check_shape, check_size, check_variable_count
from kuracore.readers.tables.octave import stepped_range
from kuracore.readers.tables.sheet import (
    Choices,
    Remark,
    Sheet,
    from_array,
    from_entries,
    indices_from_starts,
)
from kuracore.readers.tables.variables import (
    LONGEST_NOTE,
    MAX_DEPTH,
    OBJECT_REASON,
    Entries,
    Variable,
    from_elements,
    note,
    unreadable,
)

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")
_RANGE_FIELDS = ("base", "limit", "increment")
_COLUMN_ATTRIBUTES = ("columns", "column_names", "names")


def hdf5_entries(root: Any, *, matlab: bool) -> Entries:
    """Yield a file's variables and remarks. They can be read for as long as `root` is open."""
    if matlab:
        yield from _matlab_group(root, "", 0)
    else:
        yield from _plain_group(root, "", {root.id})


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """Yield a group's members by name, with None for a link to another file.

    Soft links are skipped, since they lead to what is listed anyway.
    """
    import h5py

    check_variable_count(len(group))
    for name in group:
        link = group.get(name, getlink=True)
        if not isinstance(link, h5py.SoftLink):
            yield name, group[name] if isinstance(link, h5py.HardLink) else None


def _is_group(node: Any) -> bool:
    return hasattr(node, "keys")


def _stored(dataset: Any) -> NDArray[Any]:
    check_shape(dataset.shape)
    check_shape(dataset.chunks or ())
    check_size(dataset.size * dataset.dtype.itemsize, verb="unpacked is")
    if dataset.external or dataset.is_virtual:
        raise InputError("", "keeps its numbers in other files")
    return np.asarray(dataset[()])


def _text(value: Any) -> str:
    entries = np.ravel(value)[:LONGEST_NOTE].tolist()
    words = (e.decode(errors="replace") if isinstance(e, bytes) else str(e) for e in entries)
    return ", ".join(words)


def _attributes(node: Any) -> dict[str, str]:
    return {key: _text(node.attrs[key]) for key in node.attrs}


def _plain_group(group: Any, prefix: str, seen: set[Any]) -> Entries:
    if prefix.count("/") > MAX_DEPTH:
        raise InputError("", f"has groups more than {MAX_DEPTH} deep")
    for key, text in _attributes(group).items():
        yield note(prefix + key, text)
    for key, node in _members(group):
        name = prefix + key
        if node is None:
            yield unreadable(name, "keeps its numbers in other files")
        elif _is_group(node) and "OCTAVE_NEW_FORMAT" in node.attrs:
            yield from _octave_variable(node, name, seen)
        elif _is_group(node) and node.id not in seen:
            seen.add(node.id)
            yield from _plain_group(node, f"{name}/", seen)
        elif not getattr(node, "size", 0):
            continue
        elif node.dtype.kind not in "SO":
            yield Variable(name, partial(_read_plain, node), minor=not node.shape)
        elif node.size == 1:
            yield note(name, _text(_stored(node)))


def _read_plain(dataset: Any, choices: Choices) -> Sheet:
    array, attributes = _stored(dataset), _attributes(dataset)
    width = array.shape[1] if array.ndim == 2 else 1
    lists = (attributes.get(key, "").split(",") for key in _COLUMN_ATTRIBUTES)
    names = next(([n.strip() for n in each] for each in lists if len(each) == width), [])
    remarks = [
        Remark(f"The attribute '{key}'", f"{key}: {text}", key.lower() in ("unit", "units"))
        for key, text in attributes.items()
    ]
    sheet = from_array(array, choices, names)
    fill = dataset.attrs.get("_FillValue", dataset.attrs.get("missing_value"))
    if fill is not None and np.isin(sheet.values, fill).any():
        raise InputError("", f"has {_text(fill)}, with which the file marks a missing number")
    return sheet.adding(remarks=remarks)


def _read_transposed(dataset: Any, choices: Choices) -> Sheet:
    """Read an array of MATLAB or Octave, which store its axes in reverse."""
    return from_array(_stored(dataset).T, choices)


def _octave_variable(group: Any, name: str, seen: set[Any]) -> Entries:
    members = dict(_members(group))
    kind, value = _text(_stored(members["type"])), members["value"]
    if kind == "scalar struct" and group.id not in seen:
        seen.add(group.id)
        yield from _plain_group(value, f"{name}.", seen)
    elif "string" in kind or "OCTAVE_EMPTY_MATRIX" in {*group.attrs, *value.attrs}:
        return
    elif "range" in kind and getattr(value, "dtype", np.dtype(float)).names == _RANGE_FIELDS:
        yield Variable(name, partial(_read_range, value))
    elif _is_group(value) or "range" in kind:
        yield unreadable(name, f"is an Octave {kind}; save it with -v7", minor=False)
    else:
        yield Variable(name, partial(_read_transposed, value), minor=value.size == 1)


def _read_range(dataset: Any, choices: Choices) -> Sheet:
    return from_array(stepped_range(*_stored(dataset).item()), choices)


def _matlab_group(group: Any, prefix: str, depth: int) -> Entries:
    for key, node in _members(group):
        if node is not None and not key.startswith("#"):
            yield from _matlab_variable(node, prefix + key, depth)


def _matlab_variable(node: Any, name: str, depth: int) -> Entries:
    kind = _text(node.attrs.get("MATLAB_class", ""))
    if depth > MAX_DEPTH:
        raise InputError("", f"has structs or cells more than {MAX_DEPTH} deep")
    if "MATLAB_empty" in node.attrs or kind == "function_handle":
        return
    if "MATLAB_sparse" in node.attrs:
        yield Variable(name, partial(_read_sparse, node))
    elif _is_group(node) and kind in ("struct", ""):
        yield from _matlab_group(node, f"{name}.", depth + 1)
    elif _is_group(node):
        yield unreadable(name, OBJECT_REASON)
    elif kind == "char":
        if node.size <= LONGEST_NOTE:
            yield note(name, "".join(map(chr, _stored(node).T.ravel().tolist())))
    elif node.dtype.kind == "O":  # references: a cell, or one field of an array of structs
        yield from _matlab_elements(node, name, kind == "cell", depth)
    elif kind.startswith(_MATLAB_NUMBERS):
        minor = (depth > 0 and node.size == 1) or kind == "logical"
        yield Variable(name, partial(_read_transposed, node), minor)
    else:
        yield unreadable(name, OBJECT_REASON)


def _matlab_elements(node: Any, name: str, is_cell: bool, depth: int) -> Entries:
    references = _stored(node)
    first = node.file[references.flat[0]]
    numeric = _text(first.attrs.get("MATLAB_class", "")).startswith(_MATLAB_NUMBERS)
    if not is_cell and not numeric:
        return
    if numeric and not _is_group(first) and (first.size == 1 or not is_cell):
        yield Variable(name, partial(_read_gathered, node))
        return
    check_variable_count(references.size)
    for n, reference in enumerate(references.flat, 1):
        yield from _matlab_variable(node.file[reference], f"{name}{{{n}}}", depth + 1)


def _read_gathered(node: Any, choices: Choices) -> Sheet:
    references, parts = _stored(node), []
    for n, reference in enumerate(references.flat, 1):
        part = node.file[reference]
        numeric = _text(part.attrs.get("MATLAB_class", "")).startswith(_MATLAB_NUMBERS)
        if _is_group(part) or "MATLAB_empty" in part.attrs or not numeric:
            raise InputError(f"element {n}", "is empty, or no array of numbers")
        parts.append(_stored(part).T)
        check_shape([len(parts), parts[0].size])
    return from_elements(parts, references.shape[::-1], choices)


def _read_sparse(group: Any, choices: Choices) -> Sheet:
    parts = {name: _stored(node) for name, node in _members(group) if node.size}
    shape = (int(np.ravel(group.attrs["MATLAB_sparse"])[0]), len(parts["jc"]) - 1)
    columns = indices_from_starts(parts["jc"])
    rows, entries = (parts.get(name, np.zeros(0))[: len(columns)] for name in ("ir", "data"))
    return from_entries(shape, rows, columns, entries, choices)
