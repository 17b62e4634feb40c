"""The experiments that come with the program, and loading by name or path."""

import os
import tomllib
from functools import cache
from pathlib import Path

from kuracore.errors import InputError, suggest
from kuracore.experiment.attachments.resolving import AllowedFiles
from kuracore.experiment.sameness import same_physics, without_appearance
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import read_experiment
from kuracore.locations import resource

OUTDATED = "Before your edits: "


@cache
def preset_groups() -> dict[str, dict[str, Path]]:
    """Return the presets' files by folder and name. The digits before a name only set the order."""

    def name(path: Path) -> str:
        return path.stem.partition("-")[2]

    return {
        name(folder): {name(path): path for path in sorted(folder.glob("*.toml"))}
        for folder in sorted(resource("presets").glob("*-*"))
    }


def _preset_files() -> dict[str, Path]:
    return {name: path for group in preset_groups().values() for name, path in group.items()}


def presets() -> list[str]:
    """Return the names of the presets."""
    return list(_preset_files())


def preset(name: str) -> Experiment:
    """Return the preset, even if a file has the same name."""
    return read_experiment(_preset_files()[name])


def file_or_preset(source: str | os.PathLike[str], allowed: AllowedFiles = False) -> Experiment:
    """Return the experiment in a TOML file, or the preset of that name. Raises InputError."""
    path, name = Path(source), os.fspath(source)
    is_file = os.path.isfile(path)  # noqa: PTH113 - unlike Path's, it survives any name
    if not is_file and name.lower() in _preset_files():
        return preset(name.lower())
    if not is_file and not path.suffix and path.name == name:
        raise InputError(name, f"there is no such file or preset; {suggest(name, presets())}")
    return read_experiment(path, allowed)


def blank() -> Experiment:
    """Return the experiment that a new one starts from."""
    return read_experiment(resource("blank.toml"))


@cache
def _presets_by_note() -> dict[str, str]:
    return {
        tomllib.loads(path.read_text(encoding="utf-8"))["note"]: name
        for group in preset_groups().values()
        for name, path in group.items()
    }


_preset = cache(preset)


def marked_note(experiment: Experiment) -> str:
    """Return the note, marked as outdated if it is a preset's whose physics or lanes are gone."""
    note = experiment.note.removeprefix(OUTDATED)
    if not note or (name := _presets_by_note().get(note)) is None:
        return experiment.note
    original, lanes = _preset(name), without_appearance(experiment.integrator)
    has_its_lanes = all(lane in lanes for lane in without_appearance(original.integrator))
    return note if has_its_lanes and same_physics(original, experiment) else OUTDATED + note
