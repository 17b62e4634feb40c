"""The tables that an experiment names with `path`, or is given with names for their columns."""

import logging
import os
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.paths import TABLE_OPTIONS
from kuracore.model.section import System, lower_case_keys
from kuracore.model.values import refuse_masked
from kuracore.readers.networks.hypergraphs import read_triangles
from kuracore.readers.table_fitting.fitting import (
    TABLE_KEYS,
    check_is_K,
    fit_column,
    fit_table,
    takes_degrees,
)
from kuracore.readers.table_fitting.node_order import NodeNames, in_node_order
from kuracore.readers.table_fitting.orientation import lines_left_out
from kuracore.readers.tables.files import find_file
from kuracore.readers.tables.reader import from_frame, has_named_columns, opened_tables
from kuracore.readers.tables.sheet import NO_HEADER, Choices, Sheet, from_array


def with_tables(data: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """The data with numbers in the place of every `path` and DataFrame.

    Remarks on them are `Notice`s. With no folder, no file may be named.
    """
    try:
        system = System.from_dict(data.get("system"))
    except InputError:
        return data  # the schema names the fault
    network = data.get("network")
    nodes = network.node_names if isinstance(network, TableNetwork) else None

    def resolved(sections: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        sections = dict(sections)
        for key, section in sections.items():
            name = str(key).lower()
            if name in (*TABLE_KEYS, *_OTHER_SECTIONS) and isinstance(section, Mapping):
                try:
                    read = _OTHER_SECTIONS.get(name, partial(_section, name))
                    sections[key], notices = read(section, system, folder, nodes)
                except InputError as error:
                    raise error.inside(prefix + name) from None
                for notice in notices:
                    notify(f"{prefix}{name}.{notice}")
        return sections

    data = resolved(data, "")
    if isinstance(data.get("change"), list | tuple):
        data["change"] = [
            resolved(change, f"change.{n}.") if isinstance(change, Mapping) else change
            for n, change in enumerate(data["change"], 1)
        ]
    return data


def _section(
    name: str,
    given: Mapping[str, Any],
    system: System,
    folder: Path | None,
    nodes: NodeNames | None,
) -> tuple[dict[str, Any], list[str]]:
    """Read the table of K, the frequencies or the start. Return the section and its notices."""
    section, (kind, key) = lower_case_keys(given), TABLE_KEYS[name]
    is_table = str(section.get("kind", kind)).strip().lower() == kind
    if "path" not in section and not (is_table and has_named_columns(section.get(key))):
        if option := next((each for each in TABLE_OPTIONS if each in section), None):
            raise InputError(option, "applies only to a table named by path; give path with it")
        if name == "coupling" and is_table:
            _refuse_network_as_K(section.get(key), system)
        return section, []
    if not is_table:
        raise InputError("path", f'applies only to kind = "{kind}"')
    if "path" in section and key in section:
        raise InputError("path", f"give either path or {key}, not both")
    degrees, choices = _degrees(section.pop("degrees", None), name, system), table_choices(section)
    if "path" in section:
        source, label = "path", checked_file_name(section.pop("path"))
        sheet = _read(folder, label, choices, name)
    else:
        source, label = key, "the table"
        sheet = _from_python(section[key], choices, key)
    try:
        fit = fit_table(sheet, name, system, degrees=degrees, ignore_text=choices.ignore_text)
        fit = in_node_order(fit, nodes)
    except InputError as error:
        raise InputError(
            source, f"{label}: {error}" if error.where else f"{label} {error}"
        ) from None
    if not fit.suits(system):
        rows = f"{len(fit.values):,} rows, but system.oscillators is {system.oscillators:,}"
        sentences = [f"{label} has {rows}.", *fit.notices, lines_left_out(fit.sheet)]
        raise InputError(source, " ".join(sentences).rstrip(". "))
    where = f"path: {label}" if source == "path" else source
    logging.getLogger("kuracore").info("%s.%s: %s", name, where, fit.account)
    return section | fit.data(), [f"{where}: {notice}" for notice in fit.notices]


def _parameters(
    given: Mapping[str, Any], system: System, folder: Path | None, nodes: NodeNames | None
) -> tuple[dict[str, Any], list[str]]:
    values, notices = dict(given), list[str]()
    for name, value in given.items():
        section = lower_case_keys(value) if isinstance(value, Mapping) else {"values": value}
        try:
            if "path" in section:
                choices, label = table_choices(section), checked_file_name(section.pop("path"))
                sheet = _read(folder, label, choices, "")
            elif has_named_columns(section.get("values")):
                choices = table_choices(section)
                sheet = _from_python(section["values"], choices, "values")
            else:
                continue
            fit = in_node_order(fit_column(sheet, name, system, choices.ignore_text), nodes)
        except InputError as error:
            raise error.inside(str(name)) from None
        values[name] = section | fit.data()
        notices += [f"{name}: {notice}" for notice in fit.notices]
    return values, notices


def _triangles(
    given: Mapping[str, Any], system: System, folder: Path | None, nodes: NodeNames | None
) -> tuple[dict[str, Any], list[str]]:
    if "path" not in (section := lower_case_keys(given)):
        return section, []
    name, first = checked_file_name(section.pop("path")), section.pop("first", None)
    if first not in (None, 0, 1):
        raise InputError("first", "must be 0 or 1: the number of the file's first node")
    choices, path = table_choices(section), located(folder, name)
    try:
        rows, notes = read_triangles(path, choices, nodes or NodeNames(system.oscillators), first)
    except InputError as error:
        raise InputError("path", str(error)) from None
    return section | {"values": rows}, [f"path: {name}: {' '.join(notes)}"]


_OTHER_SECTIONS: dict[str, Callable[..., tuple[dict[str, Any], list[str]]]] = {
    "parameters": _parameters,
    "triangles": _triangles,
}


def _refuse_network_as_K(matrix: Any, system: System) -> None:
    """Refuse an N×N matrix as K. The schema would too, but without naming the cure."""
    N = system.oscillators
    if isinstance(matrix, list) and all(isinstance(r, list) and len(r) == N for r in matrix):
        matrix = np.broadcast_to(0.0, (len(matrix), N))
    if getattr(matrix, "shape", None) == (N, N):
        try:
            check_is_K(matrix, system)
        except InputError as error:
            raise error.inside("matrix") from None


def _degrees(degrees: Any, name: str, system: System) -> bool | None:
    if not isinstance(degrees, bool | np.bool_ | None):
        raise InputError("degrees", "must be true or false")
    if degrees and not takes_degrees(name, system):
        raise InputError("degrees", "applies only to frequencies, and to a start in 2D")
    return None if degrees is None else bool(degrees)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def table_choices(section: dict[str, Any]) -> Choices:
    """Take the keys that say how to read a table out of the section, and validate them."""
    variable, columns, header = (section.pop(k, None) for k in ("variable", "columns", "header"))
    if not (isinstance(variable, str | None) or _is_whole(variable)):  # a sheet may be named 2024
        raise InputError("variable", "must be the name of a variable or sheet, in quotes")
    if not (header is None or header is False or (_is_whole(header) and header > 0)):
        raise InputError("header", "must be the number of a line, counted from 1, or false")
    if not isinstance(ignore_text := section.pop("ignore_text", False), bool):
        raise InputError("ignore_text", "must be true or false")
    return Choices(
        None if variable is None else str(variable),
        () if columns is None else _columns(columns),
        NO_HEADER if header is False else header and int(header),
        ignore_text,
    )


def _columns(columns: Any) -> tuple[str | int, ...]:
    many = isinstance(columns, list | tuple | range) or getattr(columns, "ndim", 0) == 1
    columns = list(columns) if many else [columns]
    if not columns or not all(isinstance(c, str) or (_is_whole(c) and c > 0) for c in columns):
        raise InputError("columns", "must be a list of names in quotes, or of positions from 1")
    return tuple(str(each) if isinstance(each, str) else int(each) for each in columns)


def checked_file_name(path: Any) -> str:
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str) or "\0" in name:
        raise InputError("path", "must be a file name in quotes")
    return name


def located(folder: Path | None, name: str) -> Path:
    """Find the file that an experiment in this folder names. With no folder, refuse it."""
    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    if name.startswith(("~/", "~\\")):  # no shell expands it in --set path=~/w.csv
        folder, name = Path.home(), name[2:]
    try:
        return find_file(folder, name)
    except InputError as error:
        raise InputError("path", str(error)) from None


def _read(folder: Path | None, name: str, choices: Choices, section: str) -> Sheet:
    path = located(folder, name)
    try:
        with opened_tables(path) as contents:
            return contents.read(choices, section)
    except InputError as error:
        raise InputError("path", str(error)) from None


def _from_python(values: Any, choices: Choices, key: str) -> Sheet:
    if choices.variable is not None:
        raise InputError("variable", "applies only to a table named by path")
    try:
        if not isinstance(values, np.ndarray):
            return from_frame(values, choices)
        refuse_masked(values)
        return from_array(np.asarray(values), choices)
    except InputError as error:
        raise InputError(key, str(error)) from None
