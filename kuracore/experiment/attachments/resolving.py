"""Taking what an experiment names into it: code, trajectories, networks, groups and tables.

What is read becomes part of the experiment, and so of every figure and run that is sent back to a
file's author. So a file may not read outside its folder unless that is allowed. The rule looks at
each key `path`, whichever reader would take it.
"""

import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.lane_files import with_lane_files
from kuracore.experiment.attachments.named_network import with_matrices, with_network
from kuracore.experiment.attachments.named_tables import checked_file_name, located, with_tables
from kuracore.model.delay import names_distance

# The files outside the folder that may be read: all, none, or these, with their links resolved.
AllowedFiles = bool | Collection[Path]


def with_attachments(
    data: dict[str, Any], folder: Path | None, *, file_wins: bool = False
) -> dict[str, Any]:
    """Return the data with the content of each `path` and Python object in the place of that.

    With no folder, no file may be named. A lane may have both a file and its own copy of it.
    `file_wins` is for opening an experiment file. Otherwise the copy holds, so that no edit of
    another key, nor a sweep, takes up a file that has changed meanwhile.
    """
    data = with_lane_files(data, folder, file_wins)
    data = with_matrices(with_network(data, folder), folder, is_file=file_wins)
    return with_tables(data, folder)


class OutsideFile(NamedTuple):
    section: dict[str, Any]
    key: str  # such as `path`, in the file's letter case
    where: str
    path: Path  # with its links resolved

    @property
    def has_copy(self) -> bool:
        """Whether it is a lane's, and the experiment holds that lane's code or samples too."""
        keys = {key.lower() for key in self.section}
        return self.where.startswith("integrator.") and not keys.isdisjoint({"code", "data"})


def outside_files(section: dict[str, Any], folder: Path, where: str = "") -> Iterator[OutsideFile]:
    """Yield the outside files that the data of an experiment in this folder name, at any depth."""
    for key, value in section.items():
        name = where + key.lower()
        if isinstance(value, dict):
            yield from outside_files(value, folder, f"{name}.")
        elif isinstance(value, list):
            for n, entry in enumerate(value, 1):
                if isinstance(entry, dict):
                    yield from outside_files(entry, folder, f"{name}.{n}.")
        elif key.strip().lower() == "path" or (
            name == "delay.lengths" and not names_distance(value)
        ):
            try:
                path = Path(os.path.realpath(located(folder, checked_file_name(value))))
            except InputError as error:
                raise InputError(name, error.reason) from None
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
