"""Kurascope's own output as a table, above all its `final` as a start."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from kuracore.errors import InputError
from kuracore.integrators.registry import likely_accuracy
from kuracore.readers.tables.array_files import npy_header
from kuracore.readers.tables.matlab import read_mat5_text
from kuracore.readers.tables.sheet import Choices, Sheet, from_array
from kuracore.readers.tables.variables import FileContents, Variable

_MOST_TEXT_BYTES = 800_000_000
_USUAL = {"initial": "final", "frequencies": "omega", "coupling": "K"}


def is_own_output(contents: FileContents) -> bool:
    return contents.variables.keys() >= {"t", "p", "final", "t_final", "steps"}


def experiment_text(path: Path) -> str | None:
    """Return the experiment that an NPZ, MAT or HDF5 file of results carries, if it has one."""
    if path.suffix.lower() == ".mat":
        with path.open("rb") as file:
            return read_mat5_text(file, "experiment", _MOST_TEXT_BYTES)
    if path.suffix.lower() != ".npz":
        import h5py

        with path.open("rb") as raw, h5py.File(raw, "r") as results:
            is_inside = isinstance(results.get("experiment", getlink=True), h5py.HardLink)
            return str(results["experiment"].asstr()[()]) if is_inside else None
    with ZipFile(path) as archive:
        if "experiment.npy" not in archive.namelist():
            return None
        with archive.open("experiment.npy") as member:
            shape, _, kind = npy_header(member)
            if shape or kind.kind != "U" or kind.itemsize > _MOST_TEXT_BYTES:
                return None
            return str(np.frombuffer(member.read(kind.itemsize), kind)[0])


def with_lanes(contents: FileContents, source: Path | str) -> FileContents:
    """Name a run's results: `final` is the most accurate lane, and `final.2` the second lane."""
    found = contents.variables
    if not is_own_output(contents):
        return contents
    try:
        times = found["t_final"].read(Choices()).values.ravel().tolist()
    except InputError:
        return contents
    read = partial(_lane, source, found["final"].read, times, found["t"].read)
    lanes = [Variable("final", partial(read, None))]
    if len(times) > 1:
        lanes += [Variable(f"final.{n + 1}", partial(read, n)) for n in range(len(times))]
    others = {name: variable for name, variable in found.items() if name != "final"}
    contents.variables = {lane.name: lane for lane in lanes} | others
    contents.usual = {section: name for section, name in _USUAL.items() if name in found}
    contents.remarks.clear()
    return contents


def _most_accurate(source: Path | str, times: list[float]) -> int:
    """Return the most accurate of the lanes that came farthest."""
    try:
        text = experiment_text(source) if isinstance(source, Path) else None
        lanes = tomllib.loads(text or "")["integrator"]
        return max(range(len(times)), key=lambda n: (times[n], likely_accuracy(lanes[n])))
    except (OSError, ValueError, LookupError, TypeError):
        reason = (
            f"has {len(times)} lanes, and no experiment to tell which is the most accurate; "
            'choose one, as with variable = "final.2"'
        )
        raise InputError("", reason) from None


def _lane(
    source: Path | str,
    read_final: Callable[[Choices], Sheet],
    times: list[float],
    read_samples: Callable[[Choices], Sheet],
    lane: int | None,
    choices: Choices,
) -> Sheet:
    final, notices = read_final(Choices()).values, []
    if final.ndim != 3 or len(final) != len(times):
        raise InputError("", "is not lanes × N × D, as Kurascope writes it")
    if lane is None and len(times) > 1:
        lane = _most_accurate(source, times)
        notices.append(
            f"The run has {len(times)} lanes, and lane {lane + 1} is read, as the most accurate; "
            f'variable = "final.{1 if lane else 2}" reads lane {1 if lane else 2}.'
        )
    time = times[lane or 0]
    if time < max(*times, read_samples(Choices()).values.max()) * (1 - 1e-9):
        notices.append(f"This lane stopped early, and these are its oscillators at t = {time:g}.")
    return replace(from_array(final[lane or 0], choices), notices=tuple(notices))
