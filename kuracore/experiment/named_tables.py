"""The tables that an experiment file names with `path`."""

import warnings
from pathlib import Path
from typing import Any

from kuracore.errors import InputError, Notice
from kuracore.experiment.fitting import TABLE_KEYS, fit_table, takes_degrees
from kuracore.model.section import System, lower_case_keys
from kuracore.tables.reader import read_table
from kuracore.tables.sheet import Sheet
from kuracore.tables.text import find_file

_OPTIONS = ("variable", "degrees")


def with_tables(data: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """The data with numbers in the place of every `path`. Remarks on them are `Notice`s."""
    try:
        system = System.from_dict(data.get("system"))
    except InputError:
        return data  # the schema names the fault

    def resolved(sections: dict[str, Any], prefix: str) -> dict[str, Any]:
        sections = dict(sections)
        for key, section in sections.items():
            if (name := key.lower()) in TABLE_KEYS and isinstance(section, dict):
                try:
                    sections[key], notices = _section(name, section, system, folder)
                except InputError as error:
                    raise error.inside(prefix + name) from None
                for notice in notices:
                    warnings.warn(f"{prefix}{name}.path: {notice}", Notice, stacklevel=2)
        return sections

    data = resolved(data, "")
    if isinstance(data.get("change"), list):
        data["change"] = [
            resolved(change, f"change.{n}.") if isinstance(change, dict) else change
            for n, change in enumerate(data["change"], 1)
        ]
    return data


def _section(
    name: str, section: dict[str, Any], system: System, folder: Path | None
) -> tuple[dict[str, Any], list[str]]:
    section, (kind, key) = lower_case_keys(section), TABLE_KEYS[name]
    if str(section.get("kind", kind)).strip().lower() != kind:
        return section, []
    if "path" not in section:
        if option := next((each for each in _OPTIONS if each in section), None):
            raise InputError(option, "applies only to a table named by path")
        return section, []
    if key in section:
        raise InputError("path", f"give either path or {key}, not both")
    file_name, degrees = section.pop("path"), section.pop("degrees", False)
    if not isinstance(degrees, bool):
        raise InputError("degrees", "must be true or false")
    if degrees and not takes_degrees(name, system):
        raise InputError("degrees", "applies only to frequencies, and to a start in 2D")
    sheet = _read(folder, file_name, section.pop("variable", None))
    try:
        fit = fit_table(sheet, name, system, degrees=degrees)
    except InputError as error:
        raise InputError("path", f"{file_name}{':' * bool(error.where)} {error}") from None
    if not fit.suits(system):
        rows = f"{len(fit.values):,} rows, but system.oscillators is {system.oscillators:,}"
        raise InputError("path", " ".join([f"{file_name} has {rows}.", *fit.notices]).rstrip("."))
    return section | fit.data(), [f"{file_name}: {notice}" for notice in fit.notices]


def _read(folder: Path | None, name: Any, variable: Any) -> Sheet:
    if not isinstance(name, str) or "\0" in name:
        raise InputError("path", "must be a file name in quotes")
    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    if not isinstance(variable, str | None):
        raise InputError("variable", "must be the name of a variable or sheet, in quotes")
    try:
        return read_table(find_file(folder, name), variable)
    except InputError as error:
        raise InputError("path", str(error)) from None
