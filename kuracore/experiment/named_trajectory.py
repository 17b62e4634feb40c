"""The trajectory that an experiment's lane names with `path`, and the start that follows."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.arrays_by_hash import StoredArrays
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.lanes import READING_KEYS, TRAJECTORY
from kuracore.experiment.named_tables import checked_file_name, located
from kuracore.experiment.stored_trajectory import stored_trajectory, trajectory_in, usual_timing
from kuracore.imported.trajectory import Trajectory
from kuracore.imported.trajectory_choices import TrajectoryChoices
from kuracore.model.section import System, lower_case_keys


def with_samples(data: dict[str, Any], folder: Path | None, *, file_wins: bool) -> dict[str, Any]:
    """The data with the samples of its trajectory lane, and that lane's `path` made absolute.

    The file and the lane's own copy of it, `data`, go together as in `with_code`.
    """
    lanes = data.get("integrator")
    if not isinstance(lanes, list | tuple):
        return data  # the schema names the fault
    for n, given in enumerate(lanes):
        if not isinstance(given, Mapping):
            continue
        where = f"integrator.{n + 1}"
        try:
            lane = lower_case_keys(given)
            if str(lane.get("method")).strip().lower() != TRAJECTORY:
                continue
            lane, trajectory = _lane(lane, where, data.get("system"), folder, file_wins)
        except InputError as error:
            raise error.inside(where) from None
        lanes = [*lanes[:n], lane, *lanes[n + 1 :]]
        data = data | {"integrator": lanes}
        if trajectory:
            if trajectory.sigma is not None and "data" not in given and _names_a_start(data):
                notify(f"initial: is not used; the start is the first state of {lane['source']}.")
            data = _with_start_and_timing(data, trajectory)
    return data


def _lane(
    lane: dict[str, Any], where: str, system: Any, folder: Path | None, file_wins: bool
) -> tuple[dict[str, Any], Trajectory | None]:
    """The lane, and its trajectory if that has just been read from the file."""
    given = lane.get("data")
    try:
        copy = lane["data"] = None if given is None else StoredArrays.from_value(given)
    except InputError as error:
        raise error.inside("data") from None
    complete = copy is not None and copy.arrays is not None
    if lane.get("path") is None:
        if isinstance(given, str) and not complete:
            notify(f"{where}: {_missing(lane, 'this file does not carry them')}")
        return lane, None
    name = checked_file_name(lane["path"])
    if folder is None:
        raise InputError("path", "only an experiment file can name other files")
    path = Path(os.path.abspath(located(folder, name)))  # noqa: PTH100 - links stay as they are
    lane |= {"path": str(path), "source": path.name}
    if complete and not file_wins:
        return lane, None
    try:
        hint = System.from_dict(system)
    except InputError:
        return lane, None  # the schema names the fault
    return _from_file(lane, where, name, hint)


def _from_file(
    lane: dict[str, Any], where: str, name: str, system: System
) -> tuple[dict[str, Any], Trajectory | None]:
    from kuracore.imported.reading import read_trajectory

    copy: StoredArrays | None = lane["data"]
    choices = TrajectoryChoices.from_dict({key: lane.get(key) for key in READING_KEYS})
    try:
        reading = read_trajectory(Path(lane["path"]), system, choices)
        stored = stored_trajectory(reading.trajectory)
    except InputError as error:
        fault = f"{name} {error.reason}".rstrip(".")
        if copy is None:
            raise InputError("path", fault) from None
        if copy.arrays is None:
            notify(f"{where}: {_missing(lane, fault)}")
        else:
            notify(f"{where}.path: {fault}. The experiment's own copy of it is used.")
        return lane | {"path": None}, None
    if copy and copy.hash != stored.hash:
        notify(f"{where}.path: {name} has changed since this was saved, and is used as it is now.")
    if copy is None or copy.hash != stored.hash:
        for notice in reading.notices:
            notify(f"{where}.path: {name}: {notice}")
    return lane | {"data": stored, "account": reading.account}, trajectory_in(stored)


def _missing(lane: dict[str, Any], cause: str) -> str:
    source = lane.get("source") or "the trajectory"
    return (
        f"the samples of {source} are missing: {cause}. Until its file is checked again, that "
        "lane stays empty, and the others start at t = 0."
    )


def _names_a_start(data: dict[str, Any]) -> bool:
    start = data.get("initial")
    return isinstance(start, Mapping) and bool(start.keys() - {"kind"})


def _with_start_and_timing(data: dict[str, Any], trajectory: Trajectory) -> dict[str, Any]:
    timing = data.get("run", {})
    if isinstance(timing, Mapping):
        data = data | {"run": usual_timing(trajectory) | lower_case_keys(timing)}
    if trajectory.sigma is None:
        return data
    return data | {"initial": {"kind": "table", "values": np.array(trajectory.sigma[0])}}
