"""Experiments as TOML text."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from kuracore.errors import InputError
from kuracore.experiment.paths import plain
from kuracore.experiment.schema import Experiment
from kuracore.model.section import Section, lower_case_keys
from kuracore.tables.reader import read_table
from kuracore.tables.text import read_text

_INNERMOST_LIST = re.compile(r'(?m)(?:^ +|^\w+ = )\[\n(?: +(?:[-+.\w]+|"[^\n]*"),\n)+ *\]')


def read_experiment(path: Path) -> Experiment:
    text = read_text(path)
    try:
        return from_toml(text, path.parent)
    except InputError as error:
        raise InputError(str(path), str(error)) from None


def from_toml(text: str, folder: Path | None = None) -> Experiment:
    """Tables named by `path` are read from `folder` and become part of the experiment."""
    try:
        data = lower_case_keys(tomllib.loads(text))
    except RecursionError:
        raise InputError("", "is nested too deeply to be an experiment") from None
    except ValueError as error:
        raise InputError("", f"is not valid TOML: {error}{_hint(text, error)}") from None
    paths = {}
    for name in ("frequencies", "initial", "coupling"):
        if isinstance(data.get(name), dict):
            try:
                data[name] = section = lower_case_keys(data[name])
                key = "matrix" if name == "coupling" else "values"
                if "path" in section and str(section.get("kind")).lower() in ("table", "matrix"):
                    paths[f"{name}.{key}"] = _read_named_table(section, key, folder)
            except InputError as error:
                raise error.inside(name) from None
    try:
        return Experiment.from_dict(data)
    except InputError as error:
        if error.where in paths:
            where = error.where.split(".")[0] + ".path"
            raise InputError(where, f"{paths[error.where]} {error.reason}") from None
        raise


def _hint(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else ""
    if re.fullmatch(r"\w+ *= *[A-Za-z][^\"']*", line):
        return f", in `{line}`; text needs quotes, and true and false are in lower case"
    if re.fullmatch(r"\w+ *= *-?\d+,\d+", line):
        return f", in `{line}`; decimals take a point here"
    return f", in `{line}`" if line else ""


def _read_named_table(section: dict[str, Any], key: str, folder: Path | None) -> str:
    name = section.pop("path")
    if key in section:
        raise InputError("path", f"give either path or {key}, not both")
    if not isinstance(name, str) or "\0" in name:
        raise InputError("path", "must be a file name in quotes")
    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    try:
        section[key] = read_table(folder / name)
    except InputError as error:
        raise InputError("path", str(error)) from None
    return name


def to_toml(experiment: Experiment) -> str:
    data = experiment.to_dict()
    data["view"] = _unusual(experiment.view)
    data["integrator"] = [_unusual(lane) for lane in experiment.integrator]
    data = {k: v for k, v in data.items() if v}
    lists = {name: data.pop(name, []) for name in ("integrator", "change")}
    # The library would write short sections as inline tables, which are harder to edit.
    parts = [tomli_w.dumps(data)]
    for name, entries in lists.items():
        for entry in entries:
            body = re.sub(r"(?m)^\[(\w+)\]$", rf"[{name}.\1]", tomli_w.dumps(entry))
            parts.append(f"[[{name}]]\n{body}")
    return _INNERMOST_LIST.sub(_on_one_line, "\n".join(parts))


def _unusual(section: Section) -> dict[str, Any]:
    fields = type(section).model_fields
    return {key: plain(value) for key, value in section if value != fields[key].default}


def _on_one_line(found: re.Match[str]) -> str:
    head, *entries, _ = found[0].split("\n")
    return head + " ".join(entry.strip() for entry in entries).removesuffix(",") + "]"
