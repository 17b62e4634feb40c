"""Experiments as TOML text."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

import tomli_w

from kuracore.errors import InputError
from kuracore.experiment.attachments.arrays_by_hash import stored_in
from kuracore.experiment.attachments.resolving import (
    AllowedFiles,
    OutsideFile,
    confine,
    outside_files,
    with_attachments,
)
from kuracore.experiment.migrations import Results, migrated
from kuracore.experiment.paths import plain, unusual
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.experiment.trajectory_lane import warn_of_another_start
from kuracore.locations import resource
from kuracore.model.section import lower_case_keys
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.readers.tables.files import check_size, opened, plain_lines, read_text

MAX_NESTING = 16

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{MAX_NESTING}}}")
_INNERMOST_LIST = re.compile(r'(?m)(?:^ +|^\w+ = )\[\n(?: +(?:[-+.\w]+|"[^\n]*"),\n)+ *\]')


def read_experiment(path: Path, allowed: AllowedFiles = False) -> Experiment:
    with opened(path) as file:
        experiment = from_toml(read_text(file), path.parent, allowed)
    warn_of_another_start(experiment)
    return experiment


def named_outside(path: Path) -> list[OutsideFile]:
    """Return the files outside its folder that an experiment file names. None of them is read."""
    with opened(path) as file:
        return list(outside_files(_parsed(read_text(file)), path.parent))


def from_toml(
    text: str, folder: Path | None = None, allowed: AllowedFiles = False, results: Results = ""
) -> Experiment:
    """Read an experiment. Files named by `path` are read from `folder` and become part of it.

    Those that are not in it or below it have to be `allowed`. See `migrated` for `results`.
    """
    data = migrated(_parsed(text), results)
    if folder is not None:
        confine(data, folder, allowed)
    return Experiment.from_dict(with_attachments(data, folder, file_wins=True))


def _parsed(text: str) -> dict[str, Any]:
    check_size(len(text))
    text = plain_lines(text)
    _check_nesting(text)
    try:
        data = tomllib.loads(text)
    except ValueError as error:
        raise InputError("", f"is not valid TOML: {error}{_hint(text, error)}") from None
    return lower_case_keys(data)


def _check_nesting(text: str) -> None:
    """Refuse deep nesting: the parser recurses into brackets, and is slow on many dots in a key."""
    bare = _TEXT_OR_COMMENT.sub("_", text)
    steps = (1 if mark in "[{" else -1 for mark in re.sub(r"[^\[\]{}]+", "", bare))
    if _LONG_KEY.search(bare) or any(depth > MAX_NESTING for depth in accumulate(steps)):
        reason = f"is nested too deeply to be an experiment: more than {MAX_NESTING} levels"
        raise InputError("", reason)


def _hint(text: str, error: ValueError) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else ""
    if re.search("[\u00a0“”‘’]", line):
        return f", in `{line}`; retype its curly quotes or no-break spaces as plain ones"
    if re.fullmatch(r"\w+ *= *[A-Za-z][^\"']*", line):
        return f", in `{line}`; text needs quotes, and true and false are in lower case"
    if re.fullmatch(r"\w+ *= *-?\d+,\d+", line):
        return f", in `{line}`; decimals take a point here"
    return f", in `{line}`" if line else ""


def to_toml(
    experiment: Experiment,
    folder: Path | None = None,
    *,
    complete: bool = False,
    private: bool = False,
) -> str:
    """Write an experiment. Lanes name only those of their files that lie in `folder` or below.

    In a `private` text, which stays on this computer, they name them all. Stored arrays are named
    by their hash, unless the text is to be `complete`.
    """
    text = "\n".join(
        [_own_text(experiment, folder, private), *map(_kept_text, experiment.kept or ())]
    )
    # Arrays that several keys name are written for the first, where the others then find them.
    for stored in dict.fromkeys(stored_in(experiment)) if complete else ():
        if stored.arrays is not None:  # in a literal string, which is by far the fastest to parse
            text = text.replace(f' = "{stored.hash}"\n', f" = '''\n{stored.packed()}'''\n", 1)
    return text


def _own_text(experiment: Experiment, folder: Path | None, private: bool) -> str:
    data = plain(experiment.model_copy(update={"kept": None}))
    data["view"] = unusual(experiment.view)
    data["integrator"] = [unusual(lane) for lane in experiment.integrator]
    data |= {key: data.pop(key) for key in TERM_SECTIONS if key in data}  # after the other sections
    data = {k: v for k, v in data.items() if v}
    lists = {name: data.pop(name, []) for name in ("term", "integrator", "change")}
    # The library would write short sections as inline tables, which are harder to edit.
    parts = [_INNERMOST_LIST.sub(_on_one_line, tomli_w.dumps(data))]
    for name, entries in lists.items():
        for entry in entries:
            path = entry.pop("path", None)
            if path := (path if private else path and folder and _name_in(folder, path)):
                entry["path"] = path
            if "data" in entry:  # last, since it may be long
                entry["data"] = entry.pop("data")
            code = {"code": entry.pop("code")} if "code" in entry else {}
            body = re.sub(r"(?m)^(\[\[?)(?=[\w.]+\]+$)", rf"\1{name}.", tomli_w.dumps(entry))
            body = _INNERMOST_LIST.sub(_on_one_line, body)
            parts.append(f"[[{name}]]\n{body}{tomli_w.dumps(code, multiline_strings=True)}")
    return "\n".join(parts)


def _kept_text(kept: KeptRun) -> str:
    own = unusual(kept.model_copy(update={"experiment": None}))
    own.pop("experiment")
    data = plain(kept.experiment) | {"view": {}}
    data["integrator"] = [unusual(lane) for lane in kept.experiment.integrator]
    inner = tomli_w.dumps({"kept": {"experiment": {k: v for k, v in data.items() if v}}})
    return f"[[kept]]\n{tomli_w.dumps(own)}\n{_INNERMOST_LIST.sub(_on_one_line, inner)}"


def _name_in(folder: Path, path: str) -> str | None:
    """Return the path within the folder; None for a file elsewhere or one of the program's own."""
    real, root = Path(path).parent.resolve() / Path(path).name, folder.resolve()
    if real.is_relative_to(resource("").resolve()) or not real.is_relative_to(root):
        return None
    return real.relative_to(root).as_posix()


def _on_one_line(found: re.Match[str]) -> str:
    head, *entries, _ = found[0].split("\n")
    return head + " ".join(entry.strip() for entry in entries).removesuffix(",") + "]"
