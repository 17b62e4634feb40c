"""Keeping an experiment file from reading what lies outside its folder.

What it reads becomes part of the experiment, and so of every figure and run that is sent back to
the file's author. The rule looks at each key `path`, whichever reader would take it.
"""

import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from kuracore.errors import InputError
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.named_tables import checked_file_name, located

AllowedFiles = bool | Collection[Path]  # all or none, or these, with their links resolved


class OutsideFile(NamedTuple):
    section: dict[str, Any]
    key: str  # `path`, in the file's letter case
    where: str
    path: Path  # with its links resolved

    @property
    def has_copy(self) -> bool:
        """Whether it is a lane's, and the experiment holds that lane's code or samples too."""
        keys = {key.lower() for key in self.section}
        return self.where.startswith("integrator.") and not keys.isdisjoint({"code", "data"})


def outside_files(section: dict[str, Any], folder: Path, where: str = "") -> Iterator[OutsideFile]:
    """Those that the data of an experiment file in this folder name, at any depth."""
    for key, value in section.items():
        name = where + key.lower()
        if isinstance(value, dict):
            yield from outside_files(value, folder, f"{name}.")
        elif isinstance(value, list):
            for n, entry in enumerate(value, 1):
                if isinstance(entry, dict):
                    yield from outside_files(entry, folder, f"{name}.{n}.")
        elif key.strip().lower() == "path":
            try:
                path = Path(os.path.realpath(located(folder, checked_file_name(value))))
            except InputError as error:
                raise InputError(
                    name, error.reason if error.where == "path" else str(error)
                ) from None
            if not path.is_relative_to(os.path.realpath(folder)):
                yield OutsideFile(section, key, name, path)


def confine(data: dict[str, Any], folder: Path, allowed: AllowedFiles) -> None:
    """Take out of the data each file that may not be read, or refuse if it has no copy there."""
    if allowed is True:
        return
    for file in list(outside_files(data, folder)):
        if allowed and file.path in allowed:
            continue
        outside = f"{file.path} lies outside the experiment's folder"
        if not file.has_copy:
            reason = (
                f"{outside}, and was not read: its content would go into what you save or export. "
                "Move it into that folder or, if you trust the experiment's author, use "
                "--allow-files or allow_files=True"
            )
            raise InputError(file.where, reason)
        notify(f"{file.where}: {outside}, so the experiment's own copy of it is used.")
        del file.section[file.key]
