"""The Python files that an experiment's lanes name with `path`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.lanes import PYTHON
from kuracore.experiment.named_tables import checked_file_name, located
from kuracore.model.section import lower_case_keys
from kuracore.user_code.code_text import checked_code, read_code


def with_code(data: dict[str, Any], folder: Path | None, *, file_wins: bool) -> dict[str, Any]:
    """The data with the `code` of every Python lane, and its `path` made absolute.

    A lane may have both: a file, and the copy that keeps the experiment complete. `file_wins` is
    for opening an experiment file. Otherwise the copy holds, so that no edit of another key, nor
    a sweep, takes up a file that has changed meanwhile. With no folder, no file may be named.
    """
    lanes = data.get("integrator")
    lanes = [lanes] if isinstance(lanes, Mapping) else lanes  # [integrator] for [[integrator]]
    if not isinstance(lanes, list | tuple):
        return data  # the schema names the fault
    resolved = []
    for n, lane in enumerate(lanes, 1):
        where = f"integrator.{n}"
        try:
            resolved.append(
                _lane(lane, where, folder, file_wins) if isinstance(lane, Mapping) else lane
            )
        except InputError as error:
            raise error.inside(where) from None
    return data | {"integrator": resolved}


def _lane(given: Mapping[str, Any], where: str, folder: Path | None, file_wins: bool) -> Any:
    lane = lower_case_keys(given)
    if str(lane.get("method")).strip().lower() != PYTHON:
        return lane
    if file_wins and lane.get("renormalise") is True:
        notify(f"{where}.renormalise: is not applied; a Python step's result is used as it is")
    if lane.get("path") is None:
        return lane
    name, copy = checked_file_name(lane["path"]), lane.get("code")
    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    path = Path(os.path.abspath(located(folder, name)))  # noqa: PTH100 - links stay as they are
    lane |= {"path": str(path), "source": path.name}
    if copy is not None and not file_wins:
        return lane
    try:
        code = read_code(path)
    except InputError as error:
        if copy is None:
            raise InputError("path", str(error)) from None
        notify(f"{where}.path: {name} {error.reason}. The experiment's own copy of it is used.")
        return lane | {"path": None}
    if isinstance(copy, str) and checked_code(copy) != code:
        notify(f"{where}.path: {name} has changed since this was saved, and is used as it is now.")
    return lane | {"code": code}
