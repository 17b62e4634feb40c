"""The files that lanes name with `path`: Python code, and a trajectory with the start it gives."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.attachments.code import checked_code, read_code
from kuracore.experiment.attachments.named_tables import checked_file_name, located
from kuracore.experiment.attachments.stored_trajectory import (
    stored_trajectory,
    trajectory_in,
    usual_timing,
)
from kuracore.experiment.lanes import PYTHON, READING_KEYS, TRAJECTORY
from kuracore.model.section import System, lower_case_keys
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.trajectory import Trajectory

_CHANGED = "has changed since this was saved, and is used as it is now."


def with_lane_files(data: dict[str, Any], folder: Path | None, file_wins: bool) -> dict[str, Any]:
    """Return the data with each lane's `code` or samples, and with its `path` made absolute."""
    given = data.get("integrator")
    given = [given] if isinstance(given, Mapping) else given  # [integrator] for [[integrator]]
    if not isinstance(given, list | tuple):
        return data  # the schema names the fault
    lanes = list(given)
    for n, lane in enumerate(given):
        if not isinstance(lane, Mapping):
            continue
        where, trajectory = f"integrator.{n + 1}", None
        try:
            lanes[n] = lower_case_keys(lane)
            if (method := str(lanes[n].get("method")).strip().lower()) == PYTHON:
                lanes[n] = _with_code(lanes[n], where, folder, file_wins)
            elif method == TRAJECTORY:
                system = data.get("system")
                lanes[n], trajectory = _with_samples(lanes[n], where, system, folder, file_wins)
        except InputError as error:
            raise error.inside(where) from None
        if trajectory:
            if trajectory.sigma is not None and "data" not in lane and _names_a_start(data):
                source = lanes[n]["source"]
                notify(f"initial: is not used; the start is the first state of {source}.")
            data = _with_start_and_timing(data, trajectory)
    return data | {"integrator": lanes}


def _locate(lane: dict[str, Any], folder: Path | None) -> str:
    """Make the lane's `path` absolute, and return it as it was given."""
    name = checked_file_name(lane["path"])
    path = Path(os.path.abspath(located(folder, name)))  # noqa: PTH100 - links stay as they are
    lane |= {"path": str(path), "source": path.name}
    return name


def _with_code(lane: dict[str, Any], where: str, folder: Path | None, file_wins: bool) -> Any:
    """Return a Python lane with its `code`, from its file or from the experiment's own copy."""
    if file_wins and lane.get("renormalise") is True:
        notify(f"{where}.renormalise: is not applied; a Python step's result is used as it is")
    if lane.get("path") is None:
        return lane
    name, copy = _locate(lane, folder), lane.get("code")
    if copy is not None and not file_wins:
        return lane
    try:
        code = read_code(Path(lane["path"]))
    except InputError as error:
        if copy is None:
            raise InputError("path", str(error)) from None
        notify(f"{where}.path: {name} {error.reason}. The experiment's own copy of it is used.")
        return lane | {"path": None}
    if isinstance(copy, str) and checked_code(copy) != code:
        notify(f"{where}.path: {name} {_CHANGED}")
    return lane | {"code": code}


def _with_samples(
    lane: dict[str, Any], where: str, system: Any, folder: Path | None, file_wins: bool
) -> tuple[dict[str, Any], Trajectory | None]:
    """Return the lane, and its trajectory if that has just been read from the file."""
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
    name = _locate(lane, folder)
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
    from kuracore.readers.trajectories.reader import read_trajectory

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
        notify(f"{where}.path: {name} {_CHANGED}")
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
