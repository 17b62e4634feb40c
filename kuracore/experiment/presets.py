"""The experiments that come with the program, and loading by name or path."""

import os
from functools import cache
from pathlib import Path

from kuracore.errors import InputError, suggest
from kuracore.experiment.attachments import AllowedFiles
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import read_experiment
from kuracore.locations import resource


@cache
def preset_groups() -> dict[str, dict[str, Path]]:
    """Each folder of resources/presets is a group. The digits before a name only set the order."""

    def name(path: Path) -> str:
        return path.stem.partition("-")[2]

    return {
        name(folder): {name(path): path for path in sorted(folder.glob("*.toml"))}
        for folder in sorted(resource("presets").glob("*-*"))
    }


def _preset_files() -> dict[str, Path]:
    return {name: path for group in preset_groups().values() for name, path in group.items()}


def presets() -> list[str]:
    """The names of the presets."""
    return list(_preset_files())


def preset(name: str) -> Experiment:
    """The preset, even if a file has the same name."""
    return read_experiment(_preset_files()[name])


def file_or_preset(source: str | os.PathLike[str], allowed: AllowedFiles = False) -> Experiment:
    """The experiment in a TOML file, or the preset of that name. Raises InputError."""
    path, name = Path(source), os.fspath(source)
    is_file = os.path.isfile(path)  # noqa: PTH113 - unlike Path's, it survives any name
    if not is_file and name.lower() in _preset_files():
        return preset(name.lower())
    if not is_file and not path.suffix and path.name == name:
        raise InputError(name, f"there is no such file or preset; {suggest(name, presets())}")
    return read_experiment(path, allowed)


def blank() -> Experiment:
    """What a new experiment starts from."""
    return read_experiment(resource("blank.toml"))
